//! Makefiles, hooks and the package shell use the target's tools, and see only its files.

use crate::support::c_project::cmake_lists;
use crate::support::library_project::ARM;
use crate::support::{Tree, needs};

const EMPTY_PROGRAM: &str = "int main(void) { return 0; }";

/// It names this machine's compiler, as many do.
const MAKEFILE: &str = "CC = gcc
a: a.c
\t$(CC) $(CFLAGS) -o a a.c
\techo $(PREFIX) $(WORD) >told
install:
\tinstall -D a $(DESTDIR)$(PREFIX)/bin/a";

const BASE_DIR: &str = "@PREFIX@/tmp/a-native-aarch64-linux-gnu";

fn cross_tree(build_file: &str, text: &str) -> Tree {
    Tree::new()
        .arch(ARM)
        .package_of("a", &[("a.c", EMPTY_PROGRAM), (build_file, text)])
}

fn type_in_shell(tree: &Tree, lines: &str) {
    tree.sh(&format!("crossmill shell a <<'END'\nset -e\n{lines}\nEND"))
        .assert_ok();
}

#[test]
fn pkg_config_sees_all_of_the_targets_files_and_no_others() {
    needs!("pkg-config", "/usr/include/openssl");
    let question = "pkg-config --exists in-lib in-lib64 in-share && ! pkg-config --exists openssl";
    let tree = Tree::new()
        .arch(ARM)
        .package("a")
        .on("a", "all", question)
        .on("a", "install", question)
        .hooks("a", &format!("pkg_a_configure_pre() {{ {question}; }}"));

    for dir in ["lib", "lib64", "share"] {
        let file = format!("@PREFIX@/native/{dir}/pkgconfig/in-{dir}.pc");
        tree.write(&file, "Name: x\nDescription: x\nVersion: 1\n");
    }

    tree.build(&[]).assert_ok();
    type_in_shell(&tree, &format!("{question} || exit"));
}

#[test]
fn a_makefile_that_strips_while_it_installs_gets_the_targets_strip() {
    needs!("aarch64-linux-gnu-gcc");
    let makefile = MAKEFILE.replace("install -D", "install -s -D");
    let tree = cross_tree("Makefile", &makefile).set("a", "STRIP", "none");

    tree.build(&[]).assert_ok();
    tree.sh("aarch64-linux-gnu-nm @PREFIX@/native/bin/a 2>&1")
        .assert_says("no symbols");
}

#[test]
fn a_makefile_keeps_the_flags_in_its_ar_and_gets_the_targets_archiver() {
    needs!("aarch64-linux-gnu-gcc");
    let archiver = "#!/bin/sh\necho \"$@\" >>@ROOT@/journal";
    let tree = cross_tree("Makefile", "all:\n\t$(MAKE) -C src\ninstall:")
        .with("sources/a/src/Makefile", "AR= ar rcu\nall:\n\t$(AR) liba.a")
        .with("../bin/aarch64-linux-gnu-ar", archiver);

    tree.build(&[]).assert_ran(&["rcu liba.a"]);
}

#[test]
fn a_hook_runs_commands_with_the_toolchain() {
    needs!("aarch64-linux-gnu-gcc", "cmake");
    let hooks = r#"pkg_a_build() {
        PKG_CFLAGS_CONFIGURE=-DCHANGED
        with_toolchain make -C ../a &&
            with_toolchain cmake ../a && with_toolchain cmake --build . &&
            note "$(with_toolchain sh -c 'echo $CC ${CFLAGS%% *}') ${CC-unset}"
    }"#;

    let tree = cross_tree("Makefile", MAKEFILE)
        .with("sources/a/CMakeLists.txt", &cmake_lists("a"))
        .set("a", "BUILD_STEPS_DISABLE", "configure install_make")
        .hooks("a", hooks);

    tree.build(&[])
        .assert_ran(&["aarch64-linux-gnu-gcc -DCHANGED unset"]);
    tree.assert_is_for_arm(&format!("{BASE_DIR}/a/a"));
    tree.assert_is_for_arm(&format!("{BASE_DIR}/obj/a"));
}

#[test]
fn make_in_the_shell_does_what_the_steps_do_where_they_do_it() {
    needs!("aarch64-linux-gnu-gcc");
    let tree = cross_tree("Makefile", MAKEFILE)
        .set("a", "MAKEFLAGS_BUILD", "WORD=given")
        .built();
    tree.remove(&format!("{BASE_DIR}/destdir"));

    type_in_shell(&tree, "rm a told\nmake\nmake install");

    tree.assert_is_for_arm(&format!("{BASE_DIR}/destdir@PREFIX@/native/bin/a"));
    assert_eq!(
        tree.read(&format!("{BASE_DIR}/a/told")),
        tree.fill("@PREFIX@/native given")
    );
}

#[test]
fn ninja_and_cmake_in_the_shell_build_and_stage() {
    needs!("aarch64-linux-gnu-gcc", "cmake", "meson");
    let meson_build = "project('a', 'c')\nexecutable('a', 'a.c', install: true)";
    let cases = [
        (
            cross_tree("meson.build", meson_build).set("a", "IN_TREE", "1"),
            "ninja\ntest -e a\nninja install",
        ),
        (
            cross_tree("CMakeLists.txt", &cmake_lists("a")),
            "cmake --build\ntest -e a\ncmake --install .",
        ),
    ];

    for (tree, lines) in cases {
        type_in_shell(&tree, lines);

        tree.assert_is_for_arm(&format!("{BASE_DIR}/destdir@PREFIX@/native/bin/a"));
        tree.assert_lacks("@PREFIX@/native/bin/a");
    }
}
