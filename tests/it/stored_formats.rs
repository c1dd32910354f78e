//! What a prefix stores keeps its meaning from release to release.

use crate::support::{Tree, one_line_patch};
use crossmill::internals::prefix::Prefix;
use crossmill::internals::recipe::request::LoadRequest;
use crossmill::internals::state::StatusChecker;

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
