//! Archives, git and the binary cache try again by one policy, and obey one set of settings.

use crate::support::server::{Daemon, HttpRequest, HttpServer, reply};
use crate::support::{DEAD, Tree, needs};
use std::collections::HashMap;
use std::net::TcpListener;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

/// A tree whose package `a` comes from git, and has a static copy at `../www/repo.git`.
fn with_static_repository() -> Tree {
    let tree = Tree::new().package("a").set("a", "URL", "");
    tree.write_sources("a", "../repo");
    tree.commit("repo");

    let script = "
        git clone -q --bare ../repo ../www/repo.git
        git -C ../www/repo.git repack -adq
        git -C ../www/repo.git update-server-info";
    tree.sh(script).assert_ok();
    tree
}

/// Answers with a file below `root`, also when it is asked as a proxy.
fn file_below(root: &Path, request: &HttpRequest) -> Vec<u8> {
    let path = request.path.trim_start_matches(DEAD);
    let path = path.split('?').next().unwrap();
    match std::fs::read(root.join(&path[1..])) {
        Ok(body) => reply(200, "", &body),
        Err(_) => reply(404, "", b""),
    }
}

/// A cache that keeps entries by their last name. `interfere` may answer in its place.
fn cache_server(
    interfere: impl Fn(&HttpRequest) -> Option<Vec<u8>> + Send + Sync + 'static,
) -> HttpServer {
    let entries = Mutex::new(HashMap::new());
    HttpServer::new(move |request| {
        if let Some(answer) = interfere(request) {
            return answer;
        }

        let name = request.path.rsplit('/').next().unwrap().to_owned();
        let mut entries = entries.lock().unwrap();
        if is_put(request) {
            entries.insert(name, request.body.clone());
            return reply(200, "", b"stored");
        }
        match entries.get(&name) {
            Some(entry) => reply(200, "", entry),
            None => reply(404, "", b""),
        }
    })
}

fn is_put(request: &HttpRequest) -> bool {
    request.head.starts_with("put")
}

fn assert_stores_and_restores(url: &str) {
    let tree = Tree::new().package("a").package("b");
    tree.build(&["--cache", url])
        .assert_ok()
        .assert_silent_on("warning");

    tree.remove("../out");
    tree.build(&["--cache", url]).assert_ran(&[]);
}

#[test]
fn git_overcomes_a_bad_answer_at_any_point() {
    needs!("git");
    let cases = [
        ("/info/refs", reply(429, "Retry-After: 1\r\n", b"")),
        ("/info/refs", Vec::new()),
        (".pack", reply(522, "", b"")),
    ];

    for (wanted, bad_answer) in cases {
        let tree = with_static_repository();
        let root = tree.path("../www");
        let asked = AtomicUsize::new(0);
        let server = HttpServer::new(move |request| {
            if request.path.contains(wanted) && asked.fetch_add(1, Ordering::SeqCst) == 0 {
                return bad_answer.clone();
            }
            file_below(&root, request)
        });

        tree.change("a", "URLS_GIT", &format!("a={}/repo.git", server.url));
        tree.build(&[]).assert_built(&["a"]);
    }
}

#[test]
fn a_refusal_or_a_missing_repository_is_tried_once() {
    needs!("git");
    let tree = with_static_repository();
    let server = HttpServer::new(|_| reply(404, "", b""));
    tree.change("a", "URLS_GIT", &format!("a={DEAD}/repo.git"));

    tree.build(&[&format!("DEFAULT_MIRRORS_GIT={}", server.url)])
        .assert_status(1)
        .assert_says("not found");
    assert_eq!(server.requests().len(), 1);
    tree.sh("grep -rh '^+ git' ../out | grep -c :9/repo.git")
        .assert_prints("1\n");
}

#[test]
fn gits_own_protocol_gives_the_reason_for_a_refusal() {
    needs!("git");
    let tree = with_static_repository();
    tree.change(
        "a",
        "URLS_GIT",
        &format!("a={}/repo", DEAD.replace("http", "git")),
    );

    tree.build(&[])
        .assert_status(1)
        .assert_says("Connection refused");
}

#[test]
fn a_connection_that_ends_in_the_handshake_is_tried_again() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("https://{}/a.tar", listener.local_addr().unwrap());
    let connections = Arc::new(AtomicUsize::new(0));
    let counter = connections.clone();
    std::thread::spawn(move || {
        for _connection in listener.incoming() {
            counter.fetch_add(1, Ordering::SeqCst);
        }
    });

    let tree = Tree::new().remote("a", &url, b"any");
    tree.build(&[]).assert_status(1);
    assert_eq!(connections.load(Ordering::SeqCst), 4);
}

#[test]
fn the_cache_overcomes_dropped_connections_and_busy_answers() {
    let server = cache_server(|request| match request.number {
        0 | 4 => Some(Vec::new()),
        2 | 5 => Some(reply(503, "Retry-After: 0\r\n", b"")),
        _ => None,
    });
    assert_stores_and_restores(&server.url);
}

#[test]
fn an_upload_follows_redirections() {
    for status in [301, 307] {
        let server = cache_server(move |request| {
            let name = request.path.strip_prefix("/old/")?;
            Some(reply(status, &format!("Location: /new/{name}\r\n"), b""))
        });
        assert_stores_and_restores(&format!("{}/old", server.url));
    }
}

#[test]
fn an_upload_to_a_login_page_is_a_failure() {
    for status in [200, 302, 303] {
        let server = cache_server(move |request| {
            if request.path == "/login" {
                return Some(reply(200, "", b"<html>Sign in</html>"));
            }
            is_put(request).then(|| reply(status, "Location: /login\r\n", b"<html></html>"))
        });

        let tree = Tree::new().package("a");
        tree.build(&["--cache", &server.url])
            .assert_built(&["a"])
            .assert_says("the entry was not stored");
    }
}

#[test]
fn an_empty_proxy_variable_is_unset_for_archives_and_git() {
    needs!("git");
    let tree = with_static_repository();
    let archive = tree.tar("b", "b/");
    tree.write_bytes("../www/b.tar", &archive);
    let root = tree.path("../www");
    let proxy = HttpServer::new(move |request| file_below(&root, request));

    let tree = tree
        .set("a", "URLS_GIT", &format!("a={DEAD}/repo.git"))
        .remote("b", &format!("{DEAD}/b.tar"), &archive)
        .env("http_proxy", "")
        .env("ALL_PROXY", &proxy.url);
    tree.build(&[]).assert_ok();
    assert_eq!(tree.installed("a"), tree.installed("b"));

    let asked = proxy.requests().len();
    let tree = tree.env("no_proxy", "").env("NO_PROXY", "127.0.0.1");
    tree.remove("../out");
    tree.run(&["install", "a"]).assert_status(1);
    tree.run(&["install", "b"]).assert_status(1);
    assert_eq!(proxy.requests().len(), asked);
}

#[test]
fn certificate_variables_hold_for_archives_and_git() {
    needs!("git", "nginx", "openssl");
    let tree = with_static_repository();
    let make_certificate = r"
        openssl req -x509 -newkey rsa:2048 -nodes -keyout ../key -out ../cert \
            -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    tree.sh(make_certificate).assert_ok();

    let directives = "ssl_certificate @ROOT@/cert; ssl_certificate_key @ROOT@/key;";
    let nginx = Daemon::nginx(&tree, "ssl", directives);
    let url = format!("https://127.0.0.1:{}", nginx.port);
    let archive = tree.tar("b", "b/");
    tree.write_bytes("../www/b.tar", &archive);

    let tree = tree
        .set("a", "URLS_GIT", &format!("a={url}/repo.git"))
        .remote("b", &format!("{url}/b.tar"), &archive);
    tree.run(&["install", "a"])
        .assert_status(1)
        .assert_says("certificate");

    let tree = tree
        .env("CURL_CA_BUNDLE", "")
        .env("GIT_SSL_CAINFO", "")
        .env("SSL_CERT_FILE", "../cert");
    tree.build(&[]).assert_ok();
    assert_eq!(tree.installed("a"), tree.installed("b"));
}

#[test]
fn a_transfer_that_moves_is_not_given_up_however_long_it_takes() {
    needs!("git", "nginx");
    let tree = with_static_repository();
    tree.sh("head -c 200000 /dev/urandom >../repo/noise")
        .assert_ok();
    tree.commit("repo");
    let script = "
        git clone -q --bare ../repo ../www/slow.git
        git -C ../www/slow.git repack -adq
        git -C ../www/slow.git update-server-info
        tar -C .. -cf ../www/slow.tar --exclude .git repo";
    tree.sh(script).assert_ok();

    let server = Daemon::nginx(&tree, "", "limit_rate 20k;");
    let url = server.url();
    let archive = tree.read_bytes("../www/slow.tar");
    let tree = tree
        .set("a", "URLS_GIT", &format!("a={url}/slow.git"))
        .remote("b", &format!("{url}/slow.tar"), &archive);

    tree.build(&["BUILD_STALL_SECONDS=2"]).assert_ok();
    tree.sh(r"grep -cE '\.(pack|tar) ' ../access.log")
        .assert_prints("2\n");
}
