//! The prefix as a set of packages.

use crate::support::{Tree, needs, snapshot};

/// `a` and `b` each install their own name as `share/clash`.
fn clashing() -> Tree {
    Tree::new()
        .packages(&["a", "b"])
        .on("a", "install", "echo a >$(DESTDIR)/share/clash")
        .on("b", "install", "echo b >$(DESTDIR)/share/clash")
}

#[test]
fn records_tell_how_a_package_came_in() {
    let tree = Tree::chain();
    tree.run(&["install", "app"])
        .assert_built(&["base", "mid", "app"]);
    tree.run(&["list"]).assert_prints(
        "app    1.0  installed (asked for)\n\
         base   1.0  installed (automatic)\n\
         mid    1.0  installed (automatic)\n\
         other  1.0  available\n",
    );
    assert_eq!(
        tree.run(&["show", "--json", "app"]).json()[0]["installed"]["built_with"][0]["name"],
        "mid"
    );

    tree.run(&["files", "mid"])
        .assert_prints(&tree.fill("@PREFIX@/share/mid/value\n"));
    tree.run(&["owner", "@PREFIX@/share/mid/value"])
        .assert_ok()
        .assert_says(": mid");

    tree.run(&["owner", "share/none"]).assert_status(1);
    tree.run(&["install", "--rebuild", "mid"])
        .assert_built(&["mid"]);
    tree.run(&["install", "base"]).assert_built(&[]);

    tree.run(&["list", "--installed"])
        .assert_says("base  1.0  installed (asked for)\nmid   1.0  installed (automatic)");
}

#[test]
fn install_starts_a_failed_package_over_unless_told_to_continue() {
    let tree = Tree::new().package("a");
    tree.break_at("a", "build");
    tree.run(&["install", "a"]).assert_status(1);
    assert_eq!(
        tree.run(&["install", "a"]).journal,
        ["a:configure", "a:build"]
    );

    tree.mend("a", "build");
    tree.run(&["install", "--no-act", "a"]).assert_ran(&[]);
    tree.run(&["install", "--continue", "--no-download", "a"])
        .assert_ran(&["a:build", "a:install"]);
}

#[test]
fn remove_takes_dependants_and_orphans_and_asks_first() {
    let tree = Tree::chain();
    tree.run(&["install", "app", "other"]).assert_ok();
    tree.run(&["remove", "--no-act", "mid"])
        .assert_prints("app: depends on mid\nmid: asked for\nbase: no longer needed\n");

    tree.run(&["remove", "mid"]).assert_status(1);
    tree.run(&["reverse-depends", "--installed-only", "base"])
        .assert_prints("mid\napp\n");
    tree.sh("echo y | crossmill remove mid; ls @PREFIX@/share")
        .assert_says("\nother\n");

    tree.run(&["reverse-depends", "--installed-only", "base"])
        .assert_prints("");
    tree.run(&["install", "app"]).assert_ran(&[]);
    assert_eq!(tree.installed("base"), "0");
}

#[test]
fn members_of_a_built_group_count_as_asked_for() {
    let tree = Tree::chain().built();
    tree.run(&["remove", "--yes", "app"])
        .assert_prints("app: asked for\n");
}

#[test]
fn what_the_user_changed_is_never_lost() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/kept", "0")
        .built();
    tree.write("@PREFIX@/share/a/value", "mine");

    tree.run(&["verify"])
        .assert_exits_printing(1, "a: share/a/value: changed\n");
    tree.build(&["-r", "a"])
        .assert_ok()
        .assert_says("saved/a/share/a/value");
    assert_eq!(
        tree.read("@PREFIX@/.crossmill/saved/a/share/a/value"),
        "mine"
    );

    tree.write("@PREFIX@/share/a/kept", "mine");
    tree.run(&["remove", "--yes", "a"])
        .assert_ok()
        .assert_says("share/a/kept");
    tree.sh("ls @PREFIX@/share/a").assert_prints("kept\n");
}

#[test]
fn verify_sees_missing_files_and_changed_modes() {
    let tree = Tree::chain().built();
    tree.sh("cd @PREFIX@/share; rm app/value; chmod 600 mid/value")
        .assert_ok();
    tree.run(&["verify"]).assert_exits_printing(
        1,
        "app: share/app/value: missing\nmid: share/mid/value: has mode 600, not 644\n",
    );
}

#[test]
fn an_upgrade_leaves_nothing_of_the_old_version() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/old/file", "")
        .with("sources/a/data/turns", "")
        .built();

    tree.sh("cd sources/a/data; rm -r old turns; mkdir turns; : >turns/directory")
        .assert_ok();
    tree.build(&[]).assert_ok();

    let upgraded = snapshot(&tree.prefix());
    tree.remove("../out");
    assert_eq!(upgraded, snapshot(&tree.built().prefix()));
}

#[test]
fn a_shared_path_is_reported_and_survives_either_removal() {
    for (removed, left) in [("a", "b"), ("b", "a")] {
        let tree = clashing();
        tree.build(&[])
            .assert_ok()
            .assert_says("b and a install different content at share/clash");
        tree.run(&["remove", "--yes", removed]).assert_ok();
        assert_eq!(tree.read("@PREFIX@/share/clash"), left);
        tree.run(&["verify"]).assert_ok();
    }

    let tree = clashing();
    tree.build(&["--strict"])
        .assert_status(1)
        .assert_says("share/clash");
    tree.assert_lacks("@PREFIX@/share/b");
}

#[test]
fn a_link_that_another_package_was_merged_through_stays() {
    let tree = Tree::new()
        .package("a")
        .package("b")
        .set("a", "INSTALL_FILES_V2", "/=lib @lib=lib64")
        .set("b", "INSTALL_FILES_V2", "/=lib64 t=lib64/b")
        .built();

    tree.run(&["remove", "--yes", "a"]).assert_ok();
    tree.assert_has("@PREFIX@/lib64/b");
    tree.assert_has("@PREFIX@/lib/b");
}

#[test]
fn clean_build_removes_only_what_is_asked() {
    let tree = Tree::new();
    let archive = tree.tar("a", "a/");
    tree.write_bytes("../out/dlcache/a/a.tar", &archive);
    let tree = tree
        .remote("a", "http://127.0.0.1:9/a.tar", &archive)
        .built();

    tree.sh("crossmill clean-build a; ls @PREFIX@/tmp/a-*/ ../out/dlcache/a | grep -v :")
        .assert_prints("a.tar\n\ndestdir\n");
    tree.sh("crossmill clean-build --all a; ls -d @PREFIX@/tmp/a-*/ ../out/dlcache/a/*")
        .assert_exits_printing(2, "");

    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn leaks_and_stray_writes_get_warnings() {
    let tree = Tree::new()
        .package("a")
        .on("a", "install", "echo $(DESTDIR)x >$(DESTDIR)text")
        .on("a", "install", "ln -s $(DESTDIR)share $(DESTDIR)link")
        .on("a", "install", "touch @PREFIX@/stray");

    tree.build(&[])
        .assert_ok()
        .assert_says("leaks into link, text")
        .assert_says("a: wrote straight into the prefix")
        .assert_says("release/stray");

    Tree::chain()
        .build(&["-p2"])
        .assert_ok()
        .assert_silent_on("warning");
}

#[test]
fn a_packing_list_keeps_hand_edits_and_is_compared() {
    let tree = Tree::new()
        .package("a")
        .with("sources/a/data/x.1", "")
        .built();
    tree.write("plists/a.plist", "# mine\nshare/a/*.1\nshare/gone\n");

    tree.build(&["-r", "a:@install"])
        .assert_ok()
        .assert_says("not installed: share/gone; not listed: share/a/value");
    tree.build(&["-r", "a:@install", "--strict"])
        .assert_status(1);

    tree.run(&["update-plist", "a"]).assert_ok();
    assert_eq!(
        tree.read("plists/a.plist"),
        "# mine\nshare/a/*.1\nshare/a/value"
    );

    tree.build(&["--strict"]).assert_ok();
}

#[test]
fn a_trigger_runs_once_at_the_end() {
    let tree = Tree::chain().with(
        "groups/000.main.group",
        "MAIN_TRIGGERS='ls share | xargs >>@ROOT@/journal'",
    );

    assert_eq!(
        tree.build(&[]).assert_ok().journal[12..],
        ["app base mid other"]
    );

    tree.build(&[]).assert_ran(&[]);
    tree.run(&["remove", "--yes", "mid"])
        .assert_ran(&["base other"]);
    tree.build(&["PKG_APP_TRIGGERS=false"])
        .assert_status(1)
        .assert_says("the trigger `false` failed");
}

#[test]
fn a_sample_never_overwrites_the_users_copy() {
    let tree = Tree::new()
        .package("a")
        .set("a", "SAMPLES", "share/a/value")
        .built();
    tree.write("sources/a/data/value", "1");
    let tree = tree.built();

    assert_eq!(tree.installed("a"), "1");
    tree.write("@PREFIX@/share/a/value", "mine");
    tree.write("sources/a/data/value", "2");
    let tree = tree.built();
    assert_eq!(tree.installed("a"), "mine");
    assert_eq!(tree.read("@PREFIX@/share/a/value.sample"), "2");

    tree.run(&["verify"]).assert_ok();
}

#[test]
fn an_undeclared_library_is_found_in_elf_and_pe() {
    needs!("gcc", "x86_64-w64-mingw32-gcc");
    let cases = [
        ("host", "libplanted.so"),
        ("x86_64-w64-mingw32", "libplanted.dll"),
    ];
    let link_program = "echo 'int f(); int main(){f();}' | \
        $(CC) -xc -o $(DESTDIR)/user - -L$(TOP) -lplanted";
    let name_the_prefix = "MAIN_MAKEFLAGS_INSTALL=TOP=$PREFIX_NATIVE";

    for (arch, library) in cases {
        let link_library =
            format!("echo 'int f(){{}}' | $(CC) -shared -xc -o $(DESTDIR)/{library} -");
        let tree = Tree::new()
            .arch(arch)
            .packages(&["planted", "user"])
            .with("groups/000.main.group", name_the_prefix)
            .on("planted", "install", &link_library)
            .on("user", "install", link_program)
            .built();

        let finding =
            format!("needs {library}, which no declared dependency provides; add planted");
        tree.run(&["lib-depends-check"])
            .assert_status(1)
            .assert_says(&finding);

        tree.change("user", "DEPENDS", "planted");
        tree.run(&["lib-depends-check"]).assert_prints("");
    }
}

#[test]
fn packages_that_install_at_the_same_moment_end_as_if_they_had_taken_turns() {
    let hook = "
        stage_many_files() (
            cd $PKG_DESTDIR
            ln -s share link
            # Two pairs of packages are rivals for a file that is merged last.
            case $1 in
            a | b) echo $1 >zz0 ;;
            c | d) echo $1 >zz1 ;;
            esac
            cd share/$1
            seq 500 | xargs touch
        )
        pkg_NAME_install_libs_post() {
            stage_many_files NAME
            mkdir -p @ROOT@/ready/NAME
            until [ $(ls @ROOT@/ready | wc -l) = 6 ]; do sleep 0.005; done
        }";
    let mut tree = Tree::new();
    for name in ["a", "b", "c", "d", "e", "f"] {
        tree = tree.package(name).hooks(name, &hook.replace("NAME", name));
    }

    let messages = tree.build(&["-p6"]).assert_ok().stderr;
    let clashes = messages.matches("install different content").count();
    assert_eq!(clashes, 2, "{messages}");
    tree.run(&["verify"]).assert_ok();

    tree.run(&["remove", "--yes", "a", "d", "e"]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/zz0"), "b");
    assert_eq!(tree.read("@PREFIX@/zz1"), "c");
    tree.assert_has("@PREFIX@/link/f/500");
    tree.assert_lacks("@PREFIX@/share/e");
    tree.run(&["verify"]).assert_ok();
}
