//! The package shell, and patches made from edits.

use crate::refreshing_patches::in_shell;
use crate::support::{Tree, needs, one_line_patch, wait_until};

#[test]
fn the_shell_has_the_environment_of_the_failed_step() {
    let tree = Tree::new()
        .package("a")
        .set("a", "CFLAGS_CONFIGURE_EXTRA", "-DMINE")
        .hooks("a", "pkg_a_configure_pre() { export COLOUR=red; }")
        .env("SECRET", "s");
    tree.break_at("a", "configure");

    tree.build(&[]).assert_status(1);
    tree.sh("echo 'echo ${PWD##*/} $CFLAGS $COLOUR ${SECRET-}' | crossmill shell a")
        .assert_ran(&[])
        .assert_prints("obj -O2 -DMINE red\n");
}

#[test]
fn an_unbuilt_package_is_built_up_to_build_first() {
    let tree = Tree::new()
        .package("a")
        .package("base")
        .set("a", "DEPENDS", "base");

    in_shell(&tree, "true").assert_ran(&[
        "base:configure",
        "base:build",
        "base:install",
        "a:configure",
        "a:build",
    ]);
}

#[test]
fn the_patch_holds_the_edits_and_nothing_else() {
    let lines: String = (1..=20).map(|number| format!("line {number}\n")).collect();
    let tree = Tree::new()
        .package("a")
        .set("a", "IN_TREE", "1")
        .with("sources/a/data/text", &lines)
        .with("sources/a/data/doomed", "x")
        .with("sources/a/data/dir/inner", "x")
        .with("patches/a/01.patch", &one_line_patch("0", "1"))
        .on(
            "a",
            "all",
            "cd $(src) && sed -i s/line.20/built/ data/text && touch generated",
        );
    tree.write("sources/a/data/empty", "");
    let edits = "
        sed -i 's/line 2$/edited/' data/text
        rm data/doomed data/empty
        mv data/dir data/moved
        printf 'no newline' >'data/new file'
        : >data/blank
        chmod +x data/value
        $D";
    in_shell(&tree, edits).assert_ok();
    let patch = tree.read("patches/a-1.0.local.patch");
    for unwanted in ["built", "generated", "Makefile", "\n+1"] {
        assert!(!patch.contains(unwanted), "{patch}");
    }

    tree.build(&[])
        .assert_ok()
        .assert_silent_on("no patch holds");
    tree.sh("cd @PREFIX@/share/a; LC_ALL=C ls -F . moved; sed -n 2p text; cat 'new file'")
        .assert_prints(
            ".:\nblank\nmoved/\nnew file\ntext\nvalue*\n\nmoved:\ninner\nedited\nno newline",
        );

    in_shell(
        &tree,
        "sed -i 's/line 9/again/' data/text; $D; sed -i 's/edited/line 2/' data/text; $D; $R",
    )
    .assert_ok();
    tree.sh("sed -n '2p;9p' @PREFIX@/share/a/text; ls @PREFIX@/share/a/blank")
        .assert_ok()
        .assert_says("line 2\nagain\n");
}

#[test]
fn a_patch_that_no_longer_applies_is_replaced_and_kept() {
    let tree = Tree::new().package("a").with(
        "patches/a-1.0.local.patch",
        &format!("Why.\n{}", one_line_patch("older", "1")),
    );

    tree.build(&[]).assert_status(1);
    in_shell(&tree, "echo 1 >data/value; $D; $R").assert_ok();
    assert_eq!(tree.installed("a"), "1");
    assert!(tree.read("patches/a-1.0.local.patch").starts_with("Why.\n"));
    tree.sh("grep -r older @PREFIX@/.crossmill/edits")
        .assert_ok();
}

#[test]
fn edits_are_saved_before_a_rebuild_wipes_them() {
    let tree = Tree::new().package("a").built();
    in_shell(&tree, "echo precious >data/value; $RS build; $R")
        .assert_ok()
        .assert_says("no patch holds the edits to data/value");
    assert_eq!(
        tree.read("@PREFIX@/.crossmill/edits/a-1/data/value"),
        "precious"
    );
}

#[test]
fn edits_made_outside_the_shell_count_too() {
    let tree = Tree::new().package("a").built();
    tree.sh("sleep 0.05; cd @PREFIX@/tmp/a-*/a; echo 5 >data/value")
        .assert_ok();
    tree.run(&["update-patches", "a"]).assert_ok();
    assert_eq!(tree.built().installed("a"), "5");
}

#[test]
fn each_shell_works_on_a_real_terminal() {
    needs!("tmux", "dash", "bash", "zsh");
    for shell in ["dash", "bash", "zsh"] {
        let tree = Tree::new().package("a").with("../.zshrc", "");
        let session = format!("SHELL=$(command -v {shell}) crossmill -s a; echo $? >@ROOT@/status");
        tree.tmux(&format!("new-session -d -x 200 '{session}'"));
        wait_until("the shell", || {
            tree.tmux("capture-pane -p").contains("write your edits")
        });
        type_and_wait(&tree, "true", "ready");

        // Ctrl-C ends the command, and not the shell.
        tree.tmux("send-keys 'touch @ROOT@/sleeping; sleep 600' Enter");
        wait_until("sleep", || {
            let command = tree.tmux("display -p '#{pane_current_command}'");
            tree.has("../sleeping") && command.contains("sleep")
        });
        tree.tmux("send-keys C-c");

        let edit = "echo 7 >../a/data/value";
        let rebuild = "$D && $RS build && $R && ls Makefile && echo $0 >@ROOT@/name";
        type_and_wait(&tree, &format!("{edit}; {rebuild}"), "done");
        tree.tmux("send-keys exit Enter");
        wait_until("the end", || tree.has("../status"));

        assert_eq!(tree.installed("a"), "7");
        assert!(tree.read("../name").ends_with(shell));
    }
}

/// Types a line into the terminal. The file `marker` appears when the line has run.
fn type_and_wait(tree: &Tree, line: &str, marker: &str) {
    tree.tmux(&format!("send-keys '{line}; touch @ROOT@/{marker}' Enter"));
    wait_until(line, || tree.has(&format!("../{marker}")));
}

#[test]
fn tarball_and_edit_find_the_package() {
    let tree = Tree::new()
        .package("a")
        .env("EDITOR", "echo editing")
        .built();

    tree.sh("tar tf \"$(crossmill -t a)\"")
        .assert_says("a_stderrout.log")
        .assert_says("obj/Makefile");
    tree.run(&["-e", "a"])
        .assert_prints(&tree.fill("editing @ROOT@/tree/groups/000.main.d/a.package\n"));
}
