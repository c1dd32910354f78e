//! Which variables and files are inputs of a package, and which changes mean nothing.

use crate::support::Tree;

const CACHE: &str = "--cache=@ROOT@/cache";

/// A package whose hook ends by writing what `command` prints to `share/a/value`.
fn installing_output_of(command: &str) -> Tree {
    let hook =
        format!(r#"pkg_a_install_make_post() {{ ({command}) >"$PKG_DESTDIR/share/a/value"; }}"#);
    Tree::new().package("a").hooks("a", &hook)
}

#[test]
fn a_file_of_the_tree_counts_however_a_hook_names_it() {
    let commands = [
        r#"cat "$MIDIPIX_BUILD_PWD/etc/$PKG_BUILD_TYPE.conf""#,
        r#"cat "${MIDIPIX_BUILD_PWD:?}/etc/${PKG_BUILD_TYPE%x}.conf""#,
        r#"for name in native; do cat "$MIDIPIX_BUILD_PWD/etc/$name.conf"; done"#,
        r#"cd "$MIDIPIX_BUILD_PWD/etc" && cat native.conf"#,
        r#"top=$MIDIPIX_BUILD_PWD; cat "$top/etc/native.conf""#,
        r#"cat "$SETTINGS/native.conf""#,
        r#""$MIDIPIX_BUILD_PWD/etc/show""#,
        r#". "$MIDIPIX_BUILD_PWD/etc/show.sh""#,
    ];
    for command in commands {
        let tree = installing_output_of(command)
            .hooks("a", "SETTINGS=$MIDIPIX_BUILD_PWD/etc")
            .with("etc/native.conf", "one")
            .with("etc/show", "#!/bin/sh\ncat ${0%/*}/native.conf")
            .with("etc/show.sh", r#"cat "$SETTINGS/native.conf""#)
            .with("patches/other.patch", "")
            .built();

        tree.write("patches/other.patch", "unrelated");
        tree.build(&[]).assert_built(&[]);

        tree.write("etc/native.conf", "two");
        assert_eq!(tree.built().installed("a"), "two", "{command}");
    }
}

#[test]
fn a_function_or_variable_counts_though_a_hook_computes_its_name() {
    let cases = [
        ("say_$PKG_BUILD_TYPE", "say_native() { echo WORD; }"),
        ("for n in 1; do say_$n; done", "say_1() { echo WORD; }"),
        (r"eval echo \$TEXT_$PKG_NAME", "TEXT_a=WORD"),
    ];
    for (command, definition) in cases {
        let tree = installing_output_of(command)
            .hooks("a", definition)
            .hooks("a", "unused() { true; }")
            .built();

        tree.replace("vars/a.vars", "true", "false");
        tree.build(&[]).assert_ran(&[]);

        tree.replace("vars/a.vars", "WORD", "new");
        assert_eq!(tree.built().installed("a"), "new", "{command}");
    }
}

#[test]
fn a_file_that_a_spec_names_counts_with_its_execute_bit() {
    let tree = Tree::new()
        .package("a")
        .with("etc/a.run", "text")
        .with(
            &Tree::recipe("a"),
            r#"PKG_A_INSTALL_FILES_V2=":$MIDIPIX_BUILD_PWD/etc/%[_name].run=run""#,
        )
        .built();

    tree.sh("chmod +x etc/a.run").assert_ok();
    tree.build(&[])
        .assert_says("execute bit of etc/a.run is new");
    tree.sh("test -x @PREFIX@/run").assert_ok();
}

#[test]
fn what_lies_behind_a_link_to_a_folder_counts() {
    let tree = Tree::new().package("a").with("common/header", "one").on(
        "a",
        "install",
        "cp $(src)/include/header $(DESTDIR)/share/a/value",
    );
    tree.sh("ln -s $PWD/common sources/a/include; ln -s . common/loop; ln -s / sources/a/top")
        .assert_ok();
    let tree = tree.built();

    tree.write("common/header", "two");
    assert_eq!(tree.built().installed("a"), "two");
}

#[test]
fn the_trees_config_sub_counts() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/config.sub", "own")
        .with("etc/config.sub", "one")
        .built();

    tree.write("etc/config.sub", "two");
    assert_eq!(tree.built().read("@PREFIX@/share/a/config.sub"), "two");
}

#[test]
fn a_shell_variable_counts_beside_the_package_variable_of_its_name() {
    let tree = installing_output_of("echo $VERSION")
        .hooks("a", "VERSION=one")
        .built();

    tree.replace("vars/a.vars", "=one", "=two");
    assert_eq!(tree.built().installed("a"), "two");
}

#[test]
fn a_patch_that_does_not_exist_fails_the_next_build() {
    let tree = Tree::new().package("a").built();
    tree.change("a", "PATCHES_EXTRA", "patches/misspelt.patch");
    tree.build(&[])
        .assert_status(1)
        .assert_says("does not exist");
}

#[test]
fn kept_variables_count_but_for_those_that_give_access() {
    let tree = Tree::new()
        .package("a")
        .on("a", "install", "echo $(WORD) >$(DESTDIR)/share/a/value")
        .env("BUILD_ENV_KEEP", "WO* SSH_AUTH_SOCK http_proxy")
        .env("WORD", "secret");
    tree.build(&[CACHE]).assert_ok();
    tree.sh("! grep -r secret @PREFIX@/.crossmill/inputs")
        .assert_ok();

    let tree = tree.env("SSH_AUTH_SOCK", "none").env("http_proxy", "");
    tree.build(&[CACHE]).assert_ran(&[]);

    let tree = tree.env("WORD", "two");
    tree.build(&[CACHE])
        .assert_says("environment variable WORD changed");
    assert_eq!(tree.installed("a"), "two");
}

#[test]
fn a_disabled_dependency_counts_while_it_is_installed() {
    let tree = Tree::chain().built();
    tree.change("mid", "DISABLED", "1");
    tree.build(&[CACHE]).assert_built(&["app"]);

    tree.remove("../out");
    tree.build(&[CACHE]).assert_built(&["app", "base", "other"]);
}

#[test]
fn the_log_the_clock_and_white_space_do_not_count() {
    let tree = installing_output_of("echo $SOURCE_DATE_EPOCH $PKG_CONFIGURE_ARGS")
        .set("a", "CONFIGURE_ARGS", "--x\n\t--y")
        .set("a", "CFLAGS_BUILD", "-DA='x y'")
        .with(
            &Tree::recipe("a"),
            "PKG_A_MAKEFLAGS_BUILD=\"TOP=$MIDIPIX_BUILD_PWD X=1\"",
        )
        .env("SOURCE_DATE_EPOCH", "1")
        .built();

    let tree = tree
        .env("SOURCE_DATE_EPOCH", "2")
        .set("a", "CONFIGURE_ARGS", "\n  --x --y\n")
        .set("a", "MAKEFLAGS_VERBOSITY", "V=2");
    tree.sh("cp -R . ../moved").assert_ok();
    tree.build(&["--tree", "../moved"])
        .assert_ok()
        .assert_ran(&[]);

    tree.change("a", "CFLAGS_BUILD", "-DA='x  y'");
    tree.run(&["need-rebuild"])
        .assert_says("CFLAGS_BUILD changed");
}

/// Carbs recipes: `app` needs `tool` only to be built.
fn app_and_build_tool() -> Tree {
    let mut tree = Tree::bare().with("core/app/depends", "tool make");
    for name in ["app", "tool"] {
        let script =
            format!("#!/bin/sh -e\necho {name}:build >>@ROOT@/journal\ntouch \"$1/{name}\"");
        tree = tree
            .with(&format!("core/{name}/version"), "1 1")
            .with(&format!("core/{name}/build"), &script);
    }
    tree.run(&["install", "app"]).assert_ok();
    tree
}

#[test]
fn a_scripts_comments_and_line_endings_do_not_count() {
    let tree = app_and_build_tool();
    tree.append("core/app/build", "\n  # a remark");
    tree.run(&["install", "app"]).assert_ran(&[]);

    tree.sh(r"sed -i 's/$/\r/' core/app/build").assert_ok();
    tree.run(&["install", "app"]).assert_ran(&[]);

    tree.append("core/app/build", "true");
    tree.run(&["install", "app"]).assert_built(&["app"]);
}

#[test]
fn removing_build_dependencies_leaves_nothing_stale() {
    let tree = app_and_build_tool();
    tree.run(&["remove", "--build-only", "--yes"])
        .assert_says("tool");
    tree.run(&["need-rebuild"]).assert_prints("");
}

#[test]
fn descriptive_fields_reach_the_record_without_a_build() {
    let tree = app_and_build_tool();
    tree.write("core/app/meta", "license: ISC");
    tree.write("core/app/depends", "tool");

    tree.run(&["install", "app"]).assert_ok().assert_ran(&[]);
    tree.run(&["sbom"]).assert_says("ISC");
    tree.run(&["remove", "--build-only", "-n"])
        .assert_prints("");
}

#[test]
fn a_reason_names_the_root_change_alone() {
    let tree = Tree::new().package("a");
    let archive = tree.tar("a", "a/");
    let tree = tree.archived("a", "a-1.0.tar", &archive).built();

    let tree = tree
        .archived("a", "a-2.0.tar", &archive)
        .set("a", "VERSION", "2.0");
    tree.run(&["need-rebuild"])
        .assert_prints("a: variable VERSION changed from `1.0` to `2.0`\n");
}
