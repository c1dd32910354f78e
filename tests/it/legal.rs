//! What goes out with a system: `-D legal`, and the bill of materials for scanners.

use crate::install_checks::installing;
use crate::support::archive::{Member, gzip, tar};
use crate::support::{Tree, needs, one_line_patch, sha256};
use serde_json::{Value, json};

const PATCH: &str = "patches/a/0001-CVE-2021-12345.patch";

fn archive(tree: &Tree) -> Vec<u8> {
    let mut members = tree.members("a", "a-1.0/");
    members.push(Member::file("a-1.0/COPYING", "the terms"));
    members.push(Member::file("a-1.0/doc/terms", "further terms"));
    gzip(&tar(members))
}

fn patched() -> Tree {
    let tree = Tree::new();
    let archive = archive(&tree);
    tree.write(PATCH, &one_line_patch("0", "1"));
    tree.archived("a", "a-1.0.tar.gz", &archive)
        .set("a", "LICENSE", "MIT")
}

fn index(tree: &Tree) -> Value {
    serde_json::from_str(&tree.read("@PREFIX@/legal/index.json")).unwrap()
}

#[test]
fn legal_needs_no_source_directory_and_no_build() {
    let tree = patched();
    tree.build(&["-C", "src", "--cache=@ROOT@/cache"])
        .assert_ok();
    tree.build(&["-D", "legal"])
        .assert_ok()
        .assert_ran(&[])
        .assert_silent_on("warning");
    let first = index(&tree);

    tree.remove("../out");
    tree.build(&["--cache=@ROOT@/cache", "-D", "legal"])
        .assert_ok()
        .assert_ran(&[]);
    assert_eq!(index(&tree), first);

    assert_eq!(tree.read("@PREFIX@/legal/a/licenses/COPYING"), "the terms");
    assert_eq!(
        tree.read_bytes("@PREFIX@/legal/a/sources/a-1.0.tar.gz"),
        archive(&tree)
    );
    let patch = json!([{
        "path": "a/patches/0001-CVE-2021-12345.patch",
        "sha256": sha256(tree.read_bytes(PATCH)),
    }]);
    assert_eq!(first["packages"][0]["patches"], patch);
}

#[test]
fn legal_warns_of_what_it_lacks() {
    let tree = patched()
        .package("b")
        .set("a", "LICENSE_FILES", "doc gone ../../outside");
    let tree = installing(tree, "c", "$PKG_CC -o bin/c $main");
    tree.build(&["-D", "legal"])
        .assert_ok()
        .assert_says("a: its source has no licence text gone")
        .assert_says("a: its source has no licence text ../../outside")
        .assert_says("b: its recipe has no LICENSE")
        .assert_says("b: no licence text is found")
        .assert_says("run-time libraries are not built by the tree");
    assert_eq!(
        tree.read("@PREFIX@/legal/a/licenses/doc/terms"),
        "further terms"
    );
    tree.sh("tar xOf @PREFIX@/legal/b/sources/b.tar.gz b/data/value")
        .assert_prints("0\n");

    tree.build(&["-D", "legal", "IMAGE_PACKAGES=a"]).assert_ok();
    tree.sh("ls -A @PREFIX@/legal")
        .assert_prints("a\nindex.json\n");
}

#[test]
fn legal_has_the_commit_that_was_built() {
    needs!("git");
    let tree = Tree::new().package("a");
    tree.write_sources("a", "../upstream");
    tree.commit("upstream");
    let settings = [
        ("URL", ""),
        ("URLS_GIT", "a=file://@ROOT@/upstream@trunk"),
        ("SUBDIR", "a"),
    ];
    let tree = tree.set_all("a", &settings).built();

    tree.write("../upstream/data/value", "later\n");
    tree.commit("upstream");
    tree.build(&["-D", "legal"]).assert_ok().assert_ran(&[]);
    tree.sh(
        "cd @PREFIX@/legal/a/sources; tar xOf a.tar.gz a/data/value; ! tar tf a.tar.gz | grep git",
    )
    .assert_exits_printing(0, "0\n");
}

#[test]
fn the_bill_has_cpes_digests_and_the_patches_that_were_built() {
    let tree = patched().built().set("a", "CPE", "acme:a++");
    tree.build(&[]).assert_ran(&[]);

    let bill = tree.run(&["sbom"]).json();
    let component = &bill["components"][0];
    assert_eq!(component["cpe"], r"cpe:2.3:a:acme:a\+\+:1.0:*:*:*:*:*:*:*");
    let source = &component["externalReferences"][0];
    assert_eq!(source["url"], "archives/a-1.0.tar.gz");
    assert_eq!(source["hashes"][0]["content"], sha256(archive(&tree)));

    let patch = json!([{
        "type": "unofficial",
        "diff": { "url": PATCH },
        "resolves": [{ "type": "security", "id": "CVE-2021-12345" }],
    }]);
    assert_eq!(component["pedigree"]["patches"], patch);
    let resolved = json!([{
        "id": "CVE-2021-12345",
        "analysis": { "state": "resolved_with_pedigree" },
        "affects": [{ "ref": "a" }],
    }]);
    assert_eq!(bill["vulnerabilities"], resolved);

    tree.write(
        "patches/a/0002-CVE-2022-1000.patch",
        &one_line_patch("1", "2"),
    );
    tree.run(&["sbom"])
        .assert_says("a: the bill has no patches")
        .assert_silent_on("CVE-2022-1000");
    tree.build(&[]).assert_ok();
    tree.run(&["sbom"]).assert_says("CVE-2022-1000");
}

#[test]
fn the_bill_has_each_compilers_c_library() {
    needs!("musl-gcc");
    let tree = installing(Tree::new(), "a", "$PKG_CC -o bin/a $main");
    let tree = installing(tree, "b", "$PKG_CC -o bin/b $main").set("b", "CC", "musl-gcc");
    let tree = tree.built();

    let glibc = tree.sh("getconf GNU_LIBC_VERSION | cut -d' ' -f2").stdout;
    let musl = tree
        .sh("/lib/ld-musl-*.so.1 2>&1 | sed -n 's/^Version //p'")
        .stdout;
    let (glibc, musl) = (glibc.trim(), musl.trim());

    let bill = tree.run(&["sbom"]).json();
    assert_eq!(
        bill["components"][2]["cpe"],
        format!("cpe:2.3:a:gnu:glibc:{glibc}:*:*:*:*:*:*:*")
    );
    assert_eq!(bill["components"][3]["version"], musl);
    assert_eq!(
        bill["dependencies"][1]["dependsOn"],
        json!([format!("c-library:musl@{musl}")])
    );
}

#[test]
fn legal_has_the_c_library_and_the_cross_packages_that_the_tree_built() {
    let compiler = r#"touch lib/libc.a
        printf '#!/bin/sh\nexec gcc -B%s/lib "$@"\n' $top >bin/our-cc; chmod +x bin/our-cc"#;
    let tree = installing(patched(), "libc", compiler)
        .set("libc", "BUILD_TYPE", "host")
        .set("a", "CC", "our-cc")
        .set("a", "RELATES", "build:libc")
        .package("kernel")
        .set("kernel", "BUILD_TYPE", "cross")
        .package("unrelated");
    tree.build(&["-D", "legal", "IMAGE_PACKAGES=a"]).assert_ok();
    tree.sh("ls @PREFIX@/legal")
        .assert_prints("a\nindex.json\nkernel\nlibc\n");
}

#[test]
fn legal_refuses_an_unknown_package_before_the_build() {
    patched()
        .build(&["-D", "legal", "IMAGE_PACKAGES=absent"])
        .assert_status(2)
        .assert_says("unknown package `absent`")
        .assert_silent_on("building");
}
