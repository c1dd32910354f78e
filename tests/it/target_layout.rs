//! Where a package's files lie on the target: in the prefix, in an RPM and in a tarball.

use crate::install_checks::installing;
use crate::support::{Tree, is_root, lacks_namespaces, needs};

/// As busybox installs itself, with a few more ways in which `/bin` and `/usr/bin` can meet.
const MULTI_CALL: &str = "rmdir lib; mkdir -p usr/bin sbin etc
    echo box >bin/box
    ln -s box bin/sh
    ln -s ../bin/box sbin/init
    ln -s ../../bin/box usr/bin/awk
    ln -s ../../bin/box usr/bin/box
    ln -s /bin/box usr/bin/absolute
    echo vim >usr/bin/vim
    ln -s ../usr/bin/vim bin/vi
    ln -s ../usr/bin/vim etc/editor";

const MULTI_CALL_ON_TARGET: &str = "\
bin/box
bin/sh box
bin/vi ../usr/bin/vim
etc/editor ../usr/bin/vim
sbin/init ../bin/box
usr/bin/absolute /bin/box
usr/bin/awk ../../bin/box
usr/bin/box ../../bin/box
usr/bin/vim
";

fn for_target(target_prefix: &str, script: &str) -> Tree {
    installing(Tree::new(), "a", script).set("a", "TARGET_PREFIX", target_prefix)
}

/// Unpacks the tarball of `a` in `../root`, and lists its files and the texts of its links.
fn unpacked(tree: &Tree) -> String {
    let script =
        "rm -rf ../root; mkdir ../root; cd ../root; tar xf @PREFIX@/pkgs/a-*; rm -r var/adm
        find * ! -type d -printf '%p %l\\n' | sed 's/ $//' | LC_ALL=C sort";
    tree.sh(script).assert_ok().stdout
}

#[test]
fn bin_and_usr_bin_meet_in_the_prefix_and_part_on_the_target() {
    needs!("rpm");
    let tree = for_target("/usr", MULTI_CALL);
    tree.build(&["--strict", "-D", "rpm,tar"]).assert_ok();

    tree.sh("cd @PREFIX@; cat bin/box bin/awk bin/absolute sbin/init bin/vi etc/editor")
        .assert_prints("box\nbox\nbox\nbox\nvim\nvim\n");
    tree.assert_lacks("@PREFIX@/.crossmill-layout");

    assert_eq!(unpacked(&tree), MULTI_CALL_ON_TARGET);
    let query = "rpm -qp --qf '[%{FILENAMES} %{FILELINKTOS}\\n]' @PREFIX@/rpm/a-*";
    tree.sh(&format!("{query} | sed 's,^/,,; s/ $//'"))
        .assert_prints(MULTI_CALL_ON_TARGET);

    tree.run(&["owner", "/bin/box", "/usr/bin/awk", "/usr/bin/none"])
        .assert_exits_printing(
            1,
            "/bin/box: a\n/usr/bin/awk: a\n/usr/bin/none: no package owns it\n",
        );
}

#[test]
fn the_layout_outlasts_a_second_install_and_the_cache() {
    let tree = Tree::new().package("a").set("a", "TARGET_PREFIX", "/usr");
    let script = format!("cd $(DESTDIR); rm -r share; mkdir -p bin lib; {MULTI_CALL}");
    let script = script.replace('\n', ";").replace("ln -s", "ln -sf");
    let tree = tree.on("a", "install", &script);

    tree.build(&["--cache=@ROOT@/cache"]).assert_ok();
    tree.build(&["-r", "a:install_make,install", "-D", "tar"])
        .assert_ok();
    assert_eq!(unpacked(&tree), MULTI_CALL_ON_TARGET);

    tree.remove("../out");
    tree.build(&["--cache=@ROOT@/cache", "-D", "tar"])
        .assert_ran(&[]);
    assert_eq!(unpacked(&tree), MULTI_CALL_ON_TARGET);
}

#[test]
fn the_layout_outlasts_a_hook_in_an_isolated_prefix() {
    if lacks_namespaces() {
        return;
    }
    let tree = for_target("/usr", MULTI_CALL)
        .hooks("a", "pkg_a_install_post() { test -f $PREFIX/bin/awk; }")
        .isolated();

    for _ in ["built", "restored"] {
        tree.remove("../out");
        tree.build(&["--cache=@ROOT@/cache", "-D", "tar"])
            .assert_ok();
        assert_eq!(unpacked(&tree), MULTI_CALL_ON_TARGET);
    }
}

#[test]
fn a_recipe_that_stages_under_usr_keeps_its_links_and_places() {
    let build = format!("#!/bin/sh -e\ncd \"$1\"; mkdir bin lib; {MULTI_CALL}");
    let tree = Tree::bare()
        .with("core/a/build", &build)
        .with("core/a/version", "1 1");
    tree.build(&["--strict", "-D", "tar"]).assert_ok();

    tree.sh("cd @PREFIX@; cat bin/box usr/bin/awk bin/vi")
        .assert_prints("box\nbox\nvim\n");
    assert_eq!(unpacked(&tree), MULTI_CALL_ON_TARGET);
}

#[test]
fn two_files_that_meet_are_both_kept() {
    let script = "mkdir -p etc opt/a/etc usr/lib
        echo system >etc/a.conf; echo own >opt/a/etc/a.conf
        echo same | tee etc/same >opt/a/etc/same
        echo unit >usr/lib/a.service";
    let tree = for_target("/opt/a", script);
    tree.build(&["-D", "tar"])
        .assert_says("/etc/a.conf: another staged file gets the same path in the prefix");

    tree.sh("cd @PREFIX@; cat etc/a.conf target-root/etc/*")
        .assert_prints("own\nsystem\n");
    assert_eq!(
        unpacked(&tree),
        "etc/a.conf\netc/same\nopt/a/etc/a.conf\nopt/a/etc/same\nusr/lib/a.service\n"
    );
    assert_eq!(tree.read("../root/etc/a.conf"), "system");
}

#[test]
fn what_a_spec_or_an_earlier_release_installed_lies_below_the_target_prefix() {
    let tree = for_target("/usr", "mkdir etc; echo >bin/a; echo >etc/a.conf")
        .set("a", "INSTALL_FILES_V2", "@../bin/a=etc/link")
        .built();
    let on_target = "etc/a.conf\netc/link ../usr/bin/a\nusr/bin/a\n";
    tree.build(&["-D", "tar"]).assert_ok();
    assert_eq!(unpacked(&tree), on_target);

    // An unknown field is ignored, and the record keeps its length.
    tree.replace(
        "@PREFIX@/.crossmill/installed/a",
        "\"layout\"",
        "\"absent\"",
    );
    tree.build(&["-D", "tar"]).assert_ran(&[]);
    assert_eq!(unpacked(&tree), on_target);
}

#[test]
fn owners_and_hard_links_reach_the_rpm_and_the_tarball_without_root() {
    needs!("rpm");
    let script = "mkdir -p usr/bin var/spool/a; echo >key; echo >usr/bin/a; chmod 2755 usr/bin/a
        ln usr/bin/a usr/bin/b";
    let specs = "oservice:staff=key !key=lib/key gmail=bin/a o4242=var/spool/a";
    let tree = for_target("/usr", script)
        .set("a", "INSTALL_FILES_V2", specs)
        .unprivileged();
    tree.build(&["-D", "rpm,tar"])
        .assert_ok()
        .assert_says("/var/spool/a: an RPM cannot hold the number of a user");

    let format = "[%{FILENAMES} %{FILEUSERNAME}:%{FILEGROUPNAME} %{FILENLINKS}\\n]";
    tree.sh(&format!("rpm -qp --qf '{format}' @PREFIX@/rpm/a-*"))
        .assert_says("/lib/key service:staff 1")
        .assert_says("/usr/bin/b root:mail 2");
    tree.sh("tar tvf @PREFIX@/pkgs/a-* | awk '{print $1, $2, $6}'")
        .assert_says("-rw-r--r-- service/staff lib/key")
        .assert_says("-rwxr-sr-x 0/mail usr/bin/a\nhrwxr-sr-x 0/mail usr/bin/b")
        .assert_says("drwxr-xr-x 4242/0 var/spool/a");
}

#[test]
fn rpm_installs_and_verifies_every_kind_of_file() {
    needs!("rpm", "rpm2cpio", "cpio");
    let script = "mkdir -p usr/lib/a usr/lib/a-b usr/lib/empty; cd usr/lib
        echo linked >a/one; ln a/one a-b/two; ln a/one z; echo other >a/other; ln a/other a/same
        : >a/nothing; ln -s a/one link; mkfifo a/pipe";
    let tree = for_target("/usr", script);
    tree.build(&["-D", "rpm"]).assert_ok();

    // Installing below a root of its own takes chroot.
    let as_root = if is_root() { "" } else { "unshare -r" };
    let rpm = format!("{as_root} rpm --root @ROOT@/by-rpm --dbpath /db");
    // rpm 4.18.0 hangs on any package's named pipe, so only cpio unpacks the pipe.
    let unpack_both_ways = format!(
        "{rpm} -i --excludepath /usr/lib/a/pipe @PREFIX@/rpm/a-*; {rpm} -Va
        {rpm} -qlv a | grep -q '^p.* /usr/lib/a/pipe$'
        mkdir ../by-cpio; cd ../by-cpio; rpm2cpio @PREFIX@/rpm/a-* | cpio -id
        test -p usr/lib/a/pipe
        for root in by-rpm by-cpio; do
            cd @ROOT@/$root/usr/lib; test -d empty
            stat -c '%h %s' a-b/two a/same a/nothing; cat link
        done"
    );
    tree.sh(&unpack_both_ways)
        .assert_prints(&"3 7\n2 6\n1 0\nlinked\n".repeat(2));
}

#[test]
fn a_directory_gets_its_owner_in_the_prefix_where_the_user_may_give_it() {
    let tree = Tree::new()
        .package("a")
        .set("a", "INSTALL_FILES_V2", "o33=share/a")
        .built();

    let user = nix::unistd::geteuid().as_raw();
    let expected = if is_root() { 33 } else { user };
    tree.sh("stat -c %u @PREFIX@/share/a")
        .assert_prints(&format!("{expected}\n"));
}
