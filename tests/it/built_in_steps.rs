//! What the built-in steps do, with real configure scripts, CMake and compilers.

use crate::support::c_project::cmake_lists;
use crate::support::{STEPS, Tree, has_debug_sections, needs};

const MAIN: &str = "#include <stdio.h>\nint main(void) { return puts(WORD) < 0; }";

fn c_package(files: &[(&str, &str)]) -> Tree {
    Tree::new()
        .package_of("a", files)
        .with("sources/a/a.c", MAIN)
        .set("a", "CPPFLAGS_CONFIGURE_EXTRA", "-DWORD=__FILE__")
}

#[test]
fn every_step_leaves_a_state_file_and_the_log_starts_with_the_variables() {
    let tree = Tree::new().package("a").built();
    for step in STEPS {
        assert!(tree.is_marked("a", step), "{step}");
    }

    let log = tree.read("@PREFIX@/tmp/a_stderrout.log");
    assert!(log.contains("\nPKG_VERSION=1.0\n"));
}

#[test]
fn autotools_are_bootstrapped_and_taught_the_target() {
    needs!("autoreconf", "automake", "gcc");
    let configure = "\
AC_INIT([a],[1])
AC_CANONICAL_HOST
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CC
echo $host $my_cv_answer >>@ROOT@/journal
AC_CONFIG_FILES([Makefile])
AC_OUTPUT";
    let tree = c_package(&[
        ("configure.ac", configure),
        ("Makefile.am", "bin_PROGRAMS = a"),
    ])
    .arch("x86_64-odd-nowhere")
    .set("a", "CC", "gcc")
    .set("a", "CONFIG_CACHE", "my_cv_answer=%PREFIX%/x")
    .set("a", "STRIP", "strip");

    tree.build(&[])
        .assert_ran(&[&tree.fill("x86_64-odd-nowhere @PREFIX@/native/x")]);
    tree.sh("@PREFIX@/native/bin/a").assert_says("a.c");
}

#[test]
fn cmake_and_plain_makefiles_build() {
    needs!("cmake", "gcc");
    let makefile =
        "a: a.c\ninstall:\n\tmkdir -p $(DESTDIR)$(PREFIX)/bin && cp a $(DESTDIR)$(PREFIX)/bin";
    let cmake_lists = cmake_lists("a");

    for file in [("Makefile", makefile), ("CMakeLists.txt", &cmake_lists)] {
        let tree = c_package(&[file]).built();
        tree.sh("@PREFIX@/bin/a").assert_says("a.c");
    }
}

#[test]
fn sofort_gets_its_native_tools() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/sofort/x", "")
        .with(
            "sources/a/configure",
            "echo $NATIVE_CC $NATIVE_CFLAGS $CFLAGS_SHARED >>@ROOT@/journal",
        )
        .set("a", "SOFORT_NATIVE_CC", "hostcc")
        .set("a", "SOFORT_NATIVE_CFLAGS", "-a")
        .set("a", "SOFORT_NATIVE_CFLAGS_EXTRA", "-b");

    tree.build(&[])
        .assert_ran(&["a:configure", "hostcc -a -b -O2", "a:build", "a:install"]);
}

#[test]
fn make_gets_the_recipes_flags_and_targets() {
    let tree = Tree::new()
        .package("a")
        .on("a", "all", "echo '$(A)|$(CFLAGS)|$(X)' >>@ROOT@/journal")
        .on("a", "more", "echo more >>@ROOT@/journal");
    let settings = [
        ("MAKEFLAGS_BUILD_LIST", "A=one two"),
        ("CFLAGS_BUILD", "-a"),
        ("CFLAGS_BUILD_EXTRA", "-b"),
        ("ENV_VARS_EXTRA", "X=p:q"),
        ("INSTALL_TARGET_EXTRA", "more"),
    ];
    let tree = tree.set_all("a", &settings);

    tree.build(&[]).assert_ran(&[
        "a:configure",
        "a:build",
        "one two|-a -b|p:q",
        "a:install",
        "more",
    ]);
}

#[test]
fn staged_files_are_tidied() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/a.la", "library_names='liba.so'")
        .with(
            "sources/a/data/a.pc",
            "prefix=\nexec_prefix=\nlibdir=/lib\nincludedir=/include",
        )
        .on(
            "a",
            "install",
            "cd $(DESTDIR)/share/a && chmod 400 value && chmod 700 .",
        )
        .built();

    assert_eq!(
        tree.read("@PREFIX@/share/a/a.pc"),
        tree.fill(
            "prefix=@PREFIX@\nexec_prefix=${prefix}\n\
             libdir=${prefix}/lib\nincludedir=${prefix}/include"
        )
    );
    tree.sh("cd @PREFIX@/share/a; stat -c '%a %n' . value; test ! -e a.la")
        .assert_prints("755 .\n644 value\n");
}

#[test]
fn programs_are_stripped_for_release_only() {
    needs!("gcc", "strip");
    let compile = "echo 'int main(){}' | gcc -g -xc -o $(DESTDIR)/program -";
    let tree = Tree::new().package("a").on("a", "install", compile);

    tree.build(&["-b", "release"]).assert_ok();
    assert!(!has_debug_sections(
        &tree.path("../out/host/release/program")
    ));

    tree.build(&["-b", "debug"]).assert_ok();
    assert!(has_debug_sections(&tree.path("../out/host/debug/program")));
}

#[test]
fn midipix_shared_objects_get_import_libraries() {
    let tree = Tree::new()
        .arch("nt64")
        .package("a")
        .with("sources/a/data/libz.so.1", "")
        .with("sources/a/data/libz.socket.la", "")
        .set("a", "NO_PURGE_LA_FILES", "1")
        .with("../bin/perk", "#!/bin/sh\necho exports of $2")
        .with("../bin/x86_64-nt64-midipix-mdso", "#!/bin/sh\ncat >$2")
        .built();

    tree.sh("cd @PREFIX@/native/share/a; readlink libz.lib.a; cat libz.lib.a")
        .assert_prints("libz.1.lib.a\nexports of libz.so.1\n");
    tree.assert_has("@PREFIX@/native/share/a/libz.socket.la");
}

#[test]
fn steps_can_be_disabled_under_either_name() {
    for variable in ["BUILD_STEPS_DISABLE", "BUILD_STAGES_DISABLE"] {
        Tree::new()
            .package("a")
            .set("a", variable, "build")
            .build(&[])
            .assert_ran(&["a:configure", "a:install"]);
    }
}

#[test]
fn cleaning_removes_what_is_named_and_costs_no_rebuild() {
    let tree = Tree::new()
        .package("a")
        .package("b")
        .set("b", "NO_CLEAN", "1");

    tree.build(&["-C", "build,src"]).assert_ok();
    tree.sh("cd @PREFIX@/tmp; ls a-*/; echo; ls b-*/")
        .assert_prints("destdir\n\nb\ndestdir\nobj\n");
    tree.build(&[]).assert_ran(&[]);

    tree.write("@PREFIX@/mine", "");
    tree.build(&["-C", "prefix", "-r", "b"])
        .assert_built(&["b"]);
    tree.assert_lacks("@PREFIX@/share/a");
    tree.assert_has("@PREFIX@/mine");

    tree.build(&[]).assert_built(&["a"]);
}

#[test]
fn the_packages_own_checks_run_on_request() {
    let tree = Tree::new()
        .packages(&["a", "b"])
        .on("a", "check", "echo checked >>@ROOT@/journal");
    let journal = tree.build(&[]).assert_ok().journal;
    assert!(!journal.contains(&"checked".into()));

    tree.build(&["--test", "-r", "ALL:build"])
        .assert_ran(&["a:build", "checked", "b:build"]);

    let tree = tree.on("a", "check", "false");
    tree.build(&["--test"]).assert_status(1);
}

#[test]
fn the_hosts_staging_directory_goes_to_the_top_prefix() {
    let tree = Tree::new()
        .arch("nt64")
        .package("a")
        .set(
            "a",
            "INSTALL_FILES_V2",
            "/=%[_destdir_host]/bin t=%[_destdir_host]/bin/a-config",
        )
        .built();

    tree.assert_has("@PREFIX@/bin/a-config");
    tree.assert_has("@PREFIX@/native/share/a/value");
}
