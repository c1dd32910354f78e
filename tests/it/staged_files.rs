//! What the install steps do to staged files, and what they leave alone.

use crate::install_checks::installing;
use crate::support::library_project::{ARM, WINDOWS};
use crate::support::{Tree, has_debug_sections, needs};

/// The package `a`, which runs the script in its stage and is stripped by `strip`.
fn stripped_by(tree: Tree, strip: &str, script: &str) -> Tree {
    installing(tree, "a", script).set("a", "STRIP", strip)
}

#[test]
fn a_static_pie_program_loses_the_run_path_that_would_crash_it() {
    needs!("gcc");
    let script = "gcc -fPIE -static-pie $PKG_LDFLAGS_CONFIGURE -o bin/a $main";
    for target_prefix in ["", "/opt/a"] {
        let tree = installing(Tree::new(), "a", script).set("a", "TARGET_PREFIX", target_prefix);
        tree.built().sh("@PREFIX@/bin/a").assert_ok();
    }
}

#[test]
fn only_the_targets_programs_and_shared_libraries_are_stripped() {
    needs!("gcc", "strip", "objcopy", "aarch64-linux-gnu-gcc");
    let script = "mkdir lib/firmware
        gcc -g -o bin/program $main
        gcc -g -shared -o lib/libpart.so $part; chmod 644 lib/libpart.so
        gcc -g -c -o lib/crt.o $part; chmod 755 lib/crt.o
        objcopy --only-keep-debug bin/program lib/program.debug
        cp bin/program bin/extractor; printf PAYLOAD >>bin/extractor
        cp bin/program lib/firmware/same
        aarch64-linux-gnu-gcc -g -o lib/firmware/other $main
        aarch64-linux-gnu-gcc -g -o bin/foreign $main
        cp -R . @ROOT@/as-staged";
    let tree = stripped_by(Tree::new(), "strip", script);
    tree.build(&[])
        .assert_ok()
        .assert_says("wrong-machine:bin/foreign");

    let changed = "cd ../as-staged; for file in $(find * -type f | sort); do
        cmp -s $file @PREFIX@/$file || echo $file; done";
    tree.sh(changed)
        .assert_prints("bin/program\nlib/libpart.so\n");
    assert!(!has_debug_sections(&tree.path("@PREFIX@/lib/libpart.so")));
}

#[test]
fn a_dll_is_stripped_whatever_its_mode_and_an_installers_payload_stays() {
    needs!("x86_64-w64-mingw32-gcc");
    let script = "$PKG_CC -g -shared -o bin/part.dll $part; chmod 644 bin/part.dll
        $PKG_CC -g -o bin/setup.exe $main
        x86_64-w64-mingw32-objcopy --only-keep-debug bin/setup.exe lib/setup.debug
        printf PAYLOAD >>bin/setup.exe";
    let strip = format!("{WINDOWS}-strip");
    let tree = stripped_by(Tree::new().arch(WINDOWS), &strip, script).built();

    let has_debug = |file| has_debug_sections(&tree.path(&format!("@PREFIX@/native/{file}")));
    assert!(!has_debug("bin/part.dll") && has_debug("lib/setup.debug"));
    tree.sh("tail -c7 @PREFIX@/native/bin/setup.exe")
        .assert_prints("PAYLOAD");
}

#[test]
fn only_libtools_link_time_archives_are_removed() {
    let script = r#"echo "library_names='liba.so'" >lib/liba.la
        ln -s liba.la lib/libalias.la
        printf "dlname='coder.so'\nshouldnotlink=yes\n" >lib/coder.la
        echo amo >lib/words.la"#;
    let tree = installing(Tree::new(), "a", script).built();
    tree.sh("ls @PREFIX@/lib")
        .assert_prints("coder.la\nwords.la\n");
}

const DELIBERATE_MODES: &str = "gcc -g -o bin/su $main; chmod 4555 bin/su
    mkdir spool; chmod 1777 spool
    echo $top >'lib/my key'; chmod 400 'lib/my key'
    echo >lib/plain; chmod 664 lib/plain";
const LIST_MODES: &str = "cd @PREFIX@; stat -c %a bin/su spool 'lib/my key' lib/plain";

#[test]
fn a_package_for_a_target_prefix_keeps_deliberate_modes() {
    needs!("gcc", "strip");
    let tree = stripped_by(Tree::new(), "strip", DELIBERATE_MODES)
        .set("a", "TARGET_PREFIX", "/usr")
        .unprivileged();
    tree.build(&[]).assert_ok().assert_silent_on("warning");

    tree.sh(LIST_MODES).assert_prints("4555\n1777\n400\n644\n");
    assert_eq!(tree.read("@PREFIX@/lib/my key"), "/usr");
    assert!(!has_debug_sections(&tree.path("@PREFIX@/bin/su")));
}

#[test]
fn another_package_is_told_the_specs_that_keep_its_modes() {
    needs!("gcc", "strip");
    let specs = ["m4555=bin/su", "m400=%<lib/my?key>", "m1777=spool"];
    let tree = stripped_by(Tree::new(), "strip", DELIBERATE_MODES);
    tree.build(&[])
        .assert_says(&format!("INSTALL_FILES_V2: {}\n", specs.join(", ")));
    tree.sh(LIST_MODES).assert_prints("755\n755\n644\n644\n");

    tree.change("a", "INSTALL_FILES_V2", &specs.join(" "));
    tree.build(&[]).assert_ok().assert_silent_on("warning");
    tree.sh(LIST_MODES).assert_prints("4555\n1777\n400\n644\n");
}

#[test]
fn a_set_group_id_directory_above_the_prefix_gives_no_warning() {
    let tree = Tree::new().package("a");
    tree.sh("mkdir ../out; chmod 2755 ../out; crossmill build")
        .assert_ok()
        .assert_silent_on("warning");
}

#[test]
fn a_rewritten_text_keeps_its_names_mode_and_time_and_other_paths() {
    let script = "echo $top/share $top-sdk /mnt$top >bin/a
        chmod 750 bin/a; touch -d @1000 bin/a; ln bin/a bin/b";
    let tree = installing(Tree::new(), "a", script)
        .set("a", "TARGET_PREFIX", "/usr")
        .built();

    tree.sh("cd @PREFIX@/bin; cat b; stat -c '%h %a %Y' a")
        .assert_prints(&tree.fill("/usr/share @PREFIX@-sdk /mnt@PREFIX@\n2 750 1000\n"));
}

#[test]
fn a_cmake_export_of_any_name_leads_to_the_prefix_here() {
    needs!("cmake", "aarch64-linux-gnu-gcc");
    let lists = "cmake_minimum_required(VERSION 3.16)
        project(answer C)
        include(GNUInstallDirs)
        add_library(answer SHARED answer.c)
        install(TARGETS answer EXPORT answer DESTINATION ${CMAKE_INSTALL_FULL_LIBDIR}
            INCLUDES DESTINATION ${CMAKE_INSTALL_FULL_INCLUDEDIR})
        install(EXPORT answer DESTINATION ${CMAKE_INSTALL_FULL_LIBDIR}/cmake/answer)
        install(FILES answerConfig.cmake DESTINATION lib/cmake/answer)
        install(FILES answer.h TYPE INCLUDE)";
    let config = "include(${CMAKE_CURRENT_LIST_DIR}/answer.cmake)";
    let user = crate::support::library_project::PROGRAM_LISTS;

    let tree = Tree::with_library(ARM)
        .with("sources/answer/answerConfig.cmake", config)
        .with("groups/000.main.group", "DEFAULT_TARGET_PREFIX=/usr")
        .program("ask", "CMakeLists.txt", user);
    tree.write("sources/answer/CMakeLists.txt", lists);
    tree.build(&["--strict"]).assert_ok();
}

#[test]
fn a_build_id_that_leads_to_a_debug_file_stays() {
    needs!("gcc", "objcopy", "readelf");
    let script = "gcc -o bin/a $main -Wl,--build-id $PKG_LDFLAGS_CONFIGURE
        objcopy --only-keep-debug bin/a lib/a.debug";
    let tree = installing(Tree::new(), "a", script).built();

    let count_ids = "cd @PREFIX@; readelf -n bin/a lib/a.debug | grep 'Build ID' | uniq | wc -l";
    tree.sh(count_ids).assert_prints("1\n");
    tree.sh("readelf -d @PREFIX@/bin/a")
        .assert_says("[$ORIGIN/../lib]");
}

#[test]
fn the_room_for_a_run_path_leaves_no_trace() {
    needs!("aarch64-linux-gnu-gcc", "readelf");
    let script = "$PKG_CC -o bin/a $main $PKG_LDFLAGS_CONFIGURE
        echo $PKG_LDFLAGS_CONFIGURE >bin/a-config";
    let tree = installing(Tree::new().arch(ARM), "a", script).built();

    tree.sh("cd @PREFIX@/native/bin; readelf -d a; ! grep nonexistent *")
        .assert_ok()
        .assert_silent_on("PATH)");
    assert_eq!(
        tree.read("@PREFIX@/native/bin/a-config"),
        tree.fill("-L@PREFIX@/native/lib -Wl,-rpath-link,@PREFIX@/native/lib")
    );
}
