//! Patches: their order, and that none ever half applies.

use crate::support::{Tree, one_line_patch};

#[test]
fn patches_apply_in_the_documented_order() {
    let tree = Tree::new()
        .package("a")
        .set("a", "PATCHES_EXTRA", "patches/extra.patch")
        .env("BUILD_HNAME", "here");
    let names = [
        "a-1.0_pre.local",
        "a-1.0_pre.local@here",
        "a/01",
        "a/02",
        "a-1.0.local",
        "a-1.0.local@here",
        "extra",
    ];
    for (number, name) in names.iter().enumerate() {
        tree.write(
            &format!("patches/{name}.patch"),
            &one_line_patch(&number.to_string(), &(number + 1).to_string()),
        );
    }

    let tree = tree
        .with(
            "patches/a-1.0.local@elsewhere.patch",
            &one_line_patch("no", "never"),
        )
        .built();

    assert_eq!(tree.installed("a"), "7");
    tree.build(&["-r", "a:>=configure_patch"]).assert_ok();
    assert_eq!(tree.installed("a"), "7");
}

#[test]
fn a_failed_patch_is_named_and_leaves_no_trace() {
    let half_good =
        one_line_patch("0", "1") + &one_line_patch("wrong", "2").replace("value", "other");
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/other", "0")
        .with("patches/a-1.0.local.patch", &half_good);

    tree.build(&[])
        .assert_status(1)
        .assert_says("a-1.0.local.patch does not apply: hunk #1 fails at line 1 of data/other");
    tree.sh("cd @PREFIX@/tmp/a-*/a; cat data/value; ls -A . data")
        .assert_prints("0\n.:\nconfigure\ndata\nrules.mk\n\ndata:\nother\nvalue\n");

    tree.write("patches/a-1.0.local.patch", &one_line_patch("0", "1"));
    tree.build(&["-r", "LAST"]).assert_ok();
    assert_eq!(tree.installed("a"), "1");
}

#[test]
fn patch_asks_no_question() {
    let reversed = one_line_patch("1", "0");
    let for_absent_file = one_line_patch("0", "1").replace("value", "absent");

    for (patch, cause) in [
        (reversed, "hunk #1"),
        (for_absent_file, "is not in the source"),
    ] {
        let tree = Tree::new()
            .package("a")
            .with("patches/a-1.0.local.patch", &patch);
        tree.build(&[]).assert_status(1).assert_says(cause);
    }
}

#[test]
fn line_endings_are_given_as_the_cause() {
    let tree = Tree::new()
        .package("a")
        .with("patches/a-1.0.local.patch", &one_line_patch("0", "1"));
    tree.write("sources/a/data/value", "0\r\n");

    tree.build(&[])
        .assert_status(1)
        .assert_says("the file has CRLF, the patch LF");
}

/// A package whose one patch is `patch`, and whose `data/value` holds `value`.
fn patched(value: &str, patch: &str) -> Tree {
    let tree = Tree::new().package("a");
    tree.write("sources/a/data/value", value);
    tree.write("patches/a/01.patch", patch);
    tree
}

#[test]
fn a_failed_patch_of_every_kind_of_change_is_undone_exactly() {
    let changes = [
        "diff --git a/data/empty b/data/empty",
        "--- a/data/empty\n+++ b/data/empty\n@@ -0,0 +1 @@\n+filled",
        "diff --git a/configure b/configure\nold mode 100755\nnew mode 100644",
        "diff --git a/data/blank b/moved/blank\nrename from data/blank\nrename to moved/blank",
        "diff --git a/private/only b/private/only\ndeleted file mode 100644",
        "--- a/private/only\n+++ /dev/null\n@@ -1 +0,0 @@\n-x",
        "diff --git \"a/new dir/deep/f\" \"b/new dir/deep/f\"\nnew file mode 100644",
        "--- /dev/null\n+++ \"b/new dir/deep/f\"\n@@ -0,0 +1 @@\n+x",
        "diff --git a/data/value b/data/value\n",
    ];
    let malformed = "--- /dev/null\n+++ b/last/f\n@@ -0,0 +1,2 @@\n+a\nb\n";
    let list = "find . -mindepth 1 -printf '%p %m %s %T@\\n' | sort";

    for ending in [&one_line_patch("wrong", "1"), malformed] {
        let tree = patched("0\n", &(changes.join("\n") + ending));
        let add_files = "
            cd sources/a
            touch data/empty data/blank
            mkdir -m 750 private
            echo x >private/only";
        tree.sh(add_files).assert_ok();
        let before = tree.sh(&format!("cd sources/a; {list}")).assert_ok().stdout;

        tree.build(&[]).assert_status(1);
        tree.sh(&format!("cd @PREFIX@/tmp/a-*/a; {list}"))
            .assert_prints(&before);
    }
}

#[test]
fn the_headline_is_the_true_cause() {
    let good = one_line_patch("0", "1");
    let binary = "diff --git a/b b/b\nnew file mode 100644\nindex 0000000..1111111\n\
        GIT binary patch\nliteral 1\nIcmZPo000310RR91\n\n";
    let cases = [
        (one_line_patch("1", "0"), "has its changes already"),
        (good.replace(" a/", " ").replace(" b/", " "), "made for -p0"),
        (
            good.replace("+1\n", "1\n"),
            "apply: malformed patch at line 5",
        ),
        (format!("{binary}{good}"), "apply: File b: git binary diffs"),
        ("<html>Not found</html>".into(), "apply: it holds no diff"),
        (
            "--- /dev/null\n+++ b/data/value\n@@ -0,0 +1 @@\n+x\n".into(),
            "apply: it creates data/value, which already exists",
        ),
    ];
    for (patch, cause) in cases {
        let tree = patched("0\n", &patch);
        tree.build(&[]).assert_status(1).assert_says(cause);
    }

    patched("other\r\n", &good)
        .build(&[])
        .assert_status(1)
        .assert_silent_on("the line endings differ");
}

#[test]
fn a_crlf_patch_gives_each_file_its_own_endings() {
    let context_diff = "*** a/data/context\n--- b/data/context\n***************\n\
        *** 1 ****\n! 0\n--- 1 ----\n! 1\n";
    let unended = "--- a/data/unended\n+++ b/data/unended\n@@ -1,2 +1,2 @@\n a\n-0\n\
        \\ No newline at end of file\n+1\n\\ No newline at end of file\n";
    let for_lf_file = one_line_patch("0", "1").replace("value", "unix");
    let patch = one_line_patch("0", "1") + &for_lf_file + unended + context_diff;

    let tree = patched("0\r\n", &patch.replace('\n', "\r\n"));
    tree.write("sources/a/data/unix", "0\n");
    tree.write("sources/a/data/unended", "a\r\n0");
    tree.write("sources/a/data/context", "0\r\n");

    tree.build(&["--strict"]).assert_ok();
    tree.sh("cd @PREFIX@/share/a; cat value unix context unended")
        .assert_prints("1\r\n1\n1\r\na\r\n1");
}

#[test]
fn a_doubtful_success_is_a_warning_and_fails_under_strict() {
    let header = "--- a/data/value\n+++ b/data/value\n";
    let hunk = "@@ -1,2 +1,2 @@\n-a\n+A\n b\n";
    let cases = [
        ("@@ -1,2 +1,2 @@\n-a\n+A\n x\n".into(), "needed fuzz"),
        (format!("{hunk}-c\n+C\n"), "line 7 is in no file's hunks"),
        (format!("{hunk}\n@@ -3 +3 @@\n-c\n+C\n"), "line 8 is in no"),
        (format!("{hunk}Binary files a/x and b/x differ\n"), "binary"),
        (format!("{hunk}Only in b: new.c\n"), "one side only"),
    ];

    for (hunks, doubt) in cases {
        let tree = patched("a\nb\nc\n", &format!("{header}{hunks}"));
        tree.build(&["--strict"])
            .assert_status(1)
            .assert_says(doubt);
        tree.sh("cat @PREFIX@/tmp/a-*/a/data/value")
            .assert_prints("a\nb\nc\n");

        tree.build(&[])
            .assert_ok()
            .assert_says("01.patch may not have done what it says")
            .assert_says(doubt);
    }
}

#[test]
fn an_offset_and_a_mail_around_the_patch_raise_no_doubt() {
    let mail = format!(
        "Subject: x\n\n- a list\n---\n{}-- \n2.39.0\n",
        one_line_patch("0", "1")
    );
    patched("first\n0\n", &mail)
        .build(&["--strict"])
        .assert_ok();
}

#[test]
fn update_patches_tells_extra_patches_by_their_whole_path() {
    let extra = one_line_patch("0", "1").replace("value", "other");
    let tree = patched("0\n", &one_line_patch("0", "1"))
        .with("sources/a/data/other", "0")
        .with("patches/extra-01.patch", &extra)
        .set("a", "PATCHES_EXTRA", "patches/extra-01.patch")
        .built();

    tree.sh("echo 'echo 2 >../a/data/value; $D' | crossmill -s a")
        .assert_ok();
    assert!(tree.read("patches/a-1.0.local.patch").contains("-1\n+2"));
}
