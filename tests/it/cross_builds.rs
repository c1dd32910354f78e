//! What a build for another machine is told, with real compilers, binutils and Wine.

use crate::support::library_project::{ARM, PROGRAM_LISTS, PROGRAM_MESON_BUILD, WINDOWS};
use crate::support::{Tree, lacks_namespaces, needs};

const CLANG: &str = "clang --target=aarch64-linux-gnu -Werror";
const CLANGXX: &str = "clang++ --target=aarch64-linux-gnu -Werror";

const PRINTS_SEVEN: &str = r#"
#include <stdio.h>
int seven(void);
int main(void) { printf("%d\n", seven()); }"#;

const SEVEN_FOR_ARM: &str = ".text\n.globl seven\nseven:\n\tmov w0, #7\n\tret";

/// Prints its package's paths, as `sdl2-config` does.
const CONFIG_SCRIPT_MAKEFILE: &str = "all:
install:
\tmkdir -p $(DESTDIR)$(PREFIX)/bin $(DESTDIR)$(PREFIX)/include/ours
\tsed 's|@P@|$(PREFIX)|g' script >$(DESTDIR)$(PREFIX)/bin/ours-config
\tchmod +x $(DESTDIR)$(PREFIX)/bin/ours-config";

fn cmake_project(languages: &str, code: &str) -> String {
    format!("cmake_minimum_required(VERSION 3.16)\nproject(a {languages})\n{code}")
}

/// A `configure.ac` with these checks, for a package that installs nothing.
fn autoconf_project(checks: &str) -> String {
    format!("AC_INIT([a], [1])\n{checks}\necho 'all install:' >Makefile")
}

fn with_config_script(tree: Tree, script: &str) -> Tree {
    let files = [("Makefile", CONFIG_SCRIPT_MAKEFILE), ("script", script)];
    tree.package_of("ours", &files)
}

#[test]
fn clang_sees_the_targets_headers_and_not_this_machines() {
    needs!(
        "clang",
        "cmake",
        "aarch64-linux-gnu-g++",
        "qemu-aarch64",
        "/usr/include/zlib.h"
    );
    let checks = r#"
        include(CheckIncludeFile)
        include(CheckIncludeFileCXX)
        check_include_file(zlib.h IN_C)
        check_include_file_cxx(zlib.h IN_CXX)
        file(APPEND @ROOT@/journal "zlib:${IN_C}${IN_CXX}\n")
        add_executable(a a.c seven.cc)
        install(TARGETS a)"#;
    let seven = "#include <cstdlib>\nextern \"C\" int seven() { return std::abs(-7); }";
    let lists = cmake_project("C CXX", checks);
    let files = [
        ("CMakeLists.txt", &*lists),
        ("a.c", PRINTS_SEVEN),
        ("seven.cc", seven),
    ];

    for cxx in [CLANGXX, "aarch64-linux-gnu-g++"] {
        let tree = Tree::new()
            .arch(ARM)
            .package_of("a", &files)
            .set_all("a", &[("CC", CLANG), ("CXX", cxx)]);

        tree.build(&[]).assert_ran(&["zlib:"]);
        tree.run(&["run", "a"]).assert_prints("7\n");
    }
}

#[test]
fn cmake_assembles_for_the_target_with_the_recipes_flags() {
    needs!("clang", "cmake", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let lists = cmake_project("ASM C", "add_executable(a a.c seven.S)\ninstall(TARGETS a)");
    let code = format!(
        "#include <ours.h>\n{}",
        SEVEN_FOR_ARM.replace("#7", "SEVEN")
    );
    let files = [
        ("CMakeLists.txt", &*lists),
        ("a.c", PRINTS_SEVEN),
        ("seven.S", &code),
    ];

    for compiler in [CLANG, "aarch64-linux-gnu-gcc"] {
        let tree = Tree::new()
            .arch(ARM)
            .package_of("a", &files)
            .set("a", "CC", compiler)
            .with("@PREFIX@/native/include/ours.h", "#define SEVEN 7")
            .built();
        tree.run(&["run", "a"]).assert_prints("7\n");
    }
}

#[test]
fn makes_own_rule_assembles_for_the_target() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64");
    let makefile = "a: a.o seven.o\ninstall:\n\tinstall -D a $(DESTDIR)/bin/a";
    let files = [
        ("Makefile", makefile),
        ("a.c", PRINTS_SEVEN),
        ("seven.s", SEVEN_FOR_ARM),
    ];

    let tree = Tree::new().arch(ARM).package_of("a", &files).built();
    tree.run(&["run", "a"]).assert_prints("7\n");
}

#[test]
fn resources_are_compiled_by_the_targets_windres() {
    needs!("cmake", "x86_64-w64-mingw32-gcc");
    let makefile = "RC = windres\nall:\n\t$(WINDRES) $(CPPFLAGS) a.rc one.o
\t$(RC) $(CPPFLAGS) a.rc two.o\n\t$(CC) -o a.exe a.c two.o
install:\n\tinstall -D a.exe $(DESTDIR)/bin/a.exe";
    let lists = cmake_project("C RC", "add_executable(a a.c a.rc)\ninstall(TARGETS a)");

    for build_file in [("Makefile", makefile), ("CMakeLists.txt", &lists)] {
        let files = [
            build_file,
            ("a.c", "int main(void) { return 0; }"),
            ("a.rc", "#include <ours.h>\n1 RCDATA { TEXT }"),
        ];
        let tree = Tree::new()
            .arch(WINDOWS)
            .package_of("a", &files)
            .with(
                "@PREFIX@/native/include/ours.h",
                "#define TEXT \"a resource\"",
            )
            .built();
        tree.sh("grep -q 'a resource' @PREFIX@/native/bin/a.exe")
            .assert_ok();
    }
}

#[test]
fn every_build_system_finds_the_targets_config_script() {
    needs!("autoconf", "cmake", "meson", "aarch64-linux-gnu-gcc");
    let script = "#!/bin/sh\ncase $1 in --version) echo 1 ;; *) echo -I@P@/include/ours ;; esac";
    let autoconf = autoconf_project("AC_PATH_PROG([OURS], [ours-config])\n$OURS >>@ROOT@/journal");
    let cmake = cmake_project(
        "NONE",
        "find_program(OURS ours-config)
        execute_process(COMMAND ${OURS} OUTPUT_FILE @ROOT@/journal)
        install(FILES CMakeLists.txt DESTINATION share)",
    );
    let meson = "project('a')
        run_command('sh', '-c', '$0 >@ROOT@/journal', find_program('ours-config'), check: true)";
    let build_files = [
        ("configure.ac", &*autoconf),
        ("CMakeLists.txt", &cmake),
        ("meson.build", meson),
        (
            "Makefile",
            "install:\nall:\n\tours-config >@ROOT@/journal\n.DEFAULT_GOAL = all",
        ),
    ];
    let targets = [
        (ARM, "", "/native"),
        (ARM, "/usr", "/native"),
        ("host", "/opt/ours", ""),
    ];

    for (arch, target_prefix, subdir) in targets {
        for build_file in build_files {
            let tree = with_config_script(Tree::new().arch(arch), script)
                .env("DEFAULT_TARGET_PREFIX", target_prefix)
                .package_of("a", &[build_file])
                .set("a", "DEPENDS", "ours")
                .with("../bin/ours-config", "#!/bin/sh\necho this machine");

            let flag = tree.fill(&format!("-I@PREFIX@{subdir}/include/ours"));
            tree.build(&[]).assert_ran(&[&flag]);
        }
    }
}

#[test]
fn a_config_scripts_paths_lead_to_the_prefix_only_where_it_has_them() {
    let script = "#!/bin/sh\necho @P@; echo -I@P@/include/ours -I/usr/include/theirs -Wl,-R@P@ '*'";
    let tree = with_config_script(Tree::new().env("DEFAULT_TARGET_PREFIX", "/usr"), script)
        .package_of(
            "a",
            &[("Makefile", "all:\n\tours-config >@ROOT@/journal\ninstall:")],
        )
        .set("a", "DEPENDS", "ours");

    let flags = tree.fill("-I@PREFIX@/include/ours -I/usr/include/theirs -Wl,-R/usr *");
    tree.build(&[])
        .assert_ran(&[&tree.fill("@PREFIX@"), &flags]);
}

#[test]
fn configure_reads_the_prefixs_site_file_and_not_this_machines() {
    needs!("autoconf");
    let project = autoconf_project("echo \"$theirs/$ours\" >>@ROOT@/journal");

    for arch in [ARM, "host"] {
        let prefix = if arch == ARM {
            "@PREFIX@/native"
        } else {
            "@PREFIX@"
        };
        Tree::new()
            .arch(arch)
            .package_of("a", &[("configure.ac", &project)])
            .set("a", "TARGET_PREFIX", "@ROOT@/usr")
            .with("../usr/share/config.site", "theirs=read")
            .with(&format!("{prefix}/etc/config.site"), "ours=read")
            .build(&[])
            .assert_ran(&["/read"]);
    }
}

#[test]
fn a_cmake_program_below_opt_finds_its_configuration() {
    needs!("cmake", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let code = r#"
        include(GNUInstallDirs)
        add_executable(a a.c)
        target_compile_definitions(a PRIVATE CONF="${CMAKE_INSTALL_FULL_SYSCONFDIR}/a.c")
        install(TARGETS a)
        install(FILES a.c TYPE SYSCONF)"#;
    let program = "#include <stdio.h>\nint main(void) { puts(CONF); return !fopen(CONF, \"r\"); }";

    let tree = Tree::new()
        .arch(ARM)
        .package_of(
            "a",
            &[
                ("CMakeLists.txt", &cmake_project("C", code)),
                ("a.c", program),
            ],
        )
        .set("a", "TARGET_PREFIX", "/opt/a")
        .built();
    tree.run(&["run", "a"]).assert_prints("/opt/a/etc/a.c\n");
}

#[test]
fn cmake_builds_a_library_for_bare_metal() {
    needs!("clang", "cmake", "aarch64-linux-gnu-ar");
    let lists = cmake_project("C", "add_library(a STATIC a.c)\ninstall(TARGETS a)");
    let tools = [
        ("CC", "clang --target=aarch64-none-elf"),
        ("AR", "aarch64-linux-gnu-ar"),
        ("RANLIB", "aarch64-linux-gnu-ranlib"),
    ];

    Tree::new()
        .arch("aarch64-none-elf")
        .package_of(
            "a",
            &[("CMakeLists.txt", &lists), ("a.c", "int seven = 7;")],
        )
        .set_all("a", &tools)
        .built()
        .assert_has("@PREFIX@/native/lib/liba.a");
}

#[test]
fn cmakes_checks_still_link_for_an_unknown_system_whose_compiler_can() {
    needs!("cmake", "aarch64-linux-gnu-gcc");
    let checks = r#"
        include(CheckFunctionExists)
        check_function_exists(absent FOUND)
        file(APPEND @ROOT@/journal "absent:${FOUND}\n")
        install(FILES CMakeLists.txt DESTINATION share)"#;

    Tree::new()
        .arch("aarch64-unknown-haiku")
        .package_of("a", &[("CMakeLists.txt", &cmake_project("C", checks))])
        .set("a", "CC", "aarch64-linux-gnu-gcc")
        .build(&[])
        .assert_ran(&["absent:"]);
}

#[test]
fn a_handwritten_configure_gets_the_host_if_it_offers_that() {
    let cases = [
        (
            "--host=TARGET",
            "",
            "--prefix=@PREFIX@/native --host=aarch64-linux-gnu",
        ),
        ("--host=TARGET", "--x", "--host=aarch64-linux-gnu --x"),
        ("--host=TARGET", "--target=own", "--target=own"),
        ("--host-cc=CC", "--x", "--x"),
    ];

    for (help, given, arguments) in cases {
        let script = format!(
            "#!/bin/sh
            [ \"$1\" != --help ] || {{ echo '{help}' >&2; exit 1; }}
            echo \"$@\" >>@ROOT@/journal"
        );
        let tree = Tree::new()
            .arch(ARM)
            .package_of("a", &[("configure", &script)])
            .set("a", "CONFIGURE_ARGS", given);
        tree.build(&["-r", "a:<=configure"])
            .assert_ran(&[&tree.fill(arguments)]);
    }
}

#[test]
fn a_configure_that_ignores_its_arguments_runs_once() {
    Tree::new()
        .arch(ARM)
        .package_of(
            "a",
            &[("configure", "#!/bin/sh\necho ran >>@ROOT@/journal")],
        )
        .build(&["-r", "a:<=configure"])
        .assert_ran(&["ran"]);
}

#[test]
fn a_program_that_quotes_its_compiler_names_no_path_of_the_builder() {
    needs!("/usr/bin/gcc");
    let makefile = "all:\n\t$(CC) -g -DCOMPILER='\"$(CC)\"' -o a a.c
install:\n\tinstall -D a $(DESTDIR)/bin/a";
    let program = "#include <stdio.h>\nint main(void) { puts(COMPILER); }";

    for (compiler, name) in [
        ("/usr/bin/gcc", "gcc\n"),
        ("@ROOT@/own/gcc", "gcc-recipe\n"),
    ] {
        let tree = Tree::new()
            .package_of("a", &[("Makefile", makefile), ("a.c", program)])
            .set_all("a", &[("CC", compiler), ("TARGET_PREFIX", "/usr")])
            .with("../own/gcc", "#!/bin/sh\nexec gcc \"$@\"");

        tree.build(&["--strict"]).assert_ok();
        tree.run(&["run", "a"]).assert_prints(name);
    }
}

#[test]
fn configures_probes_run_with_static_pie() {
    needs!("autoconf", "gcc");
    let project =
        autoconf_project("AC_CHECK_SIZEOF([char])\necho $ac_cv_sizeof_char >@ROOT@/journal");
    Tree::new()
        .package_of("a", &[("configure.ac", &project)])
        .set("a", "LDFLAGS_CONFIGURE_EXTRA", "-static-pie")
        .build(&[])
        .assert_ran(&["1"]);
}

/// One test has all of this, since making a Wine prefix takes a quarter of a minute.
#[test]
fn wine_runs_programs_and_tests_in_a_prefix_of_its_own() {
    needs!("cmake", "meson", "wine", "x86_64-w64-mingw32-gcc");
    if lacks_namespaces() {
        return;
    }
    let meson = PROGRAM_MESON_BUILD.replace("executable('ask'", "ask = executable('by-meson'")
        + "\ntest('runs', ask)";
    let cmake = format!(
        "{PROGRAM_LISTS}
        enable_testing()
        add_test(NAME answers COMMAND ask)
        set_tests_properties(answers PROPERTIES PASS_REGULAR_EXPRESSION 42)"
    );
    let makefile = "all:\n\t$(CC) $(CPPFLAGS) -o t.exe ask.c $(LDFLAGS) -lanswer
install:\n\tinstall -D t.exe $(DESTDIR)/bin/t.exe\ncheck:\n\t./t.exe | grep $(WANTED)";

    let tree = Tree::with_library(WINDOWS)
        .program("by_meson", "meson.build", &meson)
        .program("by_cmake", "CMakeLists.txt", &cmake)
        .program("by_make", "Makefile", makefile)
        .set("by_make", "MAKEFLAGS_BUILD", "WANTED=42")
        .unprivileged();

    let outcome = tree.build(&["--isolate", "--test", "-p3"]).assert_ok();
    assert_eq!(outcome.text().matches("its tests passed").count(), 3);

    tree.change("by_make", "MAKEFLAGS_BUILD", "WANTED=43");
    tree.run(&["install", "--test", "by_make"])
        .assert_status(1)
        .assert_says("its tests failed");

    tree.run(&["run", "ask"]).assert_prints("42\r\n");
    tree.sh("WINEPREFIX=@PREFIX@/tmp/.wine-files/prefix wineserver --wait")
        .assert_ok();
    for dir in [".wine", ".local", ".config"] {
        tree.assert_lacks(&format!("../{dir}"));
    }
}

/// A script that gives CMake's version as 3.16, and otherwise notes its arguments.
const OLD_CMAKE: &str = r#"#!/bin/sh
[ "$1" != --version ] || exec echo cmake version 3.16.3
printf '%s\n' "$@" >>@ROOT@/journal"#;

#[test]
fn an_old_cmake_gets_the_compilers_arguments_apart() {
    let outcome = Tree::new()
        .package_of("a", &[("CMakeLists.txt", "")])
        .set("a", "CC", "/bin/true -a -b")
        .with("../bin/cmake", OLD_CMAKE)
        .build(&["-r", "a:<=configure"]);

    let expected = [
        "-DCMAKE_C_COMPILER:FILEPATH=/bin/true",
        "-DCMAKE_C_COMPILER_ARG1:STRING=-a -b",
    ];
    assert_eq!(outcome.journal[..2], expected);
}

#[test]
fn an_old_cmake_gets_the_toolchain_file_as_an_option() {
    needs!("aarch64-linux-gnu-gcc");
    let tree = Tree::new()
        .arch(ARM)
        .package("a")
        .with("../bin/cmake", OLD_CMAKE);

    let option = tree.fill("-DCMAKE_TOOLCHAIN_FILE=@PREFIX@/.crossmill/sdk/toolchain.cmake");
    tree.sh(r#"eval "$(crossmill env)"; cmake source; cmake --build ."#)
        .assert_ran(&[&option, "source", "--build", "."]);
}
