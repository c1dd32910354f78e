//! The shipped groups `system` and `system_toolchain`. They take too long for a test, so these
//! tests plan them, and build only the init.

use crate::support::{Tree, needs};

const TARGET: &str = "aarch64-crossmill-linux-uclibc";
const TOOLCHAIN: &str = "sys_binutils sys_gcc sys_libgcc sys_linux_headers sys_libc";

fn planned(tree: &Tree, arguments: &[&str]) -> String {
    let plan = tree.build(&[arguments, &["-n"]].concat()).assert_ok();
    let lines = plan.stdout.lines();
    let names: Vec<&str> = lines.filter_map(|line| line.split(' ').next()).collect();
    names.join(" ")
}

#[test]
fn the_toolchain_comes_before_all_that_it_compiles() {
    let tree = Tree::starter().arch(TARGET);
    assert_eq!(
        planned(&tree, &["system", "-D", "cpio"]),
        format!("{TOOLCHAIN} libgreet hello sys_linux sys_init")
    );
    assert!(planned(&tree, &["demo"]).starts_with(&format!("{TOOLCHAIN} libgreet")));
}

#[test]
fn no_other_target_builds_the_system_by_default() {
    for arch in ["host", "aarch64-linux-gnu"] {
        let plan = planned(&Tree::starter().arch(arch), &[]);
        assert!(plan.contains("hello") && !plan.contains("sys_"), "{plan}");
    }
}

#[test]
fn another_target_is_told_the_right_one() {
    Tree::starter()
        .build(&["system"])
        .assert_status(1)
        .assert_says(&format!("only with -a {TARGET}"))
        .assert_silent_on("done in");
}

#[test]
fn the_init_becomes_the_first_program_of_an_initramfs() {
    needs!("gcc", "cpio");
    let tree = Tree::starter().with("groups/900.trial.group", "SYSTEM_GROUP_DEPENDS=");
    let settings = ["DEFAULT_TARGET_PREFIX=/usr", "IMAGE_PACKAGES=sys_init"];
    let request = ["-r", "*sys_init", "--strict", "-D", "cpio"];
    tree.build(&[&request[..], &settings].concat()).assert_ok();

    let inspect = "
        mkdir ../root; cd ../root
        zcat @PREFIX@/images/rootfs.cpio.gz >../archive
        cpio -tv dev/console <../archive | cut -c1-10
        cpio -id -f dev/console <../archive
        test -x init && cmp init usr/sbin/init && usr/bin/hello";
    tree.sh(inspect)
        .assert_prints("crw-------\nHello, world!\n");
}
