//! The tree that crossmill ships.

use crate::support::archive::gzip;
use crate::support::server::Server;
use crate::support::{DEAD, Tree, needs, sha256};

#[test]
fn the_demo_builds_and_runs() {
    needs!("gcc", "bash");
    let tree = Tree::starter();
    tree.build(&["demo", "-p2", "--strict"])
        .assert_ok()
        .assert_silent_on("warning")
        .assert_says(&tree.fill("result:    @PREFIX@\n"));
    tree.sh("cd @PREFIX@/bin; ./hello; ./hello | ./rot13 | ./tally; ./digits 99; ./banner | sed -n 2p; cat ../var/doc-index").assert_prints(
        "Hello, world!\n1 line, 2 words, 14 bytes\n18\n| Hello, world! |\ndigits\nhello\nhello-1.0\ntally\n",
    );
    tree.sh("crossmill install --strict hello_loud; crossmill verify; crossmill lint; crossmill lib-depends-check; @PREFIX@/bin/hello").assert_prints("HELLO, WORLD!\n");
    tree.build(&["demo", "-n"]).assert_prints("");
}

#[test]
fn the_demo_cross_builds_for_windows() {
    needs!("x86_64-w64-mingw32-gcc");
    let tree = Tree::starter().arch("x86_64-w64-mingw32");
    tree.build(&["demo", "-p2"])
        .assert_ok()
        .assert_silent_on("warning");
    tree.sh("cd @PREFIX@/native/bin; for name in banner digits hello rot13 tally; do head -c 2 $name.exe; done")
        .assert_prints("MZMZMZMZMZ");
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

/// Every upstream URL is replaced by a dead one on loopback, so that the mirror is what answers.
#[test]
fn mc_and_zsh_run_through_on_stand_ins() {
    needs!("pkg-config", "gcc");
    for arch in ["nt64", "nt32", "host"] {
        let (tree, mut files) = (Tree::starter().arch(arch), Vec::new());
        let mut line: Vec<String> = ["-r", "*mc,zsh"].map(String::from).into();
        for package in tree
            .run(&["info", "--json", &APPS.join(",")])
            .json()
            .as_array()
            .unwrap()
        {
            let [name, file, top] = [
                &package["name"],
                &package["vars"]["FNAME"],
                &package["vars"]["SUBDIR"],
            ]
            .map(|text| text.as_str().unwrap());
            let (archive, upper) = (
                gzip(&tree.tar(name, &format!("{top}/"))),
                name.to_uppercase(),
            );
            line.extend([
                format!("PKG_{upper}_SHA256SUM={}", sha256(&archive)),
                format!("PKG_{upper}_URL={DEAD}/{file}"),
            ]);
            files.push((format!("/{name}/{file}"), archive));
        }
        let mirror = Server::of_files(files);
        line.push(format!("DEFAULT_MIRRORS={}", mirror.url));
        let line: Vec<&str> = line.iter().map(String::as_str).collect();
        if let Some(target) = [
            ("nt64", "x86_64-nt64-midipix"),
            ("nt32", "i686-nt32-midipix"),
        ]
        .iter()
        .find(|(name, _)| *name == arch)
        .map(|(_, target)| target)
        {
            tree.build(&line)
                .assert_status(1)
                .assert_says(&format!("needs {target}-gcc"))
                .assert_says("build the midipix toolchain");
            assert!(mirror.requests().is_empty());
            [
                "perk".into(),
                format!("{target}-gcc"),
                format!("{target}-ar"),
                format!("{target}-mdso"),
            ]
            .iter()
            .for_each(|tool| tree.write(&format!("../bin/{tool}"), "#!/bin/sh"));
        }
        let plan = tree
            .build(&[&line[..], &["-n"]].concat())
            .assert_ok()
            .stdout;
        assert_eq!(
            plan.lines()
                .filter_map(|line| line.split(' ').next())
                .collect::<Vec<_>>(),
            APPS
        );
        tree.build(&line).assert_ok();
        assert!(APPS.iter().all(|name| {
            crossmill::recipe::Step::ALL
                .iter()
                .all(|step| tree.is_marked(name, step.name()))
        }));
    }
}

#[test]
fn init_overwrites_nothing() {
    let tree = Tree::starter().with("vars/hello.vars", "# mine");
    tree.run(&["init", "."])
        .assert_status(2)
        .assert_says("hello.vars exists");
}
