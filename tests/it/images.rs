//! Images of a root file system. Each is read back with its format's own tool.

use crate::install_checks::installing;
use crate::support::library_project::ARM;
use crate::support::{Tree, is_root, lacks_namespaces, needs};

const ALL_FORMATS: &str = "rootfs,cpio,squashfs,ext4,oci";
const TAR: &str = "@PREFIX@/images/rootfs.tar";

const LIBRARY: &str = "mkdir -p include lib/pkgconfig share/man/man3
    $PKG_CC -shared -fPIC -o lib/libpart.so $part
    $PKG_CC -c -o part.o $part; $PKG_AR rc lib/libpart.a part.o; rm part.o
    touch include/part.h lib/pkgconfig/part.pc share/man/man3/part.3
    printf '#!/bin/sh\\n' >bin/part-config; chmod +x bin/part-config";

const PROGRAM: &str = "$PKG_CC -o bin/app @ROOT@/app.c -L$top/lib -lpart";
const PROGRAM_SOURCE: &str = r#"#include <stdio.h>
int part(void);
int main(void) { printf("%d\n", part()); }"#;

const SERVICE: &str = r#"mkdir -p etc var/lib/service share
    echo secret >etc/service.key
    echo same >share/one; ln share/one share/two
    echo odd >'share/a "b" <2>'; ln -s one share/link"#;

fn for_usr() -> Tree {
    Tree::new().with("groups/000.main.group", "DEFAULT_TARGET_PREFIX=/usr")
}

fn with_setting(tree: Tree, line: &str) -> Tree {
    tree.with("groups/000.main.group", line)
}

/// `app` needs `part`, and prints 7. `service` has a user and a device, and needs `tool` to build.
fn appliance() -> Tree {
    let tree = for_usr().with("../app.c", PROGRAM_SOURCE);
    let tree = installing(tree, "part", LIBRARY);
    let tree = installing(tree, "app", PROGRAM).set("app", "DEPENDS", "part");
    let tree = installing(tree, "tool", "touch bin/tool");
    let settings = [
        ("RELATES", "build:tool"),
        ("USERS", "service:300:301:/home/service:/bin/false"),
        (
            "DEVICES",
            "/dev/console:c:5:1:600 /dev/disk/big:b:259:70000:660",
        ),
        (
            "INSTALL_FILES_V2",
            "oservice=etc/service.key gservice=etc/service.key m600=etc/service.key",
        ),
    ];
    installing(tree, "service", SERVICE).set_all("service", &settings)
}

/// One package, `a`, with the files that this script stages.
fn with_files(script: &str) -> Tree {
    installing(for_usr(), "a", script)
}

/// Unpacks the tar archive in `../root`, without its devices.
fn unpack(tree: &Tree) {
    let script =
        format!("rm -rf ../root; mkdir ../root; tar -C ../root -xf {TAR} --exclude='dev/*'");
    tree.sh(&script).assert_ok();
}

fn names(tree: &Tree) -> Vec<String> {
    let listing = tree.sh(&format!("tar tf {TAR}")).assert_ok().stdout;
    listing.lines().map(String::from).collect()
}

/// The mode, the owner and the size or device of one member.
fn described(tree: &Tree, member: &str) -> String {
    let script = format!("tar tvf {TAR} --no-recursion {member}");
    let line = tree.sh(&script).assert_ok().stdout;
    line.split_whitespace()
        .take(3)
        .collect::<Vec<_>>()
        .join(" ")
}

fn in_chroot(dir: &str, command: &str) -> String {
    let as_root = if is_root() { "" } else { "unshare -r" };
    format!("PATH=$PATH:/usr/sbin {as_root} chroot {dir} {command}")
}

#[test]
fn a_cross_image_has_what_runs_and_nothing_else() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64");
    let tree = with_setting(appliance(), "IMAGE_PACKAGES=app").arch(ARM);
    tree.build(&["-D", "rootfs"])
        .assert_ok()
        .assert_says("of files; the largest: (compiler) ");

    unpack(&tree);
    tree.sh("cd ../root; find * -type f | LC_ALL=C sort")
        .assert_prints(
            "etc/group\netc/passwd\netc/shadow\nusr/bin/app\n\
         usr/lib/ld-linux-aarch64.so.1\nusr/lib/libc.so.6\nusr/lib/libpart.so\n",
        );
    tree.assert_lacks("../root/usr/share");
    assert_eq!(described(&tree, "tmp"), "drwxrwxrwt 0/0 0");
    tree.sh("qemu-aarch64 -L ../root ../root/bin/app")
        .assert_prints("7\n");
}

#[test]
fn a_plain_user_gets_owners_and_devices_with_no_rebuild() {
    let tree = appliance().unprivileged().built();
    tree.change(
        "service",
        "USERS",
        "service:400:401:/home/service:/bin/false",
    );
    let outcome = tree.build(&["-D", "rootfs"]).assert_ok();
    outcome.assert_says("4 packages up to date");

    assert_eq!(described(&tree, "etc/service.key"), "-rw------- 400/401 7");
    assert_eq!(described(&tree, "home/service"), "drwxr-xr-x 400/401 0");
    assert_eq!(described(&tree, "dev/console"), "crw------- 0/0 5,1");
    assert_eq!(described(&tree, "dev/disk/big"), "brw-rw---- 0/0 259,70000");
    assert!(described(&tree, "usr/bin/app").starts_with("-rwxr-xr-x 0/0"));
    assert!(!names(&tree).contains(&"usr/bin/tool".into()));

    tree.sh(&format!("tar xOf {TAR} etc/group etc/passwd"))
        .assert_prints(
            "root:x:0:\nservice:x:401:\n\
         root:x:0:0:root:/root:/bin/sh\nservice:x:400:401:service:/home/service:/bin/false\n",
        );
}

#[test]
fn every_format_holds_the_same_system() {
    needs!("cpio", "unsquashfs", "debugfs", "umoci");
    if lacks_namespaces() {
        return;
    }
    let tree = appliance().unprivileged();
    tree.build(&["-D", ALL_FORMATS]).assert_ok();

    // Only root could unpack owners and devices, so those are read from the listings.
    let script = "cd ..; images=@PREFIX@/images; mkdir cpio ext4
        gzip -dc $images/rootfs.cpio.gz | cpio -id --quiet -D cpio -f 'dev/*'
        unsquashfs -q -n -d squashfs -excludes $images/rootfs.squashfs dev
        e2fsck -fn $images/rootfs.ext4; debugfs -R 'rdump / ext4' $images/rootfs.ext4
        umoci unpack --rootless --image $images/oci:latest oci";
    tree.sh(script).assert_ok();
    unpack(&tree);
    for dir in ["cpio", "squashfs", "ext4", "oci/rootfs"] {
        let compare = format!("diff -r --no-dereference -x dev -x lost+found ../root ../{dir}");
        tree.sh(&compare).assert_ok();
        tree.sh(&format!("unshare -r chroot ../{dir} /bin/app"))
            .assert_prints("7\n");
    }
    tree.sh("cd ..; stat -c %h root/usr/share/two cpio/usr/share/two squashfs/usr/share/two")
        .assert_prints("2\n2\n2\n");

    let listings = [
        "gzip -dc rootfs.cpio.gz | cpio -tvn --quiet | awk '{ print $1, $3 \"/\" $4, $5 $6, $NF }'",
        "unsquashfs -lln rootfs.squashfs | awk '{ print $1, $2, $3 $4, $NF }'",
    ];
    for listing in listings {
        tree.sh(&format!("cd @PREFIX@/images; {listing}"))
            .assert_says("-rw------- 300/301 7")
            .assert_says("crw------- 0/0 5,1");
    }

    let stat = |path: &str| {
        tree.sh(&format!(
            "debugfs -R 'stat {path}' @PREFIX@/images/rootfs.ext4 | tr -s ' '"
        ))
    };
    stat("/etc/service.key")
        .assert_says("Mode: 0600")
        .assert_says("User: 300 Group: 301");
    stat("/dev/console")
        .assert_says("character special")
        .assert_says("05:01");
    stat("/dev/disk/big")
        .assert_says("block special")
        .assert_says("259:70000");
    stat("/usr/share/two").assert_says("Links: 2");
}

/// The search makes `mksquashfs` fail at random, on images that are too large for a test.
#[test]
fn mksquashfs_does_not_search_for_duplicates() {
    needs!("mksquashfs", "unsquashfs");
    let tree = with_files("echo box >bin/box");
    tree.build(&["-D", "squashfs"]).assert_ok();
    tree.sh("unsquashfs -s @PREFIX@/images/rootfs.squashfs")
        .assert_says("Duplicates are not removed");
}

#[test]
fn ext4_holds_many_hard_links_in_one_directory() {
    needs!("debugfs");
    let tree = with_files(
        "echo box >bin/box; for n in $(seq 400); do ln bin/box bin/a-long-name-$n; done",
    );
    tree.build(&["-D", "ext4"]).assert_ok();
    tree.sh("cd @PREFIX@/images; e2fsck -fn rootfs.ext4; debugfs -R 'stat /bin/box' rootfs.ext4")
        .assert_ok()
        .assert_says("Links: 401");
}

#[test]
fn another_builder_gets_the_same_bytes() {
    needs!("mksquashfs", "debugfs");
    let tree = appliance().env("SOURCE_DATE_EPOCH", "1700000000");
    let script = format!(
        "for root in one another/place; do
            PREFIX_ROOT=@ROOT@/$root crossmill build -D {ALL_FORMATS}; sleep 1
        done
        diff -r ../one/*/*/images ../another/place/*/*/images"
    );
    tree.sh(&script).assert_ok();
}

#[test]
fn musl_and_the_cxx_library_come_from_each_packages_compiler() {
    needs!("musl-gcc", "g++");
    if lacks_namespaces() {
        return;
    }
    let tree = with_files("$PKG_CC -o bin/on-musl $main").set("a", "CC", "musl-gcc");
    tree.build(&["-D", "rootfs"]).assert_ok();
    unpack(&tree);
    tree.sh(&in_chroot("../root", "/bin/on-musl")).assert_ok();
    tree.assert_lacks("../root/usr/lib/libc.so.6");

    let source = "#include <iostream>\nint main() { std::cout << 7; }";
    let tree = installing(tree, "b", "$PKG_CXX -o bin/cxx @ROOT@/b.cc").with("../b.cc", source);
    tree.build(&["-D", "rootfs"]).assert_ok();
    unpack(&tree);
    tree.sh(&in_chroot("../root", "/bin/cxx"))
        .assert_prints("7");
}

#[test]
fn a_library_that_glibc_loads_by_itself_is_there() {
    if lacks_namespaces() {
        return;
    }
    let source = "#include <pthread.h>\nint main(void) { pthread_exit(0); }";
    let tree = with_files("$PKG_CC -pthread -o bin/a @ROOT@/a.c").with("../a.c", source);
    tree.build(&["-D", "rootfs"]).assert_ok();
    unpack(&tree);
    tree.sh(&in_chroot("../root", "/bin/a")).assert_ok();
}

#[test]
fn links_between_bin_and_usr_bin_outlast_the_merge() {
    let tree = with_files(
        "mkdir -p usr/bin sbin; echo box >bin/box; echo vim >usr/bin/vim
        ln -s ../../bin/box usr/bin/box; ln -s ../../bin/box usr/bin/awk
        ln -s ../bin/box sbin/init; ln -s ../usr/bin/vim bin/vi",
    );
    tree.build(&["-D", "rootfs"]).assert_ok();
    unpack(&tree);
    tree.sh("cd ../root; cat bin/box usr/bin/box bin/awk sbin/init bin/vi")
        .assert_prints("box\nbox\nbox\nbox\nvim\n");
}

#[test]
fn overlays_and_the_hook_come_last_and_stay_inside() {
    let tree = appliance()
        .with("first/etc/service.key", "first")
        .with("first/bin/note", "first")
        .with("second/bin/note", "second")
        .with("second/escape/file", "from the overlay")
        .with("../outside/kept", "")
        .env("IMAGE_OVERLAY", "first second");
    tree.sh("ln -s @ROOT@/outside first/escape").assert_ok();
    let hook =
        "cd $IMAGE_ROOT; rm usr/share/one; echo more >>etc/service.key; echo x >escape/hooked";
    let tree = tree.env("IMAGE_HOOK", hook);
    tree.build(&["-D", "rootfs"]).assert_ok();

    tree.sh("ls ../outside; cat @PREFIX@/etc/service.key first/etc/service.key")
        .assert_prints("kept\nsecret\nfirst\n");
    unpack(&tree);
    tree.sh("cd ../root; cat bin/note etc/service.key .@ROOT@/outside/*")
        .assert_prints("second\nfirst\nmore\nfrom the overlay\nx\n");
    tree.sh("readlink ../root/escape")
        .assert_prints(&tree.fill("@ROOT@/outside\n"));
    tree.assert_lacks("../root/usr/share/one");
    assert!(described(&tree, "etc/service.key").contains(" 300/301 "));
    assert_eq!(described(&tree, "dev/console"), "crw------- 0/0 5,1");
    assert_eq!(described(&tree, "proc"), "dr-xr-xr-x 0/0 0");
}

#[test]
fn a_refusal_names_its_cause_and_leaves_the_last_images() {
    needs!("debugfs");
    let tree = appliance();
    tree.build(&["-D", "rootfs,ext4"]).assert_ok();
    let digests = "cd @PREFIX@/images; ls -A; cksum rootfs.*";
    let before = tree.sh(digests).stdout;

    tree.write("scripts/bin/report", "#!/usr/bin/env perl\n");
    let refusals = [
        ("IMAGE_SIZE=1M", "IMAGE_SIZE is too small"),
        ("IMAGE_SIZE=2300K", "IMAGE_SIZE is too small"),
        ("IMAGE_SIZE=big", "IMAGE_SIZE is `big`"),
        ("IMAGE_PACKAGES=ap", "IMAGE_PACKAGES: unknown package"),
        ("IMAGE_OVERLAY=none", "none is no directory"),
        (
            "IMAGE_OVERLAY=scripts",
            "/usr/bin/report needs the interpreter perl",
        ),
        ("IMAGE_HOOK=echo broken; false", "| broken"),
        (
            "IMAGE_HOOK=rm $IMAGE_ROOT/lib/libpart.so",
            "app: /usr/bin/app needs the library libpart.so",
        ),
        (
            "PKG_APP_USERS=web:300:300:/:/bin/false",
            "has the number 300, and so has web of app",
        ),
        ("PKG_APP_USERS=web:300", "`web:300` is not name:uid:gid"),
        (
            "PKG_SERVICE_USERS=web:1:1:/:/bin/false",
            "/etc/service.key: the image has no user `service`",
        ),
        (
            "PKG_APP_DEVICES=/dev/null:x:1:3:666",
            "DEVICES: `/dev/null:x:1:3:666` is not",
        ),
    ];
    for (setting, cause) in refusals {
        let outcome = tree
            .build(&["-D", "rootfs,ext4", setting])
            .assert_says(cause);
        assert_ne!(outcome.status, 0, "{setting}");
        tree.sh(digests).assert_prints(&before);
    }
}

#[test]
fn a_package_that_is_built_for_the_prefix_here_is_refused() {
    let tree = Tree::new().package("a");
    tree.build(&["-D", "rootfs"])
        .assert_status(1)
        .assert_says("a: it has no TARGET_PREFIX");
    tree.assert_lacks(TAR);
}

#[test]
fn a_program_for_this_machine_gets_no_loader_in_a_cross_image() {
    needs!("aarch64-linux-gnu-gcc");
    let tree = with_files("gcc -o bin/a $main").arch(ARM);
    tree.build(&["-D", "rootfs"])
        .assert_status(1)
        .assert_says("a: /usr/bin/a needs the loader /lib");
}

#[test]
fn a_missing_tool_is_named_before_the_build() {
    let tree = for_usr().package("a");
    let script = "mkdir ../few; ln -s /usr/bin/* ../few; rm -f ../few/mksquashfs
        PATH=@ROOT@/few $(command -v crossmill) build -D squashfs";
    tree.sh(script)
        .assert_says("`mksquashfs` is not installed; it is in squashfs-tools")
        .assert_status(1);
    tree.assert_lacks("@PREFIX@/share/a");
}

#[test]
fn the_profile_page_shows_each_package_of_the_image() {
    let tree = appliance();
    tree.build(&["-D", "rootfs"]).assert_ok();
    tree.run(&["profile"]).assert_ok();

    let page = tree.read("@PREFIX@/profile.html");
    let (_, table) = page.split_once("id=\"image-sizes\"").unwrap();
    for name in ["(compiler)", "app", "part", "service"] {
        assert!(table.contains(&format!("<th>{name}</th>")), "{table}");
    }
    assert!(!table.contains("<th>tool</th>"));
}
