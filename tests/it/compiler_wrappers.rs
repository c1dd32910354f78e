//! ccache and distcc, the real ones.

use crate::support::c_project::{CONFIGURE_AC, cmake_lists};
use crate::support::server::Daemon;
use crate::support::{Tree, needs};

/// One package each for autotools, CMake and plain make.
fn compiling(arch: &str) -> Tree {
    let autotools = [
        ("configure.ac", CONFIGURE_AC),
        ("Makefile.am", "bin_PROGRAMS = auto"),
    ];
    let makefile = "plain: plain.o\ninstall:\n\tcp plain $(DESTDIR)";
    let tree = Tree::new()
        .arch(arch)
        .package_of("auto", &autotools)
        .package_of("cmade", &[("CMakeLists.txt", &cmake_lists("cmade"))])
        .package_of("plain", &[("Makefile", makefile)]);

    for name in ["auto", "cmade", "plain"] {
        let program = format!("int {name}_;\nint main(void) {{ return 0; }}");
        tree.append(&format!("sources/{name}/{name}.c"), &program);
    }
    tree
}

#[track_caller]
fn assert_cache_hit(tree: &Tree, source: &str) {
    let stats = tree.read("../stats");
    let is_hit = |entry: &str| entry.contains(source) && entry.contains("cache_hit");
    assert!(stats.split("# ").any(is_hit), "{source}: {stats}");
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
        assert_cache_hit(&tree, "auto.c");
        assert_cache_hit(&tree, "cmade.c");

        tree.build(&["--ccache", "-r", "plain"]).assert_ok();
        assert_cache_hit(&tree, "plain.c");

        tree.build(&["-n"]).assert_prints("");
        tree.build(&["-r", "cmade:@build"]).assert_ok();
    }
}

#[test]
fn distccd_compiles_the_objects_and_its_slots_set_the_budget() {
    needs!("distccd", "cmake", "automake", "aarch64-linux-gnu-gcc");
    let start_distccd = r"
        chmod 666 ../distccd.log
        exec distccd --daemon --no-detach --listen 127.0.0.1 --port @PORT@ --allow 127.0.0.1 \
            --enable-tcp-insecure --log-level info --log-file @ROOT@/distccd.log";

    for arch in ["host", "aarch64-linux-gnu"] {
        let tree = compiling(arch).with("../distccd.log", "");
        let daemon = Daemon::start(&tree, start_distccd);
        let hosts = format!("BUILD_DISTCC_HOSTS=127.0.0.1:{}/6", daemon.port);
        tree.build(&["-v", "-p1", &hosts])
            .assert_ok()
            .assert_says("with 6 jobs");

        let log = tree.read("../distccd.log");
        for source in ["auto.c", "cmade.c", "plain.c"] {
            let is_compiled = |line: &str| line.contains("COMPILE_OK") && line.contains(source);
            assert!(log.lines().any(is_compiled), "{source}: {log}");
        }
        tree.build(&["-n"]).assert_prints("");
    }
}

#[test]
fn ccache_alone_gets_the_users_cache_and_configuration() {
    needs!("ccache", "gcc");
    let makefile = "all: m.o\n\ttest -z \"$$XDG_CACHE_HOME\"\ninstall:";
    let tree = Tree::new()
        .package_of("m", &[("Makefile", makefile), ("m.c", "int m;")])
        .env("XDG_CACHE_HOME", "@ROOT@/my cache")
        .env("XDG_CONFIG_HOME", "@ROOT@/config");

    tree.build(&["--ccache"]).assert_ok();
    tree.assert_has("../my cache/ccache");
    tree.assert_lacks("../.cache");

    tree.write("../config/ccache/ccache.conf", "cache_dir = @ROOT@/chosen");
    tree.build(&["--ccache", "-r", "m"]).assert_ok();
    tree.assert_has("../chosen");
}
