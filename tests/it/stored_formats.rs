//! What a prefix stores keeps its meaning from release to release.

use crate::support::{PROJECT, Tree, files_below, one_line_patch};
use crossmill::internals::prefix::Prefix;
use crossmill::internals::recipe::Step;
use crossmill::internals::recipe::request::LoadRequest;
use crossmill::internals::state::StatusChecker;
use crossmill::internals::state::hook_state::SavedHookState;
use std::path::Path;

fn load(tree: &Tree, prefix: &str) -> crossmill::internals::recipe::Tree {
    let env = [
        ("HOME", tree.fill("@ROOT@")),
        ("PREFIX_ROOT", "/pinned".into()),
        ("PREFIX", tree.fill(prefix)),
    ];
    let env = env.map(|(name, value)| (name.to_owned(), value));
    crossmill::internals::recipe::load(LoadRequest::new(tree.path(""), env.into())).unwrap()
}

/// If this fails, the change would rebuild every package of every user.
#[test]
fn a_fingerprint_is_the_same_in_every_release() {
    let tree = Tree::new()
        .package("b")
        .package("a")
        .set("a", "DEPENDS", "b")
        .set("a", "URL", "http://127.0.0.1:9/a-1.0.tar.gz")
        .set("a", "SHA256SUM", &"7".repeat(64))
        .set("a", "MAKEFLAGS_BUILD", "-j4 X=1")
        .set("a", "CONFIGURE_ARGS_EXTRA", &"--long ".repeat(20))
        .with("patches/a-1.0.local.patch", &one_line_patch("0", "1"))
        .with("files/a/extra", "1")
        .hooks(
            "a",
            "helper() { echo $WORD; }\npkg_a_build_post() { helper; }\nWORD=one",
        );
    let loaded = load(&tree, "/pinned/prefix");
    let prefix = Prefix::open(&loaded.settings);
    let checker = StatusChecker::new(&loaded, &prefix);
    let inputs = checker
        .fingerprinter
        .inputs(loaded.find("a").unwrap())
        .unwrap();

    assert_eq!(
        inputs.fingerprint(),
        "9a865c3be8e1b15e089f53f88a7c7f7e719d228e3dc5f1179b59f0be4308fafa",
        "{inputs:#?}"
    );
}

/// A prefix with the files of `tests/stored/1`, which were written in format 1 and are never
/// regenerated.
fn prefix_of_format_1() -> Tree {
    let tree = Tree::new().packages(&["a", "b"]).set("a", "DEPENDS", "b");

    let samples = Path::new(PROJECT).join("tests/stored/1");
    for sample in files_below(&samples) {
        // The header ends with the body's length, which depends on the scratch directory's name.
        let text = tree.fill(&std::fs::read_to_string(&sample).unwrap());
        let (header, body) = text.split_once('\n').unwrap();
        let name = sample.strip_prefix(&samples).unwrap().display();
        tree.write(
            &format!("@PREFIX@/.crossmill/{name}"),
            &format!("{header} {}\n{body}", body.len()),
        );
    }

    let install_files = "
        umask 022
        cd @PREFIX@
        mkdir etc tmp
        echo b >b
        echo a >etc/a.conf.sample
        echo mine >etc/a.conf
        ln -s a.conf etc/100%
        touch tmp/.a.finish tmp/.b.finish";
    tree.sh(install_files).assert_ok();
    tree
}

#[test]
fn a_prefix_of_format_1_opens_whole() {
    let tree = prefix_of_format_1();
    tree.run(&["verify"]).assert_ok();
    tree.run(&["owner", "@PREFIX@/etc/100%"])
        .assert_ok()
        .assert_says("etc/100%: a");

    tree.build(&["-n"])
        .assert_ok()
        .assert_says("VERSION changed from `0.9` to `1.0`")
        .assert_silent_on("damaged");

    tree.run(&["profile"]).assert_ok().assert_says("b -> a");
    tree.build(&["--keep-stale"]).assert_ran(&["triggered"]);
    tree.run(&["remove", "--yes", "b"]).assert_ok();
    tree.assert_lacks("@PREFIX@/b");
    tree.assert_lacks("@PREFIX@/etc/100%");
    tree.assert_lacks("@PREFIX@/etc/a.conf.sample");
    assert_eq!(tree.read("@PREFIX@/etc/a.conf"), "mine");
}

#[test]
fn what_hooks_changed_is_read_from_format_1() {
    let tree = prefix_of_format_1();
    let saved = SavedHookState::load(&load(&tree, "@PREFIX@").settings, "a");
    assert_eq!(saved.after[&Step::Build].env["X"].as_deref(), Some("1"));
}
