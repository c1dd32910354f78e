//! Names and paths that could be taken for one another.

use crate::support::{Tree, needs, one_line_patch};

#[test]
fn a_package_named_after_a_build_kind_keeps_its_variables() {
    Tree::new()
        .packages(&["os", "os_release"])
        .build(&[])
        .assert_built(&["os", "os_release"]);
}

#[test]
fn a_variable_of_two_packages_is_refused() {
    let tree = Tree::new().packages(&["a", "a_install", "other"]).built();
    tree.change("a", "INSTALL_TARGET", "install");
    tree.build(&[])
        .assert_status(2)
        .assert_says("PKG_A_INSTALL_TARGET is a variable of both a and a_install");
    tree.build(&["-r", "other"]).assert_built(&["other"]);

    Tree::new()
        .package("gtk_doc")
        .with("groups/000.main.group", "MAIN_PACKAGES=gtk-doc")
        .build(&[])
        .assert_status(2)
        .assert_says("is a variable of both gtk");
}

#[test]
fn a_work_directory_serves_one_prefix() {
    let tree = Tree::new().package("a");
    let own = "BUILD_WORKDIR=@ROOT@/fast";
    tree.build(&[own]).assert_built(&["a"]);
    tree.build(&[own]).assert_built(&[]);
    tree.build(&[own, "-b", "debug"])
        .assert_status(2)
        .assert_says(&tree.fill("belongs to the prefix @PREFIX@"));

    tree.remove("../fast");
    tree.build(&[own, "-b", "debug"]).assert_built(&["a"]);
    tree.build(&["BUILD_WORKDIR=@PREFIX@/tmp", "-b", "debug"])
        .assert_status(2);
}

#[test]
fn a_tree_that_moves_to_a_path_with_blanks_rebuilds_nothing() {
    needs!("git");
    let tree = Tree::new().packages(&["a", "b"]);
    tree.write("extra.patch", &one_line_patch("0", "1"));
    tree.write_sources("b", "repo");
    tree.commit("tree/repo");
    let recipes = r#"
        PKG_A_URL="$MIDIPIX_BUILD_PWD/missing $MIDIPIX_BUILD_PWD/sources/a"
        PKG_A_PATCHES_EXTRA=$MIDIPIX_BUILD_PWD/extra.patch
        PKG_A_CFLAGS_CONFIGURE_EXTRA="-I$MIDIPIX_BUILD_PWD/sources/a   -g"
        PKG_B_URL=
        PKG_B_URLS_GIT=$MIDIPIX_BUILD_PWD/repo"#;
    let tree = tree.with("groups/000.main.d/z.package", recipes).built();

    for path in ["my tree", "Ada's  tree"] {
        let script = format!("cp -a . \"../{path}\" && cd \"../{path}\" && crossmill build");
        tree.sh(&script).assert_built(&[]);
    }
}
