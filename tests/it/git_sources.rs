//! Sources in git repositories.

use crate::support::server::Daemon;
use crate::support::{Tree, needs};

fn from_git(spec: &str) -> Tree {
    let tree = Tree::new()
        .package("a")
        .set("a", "URL", "")
        .set("a", "URLS_GIT", spec);
    tree.write_sources("a", "../repo");
    tree
}

fn commit(tree: &Tree, value: &str) -> String {
    tree.write("../repo/data/value", value);
    tree.commit("repo")
}

#[test]
fn any_kind_of_ref_is_checked_out() {
    needs!("git");
    let tree = from_git("");
    let first = commit(&tree, "first");
    commit(&tree, "tagged");
    let script = "
        cd ../repo
        git -c user.name=b -c user.email=b@localhost tag -am v1 v1
        git checkout -qb topic/x";

    tree.sh(script).assert_ok();
    commit(&tree, "topic");
    tree.sh("cd ../repo; git checkout -q trunk").assert_ok();

    commit(&tree, "tip");
    for (reference, value) in [
        ("", "tip"),
        ("@topic/x", "topic"),
        ("@v1", "tagged"),
        (&format!("@{first}"), "first"),
        (&format!("@{}", &first[..9]), "first"),
        ("", "tip"),
    ] {
        tree.build(&[&format!("PKG_A_URLS_GIT=file://@ROOT@/repo{reference}")])
            .assert_built(&["a"]);
        assert_eq!(tree.installed("a"), value);
    }

    tree.build(&["PKG_A_URLS_GIT=file://@ROOT@/repo@absent"])
        .assert_status(1)
        .assert_says("absent");
}

#[test]
fn static_http_rewritten_history_and_offline() {
    needs!("git", "nginx");
    let tree = from_git("");
    let nginx = Daemon::nginx(&tree, "", "");
    tree.change("a", "URLS_GIT", &format!("a={}/repo.git", nginx.url()));

    for value in ["old", "rewritten"] {
        tree.remove("../repo/.git");
        commit(&tree, value);
        let script = "
            cd ..
            rm -rf www/repo.git
            git clone -q --bare repo www/repo.git
            git -C www/repo.git update-server-info";
        tree.sh(script).assert_ok();
        tree.build(&["-r", "a"]).assert_ok();
        assert_eq!(tree.installed("a"), value);
    }

    drop(nginx);
    tree.remove("@PREFIX@");
    tree.build(&["-F", "offline"]).assert_ok();
    assert_eq!(tree.installed("a"), "rewritten");
}

#[test]
fn ssh_style_urls_go_through_the_users_ssh() {
    needs!("git");
    let fake_ssh = "#!/bin/sh\nfor last; do :; done\nexec sh -c \"$last\"";
    let tree = from_git("a=builder@127.0.0.1:@ROOT@/repo@trunk")
        .with("../bin/fake-ssh", fake_ssh)
        .env("GIT_SSH_COMMAND", "fake-ssh")
        .env("GIT_SSH_VARIANT", "ssh");
    commit(&tree, "over ssh");

    assert_eq!(tree.built().installed("a"), "over ssh");
}

#[test]
fn submodules_come_along() {
    needs!("git");
    let tree = from_git("a=file://@ROOT@/repo").with("../inner/value", "inside");
    tree.commit("inner");
    tree.commit("repo");

    tree.sh("cd ../repo; git -c protocol.file.allow=always submodule -q add ../inner data/inner")
        .assert_ok();

    tree.commit("repo");
    assert_eq!(tree.built().read("@PREFIX@/share/a/inner/value"), "inside");
}

#[test]
fn a_hook_can_fetch_a_repository() {
    needs!("git");
    let hook = r#"
        pkg_a_build() {
            rtl_fetch_urls_git "$PKG_BASE_DIR" extra=file://@ROOT@/extra &&
            note "$(cat ../extra/word)"
        }"#;
    let tree = Tree::new()
        .package("a")
        .hooks("a", hook)
        .with("../extra/word", "fetched");
    tree.commit("extra");

    tree.build(&[])
        .assert_ran(&["a:configure", "fetched", "a:install"]);
}

#[test]
fn a_repository_put_into_the_download_cache_by_hand_serves_every_offline_build() {
    needs!("git");
    let tree = from_git("a=file://@ROOT@/nowhere");
    commit(&tree, "by hand");
    tree.sh("mkdir -p ../out/dlcache/a && mv ../repo ../out/dlcache/a/a")
        .assert_ok();

    for _ in 0..2 {
        tree.build(&["-F", "offline", "-r", "a"])
            .assert_built(&["a"]);
    }
}
