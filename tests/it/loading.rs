//! Reading a tree: layers of variables, groups, files as editors save them, and bad input.

use crate::support::{Tree, needs};

fn value(tree: &Tree, package: &str, variable: &str, extra: &[&str]) -> (String, String) {
    let info = tree
        .run(&[&["info", "--json", package], extra].concat())
        .assert_ok()
        .json();
    let text = |key: &str| {
        info[0][key][variable]
            .as_str()
            .unwrap_or_default()
            .to_owned()
    };
    (text("vars"), text("layers"))
}

#[test]
fn each_layer_outranks_the_one_before() {
    let tree = Tree::new()
        .package("a")
        .package("parent")
        .set("a", "INHERIT_FROM", "parent");
    for layer in [
        "DEFAULT",
        "DEFAULT_NATIVE",
        "DEFAULT_MAIN",
        "MAIN",
        "PKG_PARENT",
        "PKG_PARENT_RELEASE",
        "PKG_A",
        "PKG_A_RELEASE",
    ] {
        tree.append(
            "groups/000.main.group",
            &format!("{layer}_PYTHON=from-{layer}"),
        );
        assert_eq!(
            value(&tree, "a", "PYTHON", &[]),
            (format!("from-{layer}"), layer.into())
        );
    }
    assert_eq!(
        value(&tree, "a", "PYTHON", &["-b", "debug"]).0,
        "from-PKG_A"
    );
    assert_eq!(
        value(&tree, "a", "PYTHON", &["PKG_A_RELEASE_PYTHON=typed"]),
        ("typed".into(), "PKG_A_RELEASE (command line)".into())
    );
}

#[test]
fn the_command_line_outranks_the_environment_and_that_the_users_file() {
    let tree = Tree::new()
        .package("a")
        .with("../midipix_build.vars", "DEFAULT_CC=file");
    assert_eq!(value(&tree, "a", "CC", &[]).0, "file");
    let tree = tree.env("DEFAULT_CC", "environment");
    assert_eq!(value(&tree, "a", "CC", &[]).0, "environment");
    assert_eq!(value(&tree, "a", "CC", &["DEFAULT_CC=typed"]).0, "typed");
}

#[test]
fn an_override_reaches_the_values_made_from_it() {
    let tree = Tree::new().package("a").with(
        &Tree::recipe("a"),
        "PKG_A_URL=http://127.0.0.1:9/a-$PKG_A_VERSION.tar.gz",
    );
    assert_eq!(
        value(&tree, "a", "SUBDIR", &["PKG_A_VERSION=2.0"]),
        ("a-2.0".into(), "derived".into())
    );
}

#[test]
fn a_vars_file_sets_variables() {
    let tree = Tree::new()
        .package("a")
        .with("vars/a.vars", "PKG_A_CC=special");
    assert_eq!(
        value(&tree, "a", "CC", &[]),
        ("special".into(), "PKG_A (vars file)".into())
    );
}

#[test]
fn groups_pull_in_their_dependencies_unless_fenced() {
    let tree = Tree::new()
        .with("groups/010.late.group", "LATE_GROUP_DEPENDS=main")
        .with("groups/020.extra.group", "GROUP_AUTO=0");
    let tree = tree
        .package_in("late", "b")
        .package("z")
        .package_in("extra", "c");
    tree.build(&["-n", "=late"])
        .assert_prints("b  not built yet\n");
    tree.build(&["late"]).assert_built(&["z", "b"]);
    tree.build(&[]).assert_built(&[]);
    tree.build(&["extra"]).assert_built(&["c"]);
}

#[test]
fn a_group_can_copy_anothers_variables() {
    let tree = Tree::new()
        .with("groups/000.main.group", "MAIN_CC=copied")
        .with(
            "groups/010.new_2.group",
            "ex_pkg_copy_group_vars main new_2",
        );
    assert_eq!(
        value(&tree.package_in("new_2", "a"), "a", "CC", &[]).0,
        "copied"
    );
}

#[test]
fn a_disabled_dependency_counts_as_met() {
    Tree::chain()
        .set("mid", "DISABLED", "1")
        .build(&["-r", "*app"])
        .assert_built(&["app"]);
}

#[test]
fn files_are_read_as_editors_save_them() {
    let text = "# caf\u{e9}\nMAIN_PYTHON=\"one\ntwo\"\nMAIN_LD=last";
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(bytes)
            .collect::<Vec<u8>>()
    };
    let latin1 = text.chars().map(|c| c as u8).collect();
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        latin1,
    ] {
        for file in [
            "groups/000.main.group",
            "vars/a.vars",
            "../midipix_build.vars",
        ] {
            let tree = Tree::new().package("a");
            tree.write_bytes(file, &bytes);
            assert_eq!(
                [
                    value(&tree, "a", "PYTHON", &[]).0,
                    value(&tree, "a", "LD", &[]).0
                ],
                ["one\ntwo", "last"],
                "{file}"
            );
        }
    }
}

#[test]
fn typos_get_suggestions() {
    let tree = Tree::chain();
    for (arguments, hint) in [
        (&["-r", "mdi"][..], "`mid`"),
        (&["mian"], "`main`"),
        (&["-r", "app:biuld"], "`build`"),
        (&["--strikt"], "--strict"),
        (&["-b", "relase"], "`release`"),
        (&["-V", "xtrce"], "`xtrace`"),
    ] {
        tree.build(arguments).assert_status(2).assert_says(hint);
    }
    tree.build(&["-n", "PKG_APP_DEPNDS=x"])
        .assert_says("nothing reads PKG_APP_DEPNDS; did you mean PKG_APP_DEPENDS?");
    tree.set("app", "DEPENDS", "mdi")
        .build(&[])
        .assert_status(2)
        .assert_says("app.package: app: depends on unknown package `mdi`; did you mean `mid`?");
}

#[test]
fn a_cycle_is_printed_whole() {
    Tree::chain()
        .set("base", "DEPENDS", "app")
        .build(&[])
        .assert_status(2)
        .assert_says("dependency cycle: app -> mid -> base -> app");
}

#[test]
fn a_broken_file_is_named() {
    for (text, cause) in [
        ("A='open", "Unterminated"),
        ("A = 1", "not found"),
        ("A=$NEVER_SET", "NEVER_SET"),
        ("exit 0", "ends the shell"),
        ("exec >/dev/null", "redirects"),
    ] {
        Tree::new()
            .with("groups/000.main.group", text)
            .build(&[])
            .assert_status(2)
            .assert_says("000.main.group")
            .assert_says(cause);
    }
}

#[test]
fn a_broken_package_file_never_swallows_the_next() {
    let tree = Tree::chain()
        .with(&Tree::recipe("base"), "A='open")
        .with(&Tree::recipe("mid"), "# it's closed here");
    tree.build(&[])
        .assert_status(2)
        .assert_says("base.package: line 5: Syntax error");
}

#[test]
fn a_package_file_is_named_whether_or_not_it_only_declares() {
    let tree = |text: &str| {
        let plain = |name: &str| format!(": ${{PKG_{name}_VERSION:=1}};\n");
        let tree = Tree::new()
            .package("a")
            .with("groups/000.main.d/x.package", &plain("X"));
        tree.with("groups/000.main.d/y.package", text)
            .with("groups/000.main.d/z.package", &plain("Z"))
    };
    tree(": ${A:=$NEVER_SET};")
        .build(&[])
        .assert_status(2)
        .assert_says("y.package: NEVER_SET");
    tree(": ${A:=1}; echo hello")
        .build(&["-n"])
        .assert_ok()
        .assert_says("y.package: hello");
    tree(": ${A:=$(sleep 9)};")
        .build(&["BUILD_LOAD_SECONDS=1"])
        .assert_status(2)
        .assert_says("y.package: loading took");
    let swallowing = tree(": ${A:='open};").with("groups/000.main.d/z.package", "# it's closed}");
    swallowing
        .build(&[])
        .assert_status(2)
        .assert_says("y.package: line 2: Syntax error");
    let slow = tree(": ${A:=$NEVER_SET};").with("groups/000.main.d/w.package", "sleep 1");
    slow.build(&[])
        .assert_status(2)
        .assert_says("y.package: NEVER_SET");
}

#[test]
fn a_broken_vars_file_spoils_only_its_package() {
    let outcome = Tree::chain()
        .with("vars/other.vars", "A=$NEVER_SET")
        .build(&["-R"])
        .assert_status(1)
        .assert_says("vars/other.vars");
    assert_eq!(outcome.built(), ["base", "mid", "app"]);
}

#[test]
fn a_tree_that_never_finishes_loading_is_refused() {
    Tree::new()
        .with("groups/000.main.group", "while :; do :; done")
        .build(&["BUILD_LOAD_SECONDS=1"])
        .assert_status(2)
        .assert_says("more than 1 s");
}

#[test]
fn the_tree_is_found_from_below_and_may_have_a_space_in_its_path() {
    let tree = Tree::new()
        .package("a")
        .hooks("a", "pkg_a_build_pre() { note hook; }")
        .with(
            "patches/a-1.0.local.patch",
            &crate::support::one_line_patch("0", "1"),
        );
    tree.sh("cp -R . '../my tree'; cd '../my tree/sources/a'; crossmill build")
        .assert_ran(&["a:configure", "hook", "a:build", "a:install"]);
    assert_eq!(tree.installed("a"), "1");
    tree.build(&["PREFIX_ROOT=@ROOT@/my prefix"])
        .assert_status(2)
        .assert_says("a space");
}

#[test]
fn as_needed_waits_for_a_new_commit() {
    needs!("git");
    let tree = Tree::new().package("a");
    tree.commit("tree");
    tree.build(&["--as-needed", "-r", "a"]).assert_built(&["a"]);
    tree.build(&["--as-needed", "-r", "a"]).assert_built(&[]);
    tree.commit("tree");
    tree.build(&["--as-needed", "-r", "a"]).assert_built(&["a"]);
}

#[test]
fn a_pipe_in_a_files_place_is_refused() {
    Tree::new()
        .sh("mkfifo groups/010.x.group; crossmill build")
        .assert_status(2)
        .assert_says("not a regular file");
}

#[test]
fn each_vars_file_is_sourced_as_if_it_were_the_only_one() {
    let tree = ["a", "b", "c", "d", "e"]
        .iter()
        .fold(Tree::new(), |tree, name| tree.package(name));
    let tree = tree
        .with("vars/a.vars", "WORD=a PKG_A_LICENSE=$WORD")
        .with("vars/b.vars", ": ${PKG_B_LICENSE:=${WORD-none}}");
    let tree = tree
        .with("vars/c.vars", "PKG_C_LICENSE=c")
        .with("vars/e.vars", "PKG_E_LICENSE=e");
    let tree = tree.with("vars/unused.vars", "X=$(touch @ROOT@/sourced)");
    for (of_d, status) in [("PKG_D_LICENSE=d", 0), ("PKG_D_LICENSE=$UNSET", 1)] {
        tree.write("vars/d.vars", of_d);
        let listed: serde_json::Value =
            serde_json::from_str(&tree.run(&["info", "--json", "a,b,c,e"]).stdout).unwrap();
        let licenses: Vec<_> = (0..4)
            .map(|index| listed[index]["vars"]["LICENSE"].as_str())
            .collect();
        assert_eq!(licenses, ["a", "none", "c", "e"].map(Some));
        tree.build(&["-r", "d"]).assert_status(status);
    }
    assert!(!tree.has("../sourced"));
}
