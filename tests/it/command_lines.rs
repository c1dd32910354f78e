//! The exact commands that run in an ordinary tree, where crossmill fills in what a build needs.

use crate::support::{Tree, needs};
use crossmill::internals::recipe::settings::host_triplet;

const UP_TO_CONFIGURE: &[&str] = &["-r", "a:<=configure"];
const TARGET: &str = "aarch64-linux-gnu";

const HOST_PKG_CONFIG_PATH: &str =
    "PKG_CONFIG_PATH=$PREFIX/lib/pkgconfig:$PREFIX/share/pkgconfig:$PREFIX/lib64/pkgconfig";

const CROSS_PKG_CONFIG_LIBDIR: &str = "PKG_CONFIG_LIBDIR=$PREFIX/native/lib/pkgconfig:\
    $PREFIX/native/share/pkgconfig:$PREFIX/native/lib64/pkgconfig";

/// A cross link finds the target's libraries, and reserves room for a run path.
const CROSS_LDFLAGS: &str = "'-L$PREFIX/native/lib -Wl,-rpath-link,$PREFIX/native/lib -Wl,-rpath,\
    /nonexistent/room-for-the-run-path-of-a-copy-that-is-moved/________________________________/'";

const CROSS_SITE: &str = "CONFIG_SITE=$PREFIX/.crossmill/toolchains/a/config.site";

/// The environment of a configure script that builds for this machine.
const HOST_CONFIGURE_ENV: &str = "
    AR=ar CC=gcc CFLAGS=-O2 CPPFLAGS=-I$PREFIX/include CXX=g++ CXXFLAGS=-O2
    LDFLAGS='-L$PREFIX/lib -Wl,-rpath,$PREFIX/lib'
    PKG_CONFIG_PATH=$PREFIX/lib/pkgconfig:$PREFIX/share/pkgconfig:$PREFIX/lib64/pkgconfig
    RANLIB=ranlib";

/// A tree with recorders for its tools, and the package `a`, whose source has these files.
fn tree_with(arch: &str, files: &[&str]) -> Tree {
    let mut tree = Tree::new().arch(arch).recorded_package(files);
    for tool in ["ar", "gcc", "g++", "ranlib"] {
        tree = tree.recording(&[tool, &format!("{TARGET}-{tool}")]);
    }
    tree.recording(&["autoreconf", "cmake", "make"])
}

/// The same, with a configure script that says that autoconf wrote it.
fn autoconf_tree(arch: &str) -> Tree {
    let tree = tree_with(arch, &["configure"]);
    let script = tree.read("sources/a/configure");
    let marked = script.replacen('\n', "\n# Written by Autoconf.\n", 1);
    tree.write("sources/a/configure", &marked);
    tree
}

#[test]
fn autotools_for_this_machine_build_in_parallel_and_install_serially() {
    let expected = format!(
        "in $BASE/obj: {HOST_CONFIGURE_ENV} configure --prefix=$PREFIX;
        in $BASE/obj:
            MAKEFLAGS='-j --jobserver-auth=R,W' {HOST_PKG_CONFIG_PATH}
            make AR=ar RANLIB=ranlib;
        in $BASE/obj:
            {HOST_PKG_CONFIG_PATH}
            make AR=ar CC=gcc CXX=g++ RANLIB=ranlib DESTDIR=$BASE/destdir/ install;"
    );

    autoconf_tree("host").assert_calls(&["-p2"], &expected);
}

#[test]
fn autotools_for_another_machine_get_the_host_and_the_cached_answers() {
    let tree = autoconf_tree(TARGET).set("a", "CONFIG_CACHE", "my_cv_answer=yes");
    let build = host_triplet();
    let expected = format!(
        "in $BASE/obj:
            AR={TARGET}-ar CC={TARGET}-gcc CFLAGS=-O2 {CROSS_SITE}
            CPPFLAGS=-I$PREFIX/native/include
            CXX={TARGET}-g++ CXXFLAGS=-O2
            LDFLAGS={CROSS_LDFLAGS}
            {CROSS_PKG_CONFIG_LIBDIR}
            RANLIB={TARGET}-ranlib
            configure --prefix=$PREFIX/native --build={build} --host={TARGET} --config-cache;
        in $BASE/obj:
            {CROSS_SITE} {CROSS_PKG_CONFIG_LIBDIR}
            make AR={TARGET}-ar RANLIB={TARGET}-ranlib
            {CROSS_PKG_CONFIG_LIBDIR};
        in $BASE/obj:
            {CROSS_SITE} {CROSS_PKG_CONFIG_LIBDIR}
            make AR={TARGET}-ar CC={TARGET}-gcc CXX={TARGET}-g++ RANLIB={TARGET}-ranlib
            DESTDIR=$BASE/destdir/ install;"
    );

    tree.assert_calls(&[], &expected);
}

#[test]
fn the_prefix_is_filled_in_unless_the_recipe_decides_it() {
    let handwritten = || tree_with("host", &["configure"]);
    let cases = [
        (autoconf_tree("host"), "--x", "--prefix=$PREFIX --x"),
        (autoconf_tree("host"), "--prefix=/p", "--prefix=/p"),
        (handwritten(), "", "--prefix=$PREFIX"),
        (handwritten(), "--x", "--x"),
    ];

    for (tree, given, arguments) in cases {
        tree.change("a", "CONFIGURE_ARGS", given);
        let expected = format!("in $BASE/obj: {HOST_CONFIGURE_ENV} configure {arguments};");
        tree.assert_calls(UP_TO_CONFIGURE, &expected);
    }
}

#[test]
fn a_list_replaces_the_plain_form_but_does_not_hide_extra() {
    let tree = tree_with("host", &["configure"])
        .set("a", "CONFIGURE_ARGS", "--replaced")
        .set("a", "CONFIGURE_ARGS_LIST", "--one=a b:--two")
        .set("a", "CONFIGURE_ARGS_EXTRA", "--three")
        .set("a", "CONFIGURE_ARGS_EXTRA_LIST", "--four=c d");

    let expected = format!(
        "in $BASE/obj: {HOST_CONFIGURE_ENV} configure --one='a b' --two --three --four='c d';"
    );

    tree.assert_calls(UP_TO_CONFIGURE, &expected);
}

#[test]
fn cmake_for_this_machine_gets_only_settings_that_have_a_value() {
    let tree = tree_with("host", &["sub/CMakeLists.txt"])
        .set("a", "CMAKE_LISTFILE", "sub/CMakeLists.txt")
        .set("a", "CMAKE_ARGS", "-DONE=1")
        .set("a", "CC", "gcc -m64")
        .set("a", "AR", "absent-ar");
    tree.replace(
        "../bin/cmake",
        "\n",
        "\n[ \"$1\" != --version ] || exec echo 3.19\n",
    );

    let ldflags = "'-L$PREFIX/lib -Wl,-rpath,$PREFIX/lib'";
    let expected = format!(
        "in $BASE/obj:
            {HOST_PKG_CONFIG_PATH}
            cmake -DCMAKE_C_COMPILER:FILEPATH=$BIN/gcc;-m64 -DCMAKE_CXX_COMPILER:FILEPATH=$BIN/g++
            -DCMAKE_ASM_COMPILER:FILEPATH=$BIN/gcc;-m64
            -DCMAKE_AR:FILEPATH=absent-ar -DCMAKE_RANLIB:FILEPATH=$BIN/ranlib
            -DCMAKE_PREFIX_PATH:STRING=$PREFIX
            -DCMAKE_EXPORT_NO_PACKAGE_REGISTRY:STRING=ON
            -DCMAKE_FIND_USE_PACKAGE_REGISTRY:STRING=OFF -DCMAKE_BUILD_TYPE:STRING=Release
            -DCMAKE_INSTALL_PREFIX:PATH=$PREFIX -DCMAKE_INSTALL_LIBDIR:PATH=lib
            -DCMAKE_C_FLAGS:STRING='-O2 -I$PREFIX/include'
            -DCMAKE_CXX_FLAGS:STRING='-O2 -I$PREFIX/include'
            -DCMAKE_EXE_LINKER_FLAGS:STRING={ldflags} -DCMAKE_MODULE_LINKER_FLAGS:STRING={ldflags}
            -DCMAKE_SHARED_LINKER_FLAGS:STRING={ldflags}
            -DCMAKE_ASM_FLAGS:STRING='-O2 -I$PREFIX/include'
            -DCMAKE_C_FLAGS_RELEASE:STRING=-DNDEBUG -DCMAKE_CXX_FLAGS_RELEASE:STRING=-DNDEBUG
            -DONE=1 $BASE/a/sub;"
    );

    tree.assert_calls(UP_TO_CONFIGURE, &expected);
}

#[test]
fn cmake_for_another_machine_is_told_of_that_system() {
    let ldflags = CROSS_LDFLAGS;
    let expected = format!(
        "in $BASE/obj:
            {CROSS_SITE} {CROSS_PKG_CONFIG_LIBDIR}
            cmake -DCMAKE_C_COMPILER:FILEPATH=$BIN/{TARGET}-gcc
            -DCMAKE_CXX_COMPILER:FILEPATH=$BIN/{TARGET}-g++
            -DCMAKE_ASM_COMPILER:FILEPATH=$BIN/{TARGET}-gcc -DCMAKE_AR:FILEPATH=$BIN/{TARGET}-ar
            -DCMAKE_RANLIB:FILEPATH=$BIN/{TARGET}-ranlib
            -DCMAKE_SYSTEM_NAME:STRING=Linux -DCMAKE_SYSTEM_PROCESSOR:STRING=aarch64
            -DCMAKE_PREFIX_PATH:STRING=$PREFIX/native
            -DCMAKE_EXPORT_NO_PACKAGE_REGISTRY:STRING=ON
            -DCMAKE_FIND_USE_PACKAGE_REGISTRY:STRING=OFF -DCMAKE_BUILD_TYPE:STRING=Release
            -DCMAKE_INSTALL_PREFIX:PATH=$PREFIX/native -DCMAKE_INSTALL_LIBDIR:PATH=lib
            -DCMAKE_C_FLAGS:STRING='-O2 -I$PREFIX/native/include'
            -DCMAKE_CXX_FLAGS:STRING='-O2 -I$PREFIX/native/include'
            -DCMAKE_EXE_LINKER_FLAGS:STRING={ldflags} -DCMAKE_MODULE_LINKER_FLAGS:STRING={ldflags}
            -DCMAKE_SHARED_LINKER_FLAGS:STRING={ldflags}
            -DCMAKE_ASM_FLAGS:STRING='-O2 -I$PREFIX/native/include'
            -DCMAKE_C_FLAGS_RELEASE:STRING=-DNDEBUG -DCMAKE_CXX_FLAGS_RELEASE:STRING=-DNDEBUG
            -DCMAKE_TOOLCHAIN_FILE:FILEPATH=$PREFIX/.crossmill/toolchains/a/toolchain.cmake
            $BASE/a;"
    );

    // The compiler is asked where its libraries are, which is no part of the build.
    let tree = tree_with(TARGET, &["CMakeLists.txt"]);
    tree.write(&format!("../bin/{TARGET}-gcc"), "#!/bin/sh");
    tree.assert_calls(UP_TO_CONFIGURE, &expected);
}

#[test]
fn a_plain_makefile_is_built_in_place_with_the_flags_in_its_environment() {
    // The recipe's -j1 keeps the jobserver out of that environment.
    let tree = tree_with("host", &["Makefile"]).set("a", "MAKEFLAGS_BUILD", "-j1");
    let make = format!(
        "in $BASE/a:
            CFLAGS=-O2 CPPFLAGS=-I$PREFIX/include CXXFLAGS=-O2
            LDFLAGS='-L$PREFIX/lib -Wl,-rpath,$PREFIX/lib'
            {HOST_PKG_CONFIG_PATH} PREFIX=$PREFIX
            make AR=ar CC=gcc CXX=g++ RANLIB=ranlib"
    );

    let build_and_install = format!("{make}; {make} DESTDIR=$BASE/destdir/ install;");
    tree.assert_calls(&["-p2"], &build_and_install);
    tree.assert_calls(&["-r", "a:build_clean"], &format!("{make} clean;"));
}

#[test]
fn autoreconf_follows_a_bootstrap_script_that_wrote_no_configure_script() {
    let expected = format!(
        "in $BASE/a: {HOST_PKG_CONFIG_PATH} autogen.sh;
        in $BASE/a: {HOST_PKG_CONFIG_PATH} autoreconf -fi;"
    );
    tree_with("host", &["configure.in", "autogen.sh"]).assert_calls(UP_TO_CONFIGURE, &expected);
}

#[test]
fn a_configure_type_that_does_not_fit_is_an_error() {
    let cases = [
        ("cmake", "holds no such build"),
        ("cmkae", "did you mean `cmake`"),
    ];

    for (configure_type, cause) in cases {
        let tree = tree_with("host", &["configure"]).set("a", "CONFIGURE_TYPE", configure_type);
        tree.build(&[]).assert_status(1).assert_says(cause);
    }
}

#[test]
fn options_for_another_build_system_get_a_warning() {
    let cmake_tree = || tree_with("host", &["CMakeLists.txt"]);
    let tree = cmake_tree().set("a", "CONFIGURE_ARGS_EXTRA", "--disable-nls");
    tree.build(UP_TO_CONFIGURE).assert_ok().assert_says(
        "PKG_A_CONFIGURE_ARGS_EXTRA has no effect, since the source is built with cmake; \
         its options go into CMAKE_ARGS_EXTRA",
    );

    for setting in ["PKG_A_CMAKE_ARGS=-DA=1", "DEFAULT_CONFIGURE_ARGS_EXTRA=-q"] {
        let outcome = cmake_tree().build(&["-r", "a:<=configure", setting]);
        outcome.assert_ok().assert_silent_on("has no effect");
    }
}

#[test]
fn force_autoreconf_replaces_a_stale_configure_script() {
    needs!("autoreconf");
    let configure_ac = "AC_INIT([a],[1])\necho regenerated >>@ROOT@/journal";
    let tree = Tree::new()
        .package("a")
        .with("sources/a/configure.ac", configure_ac);

    tree.build(UP_TO_CONFIGURE).assert_ran(&["a:configure"]);

    tree.change("a", "FORCE_AUTORECONF", "1");
    tree.build(UP_TO_CONFIGURE).assert_ran(&["regenerated"]);
}

#[test]
fn a_script_is_generated_in_the_folder_that_the_recipe_names() {
    needs!("autoreconf");
    let configure_ac = |word: &str| format!("AC_INIT([a],[1])\necho {word} >>@ROOT@/journal");
    let tree = Tree::new()
        .package_of("a", &[("unix/configure.ac", &configure_ac("generated"))])
        .set("a", "SUBDIR", "a")
        .set("a", "CONFIGURE", "a/unix/configure");

    tree.build(UP_TO_CONFIGURE).assert_ran(&["generated"]);

    tree.write("sources/a/unix/configure", "#!/bin/sh\nexit 1");
    tree.write("sources/a/unix/configure.ac", &configure_ac("again"));
    tree.change("a", "FORCE_AUTORECONF", "1");
    tree.build(UP_TO_CONFIGURE).assert_ran(&["again"]);
}

#[test]
fn make_subdirs_builds_and_installs_only_those_directories() {
    let makefile = "all install:\n\t@echo $(notdir $(CURDIR)):$@ >>@ROOT@/journal";
    let tree = Tree::new()
        .package("a")
        .with("sources/a/lib/Makefile", makefile)
        .with("sources/a/src/Makefile", makefile)
        .set("a", "IN_TREE", "1")
        .set("a", "MAKE_SUBDIRS", "src lib");

    tree.build(&[]).assert_ran(&[
        "a:configure",
        "src:all",
        "lib:all",
        "src:install",
        "lib:install",
    ]);
}

#[test]
fn install_files_destdir_prepares_the_staging_directory_for_make() {
    Tree::new()
        .package("a")
        .set("a", "INSTALL_FILES_DESTDIR", "/=bin")
        .set("a", "INSTALL_FILES_DESTDIR_EXTRA", "@bin=sbin")
        .on("a", "install", "touch $(DESTDIR)/sbin/tool")
        .built()
        .sh("cd @PREFIX@; ls bin; readlink sbin")
        .assert_prints("tool\nbin\n");
}
