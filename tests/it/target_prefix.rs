//! Packages that are configured for where they will live.

use crate::support::library_project::{ARM, PROGRAM_LISTS, PROGRAM_MESON_BUILD};
use crate::support::{Tree, files_below, needs};

/// It has its own ideas of the prefix and the flags, and leaves paths wherever it can.
const CARELESS_MAKEFILE: &str = "
PREFIX = /usr/local
CFLAGS = -g
ask: ask.c
\t$(CC) $(CFLAGS) -o ask $(CURDIR)/ask.c `pkg-config --cflags --libs answer` $(LDFLAGS) \\
\t\t-Wl,-rpath,$(CURDIR):`pkg-config --variable=libdir answer`
install:
\tinstall -D ask $(DESTDIR)$(PREFIX)/bin/ask
\tln -s $(PREFIX)/bin/ask $(DESTDIR)$(PREFIX)/bin/link
\techo 'echo $(CPPFLAGS)' >$(DESTDIR)$(PREFIX)/bin/ask-config";

const GROUP_FILE: &str = "groups/000.main.group";

/// With debug information, which no step strips.
fn for_target_prefix(arch: &str, prefix: &str) -> Tree {
    Tree::with_library(arch)
        .with(GROUP_FILE, &format!("DEFAULT_TARGET_PREFIX={prefix}"))
        .with(GROUP_FILE, "MAIN_CFLAGS_CONFIGURE=-g MAIN_STRIP=none")
}

#[track_caller]
fn assert_no_builder_path(tree: &Tree, folder: &str) {
    let root = tree.fill("@ROOT@");
    for file in files_below(&tree.path(folder)) {
        let content = std::fs::read(&file).unwrap();
        let text = String::from_utf8_lossy(&content);
        assert!(!text.contains(&root), "{}", file.display());
    }
}

#[test]
fn every_build_system_finds_its_dependency_and_leaves_no_path_of_this_machine() {
    needs!("cmake", "meson", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let programs = [
        ("CMakeLists.txt", PROGRAM_LISTS),
        ("meson.build", PROGRAM_MESON_BUILD),
        ("Makefile", CARELESS_MAKEFILE),
    ];

    let mut tree = for_target_prefix(ARM, "/usr");
    for (build_file, text) in programs {
        tree.remove("sources/ask");
        tree.remove(&Tree::recipe("ask"));
        tree = tree.program("ask", build_file, text);
        tree.build(&["--strict"]).assert_ok();

        tree.run(&["run", "ask"]).assert_prints("42\n");
        assert_no_builder_path(&tree, "@PREFIX@/native");
    }

    tree.sh("cd @PREFIX@/native/bin; readlink link; sh ask-config")
        .assert_prints("../bin/ask\n-I/usr/include\n");
}

#[test]
fn a_build_for_this_machine_gets_the_run_path_of_its_place() {
    needs!("cmake", "gcc", "readelf");
    let tree = for_target_prefix("host", "/opt/ask/")
        .program("ask", "CMakeLists.txt", PROGRAM_LISTS)
        .built();

    tree.sh("readelf -d @PREFIX@/bin/ask")
        .assert_says("[/opt/ask/lib]");
    tree.run(&["run", "ask"]).assert_prints("42\n");
    for folder in ["@PREFIX@/bin", "@PREFIX@/lib", "@PREFIX@/share"] {
        assert_no_builder_path(&tree, folder);
    }
}

#[test]
fn an_emulated_program_finds_its_data_where_the_target_has_it() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64");
    let source = r#"
        #include <stdio.h>
        int main(void) { return !fopen("/usr/share/crossmill-test/a.c", "r"); }"#;
    let makefile = "all: a\ninstall:
\tinstall -D a $(DESTDIR)$(PREFIX)/bin/a
\tinstall -D a.c $(DESTDIR)$(PREFIX)/share/crossmill-test/a.c";

    Tree::new()
        .arch(ARM)
        .package_of("a", &[("a.c", source), ("Makefile", makefile)])
        .set("a", "TARGET_PREFIX", "/usr")
        .built()
        .run(&["run", "a"])
        .assert_ok();
}

#[test]
fn a_default_passes_the_build_machines_tools_by() {
    let hook = r#"pkg_a_build_post() { note "[$PKG_TARGET_PREFIX]"; }"#;
    Tree::new()
        .with(GROUP_FILE, "DEFAULT_TARGET_PREFIX=/usr")
        .package("a")
        .set("a", "BUILD_TYPE", "host")
        .hooks("a", hook)
        .build(&[])
        .assert_ran(&["a:configure", "a:build", "[]", "a:install"]);
}

#[test]
fn a_path_that_cannot_be_removed_is_reported() {
    Tree::new()
        .package("a")
        .set("a", "TARGET_PREFIX", "/usr")
        .on("a", "install", r"printf '\0@PREFIX@' >$(DESTDIR)/data")
        .build(&["--strict"])
        .assert_status(1)
        .assert_says("builder-path:data");
}

#[test]
fn a_prefix_that_no_build_could_use_is_refused() {
    for prefix in ["usr", "/", "/a b"] {
        Tree::new()
            .package("a")
            .set("a", "TARGET_PREFIX", prefix)
            .build(&[])
            .assert_says("must be an absolute path other than /");
    }
}
