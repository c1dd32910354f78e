//! The exact commands that run in a midipix_build checkout, whose recipes depend on every word.

use crate::support::Tree;
use crate::support::checkout::BUILD_TYPES;

const UP_TO_CONFIGURE: &[&str] = &["-r", "a:<=configure"];

/// A checkout with the package `a`, whose source has these files.
fn checkout_with(files: &[&str]) -> Tree {
    Tree::checkout().recorded_package(files)
}

/// The same with no tools or flags, for tests that are about something else.
fn toolless_checkout_with(files: &[&str]) -> Tree {
    let mut tree = checkout_with(files).with("midipix.env", "unset DEFAULT_PKG_CONFIG");
    for variable in ["AR", "CC", "CXX", "LD", "RANLIB", "CFLAGS_CONFIGURE"] {
        tree = tree.with("midipix.env", &format!("unset DEFAULT_NATIVE_{variable}"));
    }
    tree
}

#[test]
fn an_autotools_package_gets_the_tools_of_its_build_type() {
    let expected = "
        in $BASE/obj:
            AR=TYPE-ar CC=TYPE-cc CFLAGS=-DTYPE CXX=TYPE-c++ LD=TYPE-ld
            PKG_CONFIG=pkgconf RANLIB=TYPE-ranlib
            configure --for-TYPE;
        in $BASE/obj:
            make AR=TYPE-ar PKG_CONFIG=pkgconf RANLIB=TYPE-ranlib;
        in $BASE/obj:
            make AR=TYPE-ar CC=TYPE-cc CXX=TYPE-c++ PKG_CONFIG=pkgconf RANLIB=TYPE-ranlib
            DESTDIR=$BASE/destdir/ install;";

    for build_type in BUILD_TYPES {
        let tree = checkout_with(&["configure"]).set("a", "BUILD_TYPE", build_type);
        tree.assert_calls(&[], &expected.replace("TYPE", build_type));
    }
}

#[test]
fn every_variable_has_its_place_in_configure_and_make() {
    let tree = checkout_with(&["configure"]).set_all(
        "a",
        &[
            ("CCLD", "ccld"),
            ("CFLAGS_BUILD", "-c1"),
            ("CFLAGS_BUILD_EXTRA", "-c2 -c3"),
            ("CFLAGS_CONFIGURE_EXTRA", "-c0"),
            ("CONFIGURE_ARGS_EXTRA", "--x --y"),
            ("CPPFLAGS_BUILD", "-p1"),
            ("CPPFLAGS_BUILD_EXTRA", "-p2"),
            ("CPPFLAGS_CONFIGURE_EXTRA", "-p0"),
            ("CXXFLAGS_BUILD", "-x1"),
            ("CXXFLAGS_BUILD_EXTRA", "-x2"),
            ("CXXFLAGS_CONFIGURE", "-x0"),
            ("ENV_VARS_EXTRA", "E=1:F=2"),
            ("INSTALL_TARGET", "put-bin put-lib"),
            ("INSTALL_TARGET_EXTRA", "put-doc"),
            ("LDFLAGS_BUILD", "-l1"),
            ("LDFLAGS_BUILD_EXTRA", "-l2"),
            ("LDFLAGS_CONFIGURE", "-l0"),
            ("LIBTOOL", "mylibtool"),
            ("MAKEFLAGS_BUILD", "B=1"),
            ("MAKEFLAGS_BUILD_EXTRA", "B=2"),
            ("MAKEFLAGS_INSTALL", "I=1"),
            ("MAKEFLAGS_INSTALL_EXTRA", "I=2"),
            ("MAKEFLAGS_LOADAVG", "-l 9"),
            ("MAKEFLAGS_VERBOSITY", "V=1"),
            ("MAKE_INSTALL_VNAME", "ROOT"),
            ("PKG_CONFIG_LIBDIR", "/pc"),
            ("PYTHON", "mypython"),
            ("RANLIB_INSTALL", "late-ranlib"),
        ],
    );

    tree.assert_calls(
        &[],
        "in $BASE/obj:
            AR=native-ar CC=native-cc CFLAGS='-Dnative -c0' CPPFLAGS=-p0 CXX=native-c++
            CXXFLAGS=-x0 E=1 F=2 LD=native-ld LDFLAGS=-l0 LIBTOOL=mylibtool
            MAKE='make LIBTOOL=mylibtool' PKG_CONFIG=pkgconf PKG_CONFIG_LIBDIR=/pc
            PYTHON=mypython RANLIB=native-ranlib
            configure --for-native --x --y;
        in $BASE/obj:
            E=1 F=2 MAKE='make LIBTOOL=mylibtool'
            make AR=native-ar LD=ccld LIBTOOL=mylibtool PKG_CONFIG=pkgconf RANLIB=native-ranlib
            B=1 B=2 -l 9 V=1 CFLAGS=-c1 CFLAGS+='-c2 -c3' CPPFLAGS=-p1 CPPFLAGS+=-p2
            CXXFLAGS=-x1 CXXFLAGS+=-x2 LDFLAGS=-l1 LDFLAGS+=-l2 PKG_CONFIG_LIBDIR=/pc;
        in $BASE/obj:
            E=1 F=2 MAKE='make LIBTOOL=mylibtool'
            make AR=native-ar CC=native-cc CXX=native-c++ LD=ccld LIBTOOL=mylibtool
            PKG_CONFIG=pkgconf RANLIB=late-ranlib I=1 I=2 -l 9 V=1
            ROOT=$BASE/destdir/ put-bin put-lib put-doc;",
    );
}

#[test]
fn none_switches_off_libtool_and_makes_common_flags() {
    let mut tree = toolless_checkout_with(&["configure"]);
    for variable in ["LIBTOOL", "MAKEFLAGS_LOADAVG", "MAKEFLAGS_VERBOSITY"] {
        tree = tree.set("a", variable, "none");
    }

    let expected = "in $BASE/obj: configure --for-native;
        in $BASE/obj: make;
        in $BASE/obj: make DESTDIR=$BASE/destdir/ install;";

    tree.assert_calls(&[], expected);
}

#[test]
fn a_list_replaces_the_plain_form_and_either_list_hides_extra() {
    let cases = [
        (&["_LIST"][..], "L='a b' M=c"),
        (&["_EXTRA_LIST"], "P=1 L='a b' M=c"),
        (&["_LIST", "_EXTRA_LIST"], "L='a b' M=c L='a b' M=c"),
    ];

    for (lists, arguments) in cases {
        let tree = toolless_checkout_with(&["configure"]);
        for variable in ["CONFIGURE_ARGS", "MAKEFLAGS_BUILD", "MAKEFLAGS_INSTALL"] {
            tree.change("a", variable, "P=1");
            tree.change("a", &format!("{variable}_EXTRA"), "HIDDEN=1");
            for list in lists {
                tree.change("a", &format!("{variable}{list}"), "L=a b::M=c");
            }
        }

        let expected = format!(
            "in $BASE/obj: configure {arguments};
            in $BASE/obj: make {arguments};
            in $BASE/obj: make {arguments} DESTDIR=$BASE/destdir/ install;"
        );
        tree.assert_calls(&[], &expected);
    }
}

#[test]
fn sofort_gets_native_tools_and_flags_for_each_kind_of_library() {
    let tree = checkout_with(&["configure", "sofort/marker"]).set_all(
        "a",
        &[
            ("CONFIGURE_ARGS_EXTRA", "--x"),
            ("LDFLAGS_CONFIGURE", "-l0"),
            ("LIBTOOL", "mylibtool"),
            ("SOFORT_NATIVE_CC", "build-cc"),
            ("SOFORT_NATIVE_CFLAGS", "-n1"),
            ("SOFORT_NATIVE_CFLAGS_EXTRA", "-n2"),
            ("SOFORT_NATIVE_CXX", "build-c++"),
            ("SOFORT_NATIVE_LD", "build-ld"),
            ("SOFORT_NATIVE_LDFLAGS", "-n3"),
        ],
    );

    tree.assert_calls(
        UP_TO_CONFIGURE,
        "in $BASE/obj:
            AR=native-ar CC=native-cc
            CFLAGS=-Dnative CFLAGS_SHARED=-Dnative CFLAGS_STATIC=-Dnative
            CXX=native-c++
            LD=native-ld LDFLAGS=-l0 LDFLAGS_SHARED=-l0 LDFLAGS_STATIC=-l0
            NATIVE_CC=build-cc NATIVE_CFLAGS='-n1 -n2'
            NATIVE_CXX=build-c++ NATIVE_LD=build-ld NATIVE_LDFLAGS=-n3
            RANLIB=native-ranlib
            configure --for-native --x;",
    );
}

#[test]
fn cmake_is_told_of_the_target_system_for_native_packages_only() {
    let expected = "
        in $BASE/obj:
            PKG_CONFIG=pkgconf
            cmake -DCMAKE_AR=$BIN/<type>-ar -DCMAKE_BUILD_TYPE=Release
            -DCMAKE_C_COMPILER=$BIN/<type>-cc -DCMAKE_C_FLAGS=-D<type> -DCMAKE_COMMAND=cmake
            -DCMAKE_CPP_FLAGS=-p0 -DCMAKE_CXX_COMPILER=$BIN/<type>-c++ -DCMAKE_CXX_FLAGS=
            -DCMAKE_EXE_LINKER_FLAGS=-l0 -DCMAKE_FIND_ROOT_PATH=<prefix> -DCMAKE_INSTALL_PREFIX=
            -DCMAKE_LINKER=$BIN/<type>-ld -DCMAKE_MODULE_LINKER_FLAGS=-l0
            -DCMAKE_RANLIB=$BIN/<type>-ranlib -DCMAKE_SHARED_LINKER_FLAGS=-l0
            -DCMAKE_SYSTEM_PROCESSOR=<processor> -DPKG_CONFIG_EXECUTABLE=$BIN/pkgconf <system>
            -DONE=1 -DTWO=2 $BASE/a;
        in $BASE/obj:
            make AR=<type>-ar CC=<type>-cc CXX=<type>-c++ PKG_CONFIG=pkgconf RANLIB=<type>-ranlib;
        in $BASE/obj:
            make AR=<type>-ar CC=<type>-cc CXX=<type>-c++ PKG_CONFIG=pkgconf RANLIB=<type>-ranlib
            DESTDIR=$BASE/destdir/ install;";
    let midipix = "-DCMAKE_SYSROOT=$PREFIX/native -DCMAKE_SYSTEM_NAME=Midipix";
    let cases = [
        ("host", "$PREFIX", "", ""),
        ("cross", "$PREFIX/x86_64-nt64-midipix", "", ""),
        ("native", "$PREFIX/native", "x86_64", midipix),
    ];

    for (build_type, prefix, processor, system) in cases {
        let tree = checkout_with(&["CMakeLists.txt"])
            .set("a", "BUILD_TYPE", build_type)
            .set("a", "CPPFLAGS_CONFIGURE", "-p0")
            .set("a", "LDFLAGS_CONFIGURE", "-l0")
            .set("a", "CMAKE_ARGS", "-DONE=1")
            .set("a", "CMAKE_ARGS_EXTRA", "-DTWO=2");
        let expected = expected
            .replace("<type>", build_type)
            .replace("<prefix>", prefix)
            .replace("<processor>", processor)
            .replace("<system>", system);
        tree.assert_calls(&[], &expected);
    }
}

#[test]
fn cmake_gets_the_top_of_the_source_and_a_compiler_without_its_arguments() {
    let tree = toolless_checkout_with(&["sub/CMakeLists.txt"])
        .set("a", "CMAKE_LISTFILE", "sub/CMakeLists.txt")
        .set("a", "CC", "native-cc -m64");

    tree.assert_calls(
        UP_TO_CONFIGURE,
        "in $BASE/obj:
            cmake -DCMAKE_AR= -DCMAKE_BUILD_TYPE=Release -DCMAKE_C_COMPILER=$BIN/native-cc
            -DCMAKE_C_FLAGS= -DCMAKE_COMMAND=cmake -DCMAKE_CPP_FLAGS= -DCMAKE_CXX_COMPILER=
            -DCMAKE_CXX_FLAGS= -DCMAKE_EXE_LINKER_FLAGS= -DCMAKE_FIND_ROOT_PATH=$PREFIX/native
            -DCMAKE_INSTALL_PREFIX= -DCMAKE_LINKER= -DCMAKE_MODULE_LINKER_FLAGS= -DCMAKE_RANLIB=
            -DCMAKE_SHARED_LINKER_FLAGS= -DCMAKE_SYSTEM_PROCESSOR=x86_64 -DPKG_CONFIG_EXECUTABLE=
            -DCMAKE_SYSROOT=$PREFIX/native -DCMAKE_SYSTEM_NAME=Midipix $BASE/a;",
    );
}

#[test]
fn cmake_needs_every_tool_that_is_named() {
    let tree = checkout_with(&["CMakeLists.txt"]).set("a", "AR", "absent-ar");
    tree.build(&[])
        .assert_status(1)
        .assert_says("`absent-ar` (AR) is not on PATH");
}

#[test]
fn a_configure_type_that_does_not_fit_configures_nothing() {
    for configure_type in ["cmake", "unheard-of"] {
        let tree = checkout_with(&["configure"]).set("a", "CONFIGURE_TYPE", configure_type);
        tree.assert_calls(UP_TO_CONFIGURE, "");
    }

    let tree =
        checkout_with(&["configure", "sofort/marker"]).set("a", "CONFIGURE_TYPE", "autotools");
    tree.assert_calls(UP_TO_CONFIGURE, "");
}

#[test]
fn make_runs_in_the_build_directory_even_if_the_makefile_is_elsewhere() {
    for (in_tree, directory) in [("0", "obj"), ("1", "a")] {
        let tree = toolless_checkout_with(&["Makefile"]).set("a", "IN_TREE", in_tree);
        let expected = format!(
            "in $BASE/{directory}: make;
            in $BASE/{directory}: make DESTDIR=$BASE/destdir/ install;"
        );
        tree.assert_calls(&[], &expected);
    }
}

#[test]
fn make_builds_cleans_and_installs_each_subdirectory() {
    let tree = toolless_checkout_with(&["Makefile"])
        .set("a", "MAKE", "make -s")
        .set("a", "MAKEFLAGS_BUILD", "B=1")
        .set("a", "MAKE_SUBDIRS", "lib : doc");

    tree.assert_calls(
        &[],
        "in $BASE/obj: make -s B=1 -C lib;
        in $BASE/obj: make -s B=1;
        in $BASE/obj: make -s B=1 -C doc;
        in $BASE/obj: make -s -C lib DESTDIR=$BASE/destdir/ install;
        in $BASE/obj: make -s DESTDIR=$BASE/destdir/ install;
        in $BASE/obj: make -s -C doc DESTDIR=$BASE/destdir/ install;",
    );
    tree.assert_calls(
        &["-r", "a:build_clean"],
        "in $BASE/obj: make -s B=1 -C lib clean;
        in $BASE/obj: make -s B=1 clean;
        in $BASE/obj: make -s B=1 -C doc clean;",
    );
}

#[test]
fn the_last_job_count_decides_whether_make_gets_the_jobserver() {
    let jobserver = "MAKEFLAGS='-j --jobserver-auth=R,W'";
    let cases = [
        ("", "-j 8", "-p2", jobserver),
        ("-j1", "-j8", "-p2", jobserver),
        ("-j8", "-j1", "-p2", ""),
        ("", "none", "-p2", ""),
        ("", "-j8", "-p1", ""),
    ];

    for (own_flags, parallelise, jobs, environment) in cases {
        let tree = toolless_checkout_with(&["Makefile"])
            .set("a", "MAKEFLAGS_BUILD", own_flags)
            .set("a", "MAKEFLAGS_PARALLELISE", parallelise);
        let expected = format!(
            "in $BASE/obj: {environment} make;
            in $BASE/obj: {environment} make DESTDIR=$BASE/destdir/ install;"
        );
        tree.assert_calls(&[jobs], &expected);
    }
}

#[test]
fn a_missing_configure_script_comes_from_the_first_bootstrap_script_and_autoconf() {
    let autoconf = "in $BASE/a: PKG_CONFIG=pkgconf autoconf;";
    checkout_with(&["configure.ac"]).assert_calls(UP_TO_CONFIGURE, autoconf);

    let scripts = ["bootstrap", "bootstrap.sh", "autogen.sh"];
    for first in 0..scripts.len() {
        let files = [&["configure.ac"], &scripts[first..]].concat();
        let script = scripts[first];
        let expected = format!("in $BASE/a: PKG_CONFIG=pkgconf {script}; {autoconf}");
        checkout_with(&files).assert_calls(UP_TO_CONFIGURE, &expected);
    }

    checkout_with(&["configure.in", "bootstrap"]).assert_calls(UP_TO_CONFIGURE, "");
}

#[test]
fn force_autoreconf_runs_although_there_is_a_configure_script() {
    let tree = toolless_checkout_with(&["configure"]).set("a", "FORCE_AUTORECONF", "1");
    let expected = "in $BASE/a: autoreconf -fiv;
        in $BASE/obj: configure --for-native;";
    tree.assert_calls(UP_TO_CONFIGURE, expected);
}

#[test]
fn config_sub_is_always_replaced_and_config_guess_only_on_request() {
    for (setting, config_guess) in [("", "upstream"), ("copy", "the tree's")] {
        let tree = checkout_with(&["configure"]).set("a", "AUTOCONF_CONFIG_GUESS", setting);
        for file in ["config.sub", "config.guess"] {
            tree.append(&format!("etc/{file}"), "the tree's");
            tree.append(&format!("sources/a/aux/{file}"), "upstream");
        }

        tree.build(UP_TO_CONFIGURE).assert_ok();
        tree.sh("cd @PREFIX@/tmp/a-*/a/aux; cat config.sub config.guess")
            .assert_prints(&format!("the tree's\n{config_guess}\n"));
    }
}

#[test]
fn a_native_packages_staging_directories_are_made_for_the_target_too() {
    let cases = [
        ("host", "bin\nextra\n"),
        (
            "native",
            "bin\nextra\nx86_64-nt64-midipix\nx86_64-nt64-midipix/bin\n",
        ),
    ];

    for (build_type, directories) in cases {
        let tree = checkout_with(&["Makefile"])
            .set("a", "BUILD_TYPE", build_type)
            .set("a", "INSTALL_FILES_DESTDIR", "/=bin")
            .set("a", "INSTALL_FILES_DESTDIR_EXTRA", "/=extra");

        tree.build(&["-r", "a:<=install_subdirs"]).assert_ok();
        tree.sh("cd @PREFIX@/tmp/a-*/destdir; find * | LC_ALL=C sort")
            .assert_prints(directories);
    }
}
