//! Directories, files and lists in the prefix that more than one package has a say in.

use crate::support::{Tree, needs, snapshot};

fn mode(tree: &Tree, path: &str) -> String {
    let outcome = tree.sh(&format!("stat -c %a @PREFIX@/{path}"));
    outcome.assert_ok().stdout.trim().into()
}

/// Each package installs the given text as `share/common`.
fn rivals(texts: &[(&str, &str)]) -> Tree {
    let mut tree = Tree::new();
    for (name, text) in texts {
        let command = format!("echo {text} >$(DESTDIR)/share/common");
        tree = tree.package(name).on(name, "install", &command);
        tree.run(&["install", name]).assert_ok();
    }
    tree
}

#[test]
fn a_removal_uncovers_the_file_that_was_installed_before() {
    let tree = rivals(&[("z", "one"), ("m", "two"), ("top", "one")]);
    for (removed, left) in [("top", "two"), ("m", "one")] {
        tree.run(&["remove", "--yes", removed]).assert_ok();
        assert_eq!(tree.read("@PREFIX@/share/common"), left);
        tree.run(&["verify"]).assert_ok();
    }
}

#[test]
fn a_rebuilt_package_stays_below_the_one_that_covered_it() {
    let tree = rivals(&[("a", "old"), ("b", "top")]);
    tree.replace("sources/a/rules.mk", "echo old", "echo new");
    tree.build(&[]).assert_built(&["a"]);
    assert_eq!(tree.read("@PREFIX@/share/common"), "top");

    tree.run(&["remove", "--yes", "b"]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/common"), "new");
}

#[test]
fn a_directory_has_an_unusual_mode_while_any_package_asks_for_it() {
    let tree = Tree::new()
        .packages(&["a", "b"])
        .set("a", "INSTALL_FILES_V2", "/=keys")
        .set("b", "INSTALL_FILES_V2", "/=keys m700=keys")
        .built();
    assert_eq!(mode(&tree, "keys"), "700");

    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(mode(&tree, "keys"), "700");
    tree.build(&["PKG_B_INSTALL_FILES_V2=/=keys"]).assert_ok();
    assert_eq!(mode(&tree, "keys"), "755");

    tree.build(&[]).assert_ok();
    assert_eq!(mode(&tree, "keys"), "700");
    tree.run(&["remove", "--yes", "b"]).assert_ok();
    assert_eq!(mode(&tree, "keys"), "755");
}

#[test]
fn a_configuration_file_follows_the_recipes_mode_until_the_user_sets_one() {
    let tree = Tree::new()
        .package("a")
        .set("a", "SAMPLES", "share/a/value")
        .built()
        .set("a", "INSTALL_FILES_V2", "m640=share/a/value")
        .built();
    assert_eq!(mode(&tree, "share/a/value"), "640");

    tree.sh("chmod 600 @PREFIX@/share/a/value").assert_ok();
    tree.write("sources/a/data/value", "1");
    let tree = tree.built();
    assert_eq!(tree.installed("a"), "1");
    assert_eq!(mode(&tree, "share/a/value"), "600");
}

#[test]
fn hard_links_follow_the_stage() {
    let tree =
        Tree::new()
            .package("a")
            .on("a", "install", "cd $(DESTDIR)/share/a && ln value twin");
    let changes = [
        ("ln value", "ln value", "2\n2\n"),
        ("ln value", "cp value", "1\n1\n"),
        ("cp value", "ln value", "2\n2\n"),
    ];
    for (old, new, link_counts) in changes {
        tree.replace("sources/a/rules.mk", old, new);
        tree.build(&[]).assert_ok().assert_silent_on("warning");
        tree.sh("stat -c %h @PREFIX@/share/a/*")
            .assert_prints(link_counts);
    }
}

#[test]
fn a_directory_that_becomes_a_link_gives_up_the_users_files_to_safety() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/doc/in", "1")
        .built();
    tree.write("@PREFIX@/share/a/doc/mine", "mine");
    tree.sh("cd sources/a/data; mv doc doc-2; ln -s doc-2 doc")
        .assert_ok();

    tree.build(&[])
        .assert_ok()
        .assert_says("saved/a/share/a/doc/mine");
    tree.sh("readlink @PREFIX@/share/a/doc; cat @PREFIX@/share/a/doc/*")
        .assert_prints("doc-2\n1\n");
    tree.run(&["verify"]).assert_ok();
}

#[test]
fn a_link_that_meets_another_packages_directory_is_reported() {
    Tree::new()
        .packages(&["a", "b"])
        .set("b", "INSTALL_FILES_V2", "@b=share/a")
        .build(&[])
        .assert_ok()
        .assert_says("did not make share/a a link");
}

#[test]
fn the_index_of_manuals_lists_what_is_installed() {
    needs!("install-info");
    let mut tree = Tree::new();
    for name in ["a", "b"] {
        let manual = format!(
            "INFO-DIR-SECTION Tools\nSTART-INFO-DIR-ENTRY\n\
             * {name}: ({name}).  About {name}.\nEND-INFO-DIR-ENTRY"
        );
        let command = format!(
            "to=$(DESTDIR)/share/info; mkdir -p $$to; cp $(src)/{name}.info $$to; \
             install-info --info-dir=$$to $$to/{name}.info"
        );
        tree = tree
            .package(name)
            .with(&format!("sources/{name}/{name}.info"), &manual)
            .on(name, "install", &command);
    }
    let listed = r"sed -n '/^Tools/,$s/\..*//p' @PREFIX@/share/info/dir";

    tree.build(&["--strict"]).assert_silent_on("warning");
    tree.build(&["--strict", "-r", "a"]).assert_ok();
    tree.sh(listed).assert_prints("* a: (a)\n* b: (b)\n");
    tree.run(&["verify"]).assert_ok();

    tree.run(&["remove", "--yes", "a"])
        .assert_silent_on("warning");
    tree.sh(listed).assert_prints("* b: (b)\n");
    tree.run(&["remove", "--yes", "b"]).assert_ok();
    assert_eq!(snapshot(&tree.prefix()).len(), 0);
}

#[test]
fn a_package_leaves_the_package_list_when_its_recipe_says_so() {
    let tree = Tree::new().packages(&["a", "b"]).built();
    let tree = tree.set("a", "PKGLIST_DISABLE", "1").built();
    tree.sh("cat @PREFIX@/pkglist.*").assert_prints("b\n");
}

#[test]
fn a_package_that_the_tree_has_lost_is_named_once_and_stays() {
    let tree = Tree::new().packages(&["a", "gone"]).built();
    tree.remove(&Tree::recipe("gone"));

    tree.build(&[])
        .assert_ok()
        .assert_says("crossmill remove gone");
    tree.build(&[]).assert_ok().assert_silent_on("gone");
    assert_eq!(tree.installed("gone"), "0");
}

#[test]
fn a_damaged_queue_of_triggers_runs_them_all() {
    let tree = Tree::new()
        .packages(&["a", "b"])
        .set("a", "TRIGGERS", "echo for a >>@ROOT@/journal")
        .set("b", "TRIGGERS", "echo for b >>@ROOT@/journal")
        .built();
    tree.write("@PREFIX@/.crossmill/triggers", "crossmill trig");

    tree.build(&["-r", "b:@install"])
        .assert_ran(&["b:install", "for a", "for b"])
        .assert_says("is damaged");
}
