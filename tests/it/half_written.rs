//! What a failed step was writing is made again, and what was finished is not.

use crate::support::{Outcome, Tree, needs, one_line_patch, wait_until};
use nix::sys::signal::Signal;

/// Prints two lines. Between them, it does what the file `trouble` says, once.
const GENERATOR: &str = "#!/bin/sh
echo first
if [ -e @ROOT@/trouble ]; then mv @ROOT@/trouble @ROOT@/had; . @ROOT@/had; fi
echo second
";

const KILL_DRIVER_AND_MAKE: &str = "sleep 0.3; kill -9 $(cut -d- -f1 @PREFIX@/BUILD_IN_PROGRESS) 0";

/// A package that compiles `one.o` with a generated header, and then makes `out` by `rules`.
fn generating(rules: &str, trouble: &str) -> Tree {
    let makefile = format!(
        "all: one.o last
made.h:\n\techo '#define ONE 1' >$@
one.o: one.c made.h\n\techo compile >>@ROOT@/journal; cc -c one.c
install:\n\tinstall -D out $(DESTDIR)/share/a/value
{rules}"
    );
    let source = "#include \"made.h\"\nint one = ONE;";
    let tree = Tree::new()
        .package_of(
            "a",
            &[("Makefile", &makefile), ("one.c", source), ("out.in", "")],
        )
        .set("a", "IN_TREE", "1");
    tree.write("../bin/gen", GENERATOR);
    tree.write("../trouble", trouble);
    tree
}

const FILE_RULE: &str = "last: out\nout:\n\tgen >$@";

#[track_caller]
fn assert_whole(tree: &Tree) {
    assert_eq!(tree.installed("a"), "first\nsecond");
}

fn edit_source(tree: &Tree, script: &str) -> Outcome {
    tree.sh(&format!("sleep 0.03; cd @PREFIX@/tmp/a-*/a; {script}"))
        .assert_ok()
}

#[test]
fn half_a_file_is_made_again_and_no_object_is() {
    let ways = [
        FILE_RULE,
        "last:\n\ttest -e out || gen >out",
        "last:\n\t$(MAKE) -C sub -f ../Makefile ../out\n../out:\n\tgen >$@\none.o: | sub\nsub:\n\tmkdir sub",
        "last: stamp\nstamp:\n\tmkdir part && gen >part/out && cp part/out out && touch $@",
    ];
    for rules in ways {
        for trouble in ["exit 1", "kill -9 $$"] {
            let tree = generating(rules, trouble);
            tree.build(&[]).assert_status(1);
            tree.build(&[]).assert_ran(&[]);
            assert_whole(&tree);
        }
    }
}

#[test]
fn so_it_is_with_other_tools_than_gnu_make() {
    needs!("bmake");
    let hooks = [
        "pkg_a_build() { bmake; }",
        "pkg_a_build() { test -e out || gen >out; }",
        "pkg_a_build() { :; }; pkg_a_build_post() { test -e out || gen >out; }",
    ];
    for hook in hooks {
        let tree = generating(FILE_RULE, "exit 1").hooks("a", hook);
        tree.build(&[]).assert_status(1);
        tree.build(&[]).assert_ok();
        assert_whole(&tree);
    }
}

#[test]
fn so_it_is_for_an_all_hook() {
    let hook =
        "pkg_a_all() { test -e out || gen >out || return; install -D out $PREFIX/share/a/value; }";
    let tree = generating("", "exit 1")
        .set("a", "IN_TREE", "0")
        .hooks("a", hook);
    tree.build(&[]).assert_status(1);
    tree.build(&[]).assert_ok();
    assert_whole(&tree);
}

#[test]
fn rule_that_fails_while_others_go_on_is_found() {
    let rules = "last: out two.o\nout: one.o\n\tgen >$@\ntwo.o: one.o\n\tsleep 0.3; cc -c -xc /dev/null -o $@";
    let tree = generating(rules, "sleep 0.1; exit 1");
    tree.build(&["-p", "4"]).assert_status(1);
    tree.build(&["-p", "4"]).assert_ran(&[]);
    assert_whole(&tree);
}

#[test]
fn after_a_kill_the_users_edit_stays_and_half_files_go() {
    let tree = generating(
        &format!("{FILE_RULE}\none.o: | early\nearly:\n\ttouch $@"),
        KILL_DRIVER_AND_MAKE,
    );
    tree.replace("sources/a/Makefile", "one.c made.h", "one.c | made.h");
    tree.build(&[]).assert_status(137);
    edit_source(&tree, "echo mine >out.in");

    tree.build(&[])
        .assert_ran(&[])
        .assert_says("no patch holds, to out.in;");
    assert_whole(&tree);
    edit_source(&tree, "cat out.in").assert_prints("mine\n");
}

#[test]
fn truncated_object_is_compiled_again() {
    let trouble = format!("truncate -s 100 one.o; {KILL_DRIVER_AND_MAKE}");
    let tree = generating(FILE_RULE, &trouble);
    tree.replace("sources/a/Makefile", "one.c made.h", "one.c | made.h");
    tree.build(&[]).assert_status(137);
    tree.build(&[]).assert_ran(&["compile"]);
}

#[test]
fn half_file_that_the_user_has_completed_stays() {
    let tree = generating(FILE_RULE, "exit 1");
    tree.build(&[]).assert_status(1);
    edit_source(&tree, "echo mine >>out");
    tree.build(&[]).assert_ok();
    assert_eq!(tree.installed("a"), "first\nmine");
}

#[test]
fn shipped_file_that_was_being_overwritten_starts_the_build_over() {
    let tree = generating("last:\n\tgrep -q first out || gen >out", "exit 1");
    tree.write("sources/a/out", "shipped\n");
    tree.build(&[]).assert_status(1);
    tree.build(&[]).assert_ran(&["compile"]);
    assert_whole(&tree);
}

#[test]
fn build_that_presumes_files_to_be_whole_is_not_cached() {
    let tree = generating(FILE_RULE, "exit 1").env("BUILD_CACHE", "@ROOT@/cache");
    tree.build(&[]).assert_status(1);
    tree.build(&[]).assert_ok();
    tree.remove("../out");
    tree.build(&[]).assert_ran(&["compile"]);
}

#[test]
fn resumed_configure_and_cmake_ask_again() {
    needs!("autoconf", "cmake");
    let autoconf = "AC_INIT([a], [1])\nAC_PROG_CC\nAC_CHECK_HEADER([wanted.h])\nAC_CACHE_SAVE
        test $ac_cv_header_wanted_h = yes || exit 1\necho 'all install:' >Makefile";
    let cmake = "cmake_minimum_required(VERSION 3.10)\nproject(a C)\ninclude(CheckIncludeFile)
        check_include_file(wanted.h FOUND)\nif(NOT FOUND)\nmessage(FATAL_ERROR missing)\nendif()
        install(FILES CMakeLists.txt DESTINATION share)";
    for file in [("configure.ac", autoconf), ("CMakeLists.txt", cmake)] {
        let tree = Tree::new()
            .package_of("a", &[file, ("notes", "")])
            .set("a", "CONFIGURE_ARGS_EXTRA", "--cache-file=config.cache")
            .set("a", "CFLAGS_CONFIGURE_EXTRA", "-I@ROOT@/include");
        tree.build(&[]).assert_status(1);
        edit_source(&tree, "echo mine >notes");
        tree.write("../include/wanted.h", "");

        tree.build(&[]).assert_ok();
        edit_source(&tree, "cat notes").assert_prints("mine\n");
    }
}

#[test]
fn patch_that_changes_during_the_build_is_neither_recorded_nor_cached() {
    let patch = "patches/a-1.0.local.patch";
    let tree = Tree::new()
        .package("a")
        .env("BUILD_CACHE", "@ROOT@/cache")
        .hooks("a", "pkg_a_fetch_download_post() { sh @ROOT@/meanwhile; }")
        .with(
            "../meanwhile",
            &format!("sed -i s/+1$/+2/ @ROOT@/tree/{patch}"),
        );
    tree.write(patch, &one_line_patch("0", "1"));
    tree.build(&[])
        .assert_ok()
        .assert_says("changed during the build");
    assert_eq!(tree.installed("a"), "2");
    tree.sh("! ls ../cache/*.entry").assert_ok();

    tree.write("../meanwhile", "");
    tree.write(patch, &one_line_patch("0", "1"));
    assert_eq!(tree.built().installed("a"), "1");
}

#[test]
fn killed_process_gets_a_hint_about_memory() {
    generating(FILE_RULE, "kill -9 $$")
        .build(&["-p", "4"])
        .assert_status(1)
        .assert_says("for want of memory; resume with fewer jobs than 4");
    generating(FILE_RULE, "exit 1")
        .build(&[])
        .assert_silent_on("memory");
}

#[test]
fn silent_step_is_ended_and_a_talking_one_is_not() {
    let tree = Tree::new()
        .packages(&["a", "b"])
        .on("a", "all", "sleep 600")
        .on(
            "b",
            "all",
            "for n in 1 2 3 4 5 6 7 8 9 10 11 12; do echo $$n; sleep 0.25; done",
        );
    tree.build(&["-R", "-p", "2", "BUILD_SILENCE_SECONDS=2"])
        .assert_status(1)
        .assert_says("a: step `build` failed: it printed nothing for 2 s (BUILD_SILENCE_SECONDS)");
    assert_eq!(tree.installed("b"), "0");
}

#[test]
fn silence_shows_in_the_live_view() {
    needs!("tmux");
    let tree = Tree::new().package("a").on("a", "all", "sleep 600");
    tree.tmux("new-session -d -x 200 'crossmill build BUILD_SILENCE_SECONDS=4'");
    wait_until("the note", || {
        tree.tmux("capture-pane -p").contains("silent for")
    });
    tree.tmux("kill-server");
}

#[test]
fn interrupted_step_leaves_no_half_file() {
    let rules = "last:\n\ttest -e out || gen >out";
    let tree = generating(rules, "touch @ROOT@/waiting; sleep 600");
    let running = tree.start(&["build"]);
    wait_until("the generator", || tree.has("../waiting"));
    running.signal(Signal::SIGINT);
    tree.finish(running).assert_status(130);

    tree.build(&[]).assert_ran(&[]);
    assert_whole(&tree);
}

#[test]
fn environment_that_cannot_be_saved_does_not_hide_the_failure() {
    let tree = Tree::new()
        .package("a")
        .on("a", "all", "mkdir @PREFIX@/tmp/a.dump; exit 3");
    tree.build(&["--dump-on-abort"])
        .assert_status(1)
        .assert_says("cannot save the environment")
        .assert_says("step `build` failed (exit 2)");
}
