//! The `resume:` and `shell:` lines of a failure, and several `-r` in one command.

use crate::support::{Outcome, Tree};

/// The report of a build in which `package` has failed, for a cause that is gone now.
fn failed_once(tree: &Tree, package: &str, arguments: &[&str]) -> Outcome {
    tree.break_at(package, "build");
    let report = tree.build(arguments).assert_status(1);
    tree.mend(package, "build");
    report
}

fn resume(tree: &Tree, report: &Outcome) -> Outcome {
    tree.sh(&Tree::hint(report, "resume:"))
}

fn in_shell(tree: &Tree, report: &Outcome, commands: &str) -> Outcome {
    let shell = Tree::hint(report, "shell:");
    tree.sh(&format!("{shell} <<'END'\n{commands}\nEND"))
}

#[test]
fn resume_builds_what_was_held_back_and_nothing_twice() {
    let tree = Tree::chain().built();
    let report = failed_once(&tree, "mid", &["-r", "**app,other"]);
    assert_eq!(report.built(), ["base", "mid"]);

    let report = {
        tree.break_at("app", "build");
        let second = resume(&tree, &report).assert_status(1);
        assert_eq!(second.journal[..2], ["mid:build", "mid:install"]);
        tree.mend("app", "build");
        second
    };
    resume(&tree, &report).assert_built(&["app", "other"]);
}

#[test]
fn resume_of_picked_steps_runs_only_the_rest_of_them() {
    let tree = Tree::new().packages(&["a", "b", "c"]).built();
    let report = failed_once(&tree, "b", &["-r", "a,b,c:build"]);
    resume(&tree, &report).assert_ran(&["b:build", "c:build"]);
}

#[test]
fn resume_of_install_keeps_to_its_packages() {
    let tree = Tree::chain();
    tree.break_at("base", "build");
    let report = tree.run(&["install", "app"]).assert_status(1);
    tree.mend("base", "build");
    resume(&tree, &report).assert_built(&["base", "mid", "app"]);
}

#[test]
fn lines_carry_flags_and_overrides_but_wipe_nothing_again() {
    let tree = Tree::new().packages(&["a", "b"]).env("PKG_B_VERSION", "2");
    let flags =
        "-p 1 -F offline -C src,prefix --cache @ROOT@/cache --strict -D zipdist BUILD_HNAME=x";
    let report = failed_once(&tree, "b", &Vec::from_iter(flags.split(' ')));

    for label in ["resume:", "shell:"] {
        let line = Tree::hint(&report, label);
        let parts = [
            "-p 1 -F offline -C src --cache /",
            "--strict -D zipdist",
            "BUILD_HNAME=x",
            "PKG_B_VERSION=2",
        ];
        for part in parts {
            assert!(line.contains(part), "no {part} in {line}");
        }
    }
    resume(&tree, &report)
        .assert_built(&["b"])
        .assert_says(".zip");
}

#[test]
fn shortcuts_go_on_with_the_build_once_the_package_is_finished() {
    let tree = Tree::chain();
    let report = failed_once(&tree, "base", &["-r", "*app", "-C", "dest"]);
    in_shell(&tree, &report, "$RS configure build").assert_ran(&["base:configure", "base:build"]);
    in_shell(&tree, &report, "$R").assert_built(&["base", "mid", "app"]);
    tree.sh("! ls -d @PREFIX@/tmp/*/destdir").assert_ok();

    let report = failed_once(&tree, "other", &["-r", "other", "-D", "zipdist"]);
    in_shell(&tree, &report, "$R")
        .assert_built(&["other"])
        .assert_says(".zip");
}

#[test]
fn plain_last_says_what_is_still_unbuilt() {
    let tree = Tree::chain();
    failed_once(&tree, "base", &["-r", "*app"]);
    let report = tree
        .build(&["-r", "LAST"])
        .assert_built(&["base"])
        .assert_says("still unbuilt: mid, app");
    resume(&tree, &report).assert_built(&["mid", "app"]);
    tree.build(&["-r", "LAST"])
        .assert_ok()
        .assert_silent_on("unbuilt");
}

#[test]
fn several_restarts_all_count() {
    let tree = Tree::chain().built();
    tree.build(&["-r", "base", "-r", "*app"])
        .assert_built(&["base", "app"]);
    tree.build(&["-r", "other:configure", "-r", "other:build"])
        .assert_ran(&["other:configure", "other:build"]);
}

#[test]
fn step_that_is_not_there_unfinishes_nothing() {
    let tree = Tree::new()
        .with(
            "env.d/steps.env",
            "DEFAULT_BUILD_STEPS='fetch_extract configure build install_make install finish'",
        )
        .package("a")
        .set("a", "BUILD_STEPS_DISABLE", "build")
        .built();
    tree.build(&["-r", "a:install_libs"])
        .assert_status(2)
        .assert_says("this tree has no step `install_libs`");
    tree.build(&["-r", "a:build"])
        .assert_ran(&[])
        .assert_says("none of these steps");
    assert!(tree.is_marked("a", "finish"));
}
