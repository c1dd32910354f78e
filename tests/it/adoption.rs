//! Packages that have state files but no record are adopted only if the prefix holds them.

use crate::support::{Tree, one_line_patch};

const NEWER: &str = "the recipe is newer than the build";

fn without_records(tree: Tree) -> Tree {
    tree.remove("@PREFIX@/.crossmill");
    tree
}

#[test]
fn a_deleted_prefix_is_filled_again_although_its_state_files_are_left() {
    let own_way = "pkg_own_all() { note own:build; : >@PREFIX@/own; }";
    for cleaning in [&[][..], &["-C", "build,dest,src"]] {
        let tree = Tree::new()
            .packages(&["a", "b", "own"])
            .hooks("own", own_way)
            .env("BUILD_WORKDIR", "@ROOT@/work");
        tree.build(cleaning).assert_ok();
        tree.sh("sleep 0.03; rm -r @PREFIX@").assert_ok();

        tree.run(&["list", "--installed"]).assert_prints("");
        tree.run(&["install", "a"]).assert_built(&["a"]);
        tree.build(&[]).assert_built(&["b", "own"]);
    }
}

#[test]
fn a_package_that_has_lost_a_file_is_built_again() {
    let tree = Tree::new()
        .packages(&["a", "b"])
        .with("sources/a/data/second", "");
    let tree = without_records(tree.built());
    tree.remove("@PREFIX@/share/a/second");

    tree.build(&[]).assert_built(&["a"]);
}

#[test]
fn packages_without_staged_files_are_adopted_in_the_prefix_that_they_were_built_in() {
    let tree = Tree::new()
        .packages(&["cleaned", "own", "unlisted"])
        .hooks("own", "pkg_own_all() { note own:build; : >@PREFIX@/own; }")
        .set("unlisted", "PKGLIST_DISABLE", "1");
    tree.build(&["-C", "dest"]).assert_ok();

    without_records(tree)
        .build(&[])
        .assert_ran(&[])
        .assert_says("adopted 3 packages")
        .assert_silent_on(NEWER);
}

#[test]
fn a_recipe_that_is_newer_than_the_build_gets_one_warning() {
    let patch = one_line_patch("0", "1");
    let changes = [
        ("patches/a-1.0.local.patch", patch.as_str()),
        ("vars/a.vars", "pkg_a_build_post() { :; }"),
        ("groups/000.main.d/a.package", "PKG_A_IN_TREE=1"),
        ("sources/a/data/value", "more"),
    ];
    for (file, text) in changes {
        let tree = without_records(Tree::new().packages(&["a", "b"]).built());
        tree.sh("sleep 0.03").assert_ok();
        tree.append(file, text);

        tree.build(&[])
            .assert_ran(&[])
            .assert_says(&format!("{NEWER}: a ("))
            .assert_silent_on("b (");
        tree.build(&[]).assert_silent_on(NEWER);
    }
}
