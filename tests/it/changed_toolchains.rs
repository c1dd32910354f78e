//! What follows when a compiler, a C library, an earlier group or a git branch changes.

use crate::support::{Tree, needs};

const CACHE: &str = "--cache=@ROOT@/cache";

fn compiler(says: &str) -> String {
    format!("#!/bin/sh\necho {says}\n")
}

/// The package `a` installs what its compiler prints. Its group comes after the group `main`.
fn compiled_by(command: &str) -> Tree {
    Tree::new()
        .with("groups/100.later.group", "LATER_GROUP_DEPENDS=main")
        .package_in("later", "a")
        .set("a", "CC", command)
        .on("a", "install", "$(CC) >$(DESTDIR)/share/a/value")
}

/// Adds a package that installs its file `value` at `path`, as a program.
fn with_supplier(tree: Tree, name: &str, path: &str) -> Tree {
    let install = format!("install -D $(src)/data/value $(DESTDIR)/{path}");
    let tree = tree.package(name).on(name, "install", &install);
    tree.write(&format!("sources/{name}/data/value"), &compiler("1"));
    tree
}

#[test]
fn each_part_of_an_installed_toolchain_is_an_input() {
    let mut tree = compiled_by("env ourcc");
    let parts = [
        ("cc", "bin/ourcc"),
        ("tools", "bin/as"),
        ("libc", "sysroot/lib/libc.a"),
    ];
    for (name, path) in parts {
        tree = with_supplier(tree, name, path);
    }
    let tree = tree.built();

    for (name, _) in parts {
        tree.write(&format!("sources/{name}/data/value"), &compiler("2"));
        tree.run(&["need-rebuild"])
            .assert_says(&format!("a: only if the output of {name} changes"));
        tree.build(&["-p4"])
            .assert_built(&[name, "a"])
            .assert_says(&format!("toolchain package {name} changed"))
            .assert_silent_on("--update");
    }
    assert_eq!(tree.installed("a"), "2");

    tree.build(&["-r", "cc"]).assert_built(&["cc"]);
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn a_compiler_of_the_same_group_is_built_first() {
    let tree = with_supplier(Tree::new(), "cc", "bin/ourcc")
        .package("user")
        .set("user", "CC", "ourcc")
        .on("user", "install", "$(CC) >$(DESTDIR)/share/user/value")
        .built();

    tree.write("sources/cc/data/value", &compiler("2"));
    tree.build(&["-p4"]).assert_built(&["cc", "user"]);
    assert_eq!(tree.installed("user"), "2");
}

#[test]
fn stages_that_write_straight_into_the_prefix_settle() {
    let stage = |name: &str, says: &str| {
        format!(
            r#"pkg_{name}_all() {{
                note {name}:build
                mkdir -p "$PREFIX/bin"
                printf '#!/bin/sh\necho {says}\n' >"$PREFIX/bin/ourcc"
                chmod +x "$PREFIX/bin/ourcc"
            }}"#
        )
    };
    let tree = compiled_by("ourcc")
        .packages(&["early", "libc", "full", "other"])
        .hooks("early", &stage("early", "early"))
        .hooks("full", &stage("full", "one"))
        .hooks("other", "pkg_other_all() { note other:build; }")
        .set_all("libc", &[("CC", "ourcc"), ("DEPENDS", "early")])
        .set("full", "DEPENDS", "libc")
        .built();
    tree.build(&[]).assert_ran(&[]).assert_silent_on("--update");

    tree.change("other", "VERSION", "2");
    tree.build(&[]).assert_built(&["other"]);

    tree.replace("vars/full.vars", "echo one", "echo two");
    tree.build(&[]).assert_built(&["full", "a"]);
    assert_eq!(tree.installed("a"), "two");
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn a_checkouts_c_library_is_known_by_its_name() {
    let tree = Tree::checkout()
        .with("groups/100.later.group", "LATER_GROUP_DEPENDS=main")
        .packages(&["musl_full"])
        .package_in("later", "a")
        .built();

    tree.change("musl_full", "INSTALL_FILES_DESTDIR", "/=include");
    tree.build(&[])
        .assert_ok()
        .assert_says("toolchain package musl_full changed");
}

#[test]
fn the_machines_compiler_waits_for_update() {
    let tree = compiled_by("ourcc");
    tree.write("../bin/ourcc", &compiler("1"));
    let tree = tree.built();

    tree.write("../bin/ourcc", &compiler("2"));
    tree.run(&["need-rebuild"])
        .assert_prints("a: this machine's ourcc changed, for --update\n");

    // Installing again compiles nothing, so the notice stays.
    tree.change("a", "INSTALL_FILES_V2", "t=new");
    let outcome = tree.build(&[]).assert_ran(&["a:install"]);
    assert_eq!(outcome.text().matches("--update").count(), 1);

    tree.build(&["--update"]).assert_built(&["a"]);
    tree.build(&[]).assert_ran(&[]).assert_silent_on("--update");
}

#[test]
fn the_rest_of_an_earlier_group_waits_for_update() {
    let tree = compiled_by("true").packages(&["tool", "unchanged"]).built();

    tree.write("sources/tool/data/value", "1");
    tree.build(&[])
        .assert_built(&["tool"])
        .assert_says("tool in group main changed: `build --update` would rebuild 1 package");
    tree.build(&["--update"]).assert_built(&["a"]);

    tree.write("sources/tool/data/value", "2");
    tree.build(&["--update"]).assert_built(&["tool", "a"]);
    tree.run(&["need-rebuild"]).assert_prints("");
}

#[test]
fn update_rebuilds_the_branches_that_moved() {
    needs!("git");
    let hook = r#"pkg_hooked_build() {
        rtl_fetch_urls_git "$PKG_BASE_DIR" extra=file://@ROOT@/extra && note hooked:build
    }"#;
    let tree = Tree::new()
        .packages(&["a", "hooked"])
        .set_all(
            "a",
            &[("URL", ""), ("URLS_GIT", "a=file://@ROOT@/repo@trunk")],
        )
        .hooks("hooked", hook)
        .with("../extra/word", "one");
    tree.write_sources("a", "../repo");
    tree.commit("repo");
    tree.commit("extra");
    let tree = tree.built();
    tree.build(&["--update"]).assert_ok().assert_ran(&[]);

    tree.write("../repo/data/value", "1");
    tree.commit("repo");
    tree.build(&[]).assert_ran(&[]);
    tree.build(&["--update"])
        .assert_built(&["a"])
        .assert_says("git source a has new commits");
    assert_eq!(tree.installed("a"), "1");

    tree.commit("extra");
    tree.build(&["--update"]).assert_built(&["hooked"]);

    tree.remove("../repo");
    tree.build(&["--update"])
        .assert_status(1)
        .assert_says("a: cannot update");
}

#[test]
fn the_cache_key_covers_the_compiler_behind_a_launcher() {
    let tree = compiled_by("env A=1 ourcc");
    for says in ["1", "2"] {
        tree.write("../bin/ourcc", &compiler(says));
        tree.remove("../out");
        tree.build(&[CACHE]).assert_built(&["a"]);
    }
}

#[test]
fn a_key_is_the_same_whether_this_run_or_an_earlier_one_installed_the_c_library() {
    let tree = with_supplier(compiled_by("ourcc"), "cc", "bin/ourcc");
    let tree = with_supplier(tree, "libc", "sysroot/lib/libc.a")
        .set_all("libc", &[("CC", "ourcc"), ("DEPENDS", "cc")]);
    let script = r#"#!/bin/sh
        libc=${0%/*}/../sysroot/lib/libc.a
        case $1 in
        -print-file-name=libc.a) if [ -f "$libc" ]; then echo "$libc"; else echo libc.a; fi ;;
        "") sh "$libc" ;;
        esac"#;
    tree.write("sources/cc/data/value", script);
    tree.build(&[CACHE]).assert_built(&["cc", "libc", "a"]);

    tree.remove("../out");
    tree.build(&[CACHE, "main"]).assert_built(&[]);
    tree.build(&[CACHE]).assert_built(&[]);
    assert_eq!(tree.installed("a"), "1");

    tree.write("sources/libc/data/value", &compiler("2"));
    tree.remove("../out");
    tree.build(&[CACHE]).assert_built(&["libc", "a"]);
    assert_eq!(tree.installed("a"), "2");
}
