//! `-D sdk`: an archive with which programs are built elsewhere, when the prefix is gone.

use crate::install_checks::installing;
use crate::support::library_project::{ARM, PROGRAM_LISTS, PROGRAM_MESON_BUILD, PROGRAM_SOURCE};
use crate::support::{Tree, needs};

/// Leaves nothing but the SDK, in `../elsewhere/sdk`.
fn ship(tree: &Tree) {
    tree.build(&["-D", "sdk"]).assert_ok();
    tree.sh("mkdir ../elsewhere; tar -C ../elsewhere -xf @PREFIX@/images/sdk.tar.gz; rm -r ../out")
        .assert_ok();
}

fn builds_with_each_build_system(tree: Tree) {
    let tree = tree
        .with("../mine/ask.c", PROGRAM_SOURCE)
        .with("../mine/CMakeLists.txt", PROGRAM_LISTS)
        .with("../mine/meson.build", PROGRAM_MESON_BUILD);
    ship(&tree);

    tree.write(
        "../build.bash",
        "set -e; . ../elsewhere/sdk/env.sh; cd ../mine
        $CC $CFLAGS -o ask ask.c $LDFLAGS $(pkg-config --cflags --libs answer)
        { cmake -B c && cmake --build c && meson setup m && ninja -C m; } >&2
        for program in ask c/ask m/ask; do $EMULATOR ./$program; done",
    );
    tree.sh("bash ../build.bash")
        .assert_ok()
        .assert_prints("42\n42\n42\n");
    tree.sh("! grep -rI @ROOT@/out ../elsewhere").assert_ok();
}

#[test]
fn a_cross_sdk_serves_pkg_config_cmake_and_meson() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64", "cmake", "meson");
    builds_with_each_build_system(Tree::with_library(ARM).set("answer", "TARGET_PREFIX", "/usr"));
}

#[test]
fn an_sdk_for_this_machine_does_so_too() {
    needs!("cmake", "meson");
    builds_with_each_build_system(Tree::with_library("host"));
}

#[test]
fn a_compiler_and_tools_that_the_tree_built_move_with_the_sdk() {
    let script = r#"gcc -shared -fPIC -o lib/libpart.so $part
        gcc -o bin/tool $main -Llib -Wl,--no-as-needed -lpart -Wl,-rpath,$top/lib
        printf '#!/bin/sh\n%s/bin/tool && exec gcc "$@"\n' $top >bin/our-cc; chmod +x bin/our-cc
        ln -s $top/bin/our-cc bin/linked-cc"#;
    let tree = installing(Tree::new(), "compiler", script)
        .set("compiler", "BUILD_TYPE", "host")
        .with("groups/000.main.group", "DEFAULT_NATIVE_CC=linked-cc");
    ship(&tree);
    tree.assert_lacks("../elsewhere/sdk/.sdk/compiler");

    let compile = "$CC -o ../main ../main.c; ../main";
    tree.sh(&format!(
        "SDK_ROOT=../elsewhere/sdk; . $SDK_ROOT/env.sh; {compile}"
    ))
    .assert_ok();
    tree.sh(&format!(
        "mv ../elsewhere/sdk ../moved; cd ../moved; . ./env.sh; {compile}"
    ))
    .assert_ok();
    tree.sh("mv ../moved '../a b'; cd '../a b'; . ./env.sh")
        .assert_says("without blanks");
}

#[test]
fn an_sdk_names_the_compiler_that_it_needs() {
    let tree = Tree::new().package("a").with(
        "groups/000.main.group",
        "DEFAULT_NATIVE_CC=@ROOT@/vendor-cc",
    );
    tree.write("../vendor-cc", "#!/bin/sh\nexec gcc \"$@\"\n");
    ship(&tree);

    tree.sh("rm ../vendor-cc; cd ../elsewhere/sdk; . ./env.sh")
        .assert_status(1)
        .assert_says("vendor-cc, which is not installed; it was made with gcc");
}
