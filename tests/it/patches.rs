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
