//! Builds with the real CMake.

use crate::support::c_project::cmake_lists;
use crate::support::library_project::{ARM, PROGRAM_LISTS};
use crate::support::{Tree, needs};

const SIZE_OPTIMISED: &str = "
#ifndef __OPTIMIZE_SIZE__
#error
#endif
int main(void) { return 0; }";

/// Adds the package `a`, whose project runs `code` and installs nothing of interest.
fn with_project(tree: Tree, code: &str) -> Tree {
    let lists = format!(
        "cmake_minimum_required(VERSION 3.16)
        project(a C)
        macro(note)
            file(APPEND @ROOT@/journal \"${{ARGN}}\\n\")
        endmacro()
        {code}
        install(FILES CMakeLists.txt DESTINATION share)"
    );
    tree.package_of("a", &[("CMakeLists.txt", &lists)])
}

#[test]
fn a_cross_build_finds_the_targets_files_and_this_machines_programs() {
    needs!("cmake", "aarch64-linux-gnu-gcc", "/usr/include/zlib.h");
    let searches = "
        find_path(MACHINES zlib.h)
        find_path(PREFIXES ours.h)
        find_path(OWN CMakeLists.txt HINTS ${CMAKE_SOURCE_DIR})
        find_library(COMPILERS m REQUIRED)
        find_program(TOOL sed)
        find_program(SCRIPT ours-config)
        execute_process(COMMAND ${TOOL} --version COMMAND_ERROR_IS_FATAL ANY)
        execute_process(COMMAND ${SCRIPT} COMMAND_ERROR_IS_FATAL ANY)
        include(CheckIncludeFile)
        check_include_file(zlib.h COMPILES)
        note(${MACHINES} ${COMPILES} ${PREFIXES} ${OWN})";

    let tree = with_project(Tree::new().arch(ARM), searches);
    tree.write("@PREFIX@/native/include/ours.h", "");
    tree.write("@PREFIX@/native/bin/sed", "#!/bin/false");
    tree.write("@PREFIX@/native/bin/ours-config", "#!/bin/sh");

    let found = format!("MACHINES-NOTFOUND;@PREFIX@/native/include;@PREFIX@/tmp/a-native-{ARM}/a");
    tree.build(&[]).assert_ran(&[&tree.fill(&found)]);
}

#[test]
fn a_cross_build_runs_its_checks_through_the_emulator() {
    needs!("cmake", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let check = "
        include(CheckCSourceRuns)
        check_c_source_runs(\"int main(void) { return 0; }\" RUNS)
        note(${RUNS})";

    with_project(Tree::new().arch(ARM), check)
        .build(&[])
        .assert_ran(&["1"]);
}

#[test]
fn the_library_directory_stays_relative() {
    needs!("cmake", "gcc");
    let code = "set(CMAKE_INSTALL_LIBDIR x CACHE PATH \"\")\nnote(${CMAKE_INSTALL_LIBDIR})";
    with_project(Tree::new(), code)
        .build(&[])
        .assert_ran(&["lib"]);
}

#[test]
fn the_recipes_optimisation_wins() {
    needs!("cmake", "gcc");
    let choices = [
        ("CFLAGS_CONFIGURE_EXTRA", "-Os"),
        ("CMAKE_ARGS", "-DCMAKE_BUILD_TYPE=MinSizeRel"),
    ];

    for (variable, value) in choices {
        let lists = cmake_lists("a");
        Tree::new()
            .package_of("a", &[("a.c", SIZE_OPTIMISED), ("CMakeLists.txt", &lists)])
            .set("a", variable, value)
            .built()
            .assert_has("@PREFIX@/bin/a");
    }
}

#[test]
fn any_generator_builds_and_installs() {
    needs!("cmake", "gcc", "ninja");
    let tree = Tree::with_library("host").program("ask", "CMakeLists.txt", PROGRAM_LISTS);

    for arguments in ["-GNinja", "-G 'Ninja Multi-Config'", "-G Unix Makefiles"] {
        tree.remove("@PREFIX@/bin/ask");
        tree.change("ask", "CMAKE_ARGS", arguments);

        tree.build(&[]).assert_ok();
        tree.sh("@PREFIX@/bin/ask").assert_prints("42\n");
    }
}
