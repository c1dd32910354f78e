//! `-D`, checked with the programs that read its results; and the bill of materials.

use crate::install_checks::installing;
use crate::support::server::HttpServer;
use crate::support::{Tree, has_debug_sections, is_root, needs};
use serde_json::json;

fn shippable() -> Tree {
    let tree = Tree::chain()
        .with("sources/app/data/run me", "#!/bin/sh")
        .set("app", "VERSION", "2.0-rc1")
        .set("app", "DESCRIPTION", "100% %{lua:x} `text`");
    tree.set(
        "app",
        "INSTALL_FILES_V2",
        "@value=share/app/link /=include t=include/app.h",
    )
    .env("SOURCE_DATE_EPOCH", "1700000000")
}

#[test]
fn the_zip_keeps_modes_and_links() {
    needs!("unzip");
    let tree = shippable();
    tree.build(&["-D", "zipdist"])
        .assert_ok()
        .assert_says(".zip");

    let script = "
        cd ..
        unzip -qd unpacked @PREFIX@/*.zip
        cd unpacked/share
        diff -r . @PREFIX@/share
        test -x 'app/run me'
        readlink app/link";
    tree.sh(script).assert_prints("value\n");
}

#[test]
fn rpm_queries_and_installs_the_packages() {
    needs!("rpm");
    let tree = shippable().set("other", "RPM_DISABLE", "1").built();
    tree.build(&["-D", "rpm"]).assert_ran(&[]);

    let rpm = "rpm --root @ROOT@/scratch --dbpath /db";
    tree.sh(&format!(
        "{rpm} -qp --qf '%{{VERSION}} %{{SUMMARY}}\\n' --requires @PREFIX@/rpm/app-*"
    ))
    .assert_says("2.0_rc1 100% %{lua:x} `text`\n")
    .assert_says("\nmid\n");

    // Installing below a root of its own takes chroot.
    let as_root = if is_root() { "" } else { "unshare -r" };
    tree.sh(&format!("{as_root} {rpm} -i @PREFIX@/rpm/app-*"))
        .assert_says("mid is needed by app");

    let install_and_check = format!(
        "{as_root} {rpm} -i @PREFIX@/rpm/*
        cd ../scratch/share
        ls
        test -x 'app/run me' -a -L app/link
        {as_root} {rpm} -Va"
    );
    tree.sh(&install_and_check)
        .assert_prints("app\nbase\nmid\n");
}

#[test]
fn distributions_are_reproducible() {
    let tree = shippable();
    let build_and_digest = "
        rm -rf ../out
        crossmill build -p2 -D rpm,tar,zipdist
        cd @PREFIX@
        sha256sum *.zip rpm/* pkgs/*
        sleep 1";

    let first = tree.sh(build_and_digest).assert_ok().stdout;
    tree.sh(build_and_digest).assert_prints(&first);
}

#[test]
fn a_rock_package_lists_and_sums_its_files() {
    let tree = shippable();
    tree.build(&["-D", "tar"]).assert_ok();

    let unpack_and_check = r#"
        mkdir ../root
        cd ../root
        tar xf @PREFIX@/pkgs/app-2.0-rc1.tar.bz2
        grep -v ^X var/adm/md5sums/app | md5sum --quiet -c
        grep -x "$(cksum share/app/value)" var/adm/cksums/app >&2
        head -n 1 var/adm/packages/app
        LC_ALL=C sort -c var/adm/flists/app
        cat var/adm/flists/app"#;
    tree.sh(unpack_and_check)
        .assert_ok()
        .assert_says("Package Name and Version: app 2.0-rc1 0\napp: include\n")
        .assert_says("app: var/adm/md5sums/app\n");
}

#[test]
fn minipix_holds_what_runs_stripped_unless_debugging() {
    needs!("gcc", "strip");
    let tree = shippable()
        .with(
            "groups/800.minipix.group",
            "GROUP_AUTO=0 MINIPIX_PACKAGES=app",
        )
        .on(
            "app",
            "install",
            "echo 'int main(){}' | gcc -g -xc -o $(DESTDIR)/program -",
        );
    let program = tree.path("../out/host/debug/minipix/program");

    for (flags, debugging) in [(&["--debug-minipix"][..], true), (&[], false)] {
        tree.build(&[&["-b", "debug", "-D", "minipix"], flags].concat())
            .assert_ok();
        tree.sh("cd ../out/host/debug/minipix; echo * share/*")
            .assert_prints("program share share/app share/base share/mid\n");
        assert_eq!(has_debug_sections(&program), debugging);
    }
}

#[test]
fn the_bill_of_materials_has_every_package_and_edge() {
    let bill = shippable()
        .set("app", "LICENSE", "MIT")
        .built()
        .run(&["sbom"])
        .json();

    assert_eq!(bill["bomFormat"], "CycloneDX");
    assert_eq!(bill["specVersion"], "1.5");
    assert_eq!(bill["metadata"]["timestamp"], "2023-11-14T22:13:20Z");
    assert_eq!(bill["components"][0]["purl"], "pkg:generic/app@2.0-rc1");
    assert_eq!(bill["components"][0]["licenses"][0]["license"]["id"], "MIT");
    assert_eq!(
        bill["dependencies"][0],
        json!({ "ref": "app", "dependsOn": ["mid"] })
    );
    assert_eq!(bill["components"].as_array().unwrap().len(), 4);
}

#[test]
fn an_rpm_installs_into_a_real_root_and_upgrades_by_release() {
    needs!("rpm");
    let build = r#"#!/bin/sh -e
        mkdir -p "$1/usr/bin" "$1/etc"
        echo tool >"$1/usr/bin/k"
        ln -s ../usr/bin/k "$1/etc/k""#;
    let tree = Tree::bare().with("core/k/build", build);
    tree.sh("mkdir -p ../system/usr/bin; ln -s usr/bin ../system/bin")
        .assert_ok();

    let as_root = if is_root() { "" } else { "unshare -r" };
    let rpm = format!("{as_root} rpm --root @ROOT@/system --dbpath /db");
    for release in [1, 2] {
        tree.write("core/k/version", &format!("1.0 {release}"));
        tree.build(&["-D", "rpm"]).assert_ok();

        let upgrade = format!(
            "{rpm} -U @PREFIX@/rpm/k-1.0-{release}.noarch.rpm
            {rpm} -ql k
            cat ../system/etc/k"
        );
        tree.sh(&upgrade)
            .assert_prints("/etc/k\n/usr/bin/k\ntool\n");
    }
}

#[test]
fn the_bill_of_materials_has_the_commit_the_digests_and_each_dependency_once() {
    needs!("git");
    let server = HttpServer::of_files(vec![("/note".into(), b"note".to_vec())]);
    let mut long_digest = [0; 33];
    let mut hasher = blake3::Hasher::new();
    hasher.update(b"note").finalize_xof().fill(&mut long_digest);

    let tree = Tree::new()
        .package("a")
        .with("../repo/word", "first")
        .with("packages/core/k/version", "1 1")
        .with("packages/core/k/build", "#!/bin/sh")
        .with("packages/core/k/depends", "a\na make")
        .with("packages/core/k/sources", "git+@ROOT@/repo")
        .with("packages/core/k/sources", &format!("{}/note", server.url))
        .with("packages/core/k/checksums", &hex::encode(long_digest));
    let commit = tree.commit("repo");
    let tree = tree.built().with("../repo/word", "second");
    tree.commit("repo");

    let bill = tree.run(&["sbom"]).json();
    let component = &bill["components"][1];
    let url = tree.fill("file://@ROOT@/repo");
    assert_eq!(
        component["pedigree"]["commits"],
        json!([{ "uid": commit, "url": url }])
    );
    assert_eq!(component["externalReferences"][0]["type"], "vcs");
    assert_eq!(
        component["externalReferences"][1]["hashes"],
        json!([{ "alg": "BLAKE3", "content": blake3::hash(b"note").to_string() }])
    );
    assert_eq!(bill["dependencies"][1]["dependsOn"], json!(["a"]));
}

#[test]
fn the_bill_of_materials_tells_spdx_from_other_licence_texts() {
    let expression = "MIT OR GPL-2.0-or-later WITH GCC-exception-2.0";
    let bill = Tree::new()
        .packages(&["a", "b", "c"])
        .set("a", "LICENSE", expression)
        .set("b", "LICENSE", "Public Domain, ISC")
        .set("c", "LICENSE", "GPL")
        .built()
        .run(&["sbom"])
        .json();

    let licenses = |index: usize| bill["components"][index]["licenses"].clone();
    assert_eq!(licenses(0), json!([{ "expression": expression }]));
    assert_eq!(
        licenses(1),
        json!([{ "license": { "name": "Public Domain" } }, { "license": { "id": "ISC" } }])
    );
    assert_eq!(licenses(2), json!([{ "license": { "name": "GPL" } }]));
}

#[test]
fn the_rpm_of_a_later_commit_is_an_upgrade() {
    needs!("git", "rpm");
    let tree = Tree::new()
        .package("a")
        .set_all("a", &[("URL", ""), ("VERSION", "")])
        .set("a", "URLS_GIT", "a=@ROOT@/repo@trunk");
    tree.write_sources("a", "../repo");

    let as_root = if is_root() { "" } else { "unshare -r" };
    for year in [2001, 2002] {
        let script = format!(
            "cd ../repo; git init -qb trunk; echo {year} >data/value; git add -A
            export GIT_COMMITTER_DATE={year}-02-03T04:05:06Z
            git -c user.name=builder -c user.email=builder@localhost commit -qm change
            commit=$(git rev-parse --short=10 HEAD)
            cd ../tree; crossmill build -r a -D rpm >&2
            {as_root} rpm --root @ROOT@/system --dbpath /db \\
                -U @PREFIX@/rpm/a-0-1.{year}0203040506git$commit.noarch.rpm
            cat ../system/share/a/value"
        );
        tree.sh(&script).assert_prints(&format!("{year}\n"));
    }
}

#[test]
fn an_incomplete_build_is_refused_a_distribution_once() {
    let tree = Tree::new().package("a");
    tree.break_at("a", "build");

    let said = tree.build(&["-D", "zipdist"]).assert_status(1).text();
    assert_eq!(said.matches("no distribution is made").count(), 1, "{said}");
    tree.assert_lacks("@PREFIX@/minipix");
}

#[test]
fn neither_a_disabled_package_nor_a_tool_of_this_machine_ships() {
    needs!("rpm", "unzip");
    let tree = Tree::chain()
        .arch("aarch64-linux-gnu")
        .set("base", "BUILD_TYPE", "host")
        .set("app", "DEPENDS", "base mid other")
        .built()
        .set("other", "DISABLED", "1");
    tree.build(&["-D", "zipdist,rpm"]).assert_ok();

    let list = "cd @PREFIX@; ls minipix/share; unzip -Z1 *.zip '*/value'
        rpm -qRp rpm/app-* | grep -v rpmlib";
    tree.sh(list)
        .assert_prints("app\nmid\nshare/app/value\nshare/mid/value\nmid\n");
}

#[test]
fn minipix_keeps_empty_directories_and_data_that_is_named_like_a_library() {
    needs!("gcc", "strip");
    let script = "mkdir -p var/log/a share/man/man1
        echo data >bin/level.a
        gcc -c $part; ar rc lib/libpart.a part.o; rm part.o; ln -s libpart.a lib/libalias.a
        gcc -g -shared -o bin/libpart.so $part; chmod 644 bin/libpart.so";
    let tree = installing(Tree::new(), "a", script)
        .set("a", "STRIP", "strip")
        .set("a", "INSTALL_FILES_V2", "m750=var/log/a");

    for _ in 0..2 {
        tree.build(&["-b", "debug", "-D", "minipix"]).assert_ok();
        tree.sh("cd ../out/host/debug/minipix; find * | sort | xargs; stat -c %a var/log/a")
            .assert_prints("bin bin/level.a bin/libpart.so var var/log var/log/a\n750\n");
    }
    let library = tree.path("../out/host/debug/minipix/bin/libpart.so");
    assert!(!has_debug_sections(&library));
}
