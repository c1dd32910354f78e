//! Trees laid out as midipix_build's are, and prefixes that its scripts built. The trees here are
//! our own.

use crate::support::Tree;

/// A tree counts as a checkout if it has a helper library and names its own variables.
fn checkout() -> Tree {
    let defaults = "
        DEFAULT_BUILD_VARS='AR BASE_DIR BUILD_DIR BUILD_TYPE CC CONFIGURE DEPENDS DESTDIR FNAME \
            INSTALL_FILES_V2 MAKE OWN_WORD PREFIX SUBDIR URL VERSION'
        DEFAULT_BUILD_TYPE=host
        DEFAULT_MAKE=make
        DEFAULT_CC=cc
        DEFAULT_OWN_WORD=layered";
    Tree::new()
        .with("midipix.env", defaults)
        .with("subr.rtl/words.subr", "rtl_shout() { echo \"$1!\"; }")
}

#[test]
fn a_checkouts_library_and_variables_reach_its_hooks() {
    let tree = checkout().package("a").hooks(
        "a",
        r#"pkg_a_build() { note "$(rtl_shout "$PKG_OWN_WORD")"; echo step main a build >&3; }"#,
    );

    tree.build(&[
        "--theme",
        "dark",
        "--debug-minipx",
        "-V",
        "+pkg_*,build_vars",
    ])
    .assert_ran(&["a:configure", "layered!", "a:install"])
    .assert_says("--theme");
}

#[test]
fn an_all_hook_of_2021_gets_only_the_restart() {
    let tree = checkout()
        .with("subr/x", "")
        .package("a")
        .hooks("a", r#"pkg_a_all() { note "$# $1"; }"#);
    tree.build(&["-r", "a"]).assert_ran(&["1 ALL"]);
}

#[test]
fn a_spec_without_an_operation_is_passed_over_with_a_warning() {
    checkout()
        .package("a")
        .set("a", "INSTALL_FILES_V2", "../obj/x=bin/x")
        .build(&[])
        .assert_ok()
        .assert_says("names no operation");
}

#[test]
fn the_trees_own_dist_recipe_runs_only_when_asked() {
    let tree = checkout()
        .package("a")
        .with(
            "groups/900.dist.group",
            "DIST_FORCE=1 DIST_PACKAGES=dist_zipdist",
        )
        .with(
            "vars.dist/dist_zipdist.vars",
            r#"pkg_dist_zipdist_all() { echo "$ARG_DIST" >>@ROOT@/journal; }"#,
        )
        .built();

    tree.build(&[]).assert_ran(&[]);
    tree.build(&["-D", "zipdist"])
        .assert_ran(&["minipix,zipdist"]);
    tree.sh("ls @PREFIX@/*.zip").assert_status(2);
}

#[test]
fn a_half_built_prefix_without_records_is_adopted_and_finished() {
    let tree = Tree::chain();
    tree.break_at("mid", "build");
    tree.build(&[]).assert_status(1);

    tree.mend("mid", "build");
    tree.remove("@PREFIX@/.crossmill");
    tree.write("@PREFIX@/BUILD_IN_PROGRESS", "");
    tree.build(&["-r", "*app"]).assert_ran(&[
        "mid:build",
        "mid:install",
        "app:configure",
        "app:build",
        "app:install",
    ]);

    tree.run(&["owner", "share/base/value"]).assert_ok();
    tree.build(&[]).assert_built(&["other"]);

    tree.write("sources/base/data/value", "1");
    tree.build(&[]).assert_built(&["base", "mid", "app"]);
}

#[test]
fn its_dump_and_its_log_are_read() {
    let tree = Tree::new().package("a").built();
    tree.write(
        "@PREFIX@/tmp/a.dump",
        "PKG_CC='dumped'\nexport COLOUR='red'\n",
    );

    tree.sh("echo 'echo $PKG_CC $COLOUR' | crossmill -s a")
        .assert_prints("dumped red\n");

    tree.write(
        "../old.log",
        "==> 2021/08/01 10:00:00 [1/1] Starting `a' build...\n\
         ==> 2021/08/01 10:02:05 [1/1] Finished `a' build.\n",
    );
    tree.run(&["-p", "../old.log"]).assert_says("2m05s  a");
}

#[test]
fn questions_about_such_a_prefix_need_no_build_first() {
    let tree = Tree::chain().built();
    for question in [["-f", "base"], ["owner", "share/base/value"]] {
        tree.remove("@PREFIX@/.crossmill");
        tree.run(&question)
            .assert_ok()
            .assert_says("share/base/value");
    }

    tree.build(&[]).assert_ran(&[]);
}
