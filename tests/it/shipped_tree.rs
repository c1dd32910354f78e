//! The tree that crossmill ships.

use crate::support::archive::gzip;
use crate::support::server::HttpServer;
use crate::support::{DEAD, STEPS, Tree, needs, sha256};

#[test]
fn the_demo_builds_and_runs() {
    needs!("gcc", "bash");
    let tree = Tree::starter();
    tree.build(&["demo", "-p2", "--strict"])
        .assert_ok()
        .assert_silent_on("warning")
        .assert_says(&tree.fill("result:    @PREFIX@\n"));

    let run_programs = "
        cd @PREFIX@/bin
        ./hello
        ./hello | ./rot13 | ./tally
        ./digits 99
        ./banner | sed -n 2p
        cat ../var/doc-index";
    tree.sh(run_programs).assert_prints(
        "Hello, world!\n\
         1 line, 2 words, 14 bytes\n\
         18\n\
         | Hello, world! |\n\
         digits\nhello\nhello-1.0\ntally\n",
    );

    let switch_flavour = "
        crossmill install --strict hello_loud
        crossmill verify
        crossmill lint
        crossmill lib-depends-check
        @PREFIX@/bin/hello";
    tree.sh(switch_flavour).assert_prints("HELLO, WORLD!\n");
    tree.build(&["demo", "-n"]).assert_prints("");
}

#[test]
fn the_demo_cross_builds_for_windows() {
    needs!("x86_64-w64-mingw32-gcc");
    let tree = Tree::starter().arch("x86_64-w64-mingw32");
    tree.build(&["demo", "-p2"])
        .assert_ok()
        .assert_silent_on("warning");

    let script = "
        cd @PREFIX@/native/bin
        for name in banner digits hello rot13 tally; do head -c 2 $name.exe; done";
    tree.sh(script).assert_prints("MZMZMZMZMZ");
}

#[test]
fn the_demo_cross_builds_for_arm() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64");
    let tree = Tree::starter().arch("aarch64-linux-gnu");
    tree.build(&["demo", "-p2"]).assert_ok();
    tree.sh("qemu-aarch64 -L /usr/aarch64-linux-gnu @PREFIX@/native/bin/hello --version")
        .assert_prints("hello 1.0 for aarch64-linux-gnu\n");
}

const APPS: [&str; 7] = [
    "libffi", "libiconv", "zlib", "glib", "ncursesw", "mc", "zsh",
];

#[test]
fn mc_and_zsh_run_through_on_stand_ins() {
    needs!("pkg-config", "gcc");
    let cases = [
        ("nt64", Some("x86_64-nt64-midipix")),
        ("nt32", Some("i686-nt32-midipix")),
        ("host", None),
    ];

    for (arch, midipix_target) in cases {
        // The stand-ins write to the journal.
        let tree = Tree::starter().env("DEFAULT_WRITABLE_DIRS", "@ROOT@");
        let tree = tree.arch(arch);
        let (mirror, overrides) = mirror_of_stand_ins(&tree);
        let mut arguments = vec!["-r", "*mc,zsh"];
        arguments.extend(overrides.iter().map(String::as_str));

        if let Some(target) = midipix_target {
            tree.build(&arguments)
                .assert_status(1)
                .assert_says(&format!("{target}-gcc, is missing"))
                .assert_says("git clone");
            assert!(mirror.requests().is_empty());

            tree.write("../bin/perk", "#!/bin/sh");
            for tool in ["gcc", "ar", "mdso"] {
                tree.write(&format!("../bin/{target}-{tool}"), "#!/bin/sh");
            }
        }

        let dry_run = [&arguments[..], &["-n"]].concat();
        let plan = tree.build(&dry_run).assert_ok().stdout;
        let planned = plan.lines().filter_map(|line| line.split(' ').next());
        assert_eq!(planned.collect::<Vec<_>>(), APPS);

        tree.build(&arguments).assert_ok();
        for name in APPS {
            for step in STEPS {
                assert!(tree.is_marked(name, step), "{name}: {step}");
            }
        }
    }
}

/// Serves a tiny source for each of `APPS`. The overrides replace every upstream URL by a dead one
/// on loopback, so that the mirror is what answers.
fn mirror_of_stand_ins(tree: &Tree) -> (HttpServer, Vec<String>) {
    let info = tree.run(&["info", "--json", &APPS.join(",")]).json();
    let mut files = Vec::new();
    let mut overrides = Vec::new();

    for package in info.as_array().unwrap() {
        let name = package["name"].as_str().unwrap();
        let file = package["vars"]["FNAME"].as_str().unwrap();
        let top = package["vars"]["SUBDIR"].as_str().unwrap();
        let archive = gzip(&tree.tar(name, &format!("{top}/")));

        let upper = name.to_uppercase();
        overrides.push(format!("PKG_{upper}_SHA256SUM={}", sha256(&archive)));
        overrides.push(format!("PKG_{upper}_URL={DEAD}/{file}"));
        files.push((format!("/{name}/{file}"), archive));
    }

    let mirror = HttpServer::of_files(files);
    overrides.push(format!("DEFAULT_MIRRORS={}", mirror.url));
    (mirror, overrides)
}

#[test]
fn init_overwrites_nothing() {
    let tree = Tree::starter().with("vars/hello.vars", "# mine");
    tree.run(&["init", "."])
        .assert_status(2)
        .assert_says("hello.vars exists");
}
