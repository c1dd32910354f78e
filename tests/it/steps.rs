//! What the built-in steps do, with real configure scripts, CMake and compilers.

use crate::support::{Tree, needs};

const MAIN: &str = "#include <stdio.h>\nint main(void) { return puts(WORD) < 0; }";

fn c_package(files: &[(&str, &str)]) -> Tree {
    let tree = Tree::new()
        .package("a")
        .set("a", "CPPFLAGS_CONFIGURE_EXTRA", "-DWORD=__FILE__");
    tree.remove("sources/a");
    files
        .iter()
        .fold(tree.with("sources/a/a.c", MAIN), |tree, (name, text)| {
            tree.with(&format!("sources/a/{name}"), text)
        })
}

#[test]
fn every_step_leaves_a_state_file_and_the_log_starts_with_the_variables() {
    let tree = Tree::new().package("a").built();
    assert_eq!(
        crossmill::recipe::Step::ALL
            .iter()
            .filter(|step| tree.is_marked("a", step.name()))
            .count(),
        19
    );
    assert!(
        tree.read("@PREFIX@/tmp/a_stderrout.log")
            .contains("\nPKG_VERSION=1.0\n")
    );
}

#[test]
fn autotools_are_bootstrapped_and_taught_the_target() {
    needs!("autoreconf", "automake", "gcc");
    let configure = "AC_INIT([a],[1])\nAC_CANONICAL_HOST\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\necho $host $my_cv_answer >>@ROOT@/journal\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT";
    let tree = c_package(&[
        ("configure.ac", configure),
        ("Makefile.am", "bin_PROGRAMS = a"),
    ])
    .arch("x86_64-odd-nowhere");
    let tree = tree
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
    for file in [
        (
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.16)\nproject(a C)\nadd_executable(a a.c)\ninstall(TARGETS a)",
        ),
        ("Makefile", makefile),
    ] {
        c_package(&[file])
            .built()
            .sh("@PREFIX@/bin/a")
            .assert_says("a.c");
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
        );
    let tree = tree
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
    let tree = settings
        .iter()
        .fold(tree, |tree, (name, value)| tree.set("a", name, value));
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
        .with("sources/a/data/a.la", "")
        .with(
            "sources/a/data/a.pc",
            "exec_prefix=\nlibdir=/lib\nincludedir=/include",
        );
    let tree = tree
        .on(
            "a",
            "install",
            "cd $(DESTDIR)/share/a && chmod 400 value && chmod 700 .",
        )
        .built();
    assert_eq!(
        tree.read("@PREFIX@/share/a/a.pc"),
        "exec_prefix=${prefix}\nlibdir=${exec_prefix}/lib\nincludedir=${prefix}/include"
    );
    tree.sh("cd @PREFIX@/share/a; stat -c '%a %n' . value; test ! -e a.la")
        .assert_ok()
        .assert_prints("755 .\n644 value\n");
}

#[test]
fn programs_are_stripped_for_release_only() {
    needs!("gcc", "strip");
    let tree = Tree::new()
        .package("a")
        .on(
            "a",
            "install",
            "echo 'int main(){}' | gcc -g -xc -o $(DESTDIR)/program -",
        )
        .built();
    tree.build(&["-b", "debug"]).assert_ok();
    let has_debug = |kind: &str| {
        crossmill::object_file::has_debug_sections(
            &tree.path(&format!("../out/host/{kind}/program")),
        )
    };
    assert_eq!([has_debug("release"), has_debug("debug")], [false, true]);
}

#[test]
fn midipix_shared_objects_get_import_libraries() {
    let tree = Tree::new()
        .arch("nt64")
        .package("a")
        .with("sources/a/data/libz.so.1", "");
    let tree = tree
        .with("../bin/perk", "#!/bin/sh\necho exports of $2")
        .with("../bin/x86_64-nt64-midipix-mdso", "#!/bin/sh\ncat >$2")
        .built();
    tree.sh("cd @PREFIX@/native/share/a; readlink libz.lib.a; cat libz.lib.a")
        .assert_prints("libz.1.lib.a\nexports of libz.so.1\n");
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
    assert!(!tree.has("@PREFIX@/share/a") && tree.has("@PREFIX@/mine"));
    tree.build(&[]).assert_built(&["a"]);
}

#[test]
fn the_packages_own_checks_run_on_request() {
    let tree =
        Tree::new()
            .package("a")
            .package("b")
            .on("a", "check", "echo checked >>@ROOT@/journal");
    assert!(
        !tree
            .build(&[])
            .assert_ok()
            .journal
            .contains(&"checked".into())
    );
    tree.build(&["--test", "-r", "ALL:build"])
        .assert_ran(&["a:build", "checked", "b:build"]);
    tree.on("a", "check", "false")
        .build(&["--test"])
        .assert_status(1);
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
    assert!(tree.has("@PREFIX@/bin/a-config") && tree.has("@PREFIX@/native/share/a/value"));
}
