//! Build files for a real C program of one source file, `<name>.c`.

pub const CONFIGURE_AC: &str = "\
AC_INIT([program],[1])
AM_INIT_AUTOMAKE([foreign])
AC_PROG_CC
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
";

pub fn cmake_lists(name: &str) -> String {
    format!(
        "cmake_minimum_required(VERSION 3.16)
        project({name} C)
        add_executable({name} {name}.c)
        install(TARGETS {name})"
    )
}
