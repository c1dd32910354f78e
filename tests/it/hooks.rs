//! Hooks: their order, their one shell, and the ways in which they misbehave.

use crate::support::{Tree, is_alive, lacks_namespaces};

fn with_hooks(code: &str) -> Tree {
    Tree::new().package("a").hooks("a", code)
}

#[test]
fn hooks_surround_and_replace_steps() {
    let tree = with_hooks(
        r#"pkg_a_build_pre() { note "$1 $2 [$3] ${PWD##*/}"; }
        pkg_a_build() { note instead; pkg_build "$@"; }
        pkg_a_build_post() { note post; }"#,
    );

    tree.build(&[]).assert_ran(&[
        "a:configure",
        "main a [] obj",
        "instead",
        "a:build",
        "post",
        "a:install",
    ]);

    tree.build(&["-r", "a:build"]).assert_ran(&[
        "main a [build] obj",
        "instead",
        "a:build",
        "post",
    ]);
}

#[test]
fn what_a_hook_changes_reaches_built_in_steps_and_a_resumed_build() {
    let tree = with_hooks(
        "pkg_a_configure_post() {
            export COLOUR=red
            PKG_MAKEFLAGS_BUILD=SIZE=large
            mkdir sub
            cp Makefile sub
            cd sub
        }",
    )
    .on(
        "a",
        "all",
        "echo $$COLOUR $(SIZE) $(notdir $(CURDIR)) >>@ROOT@/journal",
    );

    tree.build(&[])
        .assert_ran(&["a:configure", "a:build", "red large sub", "a:install"]);

    tree.break_at("a", "build");
    tree.build(&["-r", "a"]).assert_status(1);

    tree.mend("a", "build");
    tree.build(&[])
        .assert_ran(&["a:build", "red large sub", "a:install"]);
}

#[test]
fn an_all_hook_keeps_its_own_state_and_calls_built_in_steps() {
    let tree = with_hooks(
        r#"pkg_a_all() {
            ex_pkg_state_test a made "$3" || {
                note making
                rtl_install_v2 -p word=hi "$PKG_DESTDIR" '/=share t=share/%[word]'
                ex_pkg_state_set a made
            }
            [ ! -e @ROOT@/break-a-build ] && pkg_install
        }"#,
    );
    tree.break_at("a", "build");

    let outcome = tree
        .build(&[])
        .assert_status(1)
        .assert_says("`pkg_a_all` failed (exit 1)");
    assert_eq!(outcome.journal, ["making"]);

    tree.mend("a", "build");
    tree.build(&[]).assert_ran(&[]);
    tree.run(&["owner", "share/hi"])
        .assert_prints("share/hi: a\n");

    tree.build(&["-r", "a"]).assert_ran(&["making"]);
}

#[test]
fn a_hook_made_by_eval_is_found() {
    with_hooks(r#"for step in build; do eval "pkg_a_${step}() { note generated; }"; done"#)
        .build(&[])
        .assert_ran(&["a:configure", "generated", "a:install"]);
}

#[test]
fn a_hook_that_exits_fails_its_step() {
    for (code, cause) in [
        ("exit 0", "must `return`"),
        ("exit 3", "(exit 3)"),
        ("return 4", "(exit 4)"),
        ("set -e; false; true", "(exit 1)"),
        ("echo $UNSET", "UNSET"),
    ] {
        let tree = with_hooks(&format!("pkg_a_build_pre() {{ {code}; }}"));
        tree.build(&[])
            .assert_status(1)
            .assert_says("step `build` failed")
            .assert_says(cause);
        assert!(!tree.is_marked("a", "build"));
    }
}

#[test]
fn no_abuse_of_the_shell_breaks_the_channel() {
    let tree = with_hooks(
        "pkg_a_configure_pre() {
            cat
            read -r line
            exec 3>&- 4</dev/null 5>&1 6>&1 7>&1 8>&1 9>&- >/dev/null 2>&1 <&-
            set -eC +f
            IFS=:
            umask 077
            PATH=$PATH:
        }
        pkg_a_build() { false; (pkg_build); note after; }",
    );

    tree.build(&["-p2"])
        .assert_ran(&["a:configure", "a:build", "after", "a:install"]);
}

#[test]
fn a_daemon_neither_blocks_the_build_nor_outlives_it() {
    let tree = with_hooks(
        "pkg_a_build_pre() {
            setsid sh -c 'echo $$ >@ROOT@/pid; exec sleep 600' &
            until [ -s @ROOT@/pid ]; do sleep 0.01; done
        }",
    );

    tree.build(&[]).assert_ok();
    assert!(!is_alive(&tree.read("../pid")));
}

#[test]
fn only_allowed_variables_come_in() {
    let tree = with_hooks(
        r#"pkg_a_build() { note "${SECRET-none} ${CFLAGS-none} $LANG$LC_ALL $(umask)"; }"#,
    )
    .env("SECRET", "s")
    .env("CFLAGS", "-x")
    .env("LC_ALL", "de");

    tree.build(&[])
        .assert_ran(&["a:configure", "none none C.UTF-8 0022", "a:install"]);
    tree.build(&["-r", "a:build", "BUILD_ENV_KEEP=SEC*"])
        .assert_ran(&["s none C.UTF-8 0022"]);
}

#[test]
fn xtrace_and_the_build_tag_show_what_hooks_do() {
    with_hooks("pkg_a_build_pre() { : visible; }")
        .build(&["-x", "-V", "build"])
        .assert_ok()
        .assert_says("+ : visible")
        .assert_silent_on("__cm_send");
}

#[test]
fn the_shipped_helpers_work() {
    let tree = with_hooks(
        r#"pkg_a_build() {
            list=x
            rtl_lconcat '$list' y
            rtl_lmatch '$list' y && ! rtl_lmatch "$list" z &&
            rtl_fileop mkdir p/q && [ -d p/q ] &&
            note "$list"
        }"#,
    );

    tree.build(&[])
        .assert_ran(&["a:configure", "x y", "a:install"]);
}

#[test]
fn a_package_may_be_called_tree() {
    Tree::new()
        .package("tree")
        .hooks("tree", "pkg_tree_build() { note hooked; }")
        .build(&[])
        .assert_ran(&["tree:configure", "hooked", "tree:install"]);
}

#[test]
fn a_hook_reaches_other_recipes_in_every_way() {
    let recipe = "PKG_B_WORD=far; FAR=far; POINTER=PKG_B_JOBS; PKG_B_JOBS=3; HELPER=helper
        helper() { note $PKG_B_WORD; }";
    let ways = [
        ("note $PKG_B_WORD$FAR", "farfar"),
        ("x=B; eval \"note \\$PKG_${x}_WORD\"", "far"),
        ("x=B; rtl_lmatch \"\\$PKG_${x}_WORD\" far && note y", "y"),
        ("note $(($POINTER + 1))", "4"),
        ("helper", "far"),
        ("$HELPER", "far"),
        (". @ROOT@/more.sh", "far"),
        ("rtl_fileop source @ROOT@/more.sh", "far"),
    ];
    for (code, noted) in ways {
        let tree = with_hooks(&format!("pkg_a_build() {{ {code}; }}"))
            .with("../more.sh", "note $PKG_B_WORD")
            .with("groups/001.other.group", recipe);
        tree.build(&[])
            .assert_ran(&["a:configure", noted, "a:install"]);
    }
}

#[test]
fn a_hook_that_names_no_function_of_the_tree_does_not_source_it_again() {
    with_hooks("pkg_a_build() { note $WORD; }")
        .with("groups/001.b.group", "WORD=a; echo load >>@ROOT@/journal")
        .build(&[])
        .assert_ran(&["load", "a:configure", "a", "a:install"]);
}

#[test]
fn an_isolated_hook_has_the_prefix_below_the_users_home() {
    if lacks_namespaces() {
        return;
    }
    for start in [":", "eval :"] {
        let hook =
            format!("pkg_a_build() {{ {start}; [ $PREFIX = @ROOT@/midipix/host/release ]; }}");
        let tree = with_hooks(&hook).without_journal().isolated();
        tree.sh("unset PREFIX_ROOT; crossmill build --isolate")
            .assert_ok();
    }
}
