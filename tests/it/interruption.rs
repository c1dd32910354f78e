//! Signals, kills, full disks and read-only prefixes.

use crate::support::{
    Random, Tree, is_alive, lacks_namespaces, needs, one_line_patch, skip, snapshot, wait_until,
};
use nix::sys::signal::Signal;
use std::time::{Duration, Instant};

/// The status of a process that SIGKILL ended.
const KILLED: i32 = 137;
const INTERRUPTED: i32 = 130;

/// Its first build writes `../pid`, and then sleeps through SIGINT and SIGHUP.
fn sleeper() -> Tree {
    let stubborn_sleep = "#!/bin/sh
        trap '' INT HUP
        echo $$ >@ROOT@/new
        mv @ROOT@/new @ROOT@/pid
        exec sleep 600";
    Tree::new()
        .with("../bin/stubborn-sleep", stubborn_sleep)
        .package("a")
        .on("a", "all", "test -e @ROOT@/pid || stubborn-sleep")
}

#[test]
fn after_any_signal_the_same_command_finishes_the_job() {
    let cases = [
        (Signal::SIGINT, INTERRUPTED),
        (Signal::SIGTERM, INTERRUPTED),
        (Signal::SIGHUP, INTERRUPTED),
        (Signal::SIGKILL, KILLED),
    ];
    for (signal, status) in cases {
        let tree = sleeper();
        let mut command = tree.command("env");
        command.args(["--default-signal", "crossmill", "build"]);
        let running = tree.spawn(&mut command);
        wait_until("the build", || tree.has("../pid"));
        let sleeper_pid = tree.read("../pid");

        running.signal(signal);
        tree.finish(running).assert_status(status);
        assert!(!tree.is_marked("a", "build"));
        assert_eq!(is_alive(&sleeper_pid), status == KILLED);

        tree.build(&[]).assert_ran(&["a:build", "a:install"]);
        assert!(!is_alive(&sleeper_pid));
        tree.assert_lacks("@PREFIX@/BUILD_IN_PROGRESS");
    }
}

#[test]
fn a_build_that_ignores_hangups_outlives_its_terminal() {
    needs!("tmux");
    let wait = "touch @ROOT@/waiting; until test -e @ROOT@/closed; do sleep 0.1; done";
    let tree = Tree::new().package("a").on("a", "all", wait).with(
        "../bin/build-on",
        "#!/bin/sh\ntrap '' HUP\ncrossmill build\necho $? >@ROOT@/new\nmv @ROOT@/new @ROOT@/status",
    );
    tree.tmux("new-session -d build-on");
    wait_until("the build", || tree.has("../waiting"));

    let server_pid = tree.tmux("display-message -p '#{pid}'");
    tree.tmux("kill-server");
    wait_until("the terminal's end", || !is_alive(&server_pid));
    tree.sh("touch @ROOT@/closed").assert_ok();

    wait_until("the build's end", || tree.has("../status"));
    assert_eq!(tree.read("../status").trim(), "0");
    assert!(tree.is_marked("a", "install"));
}

#[test]
fn a_prefix_takes_one_build_at_a_time() {
    let tree = sleeper();
    let running = tree.start(&["build"]);
    wait_until("the build", || tree.has("../pid"));

    tree.build(&[])
        .assert_status(1)
        .assert_says(&format!("another build (process {})", running.child.id()));
    tree.run(&["remove", "--yes", "a"])
        .assert_status(1)
        .assert_says("another build");
    assert!(is_alive(&tree.read("../pid")));

    running.signal(Signal::SIGTERM);
    tree.finish(running).assert_status(INTERRUPTED);
}

#[test]
fn a_read_only_prefix_is_named_and_then_finished() {
    let tree = Tree::new().package("a").unprivileged();
    for folder in ["@PREFIX@", "@PREFIX@/share"] {
        tree.sh(&format!("mkdir -p {folder}; chmod 555 {folder}"))
            .assert_ok();
        tree.build(&[])
            .assert_status(1)
            .assert_says("Permission denied");
        assert!(!tree.is_marked("a", "install"));
        tree.sh(&format!("chmod 755 {folder}")).assert_ok();
    }

    assert_eq!(tree.built().installed("a"), "0");
}

/// Four packages of many files, with a patch, a hook and a shared path.
fn workload() -> Tree {
    let hook = r#"pkg_base_install_make_post() { echo once >>"$PKG_DESTDIR/hooked"; }"#;
    let tree = Tree::chain()
        .with("patches/mid-1.0.local.patch", &one_line_patch("0", "1"))
        .hooks("base", hook)
        .set("app", "INSTALL_FILES_V2", "!share/app/value=clash")
        .set("mid", "INSTALL_FILES_V2", ":share/mid/value=clash");

    for name in ["app", "base", "mid", "other"] {
        for number in 0..60 {
            let path = format!("sources/{name}/data/{}/{number}", number % 5);
            tree.write(&path, &name.repeat(300));
        }
    }
    tree
}

#[test]
fn a_full_disk_at_any_point_is_reported_and_loses_nothing() {
    let tree = workload().built();
    let expected = snapshot(&tree.prefix());
    if tree.sh("unshare -rm mount -t tmpfs none ../out").status != 0 {
        return skip("a mount namespace");
    }

    const DISK_WAS_LARGE_ENOUGH: i32 = 3;
    for size in (100..3400).step_by(300) {
        let script = format!(
            "mount -t tmpfs -o size={size}k none ../out
            if crossmill build; then exit {DISK_WAS_LARGE_ENOUGH}; fi
            mount -o remount,size=99m ../out
            crossmill build
            crossmill verify
            cp -a @PREFIX@ ../copy{size}"
        );
        let outcome = tree.sh(&format!("unshare -rm sh -ec '{script}'"));
        if outcome.status == DISK_WAS_LARGE_ENOUGH {
            continue;
        }

        outcome.assert_ok().assert_says("No space left on device");
        let copy = tree.path(&format!("../copy{size}"));
        assert_eq!(snapshot(&copy), expected, "{size}k");
    }
    tree.assert_has("../copy1000");
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    kill_at_random_moments(&workload());
}

#[test]
fn a_kill_at_any_moment_of_an_isolated_build_loses_nothing() {
    if lacks_namespaces() {
        return;
    }

    let direct_write =
        r#"pkg_base_build_post() { mkdir -p "$PREFIX/etc"; echo 1 >"$PREFIX/etc/a"; }"#;
    let late_hook = r#"pkg_app_install_post() { echo 2 >>"$PREFIX/share/app/value"; }"#;
    let tree = workload()
        .hooks("base", direct_write)
        .hooks("app", late_hook);
    kill_at_random_moments(&tree.isolated());
}

/// `CROSSMILL_CRASHES=200` makes it thorough. Every other round is an upgrade, which has files to
/// remove.
fn kill_at_random_moments(tree: &Tree) {
    let upgrade = "PKG_BASE_INSTALL_FILES_V2=!share/base/0=share/base/moved";
    let started = Instant::now();
    tree.build(&["-p2", upgrade]).assert_ok();
    let mut build_micros = started.elapsed().as_micros() as usize;
    let expected = snapshot(&tree.prefix());

    let wanted_kills =
        std::env::var("CROSSMILL_CRASHES").map_or(24, |count| count.parse().unwrap());
    let mut kills = 0;
    let mut random = Random(2024);
    while kills < wanted_kills {
        tree.remove("../out");
        if kills % 2 == 1 {
            tree.build(&["-p2"]).assert_ok();
        }

        let delay = random.below(build_micros);
        let running = tree.start(&["build", "-p2", upgrade]);
        std::thread::sleep(Duration::from_micros(delay as u64));
        running.signal(Signal::SIGKILL);
        if tree.finish(running).status == KILLED {
            kills += 1;
        } else {
            // The build was over by then, so the next kill comes sooner.
            build_micros = delay.max(build_micros * 9 / 10);
        }

        tree.build(&["-p2", upgrade]).assert_ok();
        assert_eq!(
            snapshot(&tree.prefix()),
            expected,
            "killed after {delay} µs"
        );
        tree.run(&["verify"]).assert_ok();
    }
}
