//! One budget of jobs for all packages and their makes.

use crate::support::{Outcome, Tree, needs};

const SLOW_CONFIGURE: &str = "until grep -q a:install @ROOT@/journal; do sleep 0.02; done";

/// Notes `+` when it starts and `-` when it ends. It stays until `$1` jobs have started, or until
/// `$2` tries have shown that they will not.
pub const JOB: &str = "#!/bin/sh
echo + >>@ROOT@/journal
for try in $(seq $2); do
    [ $(grep -c + @ROOT@/journal) -ge $1 ] && break
    sleep 0.02
done
sleep 0.1
echo - >>@ROOT@/journal";

/// Adds a package with four jobs, which wait until `wanted` run at once.
fn busy(tree: Tree, name: &str, wanted: usize) -> Tree {
    tree.write("../bin/job", JOB);
    let rules = format!("TRIES = 1000\nall:: j1 j2 j3 j4\nj1 j2 j3 j4:\n\t@job {wanted} $(TRIES)");
    tree.package(name)
        .with(&format!("sources/{name}/rules.mk"), &rules)
}

/// The most jobs that ran at once.
pub fn peak(outcome: &Outcome) -> usize {
    let mut running = 0;
    let mut most = 0;
    for line in &outcome.journal {
        match line.as_str() {
            "+" => running += 1,
            "-" => running -= 1,
            _ => {}
        }
        most = most.max(running);
    }
    most
}

/// The same, for a build with this `-p`, which must succeed.
#[track_caller]
fn peak_with_budget(tree: &Tree, jobs: &str) -> usize {
    peak(&tree.build(&["-p", jobs]).assert_ok())
}

#[test]
fn all_packages_share_the_budget() {
    let mut tree = Tree::new();
    for name in ["a", "b", "c", "d"] {
        tree = busy(tree, name, 3);
    }
    assert_eq!(peak_with_budget(&tree, "3"), 3);
}

#[test]
fn a_lone_package_gets_the_whole_budget_unless_it_is_serial() {
    let parallel = busy(Tree::new(), "a", 3);
    assert_eq!(peak_with_budget(&parallel, "3"), 3);

    let serial = busy(Tree::new(), "a", 1).set("a", "MAKEFLAGS_PARALLELISE", "-j1");
    assert_eq!(peak_with_budget(&serial, "3"), 1);

    let greedy = busy(Tree::new(), "a", 2).set("a", "MAKEFLAGS_PARALLELISE", "-j16");
    assert_eq!(peak_with_budget(&greedy, "2"), 2);
}

#[test]
fn a_hooks_make_keeps_to_the_budget() {
    let hook = "pkg_a_build() { exec 3>&- 4>&-; make -j 16; }";
    let tree = busy(Tree::new(), "a", 2).hooks("a", hook);
    assert_eq!(peak_with_budget(&tree, "2"), 2);
}

#[test]
fn a_package_in_configure_leaves_the_other_tokens_to_makes() {
    let tree = busy(Tree::new(), "a", 2)
        .package("slow")
        .with("sources/slow/configure", SLOW_CONFIGURE);
    assert_eq!(peak_with_budget(&tree, "3"), 2);
}

#[test]
fn tokens_of_a_killed_make_come_back() {
    let killer = "all:: k1 k2 k3\nk1 k2:\n\t@sleep 5\nk3:\n\t@kill -9 $$PPID";
    let tree = busy(Tree::new(), "a", 3)
        .with("groups/010.late.group", "")
        .package("killed")
        .with("sources/killed/rules.mk", killer);
    tree.replace(&Tree::recipe("a"), "\" main", "\" late");

    let outcome = tree.build(&["-R", "-p3"]).assert_status(1);
    assert_eq!(peak(&outcome), 3);
    outcome.assert_says("SIGKILL");
}

/// A make that holds a token fails by `ending`. Then `a` builds, while a bystander keeps one of the
/// four jobs busy.
fn peak_after_a_failure(tree: Tree, ending: &str) -> usize {
    let rules = format!("all:: k1 k2\nk1:\n\t@sleep 0.3\nk2:\n\t@touch @ROOT@/failing; {ending}");
    let wait_for_failure = "until [ -e @ROOT@/failing ]; do sleep 0.02; done";
    let tree = tree
        .package("failing")
        .with("sources/failing/rules.mk", &rules)
        .package("bystander")
        .with("sources/bystander/configure", SLOW_CONFIGURE)
        .with("sources/a/configure", wait_for_failure);

    peak(&tree.build(&["-R", "-p4"]).assert_status(1))
}

#[test]
fn lost_tokens_come_back_while_other_commands_run() {
    let tree = busy(Tree::new(), "a", 3);
    assert_eq!(peak_after_a_failure(tree, "kill -9 $$PPID"), 3);
}

#[test]
fn a_failure_that_loses_no_token_adds_none() {
    let tree = busy(Tree::new(), "a", 4).with("sources/a/rules.mk", "TRIES = 100");
    assert!(peak_after_a_failure(tree, "false") <= 3);
}

#[test]
fn an_outer_makes_budget_is_used() {
    let tree = busy(Tree::new(), "a", 3);
    let tree = busy(tree, "b", 3).with("outer.mk", "all:\n\t+crossmill build");

    let outcome = tree.sh("make -j3 -f outer.mk").assert_ok();
    assert_eq!(peak(&outcome), 3);
    outcome.assert_silent_on("jobserver");
}

#[test]
fn cmake_builds_keep_to_the_budget() {
    needs!("cmake");
    let cmake_lists = "
        project(a NONE)
        foreach(number RANGE 1 4)
            add_custom_target(j${number} ALL sh ${CMAKE_SOURCE_DIR}/job 3 1000)
        endforeach()
        install(FILES job DESTINATION share)";
    let tree = Tree::new()
        .package("a")
        .with("sources/a/job", JOB)
        .with("sources/a/CMakeLists.txt", cmake_lists)
        .set("a", "CONFIGURE_TYPE", "cmake");

    assert_eq!(peak_with_budget(&tree, "3"), 3);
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

#[test]
fn an_outer_make_that_only_asks_builds_nothing() {
    let tree = Tree::new()
        .package("a")
        .with("outer.mk", "all:\n\t+crossmill build");

    tree.sh("make -n -f outer.mk")
        .assert_ran(&[])
        .assert_says("a");
    tree.sh("make -t -f outer.mk").assert_ran(&[]);
    tree.sh("make -q -f outer.mk").assert_status(1);
    tree.assert_lacks("@PREFIX@");

    tree.sh("make -k --no-print-directory -f outer.mk NAME=n")
        .assert_built(&["a"]);
    tree.sh("make -q -f outer.mk").assert_ok();
}

#[test]
fn a_make_that_knows_only_the_old_flag_gets_the_jobserver() {
    let make_4_1 = r#"#!/bin/sh
        MAKEFLAGS=$(echo "$MAKEFLAGS" | sed 's/--jobserver-auth=[^ ]*//') exec make "$@""#;
    let tree = busy(Tree::new(), "a", 2)
        .with("../bin/old-make", make_4_1)
        .set("a", "MAKE", "old-make");
    assert_eq!(peak_with_budget(&tree, "2"), 2);
}

#[test]
fn many_packages_run_at_once_under_a_low_limit_on_open_files() {
    let wait = "touch @ROOT@/running/$$$$; timeout 100 sh -c \
        'until test $$(ls @ROOT@/running | wc -l) = 16; do sleep 0.2; done'";

    let mut tree = Tree::new().with("../running/.keep", "");
    for number in 0..16 {
        let name = format!("p{number}");
        let hook = format!("pkg_{name}_build_pre() {{ true; }}");
        tree = tree.package(&name).hooks(&name, &hook);
        tree = tree.on(&name, "all", wait);
    }
    tree.sh("ulimit -Sn 48 && crossmill build -p 16")
        .assert_ok();
}
