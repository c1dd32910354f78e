//! The command `upgrade`.

use crate::support::archive::{Member, gzip, tar};
use crate::support::server::HttpServer;
use crate::support::{Tree, needs, one_line_patch, sha256, snapshot};

const GROUP: &str = "groups/000.main.group";

/// An archive that installs `share/a/value`, which holds this text.
fn release(value: &str) -> Vec<u8> {
    let makefile = "all:\ninstall:\n\tinstall -D data/value $(DESTDIR)/share/a/value\n";
    let value = format!("{value}\n");
    gzip(&tar([
        Member::file("a/Makefile", makefile),
        Member::file("a/data/value", &value),
    ]))
}

/// Serves 1.1, which the patches of 1.0 fit; 0.9, which they do not; and an error page for 6.6.
fn upstream() -> HttpServer {
    let listing = r#"<a href="a-1.0.tar.gz"> <a href="a-1.1.tar.gz">"#;
    HttpServer::of_files(vec![
        ("/".into(), listing.into()),
        ("/a-0.9.tar.gz".into(), release("other")),
        ("/a-1.1.tar.gz".into(), release("0")),
        ("/a-6.6.tar.gz".into(), b"<html>Sorry</html>".into()),
        ("/v1.1/a_1_1.tar.gz".into(), release("0")),
    ])
}

/// The package `a` at 1.0, with a local patch.
fn tree_at(server: &HttpServer) -> Tree {
    let recipe = format!(
        "MAIN_PACKAGES=a\nPKG_A_VERSION=1.0\nPKG_A_URL={}/a-$PKG_A_VERSION.tar.gz\nPKG_A_SHA256SUM={}",
        server.url,
        sha256("old")
    );
    Tree::bare()
        .with(GROUP, &recipe)
        .with("patches/a-1.0.local.patch", &one_line_patch("0", "mended"))
}

#[test]
fn the_newest_release_builds_with_its_patches() {
    let server = upstream();
    let tree = tree_at(&server).with("patches/a-1.0_pre.local@elsewhere.patch", "");

    tree.run(&["upgrade", "a"]).assert_prints(
        "a: 1.0 -> 1.1\n  \
         edited  groups/000.main.group\n  \
         renamed patches/a-1.0.local.patch to patches/a-1.1.local.patch\n  \
         renamed patches/a-1.0_pre.local@elsewhere.patch to patches/a-1.1_pre.local@elsewhere.patch\n",
    );
    tree.build(&["-F", "offline"])
        .assert_ok()
        .assert_silent_on("warning");
    assert_eq!(tree.installed("a"), "mended");

    tree.run(&["upgrade", "a"]).assert_says("a stays at 1.1");
}

#[test]
fn a_patch_that_no_longer_applies_is_named_with_the_way_to_refresh_it() {
    let server = upstream();
    tree_at(&server)
        .run(&["upgrade", "a", "v0.9"])
        .assert_ok()
        .assert_says("a-0.9.local.patch does not apply: hunk #1 fails")
        .assert_says("-s a\n")
        .assert_says("$D");
}

#[test]
fn a_failure_leaves_the_tree_as_it_was() {
    let server = upstream();
    let composed = "MAJOR=1\nPKG_A_VERSION=$MAJOR.0";
    let fixed_url = format!("PKG_A_URL={}/a-1.1.tar.gz", server.url);
    let cases = [
        ("", "9.9", "404"),
        ("", "6.6", "web page"),
        (composed, "1.1", "its VERSION is not written out"),
        (&fixed_url, "1.1", "does not depend on its version"),
        ("", "$(x)", "a version has only"),
    ];

    for (addition, version, cause) in cases {
        let tree = tree_at(&server).with(GROUP, addition);
        let before = snapshot(&tree.path(""));
        let outcome = tree.run(&["upgrade", "a", version]).assert_says(cause);
        assert_ne!(outcome.status, 0);
        assert_eq!(snapshot(&tree.path("")), before);
    }
}

#[test]
fn a_failure_after_the_patches_were_renamed_undoes_that() {
    let server = upstream();
    let breaks_later = format!("[ $PKG_A_SHA256SUM = {} ] || exit", sha256("old"));
    let tree = tree_at(&server).with(GROUP, &breaks_later);

    let before = snapshot(&tree.path(""));
    tree.run(&["upgrade", "a"])
        .assert_says("the changed recipe does not load");
    assert_eq!(snapshot(&tree.path("")), before);
}

#[test]
fn only_this_releases_words_change_in_the_file() {
    let server = upstream();
    let recipe = |version: &str, file: &str, digest: &str| {
        format!(
            "MAIN_PACKAGES='a b' # PKG_A_VERSION=1.0\r\n\
             : \"${{PKG_A_VERSION:={version}}}\"; PKG_B_VERSION=1.0\r\n\
             PKG_A_URL=\"{}/v{version}/{file}\" PKG_A_SHA256SUM={digest}\r\n\
             [ $ARCH != nt32 ] || PKG_A_VERSION=0.5 PKG_A_SHA256SUM=00\r\n",
            server.url
        )
    };
    let tree = Tree::bare();
    tree.write(GROUP, &recipe("1.0", "a_1_0.tar.gz", &sha256("old")));

    tree.run(&["upgrade", "a", "1.1"]).assert_ok();
    let expected = recipe("1.1", "a_1_1.tar.gz", &sha256(release("0")));
    assert_eq!(tree.read(GROUP), expected.trim_end());
}

#[test]
fn heirs_follow_and_a_shared_patch_stays_for_the_others() {
    let server = upstream();
    let more = "MAIN_PACKAGES='a heir' PKG_HEIR_INHERIT_FROM=a
        PKG_HEIR_PATCHES_EXTRA=patches/more-$PKG_A_VERSION.diff";
    let tree = tree_at(&server)
        .with(GROUP, more)
        .with("patches/more-1.0.diff", "")
        .with("patches/heir-1.0.local.patch", "");
    tree.sh("ln -s a-1.0.local.patch patches/b-1.0.local.patch")
        .assert_ok();

    tree.run(&["upgrade", "a"])
        .assert_says("a, heir: 1.0 -> 1.1")
        .assert_silent_on("warning");
    tree.sh("cd patches && ls -L").assert_prints(
        "a-1.0.local.patch\na-1.1.local.patch\nb-1.0.local.patch\n\
         heir-1.1.local.patch\nmore-1.1.diff\n",
    );
}

#[test]
fn a_git_source_moves_to_the_newest_tag() {
    needs!("git");
    let source = [("URL", ""), ("URLS_GIT", "a=file://@ROOT@/repo@R_1_0")];
    let tree = Tree::new().package("a").set_all("a", &source);
    tree.write_sources("a", "../repo");
    for (value, tag) in [("0", "R_1_0"), ("new", "R_1_2")] {
        tree.write("../repo/data/value", value);
        tree.commit("repo");
        tree.sh(&format!("git -C ../repo tag {tag}")).assert_ok();
    }

    tree.run(&["upgrade", "a", "1.1"]).assert_status(1);
    tree.run(&["upgrade", "a"]).assert_says("a: 1.0 -> 1.2");
    assert_eq!(tree.built().installed("a"), "new");
}

#[test]
fn carbs_and_rock_recipes_are_upgraded_in_their_own_style() {
    let server = upstream();
    let url = &server.url;

    let carbs = Tree::bare()
        .with("r/a/version", "1.0 3")
        .with("r/a/build", "#!/bin/sh")
        .with("r/a/note-1.0", "")
        .with("r/a/sources", &format!("{url}/a-1.0.tar.gz\nnote-1.0"));
    carbs.run(&["upgrade", "a"]).assert_ok();
    assert_eq!(carbs.read("r/a/version"), "1.1 1");
    assert!(carbs.read("r/a/checksums").contains(&sha256(release("0"))));

    let desc =
        format!("[I] Not for 1.0\n[V] 1.0\n[P] X -----5---9 100.000\n[D] 7 a-1.0.tar.gz {url}/");
    let rock = Tree::bare().with("package/base/aa/aa.desc", &desc);
    rock.run(&["upgrade", "aa"]).assert_ok();
    let desc = rock.read("package/base/aa/aa.desc");
    assert!(desc.starts_with("[I] Not for 1.0\n[V] 1.1\n"), "{desc}");
    rock.build(&["-F", "offline", "-r", "aa:fetch_download"])
        .assert_ok();
}
