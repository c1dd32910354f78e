//! A prefix and a cache that the first release left are used as they are.

use crate::support::{Tree, files_below};
use crossmill::internals::digest::Fields;
use crossmill::internals::fingerprint::gather::{self, TreeDefaults};
use crossmill::internals::fingerprint::{DigestCache, Edition, Inputs};
use crossmill::internals::prefix::Prefix;
use crossmill::internals::recipe::request::LoadRequest;
use crossmill::internals::recipe::settings::host_triplet;
use crossmill::internals::recipe::{self, Var};
use crossmill::internals::store::formats;

const CACHE: &str = "--cache=@ROOT@/cache";

/// A package whose inputs the two editions spell differently.
fn respelt() -> Tree {
    Tree::new()
        .package("a")
        .set("a", "CONFIGURE_ARGS", "--x\n\t--y")
        .set("a", "MAKEFLAGS_VERBOSITY", "V=1")
}

fn load(tree: &Tree) -> recipe::Tree {
    let env = [
        ("ARCH", "host".into()),
        ("BUILD_KIND", "release".into()),
        ("HOME", tree.fill("@ROOT@")),
        ("PREFIX_ROOT", tree.fill("@ROOT@/out")),
    ];
    let env = env.map(|(name, value)| (name.to_owned(), value));
    recipe::load(LoadRequest::new(tree.path(""), env.into())).unwrap()
}

fn first_inputs_of_a(loaded: &recipe::Tree) -> Inputs {
    let digests = DigestCache::open(&loaded.settings.store);
    let defaults = TreeDefaults::of(loaded);
    gather::of_recipe(
        loaded,
        &loaded.packages["a"],
        &digests,
        &defaults,
        Edition::First,
    )
    .unwrap()
}

/// Stores what the first release would have for the package `a`.
fn downgrade(tree: &Tree) {
    let loaded = load(tree);
    let inputs = first_inputs_of_a(&loaded);
    let fingerprint = inputs.fingerprint();

    let lines = serde_json::to_value(&inputs).unwrap();
    let path = loaded.settings.store.inputs("a");
    formats::FIRST_INPUTS
        .save_with(&path, &fingerprint, lines.as_object().unwrap())
        .unwrap();

    let prefix = Prefix::open(&loaded.settings);
    let amended = prefix.amend("a", |header| {
        if header.files == 0 {
            header.output = fingerprint.clone();
        }
        header.fingerprint = fingerprint;
    });
    amended.unwrap();
}

#[test]
fn new_inputs_are_adopted_and_later_changes_are_seen() {
    let tree = respelt().with("etc/config.sub", "one").built();
    downgrade(&tree);

    tree.run(&["need-rebuild"]).assert_prints("");
    tree.build(&[]).assert_ok().assert_ran(&[]);

    tree.write("etc/config.sub", "two");
    tree.build(&[]).assert_says("file etc/config.sub changed");
}

#[test]
fn a_change_from_before_the_upgrade_outlasts_the_migration() {
    let tree = respelt().built();
    downgrade(&tree);
    tree.change("a", "CONFIGURE_ARGS", "--x\n\t--z");

    tree.build(&["--keep-stale"]).assert_ok().assert_ran(&[]);
    tree.build(&[]).assert_built(&["a"]);
}

#[test]
fn a_half_built_package_goes_on() {
    let tree = respelt();
    tree.break_at("a", "install");
    tree.build(&[]).assert_status(1);
    downgrade(&tree);

    tree.mend("a", "install");
    tree.build(&[]).assert_ran(&["a:install"]);
}

#[test]
fn a_package_that_stages_nothing_keeps_its_output() {
    let tree = respelt().hooks("a", "pkg_a_all() { :; }").built();
    downgrade(&tree);
    let output = || {
        let prefix = Prefix::open(&load(&tree).settings);
        prefix.header("a").unwrap().unwrap().output.clone()
    };
    let before = output();

    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(output(), before);
}

/// Moves the cache's one entry to the key that the first release had for it.
fn move_entry_to_first_key(tree: &Tree) {
    let loaded = load(tree);
    let no_tools = Fields::default().finish();
    let mut fields = Fields::default();
    fields
        .add("crossmill cache 1")
        .add("a")
        .add(first_inputs_of_a(&loaded).fingerprint())
        .add(no_tools)
        .add(host_triplet())
        .add(&loaded.settings.target)
        .add(loaded.packages["a"].vars.get(Var::PREFIX))
        .add(loaded.settings.prefix.to_str().unwrap());
    let key = fields.finish();

    let entry = files_below(&tree.path("../cache")).remove(0);
    let entry = entry.display();
    let script = format!(
        "LC_ALL=C sed -E '1s/[0-9a-f]{{64}}/{key}/' {entry} >../cache/a-{key}.entry; rm {entry}"
    );
    tree.sh(&script).assert_ok();
}

#[test]
fn an_old_cache_entry_restores_unless_a_new_input_could_make_it_wrong() {
    let tree = respelt();
    for tool in ["AR", "CC", "CXX", "RANLIB", "STRIP"] {
        tree.change("a", tool, "not-installed");
    }
    tree.build(&[CACHE]).assert_ok();
    move_entry_to_first_key(&tree);

    tree.remove("../out");
    tree.build(&[CACHE]).assert_ok().assert_ran(&[]);

    tree.remove("../out");
    tree.write("etc/config.sub", "new");
    tree.build(&[CACHE]).assert_built(&["a"]);
}
