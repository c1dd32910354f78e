//! Builds with the real Meson.

use crate::support::library_project::{ARM, PROGRAM_MESON_BUILD, WINDOWS};
use crate::support::{Tree, needs};

/// Installs `share/value`, which holds the option `value` and the libraries' directory.
const OPTION_PROJECT: [(&str, &str); 2] = [
    (
        "meson.build",
        "project('a')
        text = get_option('value') + ' ' + get_option('libdir')
        configure_file(output: 'value', command: ['echo', text], capture: true,
            install_dir: 'share')",
    ),
    (
        "meson_options.txt",
        "option('value', type: 'string', value: 'default')",
    ),
];

#[test]
fn an_installed_program_finds_its_libraries() {
    needs!("cmake", "gcc", "meson");
    let tree = Tree::with_library("host")
        .program("ask", "meson.build", PROGRAM_MESON_BUILD)
        .set("ask", "CFLAGS_CONFIGURE_EXTRA", "-DTWO_WORDS='a b'")
        .built();

    tree.remove("@PREFIX@/tmp");
    tree.sh("@PREFIX@/bin/ask").assert_prints("42\n");
}

#[test]
fn the_demos_package_builds_its_tool_for_this_machine_and_itself_for_the_target() {
    needs!("meson", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let tree = Tree::starter().arch(ARM);
    tree.build(&["extras", "--strict", "DEFAULT_EMULATOR=none"])
        .assert_ok();

    tree.assert_is_for_arm("@PREFIX@/native/bin/squares");
    tree.run(&["run", "squares"])
        .assert_prints("5 squares: 1 4 9 16 25\n");
}

#[test]
fn the_demos_package_builds_for_windows() {
    needs!("meson", "x86_64-w64-mingw32-gcc");
    let tree = Tree::starter().arch(WINDOWS);
    tree.build(&["extras", "--strict"]).assert_ok();

    let program = tree.read_bytes("@PREFIX@/native/bin/squares.exe");
    assert!(program.starts_with(b"MZ"));
}

#[test]
fn each_machine_has_its_own_dependencies() {
    needs!("meson", "aarch64-linux-gnu-gcc", "/usr/include/openssl");
    let project = "
        project('a', 'c')
        assert(not dependency('openssl', required: false).found())
        dependency('openssl', native: true, method: 'pkg-config')";

    Tree::new()
        .arch(ARM)
        .package_of("a", &[("meson.build", project)])
        .build(&["-r", "a:<=configure"])
        .assert_ok();
}

#[test]
fn options_come_and_go_even_in_the_source_directory() {
    needs!("meson");
    let tree = Tree::new()
        .package_of("a", &OPTION_PROJECT)
        .set("a", "IN_TREE", "1")
        .set("a", "MESON_ARGS", "-Dvalue=chosen")
        .set("a", "MESON_ARGS_EXTRA", "-Dlibdir=lib32")
        .built();
    assert_eq!(tree.read("@PREFIX@/share/value"), "chosen lib32");

    tree.change("a", "MESON_ARGS", "");
    tree.build(&[]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/value"), "default lib32");
}

#[test]
fn a_project_may_lie_in_a_subfolder() {
    needs!("meson");
    let mut tree = Tree::new().package_of("a", &[("Makefile", "$(error)")]);
    for (name, text) in OPTION_PROJECT {
        tree = tree.with(&format!("sources/a/build/meson/{name}"), text);
    }

    let tree = tree.set("a", "MESON_SOURCE_DIR", "build/meson").built();
    assert_eq!(tree.read("@PREFIX@/share/value"), "default lib");
}

#[test]
fn a_makefile_beside_the_project_wins_unless_the_recipe_says_otherwise() {
    needs!("meson");
    let tree = Tree::new()
        .package_of("a", &OPTION_PROJECT)
        .with("sources/a/Makefile", "all install:")
        .built();
    tree.assert_lacks("@PREFIX@/share/value");

    tree.change("a", "CONFIGURE_TYPE", "meson");
    tree.build(&[]).assert_ok();
    tree.assert_has("@PREFIX@/share/value");
}

#[test]
fn a_recipe_that_runs_meson_in_its_own_hooks_keeps_its_options() {
    needs!("meson");
    let hooks = r#"
        pkg_a_build() { meson setup --prefix="$PKG_PREFIX" --libdir=own . ../a && ninja; }
        pkg_a_install_make() { DESTDIR=$PKG_DESTDIR ninja install; }"#;

    let tree = Tree::new()
        .package_of("a", &OPTION_PROJECT)
        .hooks("a", hooks)
        .built();
    assert_eq!(tree.read("@PREFIX@/share/value"), "default own");
}

#[test]
fn meson_downloads_nothing() {
    needs!("meson");
    let wrap = "[wrap-file]
source_url = http://127.0.0.1:9/b.tar
source_filename = b.tar
source_hash = 0";
    let files = [
        ("meson.build", "project('a')\nsubproject('b')"),
        ("subprojects/b.wrap", wrap),
    ];

    Tree::new()
        .package_of("a", &files)
        .build(&[])
        .assert_status(1)
        .assert_says("downloading is disabled");
}

#[test]
fn a_meson_that_would_ignore_the_flags_is_refused() {
    Tree::new()
        .package_of("a", &OPTION_PROJECT)
        .with("../bin/meson", "#!/bin/sh\necho 0.55.3")
        .build(&[])
        .assert_status(1)
        .assert_says("Meson 0.55 would ignore the recipe's flags: install Meson 0.56");
}
