//! Messages say what happened, and what to do next.

use crate::support::{Tree, needs};

#[test]
fn a_wrong_digest_leads_to_checksum() {
    let tree = Tree::new();
    let archive = tree.tar("a", "a/");
    let tree = tree
        .archived("a", "a.tar", &archive)
        .set("a", "SHA256SUM", &"0".repeat(64));

    tree.build(&[]).assert_status(1).assert_says("`checksum`");
}

#[test]
fn remove_says_what_it_removed() {
    let tree = Tree::new().packages(&["a", "b"]).built();

    tree.run(&["remove", "-n", "a"]).assert_silent_on("removed");
    tree.run(&["remove", "--yes", "a,b"])
        .assert_ok()
        .assert_says("removed 2 packages: ");
}

#[test]
fn a_query_on_an_empty_prefix_names_the_others() {
    let tree = Tree::new().package("a");
    let hint = "there are packages for `-a host -b release`";
    tree.run(&["list"]).assert_silent_on("nothing is installed");

    let tree = tree.built();
    tree.run(&["list"]).assert_silent_on(hint);
    for query in ["list", "verify", "files a", "owner x", "run a"] {
        tree.sh(&format!("crossmill -b debug {query}"))
            .assert_says(hint);
    }
}

#[test]
fn a_failure_shows_the_first_compiler_error_however_much_follows() {
    needs!("gcc");
    let makefile = "all:\n\t-@gcc -c probe.c\n\t@gcc -c a.c || { seq 30000; false; }";
    let files = [
        ("Makefile", makefile),
        ("probe.c", "#error harmless"),
        ("a.c", "#error first\n#error second"),
    ];

    Tree::new()
        .package_of("a", &files)
        .build(&[])
        .assert_status(1)
        .assert_says("error: #error first")
        .assert_says("| 30000")
        .assert_silent_on("harmless");
}

#[test]
fn one_step_is_not_called_a_built_package() {
    let tree = Tree::new().package("a").built();

    tree.build(&["-r", "a:build"])
        .assert_says("finished: 1 step of 1 package run");
    tree.build(&["-r", "a:>=build"])
        .assert_says("finished: 1 package built");
}
