//! What a prefix stores keeps its meaning: from release to release, and while it is being read.

use crate::support::{Tree, one_line_patch};
use crossmill::prefix::{Prefix, Preview};
use crossmill::recipe::request::LoadRequest;
use crossmill::state::Survey;

fn load(tree: &Tree, prefix: &str) -> crossmill::recipe::Tree {
    let env = [("HOME", tree.fill("@ROOT@")), ("PREFIX_ROOT", "/pinned".into()), ("PREFIX", tree.fill(prefix))];
    let env = env.map(|(name, value)| (name.to_owned(), value));
    crossmill::recipe::load(LoadRequest::new(tree.path(""), env.into())).unwrap()
}

/// If this fails, the change would rebuild every package of every user.
#[test]
fn a_fingerprint_is_the_same_in_every_release() {
    let tree = Tree::new().package("b").package("a").set("a", "DEPENDS", "b");
    let tree = tree.set("a", "URL", "http://127.0.0.1:9/a-1.0.tar.gz").set("a", "SHA256SUM", &"7".repeat(64));
    let tree = tree.set("a", "MAKEFLAGS_BUILD", "-j4 X=1").set("a", "CONFIGURE_ARGS_EXTRA", &"--long ".repeat(20));
    let tree = tree.with("patches/a-1.0.local.patch", &one_line_patch("0", "1")).with("files/a/extra", "1");
    let tree = tree.hooks("a", "helper() { echo $WORD; }\npkg_a_build_post() { helper; }\nWORD=one");
    let loaded = load(&tree, "/pinned/prefix");
    let prefix = Prefix::open(&loaded.settings);
    let survey = Survey::new(&loaded, &prefix);
    let inputs = survey.inputs(loaded.find("a").unwrap()).unwrap();
    assert_eq!(inputs.fingerprint(), "9a865c3be8e1b15e089f53f88a7c7f7e719d228e3dc5f1179b59f0be4308fafa", "{inputs:#?}");
}

#[test]
fn records_read_before_the_lock_count_only_if_none_has_changed_since() {
    let tree = Tree::new().package("a").package("b").built();
    let settings = load(&tree, "@PREFIX@").settings;
    let knows_a = |meanwhile: &dyn Fn()| {
        let settled = || {
            std::thread::sleep(std::time::Duration::from_millis(60));
            Preview::read(&settings.store(), &mut || true)
        };
        let (preview, prefix) = ((0..100).find_map(|_| settled()).unwrap(), Prefix::open(&settings));
        meanwhile();
        prefix.learn_from(preview);
        // With the file out of reach, only the preview can answer.
        let (record, aside) = (settings.store().join("installed/a"), settings.store().join("aside"));
        std::fs::rename(&record, &aside).unwrap();
        let known = prefix.header("a").unwrap().is_some();
        std::fs::rename(&aside, &record).unwrap();
        known
    };
    assert!(knows_a(&|| {}));
    assert!(!knows_a(&|| drop(tree.build(&["-r", "a"]).assert_ok())));
    assert!(!knows_a(&|| drop(tree.run(&["remove", "--yes", "b"]).assert_ok())));
}
