//! `new`, `checksum`, `outdated` and `lint`.

use crate::support::archive::{Member, gzip, tar};
use crate::support::c_project::CONFIGURE_AC;
use crate::support::server::{HttpServer, reply};
use crate::support::{Tree, needs, sha256};

const MAKEFILE_WITH_DESTDIR: &str = "\
PREFIX = /usr/local
t: t.c
install:
\tmkdir -p $(DESTDIR)$(PREFIX)/bin && cp t $(DESTDIR)$(PREFIX)/bin
";

const MAKEFILE_WITHOUT_DESTDIR: &str = "\
PREFIX = /nowhere
t: t.c
install:
\tmkdir -p $(PREFIX)/bin && cp t $(PREFIX)/bin
";

const CMAKE_LISTS: &str = "project(t C)\nadd_executable(t t.c)\ninstall(TARGETS t)\n";

#[test]
fn new_writes_a_recipe_that_builds() {
    needs!("cmake", "gcc", "automake");
    let builds = [
        vec![("Makefile", MAKEFILE_WITH_DESTDIR)],
        vec![("Makefile", MAKEFILE_WITHOUT_DESTDIR)],
        vec![("CMakeLists.txt", CMAKE_LISTS)],
        vec![
            ("configure.ac", CONFIGURE_AC),
            ("Makefile.am", "bin_PROGRAMS = t\n"),
        ],
    ];

    for mut files in builds {
        files.push(("t.c", "int main(void) { return 0; }\n"));
        let members = files
            .iter()
            .map(|(name, text)| Member::file(&format!("my-tool-1.2/{name}"), text));
        let server = HttpServer::of_files(vec![("/$(x)/v1.2.tar.gz".into(), gzip(&tar(members)))]);
        let url = format!("{}/$(x)/v1.2.tar.gz", server.url);

        let tree = Tree::new();
        tree.run(&["new", &url])
            .assert_ok()
            .assert_says("my_tool 1.2");
        tree.sh("crossmill lint; crossmill build -r my_tool; @PREFIX@/bin/t")
            .assert_ok();
        assert_eq!(server.requests().len(), 1);

        tree.run(&["new", &url])
            .assert_status(2)
            .assert_says("already");
    }
}

#[test]
fn checksum_fills_in_and_updates_in_the_files_own_style() {
    let server = HttpServer::of_files(vec![
        ("/a-1.tar".into(), b"one".into()),
        ("/a-2.tar".into(), b"two".into()),
    ]);
    let recipe = |version: &str, digest: &str| {
        format!(
            "MAIN_PACKAGES=a\r\n\
            : ${{PKG_A_VERSION:={version}}};\r\n\
            {digest}\
            : ${{PKG_A_URL:={}/a-$PKG_A_VERSION.tar}};\r\n",
            server.url
        )
    };
    let line = |text: &str| format!(": \"${{PKG_A_SHA256SUM:={}}}\"\r\n", sha256(text));
    let tree = Tree::bare();

    for (before, after) in [
        (recipe("1", ""), recipe("1", &line("one"))),
        (recipe("2", &line("one")), recipe("2", &line("two"))),
    ] {
        tree.write("groups/000.main.group", &before);
        tree.run(&["checksum", "a"]).assert_ok();
        assert_eq!(tree.read("groups/000.main.group"), after.trim_end());
    }
}

#[test]
fn checksum_keeps_a_carbs_files_kind_of_digest() {
    let tree = Tree::bare()
        .with("r/a/version", "1 1")
        .with("r/a/build", "#!/bin/sh")
        .with("r/a/sources", "note")
        .with("r/a/note", "x")
        .with("r/a/checksums", "%BLAKE3");

    tree.run(&["checksum", "ALL"]).assert_ok();
    assert_eq!(
        tree.read("r/a/checksums"),
        format!("%BLAKE3\n{}  note", blake3::hash(b"x\n"))
    );
}

#[test]
fn outdated_reads_listings_series_and_tags() {
    needs!("git");
    let archives = [
        "a-1.9.tar.gz",
        "a-1.10.tar.xz",
        "a-2.0-rc1.tar.gz",
        "liba-7.0.tar.gz",
        "same-1.0.tar.gz",
    ];
    let server = HttpServer::of_files(vec![
        ("/pub/".into(), listing(&archives)),
        ("/b/".into(), listing(&["1.0/", "1.2/"])),
        ("/b/1.0/".into(), listing(&["b-1.0.tar.gz"])),
        ("/b/1.2/".into(), listing(&["b-1.2.3.tar.gz"])),
    ]);

    let url = |path: &str| format!("{}/{path}", server.url);
    let tree = Tree::new()
        .remote("a", &url("pub/a-1.0.tar.gz"), b"")
        .remote("same", &url("pub/same-1.0.tar.gz"), b"")
        .remote("b", &url("b/1.0/b-1.0.tar.gz"), b"")
        .package("g")
        .set("g", "URL", "")
        .set("g", "URLS_GIT", "file://@ROOT@/repo@v1.0")
        .with("../repo/x", "");
    tree.commit("repo");
    tree.sh("cd ../repo; git tag v1.0; git tag v1.1; git tag v2.0-beta")
        .assert_ok();

    tree.run(&["outdated"])
        .assert_prints("a: 1.0 -> 1.10\nb: 1.0 -> 1.2.3\ng: 1.0 -> 1.1\n");
}

#[test]
fn outdated_reads_versions_as_upstreams_spell_and_file_them() {
    // The recipe's version, its archive, the server's other archives, and the newest version.
    let cases = [
        ("2.0-rc1", "a-2.0-rc1.tgz", "a-1.9.tgz a-2.0.tgz", "2.0"),
        (
            "1.4.2",
            "1.4/a-1.4.2.tgz",
            "1.6/a-1.6.1.tgz 2.0/a-2.0-beta1.tgz",
            "1.6.1",
        ),
        (
            "1.4.2",
            "1.4.2/src/a-1.4.2.tgz",
            "1.5.0/src/a-1.5.0.tgz 1.6.0/x",
            "1.5.0",
        ),
        (
            "4.8.1",
            "a-4.8.x/a-4.8.1.tgz",
            "a-4.10.x/a-4.10.0.tgz",
            "4.10.0",
        ),
        (
            "4.0",
            "a-4.0.unix.tgz",
            "a-4.1.unix.tgz a-4.2.dos.zip a-x-7.0.unix.tgz",
            "4.1",
        ),
        (
            "1.12.0",
            "a_1_12_0.tgz",
            "a_1_9_0.tgz a_1_13_0.tgz",
            "1.13.0",
        ),
        ("7.1.1-9", "a-7.1.1-9.tgz", "a-7.1.1-21.tgz", "7.1.1-21"),
        ("R54", "a-R54.tgz", "a-R59c.tgz", "R59c"),
        (
            "2.1-stable",
            "a-2.1-stable.tgz",
            "a-2.2-stable.tgz a-2.3-alpha.tgz",
            "2.2-stable",
        ),
    ];

    for (version, own, others, newest) in cases {
        let server = HttpServer::new(move |request| {
            let paths = others.split(' ').chain([own]);
            let below = paths.filter_map(|path| path.strip_prefix(&request.path[1..]));
            let names: Vec<&str> = below.filter_map(|path| path.split('/').next()).collect();
            reply(
                if names.is_empty() { 404 } else { 200 },
                "",
                &listing(&names),
            )
        });
        Tree::new()
            .remote("a", &format!("{}/{own}", server.url), b"")
            .set("a", "VERSION", version)
            .run(&["outdated"])
            .assert_prints(&format!("a: {version} -> {newest}\n"));
    }
}

/// A web server's page for a directory.
fn listing(names: &[&str]) -> Vec<u8> {
    let mut page = String::new();
    for name in names {
        page += &format!("<a href=\"{name}\">{name}</a> 12-Mar-2020 123K\n");
    }
    page.into_bytes()
}

#[test]
fn lint_finds_each_kind_of_slip() {
    let tree = Tree::chain()
        .set("app", "DEPNDS", "x")
        .set("other", "DEPENDS", "bsae")
        .set("base", "URL", "http://127.0.0.1:9/base.tar")
        .hooks("mid", "pkg_mid_biuld_pre() { :; }")
        .with("patches/mid-0.9.local.patch", "")
        .with("groups/000.main.group", "PKG_MDI_CC=x");

    let findings = "\
        groups/000.main.d/app.package:5: nothing reads PKG_APP_DEPNDS; \
            did you mean PKG_APP_DEPENDS?\n\
        groups/000.main.d/base.package: base: base.tar has no digest; \
            `crossmill checksum base` fills it in\n\
        groups/000.main.d/other.package: other: depends on unknown package `bsae`; \
            did you mean `base`?\n\
        groups/000.main.group:2: nothing reads PKG_MDI_CC; did you mean PKG_MID_CC?\n\
        patches/mid-0.9.local.patch: no package uses this patch; \
            mid would take mid-1.0.local.patch\n\
        vars/mid.vars:2: pkg_mid_biuld_pre is no package's hook, and nothing calls it; \
            did you mean pkg_mid_build_pre?\n";

    tree.run(&["lint"]).assert_exits_printing(1, findings);
}

#[test]
fn lint_leaves_helpers_and_other_hosts_patches_alone() {
    let hooks = "pkg_mid_helper() { :; }\npkg_mid_build() { pkg_mid_helper; }";
    let tree = Tree::chain()
        .set("app", "MAJOR", "1")
        .with(&Tree::recipe("app"), "PKG_APP_VERSION=${PKG_APP_MAJOR}.0")
        .with("patches/app-1.0.local@elsewhere.patch", "")
        .hooks("mid", hooks);

    tree.run(&["lint"]).assert_prints("");
}

#[test]
fn a_syntax_error_in_a_hook_is_put_down_to_its_file() {
    let tree = Tree::new()
        .package("a")
        .hooks("a", "pkg_a_build() { if true; }");

    tree.run(&["lint"])
        .assert_status(1)
        .assert_says("vars/a.vars: line 2: Syntax error");
    tree.build(&[])
        .assert_status(1)
        .assert_says("| vars/a.vars: ");
}

#[test]
fn watch_url_names_a_page_or_a_repository_to_look_at_instead() {
    needs!("git");
    let page = br#"<a href="files/a-1.4.tar.gz">Download</a>"#;
    let server = HttpServer::of_files(vec![("/news.html".into(), page.into())]);
    let tree = Tree::new()
        .remote("a", &format!("{}/unlisted/a-1.0.tar.gz", server.url), b"")
        .with("../a.git/file", "");
    tree.commit("a.git");
    tree.sh("git -C ../a.git tag v1.7").assert_ok();

    tree.change("a", "WATCH_URL", &format!("{}/news.html", server.url));
    tree.run(&["outdated"]).assert_prints("a: 1.0 -> 1.4\n");

    tree.change("a", "WATCH_URL", "file://@ROOT@/a.git");
    tree.run(&["outdated"]).assert_prints("a: 1.0 -> 1.7\n");
    assert_eq!(server.requests().len(), 1);
}
