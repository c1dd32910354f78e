//! What no variable can make the driver delete.

use crate::support::Tree;

#[test]
fn no_mistaken_variable_deletes_anything_of_the_users() {
    let mistakes = [
        "PKG_A_SUBDIR=..",
        "PKG_A_SUBDIR=@ROOT@/precious",
        "PKG_A_BUILD_DIR=@ROOT@/precious",
        "PKG_A_DESTDIR=../..",
        "PKG_A_BASE_DIR=@ROOT@/precious",
        "PKG_A_BASE_DIR=.",
        "PREFIX=",
        "PREFIX=@ROOT@",
        "BUILD_WORKDIR=@ROOT@",
        "PKG_A_INSTALL_FILES_V2=-=@ROOT@/precious",
    ];

    for mistake in mistakes {
        let tree = Tree::new().package("a").with("../precious/file", "mine");
        let outcome = tree.build(&["-C", "build,dest,src", mistake]);

        assert!(tree.has("../precious/file"), "{mistake}");
        assert!(tree.has("sources/a/configure"), "{mistake}");
        // An empty PREFIX means the default one.
        if mistake != "PREFIX=" {
            assert_ne!(outcome.status, 0, "{mistake}");
        }
    }

    Tree::new()
        .build(&["-n", "PREFIX=/"])
        .assert_status(2)
        .assert_says("PREFIX is /");
}

#[test]
fn neither_does_a_hook_or_a_link() {
    for code in [
        "PKG_DESTDIR=@ROOT@/precious",
        "PKG_BASE_DIR=@ROOT@; PKG_DESTDIR=@ROOT@/precious",
        "ln -s @ROOT@ ../door; PKG_DESTDIR=$PKG_BASE_DIR/door/precious",
    ] {
        let tree = Tree::new()
            .package("a")
            .with("../precious/file", "mine")
            .hooks("a", &format!("pkg_a_build_post() {{ {code}; }}"));
        tree.build(&[]).assert_status(1).assert_says("refusing");
        tree.assert_has("../precious/file");
    }
}

#[test]
fn cleaning_a_prefix_spares_what_no_build_put_there() {
    let tree = Tree::new()
        .package("a")
        .with("../precious/bin/tool", "mine")
        .with("../precious/tmp/notes", "mine");

    for _ in 0..2 {
        tree.build(&["-C", "prefix", "PREFIX=@ROOT@/precious"])
            .assert_built(&["a"]);
        tree.assert_has("../precious/bin/tool");
        tree.assert_has("../precious/tmp/notes");
    }
}
