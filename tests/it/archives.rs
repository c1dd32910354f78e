//! Archives as people publish them, and as attackers do. All of these run without root.

use crate::support::archive::{Member, gzip, tar};
use crate::support::{Tree, needs};
use tar::EntryType::{Directory, Fifo, Link, Symlink};

fn with_members(extra: Vec<Member>) -> Tree {
    let tree = Tree::new();
    let members = [tree.members("a", "top/"), extra].concat();
    tree.archived("a", "a-1.0.tar.gz", &gzip(&tar(members)))
        .unprivileged()
}

#[test]
fn the_format_is_told_by_content_and_every_stream_is_read() {
    needs!("bzip2", "xz", "lzip", "zstd");
    for program in ["cat", "gzip", "bzip2", "xz", "lzip", "zstd"] {
        let tree = Tree::new();
        tree.write_bytes("../plain", &tree.tar("a", "a-1.0/"));
        let pack_in_two_streams = format!(
            "head -c 700 ../plain | {program} >../packed
            tail -c +701 ../plain | {program} >>../packed"
        );
        tree.sh(&pack_in_two_streams).assert_ok();

        let packed = tree.read_bytes("../packed");
        let tree = tree.archived("a", "a-1.0.tar.bz2", &packed).unprivileged();
        assert_eq!(tree.built().installed("a"), "0", "{program}");
    }
}

#[test]
fn zip_archives_keep_modes_and_links() {
    needs!("zip");
    let tree = Tree::new().package("b");
    tree.sh("cd sources; ln -s value b/data/link; zip -qry @ROOT@/packed.zip b")
        .assert_ok();

    let packed = tree.read_bytes("../packed.zip");
    let tree = tree.archived("a", "a.zip", &packed).unprivileged();
    tree.build(&["-r", "a"]).assert_ok();
    tree.sh("readlink @PREFIX@/share/b/link")
        .assert_prints("value\n");
}

#[test]
fn any_top_directory_or_none_will_do() {
    for top in ["a-1.0/", "./a-1.0/", "unexpected/", "", "./"] {
        let tree = Tree::new();
        let archive = tree.tar("a", top);
        let tree = tree.archived("a", "a-1.0.tar", &archive).built();
        assert_eq!(tree.installed("a"), "0", "{top}");
    }
}

#[test]
fn loose_files_beside_the_top_directory_do_no_harm() {
    let tree = with_members(vec![Member::file("README", "")]).built();
    assert_eq!(tree.installed("a"), "0");
}

#[test]
fn every_kind_of_member_is_unpacked() {
    let tree = with_members(vec![
        Member {
            mode: 0o555,
            ..Member::new(Directory, "top/locked/", "")
        },
        Member {
            mode: 0o444,
            ..Member::file("top/locked/file", "in")
        },
        Member::new(Symlink, "top/link", "locked/file"),
        Member::new(Symlink, "top/dangling", "/nowhere"),
        Member::new(Link, "top/hard", "top/locked/file"),
        Member::new(Fifo, "top/pipe", ""),
        Member {
            name: b"top/data/caf\xe9 \n-x".into(),
            ..Member::file("", "odd")
        },
    ]);

    tree.build(&[]).assert_ok();

    let inspect = "
        cd @PREFIX@/tmp/a-*/a-1.0
        test -p pipe -a -L dangling
        cat link hard @PREFIX@/share/a/caf*
        stat -c ' %Y' configure";
    tree.sh(inspect).assert_prints("ininodd 1600000000\n");

    tree.build(&["-r", "a"]).assert_ok();
    tree.run(&["verify"]).assert_ok();
}

#[test]
fn the_forms_that_gnu_tar_writes_are_read() {
    for options in [
        "--format=gnu -S",
        "--format=pax --pax-option=comment=x",
        "--format=pax -S",
        "--format=pax --sparse-version=0.1 -S",
        "--format=pax --sparse-version=0.0 -S",
        "--format=oldgnu",
    ] {
        let tree = Tree::new().package("b");
        let long = "long-name".repeat(20);
        let pack = format!(
            "cd sources
            echo far >b/data/{long}
            truncate -s 1M b/data/holes
            echo middle >>b/data/holes
            truncate -s 2M b/data/holes
            tar {options} -czf @ROOT@/packed b"
        );
        tree.sh(&pack).assert_ok();

        let packed = tree.read_bytes("../packed");
        let tree = tree.archived("a", "a.tgz", &packed);
        tree.build(&["-r", "a"]).assert_ok();
        tree.sh("diff -r sources/b/data @PREFIX@/share/b")
            .assert_ok();
    }
}

#[test]
fn an_archive_that_reaches_outside_is_refused() {
    let up = "../../../../../..";
    let attacks = [
        vec![Member::file(&format!("{up}/victim"), "owned")],
        vec![
            Member::new(Symlink, "top/door", &format!("../{up}")),
            Member::file("top/door/victim", "owned"),
        ],
        vec![
            Member::new(Link, "top/hard", &format!("{up}/victim")),
            Member::file("top/hard", "owned"),
        ],
    ];

    for attack in attacks {
        let tree = with_members(attack).with("../victim", "safe");
        tree.build(&[])
            .assert_status(1)
            .assert_says("fetch_extract");
        assert_eq!(tree.read("../victim"), "safe");
    }
}

#[test]
fn a_truncated_archive_is_no_success() {
    let tree = Tree::new();
    let whole = gzip(&tree.tar("a", "a/"));
    tree.archived("a", "a.tgz", &whole[..whole.len() - 5])
        .build(&[])
        .assert_status(1)
        .assert_says("truncated or damaged");
}

#[test]
fn bombs_are_refused_under_a_cap_on_memory() {
    let many = (0..300)
        .map(|number| Member::file(&format!("top/{number}"), ""))
        .collect();

    with_members(many)
        .sh("ulimit -v 1000000; crossmill build BUILD_MAX_MEMBERS=100")
        .assert_status(1)
        .assert_says("BUILD_MAX_MEMBERS");

    let large = vec![Member::file("top/large", &"0".repeat(3 << 20))];
    with_members(large)
        .sh("ulimit -v 1000000; crossmill build BUILD_MAX_UNPACKED_BYTES=1000000")
        .assert_status(1)
        .assert_says("BUILD_MAX_UNPACKED_BYTES");
}

#[test]
fn what_follows_the_last_stream_is_ignored() {
    needs!("bzip2", "xz", "lzip", "zstd", "zip");
    let compressed = ["gzip", "bzip2", "xz", "xz -F lzma", "lzip", "zstd"]
        .map(|program| format!("tar c top | {program}"));
    let zipped = "zip -qr top.zip top; cat top.zip".to_owned();

    for pack in compressed.into_iter().chain([zipped]) {
        for trailer in [&[0; 10_241][..], b"\nsigned\n"] {
            let tree = Tree::new();
            tree.write_sources("a", "top");
            tree.sh(&format!("({pack}) >../packed")).assert_ok();

            let padded = [&tree.read_bytes("../packed"), trailer].concat();
            let tree = tree.archived("a", "a.tar", &padded);
            assert_eq!(tree.built().installed("a"), "0", "{pack}");
        }
    }
}

#[test]
fn files_from_the_future_are_dated_back_in_their_order() {
    let tree = Tree::new().package("b");
    let date_and_pack = "
        cd sources
        touch -d '2 hours' b/rules.mk
        touch -d '3 hours' b/configure
        touch -d 2001-01-01 b/data/value
        tar cf @ROOT@/packed b";
    tree.sh(date_and_pack).assert_ok();

    let packed = tree.read_bytes("../packed");
    let tree = tree.archived("a", "a.tar", &packed).built();
    for name in ["a", "b"] {
        let list_by_age = format!(
            "cd @PREFIX@/tmp/{name}-*/{name}
            find . -newermt now
            ls -t data/value rules.mk configure
            date -r data/value +%Y"
        );
        tree.sh(&list_by_age)
            .assert_prints("configure\nrules.mk\ndata/value\n2001\n");
    }
}
