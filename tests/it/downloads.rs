//! Servers that misbehave, mirrors, and the download cache.

use crate::support::archive::gzip;
use crate::support::server::{self, Daemon, HttpRequest, HttpServer, cut_reply, reply};
use crate::support::{DEAD, Tree, needs, sha256};
use std::time::Duration;

/// `answer` gets the request and the right archive.
fn served_by(
    answer: impl Fn(&HttpRequest, &[u8]) -> Vec<u8> + Send + Sync + 'static,
) -> (Tree, HttpServer) {
    let tree = Tree::new();
    let archive = gzip(&tree.tar("a", "a-1.0/"));
    let copy = archive.clone();
    let server = HttpServer::new(move |request| answer(request, &copy));

    let url = format!("{}/a-1.0.tar.gz", server.url);
    (tree.remote("a", &url, &archive), server)
}

fn honest() -> (Tree, HttpServer) {
    served_by(|_, archive| reply(200, "", archive))
}

#[test]
fn first_answers_of_every_bad_kind_are_overcome() {
    type Answer = fn(&[u8]) -> Vec<u8>;
    let first_answers: [Answer; 7] = [
        |_| reply(302, "Location: /elsewhere?signed=1\r\n", b""),
        |_| reply(429, "Retry-After: 1\r\n", b""),
        |_| reply(503, "", b""),
        |_| Vec::new(),
        |archive| reply(200, "Content-Encoding: gzip\r\n", archive),
        |archive| cut_reply(archive.len() + 10, archive),
        // The next answer ignores the range that is asked for.
        |archive| cut_reply(archive.len(), &archive[..100]),
    ];

    for first_answer in first_answers {
        let (tree, _server) = served_by(move |request, archive| match request.number {
            0 => first_answer(archive),
            _ => reply(200, "", archive),
        });
        assert_eq!(tree.built().installed("a"), "0");
    }
}

#[test]
fn a_cut_transfer_is_resumed() {
    let (tree, server) = served_by(|request, archive| {
        let length = archive.len();
        if !request.head.contains("range: bytes=100-") {
            return cut_reply(length, &archive[..100]);
        }
        let range = format!("Content-Range: bytes 100-{}/{length}\r\n", length - 1);
        reply(206, &range, &archive[100..])
    });

    tree.build(&[]).assert_ok();
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn a_stalled_server_is_given_up() {
    let (tree, _server) = served_by(|request, archive| {
        if request.number == 0 {
            std::thread::sleep(Duration::from_secs(600));
        }
        reply(200, "", archive)
    });

    tree.build(&["BUILD_STALL_SECONDS=1"]).assert_built(&["a"]);
}

#[test]
fn alternatives_and_mirrors_follow_an_error_page() {
    let (tree, server) = served_by(|request, archive| match request.path.as_str() {
        "/mirror/a/a-1.0.tar.gz" => reply(200, "", archive),
        _ => reply(200, "", b"<html>moved</html>"),
    });
    let alternatives = format!("{DEAD}/a-1.0.tar.gz {}/a-1.0.tar.gz", server.url);
    tree.change("a", "URL", &alternatives);

    tree.build(&[])
        .assert_status(1)
        .assert_says("(it is a web page)");
    tree.assert_lacks("../out/dlcache/a/a-1.0.tar.gz");

    let mirrors = format!("DEFAULT_MIRRORS={}/mirror", server.url);
    tree.build(&[&mirrors]).assert_built(&["a"]);
}

#[test]
fn a_wrong_digest_shows_both_and_either_case_will_do() {
    let (tree, _server) = honest();
    let right = sha256(gzip(&tree.tar("a", "a-1.0/")));
    tree.build(&[&format!("PKG_A_SHA256SUM={}", "0".repeat(64))])
        .assert_status(1)
        .assert_says(&format!("expected {}, got {right}", "0".repeat(64)));

    tree.build(&[&format!("PKG_A_SHA256SUM={}", right.to_uppercase())])
        .assert_ok();
}

#[test]
fn the_cache_is_checked_and_used_offline() {
    let (tree, server) = honest();
    tree.build(&["-F", "offline"])
        .assert_status(1)
        .assert_says("not in the download cache");

    tree.build(&["-F", "ipv4"]).assert_ok();
    tree.build(&["-F", "offline", "-r", "a"]).assert_ok();

    tree.write("../out/dlcache/a/a-1.0.tar.gz", "damaged");
    tree.build(&["-F", "offline", "-r", "a"])
        .assert_status(1)
        .assert_says("wrong SHA-256");

    tree.build(&["-r", "a"]).assert_ok();
    assert_eq!(server.requests().len(), 2);
}

#[test]
fn ipv6_does_not_reach_an_ipv4_server() {
    let (tree, server) = honest();
    tree.change(
        "a",
        "URL",
        &format!("{}/a.tgz", server.url.replace("127.0.0.1", "localhost")),
    );

    tree.build(&["-F", "ipv6"]).assert_status(1);
    assert!(server.requests().is_empty());
}

#[test]
fn two_prefixes_share_one_download() {
    let (tree, server) = served_by(|_, archive| {
        std::thread::sleep(Duration::from_millis(300));
        reply(200, "", archive)
    });

    for running in [
        tree.start(&["build"]),
        tree.start(&["build", "-b", "debug"]),
    ] {
        tree.finish(running).assert_ok();
    }

    assert_eq!(server.requests().len(), 1);
}

#[test]
fn queries_proxies_ftp_and_file_urls_work() {
    let (tree, proxy) = honest();
    tree.change("a", "URL", &format!("{DEAD}/get.cgi?file=a&v=1"));
    tree.env("http_proxy", &proxy.url)
        .build(&[])
        .assert_built(&["a"]);
    assert!(proxy.requests()[0].starts_with("get http://127.0.0.1:9/get.cgi?file=a&v=1"));

    let tree = Tree::new();
    let archive = tree.tar("a", "a/");
    let tree = tree
        .remote(
            "a",
            &format!("{}/pub/a.tar", server::ftp(archive.clone())),
            &archive,
        )
        .built();
    tree.build(&[
        "-r",
        "a",
        "-F",
        "offline",
        "PKG_A_URL=file://@ROOT@/out/dlcache/a/a.tar",
    ])
    .assert_built(&["a"]);
}

#[test]
fn certificates_are_checked() {
    needs!("nginx", "openssl");
    let tree = Tree::new();
    let make_certificate = r"
        openssl req -x509 -newkey rsa:2048 -nodes -keyout ../key -out ../cert \
            -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    tree.sh(make_certificate).assert_ok();

    let directives = "ssl_certificate @ROOT@/cert; ssl_certificate_key @ROOT@/key;";
    let nginx = Daemon::nginx(&tree, "ssl", directives);
    let archive = tree.tar("a", "a/");
    tree.write_bytes("../www/a.tar", &archive);

    let url = format!("https://127.0.0.1:{}/a.tar", nginx.port);
    let tree = tree.remote("a", &url, &archive);
    tree.build(&[]).assert_status(1).assert_says("certificate");

    let tree = tree.env("SSL_CERT_FILE", "@ROOT@/cert");
    tree.build(&[]).assert_built(&["a"]);
}

#[test]
fn passwords_stay_out_of_every_log_and_record() {
    let (tree, server) = served_by(|request, archive| {
        if request.number == 0 {
            reply(403, "", b"")
        } else {
            reply(200, "", archive)
        }
    });
    tree.change(
        "a",
        "URL",
        &format!("{}/a-1.0.tar.gz", server.url.replace("//", "//me:hunter2@")),
    );

    tree.build(&["--json", "--dump-on-abort"])
        .assert_status(1)
        .assert_silent_on("hunter2");
    tree.sh("grep -r hunter2 ../out").assert_status(1);

    tree.build(&["-vv"]).assert_ok().assert_silent_on("hunter2");
    tree.sh("crossmill info a >../out/info; crossmill sbom >../out/sbom; grep -r hunter2 ../out")
        .assert_status(1);
}

#[test]
fn without_a_network_the_user_is_told_what_to_do() {
    Tree::new()
        .remote("a", &format!("{DEAD}/a.tar"), b"any")
        .build(&[])
        .assert_status(1)
        .assert_says("check the network, set DEFAULT_MIRRORS, or put the file at");
}

#[test]
fn downloads_run_ahead_of_the_build() {
    let wait_for_download = "#!/bin/sh
        for try in $(seq 2000); do
            [ -e @ROOT@/out/dlcache/a/a-1.0.tar.gz ] && exit
            sleep 0.02
        done
        exit 1";

    for flags in [
        &["-p1"][..],
        &["-p1", "--cache", "../cache", "-r", "first,a"],
    ] {
        let (tree, _server) = honest();
        let tree = tree
            .with("../bin/wait-for-download", wait_for_download)
            .package("first")
            .on("first", "all", "wait-for-download")
            .set("a", "DEPENDS", "first");
        tree.build(flags).assert_built(&["first", "a"]);
    }
}

#[test]
fn a_mirror_is_written_tidied_and_built_from() {
    needs!("nginx", "git");
    let (tree, _server) = honest();
    tree.write_sources("g", "../repo");
    tree.commit("repo");
    let tree = tree
        .package("twin")
        .set("twin", "URL", "")
        .set("twin", "INHERIT_FROM", "a")
        .package("g")
        .set("g", "URL", "")
        .set("g", "URLS_GIT", "g=file://@ROOT@/repo");
    tree.write("../www/files/mine", "");

    tree.run(&["-m", "../www/files", "-M", "../www/git"])
        .assert_ok();
    assert!(tree.path("../www/files/twin/a-1.0.tar.gz").is_symlink());

    tree.remove(&Tree::recipe("twin"));
    tree.run(&["-m", "../www/files"]).assert_ok();
    tree.assert_lacks("../www/files/twin");
    tree.assert_has("../www/files/mine");

    let nginx = Daemon::nginx(&tree, "", "");
    tree.remove("../out");
    tree.remove("../repo");
    let mirrors = [
        format!("DEFAULT_MIRRORS={}/files", nginx.url()),
        format!("DEFAULT_MIRRORS_GIT={}/git", nginx.url()),
    ];
    tree.build(&[
        &mirrors[0],
        &mirrors[1],
        &format!("PKG_A_URL={DEAD}/a-1.0.tar.gz"),
    ])
    .assert_built(&["a", "g"]);
}
