//! `WORKING_COPY` builds a developer's own directory.

use crate::support::{Outcome, Tree, needs, one_line_patch, snapshot};

const MAKEFILE: &str = "all: $(patsubst %.c,%.o,$(wildcard *.c))
%.o: %.c
\techo $< >>@ROOT@/journal; cp $< $@
install:
\tmkdir -p $(DESTDIR)/share/a; cat *.o >$(DESTDIR)/share/a/value";

fn developing() -> Tree {
    let tree = Tree::new()
        .package("a")
        .set("a", "IN_TREE", "1")
        .with("patches/a/01.patch", &one_line_patch("0", "pinned"))
        .with("../mine/Makefile", MAKEFILE)
        .with("../mine/.gitignore", "*.o\nkept.c")
        .with("../mine/one.c", "1")
        .with("../mine/two.c", "2");
    tree.commit("mine");
    tree
}

fn build(tree: &Tree, more: &[&str]) -> Outcome {
    tree.build(&[&["PKG_A_WORKING_COPY=../mine"], more].concat())
}

#[test]
fn plain_build_compiles_only_what_has_changed_and_writes_nothing_there() {
    needs!("git");
    let tree = developing().package("b").set("b", "DEPENDS", "a");
    tree.write("../mine/one.o", "the developer's own");
    let before = snapshot(&tree.path("../mine"));
    assert_eq!(
        build(&tree, &[]).assert_ok().journal[..2],
        ["one.c", "two.c"]
    );
    assert_eq!(snapshot(&tree.path("../mine")), before);
    build(&tree, &[]).assert_ran(&[]);

    // An older file that comes back counts as much as a new one.
    tree.sh("echo 3 >../mine/two.c; touch -d 2001-01-01 ../mine/two.c; echo 4 >../mine/zero.c")
        .assert_ok();
    let outcome = build(&tree, &[]).assert_built(&["b"]);
    assert_eq!(outcome.journal[..3], ["two.c", "zero.c", "b:configure"]);
    assert_eq!(tree.installed("a"), "1\n3\n4");
}

#[test]
fn removed_file_leaves_no_object_and_a_tracked_one_is_never_ignored() {
    needs!("git");
    let tree = developing().with("../mine/kept.c", "0");
    tree.sh("git -C ../mine add -f kept.c").assert_ok();
    build(&tree, &[]).assert_ok();
    tree.remove("../mine/one.c");
    build(&tree, &[]).assert_ok();
    assert_eq!(tree.installed("a"), "0\n2");
}

#[test]
fn mended_file_resumes_a_failed_build() {
    needs!("git");
    let tree = developing();
    tree.replace(
        "../mine/Makefile",
        "cp $<",
        "grep -v broken $< >/dev/null && cc -c -xc /dev/null -o",
    );
    tree.write("../mine/two.c", "broken\n");
    build(&tree, &[]).assert_status(1);
    tree.write("../mine/two.c", "2\n");
    build(&tree, &[])
        .assert_ran(&["two.c"])
        .assert_silent_on("warning");
}

#[test]
fn template_is_an_ordinary_file_where_nothing_configures() {
    needs!("git");
    let tree = developing().with("../mine/a.pc.in", "old");
    build(&tree, &[]).assert_ok();

    tree.write("../mine/a.pc.in", "new");
    build(&tree, &[]).assert_ran(&[]);
}

#[test]
fn change_that_configure_has_read_configures_again() {
    for hooks in ["", "pkg_a_configure_pre() { :; }"] {
        let tree = Tree::new().package("a").hooks("a", hooks);
        tree.write_sources("a", "../mine");
        build(&tree, &[]).assert_ok();

        tree.write("../mine/data/value", "1");
        build(&tree, &[]).assert_ran(&["a:build", "a:install"]);
        tree.append("../mine/rules.mk", "# more");
        build(&tree, &[]).assert_ran(&["a:configure", "a:build", "a:install"]);
        build(&tree, &[]).assert_ran(&[]);
    }
}

#[test]
fn it_is_marked_never_cached_and_goes_with_its_variable() {
    needs!("git");
    let tree = developing().env("BUILD_CACHE", "@ROOT@/cache");
    build(&tree, &["-D", "tar"])
        .assert_ok()
        .assert_says("a: it comes from the working copy");
    tree.sh("! ls ../cache/*.entry").assert_ok();
    tree.run(&["list"])
        .assert_says(&tree.fill("from the working copy @ROOT@/mine"));

    tree.build(&["-D", "tar"])
        .assert_built(&["a"])
        .assert_silent_on("it comes from");
    assert_eq!(tree.installed("a"), "pinned");
    tree.run(&["list"]).assert_silent_on("working copy");
    tree.build(&["PKG_A_WORKING_COPY=nowhere"])
        .assert_says("nowhere, which is not a directory");
}

#[test]
fn ignored_files_in_a_directory_source_get_a_warning() {
    needs!("git");
    let tree = developing().set("a", "URL", "@ROOT@/mine");
    tree.remove("patches");
    tree.build(&[]).assert_ok().assert_silent_on("warning");
    tree.write("../mine/one.o", "old");
    tree.build(&[])
        .assert_ok()
        .assert_says("holds files that git ignores: one.o");
}
