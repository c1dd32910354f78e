//! Keeping a mirror of a tree's sources.

use crate::support::archive::gzip;
use crate::support::{DEAD, Tree, needs, sha256};

const UPDATE: [&str; 2] = ["-m", "../mirror"];

/// The package `lib`, whose archive only the mirror has. As pkgtool.sh leaves it, the folders of
/// `a_heir` and `z_heir` are links to `lib`.
fn mirrored_by_the_scripts() -> (Tree, Vec<u8>) {
    let tree = Tree::new();
    let archive = gzip(&tree.tar("lib", "lib-1.0/"));
    let mut tree = tree.remote("lib", &format!("{DEAD}/lib-1.0.tar.gz"), &archive);
    tree.write_bytes("../mirror/lib/lib-1.0.tar.gz", &archive);

    for heir in ["a_heir", "z_heir"] {
        tree = inheriting(tree, heir, "lib");
        tree.sh(&format!("ln -s lib ../mirror/{heir}")).assert_ok();
    }
    (tree, archive)
}

fn inheriting(tree: Tree, heir: &str, parent: &str) -> Tree {
    tree.package(heir)
        .set_all(heir, &[("URL", ""), ("INHERIT_FROM", parent)])
}

#[track_caller]
fn assert_serves(tree: &Tree, packages: &[&str], archive: &[u8]) {
    for package in packages {
        let served = tree.read_bytes(&format!("../mirror/{package}/lib-1.0.tar.gz"));
        assert!(served == archive, "{package} has another archive");
    }
}

#[test]
fn folders_that_link_to_a_parents_keep_its_archive() {
    let (tree, archive) = mirrored_by_the_scripts();
    for _ in 0..2 {
        tree.run(&UPDATE).assert_ok();
        assert_serves(&tree, &["lib", "a_heir", "z_heir"], &archive);
    }
    assert!(tree.path("../mirror/a_heir").is_symlink());

    tree.remove(&Tree::recipe("z_heir"));
    tree.run(&UPDATE).assert_ok();
    assert_serves(&tree, &["lib", "a_heir"], &archive);
}

#[test]
fn an_heir_with_another_archive_of_the_same_name_gets_its_own_folder() {
    let (tree, archive) = mirrored_by_the_scripts();
    let other = gzip(&tree.tar("other", "lib-1.0/"));
    tree.write_bytes("../out/dlcache/a_heir/lib-1.0.tar.gz", &other);
    tree.change("a_heir", "SHA256SUM", &sha256(&other));

    tree.run(&UPDATE).assert_ok();
    assert_serves(&tree, &["lib", "z_heir"], &archive);
    assert_serves(&tree, &["a_heir"], &other);
}

#[test]
fn an_archive_that_became_a_link_to_itself_is_repaired() {
    let (tree, archive) = mirrored_by_the_scripts();
    tree.sh("cd ../mirror/lib && rm * && ln -s ../lib/lib-1.0.tar.gz .")
        .assert_ok();
    tree.run(&UPDATE)
        .assert_status(1)
        .assert_says("lib: cannot repair the broken link");

    tree.write_bytes("../out/dlcache/lib/lib-1.0.tar.gz", &archive);
    tree.run(&UPDATE)
        .assert_ok()
        .assert_says("lib-1.0.tar.gz was a broken link, and has been repaired");
    assert_serves(&tree, &["lib", "a_heir", "z_heir"], &archive);
}

#[test]
fn the_last_copy_outlives_the_package_that_held_it() {
    let (tree, archive) = mirrored_by_the_scripts();
    let tree = tree.remote("twin", &format!("{DEAD}/lib-1.0.tar.gz"), &archive);
    tree.run(&UPDATE).assert_ok();
    assert!(tree.path("../mirror/twin/lib-1.0.tar.gz").is_symlink());

    for name in ["lib", "a_heir", "z_heir"] {
        tree.remove(&Tree::recipe(name));
    }
    tree.run(&UPDATE).assert_ok();
    assert_serves(&tree, &["twin"], &archive);
    tree.assert_lacks("../mirror/lib");
}

#[test]
fn a_package_that_fails_keeps_its_older_archive() {
    let (tree, archive) = mirrored_by_the_scripts();
    tree.run(&UPDATE).assert_ok();

    tree.change("lib", "URL", &format!("{DEAD}/lib-2.0.tar.gz"));
    tree.run(&UPDATE).assert_status(1);
    assert_serves(&tree, &["lib"], &archive);
}

#[test]
fn a_linked_folder_keeps_its_parents_repository() {
    needs!("git");
    let tree = Tree::new();
    tree.write_sources("lib", "../repo");
    let commit = tree.commit("repo");
    let source = [("URL", ""), ("URLS_GIT", "lib=file://@ROOT@/repo")];
    let tree = inheriting(tree.package("lib").set_all("lib", &source), "heir", "lib");

    // The repository starts as a link to itself, and the folder of `heir` as pkgtool.sh leaves it.
    let script = "
        mkdir -p ../mirror/lib
        ln -s lib ../mirror/heir
        ln -s ../lib/lib ../mirror/lib/lib
        crossmill -M ../mirror
        crossmill -M ../mirror
        git -C ../mirror/heir/lib rev-parse HEAD";
    tree.sh(script).assert_prints(&format!("{commit}\n"));
}
