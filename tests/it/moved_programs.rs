//! A program that runs from its stage also runs from the prefix, from the cache at another path and
//! from the ZIP, also after `strip`. This is tried for random ways of linking.

use crate::support::{Random, Tree, needs};

const LIBRARY_SOURCE: &str = "int part(void) { return 7; }";
const PROGRAM_SOURCE: &str = r#"#include <stdio.h>
char zeroes[1 << 20];
int part(void);
int main(void) { printf("%d\n", part() + zeroes[9]); }"#;

const SECOND_USER: &str = "PREFIX_ROOT=@ROOT@/the-home-of-a-second-user";

/// Each linker is tried with each of these.
const LINKAGES: [&str; 4] = [
    "-fPIE -pie",
    "-fno-PIE -no-pie",
    "-fPIE -static-pie",
    "-fno-PIE -static",
];

/// One option of each list is picked at random.
const VARIATIONS: [&[&str]; 5] = [
    &["", "-g"],
    &["-Wl,--build-id", "-Wl,--build-id=none"],
    &["", "-Wl,--disable-new-dtags"],
    &["", "-Wl,-z,now", "-Wl,-z,norelro"],
    &["", "", "-Wl,-rpath,/opt/elsewhere"],
];
const PLACES: [&str; 3] = ["bin", "sbin", "libexec/deep/down"];

struct Target {
    arch: &'static str,
    /// What the names of its tools start with.
    tools: &'static str,
    /// The command that runs its programs, which finds only the C library by itself.
    runner: &'static str,
}

/// One way to link the program.
struct Linking {
    path: String,
    command: String,
}

fn linkings(target: &Target, random: &mut Random) -> Vec<Linking> {
    let triplet = target.tools.trim_end_matches('-');
    let compilers = [
        format!("{}gcc", target.tools),
        format!("clang --target={triplet} -fuse-ld=lld"),
    ];

    let mut linkings = Vec::new();
    for compiler in &compilers {
        for linkage in LINKAGES {
            let place = PLACES[random.below(PLACES.len())];
            let options = VARIATIONS.map(|options| options[random.below(options.len())]);
            linkings.push(Linking {
                path: format!("{place}/p{}", linkings.len()),
                command: format!("{compiler} {linkage} {}", options.join(" ")),
            });
        }
    }
    linkings
}

/// The programs that cannot be linked or run even without the recipe's flags are left out: glibc
/// has no `-static-pie` for some processors. The others are listed in `../runnable`.
fn tree_for(target: &Target, linkings: &[Linking]) -> Tree {
    let library = "all:
\t$(CC) $(LDFLAGS) -shared -fPIC -o libpart.so part.c
\t$(CC) -fPIC -c part.c && $(AR) rcD libpart.a part.o
install:
\tinstall -D -t $(DESTDIR)/lib libpart.so libpart.a";

    let mut install = String::from("install:\n");
    for Linking { path, command } in linkings {
        let without_run_path = command.replace("-Wl,-rpath,/opt/elsewhere", "");
        let runner = target.runner;
        install += &format!(
            "\tmkdir -p $(dir $(DESTDIR)/{path})
\tif {without_run_path} -o probe main.c part.c && {runner} ./probe; then \\
\t\t{command} $(LDFLAGS) -o $(DESTDIR)/{path} main.c -lpart && echo {path} >>@ROOT@/runnable; fi\n"
        );
    }

    let sources = [("main.c", PROGRAM_SOURCE), ("part.c", LIBRARY_SOURCE)];
    Tree::new()
        .arch(target.arch)
        .package_of("part", &[sources[1], ("Makefile", library)])
        .package_of("user", &sources)
        .with("sources/user/Makefile", &format!("all:\n{install}"))
        .set("user", "DEPENDS", "part")
}

#[track_caller]
fn assert_all_run(tree: &Tree, linkings: &[Linking], runner: &str, dir: &str) {
    let runnable = tree.read("../runnable");
    for Linking { path, command } in linkings {
        if runnable.lines().any(|line| line == path) {
            let outcome = tree.sh(&format!("{runner} {dir}/{path}"));
            assert_eq!(outcome.stdout, "7\n", "{dir}: {command}: {outcome:?}");
        }
    }
}

fn moved_programs_run(target: &Target, seed: u64) {
    let linkings = linkings(target, &mut Random(seed));
    let tree = tree_for(target, &linkings);
    let runner = target.runner;

    // A cross-built program has no run path in the prefix, and `crossmill run` sets this variable.
    let run_in_prefix = |root: &str| {
        let prefix = format!("@ROOT@/{root}/{}/release", target.arch);
        if target.arch == "host" {
            assert_all_run(&tree, &linkings, runner, &prefix);
        } else {
            let runner = format!("{runner} -E LD_LIBRARY_PATH={prefix}/native/lib");
            assert_all_run(&tree, &linkings, &runner, &format!("{prefix}/native"));
        }
    };

    tree.build(&["--cache=@ROOT@/cache"]).assert_ok();
    assert!(tree.read("../runnable").lines().count() >= 5);
    run_in_prefix("out");

    tree.remove("../out");
    tree.build(&["--cache=@ROOT@/cache", SECOND_USER, "-D", "zipdist"])
        .assert_ok()
        .assert_says("2 packages restored")
        .assert_silent_on("warning");
    run_in_prefix("the-home-of-a-second-user");

    tree.sh("cd ..; unzip -qd zip the-home-*/*/release/*.zip; rm -r the-home-*")
        .assert_ok();
    assert_all_run(&tree, &linkings, runner, "../zip");

    let strip = format!(
        "cd ../zip; {}strip lib/*.so $(cat ../runnable)",
        target.tools
    );
    tree.sh(&strip).assert_ok().assert_silent_on("strip");
    assert_all_run(&tree, &linkings, runner, "../zip");
}

#[test]
fn on_x86_64() {
    needs!("x86_64-linux-gnu-gcc", "clang", "ld.lld", "unzip");
    let target = Target {
        arch: "host",
        tools: "x86_64-linux-gnu-",
        runner: "",
    };
    moved_programs_run(&target, 1);
}

#[test]
fn on_aarch64() {
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64", "clang", "ld.lld");
    let target = Target {
        arch: "aarch64-linux-gnu",
        tools: "aarch64-linux-gnu-",
        runner: "qemu-aarch64 -L /usr/aarch64-linux-gnu",
    };
    moved_programs_run(&target, 2);
}

#[test]
fn on_mips() {
    needs!("mipsel-linux-gnu-gcc", "qemu-mipsel", "clang", "ld.lld");
    let target = Target {
        arch: "mipsel-linux-gnu",
        tools: "mipsel-linux-gnu-",
        runner: "qemu-mipsel -L /usr/mipsel-linux-gnu",
    };
    moved_programs_run(&target, 3);
}

#[test]
fn on_powerpc() {
    needs!("powerpc-linux-gnu-gcc", "qemu-ppc", "clang", "ld.lld");
    let target = Target {
        arch: "powerpc-linux-gnu",
        tools: "powerpc-linux-gnu-",
        runner: "qemu-ppc -L /usr/powerpc-linux-gnu",
    };
    moved_programs_run(&target, 4);
}
