//! The binary cache under `--isolate`, where all that a package wrote is known.

use crate::support::{Outcome, Tree, lacks_namespaces, snapshot};

const CACHE: &str = "--cache=@ROOT@/cache";

/// Its packages keep no journal, since a package with `WRITABLE_DIRS` is not cached.
fn isolated(tree: Tree) -> Tree {
    tree.without_journal()
        .env("BUILD_ISOLATE", "1")
        .unprivileged()
}

/// Builds into an emptied prefix, and checks that it ends as it was before.
#[track_caller]
fn build_afresh(tree: &Tree) -> Outcome {
    let before = snapshot(&tree.prefix());
    tree.remove("../out");

    let outcome = tree.build(&[CACHE, "-v"]).assert_ok();
    assert_eq!(snapshot(&tree.prefix()), before);
    tree.run(&["verify"]).assert_ok();
    tree.build(&[CACHE]).assert_ok().assert_silent_on("built");
    outcome
}

#[test]
fn what_hooks_put_into_the_prefix_is_restored() {
    if lacks_namespaces() {
        return;
    }
    let recipes = [
        r#"pkg_a_all() { mkdir "$PREFIX/etc" && echo made >"$PREFIX/etc/a"; }"#,
        r#"pkg_a_build_post() { ln -s share/a/value "$PREFIX/link"; }"#,
        r#"pkg_a_install_post() { echo more >>"$PREFIX/share/a/value"; }"#,
    ];

    for hooks in recipes {
        let tree = isolated(Tree::new().package("a").hooks("a", hooks));
        tree.build(&[CACHE]).assert_ok();
        let files = tree.run(&["files", "a"]).assert_ok().stdout;

        build_afresh(&tree).assert_says("1 package restored");
        tree.run(&["files", "a"]).assert_prints(&files);
    }
}

#[test]
fn a_restored_package_can_be_restarted_at_a_late_step() {
    if lacks_namespaces() {
        return;
    }
    let hook = r#"pkg_a_install_post() { echo more >>"$PREFIX/share/a/value"; }"#;
    let tree = isolated(Tree::new().package("a").hooks("a", hook));
    tree.build(&[CACHE]).assert_ok();
    build_afresh(&tree).assert_says("1 package restored");

    tree.build(&["-r", "a:install"]).assert_ok();
    assert_eq!(tree.installed("a"), "0\nmore");

    tree.replace("vars/a.vars", "echo more", "echo other");
    tree.build(&[]).assert_ok();
    assert_eq!(tree.installed("a"), "0\nother");
}

#[test]
fn a_stage_that_misses_has_the_one_before_it_built_again() {
    if lacks_namespaces() {
        return;
    }
    let first = r#"pkg_first_all() { echo compiled >"$PKG_BASE_DIR/object"; touch "$PREFIX/1"; }"#;
    let second = r#"pkg_second_all() { cp "$PKG_BASE_DIR/object" "$PREFIX/2"; }"#;
    let tree = Tree::new()
        .packages(&["first", "second"])
        .hooks("first", first)
        .hooks("second", second)
        .set("first", "BASE_DIR", "@PREFIX@/tmp/shared")
        .set("second", "BASE_DIR", "@PREFIX@/tmp/shared")
        .set("second", "DEPENDS", "first")
        .set("second", "NO_CLEAN_BASE_DIR", "1");
    let tree = isolated(tree);

    tree.build(&[CACHE]).assert_ok();
    build_afresh(&tree).assert_says("2 packages restored");

    tree.replace("vars/second.vars", "$PREFIX/2", "$PREFIX/3");
    tree.build(&[CACHE]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/3"), "compiled");
    tree.assert_lacks("@PREFIX@/2");
    build_afresh(&tree).assert_says("2 packages restored");

    // The second stage's entry holds what the first one compiled.
    tree.replace("vars/first.vars", "echo compiled", "echo changed");
    tree.remove("../out");
    tree.build(&[CACHE]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/3"), "changed");
}

#[test]
fn an_entry_that_was_built_in_sight_of_everything_is_not_used() {
    if lacks_namespaces() {
        return;
    }
    let peek = "test ! -e @PREFIX@/share/a/value || touch $(DESTDIR)/saw-a";
    let tree = isolated(Tree::new().packages(&["a", "b"]).on("b", "install", peek));

    tree.build(&[CACHE, "BUILD_ISOLATE=0"]).assert_ok();
    tree.assert_has("@PREFIX@/saw-a");

    tree.remove("../out");
    tree.build(&[CACHE]).assert_ok();
    tree.assert_lacks("@PREFIX@/saw-a");
}

#[test]
fn a_package_that_may_write_elsewhere_is_built() {
    if lacks_namespaces() {
        return;
    }
    let tree = isolated(Tree::new().package("a").set("a", "WRITABLE_DIRS", "@ROOT@"));
    tree.build(&[CACHE]).assert_ok();
    build_afresh(&tree).assert_says("it sets WRITABLE_DIRS");
}
