//! After an edit that autoreconf and configure would not see, their results are kept. Everything
//! is still compiled from clean, and the files are those of a clean build.

use crate::support::archive::{self, Member};
use crate::support::{Tree, c_project, needs, one_line_patch, snapshot};

const PATCH: &str = "patches/a-1.0.local.patch";
const RESULTS: &str = "@PREFIX@/tmp/configure_results/a.configure";

const COMPILED: [&str; 2] = ["a:build", "a:install"];
const CONFIGURED: [&str; 3] = ["a:configure", "a:build", "a:install"];

/// `a` from an archive. Its configure script also copies `option`, for the build to install.
fn archived() -> Tree {
    let tree = local();
    let mut members = Vec::new();
    for name in ["configure", "rules.mk", "option", "data/value"] {
        let text = tree.read(&format!("sources/a/{name}")) + "\n";
        members.push(Member::file(&format!("a-1.0/{name}"), &text));
    }
    tree.remove(&Tree::recipe("a"));
    tree.archived("a", "a-1.0.tar", &archive::tar(members))
}

/// The same from a directory of the tree.
fn local() -> Tree {
    Tree::new()
        .package("a")
        .with("sources/a/option", "0")
        .with("sources/a/configure", r#"cat "${0%/*}/option" >chosen"#)
        .on("a", "install", "cp chosen $(DESTDIR)/share/a")
}

/// Adds a line to the configure script, where `$src` is the source.
fn configuring(tree: Tree, line: &str) -> Tree {
    tree.with("sources/a/configure", &format!("src=${{0%/*}}; {line}"))
}

fn chosen(tree: &Tree) -> String {
    tree.read("@PREFIX@/share/a/chosen")
}

fn log(tree: &Tree) -> String {
    tree.read("@PREFIX@/tmp/a_stderrout.log")
}

#[track_caller]
fn assert_same_as_clean_build(tree: &Tree) {
    let rebuilt = snapshot(&tree.prefix());
    tree.remove("@PREFIX@");
    tree.build(&[]).assert_ok();
    assert_eq!(rebuilt, snapshot(&tree.prefix()));
}

#[test]
fn adding_changing_and_removing_a_patch_does_not_configure() {
    let tree = archived().built();
    for value in ["1", "a longer one"] {
        tree.write(PATCH, &one_line_patch("0", value));
        tree.build(&[]).assert_ran(&COMPILED);
        assert_eq!(tree.installed("a"), value);
    }

    tree.remove(PATCH);
    tree.build(&[]).assert_ran(&COMPILED);
    assert_same_as_clean_build(&tree);
}

#[test]
fn a_patch_to_a_file_that_configure_read_configures() {
    let tree = archived().built();
    for value in ["1", "2"] {
        let patch = one_line_patch("0", value).replace("data/value", "option");
        tree.write(PATCH, &patch);
        tree.build(&[]).assert_ran(&CONFIGURED);
        assert_eq!(chosen(&tree), value);
    }
    assert!(log(&tree).contains("configure runs again: a-1.0/option has changed"));

    tree.remove(PATCH);
    tree.build(&[]).assert_ran(&CONFIGURED);
    assert_eq!(chosen(&tree), "0");
}

#[test]
fn a_local_source_is_compared_by_content() {
    let tree = local().built();
    tree.write("sources/a/data/value", "1\n");
    tree.build(&[]).assert_ran(&COMPILED);

    let edit =
        "cp -p sources/a/option old; echo 1 >sources/a/option; touch -r old sources/a/option";
    tree.sh(edit).assert_ok();
    tree.build(&[]).assert_ran(&CONFIGURED);
    assert_eq!(chosen(&tree), "1");
}

#[test]
fn a_change_that_shows_without_reading_configures() {
    let tree = local().built();
    let changes = [
        "echo 1 >new",
        "chmod +x new",
        ": >new",
        "rm new",
        "ln -s value link",
        "ln -sf other link",
    ];
    for change in changes {
        tree.sh(&format!("cd sources/a/data; {change}")).assert_ok();
        tree.build(&[]).assert_ran(&CONFIGURED);
    }
}

#[test]
fn a_file_that_configure_used_in_any_way_counts() {
    let uses = [
        "ln -s $src/data/value link; cat link >chosen",
        "ln $src/data/value link; cat link >chosen",
        "mv $src/data/value chosen",
        "mv $src/data moved; cat moved/value >chosen; mv moved $src/data",
        "echo more >>$src/data/value; head -n 1 $src/data/value >chosen",
    ];
    for line in uses {
        let tree = configuring(local(), line).built();
        tree.write(PATCH, &one_line_patch("0", "1"));
        tree.build(&[]).assert_ran(&CONFIGURED);
        assert_eq!(chosen(&tree), "1", "{line}");
    }
}

#[test]
fn a_script_that_asks_for_sizes_always_runs() {
    let tree = configuring(local(), "stat -c %s $src/data/value >chosen").built();
    tree.write(PATCH, &one_line_patch("0", "four"));
    tree.build(&[]).assert_ran(&CONFIGURED);
    assert_eq!(chosen(&tree), "5");
}

#[test]
fn all_that_configure_did_comes_back() {
    let work = "mkdir -p $src/data/new/empty; echo 1 >$src/data/new/file; chmod 750 $src/data/new/*
        ln -s value $src/data/link; rm $src/data/gone; rm -r $src/data/old; echo 2 >>$src/data/more";
    let tree = configuring(local(), work)
        .with("sources/a/data/gone", "1")
        .with("sources/a/data/old/file", "1")
        .with("sources/a/data/more", "1")
        .built();

    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&COMPILED);
    assert_same_as_clean_build(&tree);
}

#[test]
fn restored_files_keep_their_order_in_time() {
    let work = "touch z; sleep 0.05; touch m; sleep 0.05; touch y; cp -p $src/option copy";
    let tests = "test z -ot m && test m -ot y && test ! z -ot $src/data/value
        test ! copy -nt $src/option && test ! copy -ot $src/option
        touch late && test ! late -ot y";
    let tree = configuring(local(), work)
        .with("sources/a/times", &format!("set -e\n{tests}"))
        .on("a", "all", "src=$(src) sh $(src)/times")
        .built();

    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&COMPILED);
}

#[test]
fn nothing_that_was_compiled_in_the_source_stays() {
    let tree = local()
        .set("a", "IN_TREE", "1")
        .on("a", "all", "test -e data/out || cp data/value data/out")
        .built();

    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&COMPILED);
    assert_eq!(tree.read("@PREFIX@/share/a/out"), "1");
}

#[test]
fn a_restart_or_another_changed_input_configures() {
    let tree = local().built();
    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&["-r", "a"]).assert_ran(&CONFIGURED);

    tree.write(PATCH, &one_line_patch("0", "2"));
    tree.change("a", "CFLAGS_CONFIGURE_EXTRA", "-DNEW");
    tree.build(&[]).assert_ran(&CONFIGURED);
}

#[test]
fn results_that_the_user_has_replaced_do_not_come_back() {
    let tree = configuring(local(), "cat @ROOT@/outside >chosen")
        .with("../outside", "old")
        .built();
    tree.write("../outside", "new");
    tree.build(&["-r", "a:>=configure"]).assert_ok();

    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ok();
    assert_eq!(chosen(&tree), "new");
}

#[test]
fn a_hook_before_configure_makes_it_run() {
    let tree = local().hooks("a", "pkg_a_configure_pre() { :; }").built();
    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&CONFIGURED);
}

#[test]
fn a_package_that_was_installed_by_a_later_run_makes_it_run() {
    let tree = local().package("b").built();
    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&COMPILED);

    tree.write("sources/b/data/value", "1\n");
    tree.build(&[]).assert_built(&["b"]);
    tree.write(PATCH, &one_line_patch("0", "2"));
    tree.build(&[]).assert_ran(&CONFIGURED);
}

#[test]
fn a_new_program_on_the_path_makes_it_run() {
    let tree = local().with("../bin/old", "#!/bin/sh").built();

    tree.write("../bin/new", "#!/bin/sh");
    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&CONFIGURED);
}

#[test]
fn a_patch_that_failed_to_apply_or_compile_costs_no_configure() {
    let tree = archived().built();
    tree.write(PATCH, &one_line_patch("9", "1"));
    tree.build(&[]).assert_status(1);

    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.break_at("a", "build");
    tree.build(&[]).assert_status(1);

    tree.write(PATCH, &one_line_patch("0", "2"));
    tree.mend("a", "build");
    tree.build(&[]).assert_ran(&COMPILED);
}

#[test]
fn an_edit_that_no_patch_holds_is_saved_and_not_built() {
    let tree = archived().built();
    tree.sh("sleep 0.05; cd @PREFIX@/tmp/a-*/a-1.0; echo mine >option")
        .assert_ok();

    tree.write(PATCH, &one_line_patch("0", "1"));
    let outcome = tree.build(&[]).assert_ran(&COMPILED);
    outcome.assert_says("no patch holds the edits to option");
    assert_same_as_clean_build(&tree);
}

#[test]
fn damaged_results_are_made_anew() {
    let tree = local().built();
    let mut bytes = tree.read_bytes(RESULTS);
    let middle_of_content = bytes.len() - 20;
    bytes[middle_of_content] ^= 1;
    tree.write_bytes(RESULTS, &bytes);

    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.build(&[]).assert_ran(&CONFIGURED);
}

#[test]
fn cleaning_leaves_no_results_on_the_disk() {
    let tree = local().built();
    tree.assert_has(RESULTS);
    tree.run(&["clean-build", "a"]).assert_ok();
    tree.assert_lacks(RESULTS);

    tree.build(&["-r", "a", "-C", "build"]).assert_ok();
    tree.assert_lacks(RESULTS);
}

/// Builds the program `a` with these files, and edits its source.
fn edit_real_program(files: &[(&str, &str)], restored: &[&str]) -> Tree {
    let tree = Tree::new()
        .package_of("a", files)
        .with("sources/a/a.c", "int main(void) { return 1; }")
        .built();
    tree.write("sources/a/a.c", "int main(void) { return 22; }\n");
    tree.build(&[]).assert_ok();

    let log = log(&tree);
    for step in restored {
        let line = format!("restored the results of {step}:");
        assert!(log.contains(&line), "{log}");
    }
    for rerun in [
        "missing",
        "--recheck",
        "Re-running",
        "Regenerating",
        "-- Configuring done",
    ] {
        assert!(!log.contains(rerun), "{log}");
    }
    tree.sh("@PREFIX@/bin/a").assert_status(22);
    tree
}

#[test]
fn autotools_are_not_run_again_unless_their_files_are_patched() {
    needs!("cc", "autoreconf", "automake");
    let files = [
        ("configure.ac", c_project::CONFIGURE_AC),
        ("Makefile.am", "bin_PROGRAMS = a"),
    ];
    let tree = edit_real_program(&files, &["configure_autotools", "configure"]);

    let patch = "--- a/configure.ac\n+++ b/configure.ac\n@@ -3,0 +4 @@\n\
                 +AC_DEFINE([main], [main(void) { return 3; } int other])\n";
    tree.write(PATCH, patch);
    tree.build(&[]).assert_ok();
    tree.sh("@PREFIX@/bin/a").assert_status(3);
}

#[test]
fn cmake_is_not_run_again() {
    needs!("cc", "cmake");
    let lists = c_project::cmake_lists("a");
    let tree = edit_real_program(&[("CMakeLists.txt", &lists)], &["configure"]);
    assert_same_as_clean_build(&tree);
}

#[test]
fn meson_is_not_run_again() {
    needs!("cc", "meson", "ninja");
    let project = "project('a', 'c')\nexecutable('a', 'a.c', install: true)";
    let tree = edit_real_program(&[("meson.build", project)], &["configure"]);
    assert_same_as_clean_build(&tree);
}

#[test]
fn build_that_keeps_results_says_so_and_is_not_cached() {
    let tree = Tree::new()
        .package("a")
        .env("BUILD_CACHE", "@ROOT@/cache")
        .built();
    tree.write("sources/a/data/value", "1\n");
    tree.build(&[])
        .assert_says("a: keeps the results of configure from its last build; -r a runs it again");

    tree.remove("../out");
    tree.build(&[])
        .assert_ran(&["a:configure", "a:build", "a:install"]);
}

#[test]
fn what_an_isolated_configure_writes_into_the_prefix_outlasts_an_edit() {
    if crate::support::lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .package("a")
        .with(
            "sources/a/configure",
            "mkdir -p @PREFIX@/var; echo 1 >@PREFIX@/var/site",
        )
        .isolated()
        .built();
    tree.write("sources/a/data/value", "1\n");
    tree.built().assert_has("@PREFIX@/var/site");
}
