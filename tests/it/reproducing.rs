//! `reproduce`: a second build is compared with the first, and leaves no trace.

use crate::support::{Tree, lacks_namespaces, needs, skip, wait_until};
use nix::sys::signal::Signal;

/// Every file below `out/`, with its inode, time and size.
const LIST_FILES: &str = "find @ROOT@/out ! -type d -printf '%p %i %T@ %s\\n' | sort";

const STAMP: &str = "date +%N >$(DESTDIR)/share/dated/stamp";

/// Runs a command where no further namespace can be made.
const WITHOUT_NAMESPACES: &str = r#"#!/bin/sh
unshare -r true 2>/dev/null || exec "$@"
exec unshare -r sh -c 'echo 0 >/proc/sys/user/max_mnt_namespaces && exec "$@"' sh "$@""#;

/// The two ways to start the command: as it is, and without namespaces.
const WAYS: [&str; 2] = ["crossmill", "confined crossmill"];

fn tree() -> Tree {
    Tree::new()
        .with("../bin/confined", WITHOUT_NAMESPACES)
        .packages(&["dated", "steady"])
        .on("dated", "install", STAMP)
}

fn files(tree: &Tree) -> String {
    tree.sh(LIST_FILES).assert_ok().stdout
}

#[test]
fn only_the_file_that_differs_is_listed_and_nothing_changes() {
    let tree = tree()
        .on("steady", "install", "pwd >$(DESTDIR)/share/steady/path")
        .set("steady", "DEPENDS", "dated")
        .on(
            "steady",
            "install",
            "cp @PREFIX@/share/dated/stamp $(DESTDIR)/share/steady",
        )
        .built();
    tree.sh("echo mine >$(echo @PREFIX@/tmp/steady-*/steady/data/value)")
        .assert_ok();
    let before = files(&tree);

    for way in WAYS {
        let printed = "steady: identical\ndated: share/dated/stamp: differs\n";
        let outcome = tree.sh(&format!("{way} reproduce ALL --keep ../kept"));
        assert_eq!(
            outcome.assert_exits_printing(1, printed).built(),
            ["steady", "dated"]
        );
        assert_eq!(files(&tree), before);

        let kept = tree.read("../kept/dated/share/dated/stamp");
        assert_ne!(kept, tree.read("@PREFIX@/share/dated/stamp"));
    }
}

#[test]
fn a_work_directory_outside_the_prefix_is_left_alone_too() {
    let tree = tree().env("BUILD_WORKDIR", "@ROOT@/out/work").built();
    let before = files(&tree);

    for way in WAYS {
        tree.sh(&format!("{way} reproduce steady"))
            .assert_built(&["steady"]);
        assert_eq!(files(&tree), before);
    }
}

#[test]
fn what_an_all_hook_writes_into_the_prefix_is_compared() {
    let hook = r#"pkg_direct_all() { echo same >"$PREFIX/fixed"; echo line >>"$PREFIX/grows"; }"#;
    let tree = tree().package("direct").hooks("direct", hook).built();

    for way in WAYS {
        tree.sh(&format!("{way} reproduce direct"))
            .assert_exits_printing(1, "direct: grows: differs\n");
        assert_eq!(tree.read("@PREFIX@/grows"), "line");
    }
}

#[test]
fn a_module_is_compared_from_a_new_build_of_its_owner() {
    let tree = tree()
        .with(
            &Tree::recipe("part"),
            r#"ex_pkg_register part "$RTL_FILEOP_SOURCE_FNAME" main"#,
        )
        .set("part", "RELATES", "module:steady")
        .set("part", "INSTALL_TARGET", "part")
        .on("steady", "all", "date +%N >made")
        .on(
            "steady",
            "part",
            "install -D made $(DESTDIR)/share/part/made",
        )
        .built();

    tree.run(&["reproduce", "part"])
        .assert_exits_printing(1, "part: share/part/made: differs\n");
}

#[test]
fn a_package_that_is_stale_or_not_installed_is_not_built() {
    let tree = tree().built().package("new");
    tree.change("steady", "CFLAGS_BUILD", "-O1");

    let outcome = tree.run(&["reproduce", "steady"]).assert_status(1);
    assert!(
        outcome
            .assert_says("steady: not compared: it is out of date")
            .journal
            .is_empty()
    );
    tree.run(&["reproduce", "new"])
        .assert_status(1)
        .assert_says("new is not installed");
}

#[test]
fn a_failed_second_build_keeps_its_log_and_the_package_stays_finished() {
    let tree = tree().built();
    tree.break_at("steady", "configure");

    for way in WAYS {
        tree.remove("@PREFIX@/tmp/steady_reproduce.log");
        tree.sh(&format!("{way} reproduce steady"))
            .assert_status(1)
            .assert_says("| configure: error: broken");
        tree.assert_has("@PREFIX@/tmp/steady_reproduce.log");
        tree.build(&[]).assert_ran(&[]);
    }
}

#[test]
fn neither_the_binary_cache_nor_ccache_is_used() {
    needs!("ccache", "gcc");
    let tree = tree()
        .env("BUILD_CACHE", "@ROOT@/out/cache")
        .env("BUILD_CCACHE", "1")
        .env("CCACHE_DIR", "@ROOT@/out/ccache")
        .on("steady", "all", "echo 'int a;' >a.c && gcc -c a.c")
        .built();
    let before = files(&tree);

    tree.run(&["reproduce", "steady"]).assert_built(&["steady"]);
    assert_eq!(files(&tree), before);
}

#[test]
fn the_next_command_puts_back_what_a_killed_one_moved_aside() {
    let wait = "if [ -e @ROOT@/slow ]; then touch @ROOT@/waiting; sleep 600; fi";
    let tree = tree().on("steady", "all", wait).built();
    let before = files(&tree);
    tree.write("../slow", "");

    for way in WAYS {
        tree.remove("../waiting");
        let script = format!("exec {way} reproduce steady");
        let running = tree.spawn(tree.command("/bin/sh").args(["-c", &script]));
        wait_until("the second build", || tree.has("../waiting"));
        tree.build(&[]).assert_says("is in progress");

        running.signal(Signal::SIGKILL);
        tree.finish(running);
        tree.run(&["verify"]).assert_prints("");
        assert_eq!(files(&tree), before);
    }
}

#[test]
fn a_file_that_is_added_after_a_kill_is_kept() {
    let wait = "if [ -e @ROOT@/slow ]; then touch @ROOT@/waiting; sleep 600; fi";
    for way in WAYS {
        let tree = tree().on("steady", "all", wait).built();
        tree.write("../slow", "");
        let script = format!("exec {way} reproduce steady");
        let running = tree.spawn(tree.command("/bin/sh").args(["-c", &script]));
        wait_until("the second build", || tree.has("../waiting"));
        running.signal(Signal::SIGKILL);
        tree.finish(running);

        tree.write("@PREFIX@/etc/mine.conf", "mine");
        tree.build(&[]).assert_ok();
        tree.sh("find @PREFIX@ -name mine.conf -exec cat {} +")
            .assert_prints("mine");
    }
}

#[test]
fn a_plain_user_needs_no_swap_where_there_are_namespaces() {
    let tree = tree().unprivileged().built();
    if tree.sh("unshare -rm true").status != 0 {
        return skip("user namespaces");
    }

    let outcome = tree.run(&["reproduce", "steady", "--json"]).assert_ok();
    assert_eq!(
        outcome.assert_silent_on("no namespaces").json()[0]["result"],
        "identical"
    );
}

#[test]
fn an_isolated_compiler_writes_the_same_time_unless_the_user_gives_one() {
    needs!("gcc");
    if lacks_namespaces() {
        return;
    }
    let stamp = "echo __DATE__ __TIME__ | gcc -E -P - >$(DESTDIR)/share/a/value";
    let tree = Tree::new()
        .package("a")
        .on("a", "install", stamp)
        .isolated()
        .built();
    assert_eq!(tree.installed("a"), r#""Jan  1 1980" "00:00:00""#);
    tree.run(&["reproduce", "a"]).assert_ok();

    let tree = tree.env("SOURCE_DATE_EPOCH", "86461");
    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(tree.installed("a"), r#""Jan  2 1970" "00:01:01""#);
}
