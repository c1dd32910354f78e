//! No two sources share a place in the download cache, and the file that was checked is used.

use crate::support::archive::gzip;
use crate::support::server::HttpServer;
use crate::support::{Tree, needs, sha256};

/// An archive of package `a`'s source with another value.
fn archive_with(tree: &Tree, value: &str) -> Vec<u8> {
    tree.write_sources("a", "../packed/a-1.0");
    tree.write("../packed/a-1.0/data/value", value);
    tree.sh("tar -C ../packed -cf ../packed.tar a-1.0")
        .assert_ok();
    gzip(&tree.read_bytes("../packed.tar"))
}

#[test]
fn two_files_of_one_name_stay_apart_in_the_cache_and_on_a_mirror() {
    let server = HttpServer::of_files(vec![
        ("/one/NOTES".into(), b"one ".to_vec()),
        ("/two/NOTES".into(), b"two".to_vec()),
    ]);
    let sources = format!("{0}/one/NOTES x\n{0}/two/NOTES y\n", server.url);
    let checksums = format!("{}\n{}\n", sha256("one "), sha256("two"));
    let script = "#!/bin/sh -e\ncat x/NOTES y/NOTES >@ROOT@/seen\nmkdir -p \"$1/usr/share/k\"";
    let tree = Tree::new()
        .package("a")
        .with("packages/extra/k/version", "1 1\n")
        .with("packages/extra/k/build", script)
        .with("packages/extra/k/sources", &sources)
        .with("packages/extra/k/checksums", &checksums);

    // An older cache has the second file under the plain name.
    tree.write_bytes("../out/dlcache/k/NOTES", b"two");
    tree.run(&["install", "k"]).assert_ok();
    assert_eq!(tree.read("../seen"), "one two");
    assert_eq!(server.requests().len(), 1);

    tree.run(&["-m", "../mirror"]).assert_ok();
    tree.remove("../out");
    tree.remove("../seen");
    tree.run(&[
        "install",
        "k",
        "-F",
        "offline",
        "DEFAULT_MIRRORS=file://@ROOT@/mirror",
    ])
    .assert_ok();
    assert_eq!(tree.read("../seen"), "one two");

    tree.sh("crossmill clean-build --all k; ls ../out/dlcache/k")
        .assert_prints("");
}

#[test]
fn a_derived_package_with_another_file_of_the_same_name_gets_its_own_folder() {
    let tree = Tree::new();
    let parents = archive_with(&tree, "parent");
    let childs = archive_with(&tree, "child");
    let server = HttpServer::of_files(vec![("/1/a.tgz".into(), parents.clone())]);

    let tree = tree
        .remote("a", &format!("{}/1/a.tgz", server.url), &parents)
        .remote("b", &format!("{}/2/a.tgz", server.url), &childs)
        .set("b", "INHERIT_FROM", "a");

    // This is how an older cache has them.
    tree.write_bytes("../out/dlcache/a/a.tgz", &childs);
    tree.sh("ln -s a ../out/dlcache/b").assert_ok();
    tree.run(&["install", "b"]).assert_ok();
    assert_eq!(tree.installed("a"), "child");

    tree.remove("@PREFIX@");
    tree.run(&["install", "a"]).assert_ok();
    assert_eq!(tree.read_bytes("../out/dlcache/a/a.tgz"), parents);
    assert_eq!(tree.read_bytes("../out/dlcache/b/a.tgz"), childs);
}

#[test]
fn a_file_that_is_replaced_after_its_check_is_fetched_again() {
    let tree = Tree::new();
    let right = archive_with(&tree, "right");
    tree.write_bytes("../wrong.tgz", &archive_with(&tree, "wrong"));
    let server = HttpServer::of_files(vec![("/a.tgz".into(), right.clone())]);

    let other_build = r#"pkg_a_fetch_extract_pre() {
        mv @ROOT@/wrong.tgz "$BUILD_DLCACHEDIR/a/a.tgz"
    }"#;
    let tree = tree
        .remote("a", &format!("{}/a.tgz", server.url), &right)
        .hooks("a", other_build);
    assert_eq!(tree.built().installed("a"), "right");
}

#[test]
fn packages_that_share_a_clone_each_get_their_own_commit() {
    needs!("git");
    let tree = Tree::new().package("a").set("a", "URL", "");
    tree.write_sources("a", "../repo");
    let first = tree.commit("repo");
    tree.write("../repo/newer", "");
    tree.commit("repo");

    let tree = tree
        .set("a", "URLS_GIT", &format!("a=@ROOT@/repo@{first}"))
        .set("a", "DEPENDS", "slow")
        .hooks("a", "pkg_a_build() { test ! -e ../a/newer; }")
        .package("slow")
        .package("b")
        .set_all("b", &[("URL", ""), ("INHERIT_FROM", "a")])
        .set("b", "URLS_GIT", "a=@ROOT@/repo@trunk")
        .hooks("b", "pkg_b_build() { test -e ../a/newer; }");
    tree.build(&[]).assert_ok();
    assert!(tree.path("../out/dlcache/b").is_symlink());
}

#[test]
fn a_tilde_with_a_name_is_that_users_home() {
    let tree = Tree::new().package("a");
    tree.run(&["-m", "~/mirror"]).assert_ok();
    tree.assert_has("../mirror");

    tree.run(&["-m", "~no-such-user/x"])
        .assert_status(2)
        .assert_says("no home directory `~no-such-user`");
}
