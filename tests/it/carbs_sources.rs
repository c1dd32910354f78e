//! Carbs and KISS recipes get the sources and variables that `cpt` and `kiss` give them.

use crate::support::archive::{Member, gzip, tar};
use crate::support::server::HttpServer;
use crate::support::{Tree, needs, sha256};

/// A recipe `a`, which installs what `script` prints.
fn recipe(script: &str) -> Tree {
    let build = format!(
        "#!/bin/sh -e\nmkdir -p \"$1/usr/share/a\"\n{{ {script}; }} >\"$1/usr/share/a/value\""
    );
    Tree::bare()
        .with("core/a/version", "1.0 1")
        .with("core/a/build", &build)
}

/// The files that a build starts with, if it runs `script` and its one source is this download.
fn files_from(name: &str, content: &[u8], script: &str) -> String {
    let server = HttpServer::of_files(vec![(format!("/{name}"), content.to_vec())]);
    recipe(&format!("{script}; find . -type f | sort | xargs"))
        .with("core/a/sources", &format!("{}/{name}", server.url))
        .with("core/a/checksums", &sha256(content))
        .built()
        .installed("a")
}

fn tarball(names: &[&str]) -> Vec<u8> {
    gzip(&tar(names.iter().map(|name| Member::file(name, "x"))))
}

#[test]
fn only_the_end_of_a_name_makes_an_archive() {
    let archive = tarball(&["top/x"]);
    for name in ["r.tar.gz", "r.tgz", "get?file=r.tar.gz"] {
        assert_eq!(files_from(name, &archive, ":"), "./x", "{name}");
    }
    for name in [
        "r.tar.gz?no_extract",
        "r.tar.gz?no-extract",
        "r.tar.gz.asc",
        "r.tar.sign",
    ] {
        assert_eq!(files_from(name, &archive, ":"), format!("./{name}"));
    }
}

#[test]
fn a_script_may_expect_the_name_without_no_extract() {
    let archive = tarball(&["top/x"]);
    let server = HttpServer::of_files(vec![("/r-1.0.tar.gz".into(), archive.clone())]);
    let url = format!("{}/r-VERSION.tar.gz?no-extract", server.url);

    let tree = recipe("tar tf r-$2.tar.gz")
        .with("core/a/sources", &url)
        .with("core/a/checksums", &sha256(&archive));
    assert_eq!(tree.built().installed("a"), "top/x");
}

#[test]
fn each_directory_at_a_tarballs_top_is_left_out() {
    let archive = tarball(&["one/x", "two/sub/y", "README"]);
    assert_eq!(files_from("r.tgz", &archive, ":"), "./README ./sub/y ./x");
}

#[test]
fn a_zip_keeps_its_top_directory_or_stays_packed_for_a_script_that_names_it() {
    needs!("zip");
    let scratch = Tree::bare().with("top/x", "x");
    scratch.sh("zip -qr r.zip top").assert_ok();
    let zip = scratch.read_bytes("r.zip");

    assert_eq!(files_from("r.zip", &zip, ":"), "./top/x");
    assert_eq!(files_from("r.zip", &zip, "test -f r.zip"), "./r.zip");
}

#[test]
fn cpio_archives_are_unpacked() {
    needs!("cpio");
    for form in ["odc", "newc", "crc"] {
        let scratch = Tree::bare().with("top/sub/x", "text");
        let pack = format!(
            "ln top/sub/x top/y; ln -s y top/link; find top | cpio -o -H {form} | gzip >packed"
        );
        scratch.sh(&pack).assert_ok();

        let files = files_from("r.cpio.gz", &scratch.read_bytes("packed"), "cat link sub/x");
        assert_eq!(files, "text\ntext\n./sub/x ./y", "{form}");
    }
}

#[test]
fn a_local_tarball_is_unpacked_unless_the_script_does_that() {
    for (script, output) in [("ls", "x"), ("tar tf r.tar.gz", "top/x")] {
        let tree = recipe(script)
            .with("core/a/sources", "files/r.tar.gz")
            .with("core/a/checksums", "SKIP");
        tree.write_bytes("core/a/files/r.tar.gz", &tarball(&["top/x"]));
        assert_eq!(tree.built().installed("a"), output);
    }
}

#[test]
fn a_revision_follows_an_at_sign_or_a_hash_in_any_system() {
    let stand_in = "#!/bin/sh\necho \"$*\" >>@ROOT@/journal\nmkdir tree";
    for separator in ["@", "#"] {
        let tree = recipe(":")
            .with("../bin/hg", stand_in)
            .with("core/a/sources", &format!("hg+file://me@/r{separator}lts"));
        tree.build(&[])
            .assert_ran(&["--noninteractive clone -u lts file://me@/r tree"]);
    }
}

#[test]
fn scripts_get_the_variables_of_both_systems() {
    let tree = recipe(r#"echo "$NM ${GOPATH#"$PWD"} $GOFLAGS ${RUSTFLAGS%%=*} $CPT_TEST""#);
    tree.build(&["--test"]).assert_ok();

    let expected = "nm /go -trimpath -modcacherw --remap-path-prefix 1";
    assert!(tree.installed("a").ends_with(expected));
}

#[test]
fn checksums_go_by_name_and_an_update_keeps_the_other_lines() {
    let line = |name: &str| format!("{}  {name}", blake3::hash(format!("{name}\n").as_bytes()));
    let tree = recipe("cat one two")
        .with("core/a/one", "one")
        .with("core/a/two", "two")
        .with("core/a/sources", "one\ntwo");
    let file_with = |first: &str, second: &str| {
        format!("# Checked.\n%BLAKE3\n{first}\ngit  r\n{second} # Ours.")
    };

    tree.write("core/a/checksums", &file_with(&line("two"), &line("one")));
    tree.build(&[]).assert_ok();

    tree.run(&["checksum", "a"]).assert_ok();
    let updated = file_with(&line("one"), &line("two"));
    assert_eq!(tree.read("core/a/checksums"), updated);
}

#[test]
fn read_only_directories_do_not_stop_a_rebuild() {
    let tree = recipe(r#"echo 0; chmod a-w "$1/usr/share/a" "$1/usr/share""#).unprivileged();
    tree.build(&[]).assert_ok();
    tree.build(&["-r", "a"]).assert_ok();
    tree.build(&["-r", "a:@build,@install"]).assert_ok();
    tree.run(&["verify"]).assert_ok();
}
