//! What a build inherits from the user and the machine.

use crate::support::{DEAD, Tree, lacks_namespaces, needs};

const PYTHON: &str = "/usr/bin/python3";

/// Adds the package `a`, whose build notes what `command` prints.
fn noting(tree: Tree, command: &str) -> Tree {
    let makefile = format!(
        "all:\n\t({command}) >>@ROOT@/journal\ninstall:\n\tinstall -D Makefile $(DESTDIR)/share/a"
    );
    tree.package_of("a", &[("Makefile", &makefile)])
}

fn with_cmake_project(tree: Tree, code: &str) -> Tree {
    let lists = format!(
        "cmake_minimum_required(VERSION 3.16)\nproject(a NONE)\n{code}
        install(FILES CMakeLists.txt DESTINATION share)"
    );
    tree.package_of("a", &[("CMakeLists.txt", &lists)])
}

/// Installs the Python module `mine` as `pip install --user` would.
fn with_users_module(tree: Tree) -> Tree {
    let script = format!(
        "dir=$({PYTHON} -m site --user-site); mkdir -p $dir; echo 'print(\"mine\")' >$dir/mine.py"
    );
    tree.sh(&script).assert_ok();
    tree
}

#[test]
fn git_finds_no_repository_above_the_prefix() {
    needs!("git");
    let look = "git rev-parse --git-dir >/dev/null 2>&1 && echo found || echo none";
    let places = format!("{look}; cd @PREFIX@; {look}; cd @ROOT@/tree; {look}");
    let tree = noting(Tree::new(), &places);
    tree.sh("git init -q ..").assert_ok();

    tree.build(&[]).assert_ran(&["none", "none", "found"]);
}

#[test]
fn a_hooks_git_apply_works_below_a_repository() {
    needs!("git");
    let patch = "diff --git a/new b/new\nnew file mode 100644\n--- /dev/null\n+++ b/new
@@ -0,0 +1 @@\n+applied";
    let tree = noting(Tree::new(), "cat new")
        .with("new.diff", patch)
        .hooks(
            "a",
            "pkg_a_build_pre() { git -C ../a apply @ROOT@/tree/new.diff; }",
        );
    tree.sh("git init -q ..").assert_ok();

    tree.build(&[]).assert_ran(&["applied"]);
}

#[test]
fn cmake_neither_reads_nor_writes_the_users_package_registry() {
    needs!("cmake", "gcc", "meson");
    let cmake = "cmake_policy(SET CMP0090 OLD)
        export(PACKAGE a)
        find_package(mine QUIET)
        file(APPEND @ROOT@/journal \"${mine_FOUND}\\n\")";
    let meson = "project('b', 'c')
        assert(not dependency('mine', method: 'cmake', required: false).found())";
    let tree = with_cmake_project(Tree::new(), cmake)
        .package_of("b", &[("meson.build", meson)])
        .with("../project/build/mineConfig.cmake", "set(mine_LIBRARIES m)")
        .with("../.cmake/packages/mine/entry", "@ROOT@/project/build");

    tree.build(&[]).assert_ran(&["0"]);
    tree.assert_lacks("../.cmake/packages/a");
}

#[test]
fn cmake_4_is_told_to_take_old_projects() {
    noting(Tree::new(), "echo $$CMAKE_POLICY_VERSION_MINIMUM")
        .build(&[])
        .assert_ran(&["3.5"]);
}

#[test]
fn the_users_python_modules_are_hidden_until_the_recipe_asks_for_them() {
    needs!(PYTHON);
    let tree = with_users_module(noting(Tree::new(), &format!("{PYTHON} -m mine")));
    let cure = "PKG_A_ENV_VARS_EXTRA=\"PYTHONUSERBASE=$HOME/.local\"";

    tree.build(&[]).assert_status(1).assert_says(cure);

    tree.append(&Tree::recipe("a"), cure);
    tree.build(&[]).assert_ran(&["mine"]);
}

#[test]
fn a_build_system_from_pip_keeps_its_modules() {
    needs!(PYTHON);
    let meson = format!("#!{PYTHON}\nimport mine");
    with_users_module(noting(Tree::new(), "meson"))
        .with("../.local/bin/meson", &meson)
        .sh("PATH=$HOME/.local/bin:$PATH crossmill build")
        .assert_ran(&["mine"]);
}

#[test]
fn the_users_relative_directories_leave_the_path_and_the_recipes_stay() {
    let tree = noting(Tree::new(), "own; cat /dev/null")
        .with("sources/a/cat", "#!/bin/sh\necho from the source")
        .with("sources/a/tools/own", "#!/bin/sh\necho own")
        .hooks("a", "export PATH=tools:$PATH");

    tree.sh("PATH=.::$PATH crossmill build")
        .assert_ran(&["own"]);
}

#[test]
fn offline_cmake_takes_local_files_and_asks_no_server() {
    needs!("cmake", "git");
    let local = "include(FetchContent)
        FetchContent_Declare(b URL ${CMAKE_SOURCE_DIR}/b.tar)
        FetchContent_MakeAvailable(b)
        install(FILES ${b_SOURCE_DIR}/value DESTINATION share)";
    let tree = with_cmake_project(Tree::new(), local).with("b/value", "7");
    tree.sh("tar cf sources/a/b.tar b").assert_ok();
    tree.build(&["-F", "offline"]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/value"), "7");

    let remote = [
        local.replace("${CMAKE_SOURCE_DIR}", DEAD),
        format!("include(ExternalProject)\nExternalProject_Add(b URL {DEAD}/b.tar)"),
        format!("include(ExternalProject)\nExternalProject_Add(b GIT_REPOSITORY {DEAD}/b)"),
    ];
    for code in remote {
        with_cmake_project(Tree::new(), &code)
            .build(&["-F", "offline"])
            .assert_status(1)
            .assert_says("with -F offline, CMake downloads nothing");
    }
}

#[test]
fn aclocal_finds_a_dependencys_macros() {
    needs!("automake");
    let macros = [
        (
            "ours.m4",
            "AC_DEFUN([OURS_CHECK], [echo checked >>@ROOT@/journal])",
        ),
        (
            "Makefile",
            "all:\ninstall:\n\tinstall -D ours.m4 $(DESTDIR)/share/aclocal/ours.m4",
        ),
    ];
    let project = "AC_INIT([a], [1])\nOURS_CHECK\necho 'all install:' >Makefile";

    for arch in ["host", "aarch64-linux-gnu"] {
        Tree::new()
            .arch(arch)
            .package_of("ours", &macros)
            .package_of("a", &[("configure.ac", project)])
            .set("a", "DEPENDS", "ours")
            .build(&[])
            .assert_ran(&["checked"]);
    }
}

#[test]
fn the_locale_reads_utf8_and_sorts_by_bytes() {
    let command = "printf 'é\\na\\nZ\\n' | sort; printf é | wc -m; printf é | LANG=C wc -m";
    let tree = noting(Tree::new(), command).env("LC_ALL", "POSIX");
    tree.build(&[]).assert_ran(&["Z", "a", "é", "1", "2"]);

    tree.append(&Tree::recipe("a"), "export LC_ALL=C");
    tree.build(&["-r", "a"])
        .assert_ran(&["Z", "a", "é", "2", "2"]);
}

#[test]
fn a_socket_fits_into_tmpdir_however_deep_the_prefix_lies() {
    needs!(PYTHON);
    let script = "import socket, tempfile
with tempfile.TemporaryDirectory() as folder:
    socket.socket(socket.AF_UNIX).bind(folder + '/server.socket')
print('bound')";

    noting(Tree::new(), &format!("{PYTHON} bind.py"))
        .with("sources/a/bind.py", script)
        .env("PREFIX_ROOT", &format!("@ROOT@/{}", "deep/".repeat(20)))
        .build(&[])
        .assert_ran(&["bound"]);
}

#[test]
fn an_isolated_build_has_a_new_home_with_the_users_ordinary_files() {
    if lacks_namespaces() {
        return;
    }
    let command = "cd; ls -A .tool || mkdir .tool .cache/tool; touch .tool/new; cat sdk/value; \
        touch sdk/new || echo refused";
    let tree = noting(Tree::new(), command)
        .env("HOME", "@ROOT@/home")
        .env("DEFAULT_WRITABLE_DIRS", "@ROOT@/journal")
        .with("../home/.tool/settings", "")
        .with("../home/sdk/value", "7");

    for _ in 0..2 {
        tree.write("../journal", "");
        tree.build(&["--isolate", "-r", "a"])
            .assert_ran(&["7", "refused"]);
    }
    tree.assert_lacks("../home/.tool/new");
    tree.assert_lacks("../home/.cache");
    assert_eq!(tree.read("../home/sdk/value"), "7");
}

#[test]
fn the_package_shell_has_the_users_home_after_an_isolated_failure() {
    if lacks_namespaces() {
        return;
    }
    let tree = noting(Tree::new().isolated(), "false").hooks("a", "pkg_a_build_pre() { :; }");
    tree.build(&[]).assert_status(1);

    tree.sh("echo 'echo $HOME' | crossmill shell a")
        .assert_prints(&tree.fill("@ROOT@\n"));
}

#[test]
fn a_compiler_that_needs_dropped_variables_gets_them_named() {
    let compiler = "#!/bin/sh\n[ \"$LICENCE\" ] && [ \"$VENDOR_ROOT\" ]";
    let tree = noting(Tree::new(), "$(CC)")
        .with("../bin/vendor-cc", compiler)
        .set("a", "CC", "vendor-cc")
        .env("LICENCE", "1")
        .env("UNRELATED", "1")
        .env("VENDOR_ROOT", "/");

    tree.build(&[])
        .assert_status(1)
        .assert_says("set BUILD_ENV_KEEP='LICENCE VENDOR_ROOT'");
    tree.build(&["BUILD_ENV_KEEP=LICENCE VENDOR_ROOT"])
        .assert_ok();
}

#[test]
fn all_files_of_a_git_checkout_have_one_time() {
    needs!("git");
    let tree = Tree::new().package_of("a", &[]).set_all(
        "a",
        &[
            ("URL", ""),
            ("URLS_GIT", "a=@ROOT@/repo@trunk"),
            ("SUBDIR", "a"),
        ],
    );
    let makefile =
        "all:\n\tfind * -type f -printf '%T@\\n' | uniq | wc -l >>@ROOT@/journal\ninstall:";
    tree.write("../repo/Makefile", makefile);
    for number in 0..500 {
        tree.write(&format!("../repo/sub/{number}"), &number.to_string());
    }
    tree.commit("repo");

    tree.build(&[]).assert_ran(&["1"]);
}

#[test]
fn an_isolated_build_has_only_its_dependencies_config_scripts() {
    if lacks_namespaces() {
        return;
    }
    let files = [
        ("script", "#!/bin/sh"),
        (
            "Makefile",
            "all:\ninstall:\n\tinstall -D script $(DESTDIR)/bin/ours-config",
        ),
    ];
    let tree = Tree::new()
        .arch("aarch64-linux-gnu")
        .isolated()
        .package_of("ours", &files)
        .built();
    let tree = noting(
        tree,
        "command -v ours-config >/dev/null && echo found || echo none",
    );
    tree.build(&[]).assert_ran(&["none"]);

    tree.change("a", "DEPENDS", "ours");
    tree.build(&[]).assert_ran(&["found"]);
}
