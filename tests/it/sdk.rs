//! `env` and `run`: the prefix as an SDK.

use crate::support::library_project::{
    ARM, PROGRAM_LISTS, PROGRAM_MESON_BUILD, PROGRAM_SOURCE, WINDOWS,
};
use crate::support::{Tree, needs};

/// A tree that has built nothing, and whose prefix holds something that looks like a program for
/// Windows.
fn with_windows_program() -> Tree {
    let tree = Tree::new().arch(WINDOWS).package("a");
    tree.write("a.c", "int main(void) { return 0; }");
    let compile = "mkdir -p @PREFIX@/native/bin
        x86_64-w64-mingw32-gcc -o @PREFIX@/native/bin/a.exe a.c";
    tree.sh(compile).assert_ok();
    tree
}

#[test]
fn own_code_builds_by_hand_with_cmake_and_with_meson() {
    needs!("cmake", "meson", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let script = r#"
        eval "$(crossmill env)"
        $CC $CFLAGS -o by-hand own/ask.c $LDFLAGS $(pkg-config --cflags --libs answer)
        { cmake -S own -B by-cmake && cmake --build by-cmake; } >&2
        { meson setup by-meson own && ninja -C by-meson; } >&2
        for program in by-hand by-cmake/ask by-meson/ask; do crossmill run ./$program; done"#;

    for arch in ["host", ARM] {
        let tree = Tree::with_library(arch)
            .with("own/ask.c", PROGRAM_SOURCE)
            .with("own/CMakeLists.txt", PROGRAM_LISTS)
            .with("own/meson.build", PROGRAM_MESON_BUILD)
            .built();
        tree.sh(script).assert_prints("42\n42\n42\n");

        if arch == ARM {
            for program in ["by-hand", "by-cmake/ask", "by-meson/ask"] {
                tree.assert_is_for_arm(program);
            }
        }
    }
}

#[test]
fn one_targets_variables_replace_anothers() {
    needs!("gcc", "aarch64-linux-gnu-gcc");
    let script = r#"
        eval "$(crossmill env -a aarch64-linux-gnu)"
        eval "$(crossmill env)"
        echo "$CC ${PKG_CONFIG_LIBDIR-unset} ${MESON_CROSS_FILE-unset}""#;

    let tree = Tree::new().package("a").built();
    tree.sh(script).assert_prints("gcc unset unset\n");
    tree.build(&[]).assert_ran(&[]);
    assert_eq!(tree.run(&["env", "--json"]).json()["CC"], "gcc");
}

#[test]
fn a_target_without_a_compiler_has_no_environment() {
    Tree::new()
        .arch("vax-linux-gnu")
        .run(&["env"])
        .assert_exits_printing(1, "")
        .assert_says("`vax-linux-gnu-gcc`, which is not installed");
}

#[test]
fn a_program_gets_its_arguments_untouched_and_gives_its_status() {
    let tree = Tree::new().package("a");
    tree.write("@PREFIX@/bin/say", "#!/bin/sh\necho \"$@\"; exit 7");

    tree.run(&["run", "say", "-a", "A=1", "--help", "--", "-s"])
        .assert_exits_printing(7, "-a A=1 --help -- -s\n");
    tree.run(&["run", "sya"])
        .assert_status(2)
        .assert_says("did you mean `say`");
}

#[test]
fn wine_is_told_where_the_dlls_are_and_keeps_the_users_choice_of_a_wine_prefix() {
    needs!("x86_64-w64-mingw32-gcc");
    let tree = with_windows_program();
    tree.write(
        "../bin/wine",
        "#!/bin/sh\necho \"$WINEPREFIX $WINEPATH\" \"$@\"",
    );

    tree.run(&["run", "a", "word"])
        .assert_ok()
        .assert_says(&tree.fill("@PREFIX@/tmp/.wine-files/prefix @PREFIX@/native/bin;"))
        .assert_says(&tree.fill("@PREFIX@/native/bin/a.exe word"));
    tree.sh("WINEPREFIX=/mine crossmill run a")
        .assert_says("/mine ");
}

#[test]
fn a_variable_names_the_emulator_or_switches_it_off() {
    needs!("x86_64-w64-mingw32-gcc");
    let tree = with_windows_program();

    tree.run(&["DEFAULT_EMULATOR=echo by", "run", "a"])
        .assert_prints(&tree.fill("by @PREFIX@/native/bin/a.exe\n"));
    for (emulator, cause) in [("none", "is `none`"), ("absent", "install `absent`")] {
        tree.run(&[&format!("DEFAULT_EMULATOR={emulator}"), "run", "a"])
            .assert_status(1)
            .assert_says(cause);
    }
}
