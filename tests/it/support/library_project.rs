//! A real shared library, `answer`, and sources of a program that prints what it returns.

use super::tree::Tree;

pub const ARM: &str = "aarch64-linux-gnu";
pub const WINDOWS: &str = "x86_64-w64-mingw32";

const LIBRARY_LISTS: &str = "
cmake_minimum_required(VERSION 3.16)
project(answer C)
include(GNUInstallDirs)
add_library(answer SHARED answer.c)
target_include_directories(answer INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_FULL_INCLUDEDIR}>)
configure_file(answer.pc.in answer.pc @ONLY)
install(TARGETS answer EXPORT answer-config)
install(EXPORT answer-config DESTINATION lib/cmake/answer)
install(FILES answer.h TYPE INCLUDE)
install(FILES ${CMAKE_BINARY_DIR}/answer.pc DESTINATION share/pkgconfig)";

const LIBRARY_PC: &str = "\
prefix=@CMAKE_INSTALL_PREFIX@
libdir=@CMAKE_INSTALL_FULL_LIBDIR@
Name: answer
Description: Knows the answer
Version: 1
Cflags: -I${prefix}/include
Libs: -L${libdir} -lanswer";

pub const PROGRAM_SOURCE: &str = r#"
#include <answer.h>
#include <stdio.h>
int main(void) { printf("%d\n", answer()); }"#;

pub const PROGRAM_LISTS: &str = "
cmake_minimum_required(VERSION 3.16)
project(ask C)
find_package(answer REQUIRED)
add_executable(ask ask.c)
target_link_libraries(ask answer)
install(TARGETS ask)";

pub const PROGRAM_MESON_BUILD: &str = "
project('ask', 'c')
executable('ask', 'ask.c', dependencies: dependency('answer'), install: true)";

impl Tree {
    /// With the package `answer`, which installs a header, a `.pc` file and a CMake package.
    pub fn with_library(arch: &str) -> Self {
        let files = [
            ("answer.c", "int answer(void) { return 42; }"),
            ("answer.h", "int answer(void);"),
            ("answer.pc.in", LIBRARY_PC),
            ("CMakeLists.txt", LIBRARY_LISTS),
        ];
        Self::new().arch(arch).package_of("answer", &files)
    }

    /// Adds a package that depends on `answer`, with `ask.c` and one build file as its source.
    pub fn program(self, name: &str, build_file: &str, text: &str) -> Self {
        self.package_of(name, &[("ask.c", PROGRAM_SOURCE), (build_file, text)])
            .set(name, "DEPENDS", "answer")
    }

    /// Asserts that a file is an ELF file for 64-bit ARM.
    #[track_caller]
    pub fn assert_is_for_arm(&self, path: &str) {
        const MACHINE_BYTE: usize = 18;
        const AARCH64: u8 = 183;
        assert_eq!(self.read_bytes(path)[MACHINE_BYTE], AARCH64, "{path}");
    }
}
