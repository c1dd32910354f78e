//! Rust projects, with the real Cargo and a registry on loopback.

use crate::support::archive::{Member, gzip, tar};
use crate::support::server::{HttpServer, reply};
use crate::support::{Tree, lacks_namespaces, needs, sha256};

const PRINTS_SEVEN: &str = r#"fn main() { println!("{}", seven::SEVEN); }"#;
const SEVEN: &str = "pub const SEVEN: u8 = 7;";

fn manifest(name: &str, more: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"1.0.0\"\nedition = \"2021\"\n{more}")
}

/// A tree whose home directory has the rustup of whoever runs the tests.
fn rust_tree() -> Tree {
    let tree = Tree::new();
    if let Ok(rustup_home) = std::env::var("RUSTUP_HOME") {
        std::os::unix::fs::symlink(rustup_home, tree.path("../.rustup")).unwrap();
    }
    tree
}

/// A registry with the crates `seven` and `unused`.
fn registry() -> HttpServer {
    HttpServer::new(|request| {
        let name = request
            .path
            .rsplit('/')
            .next()
            .unwrap()
            .trim_end_matches(".crate");
        let file = gzip(&tar([
            Member::file(&format!("{name}-1.0.0/Cargo.toml"), &manifest(name, "")),
            Member::file(&format!("{name}-1.0.0/src/lib.rs"), SEVEN),
        ]));

        let answer = if name == "config.json" {
            let host = request
                .head
                .lines()
                .find_map(|line| line.strip_prefix("host: "));
            serde_json::json!({ "dl": format!("http://{}/{{crate}}.crate", host.unwrap()) })
        } else if request.path.ends_with(".crate") {
            return reply(200, "", &file);
        } else {
            serde_json::json!({ "name": name, "vers": "1.0.0", "deps": [], "features": {},
                "cksum": sha256(&file) })
        };
        reply(200, "", answer.to_string().as_bytes())
    })
}

/// The package `a`, whose program needs `seven`, and whose tests need `unused`.
fn with_locked_crates(server: &HttpServer) -> Tree {
    let dependencies = "[dependencies]\nseven = { version = \"1\", registry = \"ours\" }
        [dev-dependencies]\nunused = { version = \"1\", registry = \"ours\" }";
    let config = format!("[registries.ours]\nindex = \"sparse+{}/\"", server.url);
    let files = [
        ("Cargo.toml", &*manifest("a", dependencies)),
        (".cargo/config.toml", &config),
        ("src/main.rs", PRINTS_SEVEN),
    ];

    let tree = rust_tree().package_of("a", &files);
    tree.sh("cd sources/a; cargo generate-lockfile; rm -r ~/.cargo")
        .assert_ok();
    tree
}

#[test]
fn crates_are_fetched_for_an_isolated_build_and_listed_in_the_bill_of_materials() {
    needs!("cargo", "gcc");
    if lacks_namespaces() {
        return;
    }
    let tree = with_locked_crates(&registry());
    tree.write(
        "../.cargo/config.toml",
        "[target.'cfg(all())']\nrustflags = [\"--cfg=users\"]",
    );
    tree.append(
        "sources/a/src/main.rs",
        "#[cfg(users)] compile_error!(\"leaked\");",
    );

    tree.build(&["--isolate", "--strict", "--test"])
        .assert_ok()
        .assert_says("its tests passed");
    tree.sh("@PREFIX@/bin/a").assert_prints("7\n");
    tree.assert_lacks("../.cargo/registry");
    tree.run(&["sbom"])
        .assert_says("pkg:cargo/seven@1.0.0")
        .assert_silent_on("unused");
}

#[test]
fn the_download_cache_and_a_mirror_serve_crates() {
    needs!("cargo", "gcc");
    let server = registry();
    let tree = with_locked_crates(&server);
    tree.build(&["-F", "offline"])
        .assert_status(1)
        .assert_says("-F offline forbids");

    tree.run(&["mirror", "-m", "@ROOT@/mirror"]).assert_ok();
    let requests = server.requests().len();
    tree.build(&["-F", "offline"]).assert_ok();

    tree.remove("../out");
    tree.build(&["-F", "offline", "DEFAULT_MIRRORS=file://@ROOT@/mirror"])
        .assert_ok();
    tree.sh("@PREFIX@/bin/a").assert_prints("7\n");
    assert_eq!(server.requests().len(), requests);

    tree.remove("../out");
    tree.sh("for file in ../mirror/a/crates/*; do echo x >>$file; done")
        .assert_ok();
    tree.build(&["-F", "offline", "DEFAULT_MIRRORS=file://@ROOT@/mirror"])
        .assert_status(1)
        .assert_says("digest");
}

#[test]
fn a_lock_file_may_lag_behind_the_projects_version_but_must_have_its_dependencies() {
    needs!("cargo", "gcc");
    let tree = with_locked_crates(&registry());
    tree.replace("sources/a/Cargo.toml", "1.0.0", "1.1.0");
    tree.build(&[]).assert_ok();

    tree.append(
        "sources/a/Cargo.toml",
        "more = { version = \"1\", registry = \"ours\" }",
    );
    tree.build(&[])
        .assert_status(1)
        .assert_says("its Cargo.lock lacks a dependency");
}

#[test]
fn vendored_crates_are_used_as_they_are() {
    needs!("cargo", "gcc");
    let tree = with_locked_crates(&registry());
    tree.sh("cd sources/a; cargo vendor >../config; cat ../config >>.cargo/config.toml")
        .assert_ok();

    tree.build(&["-F", "offline"]).assert_ok();
    tree.sh("@PREFIX@/bin/a").assert_prints("7\n");
    tree.run(&["sbom"]).assert_says("pkg:cargo/seven@1.0.0");
}

#[test]
fn a_crate_from_git_is_built_at_its_locked_commit() {
    needs!("cargo", "gcc", "git");
    let dependency =
        "[dependencies]\nseven = { git = \"file://@ROOT@/seven\", branch = \"trunk\" }";
    let files = [
        ("Cargo.toml", &*manifest("a", dependency)),
        ("src/main.rs", PRINTS_SEVEN),
    ];
    let tree = rust_tree()
        .package_of("a", &files)
        .with("../seven/Cargo.toml", &manifest("seven", ""))
        .with("../seven/src/lib.rs", SEVEN);
    tree.commit("seven");
    tree.sh("cd sources/a; cargo generate-lockfile").assert_ok();
    tree.replace("../seven/src/lib.rs", "7", "8");
    tree.commit("seven");

    tree.build(&["-r", "a:<=fetch_extract"]).assert_ok();
    tree.remove("../seven");
    tree.build(&["-F", "offline"]).assert_ok();
    tree.sh("@PREFIX@/bin/a").assert_prints("7\n");
}

#[test]
fn a_workspace_installs_its_programs_and_c_libraries_without_the_builders_path() {
    needs!("cargo", "gcc", "x86_64-linux-gnu-gcc");
    let program = "fn main() { println!(\"{}\", env!(\"TOLD\")); let _ = seven::SEVEN; }";
    let script = r#"fn main() {
        let compiler = std::env::var("CC_x86_64_unknown_linux_gnu").unwrap();
        println!("cargo:rustc-env=TOLD={compiler}");
    }"#;
    let top = "[lib]\ncrate-type = [\"lib\", \"cdylib\"]\n[workspace]\nmembers = [\"tool\"]
        [profile.release]\ndebug = true";
    let files = [
        ("Cargo.toml", &*manifest("seven", top)),
        ("src/lib.rs", SEVEN),
        (
            "tool/Cargo.toml",
            &manifest("tool", "[dependencies]\nseven = { path = \"..\" }"),
        ),
        ("tool/build.rs", script),
        ("tool/src/main.rs", program),
    ];
    let tree = rust_tree()
        .arch("x86_64-linux-gnu")
        .package_of("a", &files)
        .set_all("a", &[("TARGET_PREFIX", "/usr"), ("STRIP", "none")]);

    tree.build(&["--strict", "-p2"]).assert_ok();
    tree.sh("cd @PREFIX@/native; find * -type f | sort; bin/tool; ! grep -rl @ROOT@ bin lib")
        .assert_prints("bin/tool\nlib/libseven.so\nx86_64-linux-gnu-gcc\n");
}

#[test]
fn a_program_links_a_c_library_of_the_prefix() {
    needs!("cargo", "cmake", "gcc");
    let program = r#"#[link(name = "answer")] extern "C" { fn answer() -> i32; }
        fn main() { println!("{}", unsafe { answer() }); }
        #[test] fn fails() { std::process::exit(unsafe { answer() }) }"#;
    let rustup = rust_tree();
    let tree = Tree::with_library("host")
        .env("HOME", &rustup.fill("@ROOT@"))
        .package_of(
            "a",
            &[("Cargo.toml", &manifest("a", "")), ("src/main.rs", program)],
        )
        .set("a", "DEPENDS", "answer")
        .built();

    tree.sh("@PREFIX@/bin/a").assert_prints("42\n");
    tree.run(&["install", "--test", "a"])
        .assert_status(1)
        .assert_says("its tests failed");
}

#[test]
fn a_denied_lint_does_not_fail_the_build() {
    needs!("cargo", "gcc");
    let program = "#![deny(warnings)]\nfn unused() {}\nfn main() {}";
    let files = [
        ("Cargo.toml", &*manifest("a", "")),
        ("src/main.rs", program),
    ];
    let tree = rust_tree().package_of("a", &files).built();
    tree.assert_has("@PREFIX@/bin/a");
}

#[test]
fn what_is_missing_is_named() {
    needs!("cargo", "gcc");
    let with_project = |more: &str, file: &str| {
        rust_tree().package_of(
            "a",
            &[("Cargo.toml", &manifest("a", more)), (file, "fn main() {}")],
        )
    };
    let cases = [
        (
            with_project("[dependencies]\nseven = \"1\"", "src/main.rs"),
            "it has no Cargo.lock",
        ),
        (
            with_project("", "src/lib.rs"),
            "it has no program and no library for C",
        ),
        (
            with_project("", "src/main.rs").arch("sparc64-linux-gnu"),
            "`rustup target add sparc64-unknown-linux-gnu`",
        ),
    ];

    for (tree, cause) in cases {
        tree.build(&[]).assert_status(1).assert_says(cause);
    }
}

#[test]
fn a_makefile_wins_unless_the_recipe_says_otherwise_and_only_then_is_it_cached() {
    needs!("cargo", "gcc");
    let files = [
        ("Cargo.toml", &*manifest("a", "")),
        ("src/main.rs", "fn main() {}"),
        ("Makefile", "all install:"),
    ];
    let tree = rust_tree().package_of("a", &files).built();
    tree.assert_lacks("@PREFIX@/bin/a");

    tree.remove("sources/a/Makefile");
    tree.build(&["-v", "--cache", "@ROOT@/cache"])
        .assert_ok()
        .assert_says("only with CONFIGURE_TYPE=cargo");

    tree.change("a", "CONFIGURE_TYPE", "cargo");
    tree.build(&["--cache", "@ROOT@/cache"]).assert_ok();
    tree.remove("@PREFIX@");
    tree.build(&["--cache", "@ROOT@/cache"])
        .assert_says("restored");
    tree.assert_has("@PREFIX@/bin/a");
}
