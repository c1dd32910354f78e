//! `--test`: a package's own tests are run, or the user is told why not.

use crate::support::{Tree, needs};

const ARM: &str = "aarch64-linux-gnu";

const PASSED: &str = "its tests passed";

fn tree_with_rules(rules: &str) -> Tree {
    let makefile = format!("all:\n\techo built >>@ROOT@/journal\ninstall:\n{rules}");
    Tree::new().package_of("a", &[("Makefile", &makefile)])
}

#[test]
fn tests_that_fail_or_cannot_be_built_fail_the_package() {
    for rules in ["check:\n\t: $(MAKE); exit 2\n", "test: missing.c\n\ttrue\n"] {
        tree_with_rules(rules)
            .build(&["--test"])
            .assert_status(1)
            .assert_says("its tests failed, or could not be built");
    }
}

#[test]
fn a_folder_is_not_taken_for_the_target_of_its_name() {
    let makefile = "all:\ninstall:\ntest:\n\tfalse\n";
    let tree = Tree::new().package_of("a", &[("Makefile", makefile), ("test/data", "")]);
    tree.build(&["--test"]).assert_status(1);
}

#[test]
fn tests_that_are_not_found_are_reported() {
    needs!("cmake", "meson", "automake", "gcc");
    let autoconf = "AC_INIT([a], [1])\nAM_INIT_AUTOMAKE([foreign])\nAC_OUTPUT(Makefile)\n";
    let cmake = "project(a NONE)\nenable_testing()\ninstall(FILES CMakeLists.txt DESTINATION a)\n";
    let sources: [&[(&str, &str)]; 5] = [
        &[
            ("Makefile", ".PHONY: check\nall install:\n"),
            ("test/data", ""),
        ],
        &[
            ("Makefile", "all install:\ntest: test.c\n"),
            ("test.c", "int main() { return 1; }"),
        ],
        &[("configure.ac", autoconf), ("Makefile.am", "")],
        &[("CMakeLists.txt", cmake)],
        &[("meson.build", "project('a')\n")],
    ];

    for files in sources {
        Tree::new()
            .package_of("a", files)
            .build(&["--test"])
            .assert_ok()
            .assert_says("not tested: ")
            .assert_silent_on(PASSED);
    }
}

#[test]
fn bsd_make_runs_its_tests() {
    needs!("bmake");
    let tree = tree_with_rules("regress:\n\tfalse\n").set("a", "MAKE", "bmake");
    tree.build(&["--test"]).assert_says("its tests failed");
}

#[test]
fn an_installed_package_is_tested_and_stays_installed() {
    let rules = "check:\n\techo tested >>@ROOT@/journal; test ! -e @ROOT@/broken\n";
    let tree = tree_with_rules(rules).built();

    tree.run(&["install", "--test", "a"])
        .assert_ok()
        .assert_says(PASSED)
        .assert_ran(&["tested"]);

    tree.write("../broken", "");
    tree.build(&["--test"])
        .assert_status(1)
        .assert_says("--test -r LAST");
    tree.run(&["install", "a"]).assert_ran(&[]);
}

#[test]
fn a_package_without_its_build_directory_is_built_for_its_tests() {
    let tree = tree_with_rules("check:\n\techo tested >>@ROOT@/journal\n");
    tree.build(&["-C", "build,src"]).assert_ok();

    tree.build(&["--test"]).assert_ran(&["built", "tested"]);
}

#[test]
fn a_build_that_starts_after_compiling_still_tests() {
    let tree = tree_with_rules("check:\n\tfalse\n").built();
    tree.change("a", "INSTALL_FILES_V2", "t=new");

    tree.build(&["--test"])
        .assert_status(1)
        .assert_says("its tests failed");
}

#[test]
fn a_hook_tests_an_installed_package_with_what_earlier_hooks_set() {
    let hooks = "pkg_a_configure_post() { export WORD=kept; }\n\
        pkg_a_check() { echo $WORD >>@ROOT@/journal; }";
    let tree = tree_with_rules("").hooks("a", hooks).built();

    for _ in 0..2 {
        tree.build(&["--test"]).assert_ran(&["kept"]);
    }
}

#[test]
fn a_makefile_runs_another_machines_programs_through_the_emulator() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64", "gcc");
    let program = "#include <stdio.h>\nint main(int count, char **words) { puts(words[1]); }\n";
    let makefile = "t: t.c\ninstall:\ncheck: t\n\t./t direct\n\
        \tsh -c './t script' >>@ROOT@/journal 2>&1\n";
    let tree = Tree::new()
        .arch(ARM)
        .package_of("a", &[("Makefile", makefile), ("t.c", program)]);

    tree.build(&["--test"])
        .assert_says(PASSED)
        .assert_ran(&["script"]);

    tree.build(&["--test", "PKG_A_EMULATOR=none"])
        .assert_ok()
        .assert_says("not tested: there is no emulator for aarch64-linux-gnu")
        .assert_ran(&[]);
}
