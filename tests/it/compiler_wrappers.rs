//! ccache and distcc, the real ones.

use crate::support::server::Daemon;
use crate::support::{Tree, needs};

/// One package each for autotools, CMake and plain make.
fn compiling(arch: &str) -> Tree {
    let mut tree = Tree::new().arch(arch);
    let builds = [
        (
            "auto",
            "configure.ac",
            "AC_INIT([a],[1])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT",
        ),
        (
            "cmade",
            "CMakeLists.txt",
            "cmake_minimum_required(VERSION 3.16)\nproject(a C)\nadd_executable(cmade cmade.c)\ninstall(TARGETS cmade)",
        ),
        (
            "plain",
            "Makefile",
            "plain: plain.o\ninstall:\n\tcp plain $(DESTDIR)",
        ),
    ];
    for (name, file, text) in builds {
        tree = tree.package(name);
        tree.remove(&format!("sources/{name}"));
        tree = tree.with(&format!("sources/{name}/{file}"), text).with(
            &format!("sources/{name}/{name}.c"),
            &format!("int {name}_;\nint main(void) {{ return 0; }}"),
        );
    }
    tree.with("sources/auto/Makefile.am", "bin_PROGRAMS = auto")
}

#[test]
fn ccache_hits_on_a_rebuild_and_changes_no_fingerprint() {
    needs!("ccache", "cmake", "automake", "aarch64-linux-gnu-gcc");
    for arch in ["host", "aarch64-linux-gnu"] {
        let tree = compiling(arch)
            .env("CCACHE_LOGFILE", "@ROOT@/ccache.log")
            .env("CCACHE_STATSLOG", "@ROOT@/stats");
        tree.build(&["-p2", "BUILD_CCACHE=1"]).assert_ok();
        tree.remove("../stats");
        tree.build(&["-p2", "--ccache", "-r", "ALL:@build,@install"])
            .assert_ok();
        let stats = tree.read("../stats");
        for source in ["auto.c", "cmade.c"] {
            assert!(
                stats
                    .split("# ")
                    .any(|entry| entry.contains(source) && entry.contains("cache_hit")),
                "{source}: {stats}"
            );
        }
        tree.build(&["--ccache", "-r", "plain"]).assert_ok();
        assert!(
            tree.read("../stats")
                .split("# ")
                .any(|entry| entry.contains("plain.c") && entry.contains("cache_hit"))
        );
        tree.build(&["-n"]).assert_prints("");
        tree.build(&["-r", "cmade:@build"]).assert_ok();
    }
}

#[test]
fn distccd_compiles_the_objects_and_its_slots_set_the_budget() {
    needs!("distccd", "cmake", "automake", "aarch64-linux-gnu-gcc");
    for arch in ["host", "aarch64-linux-gnu"] {
        let tree = compiling(arch).with("../distccd.log", "");
        let options = "--no-detach --listen 127.0.0.1 --port @PORT@ --allow 127.0.0.1 --enable-tcp-insecure --log-level info --log-file @ROOT@/distccd.log";
        let daemon = Daemon::start(
            &tree,
            &format!("chmod 666 ../distccd.log; exec distccd --daemon {options}"),
        );
        tree.build(&[
            "-v",
            "-p1",
            &format!("BUILD_DISTCC_HOSTS=127.0.0.1:{}/6", daemon.port),
        ])
        .assert_ok()
        .assert_says("with 6 jobs");
        let log = tree.read("../distccd.log");
        for source in ["auto.c", "cmade.c", "plain.c"] {
            assert!(
                log.lines()
                    .any(|line| line.contains("COMPILE_OK") && line.contains(source)),
                "{source}: {log}"
            );
        }
        tree.build(&["-n"]).assert_prints("");
    }
}
