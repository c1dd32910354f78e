//! However a prefix came to hold its packages, it equals one that was built in one go.

use crate::support::{Outcome, Random, Tree, lacks_namespaces, one_line_patch, snapshot};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::process::Command;

const PACKAGES: [&str; 4] = ["app", "base", "mid", "other"];
const ROUNDS: usize = 24;
const CACHE: &str = "@ROOT@/cache";
const SECOND_USER: &str = "PREFIX_ROOT=@ROOT@/second-user";
const USERS_SETTINGS: &str = "../midipix_build.vars";

/// The prefix, for a makefile that runs in a build directory of any user.
const PREFIX_VARIABLE: &str = "top = ../../..";

/// More histories are tried if this variable gives their number.
const HISTORIES_VARIABLE: &str = "CROSSMILL_HISTORIES";
const DEFAULT_HISTORIES: u64 = 4;

/// Changes the tree for the package of this name. The number tells one such change from another.
type Edit = fn(&Tree, &str, usize);

const EDITS: [Edit; 17] = [
    |tree, name, number| tree.write(&format!("sources/{name}/data/more"), &format!("{number}\n")),
    |tree, name, number| tree.change(name, "MAKEFLAGS_BUILD", &format!("WORD={number}")),
    |tree, name, number| tree.change(name, "PKGLIST_DISABLE", &(number % 2).to_string()),
    |tree, name, number| tree.change(name, "LICENSE", ["MIT", "ISC", ""][number % 3]),
    |tree, name, _| tree.remove(&format!("vars/{name}.vars")),
    |tree, _, number| tree.write("etc/setting", &format!("{number}\n")),
    |tree, _, number| tree.write("etc/config.sub", &format!("{number}\n")),
    |tree, _, number| tree.write("common/header", &format!("{number}\n")),
    |tree, _, number| tree.write("../kept", &number.to_string()),
    change_compiler,
    change_execute_bit,
    change_patch,
    change_specs,
    release_version,
    add_hook,
    add_hook,
    add_hook,
];

/// Each hook, with a command that leaves something behind. `@N@` stands for a number.
const HOOKS: [(&str, &str); 8] = [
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
    ("build_clean_post", "plain=@N@"),
    (
        "install_make_post",
        r#"{ echo "${plain-}"; cat "$MIDIPIX_BUILD_PWD/etc/setting"; } >"$PKG_DESTDIR/$PKG_NAME""#,
    ),
    ("install_make_pre", "echo staged@N@ >>linked"),
    ("install_pre", r#"echo @N@ >>"$PKG_DESTDIR/$PKG_NAME.@N@""#),
];

/// Install specs, in which `@NAME@` stands for the package.
const SPECS: [&str; 5] = [
    "/=common/@N@ t=common/@N@/@NAME@ t=common/same",
    "m7@N@0=share/@NAME@",
    "m6@N@0=share/@NAME@/value",
    "@value=share/@NAME@/link@N@",
    ":@ROOT@/tree/etc/setting=share/@NAME@/setting",
];

/// A rule that writes its target in place, and runs the commands in `trouble` half-way.
const IN_PLACE_RULE: &str = "all:: halves
halves:\n\techo first >$@; ! test -e @ROOT@/trouble || . @ROOT@/trouble; echo second >>$@
install::\n\tcp halves $(DESTDIR)/share/$(notdir $(src))";

/// What happens to that rule: it fails, or it is killed alone, with its make, or with the driver too.
const TROUBLES: [&str; 4] = [
    "exit 1",
    "kill -9 $$",
    "kill -9 0",
    "kill -9 $(cat @ROOT@/driver) 0",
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
    for seed in 0..histories() {
        check_history(statically_linked_chain(), 2 * seed);
    }
}

#[test]
fn after_any_sequence_of_changes_the_cache_equals_a_clean_build() {
    for seed in 0..histories() {
        let tree = statically_linked_chain().env("BUILD_CACHE", CACHE);
        check_history(tree, 2 * seed + 1);
    }
}

#[test]
fn after_any_sequence_of_changes_an_isolated_prefix_equals_a_clean_build() {
    if lacks_namespaces() {
        return;
    }
    for seed in 0..histories() {
        let tree = statically_linked_chain().without_journal();
        let tree = tree.env("BUILD_ISOLATE", "1").env("BUILD_CACHE", CACHE);
        check_history(tree, 1000 + seed);
    }
}

#[test]
fn isolated_and_plain_builds_and_a_second_user_of_the_cache_end_as_a_clean_build() {
    if lacks_namespaces() {
        return;
    }
    for seed in 0..histories() {
        let tree = statically_linked_chain().without_journal();
        let tree = tree.env("BUILD_CACHE", CACHE);
        let second_user = tree.fill(SECOND_USER);
        grow_prefix(&tree, 2000 + seed, |random| {
            tree.write(
                USERS_SETTINGS,
                &format!("BUILD_ISOLATE={}", random.below(2)),
            );
            if random.below(4) == 0 {
                run(&tree, &["build", &second_user]).assert_ok();
            }
        });

        run(&tree, &["build", &second_user]).assert_ok();
        let second_prefix = tree.path("../second-user/host/release");
        let grown = snapshot(&second_prefix);
        assert_equals_clean_build(&tree);

        tree.remove("../second-user");
        run(&tree, &["build", &second_user, "BUILD_CACHE="]).assert_ok();
        assert_eq!(grown, snapshot(&second_prefix));
    }
}

fn histories() -> u64 {
    let requested = std::env::var(HISTORIES_VARIABLE);
    requested.map_or(DEFAULT_HISTORIES, |text| text.parse().unwrap())
}

fn check_history(tree: Tree, seed: u64) {
    grow_prefix(&tree, seed, |_| {});
    assert_equals_clean_build(&tree);
}

/// Makes random changes and gives random commands, and then builds everything.
fn grow_prefix(tree: &Tree, seed: u64, before_round: impl Fn(&mut Random)) {
    println!("seed {seed}");
    run(tree, &["build"]).assert_ok();

    let mut random = Random(seed);
    let mut users_edits = Vec::new();
    // With only two packages in play, the changes meet each other.
    let names = [pick(&mut random, &PACKAGES), pick(&mut random, &PACKAGES)];
    for round in 0..ROUNDS {
        before_round(&mut random);
        let name = pick(&mut random, &names);
        if random.below(8) == 0 {
            users_edits.extend(edit_unpacked_source(tree, name, round));
        }
        if random.below(8) == 0 {
            edit_in_shell(tree, name, round);
        }
        pick(&mut random, &EDITS)(tree, name, random.below(24));
        give_command(tree, &mut random, name);
    }

    run(tree, &["build"]).assert_ok();
    run(tree, &["build", "-n"]).assert_prints("");
    run(tree, &["verify"]).assert_prints("");
    println!("edits: {users_edits:?}");
    for text in users_edits {
        let search = format!("grep -rqF '{text}' @PREFIX@/tmp @PREFIX@/.crossmill/edits");
        assert_eq!(tree.sh(&search).status, 0, "lost: {text}");
    }
}

fn assert_equals_clean_build(tree: &Tree) {
    let grown = describe_prefix(tree);

    // The first of these takes from the cache, if there is one.
    for _ in 0..2 {
        tree.remove("../out");
        run(tree, &["build"]).assert_ok();
        assert_eq!(grown, describe_prefix(tree));
        tree.remove(CACHE);
    }
}

/// Its files, and what the records say of licences and hard links.
fn describe_prefix(tree: &Tree) -> (BTreeMap<PathBuf, String>, String) {
    let script = r#"cd @PREFIX@
        grep -o '"license":"[^"]*"' .crossmill/installed/*
        find share -type f -links +1 | sort"#;
    (snapshot(&tree.prefix()), tree.sh(script).assert_ok().stdout)
}

/// Runs crossmill with a variable of the user's environment, which the file `kept` gives.
fn run(tree: &Tree, arguments: &[&str]) -> Outcome {
    tree.finish(tree.spawn(&mut command(tree, arguments)))
}

fn command(tree: &Tree, arguments: &[&str]) -> Command {
    println!("crossmill {}", arguments.join(" "));

    let mut command = tree.command("crossmill");
    command
        .args(arguments)
        .env("BUILD_ENV_KEEP", "KEPT")
        .env("KEPT", tree.read("../kept"));
    command
}

/// Each package's output depends on its dependencies', as a program's does on a static library. It
/// also shows the compiler, the user's environment, and any header of the package's old version.
/// make takes it for up to date if it exists, and `make clean` removes nothing.
fn statically_linked_chain() -> Tree {
    let mut tree = Tree::bare()
        .with("groups/000.main.group", "MAIN_GROUP_DEPENDS=tools")
        .with("groups/000.a.group", "GROUP_TARGET=tools")
        .package_in("tools", "compiler")
        .set("compiler", "BUILD_TYPE", "host")
        .on(
            "compiler",
            "install",
            "install -D $(src)/cc $(DESTDIR)/bin/ourcc",
        )
        .packages(&PACKAGES)
        .set("app", "DEPENDS", "mid")
        .set("mid", "DEPENDS", "base")
        .with("etc/setting", "0")
        .with("common/header", "0")
        .with("../kept", "0");
    change_compiler(&tree, "", 0);

    let uses = [
        ("app", "$(top)/share/mid/linked"),
        ("mid", "$(top)/share/base/linked"),
        ("base", ""),
        ("other", ""),
    ];
    for (name, library) in uses {
        let header = format!("include/{name}.h");
        let files = format!("$(src)/data/value $(src)/include/header $(wildcard $(top)/{header})");
        let link = format!("echo $(WORD) $(MOOD) $(KEPT) `ourcc; cat {files} {library}` >linked");
        let install = format!(
            "install -D linked $(DESTDIR)/{header} && cd $(DESTDIR)/share/{name} \
            && cp ../../{header} linked && {{ test ! -d shape || ln linked twin; }}"
        );
        tree = tree
            .set(name, "CC", "ourcc")
            .with(&format!("sources/{name}/data/config.sub"), "own")
            .with(&format!("sources/{name}/data/noted"), "0")
            .with(&format!("sources/{name}/rules.mk"), IN_PLACE_RULE)
            .with(&format!("sources/{name}/rules.mk"), PREFIX_VARIABLE)
            .on(name, "all", &format!("test -e linked || {link}"))
            .on(name, "install", &install);
        tree.sh(&format!("ln -s $PWD/common sources/{name}/include"))
            .assert_ok();
    }
    tree
}

/// Returns the text that it has written, if the package has an unpacked source. No build reads it.
fn edit_unpacked_source(tree: &Tree, name: &str, round: usize) -> Option<String> {
    let text = format!("the edit of round {round}.");
    let script = format!("cd @PREFIX@/tmp/{name}-*/{name} && echo '# {text}' >>configure");
    (tree.sh(&script).status == 0).then_some(text)
}

/// Changes a file through the package shell and `$D`. The shell may fail, as any command may.
fn edit_in_shell(tree: &Tree, name: &str, round: usize) {
    println!("crossmill shell {name}");
    let commands = format!("cd $PKG_BASE_DIR/$PKG_SUBDIR && echo {round} >data/noted && $D");
    let environment = "BUILD_ENV_KEEP=KEPT KEPT=$(cat ../kept)";
    let outcome = tree.sh(&format!(
        "echo '{commands}' | {environment} crossmill shell {name}"
    ));
    if outcome.text().contains("changes data/noted") {
        let patches = format!("grep -qx +{round} patches/{name}-*.local.patch");
        tree.sh(&patches).assert_ok();
    }
}

fn change_compiler(tree: &Tree, _: &str, number: usize) {
    let script = format!("#!/bin/sh\necho cc{}\n", number % 3);
    tree.write("sources/compiler/cc", &script);
}

fn change_execute_bit(tree: &Tree, name: &str, number: usize) {
    let change = ["+x", "-x"][number % 2];
    tree.sh(&format!(
        "chmod {change} etc/setting sources/{name}/data/value"
    ))
    .assert_ok();
}

fn change_patch(tree: &Tree, name: &str, number: usize) {
    let path = format!("patches/{name}/fix.patch");
    match number % 3 {
        0 => tree.remove(&path),
        word => tree.write(&path, &one_line_patch("0", &format!("patched{word}"))),
    }
}

fn change_specs(tree: &Tree, name: &str, number: usize) {
    let specs = SPECS[number % SPECS.len()]
        .replace("@NAME@", name)
        .replace("@N@", &(number % 3).to_string());
    tree.change(name, "INSTALL_FILES_V2", &specs);
}

fn add_hook(tree: &Tree, name: &str, number: usize) {
    let (hook, command) = HOOKS[number % HOOKS.len()];
    let command = command.replace("@N@", &(number % 3).to_string());
    let code = format!("pkg_{name}_{hook}() {{ {command}; }}");
    tree.append(&format!("vars/{name}.vars"), &code);
}

/// Each version installs a directory that the others lack, and `shape` as another type of file.
fn release_version(tree: &Tree, name: &str, version: usize) {
    let shapes = ["mkdir shape", "ln -s v* shape", "touch shape"];
    let script = format!(
        "cd sources/{name}/data
        rm -rf v[0-9]* shape
        mkdir v{version}
        ln -s ../value v{version}/link
        {}",
        shapes[version % 3].replace('*', &version.to_string())
    );
    tree.sh(&script).assert_ok();
    tree.change(name, "VERSION", &version.to_string());
}

/// Any of these but a plain build may fail, since hooks and dependencies get in their way.
fn give_command(tree: &Tree, random: &mut Random, name: &str) {
    let restart = format!("{name}:{}", pick(random, &RESTARTS));
    let trial = format!("PKG_{}_MAKEFLAGS_BUILD=WORD=trial", name.to_uppercase());
    let outcome = match random.below(16) {
        0 => run(tree, &["remove", "--yes", name]),
        1 => run(tree, &["clean-build", name]),
        2 => run(tree, &["build", "-r", &restart]),
        3 => run(tree, &["build", "-r", &restart, &trial]),
        4 => run(tree, &["build", "--keep-stale", &trial]),
        5 => {
            // What the user deletes is not for crossmill to save.
            run(tree, &["clean-build", "app", "base", "mid", "other"]);
            tree.sh("rm -rf @PREFIX@/tmp")
        }
        6 => {
            let step = pick(random, &["configure", "build", "install"]);
            tree.break_at(name, step);
            let outcome = run(tree, &["build"]);
            tree.mend(name, step);
            outcome
        }
        7 => {
            let targets = pick(random, &["build", "src", "dest", "prefix"]);
            run(tree, &["build", "-C", targets])
        }
        8 => {
            tree.sh("rm -rf ../moved && cp -a . ../moved").assert_ok();
            run(tree, &["build", "--tree", "../moved"]).assert_ok()
        }
        9 => run(tree, &["build", "PKG_BASE_DISABLED=1"]),
        10 | 11 => return build_with_trouble(tree, name, pick(random, &TROUBLES)),
        _ => run(tree, &["build", "-p2"]).assert_ok(),
    };
    assert!(outcome.status < 2, "{}", outcome.text());
}

fn build_with_trouble(tree: &Tree, name: &str, trouble: &str) {
    println!("trouble: {trouble}");
    tree.write("../trouble", trouble);
    let running = tree.spawn(&mut command(tree, &["build", "-r", name]));
    tree.write("../driver", &running.child.id().to_string());
    tree.finish(running);
    tree.remove("../trouble");
}

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len())]
}
