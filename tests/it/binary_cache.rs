//! The binary cache.

use crate::support::server::{Daemon, HttpServer, reply};
use crate::support::{DEAD, Outcome, Tree, is_root, needs, sha256, snapshot};

const CACHE: &str = "--cache=@ROOT@/cache";

/// Builds into an empty prefix.
fn afresh(tree: &Tree, arguments: &[&str]) -> Outcome {
    tree.remove("../out");
    tree.build(arguments)
}

#[test]
fn a_hit_gives_the_same_files_and_records_without_building() {
    let tree = Tree::chain().set(
        "app",
        "INSTALL_FILES_V2",
        "@value=share/app/link m0600=share/app/value",
    );

    tree.build(&[CACHE]).assert_ok();
    // The time of installation differs, and with it the length that the first line gives.
    let show_records = r#"sed -s '1d; s/"installed_at":[0-9]*//' @PREFIX@/.crossmill/installed/*"#;
    let state = || {
        let records = tree.sh(show_records).assert_ok().stdout;
        (snapshot(&tree.prefix()), records)
    };
    let built = state();
    let entry_names = || tree.sh("ls ../cache").stdout;
    let entries = entry_names();
    afresh(&tree, &[CACHE])
        .assert_ran(&[])
        .assert_says("4 packages restored");
    assert_eq!(state(), built);

    tree.build(&[]).assert_ran(&[]);
    tree.build(&[CACHE, "-r", "ALL"])
        .assert_built(&["base", "mid", "app", "other"]);
    assert_eq!(entry_names(), entries);
}

#[test]
fn a_hit_restores_times_hard_links_and_owners() {
    let mut tree = Tree::new()
        .package("a")
        .on(
            "a",
            "install",
            "ln $(DESTDIR)/share/a/value $(DESTDIR)/twin",
        )
        .on("a", "install", "touch -d @1000.25 $(DESTDIR)/old");
    if is_root() {
        tree = tree.on("a", "install", "chown 12:34 $(DESTDIR)/old");
    }
    let describe = || {
        let script = "cd @PREFIX@/tmp/a-*/destdir; stat -c '%n %y %h %u:%g' old twin";
        tree.sh(script).assert_ok().stdout
    };

    tree.build(&[CACHE]).assert_ok();
    let built = describe();
    afresh(&tree, &[CACHE]).assert_ran(&[]);
    assert_eq!(describe(), built);
}

#[test]
fn a_result_is_stored_only_if_every_step_ran_under_its_key() {
    let stores_after = |interlude: &dyn Fn(&Tree)| {
        let tree = Tree::new()
            .package("a")
            .with("../bin/mycc", "#!/bin/sh\necho 1")
            .set("a", "CC", "mycc");
        tree.break_at("a", "install");
        tree.build(&[CACHE]).assert_status(1);

        interlude(&tree);
        tree.mend("a", "install");
        tree.build(&[CACHE]).assert_ok();
        afresh(&tree, &[CACHE]).assert_ok().built().is_empty()
    };

    assert!(stores_after(&|_| {}));
    assert!(!stores_after(&|tree| tree.append("../bin/mycc", "echo 2")));
    assert!(!stores_after(&|tree| {
        tree.build(&[CACHE, "-r", "a:build"]).assert_ok();
    }));
}

#[test]
fn a_restored_package_is_rebuilt_from_source_when_it_changes() {
    let tree = Tree::new().package("a");
    tree.build(&[CACHE]).assert_ok();
    afresh(&tree, &[CACHE]).assert_ran(&[]);
    tree.set("a", "INSTALL_FILES_V2", "t=new")
        .build(&[CACHE])
        .assert_built(&["a"]);
}

#[test]
fn the_key_covers_recipe_dependencies_and_toolchain() {
    let tree = Tree::chain()
        .with("../bin/mycc", "#!/bin/sh\necho 1")
        .set("other", "CC", "mycc");

    tree.build(&[CACHE]).assert_ok();
    tree.append("../bin/mycc", "echo 2");
    afresh(&tree, &[CACHE, "-v"])
        .assert_built(&["other"])
        .assert_says("other: not restored, since its nearest entry differs in: the tools");

    tree.write("sources/mid/data/value", "1");
    afresh(&tree, &[CACHE, "-v"])
        .assert_built(&["mid", "app"])
        .assert_says("mid: not restored, since its nearest entry differs in: source sources/mid")
        .assert_says("app: not restored, since its nearest entry differs in: dependency mid");
}

#[test]
fn a_git_branch_is_cached_by_its_commit() {
    needs!("git");
    let tree = Tree::new().package("a").set("a", "URL", "").set(
        "a",
        "URLS_GIT",
        "a=file://@ROOT@/repo@trunk",
    );
    tree.write_sources("a", "../repo");
    tree.commit("repo");

    tree.build(&[CACHE]).assert_built(&["a"]);
    afresh(&tree, &[CACHE]).assert_ran(&[]);
    tree.build(&[CACHE, "--update"]).assert_ran(&[]);

    tree.write("../repo/data/value", "1");
    tree.commit("repo");
    tree.build(&[CACHE]).assert_ran(&[]);
    tree.build(&[CACHE, "--update"]).assert_built(&["a"]);
    afresh(&tree, &[CACHE]).assert_ran(&[]);
    assert_eq!(tree.installed("a"), "1");
}

#[test]
fn a_module_comes_back_with_its_owner_which_is_built_only_if_the_module_misses() {
    let tree = Tree::new()
        .package("cc")
        .on("cc", "all", "echo made >made")
        .on("cc", "install-part", "cp made $(DESTDIR)/part")
        .with("groups/100.parts.group", "PARTS_PACKAGES=part")
        .with("groups/100.parts.group", "PKG_PART_RELATES=module:cc")
        .with(
            "groups/100.parts.group",
            "PKG_PART_INSTALL_TARGET=install-part",
        );

    tree.build(&[CACHE]).assert_ok();
    afresh(&tree, &[CACHE])
        .assert_ran(&[])
        .assert_says("2 packages restored");
    tree.run(&["remove", "--yes", "part"]).assert_ok();
    tree.build(&[CACHE]).assert_ran(&[]);

    tree.build(&[CACHE, "PKG_PART_INSTALL_FILES_V2=t=new"])
        .assert_ok()
        .assert_says("its module part needs its build directory");
    assert_eq!(tree.read("@PREFIX@/part").trim(), "made");
    afresh(&tree, &[CACHE, "PKG_PART_INSTALL_FILES_V2=t=new"]).assert_ran(&[]);

    // An entry that is sound but cannot be unpacked leaves the module without its owner's build.
    tree.sh("rm -r ../out; crossmill install cc --cache ../cache")
        .assert_ran(&[]);
    tree.build(&[CACHE, "BUILD_MAX_UNPACKED_BYTES=1"])
        .assert_ok()
        .assert_says("cannot use the cache entry part-");
    assert_eq!(tree.read("@PREFIX@/part").trim(), "made");
}

#[test]
fn a_miss_has_its_source_downloaded_ahead_and_a_hit_has_none() {
    let tree = Tree::chain();
    let archive = tree.tar("app", "app-1.0/");
    let requested = tree.path("../requested");
    let body = archive.clone();
    let server = HttpServer::new(move |_| {
        std::fs::write(&requested, "").unwrap();
        reply(200, "", &body)
    });
    let wait = "timeout 20 sh -c 'until test -e @ROOT@/requested; do sleep 0.05; done'";
    let tree = tree
        .set("app", "URL", &format!("{}/app-1.0.tar", server.url))
        .set("app", "SHA256SUM", &sha256(&archive))
        .on("base", "all", wait);

    tree.build(&[CACHE]).assert_ok();
    afresh(&tree, &[CACHE]).assert_ran(&[]);
    assert_eq!(server.requests().len(), 1);
}

#[test]
fn entries_are_downloaded_ahead_and_only_once() {
    let tree = Tree::chain();
    tree.build(&[CACHE]).assert_ok();

    let cache = tree.path("../cache");
    let requested = tree.path("../requested");
    let server = HttpServer::new(move |request| {
        if request.path.starts_with("/app-") {
            std::fs::write(&requested, "").unwrap();
        }
        match std::fs::read(cache.join(&request.path[1..])) {
            Ok(entry) => reply(200, "", &entry),
            Err(_) => reply(404, "", b""),
        }
    });

    // This package takes the only job slot until the last of the chain has been asked for.
    let wait = "timeout 20 sh -c 'until test -e @ROOT@/requested; do sleep 0.05; done'";
    let tree = tree
        .package("a")
        .set("a", "NO_CACHE", "1")
        .on("a", "all", wait);
    afresh(&tree, &["--cache", &server.url, "-p", "1"]).assert_built(&["a"]);
    assert_eq!(server.requests().len(), 4);
}

#[test]
fn a_stray_file_keeps_only_its_own_package_out_of_the_cache() {
    let tree = Tree::chain().on("mid", "install", "touch @PREFIX@/share/base/stray");
    tree.build(&[CACHE, "-v", "-p", "1"])
        .assert_says("mid: not stored, since ")
        .assert_says("share/base/stray was written during its build");
    afresh(&tree, &[CACHE]).assert_built(&["mid"]);
}

#[test]
fn a_damaged_entry_or_a_dead_server_costs_a_warning() {
    let tree = Tree::new().packages(&["a", "b"]);
    tree.build(&[CACHE]).assert_ok();

    for damage in ["truncate -s -1 a-*", "echo junk | tee a-*", "cp b-* a-*"] {
        tree.sh(&format!("cd ../cache; {damage}")).assert_ok();
        afresh(&tree, &[CACHE])
            .assert_built(&["a"])
            .assert_says("warning: a: cannot use the cache entry");
    }

    let outcome = afresh(&tree, &["--cache", DEAD]).assert_built(&["a", "b"]);
    assert_eq!(outcome.stderr.matches("warning").count(), 1);
}

#[test]
fn a_package_that_is_more_than_its_staged_files_is_not_cached() {
    let alone = || Tree::new().package("a");
    let with_neighbour = || alone().package("b").set("b", "DISABLED", "1");
    let reads_from_a = r#"pkg_b_build() { ls "$BUILD_WORKDIR/a-native-$PKG_TARGET"; }"#;
    let trees = [
        alone().hooks("a", r#"pkg_a_build_post() { touch "$PREFIX/outside"; }"#),
        alone().hooks("a", "pkg_a_install_post() { :; }"),
        with_neighbour().with("groups/000.main.group", "MAIN_BASE_DIR=shared"),
        with_neighbour().hooks("b", reads_from_a),
        alone().set("a", "NO_CACHE", "1"),
        alone().on("a", "install", "touch @PREFIX@/stray"),
    ];

    for tree in trees {
        tree.build(&[CACHE]).assert_built(&["a"]);
        afresh(&tree, &[CACHE]).assert_built(&["a"]);
    }
}

#[test]
fn a_build_of_edited_source_is_not_uploaded() {
    let tree = Tree::new().package("a");
    tree.break_at("a", "build");
    tree.build(&[CACHE]).assert_status(1);
    tree.sh("rm ../break-*; sleep 0.05; cd @PREFIX@/tmp/a-*/a; echo edited >data/value")
        .assert_ok();

    tree.build(&[CACHE]).assert_ok();
    afresh(&tree, &[CACHE]).assert_built(&["a"]);
}

#[test]
fn only_entries_signed_by_a_trusted_key_are_used() {
    let tree = Tree::new().package("a");
    let trust_new_key = |file: &str| {
        let public_key = tree.run(&["cache", "keygen", file]).assert_ok().stdout;
        format!("BUILD_CACHE_TRUSTED_KEYS={}", public_key.trim())
    };

    let trust_good = trust_new_key("good");
    let trust_other = trust_new_key("other");
    tree.build(&[CACHE]).assert_ok();

    afresh(&tree, &[CACHE, "BUILD_CACHE_SIGNING_KEY=good"])
        .assert_built(&["a"])
        .assert_says("no signature of a trusted key");

    afresh(&tree, &[CACHE, &trust_other, "BUILD_CACHE_READ_ONLY=1"]).assert_built(&["a"]);
    afresh(&tree, &[CACHE, &trust_good]).assert_built(&[]);
}

#[test]
fn nginx_serves_as_a_cache_with_a_password() {
    needs!("nginx");
    let tree = Tree::chain().with("../users", "me:{PLAIN}hunter2");
    let nginx = Daemon::nginx(
        &tree,
        "",
        "auth_basic cache; auth_basic_user_file @ROOT@/users;",
    );
    let tree = tree.env("BUILD_CACHE", &format!("{}/cache", nginx.url()));

    tree.build(&[]).assert_ok().assert_says("401");
    let tree = tree
        .env("CROSSMILL_CACHE_USER", "me")
        .env("CROSSMILL_CACHE_PASSWORD", "hunter2");
    afresh(&tree, &["BUILD_CACHE_READ_ONLY=1"])
        .assert_ok()
        .assert_silent_on("warning");
    tree.assert_lacks("../www/cache");

    afresh(&tree, &[]).assert_ok();
    afresh(&tree, &["-F", "offline"]).assert_ran(&[]);
}

#[test]
fn pruning_keeps_what_was_used_last() {
    let tree = Tree::new()
        .package("a")
        .package("b")
        .with("../cache/notes", "mine");

    tree.build(&[CACHE]).assert_ok();
    let script = "
        touch -d yesterday ../cache/a-*
        touch -d '1 hour ago' ../cache/b-*
        rm -r ../out
        crossmill install a --cache ../cache";
    tree.sh(script).assert_ran(&[]);

    let script = "
        crossmill cache prune ../cache --max-size $(cat ../cache/a-* | wc -c)
        ls ../cache | cut -c1-2";
    tree.sh(script).assert_prints("a-\nno\n");
}

#[test]
fn a_token_is_sent_to_the_cache_and_shown_nowhere() {
    needs!("nginx");
    let tree = Tree::new().package("a");
    let wants_token = r#"if ($http_authorization != "Bearer hunter2") { return 401; }"#;
    let nginx = Daemon::nginx(&tree, "", wants_token);
    let tree = tree.env("BUILD_CACHE", &format!("{}/cache", nginx.url()));
    tree.build(&[]).assert_built(&["a"]).assert_says("401");

    let tree = tree.env("CROSSMILL_CACHE_TOKEN", "hunter2");
    afresh(&tree, &["-vv"])
        .assert_built(&["a"])
        .assert_silent_on("warning")
        .assert_silent_on("hunter2");
    tree.sh("grep -r hunter2 ../out ../www").assert_status(1);

    afresh(&tree, &[]).assert_ran(&[]);
    assert_eq!(tree.installed("a"), "0");
}

#[test]
fn prune_takes_old_uploads_that_never_finished() {
    let script = "
        mkdir ../cache && cd ../cache
        touch -d '2 hours ago' .crossmill-Killed .crossmill-archives
        touch .crossmill-Active
        crossmill cache prune . --max-size 1G
        ls -A";
    Tree::new()
        .sh(script)
        .assert_prints(".crossmill-Active\n.crossmill-archives\n");
}

#[test]
fn a_server_that_forbids_its_misses_costs_one_warning() {
    let tree = Tree::chain();
    let uploads = tree.path("../uploads");
    std::fs::create_dir(&uploads).unwrap();
    let server = HttpServer::new(move |request| {
        if !request.head.starts_with("put") {
            return reply(403, "", b"");
        }
        std::fs::write(uploads.join(&request.path[1..]), "").unwrap();
        reply(201, "", b"")
    });

    let outcome = tree
        .build(&["--cache", &server.url])
        .assert_ok()
        .assert_says("answers 403, which counts as a miss");
    assert_eq!(outcome.text().matches("warning").count(), 1);
    tree.sh("ls ../uploads | wc -l").assert_prints("4\n");
}
