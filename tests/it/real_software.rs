//! GNU binutils and googletest, from the source in Debian's packages. These take minutes.

use crate::support::server::Daemon;
use crate::support::{Tree, needs, snapshot};

const GTEST_PROGRAM: &str = "#include <gtest/gtest.h>\nTEST(Sums, Add) { EXPECT_EQ(1 + 1, 2); }";

/// Optimising takes time and shows nothing more.
const QUICKLY: &str = "DEFAULT_CFLAGS=-O0";

fn assert_gtest_links(tree: &Tree) {
    tree.write("../sums.cc", GTEST_PROGRAM);
    let link_and_run = r"
        g++ -I@PREFIX@/include -L@PREFIX@/lib -o ../sums ../sums.cc \
            -Wl,--trace -lgtest_main -lgtest -pthread
        ../sums";
    tree.sh(link_and_run)
        .assert_says(&tree.fill("@PREFIX@/lib/libgtest.a"))
        .assert_says("[  PASSED  ] 1 test.");
}

#[test]
fn binutils_and_googletest_build_work_and_come_back_from_nginx() {
    needs!(
        "/usr/src/binutils",
        "/usr/src/googletest",
        "bison",
        "flex",
        "cmake",
        "g++",
        "nginx"
    );
    let tree = Tree::starter().with("../midipix_build.vars", QUICKLY);
    let nginx = Daemon::nginx(&tree, "", "");
    let line = ["debian", "-p", "max", "--cache", &nginx.url()];
    tree.build(&line).assert_ok();
    let script = "
        cd ..
        echo 'nop; ret' | @PREFIX@/bin/x86_64-w64-mingw32-as -o code.o
        @PREFIX@/bin/x86_64-w64-mingw32-objdump -d code.o";
    tree.sh(script).assert_says("pe-x86-64").assert_says("nop");
    assert_gtest_links(&tree);

    let built = snapshot(&tree.prefix());
    let steps = tree
        .build(&[
            "debian",
            "-v",
            "PKG_BINUTILS_INSTALL_FILES_V2=@x86_64-w64-mingw32-as=bin/gas",
        ])
        .assert_ok()
        .stderr;
    let steps: Vec<&str> = steps
        .lines()
        .filter_map(|line| line.strip_prefix("binutils: "))
        .filter(|rest| !rest.contains(' '))
        .collect();
    assert_eq!(
        steps,
        [
            "install_clean",
            "install_subdirs",
            "install_make",
            "install_files",
            "install_libs",
            "install",
            "install_rpm",
            "clean"
        ]
    );
    tree.assert_has("@PREFIX@/bin/gas");

    tree.remove("../out");
    tree.build(&line)
        .assert_ok()
        .assert_says("2 packages restored");
    assert_eq!(snapshot(&tree.prefix()), built);
    tree.run(&["verify"]).assert_prints("");
}

#[test]
fn googletest_cross_builds() {
    needs!(
        "/usr/src/binutils",
        "/usr/src/googletest",
        "bison",
        "flex",
        "cmake",
        "aarch64-linux-gnu-g++",
        "qemu-aarch64"
    );
    let tree = Tree::starter()
        .arch("aarch64-linux-gnu")
        .with("../sums.cc", GTEST_PROGRAM);

    tree.run(&[
        "install",
        "googletest",
        "-p2",
        QUICKLY,
        "PKG_GOOGLETEST_CMAKE_ARGS=-DBUILD_GMOCK=OFF",
    ])
    .assert_ok();

    let link = "aarch64-linux-gnu-g++ -static -I@PREFIX@/native/include -L@PREFIX@/native/lib \
        -o sums sums.cc -lgtest_main -lgtest";
    tree.sh(&format!("cd ..; {link}; qemu-aarch64 sums"))
        .assert_says("[  PASSED  ] 1 test.");
}

#[test]
fn a_recipe_in_each_other_format_builds_googletest() {
    needs!("/usr/src/googletest", "cmake", "g++");
    let options = "-DBUILD_GMOCK=OFF -DCMAKE_INSTALL_LIBDIR=lib";

    let carbs_build = format!(
        r#"#!/bin/sh -e
        cmake {options} -DCMAKE_INSTALL_PREFIX=/usr .
        make
        make DESTDIR="$1" install"#
    );
    let carbs = Tree::bare()
        .with("extra/gtest/version", "1 1")
        .with("extra/gtest/sources", "/usr/src/googletest")
        .with("extra/gtest/build", &carbs_build);

    let rock_desc = "[V] 1\n[P] X -----5---9 1.0\n[D] X googletest file:///usr/src/";
    let rock_conf = format!("var_append cmakedefs ' ' '{options}'");
    let rock = Tree::bare()
        .with("package/base/gtest/gtest.desc", rock_desc)
        .with("package/base/gtest/gtest.conf", &rock_conf);

    let mingw_script = format!(
        r#"#!/bin/sh -e
        case $1 in
        version) echo 1 ;;
        unpack) cp -R /usr/src/googletest/. . ;;
        build) cmake {options} -DCMAKE_INSTALL_PREFIX="$PREFIX" . && $MAKE && $MAKE install ;;
        esac"#
    );
    let mingw = Tree::bare().with("package-recipes/gtest", &mingw_script);

    for tree in [carbs, rock, mingw] {
        tree.build(&["-p2", QUICKLY]).assert_ok();
        assert_gtest_links(&tree);
    }
}
