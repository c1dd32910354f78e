//! Patches that `$D` rewrites, and the edits that it leaves out.

use crate::support::{Outcome, Tree, needs, one_line_patch, wait_until};

const LOCAL: &str = "patches/a-1.0.local.patch";
const PRE: &str = "patches/a-1.0_pre.local.patch";
const OTHER_HUNK: &str = "--- a/data/other\n+++ b/data/other\n@@ -1 +1 @@\n-0\n+good\n";

/// Runs `script` in the package shell, starting in the source directory.
pub fn in_shell(tree: &Tree, script: &str) -> Outcome {
    tree.write(
        "../script",
        &format!("set -e\ncd \"$PKG_BASE_DIR/$PKG_SUBDIR\"\n{script}\n"),
    );
    tree.sh("crossmill -s a <../script")
}

fn with_two_files() -> Tree {
    Tree::new().package("a").with("sources/a/data/other", "0")
}

/// Its configure script is made by autoconf. What that says is installed as `share/a/answer`.
fn with_autoconf() -> Tree {
    let script = "AC_INIT([a], [1])\n# before\necho 0 >answer\n# after
        { echo \"src = $srcdir\"; cat $srcdir/rules.mk; } >Makefile";
    let tree = Tree::new()
        .package("a")
        .with("sources/a/configure.ac", script)
        .on("a", "install", "cp answer $(DESTDIR)/share/a");
    tree.remove("sources/a/configure");
    tree
}

#[test]
fn failed_patch_of_any_kind_is_laid_out_and_refreshed() {
    for patch in [LOCAL, PRE, "patches/a/01.patch"] {
        let tree = with_two_files();
        tree.write(
            patch,
            &format!("Why.\n{OTHER_HUNK}{}", one_line_patch("old", "1")),
        );
        tree.write(
            "patches/a/02.patch",
            "--- /dev/null\n+++ b/data/new\n@@ -0,0 +1 @@\n+later\n",
        );
        tree.build(&[]).assert_status(1);

        in_shell(
            &tree,
            "cat data/other; grep -c +1$ data/value.rej; echo 1 >data/value; $D; $R",
        )
        .assert_says(&format!(
            "{patch} has failed. Its hunks that fit are applied"
        ))
        .assert_says("data/value.rej")
        .assert_silent_on("no patch holds")
        .assert_prints("good\n1\n");
        assert!(tree.read(patch).starts_with(&format!("Why.\n{OTHER_HUNK}")));
        tree.sh("find patches -type f | wc -l; cd @PREFIX@/share/a; cat other value new")
            .assert_prints("2\ngood\n1\nlater\n");
    }
}

#[test]
fn hunks_of_one_file_are_kept_beside_the_one_that_failed() {
    let lines: String = (1..=30).map(|number| format!("{number}\n")).collect();
    let tree = Tree::new().package("a");
    tree.write("sources/a/data/value", &lines);
    tree.sh("cd sources/a; cp -r data new; sed -i 's/^3$/three/; s/^15$/half/; s/^28$/late/' new/value
        mkdir ../../patches; diff -u --label a/data/value --label b/data/value data/value new/value \
        >../../patches/a-1.0.local.patch || :; rm -r new; sed -i s/^15$/fifteen/ data/value")
        .assert_ok();
    tree.build(&[]).assert_status(1);

    in_shell(&tree, "sed -i s/fifteen/half/ data/value; $D; $R").assert_ok();
    tree.sh("grep '[a-z]' @PREFIX@/share/a/value")
        .assert_prints("three\nhalf\nlate\n");
}

#[test]
fn hunk_that_upstream_has_taken_is_dropped_with_a_warning() {
    let tree = with_two_files().with(
        LOCAL,
        &format!("{OTHER_HUNK}{}", one_line_patch("old", "0")),
    );
    tree.build(&[]).assert_status(1);
    in_shell(&tree, "$D; $R")
        .assert_ok()
        .assert_says("dropped the rejected hunks for data/value");
    assert_eq!(tree.read(LOCAL), OTHER_HUNK.trim_end());
}

#[test]
fn patch_flag_picks_another_patch_or_a_new_one() {
    let tree = with_two_files()
        .with("patches/a/01.patch", &one_line_patch("0", "1"))
        .built();
    let edits = "echo 2 >data/value; $D --patch 01.patch; echo 3 >data/other; $D --patch patches/a/02.patch";
    in_shell(&tree, &format!("{edits}; $R")).assert_ok();
    tree.sh("grep -h '^[-+][0-9]' patches/a/0?.patch; ls patches")
        .assert_prints("-0\n+2\n-0\n+3\na\n");
    in_shell(&tree, "$D --patch /nowhere/x").assert_says("no build would apply that");
}

#[test]
fn edit_to_configure_ac_goes_before_autoconf() {
    needs!("autoconf");
    let tree = with_autoconf().built();
    in_shell(
        &tree,
        "sed -i 's/echo 0/echo 1/' configure.ac; echo 5 >data/value; $D; $R",
    )
    .assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/a/answer"), "1");
    assert!(tree.read(PRE).contains("configure.ac") && tree.read(LOCAL).contains("+5"));
}

#[test]
fn hunk_for_a_generated_file_stays_and_can_be_edited() {
    needs!("autoconf");
    let hunk = "--- a/configure\n+++ b/configure\n@@ -2,3 +2,3 @@\n # before\n-echo 0 >answer\n+echo 1 >answer\n # after\n";
    let tree = with_autoconf();
    tree.write(LOCAL, hunk);
    let tree = tree.built();

    in_shell(&tree, "echo 5 >data/value; $D; $R").assert_ok();
    assert!(tree.read(LOCAL).starts_with(hunk));
    in_shell(
        &tree,
        "sed -i 's/echo 1 >answer/echo 2 >answer/' configure; $D; $R",
    )
    .assert_ok();
    assert_eq!(
        [tree.read("@PREFIX@/share/a/answer"), tree.installed("a")],
        ["2", "5"]
    );
}

#[test]
fn edit_that_is_left_out_is_saved() {
    needs!("autoconf");
    let tree = with_autoconf().built();
    in_shell(&tree, "echo '# precious' >>configure; $D; $R")
        .assert_says("left out configure")
        .assert_says("no patch holds the edits to configure");
    assert!(
        tree.read("@PREFIX@/.crossmill/edits/a-1/configure")
            .ends_with("precious")
    );
}

#[test]
fn edit_is_saved_whatever_becomes_of_the_log() {
    let tree = Tree::new().package("a").built();
    tree.sh("cd @PREFIX@/tmp; for dir in a-*/; do echo mine >$dir/a/data/value; done; sleep 0.03; : >a_stderrout.log")
        .assert_ok();
    tree.build(&["-r", "a"])
        .assert_says("no patch holds the edits to data/value");
}

#[test]
fn patch_outlives_a_branch_that_has_moved() {
    needs!("git");
    let tree = Tree::new()
        .package("a")
        .set_all("a", &[("URL", ""), ("URLS_GIT", "a=@ROOT@/repo")]);
    tree.write_sources("a", "../repo");
    tree.commit("repo");
    let tree = tree.with(LOCAL, &one_line_patch("0", "mended")).built();
    tree.write("../repo/data/value", "7\n");
    tree.commit("repo");
    tree.build(&["-b", "debug"]).assert_status(1);

    in_shell(&tree, "echo more >>data/value; $D").assert_ok();
    assert!(tree.read(LOCAL).ends_with("-0\n+mended\n+more"));
}

#[test]
fn hunk_that_came_after_the_build_is_kept() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/value", "a\nb\nc\nd")
        .built();
    tree.write(
        LOCAL,
        "--- a/data/value\n+++ b/data/value\n@@ -1,2 +1,2 @@\n-0\n+pulled\n a\n",
    );
    in_shell(&tree, "echo mine >>data/value; $D; $R")
        .assert_ok()
        .assert_says("this source is out of date");
    assert_eq!(tree.installed("a"), "pulled\na\nb\nc\nd\nmine");
}

#[test]
fn link_stays_a_link_and_any_version_works() {
    let tree = Tree::new()
        .package("a")
        .set("a", "VERSION", "release/2")
        .with("shared.patch", &one_line_patch("0", "1"));
    tree.sh("mkdir patches; ln -s ../shared.patch patches/a-release_2.local.patch")
        .assert_ok();
    in_shell(&tree, "echo 2 >data/value; $D; $R")
        .assert_ok()
        .assert_says("is a link");
    assert!(tree.path("patches/a-release_2.local.patch").is_symlink());
    assert_eq!(tree.installed("a"), "2");
}

#[test]
fn installed_edits_are_named_until_a_patch_holds_them() {
    let tree = Tree::new().package("a").built();
    in_shell(&tree, "echo 1 >data/value; $RS '>=build'")
        .assert_says("a: installed with edits that no patch holds, to data/value");

    let commands: [&[&str]; 5] = [
        &["build"],
        &["list"],
        &["need-rebuild"],
        &["build", "-D", "tar"],
        &["build", "-D", "zipdist"],
    ];
    for command in commands {
        tree.run(command)
            .assert_ran(&[])
            .assert_says("edits that no patch holds");
    }
    tree.run(&["update-patches", "a"]).assert_ok();
    for command in commands {
        tree.run(command)
            .assert_ok()
            .assert_silent_on("no patch holds");
    }
}

#[test]
fn patch_for_another_version_is_named_by_any_build() {
    let tree = Tree::new()
        .packages(&["a", "ab"])
        .with("patches/a-0.9_pre.local.patch", OTHER_HUNK);
    tree.build(&[])
        .assert_ok()
        .assert_says("a: patches/a-0.9_pre.local.patch is not used for version 1.0");
    tree.write(PRE, "");
    tree.build(&[]).assert_ok().assert_silent_on("not used");
}

#[test]
fn shell_points_to_the_build_kind_that_has_the_package() {
    let tree = Tree::new().package("a").built();
    tree.sh("crossmill -b debug -s a")
        .assert_says("add -b release");
    tree.sh("crossmill -b debug -s a")
        .assert_silent_on("add -b");
}

#[test]
fn make_keeps_its_arguments_although_a_start_up_file_sets_the_path() {
    needs!("tmux", "dash", "bash", "zsh");
    for (shell, file) in [
        ("bash", ".bashrc"),
        ("zsh", ".zshrc"),
        ("zsh", ".zshenv"),
        ("dash", ".shinit"),
    ] {
        let tree = Tree::new()
            .package("a")
            .set("a", "MAKEFLAGS_BUILD_EXTRA", "FLAG=7")
            .on("a", "all", "echo $(FLAG) $$MINE >@ROOT@/flag")
            .with("../.zshrc", "")
            .with(&format!("../{file}"), "export PATH=/usr/bin:/bin MINE=read")
            .env("ENV", "@ROOT@/.shinit")
            .built();
        tree.tmux(&format!(
            "new-session -d -x 200 'SHELL=$(command -v {shell}) crossmill -s a'"
        ));
        wait_until("the shell", || {
            tree.tmux("capture-pane -p").contains("write your edits")
        });
        tree.tmux("send-keys 'make; touch @ROOT@/done; exit' Enter");
        wait_until("make", || tree.has("../done"));
        assert_eq!(tree.read("../flag"), "7 read", "{file}");
    }
}
