//! Signals, kills, full disks and read-only prefixes.

use crate::support::{Random, Tree, is_alive, one_line_patch, skip, snapshot, wait_until};
use nix::sys::signal::Signal;
use std::time::{Duration, Instant};

fn sleeper() -> Tree {
    Tree::new().package("a").on("a", "all", "test -e @ROOT@/pid || sh -c 'trap \"\" INT HUP; echo $$$$ >@ROOT@/new; mv @ROOT@/new @ROOT@/pid; exec sleep 600'")
}

#[test]
fn after_any_signal_the_same_command_finishes_the_job() {
    for signal in [
        Signal::SIGINT,
        Signal::SIGTERM,
        Signal::SIGHUP,
        Signal::SIGKILL,
    ] {
        let tree = sleeper();
        let running =
            tree.spawn(
                tree.command("env")
                    .args(["--default-signal", "crossmill", "build"]),
            );
        wait_until("the build", || tree.has("../pid"));
        running.signal(signal);
        tree.finish(running)
            .assert_status(if signal == Signal::SIGKILL { 137 } else { 130 });
        assert!(
            !tree.is_marked("a", "build")
                && is_alive(&tree.read("../pid")) == (signal == Signal::SIGKILL)
        );
        tree.build(&[]).assert_ran(&["a:build", "a:install"]);
        assert!(!is_alive(&tree.read("../pid")) && !tree.has("@PREFIX@/BUILD_IN_PROGRESS"));
    }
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
    tree.finish(running).assert_status(130);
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
    let tree = Tree::chain()
        .with("patches/mid-1.0.local.patch", &one_line_patch("0", "1"))
        .hooks(
            "base",
            "pkg_base_install_make_post() { echo once >>\"$PKG_DESTDIR/hooked\"; }",
        );
    for (name, number) in ["app", "base", "mid", "other"]
        .iter()
        .flat_map(|name| (0..60).map(move |number| (name, number)))
    {
        tree.write(
            &format!("sources/{name}/data/{}/{number}", number % 5),
            &name.repeat(300),
        );
    }
    tree.set("app", "INSTALL_FILES_V2", "!share/app/value=clash")
        .set("mid", "INSTALL_FILES_V2", ":share/mid/value=clash")
}

#[test]
fn a_full_disk_at_any_point_is_reported_and_loses_nothing() {
    let tree = workload().built();
    let expected = snapshot(&tree.prefix());
    if tree.sh("unshare -rm mount -t tmpfs none ../out").status != 0 {
        return skip("a mount namespace");
    }
    for size in (100..3400).step_by(300) {
        let script = format!(
            "mount -t tmpfs -o size={size}k none ../out; if crossmill build; then exit 3; fi; mount -o remount,size=99m ../out; crossmill build; crossmill verify; cp -a @PREFIX@ ../copy{size}"
        );
        let outcome = tree.sh(&format!("unshare -rm sh -ec '{script}'"));
        if outcome.status != 3 {
            outcome.assert_ok().assert_says("No space left on device");
            assert_eq!(
                snapshot(&tree.path(&format!("../copy{size}"))),
                expected,
                "{size}k"
            );
        }
    }
    assert!(tree.has("../copy1000"));
}

/// `CROSSMILL_CRASHES=200` makes it thorough. Every other round is an upgrade, which has files to remove.
#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let (tree, mut random) = (workload(), Random(2024));
    let upgrade = "PKG_BASE_INSTALL_FILES_V2=!share/base/0=share/base/moved";
    let started = Instant::now();
    tree.build(&["-p2", upgrade]).assert_ok();
    let (mut span, expected) = (
        started.elapsed().as_micros() as usize,
        snapshot(&tree.prefix()),
    );
    let (wanted, mut landed) = (
        std::env::var("CROSSMILL_CRASHES").map_or(24, |count| count.parse().unwrap()),
        0,
    );
    while landed < wanted {
        tree.remove("../out");
        if landed % 2 == 1 {
            tree.build(&["-p2"]).assert_ok();
        }
        let (running, delay) = (tree.start(&["build", "-p2", upgrade]), random.below(span));
        std::thread::sleep(Duration::from_micros(delay as u64));
        running.signal(Signal::SIGKILL);
        match tree.finish(running).status {
            137 => landed += 1,
            _ => span = delay.max(span * 9 / 10),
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
