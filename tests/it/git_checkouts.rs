//! A commit gives the same files for every user, from any kind of clone or mirror.

use crate::support::server::Daemon;
use crate::support::{DEAD, Tree, needs};

const CLONE: &str = "../out/dlcache/a/a";

/// Package `a` comes from `../repo`, whose value is `first` in one commit and `tip` in the next.
/// Returns the first commit.
fn two_commits() -> (Tree, String) {
    let tree =
        Tree::new()
            .package("a")
            .set("a", "URL", "")
            .set("a", "URLS_GIT", "a=file://@ROOT@/repo");
    tree.write_sources("a", "../repo");
    tree.write("../repo/data/value", "first");
    let first = tree.commit("repo");

    tree.write("../repo/data/value", "tip");
    tree.commit("repo");
    tree.sh("git -C ../repo config uploadpack.allowFilter true")
        .assert_ok();
    (tree, first)
}

fn add_submodule(tree: &Tree, parent: &str, name: &str, path: &str) {
    tree.write(&format!("../{name}/value"), name);
    tree.commit(name);

    let add = "git -c protocol.file.allow=always submodule -q add";
    tree.sh(&format!("cd ../{parent}; {add} ../{name} {path}"))
        .assert_ok();
    tree.commit(parent);
}

fn add_lfs_file(tree: &Tree) {
    tree.write("../repo/data/big", "content");
    tree.sh("cd ../repo; git lfs install --local; git lfs track data/big")
        .assert_ok();
    tree.commit("repo");
}

#[test]
fn the_users_configuration_changes_no_file() {
    needs!("git");
    let (tree, _) = two_commits();
    tree.write("../repo/data/lines", "one\ntwo\n");
    tree.write("../repo/data/+dos", "one\ntwo\n");
    tree.write("../repo/data/.gitattributes", "+dos eol=crlf\n");
    tree.sh("ln -s lines ../repo/data/link").assert_ok();
    tree.commit("repo");

    tree.write("../.gitconfig", "[core]\nautocrlf=true\nsymlinks=false\n");
    tree.write("../.config/git/attributes", "* text eol=crlf\n");

    // The second time, the cache holds a clone that was made under that configuration.
    for _ in 0..2 {
        tree.build(&[]).assert_built(&["a"]);
        assert_eq!(tree.read_bytes("@PREFIX@/share/a/lines"), b"one\ntwo\n");
        assert_eq!(tree.read_bytes("@PREFIX@/share/a/+dos"), b"one\r\ntwo\r\n");
        assert!(tree.path("@PREFIX@/share/a/link").is_symlink());

        tree.remove("../out");
        tree.sh(&format!("git clone -q ../repo {CLONE}"))
            .assert_ok();
    }
}

#[test]
fn head_and_a_branch_of_forty_characters_move() {
    needs!("git");
    let long_name = "x".repeat(40);

    for reference in ["HEAD", &long_name] {
        let (tree, _) = two_commits();
        tree.sh(&format!("git -C ../repo checkout -qb {long_name}"))
            .assert_ok();
        tree.change("a", "URLS_GIT", &format!("a=@ROOT@/repo@{reference}"));
        tree.build(&[]).assert_built(&["a"]);

        tree.write("../repo/data/value", "newer");
        tree.commit("repo");
        tree.build(&["-r", "a"]).assert_ok();
        assert_eq!(tree.installed("a"), "newer");
    }
}

#[test]
fn a_shallow_repository_is_a_source() {
    needs!("git");
    let (tree, _) = two_commits();
    tree.sh("git clone -q --depth 1 file://@ROOT@/repo ../shallow")
        .assert_ok();

    tree.change("a", "URLS_GIT", "a=@ROOT@/shallow@trunk");
    assert_eq!(tree.built().installed("a"), "tip");
}

#[test]
fn a_partial_clone_is_a_source() {
    needs!("git");
    let (tree, _) = two_commits();
    tree.sh("git clone -q --filter=blob:none file://@ROOT@/repo ../partial && rm -rf ../repo")
        .assert_ok();

    tree.change("a", "URLS_GIT", "a=@ROOT@/partial@trunk");
    assert_eq!(tree.built().installed("a"), "tip");
}

#[test]
fn shallow_and_partial_clones_reach_any_commit_and_make_whole_mirrors() {
    needs!("git");
    for option in ["--depth=1", "--filter=blob:none", "--filter=tree:0"] {
        let (tree, first) = two_commits();
        let options = format!("DEFAULT_GIT_ARGS={option}");
        tree.build(&[&options]).assert_ok();
        assert_eq!(tree.installed("a"), "tip");

        tree.run(&["-M", "../mirror", &options]).assert_ok();
        tree.sh("git -C ../mirror/a/a show trunk~:data/value")
            .assert_says("first");

        tree.remove("../out");
        tree.sh(&format!("git clone -q {option} file://@ROOT@/repo {CLONE}"))
            .assert_ok();
        tree.change("a", "URLS_GIT", &format!("a=@ROOT@/repo@{}", &first[..9]));
        tree.build(&[&options]).assert_ok();
        assert_eq!(tree.installed("a"), "first");
    }
}

#[test]
fn a_submodule_with_update_none_stays_empty() {
    needs!("git");
    let (tree, _) = two_commits();
    add_submodule(&tree, "repo", "private", "data/private");
    tree.build(&[]).assert_ok();
    tree.assert_has("@PREFIX@/share/a/private/value");

    tree.append("../repo/.gitmodules", "\n\tupdate = none\n");
    tree.commit("repo");
    tree.remove("../private");
    tree.build(&["-r", "a"]).assert_ok();
    tree.assert_lacks("@PREFIX@/share/a/private/value");
}

#[test]
fn lfs_content_arrives_or_the_build_says_why_not() {
    needs!("git", "git-lfs");
    let (tree, _) = two_commits();
    add_lfs_file(&tree);
    tree.write("../.gitconfig", "[lfs]\nfetchexclude=*\n");

    tree.build(&[]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/a/big"), "content");
    tree.sh(&format!("git -C {CLONE} status --short"))
        .assert_prints("");

    tree.remove("../repo/.git/lfs");
    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/a/big"), "content");

    tree.remove("../out");
    tree.build(&[])
        .assert_status(1)
        .assert_says("cannot get the Git LFS content of data/big");
}

#[test]
fn a_static_mirror_holds_submodules_and_lfs_content() {
    needs!("git", "git-lfs", "nginx");
    let (tree, _) = two_commits();
    tree.write("../outer/value", "outer");
    tree.commit("outer");
    add_submodule(&tree, "outer", "inner", "inner");
    add_submodule(&tree, "repo", "outer", "data/outer");
    add_lfs_file(&tree);
    tree.run(&["-M", "../www"]).assert_ok();

    for folder in ["../out", "../repo", "../outer", "../inner"] {
        tree.remove(folder);
    }
    let nginx = Daemon::nginx(&tree, "", "");
    let mirrors = format!("DEFAULT_MIRRORS_GIT={}", nginx.url());
    tree.build(&[&mirrors, "DEFAULT_GIT_ARGS=--depth 1"])
        .assert_ok();

    assert_eq!(tree.read("@PREFIX@/share/a/outer/inner/value"), "inner");
    assert_eq!(tree.read("@PREFIX@/share/a/big"), "content");
}

#[test]
fn a_cache_that_is_read_only_serves_any_commit_that_it_has() {
    needs!("git");
    let (tree, first) = two_commits();
    let tree = tree.built().unprivileged();
    tree.sh("chmod -R a-w ../out/dlcache").assert_ok();

    tree.change("a", "URLS_GIT", &format!("a={DEAD}/repo@{first}"));
    let outcome = tree.build(&[]);
    tree.sh("chmod -R u+w ../out/dlcache").assert_ok();
    outcome.assert_built(&["a"]);
    assert_eq!(tree.installed("a"), "first");
}

#[test]
fn a_clone_of_another_owner_is_updated_and_runs_none_of_its_commands() {
    needs!("git");
    let (tree, _) = two_commits();
    let tree = tree.built();
    let script = format!(
        "git -C {CLONE} config remote.crossmill.uploadpack 'touch @ROOT@/ran; git upload-pack'
        [ $(id -u) != 0 ] || chown -R nobody ../out/dlcache"
    );
    tree.sh(&script).assert_ok();

    tree.write("../repo/data/value", "newer");
    tree.commit("repo");
    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(tree.installed("a"), "newer");

    tree.run(&["-M", "../mirror"]).assert_ok();
    tree.assert_lacks("../ran");
}

#[test]
fn offline_no_other_repositorys_branch_is_taken() {
    needs!("git");
    let (tree, _) = two_commits();
    let tree = tree.built();

    tree.change("a", "URLS_GIT", &format!("a={DEAD}/fork"));
    tree.build(&["-F", "offline"])
        .assert_status(1)
        .assert_says("in place of");
}

#[test]
fn midipix_builds_clone_of_a_nested_subdir_is_used() {
    needs!("git");
    let (tree, _) = two_commits();
    let script = format!(
        "git clone -q ../repo {CLONE}
        git -C {CLONE} remote set-url origin {DEAD}/repo"
    );
    tree.sh(&script).assert_ok();

    tree.change("a", "URLS_GIT", &format!("build/a={DEAD}/repo@trunk"));
    tree.build(&["-F", "offline"]).assert_built(&["a"]);
}
