//! What is rebuilt after a change, and what is not.

use crate::support::{Tree, one_line_patch};

#[test]
fn each_change_restarts_at_the_first_step_that_it_affects() {
    let tree = Tree::new().package("a").built();
    let all = ["a:configure", "a:build", "a:install"];
    let cases = [
        ("CONFIGURE_ARGS_EXTRA", "--x", &all[..]),
        (
            "MAKEFLAGS_BUILD",
            "X=1",
            &["a:clean", "a:build", "a:install"],
        ),
        ("INSTALL_FILES_V2", "t=new", &["a:install"]),
        ("DESCRIPTION", "words", &[]),
    ];

    for (variable, value, ran) in cases {
        tree.change("a", variable, value);
        let reason = if ran.is_empty() {
            String::new()
        } else {
            format!("a: variable {variable} is new\n")
        };
        assert_eq!(tree.run(&["need-rebuild"]).stdout, reason);
        tree.build(&[]).assert_ran(ran);
    }

    tree.change("a", "MAKEFLAGS_BUILD", "X=2");
    tree.build(&["-n"]).assert_prints(
        "a  variable MAKEFLAGS_BUILD changed from `X=1` to `X=2` [from build_clean]\n",
    );
}

#[test]
fn sources_patches_hooks_and_files_count_by_content() {
    let tree = Tree::new()
        .package("a")
        .with("files/a/extra", "1")
        .set("a", "INSTALL_FILES_V2", ":%[_files]/extra=extra")
        .hooks(
            "a",
            "helper() { :; }\npkg_a_install_make_post() { helper; }",
        )
        .built();
    let changes = [
        (
            "sources/a/data/more",
            "x".into(),
            "source sources/a changed",
            3,
        ),
        (
            "patches/a-1.0.local.patch",
            one_line_patch("0", "1"),
            "patch patches/a-1.0.local.patch is new",
            2,
        ),
        (
            "vars/a.vars",
            "helper() { true; }".into(),
            "hook pkg_a_install_make_post changed",
            1,
        ),
        ("files/a/extra", "2".into(), "file files/a changed", 1),
    ];

    for (file, text, reason, steps) in changes {
        tree.append(file, &text);
        let outcome = tree.build(&[]).assert_ok().assert_says(reason);
        assert_eq!(outcome.journal.len(), steps, "{file}");
    }

    tree.remove("patches");
    tree.build(&[]).assert_says("is gone");
    assert_eq!(tree.installed("a"), "0");
}

#[test]
fn comments_times_job_counts_and_the_trees_place_do_not_count() {
    let tree = Tree::chain()
        .hooks(
            "mid",
            "pkg_mid_build_pre() { make -j$DEFAULT_BUILD_CPUS --version; }",
        )
        .built();
    tree.append("groups/000.main.group", "# a remark");
    tree.append("vars/mid.vars", "# a remark");

    tree.sh("find . -exec touch {} +; cp -R . ../moved")
        .assert_ok();
    tree.build(&["-p7", "--tree", "../moved"]).assert_ran(&[]);
}

#[test]
fn dependants_follow_only_if_the_output_changed() {
    let tree = Tree::chain().built();
    tree.change("base", "CONFIGURE_ARGS_EXTRA", "--same-output");
    tree.run(&["need-rebuild"])
        .assert_says("mid: only if the output of base changes");

    tree.build(&[]).assert_built(&["base"]);
    tree.write("sources/base/data/value", "1");
    tree.build(&["--keep-stale"]).assert_built(&[]);
    tree.build(&["-r", "base"]).assert_built(&["base"]);

    tree.build(&[])
        .assert_built(&["mid", "app"])
        .assert_says("dependency base changed");
}

#[test]
fn a_rebuild_that_may_follow_names_the_changed_package_first() {
    let tree = Tree::chain().set("app", "DEPENDS", "mid other").built();
    tree.change("base", "VERSION", "2");
    tree.change("other", "VERSION", "2");
    tree.build(&["-n"])
        .assert_says("only if the output of other or mid changes");
}

#[test]
fn a_failed_rebuild_is_not_forgotten() {
    let tree = Tree::new().package("a").built();
    tree.write("sources/a/data/value", "1");
    tree.break_at("a", "build");

    tree.build(&[]).assert_status(1);
    assert_eq!(tree.installed("a"), "0");

    tree.mend("a", "build");
    assert_eq!(tree.built().installed("a"), "1");
}

#[test]
fn old_objects_never_survive_a_makefile_without_clean() {
    let tree = Tree::new()
        .package("a")
        .set("a", "MAKEFLAGS_BUILD", "WORD=old");
    tree.write(
        "sources/a/rules.mk",
        "made:\n\techo $(WORD) >made\ninstall:\n\tcp made $(DESTDIR)\n",
    );
    let tree = tree.built().set("a", "MAKEFLAGS_BUILD", "WORD=new").built();

    assert_eq!(tree.read("@PREFIX@/made"), "new");
}

#[test]
fn truncated_records_are_noticed_and_replaced() {
    for (file, verify_status) in [("installed/a", 1), ("inputs/a", 0)] {
        let tree = Tree::new().package("a").built();
        tree.sh(&format!("truncate -s -9 @PREFIX@/.crossmill/{file}"))
            .assert_ok();
        tree.run(&["verify"]).assert_status(verify_status);
        tree.build(&["PKG_A_SAMPLES=none"])
            .assert_ok()
            .assert_says("is damaged");
        tree.run(&["verify"]).assert_ok();
    }
}

#[test]
fn a_record_from_a_later_release_is_left_alone() {
    let tree = Tree::new().package("a").built();
    tree.sh("sed -i '1s/ 1 / 9 /' @PREFIX@/.crossmill/installed/a")
        .assert_ok();
    tree.build(&[])
        .assert_status(2)
        .assert_says("needs a newer crossmill");
}
