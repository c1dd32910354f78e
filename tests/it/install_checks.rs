//! The checks on staged files, with real compilers.

use crate::support::{Tree, needs};

const ARM: &str = "aarch64-linux-gnu";
const WINDOWS: &str = "x86_64-w64-mingw32";

/// Adds a package whose `install` runs the script in the staging directory. There, `$main` and
/// `$part` are C files, and `$top` is the package's prefix.
pub fn installing(tree: Tree, name: &str, script: &str) -> Tree {
    tree.write("../main.c", "int main(void) { return !__FILE__[0]; }");
    tree.write("../part.c", "int part(void) { return 7; }");
    let hook = format!(
        "pkg_{name}_install_make() {{
            main=@ROOT@/main.c part=@ROOT@/part.c top=$PKG_PREFIX
            (set -e; cd \"$PKG_DESTDIR\"; mkdir -p bin lib; {script})
        }}"
    );
    tree.package(name)
        .set(name, "STRIP", "none")
        .hooks(name, &hook)
}

fn library_and_user(tree: Tree) -> Tree {
    let library = "$PKG_CC -shared -fPIC -o lib/libpart.so $part";
    let program = "$PKG_CC -o bin/user $main -L$top/lib -Wl,--no-as-needed -lpart";
    installing(installing(tree, "a", library), "user", program)
}

#[test]
fn code_for_another_machine_is_named_until_it_is_accepted() {
    needs!("gcc", "aarch64-linux-gnu-gcc", "x86_64-w64-mingw32-gcc");
    let script = "gcc -o bin/here $main
        $PKG_CC -o bin/right $main
        x86_64-w64-mingw32-gcc -o bin/windows.exe $main
        $PKG_CC -c -mbig-endian -o lib/big.o $part
        $PKG_CC -c -mabi=ilp32 -o lib/narrow.o $part
        $PKG_CC -c -o one.o $part; gcc -c -o two.o $main
        ar rc lib/mixed.a one.o two.o; rm one.o two.o";
    let tree = installing(Tree::new().arch(ARM), "a", script);

    tree.build(&["--strict"])
        .assert_status(1)
        .assert_says("bin/here: built for ")
        .assert_says("bin/windows.exe: built for x86-64 (64-bit, Windows), not for aarch64-")
        .assert_says("lib/big.o: built for AArch64 (64-bit, big-endian")
        .assert_says("lib/narrow.o: built for AArch64 (32-bit")
        .assert_says("`wrong-machine:lib/mixed.a`")
        .assert_silent_on("bin/right:");
    tree.assert_lacks("@PREFIX@/native/bin/right");

    tree.change("a", "ACCEPT", "wrong-machine:lib/* wrong-machine:bin/here");
    tree.build(&[])
        .assert_ok()
        .assert_says("windows.exe")
        .assert_silent_on("mixed.a")
        .assert_silent_on("bin/here");
}

#[test]
fn a_toolchains_target_libraries_and_import_libraries_are_in_order() {
    needs!("gcc", "aarch64-linux-gnu-gcc", "x86_64-w64-mingw32-gcc");
    let toolchain = "gcc -o bin/tool $main
        mkdir -p lib/gcc/aarch64-linux-gnu/be
        aarch64-linux-gnu-gcc -c -mbig-endian -o lib/gcc/aarch64-linux-gnu/be/crt.o $part";
    let dll = "$PKG_CC -shared -o bin/part.dll $part -Wl,--out-implib,lib/libpart.dll.a";

    let tree = installing(Tree::new().arch(WINDOWS), "dll", dll);
    let tree = installing(tree, "tool", toolchain).set("tool", "BUILD_TYPE", "host");
    tree.build(&["--strict"]).assert_ok();
}

#[test]
fn an_undeclared_library_is_named_by_the_build_and_by_remove() {
    needs!("gcc");
    let tree = library_and_user(Tree::new());

    tree.build(&[])
        .assert_ok()
        .assert_says("user: bin/user: linked to libpart.so, which no declared dependency provides")
        .assert_says("add a to DEPENDS");
    tree.run(&["remove", "-n", "a"])
        .assert_ok()
        .assert_says("user: bin/user: still linked to libpart.so, which goes with a");
    tree.run(&["remove", "-n", "a", "user"])
        .assert_silent_on("still linked");

    tree.change("user", "DEPENDS", "a");
    tree.build(&["--strict", "-r", "user"]).assert_ok();
}

#[test]
fn the_machines_library_is_a_finding_if_the_tree_has_a_package_for_it() {
    needs!("gcc", "/usr/include/zlib.h");
    let script = "gcc -o bin/a $main -Wl,--no-as-needed -lz";
    let tree = installing(Tree::new(), "a", script);
    tree.build(&["--strict"]).assert_ok();
    tree.run(&["lib-depends-check"]).assert_status(1);

    let tree = tree.package("zlib");
    tree.build(&["--strict", "-r", "a"])
        .assert_status(1)
        .assert_says("this machine's libz.so.1, although the tree has the package zlib");

    tree.change("a", "ACCEPT", "system-library:libz.so.*");
    tree.build(&["--strict"]).assert_ok();
    tree.run(&["lib-depends-check"]).assert_prints("");
}

#[test]
fn paths_into_the_build_directory_are_named_where_they_are_followed() {
    needs!("gcc");
    let script = r#"gcc -o bin/rpath $main -Wl,-rpath,$PKG_BUILD_DIR/.libs
        ln -s $PKG_BUILD_DIR/Makefile bin/absolute
        ln -s ../../obj/Makefile bin/relative
        echo "Libs: -L$PKG_BUILD_DIR" >lib/a.cmake
        printf '#!/bin/sh\nexec %s/tool\n' $PKG_BUILD_DIR >bin/script

        (cd $PKG_BUILD_DIR; cp $main .; gcc -g -o $PKG_DESTDIR/bin/harmless_debug $PWD/main.c)
        gcc -g -o bin/harmless_debug_in_stage $main
        printf '#!/bin/sh\n# From %s\n: >%s/x$$\n' $PKG_BUILD_DIR $TMPDIR >bin/harmless_script"#;
    let tree = installing(Tree::new(), "a", script);

    tree.build(&[])
        .assert_ok()
        .assert_says("bin/rpath: the run path")
        .assert_says("bin/absolute: a link to")
        .assert_says("bin/relative: a link to")
        .assert_says("lib/a.cmake")
        .assert_says("bin/script")
        .assert_silent_on("harmless");

    tree.change("a", "ACCEPT", "build-path dangling-link");
    tree.build(&["--strict", "-r", "a"]).assert_ok();
}

#[test]
fn a_misspelt_check_is_an_error() {
    let tree = Tree::new().package("a").set("a", "ACCEPT", "build-paths");
    tree.build(&[])
        .assert_status(1)
        .assert_says("ACCEPT: unknown check `build-paths`; did you mean `build-path`?");
}

/// A tree for nt64, with mingw-w64 and stand-ins behind the names of midipix's tools.
fn midipix_tree() -> Tree {
    let perk = r#"#!/bin/sh
        [ "$(head -c2 "$2")" = MZ ] || exit 2
        echo part"#;
    let gcc = format!("#!/bin/sh\nexec {WINDOWS}-gcc \"$@\"");
    Tree::new()
        .arch("nt64")
        .with("../bin/perk", perk)
        .with("../bin/x86_64-nt64-midipix-mdso", "#!/bin/sh\ncat >\"$2\"")
        .with("../bin/x86_64-nt64-midipix-gcc", &gcc)
}

#[test]
fn a_midipix_programs_own_list_of_libraries_is_read() {
    needs!("x86_64-w64-mingw32-gcc");
    let records = r#"
        .section .dsostrs,"dr"
        libc: .asciz "libc.so"
        part: .asciz "libpart.so.1"
        .section .dsometa,"dr"
        .quad 0, libc
        .zero 64
        .quad 0, part
        .zero 64"#;
    let tree = midipix_tree().with("../records.s", records);
    let tree = installing(tree, "a", "$PKG_CC -shared -o lib/libpart.so.1 $part");
    let tree = installing(tree, "user", "$PKG_CC -o bin/user $main @ROOT@/records.s");

    tree.build(&[])
        .assert_ok()
        .assert_says("linked to libpart.so.1, which no declared dependency provides")
        .assert_silent_on("libc.so");
}

#[test]
fn a_midipix_library_that_is_a_linker_script_or_empty_exports_nothing() {
    needs!("x86_64-w64-mingw32-gcc");
    let script = "$PKG_CC -shared -o lib/libpart.so $part
        echo 'INPUT(-lpart)' >lib/libscript.so
        : >lib/libempty.so";
    let tree = installing(midipix_tree(), "a", script).built();

    tree.sh("cd @PREFIX@/native/lib; cat libscript.so libscript.lib.a libempty.* libpart.lib.a")
        .assert_prints("INPUT(-lpart)\npart\n");
}

#[test]
fn an_install_that_stages_nothing_is_named() {
    let tree = Tree::new().package_of("a", &[("Makefile", "all install:")]);
    tree.build(&["--strict"])
        .assert_status(1)
        .assert_says("its install put no file into the staging directory");

    tree.change("a", "ACCEPT", "nothing-installed");
    tree.build(&["--strict"]).assert_ok();
}

#[test]
fn files_for_usr_local_and_thin_archives_are_named() {
    needs!("gcc");
    let script = "install -D $part usr/local/share/part.c
        gcc -c -o @ROOT@/part.o $part; ar rcT lib/libthin.a @ROOT@/part.o";

    for (target_prefix, file) in [("", "usr/local/share"), ("/usr", "local/share")] {
        let tree = installing(Tree::new(), "a", script).set("a", "TARGET_PREFIX", target_prefix);
        tree.build(&[])
            .assert_says(&format!("`usr-local:{file}/part.c`"))
            .assert_says("`thin-archive:lib/libthin.a`");
    }
}

#[test]
fn a_link_is_followed_through_the_stage_and_the_prefix() {
    let script = "echo >lib/file; ln -s lib lib64
        ln -s ../lib64/file bin/fine_own
        ln -s ../share/base/value bin/fine_other
        ln -s $top/lib/file bin/fine_absolute
        ln -s /etc/on-the-target bin/fine_target
        ln -s missing bin/broken
        ln -s ../../bin/sh bin/climbs
        ln -s loop bin/loop";
    let tree = installing(Tree::new().package("base"), "a", script).set("a", "DEPENDS", "base");

    tree.build(&[])
        .assert_says("a: bin/broken, bin/climbs, bin/loop: a link to nothing")
        .assert_silent_on("fine");
}

#[test]
fn a_first_line_that_the_target_cannot_use_is_named() {
    let script = r#"cd bin
        echo '#!@ROOT@/bin/python' >builders
        echo '#!/usr/bin/env python' >fine
        printf '#!/%0200d\n' 0 >long
        chmod +x builders fine long"#;
    let tree = installing(Tree::new().arch(ARM), "a", script).with("../bin/python", "#!/bin/sh");

    tree.build(&[])
        .assert_says("bin/builders: the first line names this machine's")
        .assert_says("bin/long: the first line is longer")
        .assert_silent_on("fine");
}

#[test]
fn names_that_differ_by_case_are_named_for_windows_only() {
    let script = "mkdir Bin; touch bin/a Bin/b lib/README lib/Readme";
    installing(Tree::new().arch(WINDOWS), "a", script)
        .build(&[])
        .assert_says("a: lib/README, lib/Readme: names that differ only by case");
    installing(Tree::new().arch(ARM), "a", script)
        .build(&["--strict"])
        .assert_ok();

    let tree = installing(Tree::new().arch(WINDOWS), "a", "touch lib/README");
    installing(tree, "b", "touch lib/Readme")
        .build(&["-D", "zipdist"])
        .assert_says("zipdist: Windows keeps only one")
        .assert_says("lib/README, lib/Readme");
}

#[test]
fn a_first_install_that_fails_half_way_is_undone_at_once() {
    let tree = installing(Tree::new(), "a", "echo >bin/a; echo >lib/a")
        .with("@PREFIX@/lib/mine", "")
        .unprivileged();
    tree.sh("chmod 555 @PREFIX@/lib; crossmill build")
        .assert_status(1);

    tree.assert_lacks("@PREFIX@/bin");
    tree.assert_lacks("@PREFIX@/.crossmill/merging/a");
    tree.sh("chmod 755 @PREFIX@/lib; crossmill build; crossmill verify")
        .assert_ok();
}

#[test]
fn the_stages_path_in_debug_information_is_no_leak() {
    needs!("gcc");
    let script = "echo \"char *stage = \\\"$PKG_DESTDIR\\\";\" >@ROOT@/leak.c
        gcc -g -o bin/clean $main
        gcc -g -o bin/leaky $main @ROOT@/leak.c
        gcc -g -c $part @ROOT@/leak.c
        ar rc lib/libclean.a part.o
        ar rc lib/libleaky.a part.o leak.o; rm part.o leak.o";

    installing(Tree::new(), "a", script)
        .build(&[])
        .assert_ok()
        .assert_says("leaks into bin/leaky, lib/libleaky.a;");
}
