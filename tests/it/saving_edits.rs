//! Whatever deletes a file that the user has edited saves it first, and nothing else is saved.

use crate::support::{Tree, needs};

const NOTICE: &str = "no patch holds the edits";

/// Runs a script in the base directory of `a`, a tick of the file clock away from any build.
fn by_hand(tree: &Tree, script: &str) {
    tree.sh(&format!(
        "sleep 0.03; cd @PREFIX@/tmp/a-*/; {script}; sleep 0.03"
    ))
    .assert_ok();
}

fn edit(tree: &Tree, file: &str) {
    by_hand(tree, &format!("echo precious >>{file}"));
}

/// The saved files, one a line.
fn saved(tree: &Tree) -> String {
    let list = "cd @PREFIX@/.crossmill/edits && find * -type f | sort";
    tree.sh(list).stdout.trim().into()
}

#[test]
fn every_command_that_deletes_the_source_saves_its_edits() {
    let commands: [&[&str]; 5] = [
        &["build", "-r", "a"],
        &["build", "-r", "a:>=fetch_clean"],
        &["build", "-r", "a:>=install", "-C", "src"],
        &["build", "-C", "prefix"],
        &["clean-build", "a"],
    ];
    for command in commands {
        let tree = Tree::new().package("a").built();
        edit(&tree, "a/data/value");

        tree.run(command).assert_ok().assert_says(NOTICE);
        assert_eq!(saved(&tree), "a-1/data/value", "{command:?}");
        tree.build(&["-r", "a"]).assert_silent_on(NOTICE);
    }
}

#[test]
fn so_does_a_new_version_that_unpacks_elsewhere() {
    let tree = Tree::new().package("a").set("a", "SUBDIR", "a-1").built();
    edit(&tree, "a-1/data/value");

    tree.change("a", "SUBDIR", "a-2");
    tree.build(&[]).assert_ok().assert_says(NOTICE);
    assert_eq!(saved(&tree), "a-1/a-1/data/value");
}

#[test]
fn so_does_a_cache_hit() {
    let tree = Tree::new().package("a");
    let cache = ["--cache", "@ROOT@/cache"];
    tree.build(&cache).assert_ok();
    tree.build(&["PKG_A_CFLAGS_CONFIGURE_EXTRA=-DX"])
        .assert_ok();
    edit(&tree, "a/data/value");

    tree.build(&cache).assert_ran(&[]).assert_says(NOTICE);
    assert_eq!(saved(&tree), "a-1/data/value");
}

#[test]
fn so_does_a_hook_that_deletes_or_overwrites_by_itself() {
    let hook = "pkg_a_all() { cd $PKG_BASE_DIR; rm -rf own; mkdir own; echo 0 >own/file; }";
    let tree = Tree::new().package("a").hooks("a", hook).built();
    edit(&tree, "own/file");

    tree.build(&["-r", "a:build"])
        .assert_ok()
        .assert_says(NOTICE);
    assert_eq!(saved(&tree), "a-1/own/file");
}

#[test]
fn an_edit_outlasts_builds_that_leave_it_alone_and_a_patch_that_cannot_hold_it() {
    let tree = Tree::new().package("a").built();
    by_hand(&tree, "echo '# mine' >>obj/Makefile");
    tree.build(&["-r", "a:build"]).assert_silent_on(NOTICE);

    edit(&tree, "a/data/value");
    by_hand(&tree, "mkdir second; echo mine >second/file");
    tree.run(&["update-patches", "a"]).assert_ok();

    tree.build(&[]).assert_ok().assert_says(NOTICE);
    assert_eq!(saved(&tree), "a-1/obj/Makefile\na-1/second/file");
}

#[test]
fn an_edit_outlasts_a_kill_after_the_wipe() {
    let hook = "pkg_a_build_pre() {
        test -e @ROOT@/doomed || return 0
        kill -9 $(cut -d- -f1 @PREFIX@/BUILD_IN_PROGRESS)
    }";
    let tree = Tree::new().package("a").hooks("a", hook).built();
    edit(&tree, "a/data/value");

    tree.write("../doomed", "");
    tree.build(&["-r", "a"]).assert_status(137);
    tree.remove("../doomed");
    tree.build(&[]).assert_ok().assert_says(NOTICE);
    assert_eq!(
        tree.read("@PREFIX@/.crossmill/edits/a-1/data/value"),
        "0\nprecious"
    );
}

#[test]
fn so_does_one_made_while_a_killed_builds_processes_still_write_to_its_log() {
    let hook = "pkg_a_build_pre() {
        test -e @ROOT@/survived || kill -9 $(cut -d- -f1 @PREFIX@/BUILD_IN_PROGRESS)
    }";
    let tree = Tree::new().package("a").hooks("a", hook);
    tree.build(&[]).assert_status(137);

    edit(&tree, "a/data/value");
    tree.append("@PREFIX@/tmp/a_stderrout.log", "make: *** Terminated");
    tree.write("../survived", "");
    tree.build(&["-r", "a"]).assert_ok().assert_says(NOTICE);
    assert_eq!(saved(&tree), "a-1/data/value");
}

#[test]
fn a_folder_that_was_moved_into_the_source_is_saved() {
    let tree = Tree::new().package("a").with("../mine/notes", "precious");
    tree.sh("sleep 0.03").assert_ok();
    let tree = tree.built();
    by_hand(&tree, "mv @ROOT@/mine a");

    tree.build(&["-r", "a"]).assert_ok().assert_says(NOTICE);
    assert_eq!(saved(&tree), "a-1/mine/notes");
}

#[test]
fn stashed_work_is_saved() {
    needs!("git");
    let git = "git -c user.name=builder -c user.email=builder@localhost";
    let hook = format!(
        "pkg_a_configure_pre() ( cd ../a; git init -q; git add -A; {git} commit -qm start )"
    );
    let tree = Tree::new().package("a").hooks("a", &hook).built();
    by_hand(&tree, &format!("cd a; echo mine >data/value; {git} stash"));

    tree.build(&["-r", "a"]).assert_ok().assert_says(NOTICE);
    tree.sh("cd @PREFIX@/tmp/a-*/a
        cp -rf @PREFIX@/.crossmill/edits/a-1/.git .
        git show stash:data/value")
        .assert_prints("mine\n");
}

#[test]
fn what_is_no_edit_is_neither_saved_nor_mentioned() {
    let scripts = [
        "touch a/data/value",
        "cp /bin/sh a/program; cp /bin/sh obj/program; echo x >a/main.o",
        "cd obj; for number in $(seq 100); do echo $number >generated$number.c; done",
        "chmod -R u+w @PREFIX@",
        "echo note >a/scratch; crossmill build --tree @ROOT@/tree -r a:build; rm a/scratch",
    ];
    for script in scripts {
        let tree = Tree::new().package("a").built();
        by_hand(&tree, script);

        tree.build(&["-r", "a", "PKG_A_SUBDIR=a"])
            .assert_ok()
            .assert_silent_on(NOTICE);
        assert_eq!(saved(&tree), "", "{script}");
    }
}

#[test]
fn wiping_the_prefix_saves_a_changed_file_in_a_folder_that_the_tree_lists() {
    let tree = Tree::new()
        .package("a")
        .with("groups/000.main.group", "DEFAULT_CLEAR_PREFIX_PATHS=share")
        .built();
    tree.write("@PREFIX@/share/a/value", "mine");

    tree.build(&["-C", "prefix"])
        .assert_ok()
        .assert_says("saved/a/share/a/value");
    assert_eq!(tree.installed("a"), "0");
    assert_eq!(
        tree.read("@PREFIX@/.crossmill/saved/a/share/a/value"),
        "mine"
    );
}
