//! `--isolate`: what a package writes straight into the prefix becomes its own, if it succeeds.

use crate::support::{Tree, lacks_namespaces};

fn files_of(tree: &Tree, package: &str) -> Vec<String> {
    let listing = tree.run(&["files", package]).assert_ok().stdout;
    let prefix = tree.fill("@PREFIX@/");

    let mut files: Vec<String> = listing
        .lines()
        .map(|line| line.trim_start_matches(&prefix).to_owned())
        .collect();
    files.sort();
    files
}

#[test]
fn a_direct_write_is_recorded_replaced_and_removed_with_the_package() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .package("a")
        .on(
            "a",
            "install",
            "mkdir @PREFIX@/etc && touch @PREFIX@/etc/old",
        )
        .isolated()
        .unprivileged()
        .built();
    assert_eq!(files_of(&tree, "a"), ["etc/old", "share/a/value"]);

    tree.replace("sources/a/rules.mk", "etc/old", "etc/new");
    tree.build(&[]).assert_ok();
    assert_eq!(files_of(&tree, "a"), ["etc/new", "share/a/value"]);
    tree.assert_lacks("@PREFIX@/etc/old");

    tree.run(&["remove", "--yes", "a"]).assert_ok();
    tree.assert_lacks("@PREFIX@/etc");
}

#[test]
fn an_install_spec_that_names_the_prefix_is_captured_too() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .package("a")
        .set("a", "INSTALL_FILES_V2", "t=%[_prefix]/direct")
        .hooks(
            "a",
            r#"pkg_a_build_post() { rtl_install_v2 "$PREFIX" t=called; }"#,
        )
        .isolated()
        .built();

    assert_eq!(files_of(&tree, "a"), ["called", "direct", "share/a/value"]);
}

#[test]
fn a_failure_leaves_the_prefix_untouched_and_the_writes_survive_for_the_resumed_build() {
    if lacks_namespaces() {
        return;
    }
    let hook = r#"pkg_mid_configure_post() {
        echo early >"$PREFIX/share/early"
        echo damaged >"$PREFIX/share/base/extra"
    }"#;
    let tree = Tree::chain()
        .hooks("mid", hook)
        .on("mid", "install", "grep early @PREFIX@/share/early")
        .isolated();
    tree.break_at("mid", "build");

    tree.build(&["-r", "*mid"]).assert_status(1);
    tree.assert_lacks("@PREFIX@/share/early");
    tree.assert_lacks("@PREFIX@/share/base/extra");

    // It goes on in its view, although nobody asks for that any more.
    tree.mend("mid", "build");
    tree.build(&["-r", "LAST", "BUILD_ISOLATE=0"]).assert_ok();
    assert_eq!(
        files_of(&tree, "mid"),
        ["share/base/extra", "share/early", "share/mid/value"]
    );
}

#[test]
fn another_package_s_file_is_neither_deleted_nor_taken_over_by_being_opened() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::chain()
        .on("app", "install", "rm @PREFIX@/share/base/value")
        .on("app", "install", ": >>@PREFIX@/share/mid/value")
        .isolated()
        .unprivileged();

    tree.build(&[])
        .assert_ok()
        .assert_says("deleted share/base/value, which is not its own");
    assert_eq!(files_of(&tree, "app"), ["share/app/value"]);
    tree.run(&["verify"]).assert_ok();
}

#[test]
fn a_hook_after_install_works_on_the_package_before_the_prefix_has_it() {
    if lacks_namespaces() {
        return;
    }
    let hook = r#"pkg_a_install_post() {
        mv "$PREFIX/share/a/value" "$PREFIX/share/a/moved" &&
        echo more >>"$PREFIX/share/a/moved" &&
        echo once >>"$PREFIX/added" &&
        test ! -e @ROOT@/stop
    }"#;
    let tree = Tree::new().package("a").hooks("a", hook).isolated();

    tree.write("../stop", "");
    tree.build(&[]).assert_status(1);
    tree.assert_lacks("@PREFIX@/share");

    tree.remove("../stop");
    tree.build(&[]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/added"), "once");

    tree.build(&["-r", "a:install"]).assert_ok();
    assert_eq!(files_of(&tree, "a"), ["added", "share/a/moved"]);
    assert_eq!(tree.read("@PREFIX@/added"), "once");
    assert_eq!(tree.read("@PREFIX@/share/a/moved"), "0\nmore");
    tree.run(&["verify"]).assert_ok();
}

#[test]
fn stages_that_share_a_directory_own_what_their_all_hooks_install() {
    if lacks_namespaces() {
        return;
    }
    let first = r#"pkg_first_all() {
        echo compiled >"$PKG_BASE_DIR/object"
        mkdir "$PREFIX/sysroot" && ln -s . "$PREFIX/sysroot/usr"
        mkdir -p "$PKG_DESTDIR/sysroot/usr/lib" && touch "$PKG_DESTDIR/sysroot/usr/lib/crt.o"
        pkg_install && ex_pkg_state_set first install
    }"#;
    let second = r#"pkg_second_all() {
        test -e "$PREFIX/sysroot/lib/crt.o" && cp "$PKG_BASE_DIR/object" "$PREFIX/sysroot/usr/lib"
    }"#;
    let tree = Tree::new()
        .packages(&["first", "second"])
        .hooks("first", first)
        .hooks("second", second)
        .set("first", "BASE_DIR", "@PREFIX@/tmp/shared")
        .set("second", "BASE_DIR", "@PREFIX@/tmp/shared")
        .set_all(
            "second",
            &[("DEPENDS", "first"), ("NO_CLEAN_BASE_DIR", "1")],
        )
        .isolated()
        .unprivileged()
        .built();

    assert!(tree.is_marked("first", "install"));
    assert_eq!(
        files_of(&tree, "first"),
        ["sysroot/lib/crt.o", "sysroot/usr"]
    );
    assert_eq!(files_of(&tree, "second"), ["sysroot/lib/object"]);
    tree.build(&[]).assert_built(&[]);
}

#[test]
fn a_change_in_a_late_step_does_not_lose_what_an_early_one_wrote() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .package("a")
        .hooks("a", r#"pkg_a_configure_post() { touch "$PREFIX/early"; }"#)
        .set("a", "INSTALL_FILES_V2", "t=%[_prefix]/old")
        .isolated()
        .built();

    tree.change("a", "INSTALL_FILES_V2", "t=%[_prefix]/new");
    tree.build(&[]).assert_ok();
    assert_eq!(files_of(&tree, "a"), ["early", "new", "share/a/value"]);
}

#[test]
fn an_edited_sample_configuration_survives_an_upgrade_through_the_view() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .arch("aarch64-linux-gnu")
        .package("a")
        .set("a", "SAMPLES", "share/a/value")
        .hooks("a", "pkg_a_install_post() { :; }")
        .isolated()
        .built();
    tree.write("@PREFIX@/native/share/a/value", "mine");

    tree.write("sources/a/data/value", "1");
    tree.build(&[]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/native/share/a/value"), "mine");
    assert_eq!(tree.read("@PREFIX@/native/share/a/value.sample"), "1");
}

#[test]
fn cleaning_the_stage_does_not_lose_what_an_early_step_wrote() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .package("a")
        .on("a", "all", "touch @PREFIX@/early")
        .isolated();
    tree.build(&["-C", "dest"]).assert_ok();

    tree.change("a", "INSTALL_FILES_V2", "t=late");
    tree.build(&[]).assert_ok();
    assert_eq!(files_of(&tree, "a"), ["early", "late", "share/a/value"]);
}

#[test]
fn a_directory_that_was_made_anew_counts_as_deleted_and_comes_back_on_resuming() {
    if lacks_namespaces() {
        return;
    }
    let hook = r#"pkg_b_build_pre() {
        note "$(cat $PREFIX/share/a/value)"
        rm -r $PREFIX/share/a; mkdir $PREFIX/share/a
        test -e @ROOT@/mended
    }"#;
    let tree = Tree::new()
        .packages(&["a", "b"])
        .without_journal()
        .set("b", "DEPENDS", "a")
        .hooks("b", hook)
        .isolated();
    tree.build(&[]).assert_status(1);

    tree.write("../mended", "");
    tree.build(&["-r", "LAST"])
        .assert_ran(&["0"])
        .assert_says("it deleted share/a/value, which is not its own and stays");
}

#[test]
fn a_build_is_isolated_in_a_directory_of_another_group() {
    if lacks_namespaces() {
        return;
    }
    let tree = Tree::new()
        .packages(&["a", "b"])
        .set("b", "DEPENDS", "a")
        .hooks(
            "b",
            "pkg_b_install_post() { echo 7 >$PREFIX/share/a/index; }",
        )
        .isolated();

    // Root may give a directory to any group, and another user to the last of their own.
    let script = r#"group=$(id -G | awk '{print $NF}'); [ "$(id -u)" != 0 ] || group=4242
        mkdir ../out; chgrp $group ../out; chmod 2775 ../out
        crossmill build"#;
    tree.sh(script).assert_ok().assert_silent_on("warning");
    assert_eq!(tree.read("@PREFIX@/share/a/index"), "7");
}

#[test]
fn switching_between_isolated_and_plain_builds_loses_and_doubles_nothing() {
    if lacks_namespaces() {
        return;
    }
    let write = "mkdir -p $PREFIX/etc; echo made >>$PREFIX/etc/a.conf
        test -L $PREFIX/etc/link || ln -s a.conf $PREFIX/etc/link";

    for hook in ["build_post", "install_post", "all"] {
        let tree = Tree::new()
            .packages(&["a", "b"])
            .without_journal()
            .set("b", "DEPENDS", "a")
            .hooks("a", &format!("pkg_a_{hook}() {{ {write}; }}"))
            .hooks("b", "pkg_b_build_pre() { test -f $PREFIX/etc/link; }");

        for isolate in ["0", "1", "0", "1"] {
            let mode = format!("BUILD_ISOLATE={isolate}");
            tree.build(&["-r", "a", &mode]).assert_ok();
            assert_eq!(tree.read("@PREFIX@/etc/link"), "made", "{hook} {mode}");
            tree.build(&["-r", "b", "--isolate"]).assert_ok();
        }
        tree.run(&["owner", "etc/link"])
            .assert_prints("etc/link: a\n");
    }
}

#[test]
fn an_edited_file_is_saved_before_a_plain_builds_hook_overwrites_it() {
    for file in ["share/a.txt", "include/a.h"] {
        let hook = format!("pkg_a_build_post() {{ install -D /dev/null $PREFIX/{file}; }}");
        let tree = Tree::new()
            .package("a")
            .on(
                "a",
                "install",
                &format!("install -D /dev/null $(DESTDIR)/{file}"),
            )
            .hooks("a", &hook)
            .built();
        tree.write(&format!("@PREFIX@/{file}"), "mine");

        let copy = format!(".crossmill/saved/a/{file}");
        tree.build(&["-r", "a"]).assert_ok().assert_says(&copy);
        assert_eq!(tree.read(&format!("@PREFIX@/{copy}")), "mine");
    }
}
