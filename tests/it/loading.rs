//! Reading a tree: layers of variables, groups, files as editors save them, and bad input.

use crate::support::{Tree, needs, one_line_patch};

/// What `info` says of a variable.
struct Resolved {
    value: String,
    layer: String,
}

/// A variable of the package `a`, with these arguments on the command line.
fn resolve(tree: &Tree, variable: &str, arguments: &[&str]) -> Resolved {
    let command = [&["info", "--json", "a"], arguments].concat();
    let info = tree.run(&command).assert_ok().json();
    let text = |key: &str| info[0][key][variable].as_str().unwrap().to_owned();
    Resolved {
        value: text("vars"),
        layer: text("layers"),
    }
}

impl Resolved {
    #[track_caller]
    fn assert_is(&self, value: &str, layer: &str) {
        assert_eq!(self.value, value);
        assert_eq!(self.layer, layer);
    }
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
        resolve(&tree, "PYTHON", &[]).assert_is(&format!("from-{layer}"), layer);
    }

    assert_eq!(
        resolve(&tree, "PYTHON", &["-b", "debug"]).value,
        "from-PKG_A"
    );
    resolve(&tree, "PYTHON", &["PKG_A_RELEASE_PYTHON=typed"])
        .assert_is("typed", "PKG_A_RELEASE (command line)");
}

#[test]
fn the_command_line_outranks_the_environment_and_that_the_users_file() {
    let tree = Tree::new()
        .package("a")
        .with("../midipix_build.vars", "DEFAULT_CC=file");

    assert_eq!(resolve(&tree, "CC", &[]).value, "file");
    let tree = tree.env("DEFAULT_CC", "environment");
    assert_eq!(resolve(&tree, "CC", &[]).value, "environment");
    assert_eq!(resolve(&tree, "CC", &["DEFAULT_CC=typed"]).value, "typed");
}

#[test]
fn an_override_reaches_the_values_made_from_it() {
    let tree = Tree::new().package("a").with(
        &Tree::recipe("a"),
        "PKG_A_URL=http://127.0.0.1:9/a-$PKG_A_VERSION.tar.gz",
    );
    resolve(&tree, "SUBDIR", &["PKG_A_VERSION=2.0"]).assert_is("a-2.0", "derived");
}

#[test]
fn a_vars_file_sets_variables() {
    let tree = Tree::new()
        .package("a")
        .with("vars/a.vars", "PKG_A_CC=special");
    resolve(&tree, "CC", &[]).assert_is("special", "PKG_A (vars file)");
}

#[test]
fn groups_pull_in_their_dependencies_unless_fenced() {
    let tree = Tree::new()
        .with("groups/010.late.group", "LATE_GROUP_DEPENDS=main")
        .with("groups/020.extra.group", "GROUP_AUTO=0")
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
        )
        .package_in("new_2", "a");

    assert_eq!(resolve(&tree, "CC", &[]).value, "copied");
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
    let with_bom = format!("\u{feff}{text}");
    let utf16 = with_bom.encode_utf16();
    let encodings = [
        with_bom.replace('\n', "\r\n").into_bytes(),
        utf16.clone().flat_map(u16::to_le_bytes).collect(),
        utf16.flat_map(u16::to_be_bytes).collect(),
        text.chars().map(|latin1| latin1 as u8).collect(),
    ];

    for bytes in encodings {
        for file in [
            "groups/000.main.group",
            "vars/a.vars",
            "../midipix_build.vars",
        ] {
            let tree = Tree::new().package("a");
            tree.write_bytes(file, &bytes);
            assert_eq!(resolve(&tree, "PYTHON", &[]).value, "one\ntwo", "{file}");
            assert_eq!(resolve(&tree, "LD", &[]).value, "last", "{file}");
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
    tree.set("app", "DEPENDS", "mdi bsae")
        .build(&[])
        .assert_status(2)
        .assert_says("depends on unknown package `bsae`; did you mean `base`?")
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
        ("A='open", "line "),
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
        .assert_says("base.package: line ");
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
        .assert_says("y.package: line ");

    let slow = tree(": ${A:=$NEVER_SET};").with("groups/000.main.d/w.package", "sleep 1");
    slow.build(&[])
        .assert_status(2)
        .assert_says("y.package: NEVER_SET");
}

#[test]
fn a_broken_vars_file_fails_only_its_package() {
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
        .with("patches/a-1.0.local.patch", &one_line_patch("0", "1"));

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

    tree.build(&["--as-needed"]).assert_built(&["a"]);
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
    let tree = Tree::new()
        .packages(&["a", "b", "c", "d", "e"])
        .with("vars/a.vars", "WORD=a PKG_A_LICENSE=$WORD")
        .with("vars/b.vars", ": ${PKG_B_LICENSE:=${WORD-none}}")
        .with("vars/c.vars", "PKG_C_LICENSE=c")
        .with("vars/e.vars", "PKG_E_LICENSE=e")
        .with("vars/unused.vars", "X=$(touch @ROOT@/sourced)");

    for (vars_of_d, status) in [("PKG_D_LICENSE=d", 0), ("PKG_D_LICENSE=$UNSET", 1)] {
        tree.write("vars/d.vars", vars_of_d);
        let info = tree.run(&["info", "--json", "a,b,c,e"]).json();
        for (index, license) in ["a", "none", "c", "e"].into_iter().enumerate() {
            assert_eq!(info[index]["vars"]["LICENSE"], license);
        }
        tree.build(&["-r", "d"]).assert_status(status);
    }

    tree.assert_lacks("../sourced");
}
