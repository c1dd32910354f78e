//! However a prefix came to hold its packages, it equals one that was built in one go.

use crate::support::{Random, Tree, one_line_patch, snapshot};

const PACKAGES: [&str; 4] = ["app", "base", "mid", "other"];
const ROUNDS: usize = 16;
const CACHE: &str = "@ROOT@/cache";

/// Each hook, with a command that leaves something behind. `@N@` stands for a number.
const HOOKS: [(&str, &str); 6] = [
    (
        "configure_pre",
        r#"echo @N@ >>"$PKG_BASE_DIR/$PKG_SUBDIR/data/value""#,
    ),
    ("configure_post", "export MOOD=@N@"),
    (
        "build_pre",
        "mkdir made@N@ && PKG_MAKEFLAGS_BUILD_EXTRA=WORD=hook@N@",
    ),
    ("build_post", "echo @N@ >>linked"),
    ("install_make_pre", "echo staged@N@ >>linked"),
    ("install_pre", r#"echo @N@ >>"$PKG_DESTDIR/$PKG_NAME.@N@""#),
];

const RESTARTS: [&str; 5] = [
    ">=configure",
    ">=build_clean",
    ">=build",
    "<=build",
    "@install",
];

#[test]
fn after_any_sequence_of_changes_the_prefix_equals_a_clean_build() {
    for seed in 0..4 {
        check_history(statically_linked_chain(), seed);
    }
}

#[test]
fn after_any_sequence_of_changes_the_cache_equals_a_clean_build() {
    for seed in 4..8 {
        check_history(statically_linked_chain().env("BUILD_CACHE", CACHE), seed);
    }
}

fn check_history(tree: Tree, seed: u64) {
    let tree = tree.built();
    let mut random = Random(seed);
    // With only two packages in play, the changes meet each other.
    let names = [pick(&mut random, &PACKAGES), pick(&mut random, &PACKAGES)];
    for round in 0..ROUNDS {
        let name = pick(&mut random, &names);
        edit_recipe(&tree, &mut random, name, round);
        give_command(&tree, &mut random, name);
    }

    tree.build(&[]).assert_ok();
    tree.build(&["-n"]).assert_prints("");
    tree.run(&["verify"]).assert_prints("");
    let grown = snapshot(&tree.prefix());

    // The first of these takes from the cache, if there is one.
    for _ in 0..2 {
        tree.remove("../out");
        tree.build(&[]).assert_ok();
        assert_eq!(grown, snapshot(&tree.prefix()), "seed {seed}");
        tree.remove(CACHE);
    }
}

/// Each package's output depends on its dependencies', as a program's does on a static library.
/// make takes it for up to date if it exists, and `make clean` removes nothing.
fn statically_linked_chain() -> Tree {
    let mut tree = Tree::chain();
    let uses = [
        ("app", "@PREFIX@/share/mid/linked"),
        ("mid", "@PREFIX@/share/base/linked"),
        ("base", ""),
        ("other", ""),
    ];
    for (name, library) in uses {
        let link = format!("echo $(WORD) $(MOOD) `cat $(src)/data/value {library}` >linked");
        let install = format!("cp linked $(DESTDIR)/share/{name}");
        tree = tree
            .on(name, "all", &format!("test -e linked || {link}"))
            .on(name, "install", &install);
    }
    tree
}

fn edit_recipe(tree: &Tree, random: &mut Random, name: &str, round: usize) {
    let number = random.below(3);
    match random.below(10) {
        0 => tree.write(&format!("sources/{name}/data/more"), &format!("{number}\n")),
        1 => {
            let folder = format!("common/{number}");
            let specs = format!("/={folder} t={folder}/{name} t=common/same");
            tree.change(name, "INSTALL_FILES_V2", &specs);
        }
        2 => release_version(tree, name, round),
        3 => tree.change(name, "MAKEFLAGS_BUILD", &format!("WORD={number}")),
        4 => {
            let patch = one_line_patch("0", &format!("patched{number}"));
            tree.write(&format!("patches/{name}/fix.patch"), &patch);
        }
        5 => tree.remove(&format!("vars/{name}.vars")),
        6..9 => {
            let (hook, command) = pick(random, &HOOKS);
            let command = command.replace("@N@", &number.to_string());
            let code = format!("pkg_{name}_{hook}() {{ {command}; }}");
            tree.append(&format!("vars/{name}.vars"), &code);
        }
        _ => {}
    }
}

/// Any of these but a plain build may fail, since hooks and dependencies get in their way.
fn give_command(tree: &Tree, random: &mut Random, name: &str) {
    let restart = format!("{name}:{}", pick(random, &RESTARTS));
    let trial = format!("PKG_{}_MAKEFLAGS_BUILD=WORD=trial", name.to_uppercase());
    let outcome = match random.below(11) {
        0 => tree.run(&["remove", "--yes", name]),
        1 => tree.run(&["clean-build", name]),
        2 => tree.build(&["-r", &restart]),
        3 => tree.build(&["-r", &restart, &trial]),
        4 => tree.build(&["--keep-stale", &trial]),
        5 => tree.sh("rm -rf @PREFIX@/tmp"),
        6 => {
            let step = pick(random, &["configure", "build", "install"]);
            tree.break_at(name, step);
            let outcome = tree.build(&[]);
            tree.mend(name, step);
            outcome
        }
        _ => tree.build(&["-p2"]).assert_ok(),
    };
    assert!(outcome.status < 2, "{}", outcome.text());
}

/// Each version installs a directory that the others lack.
fn release_version(tree: &Tree, name: &str, version: usize) {
    let script = format!(
        "cd sources/{name}/data
        rm -rf v[0-9]*
        mkdir v{version}
        ln -s ../value v{version}/link"
    );
    tree.sh(&script).assert_ok();
    tree.change(name, "VERSION", &version.to_string());
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len())]
}
