//! A prefix and a cache that an earlier release wrote are used as they are.
//!
//! `tests/stored/record` describes the tree, and wrote the archives with the released programs.

use crate::support::{Outcome, PROGRAM, PROJECT, Tree, lacks_namespaces, skip};
use crossmill::internals::recipe::settings::host_triplet;

const FIRST_RELEASE: &str = "2c199d6";
const RELEASES: [&str; 2] = [FIRST_RELEASE, "967867f"];

const GROUP: &str = "groups/000.main.group";

/// The journal of a build that does only what the release left undone.
const LEFT_UNDONE: [&str; 2] = ["half:install", "triggered"];

/// Each release's files, in a scratch directory. Empty if this machine cannot use them.
fn left_by(releases: &[&str]) -> Vec<Tree> {
    if host_triplet() != "x86_64-linux-gnu" {
        skip("x86-64 with glibc");
        return Vec::new();
    }
    if lacks_namespaces() {
        return Vec::new();
    }

    let mut trees = Vec::new();
    for release in releases {
        let tree = Tree::bare();
        let archive = format!("{PROJECT}/tests/stored/{release}.tar.gz");
        tree.sh(&format!("tar -xpf '{archive}' -C @ROOT@"))
            .assert_ok();
        trees.push(tree);
    }
    trees
}

/// Runs today's program, with the scratch directory at the path where the release had it.
fn run(tree: &Tree, arguments: &str) -> Outcome {
    tree.sh(&format!(
        "'{PROJECT}/tests/stored/run' @ROOT@ '{PROGRAM}' {arguments}"
    ))
}

#[test]
fn only_unfinished_work_is_done() {
    for tree in left_by(&RELEASES) {
        run(&tree, "need-rebuild").assert_prints("");
        run(&tree, "build")
            .assert_ran(&LEFT_UNDONE)
            .assert_silent_on("warning");
        assert_eq!(tree.installed("half"), "from-hook");

        run(&tree, "build").assert_ran(&[]);
        run(&tree, "verify").assert_ok();
    }
}

#[test]
fn records_and_timings_are_read() {
    for tree in left_by(&RELEASES) {
        run(&tree, "verify").assert_ok();
        run(&tree, "owner share/app/100%").assert_says("100%: app");
        run(&tree, "profile").assert_ok().assert_says("library");

        tree.write("@PREFIX@/share/app/value", "mine");
        run(&tree, "remove --yes library").assert_ok();
        tree.assert_lacks("@PREFIX@/share/library");
        tree.assert_lacks("@PREFIX@/share/app/100%");
        tree.assert_lacks("@PREFIX@/share/app/value.sample");
        assert_eq!(tree.installed("app"), "mine");
    }
}

#[test]
fn a_change_from_before_the_upgrade_outlasts_the_migration() {
    for tree in left_by(&RELEASES) {
        tree.replace(GROUP, "--y", "--z");

        run(&tree, "build --keep-stale").assert_ran(&LEFT_UNDONE);
        run(&tree, "build")
            .assert_built(&["library"])
            .assert_says("CONFIGURE_ARGS changed");
    }
}

#[test]
fn a_package_that_stages_nothing_does_not_rebuild_its_dependants() {
    for tree in left_by(&RELEASES) {
        run(&tree, "build -r stageless").assert_ok();
        run(&tree, "build").assert_built(&[]);
    }
}

#[test]
fn new_inputs_are_adopted_and_later_changes_are_seen() {
    for tree in left_by(&[FIRST_RELEASE]) {
        // That release did not count this file.
        tree.write("etc/config.sub", "one");
        run(&tree, "build").assert_ran(&LEFT_UNDONE);

        tree.write("etc/config.sub", "two");
        run(&tree, "build").assert_says("file etc/config.sub changed");
    }
}

#[test]
fn cache_entries_restore_unless_a_new_input_could_make_them_wrong() {
    for tree in left_by(&RELEASES) {
        tree.remove("../out");
        run(&tree, "build --cache=/mnt/cache").assert_built(&["half"]);
        assert_eq!(tree.installed("app"), "0");

        tree.remove("../out");
        tree.write("etc/config.sub", "new");
        run(&tree, "install --cache=/mnt/cache library").assert_built(&["library"]);
    }
}
