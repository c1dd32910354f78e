//! Deleting the work directory frees space and rebuilds nothing.

use crate::support::Tree;

const WORK_DIR: &str = "@PREFIX@/tmp";

#[test]
fn nothing_is_rebuilt_until_something_changes() {
    let tree = Tree::chain().built();
    tree.remove(WORK_DIR);
    tree.build(&["-n"]).assert_prints("");
    tree.assert_lacks(WORK_DIR);
    tree.build(&[]).assert_ran(&[]);

    tree.change("other", "INSTALL_FILES_V2", "t=new");
    tree.build(&[]).assert_built(&["other"]);
    tree.build(&[]).assert_ran(&[]);

    tree.remove("@PREFIX@/tmp/.app.finish");
    tree.build(&[]).assert_built(&["app"]);
}

#[test]
fn a_build_of_one_package_does_not_forget_the_others() {
    let tree = Tree::chain().built();
    tree.remove(WORK_DIR);
    tree.build(&["-r", "other"]).assert_built(&["other"]);
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn deleting_one_packages_state_files_restarts_it() {
    let tree = Tree::new().package("a").built();
    tree.sh("rm @PREFIX@/tmp/.a.*").assert_ok();
    tree.build(&[]).assert_built(&["a"]);
}

#[test]
fn an_unfinished_or_removed_package_is_still_built() {
    let tree = Tree::chain().built();
    tree.run(&["remove", "--yes", "app"]).assert_ok();
    tree.break_at("other", "build");
    tree.build(&["-r", "other"]).assert_status(1);

    tree.mend("other", "build");
    tree.remove(WORK_DIR);
    tree.build(&[]).assert_built(&["app", "other"]);
}

#[test]
fn a_package_that_goes_on_in_anothers_directory_gets_that_back() {
    let tree = Tree::new()
        .packages(&["first", "second"])
        .with("groups/000.main.group", "MAIN_BASE_DIR=shared")
        .set_all(
            "second",
            &[("DEPENDS", "first"), ("NO_CLEAN_BASE_DIR", "1")],
        )
        .hooks("first", "pkg_first_all() { touch compiler; note first; }")
        .hooks(
            "second",
            r#"pkg_second_all() { ls compiler && note "second $3"; }"#,
        )
        .built();

    for restart in ["second", "second:install"] {
        tree.remove(WORK_DIR);
        tree.build(&["-r", restart])
            .assert_ran(&["first", "second ALL"]);
        tree.build(&[]).assert_ran(&[]);
    }
}

#[test]
fn records_are_not_believed_once_the_installed_files_are_gone() {
    let inside = Tree::chain();
    let outside = Tree::chain().env("BUILD_WORKDIR", "@ROOT@/scratch");
    for tree in [inside, outside] {
        let tree = tree.built();
        tree.sh("rm -r @PREFIX@/*").assert_ok();
        tree.build(&[]).assert_ok();
        tree.run(&["verify"]).assert_prints("");
        tree.assert_has("@PREFIX@/pkglist.native");
    }

    let tree = Tree::chain().built();
    tree.sh("cd @PREFIX@ && rm -r tmp share/other").assert_ok();
    tree.build(&[]).assert_built(&["other"]);
}
