//! One budget of jobs for all packages and their makes.

use crate::support::{Outcome, Tree, needs};

/// A job that stays until it has seen `$(WANTED)` jobs at once, or has waited long enough to know that it will not.
const JOB: &str = "echo + >>@ROOT@/journal; for i in $$(seq $(TRIES)); do [ $$(grep -c + @ROOT@/journal) -ge $(WANTED) ] && break; sleep 0.02; done; sleep 0.1; echo - >>@ROOT@/journal";

fn busy(tree: Tree, name: &str, wanted: usize) -> Tree {
    let rules =
        format!("WANTED = {wanted}\nTRIES = 1000\nall:: j1 j2 j3 j4\nj1 j2 j3 j4:\n\t@{JOB}");
    tree.package(name)
        .with(&format!("sources/{name}/rules.mk"), &rules)
}

fn peak(outcome: Outcome) -> i32 {
    let steps = outcome
        .assert_ok()
        .journal
        .into_iter()
        .map(|line| i32::from(line == "+") - i32::from(line == "-"));
    steps
        .fold((0, 0), |(now, most), step| {
            (now + step, most.max(now + step))
        })
        .1
}

#[test]
fn all_packages_share_the_budget() {
    assert_eq!(
        peak(
            ["a", "b", "c", "d"]
                .iter()
                .fold(Tree::new(), |tree, name| busy(tree, name, 3))
                .build(&["-p", "3"])
        ),
        3
    );
}

#[test]
fn a_lone_package_gets_the_whole_budget_unless_it_is_serial() {
    assert_eq!(peak(busy(Tree::new(), "a", 3).build(&["-p3"])), 3);
    assert_eq!(
        peak(
            busy(Tree::new(), "a", 1)
                .set("a", "MAKEFLAGS_PARALLELISE", "-j1")
                .build(&["-p3"])
        ),
        1
    );
    assert_eq!(
        peak(
            busy(Tree::new(), "a", 2)
                .set("a", "MAKEFLAGS_PARALLELISE", "-j16")
                .build(&["-p2"])
        ),
        2
    );
}

#[test]
fn a_hooks_make_keeps_to_the_budget() {
    assert_eq!(
        peak(
            busy(Tree::new(), "a", 2)
                .hooks("a", "pkg_a_build() { exec 3>&- 4>&-; make -j 16; }")
                .build(&["-p2"])
        ),
        2
    );
}

#[test]
fn a_package_in_configure_leaves_the_other_tokens_to_makes() {
    let tree = busy(Tree::new(), "a", 2).package("slow").with(
        "sources/slow/configure",
        "until grep -q a:install @ROOT@/journal; do sleep 0.02; done",
    );
    assert_eq!(peak(tree.build(&["-p3"])), 2);
}

#[test]
fn tokens_of_a_killed_make_come_back() {
    let killer = "all:: k1 k2 k3\nk1 k2:\n\t@sleep 5\nk3:\n\t@kill -9 $$PPID";
    let tree = Tree::new()
        .with("groups/010.late.group", "")
        .package("killed")
        .with("sources/killed/rules.mk", killer);
    let tree = busy(tree, "a", 3);
    tree.write(
        &Tree::recipe("a"),
        &tree
            .read(&Tree::recipe("a"))
            .replacen("\" main", "\" late", 1),
    );
    let outcome = tree
        .build(&["-R", "-p3"])
        .assert_status(1)
        .assert_says("SIGKILL");
    assert_eq!(
        peak(Outcome {
            status: 0,
            ..outcome
        }),
        3
    );
}

/// A make that holds a token fails by `ending`. Then `a` builds, while a bystander keeps one of the four jobs busy.
fn peak_after_a_failure(tree: Tree, ending: &str) -> i32 {
    let rules = format!("all:: k1 k2\nk1:\n\t@sleep 0.3\nk2:\n\t@touch @ROOT@/failing; {ending}");
    let tree = tree
        .package("failing")
        .with("sources/failing/rules.mk", &rules)
        .package("bystander");
    let tree = tree.with(
        "sources/bystander/configure",
        "until grep -q a:install @ROOT@/journal; do sleep 0.02; done",
    );
    let wait = "\nuntil [ -e @ROOT@/failing ]; do sleep 0.02; done\n";
    let configure = tree.read("sources/a/configure").replacen('\n', wait, 1);
    let outcome = tree
        .with("sources/a/configure", &configure)
        .build(&["-R", "-p4"])
        .assert_status(1);
    peak(Outcome {
        status: 0,
        ..outcome
    })
}

#[test]
fn lost_tokens_come_back_while_other_commands_run() {
    assert_eq!(
        peak_after_a_failure(busy(Tree::new(), "a", 3), "kill -9 $$PPID"),
        3
    );
}

#[test]
fn a_failure_that_loses_no_token_adds_none() {
    let tree = busy(Tree::new(), "a", 4);
    tree.write(
        "sources/a/rules.mk",
        &tree.read("sources/a/rules.mk").replace("1000", "100"),
    );
    assert!(peak_after_a_failure(tree, "false") <= 3);
}

#[test]
fn an_outer_makes_budget_is_used() {
    let tree = busy(busy(Tree::new(), "a", 3), "b", 3).with("outer.mk", "all:\n\t+crossmill build");
    assert_eq!(
        peak(
            tree.sh("make -j3 -f outer.mk")
                .assert_silent_on("jobserver")
        ),
        3
    );
}

#[test]
fn cmake_builds_keep_to_the_budget() {
    needs!("cmake");
    let targets: String = (1..5)
        .map(|number| format!("add_custom_target(j{number} ALL sh ${{CMAKE_SOURCE_DIR}}/job)\n"))
        .collect();
    let tree = Tree::new().package("a").with(
        "sources/a/job",
        &JOB.replace("$$", "$")
            .replace("$(TRIES)", "1000")
            .replace("$(WANTED)", "3"),
    );
    let tree = tree
        .with(
            "sources/a/CMakeLists.txt",
            &format!("project(a NONE)\n{targets}install(FILES job DESTINATION share)"),
        )
        .set("a", "CONFIGURE_TYPE", "cmake");
    assert_eq!(peak(tree.build(&["-p3"])), 3);
}

#[test]
fn groups_are_barriers() {
    let tree = Tree::new()
        .with("groups/010.late.group", "")
        .package("z")
        .on("z", "all", "sleep 0.3")
        .package_in("late", "a");
    tree.build(&["-p4"]).assert_ran(&[
        "z:configure",
        "z:build",
        "z:install",
        "a:configure",
        "a:build",
        "a:install",
    ]);
}

#[test]
fn a_failure_stops_the_other_packages() {
    let tree =
        Tree::new()
            .package("a")
            .package("b")
            .on("a", "all", "touch @ROOT@/started; sleep 600");
    let tree = tree.on(
        "b",
        "all",
        "until [ -e @ROOT@/started ]; do sleep 0.02; done; false",
    );
    tree.build(&["-p2"])
        .assert_status(1)
        .assert_says("a: stopped");
    assert_eq!(tree.read("@PREFIX@/tmp/last_failed_pkg"), "b");
}
