//! A ZIP or minipix works in any directory, once the prefix is gone.

use crate::install_checks::installing;
use crate::support::{Tree, needs};

const USER_SOURCE: &str = "#include <stdio.h>
char buffer[1 << 20];
int part(void);
int main(void) { printf(\"%d\\n\", part() + buffer[9]); }";

const MOVE_AWAY: &str =
    "cd ..; unzip -qd zip @PREFIX@/*.zip; mv @PREFIX@/minipix minipix; rm -r out";

/// `script` links programs from `$use` to the library of another package.
fn programs(arch: &str, library: &str, script: &str) -> Tree {
    let tree = Tree::new().arch(arch).with("../use.c", USER_SOURCE);
    let script = format!("use=\"@ROOT@/use.c -L$top/lib -lpart\"; {script}");
    installing(installing(tree, "a", library), "user", &script).set("user", "DEPENDS", "a")
}

fn elf_programs(arch: &str, script: &str) -> Tree {
    programs(
        arch,
        "$PKG_CC -shared -fPIC -o lib/libpart.so $part",
        script,
    )
}

#[test]
fn programs_find_their_libraries_whatever_run_path_they_had() {
    needs!("gcc", "clang", "ld.lld", "strip", "unzip");
    let deep = "lib/a/b/c/d/e/f/g/h/i/j/k/l/m/n/o/p/q/r/s/t/u/v/w/x/y/z";
    let script = format!(
        "mkdir -p {deep}
        gcc -o bin/shorter $use -Wl,-rpath,$top/lib
        gcc -o {deep}/longer $use -Wl,-rpath,$top/lib,--disable-new-dtags
        gcc -o bin/none $use
        clang -fuse-ld=lld -o bin/none_by_lld $use
        gcc -o bin/whole_path @ROOT@/use.c $top/lib/libpart.so
        gcc -o bin/full_tables $use -no-pie -Wl,--spare-dynamic-tags=0,--build-id=none
        objcopy -R .note.ABI-tag -R .note.gnu.property bin/full_tables
        ln -s $top/{deep}/longer bin/link"
    );
    let tree = elf_programs("host", &script);
    tree.build(&["-D", "zipdist"])
        .assert_ok()
        .assert_silent_on("warning");

    let run_all = "for program in zip/bin/* minipix/bin/*; do $program; done
        strip zip/bin/*; for program in zip/bin/*; do $program; done";
    tree.sh(&format!("{MOVE_AWAY}; {run_all}"))
        .assert_prints(&"7\n".repeat(18));
}

#[test]
fn programs_for_another_linux_find_their_libraries() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64", "unzip");
    let script = "$PKG_CC -o bin/plain $use
        $PKG_CC -o bin/no_note $use -Wl,--build-id=none
        aarch64-linux-gnu-objcopy -R .note.ABI-tag bin/no_note";
    let tree = elf_programs("aarch64-linux-gnu", script);
    tree.build(&["-D", "zipdist"]).assert_ok();

    let run_all =
        "for program in zip/bin/*; do qemu-aarch64 -L /usr/aarch64-linux-gnu $program; done";
    tree.sh(&format!("{MOVE_AWAY}; {run_all}"))
        .assert_prints("7\n7\n");
}

#[test]
fn windows_programs_have_their_dlls_beside_them() {
    needs!("x86_64-w64-mingw32-g++-posix", "unzip");
    let library = r#"echo 'extern "C" int part() { return *new int(7); }' |
        $PKG_CXX -shared -xc++ -o lib/part.dll - -Wl,--out-implib,lib/libpart.dll.a"#;
    let tree = programs(
        "x86_64-w64-mingw32",
        library,
        "$PKG_CC -o bin/user.exe $use",
    );
    tree.change("a", "CXX", "x86_64-w64-mingw32-g++-posix");
    tree.build(&["-D", "zipdist"])
        .assert_ok()
        .assert_silent_on("warning");

    let beside = "libgcc_s_seh-1.dll\nlibstdc++-6.dll\nlibwinpthread-1.dll\npart.dll\nuser.exe\n";
    tree.sh(&format!("{MOVE_AWAY}; ls zip/bin; ls minipix/bin"))
        .assert_prints(&beside.repeat(2));
}

#[test]
fn what_cannot_be_moved_is_named() {
    needs!("gcc", "pkg-config", "unzip", "/usr/include/zlib.h");
    let script = r#"echo "char *data = \"$top/share\"; int main() {}" | gcc -xc -o bin/baked -
        gcc -g -o bin/zipper $main -Wl,--no-as-needed -lz
        ln -s $top/../elsewhere bin/out
        mkdir lib/pkgconfig
        printf 'Name: a\nDescription: a\nVersion: 1\nLibs: -L%s/lib\n' $top >lib/pkgconfig/a.pc"#;
    let tree = installing(Tree::new(), "a", script);

    tree.build(&["-D", "zipdist"])
        .assert_ok()
        .assert_says("zipdist: the prefix's path is in bin/baked, and cannot be moved")
        .assert_says("minipix: libz.so.1 is not in it, and must be installed for bin/zipper")
        .assert_says("zipdist: a link that leads out of it cannot be moved: bin/out");

    let query = "PKG_CONFIG_PATH=$PWD/zip/lib/pkgconfig pkg-config --libs a";
    tree.sh(&format!("{MOVE_AWAY}; {query}"))
        .assert_says("/zip/lib/pkgconfig/../../lib");
}

#[test]
fn cmake_finds_a_package_where_it_was_moved() {
    needs!("cmake", "unzip");
    let script = r#"mkdir -p lib/cmake/a
        echo "set(A_DIR \"$top/lib\")" >lib/cmake/a/aConfig.cmake"#;
    let tree = installing(Tree::new(), "a", script);
    let user = "include(zip/lib/cmake/a/aConfig.cmake)\nmessage(${A_DIR})";

    tree.build(&["-D", "zipdist"])
        .assert_ok()
        .assert_silent_on("cannot be moved");
    tree.sh(&format!("{MOVE_AWAY}; echo '{user}' >u; cmake -P u"))
        .assert_says("/zip/lib/cmake/a/../../../lib");
}

#[test]
fn an_archive_with_changed_programs_is_reproducible() {
    needs!("gcc");
    let tree = elf_programs("host", "gcc -o bin/user $use").env("SOURCE_DATE_EPOCH", "1700000000");
    let digest = "rm -rf ../out; crossmill build -D zipdist; cat @PREFIX@/*.zip | sha256sum";

    let first = tree.sh(digest).assert_ok().stdout;
    tree.sh(digest).assert_prints(&first);
}

#[test]
fn libraries_behind_links_and_old_style_run_paths_keep_working() {
    needs!("gcc", "unzip");
    let library = "mkdir -p lib/part/1 lib/plug-ins
        gcc -shared -fPIC -o lib/libbase.so $part -Dpart=base
        cp lib/libbase.so lib/plug-ins/plug-in.so
        gcc -shared -fPIC -o lib/part/1/libpart.so @ROOT@/loader.c -Llib -lbase
        ln -s part/1/libpart.so lib";
    let loader = r#"#include <dlfcn.h>
        int base(void);
        int part(void) { return dlopen("plug-in.so", RTLD_NOW) ? base() : 0; }"#;
    let script = "gcc -o bin/user $use -Wl,--disable-new-dtags,-rpath,$top/lib/plug-ins:$top/lib
        mkdir -p lib/user; ln bin/user lib/user/twin
        gcc -o bin/new_style $use -Wl,-rpath,$top/lib";
    let tree = programs("host", library, script).with("../loader.c", loader);
    tree.build(&["-D", "zipdist"]).assert_ok();

    let run_all = "zip/bin/user; zip/lib/user/twin; zip/bin/new_style
        strip zip/lib/part/1/libpart.so; zip/bin/user";
    tree.sh(&format!("{MOVE_AWAY}; {run_all}"))
        .assert_prints("7\n7\n0\n7\n");
}

#[test]
fn a_file_without_room_for_a_run_path_grows_only_where_that_is_safe() {
    needs!(
        "aarch64-linux-gnu-gcc",
        "mipsel-linux-gnu-gcc",
        "qemu-aarch64"
    );
    let script = "$PKG_CC -o bin/plain $use -Wl,--build-id
        cp bin/plain bin/extractor; printf PAYLOAD >>bin/extractor";

    let tree = elf_programs("aarch64-linux-gnu", script);
    tree.build(&["-D", "zipdist"])
        .assert_says("zipdist: there is no room for a run path in bin/extractor, which");
    let inspect = "cd zip/bin; tail -c7 extractor
        readelf -lW plain | grep -c note.gnu.build-id
        aarch64-linux-gnu-strip plain; qemu-aarch64 -L /usr/aarch64-linux-gnu plain";
    tree.sh(&format!("{MOVE_AWAY}; {inspect}"))
        .assert_prints("PAYLOAD2\n7\n");

    let tree = elf_programs("mipsel-linux-gnu", script);
    tree.build(&["-D", "minipix"])
        .assert_says("no room for a run path in bin/extractor, bin/plain,");
    tree.sh("cd @PREFIX@; cmp native/bin/plain minipix/bin/plain")
        .assert_ok();
}

#[test]
fn a_set_id_program_keeps_its_bit_and_its_run_path_and_is_named() {
    needs!("gcc", "unzip");
    let tree = elf_programs("host", "gcc -o bin/user $use -Wl,-rpath,$top/lib");
    tree.change("user", "INSTALL_FILES_V2", "m4755=bin/user");
    tree.build(&["-D", "zipdist"])
        .assert_says("will not find its libraries elsewhere: bin/user");

    tree.sh("cd @PREFIX@; cmp bin/user minipix/bin/user; unzip -Z *.zip bin/user")
        .assert_ok()
        .assert_says("-rwsr-xr-x");
}

#[test]
fn a_sibling_of_the_prefix_stays_in_a_shipped_description() {
    needs!("unzip");
    let script = r#"printf 'prefix=%s\nsdk=%s-sdk\n' $top $top >lib/a.pc"#;
    let tree = installing(Tree::new(), "a", script);
    tree.build(&["-D", "zipdist"]).assert_ok();

    tree.sh("unzip -p @PREFIX@/*.zip lib/a.pc")
        .assert_prints(&tree.fill("prefix=${pcfiledir}/..\nsdk=@PREFIX@-sdk\n"));
}
