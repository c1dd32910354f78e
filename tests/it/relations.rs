//! `RELATES`: flavours, modules and the rest.

use crate::support::{Tree, one_line_patch};

/// Adds a package that has nothing but this relation.
fn related(tree: Tree, name: &str, relation: &str) -> Tree {
    let registration = format!("ex_pkg_register {name} x main");
    tree.with(&Tree::recipe(name), &registration)
        .set(name, "RELATES", relation)
}

/// `user` needs `ed`, which has the flavours `ed_gtk` and `ed_x11`.
fn flavoured() -> Tree {
    let mut tree = Tree::new()
        .packages(&["ed", "user"])
        .on("ed", "install", "echo $(LOOK) >$(DESTDIR)/share/ed/look")
        .set("user", "DEPENDS", "ed");

    for look in ["gtk", "x11"] {
        let name = format!("ed_{look}");
        tree = related(tree, &name, "flavour:ed");
        tree.change(&name, "MAKEFLAGS_INSTALL", &format!("LOOK={look}"));
    }
    tree
}

#[test]
fn a_flavour_takes_the_place_of_its_rivals() {
    let tree = flavoured().built();
    tree.run(&["install", "ed_gtk"])
        .assert_ok()
        .assert_says("replaces the flavour ed");

    tree.build(&[]).assert_built(&["user"]);
    assert_eq!(tree.read("@PREFIX@/share/ed/look"), "gtk");
    tree.run(&["list", "--installed"])
        .assert_prints("ed_gtk  1.0  installed (asked for)\nuser    1.0  installed (asked for)\n");

    tree.run(&["install", "ed_gtk", "ed_x11"])
        .assert_status(2)
        .assert_says("only one flavour of ed");
}

#[test]
fn a_flavour_without_files_of_its_own_has_its_parent_s() {
    let tree = flavoured()
        .set("ed", "INSTALL_FILES_V2", ":%[_files]/icon=icon")
        .with("files/ed/icon", "plain");
    tree.run(&["install", "ed_gtk"]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/icon"), "plain");

    for (file, text) in [("files/ed/icon", "edited"), ("files/ed_gtk/icon", "own")] {
        tree.write(file, text);
        tree.run(&["install", "ed_gtk"]).assert_ok();
        assert_eq!(tree.read("@PREFIX@/icon"), text);
    }
}

#[test]
fn a_dependency_can_name_a_flavour() {
    let tree = flavoured().set("user", "DEPENDS", "ed_x11").built();
    assert_eq!(tree.read("@PREFIX@/share/ed/look"), "x11");
}

#[test]
fn modules_share_one_build_and_never_run_at_once() {
    let mut tree = Tree::new().package("cc");
    for part in ["one", "two"] {
        tree = related(tree, part, "module:cc")
            .set(part, "MAKEFLAGS_BUILD_EXTRA", part)
            .set(part, "INSTALL_TARGET", &format!("install-{part}"));
        tree = tree
            .on(
                "cc",
                part,
                &format!("mkdir busy && sleep 0.2 && rmdir busy && touch {part}.out"),
            )
            .on(
                "cc",
                &format!("install-{part}"),
                &format!("cp {part}.out $(DESTDIR)"),
            );
    }

    tree.build(&["-p4", "-C", "build"])
        .assert_ran(&["cc:configure", "cc:build", "cc:install"]);
    tree.run(&["owner", "two.out"])
        .assert_prints("two.out: two\n");

    tree.build(&["-r", "one"])
        .assert_built(&["cc"])
        .assert_says("its module one needs its build directory");
}

#[test]
fn a_target_takes_the_source_and_its_patches_and_a_group_its_variables() {
    let tree = Tree::new()
        .with("groups/010.tiny.group", "TINY_CC=tinycc")
        .package("a")
        .set("a", "LD", "own")
        .with("patches/a-1.0.local.patch", &one_line_patch("0", "1"));
    let info = related(tree, "a_host", "target:a group:tiny")
        .run(&["info", "--json", "a_host"])
        .json();

    assert_eq!(info[0]["vars"]["URL"], "sources/a");
    assert_eq!(info[0]["vars"]["CC"], "tinycc");
    assert_eq!(info[0]["patches"][0], "patches/a-1.0.local.patch");
    assert!(info[0]["vars"]["LD"].is_null());
}

#[test]
fn depends_builds_and_suggests_only_tells() {
    Tree::chain()
        .set("other", "RELATES", "depends:base suggests:app")
        .run(&["install", "other"])
        .assert_built(&["base", "other"])
        .assert_says("other: suggests app");
}

#[test]
fn bad_relations_are_named() {
    for (relation, cause) in [
        ("flavor:base", "did you mean `flavour`"),
        ("module:base flavour:mid", "conflicts with"),
        ("inherit:bsae", "did you mean `base`"),
    ] {
        Tree::chain()
            .set("other", "RELATES", relation)
            .build(&[])
            .assert_status(2)
            .assert_says(cause);
    }
}
