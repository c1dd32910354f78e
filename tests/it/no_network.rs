//! `--no-network`: downloads have a network, and the steps after them have none.

use crate::support::server::HttpServer;
use crate::support::{Tree, needs, skip};

/// Notes whether the test's server on loopback can be reached.
const PROBE: &str = r#"#!/bin/sh
if bash -c 'exec 3<>/dev/tcp/127.0.0.1/@PORT@'; then state=open; else state=closed; fi
echo $state >>@ROOT@/journal"#;

/// Notes the network interfaces that have an address or a route, by either version of IP.
const LIST_INTERFACES: &str = r#"#!/bin/sh
{
    echo lo
    awk 'NR > 1 { print $1 }' /proc/net/route
    cat /proc/net/if_inet6 /proc/net/ipv6_route | awk '{ print $NF }'
} | sort -u | xargs echo interfaces: >>@ROOT@/journal"#;

const HOOKS: &str = "
pkg_a_fetch_download_pre() { probe; }
pkg_a_build() { probe; }";

/// `a` is downloaded, and probes from its hooks. `b` probes from its makefile.
fn probing_tree() -> Tree {
    let tree = Tree::new();
    let archive = tree.tar("a", "a/");
    let server = HttpServer::of_files(vec![("/a.tar".into(), archive.clone())]);
    let port = server.url.rsplit(':').next().unwrap();

    tree.with("../bin/probe", &PROBE.replace("@PORT@", port))
        .remote("a", &format!("{}/a.tar", server.url), &archive)
        .hooks("a", HOOKS)
        .package("b")
        .on("b", "all", "probe")
        .unprivileged()
}

fn has_namespaces(tree: &Tree) -> bool {
    tree.sh("unshare -rn true").status == 0
}

/// The journal of `probing_tree`, if the probes after the download find the server in this state.
fn journal(state: &str) -> [&str; 8] {
    [
        "open",
        "a:configure",
        state,
        "a:install",
        "b:configure",
        "b:build",
        state,
        "b:install",
    ]
}

#[test]
fn make_and_hooks_are_cut_off_but_downloads_are_not() {
    needs!("bash");
    let tree = probing_tree();
    if !has_namespaces(&tree) {
        tree.build(&["--no-network"])
            .assert_status(2)
            .assert_says("needs a network namespace");
        return skip("a network namespace");
    }

    tree.build(&["--no-network"]).assert_ran(&journal("closed"));

    // Without the flag the same probes get through, so it was the flag that stopped them.
    tree.build(&["-r", "ALL"]).assert_ran(&journal("open"));
}

#[test]
fn loopback_is_the_only_interface() {
    let tree = Tree::new()
        .with("../bin/list-interfaces", LIST_INTERFACES)
        .package("a")
        .on("a", "all", "list-interfaces")
        .unprivileged();
    if !has_namespaces(&tree) {
        return skip("a network namespace");
    }

    tree.build(&["--no-network"]).assert_ran(&[
        "a:configure",
        "a:build",
        "interfaces: lo",
        "a:install",
    ]);
}
