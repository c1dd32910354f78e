//! `--isolate`: what a build can see and reach, and what it is told when that makes it fail.

use crate::support::library_project::{PROGRAM_LISTS, PROGRAM_SOURCE};
use crate::support::server::HttpServer;
use crate::support::{Tree, lacks_namespaces, needs, one_line_patch};

/// A makefile whose `all` keeps what `command` prints, and whose `install` stages that.
fn keeping_output(tree: Tree, name: &str, command: &str) -> Tree {
    let makefile = format!(
        "all:\n\t({command}) >out\ninstall:\n\tinstall -D out $(DESTDIR)/share/{name}/value"
    );
    tree.package_of(name, &[("Makefile", &makefile)])
}

#[test]
fn the_prefix_holds_dependencies_their_groups_and_unowned_files() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::chain()
        .with("groups/000.a_tools.group", "")
        .with("groups/000.b_unrelated.group", "")
        .with("groups/000.main.group", "MAIN_GROUP_DEPENDS=a_tools")
        .package_in("a_tools", "tool")
        .package_in("b_unrelated", "unrelated");
    let tree = keeping_output(tree, "seer", "echo `ls @PREFIX@/share`")
        .set("seer", "DEPENDS", "mid")
        .with("@PREFIX@/share/mine/note", "")
        .isolated()
        .unprivileged()
        .built();
    assert_eq!(tree.installed("seer"), "base mid mine tool");

    // By now its own old version is there too, and all the others.
    tree.build(&["-r", "seer"]).assert_ok();
    assert_eq!(tree.installed("seer"), "base mid mine tool");
}

#[test]
fn a_dependency_s_file_is_seen_although_a_hidden_package_covers_it() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .packages(&["base", "cover"])
        .set("cover", "DEPENDS", "base")
        .on("cover", "install", "mkdir $(DESTDIR)/share/base")
        .on("cover", "install", "echo 1 >$(DESTDIR)/share/base/value");
    let tree = keeping_output(tree, "seer", "cat @PREFIX@/share/base/value")
        .set("seer", "DEPENDS", "base")
        .isolated()
        .built();

    tree.build(&["-r", "seer"]).assert_ok();
    assert_eq!(tree.installed("base"), "1");
    assert_eq!(tree.installed("seer"), "0");
}

#[test]
fn a_hidden_package_s_program_does_not_take_the_place_of_the_machine_s() {
    if lacks_namespaces() {
        return;
    }
    let makefile = "all:\ninstall:\n\tinstall -D /bin/false $(DESTDIR)/bin/patch";
    let tree = Tree::new()
        .package_of("broken_patch", &[("Makefile", makefile)])
        .package("a")
        .with("patches/a-1.0.local.patch", &one_line_patch("0", "1"))
        .isolated();

    tree.build(&["-r", "broken_patch"]).assert_ok();
    tree.build(&[]).assert_ok();
    assert_eq!(tree.installed("a"), "1");
}

#[test]
fn cmake_is_not_told_of_a_hidden_package_s_compiler() {
    needs!("cmake");
    if lacks_namespaces() {
        return;
    }
    let makefile = "all:\ninstall:\n\tinstall -D /bin/false $(DESTDIR)/bin/gcc";
    let tree = Tree::with_library("host")
        .package_of("broken_gcc", &[("Makefile", makefile)])
        .isolated();

    tree.build(&["-r", "broken_gcc"]).assert_ok();
    tree.build(&["-r", "answer"]).assert_ok();
}

#[test]
fn a_package_can_have_more_dependencies_than_one_mount_takes() {
    if lacks_namespaces() {
        return;
    }
    let names: Vec<String> = (0..600).map(|number| format!("p{number}")).collect();
    let mut group = format!("MANY_PACKAGES='{}'\n", names.join(" "));
    group +=
        "MANY_BUILD_STEPS_DISABLE='fetch_download fetch_extract configure build install_make'\n";
    group += "MANY_VERSION=1\nMANY_INSTALL_FILES_V2='/=share t=share/%[_name]'";

    let tree = Tree::new()
        .with("groups/000.a.group", &group.replace("MANY_", "A_"))
        .with("groups/000.main.group", "MAIN_GROUP_DEPENDS=a");
    let tree = keeping_output(tree, "seer", "ls @PREFIX@/share | wc -l");
    tree.build(&["-p2", "a"]).assert_ok();

    tree.build(&["--isolate"]).assert_ok();
    assert_eq!(tree.installed("seer"), "600");
}

#[test]
fn only_its_own_directories_and_listed_ones_can_be_changed() {
    if lacks_namespaces() {
        return;
    }
    let places = "@ROOT@ @ROOT@/tree @ROOT@/listed @PREFIX@/tmp @PREFIX@/.crossmill /var/lib .";
    let probe = format!(
        "for dir in {places}; do if touch $$dir/probe; then printf y; else printf n; fi; done"
    );
    let tree = keeping_output(Tree::new(), "a", &probe).set("a", "WRITABLE_DIRS", "@ROOT@/listed");

    tree.build(&["--isolate"]).assert_ok();
    assert_eq!(tree.installed("a"), "nnynnny");
    tree.assert_has("../listed/probe");
}

#[test]
fn tmp_the_host_name_and_the_network_are_its_own() {
    needs!("bash");
    if lacks_namespaces() {
        return;
    }
    let others_file = tempfile::NamedTempFile::new_in("/tmp").unwrap();
    let others_file = others_file.path().display();
    let server = HttpServer::of_files(Vec::new());
    let port = server.url.rsplit(':').next().unwrap();

    let probe = format!(
        "test ! -e {others_file} && echo 1 >{others_file} && mktemp >/dev/null && \
         ! bash -c 'exec 3<>/dev/tcp/127.0.0.1/{port}' && uname -n"
    );
    let tree = keeping_output(Tree::new(), "a", &probe).unprivileged();

    tree.build(&["--isolate"]).assert_ok();
    assert_eq!(tree.installed("a"), "localhost");
    assert_eq!(tree.read(&others_file.to_string()), "");
}

#[test]
fn a_missing_header_or_cmake_package_is_traced_to_its_owner() {
    needs!("cmake");
    if lacks_namespaces() {
        return;
    }
    let makefile = "all:\n\t$(CC) -I@PREFIX@/include -c ask.c";
    let with_make = [("ask.c", PROGRAM_SOURCE), ("Makefile", makefile)];
    let with_cmake = [("ask.c", PROGRAM_SOURCE), ("CMakeLists.txt", PROGRAM_LISTS)];
    let tree = Tree::with_library("host")
        .package_of("a", &with_make)
        .package_of("b", &with_cmake);
    tree.build(&["--isolate", "-r", "answer"]).assert_ok();

    tree.build(&["--isolate", "-r", "a"])
        .assert_status(1)
        .assert_says("include/answer.h belongs to answer")
        .assert_says("PKG_A_DEPENDS=\"answer\"")
        .assert_says("--isolate -r LAST");
    tree.build(&["--isolate", "-r", "b"])
        .assert_status(1)
        .assert_says("PKG_B_DEPENDS=\"answer\"");

    tree.change("b", "DEPENDS", "answer");
    tree.build(&["--isolate", "-r", "*b"]).assert_ok();
    tree.sh("@PREFIX@/bin/ask").assert_prints("42\n");
}

#[test]
fn a_refused_write_is_explained() {
    if lacks_namespaces() {
        return;
    }
    let tree = keeping_output(Tree::new(), "a", "/bin/mkdir @ROOT@/cache");

    tree.build(&["--isolate"])
        .assert_status(1)
        .assert_says(&tree.fill("may not write to @ROOT@/cache"))
        .assert_says("PKG_A_WRITABLE_DIRS=");
}

#[test]
fn the_shell_has_the_build_s_view_and_its_shortcuts_work_outside() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::chain().env("DEFAULT_WRITABLE_DIRS", "@ROOT@/journal");
    tree.write("../journal", "");
    tree.build(&["--isolate"]).assert_ok();

    let script = r#"set -e
        ls @PREFIX@/share
        if touch @ROOT@/tree/stray; then exit 1; fi
        echo 1 >"$PKG_BASE_DIR/$PKG_SUBDIR/data/value"
        $D >/dev/null
        if $RS no_such_step; then exit 1; fi
        $R >/dev/null"#;
    tree.write("../script", script);
    tree.write("../journal", "");
    tree.sh("crossmill shell mid <../script")
        .assert_prints("base\n");

    tree.assert_has("patches/mid-1.0.local.patch");
    assert_eq!(tree.installed("mid"), "1");
}

#[test]
fn without_namespaces_the_flag_is_refused_and_a_new_tree_says_so_once() {
    if lacks_namespaces() {
        return;
    }
    Tree::new()
        .package("a")
        .sh_without_namespaces("crossmill build --isolate")
        .assert_status(2)
        .assert_says("sysctl");

    let tree = Tree::starter();
    tree.sh_without_namespaces("crossmill build -r libgreet")
        .assert_ok()
        .assert_says("builds are not isolated");
    tree.sh_without_namespaces("crossmill build -r libgreet")
        .assert_ok()
        .assert_silent_on("not isolated");
}

#[test]
fn a_new_tree_isolates_its_builds() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::starter().with("groups/900.main.group", "");
    let tree = keeping_output(tree, "a", "touch @ROOT@/stray && echo open || echo closed");

    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(tree.installed("a"), "closed");
    tree.build(&["-r", "a", "BUILD_ISOLATE=0"]).assert_ok();
    assert_eq!(tree.installed("a"), "open");
    tree.build(&["BUILD_ISOLATE=maybe"]).assert_status(2);
}

#[test]
fn a_carbs_script_cannot_change_the_system_even_without_the_flag() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .with("packages/repo/k/version", "1 1")
        .with("packages/repo/k/build", "#!/bin/sh\nmkdir \"$1/usr\"")
        .with(
            "packages/repo/k/post-install",
            "#!/bin/sh\necho k >/opt/shells",
        )
        .with("../opt/empty", "");

    tree.sh("unshare -rm sh -ec 'mount --bind ../opt /opt; crossmill build'")
        .assert_ok()
        .assert_says("warning: k: its post-install failed (exit 2)");
    tree.assert_lacks("../opt/shells");

    tree.write("packages/repo/k/post-install", "#!/bin/sh");
    tree.sh_without_namespaces("crossmill build -r k")
        .assert_ok()
        .assert_says("may change /etc or /usr");
}
