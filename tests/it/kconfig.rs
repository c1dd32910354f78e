//! Kconfig packages, with a makefile that stands in for the real configuration tools.

use crate::support::library_project::ARM;
use crate::support::{Tree, needs};

/// It knows two options. `oldconfig` asks a question, and drops all other options.
const MAKEFILE: &str = "all:
\tgrep ^CONFIG_ .config | sort >out
\techo $(ARCH) $(CROSS_COMPILE) >machine
defconfig:
\tprintf 'CONFIG_SMALL=y\\n# CONFIG_FAST is not set\\n' >.config
fast_defconfig:
\techo CONFIG_FAST=y >.config
oldconfig:
\tread answer
\tgrep -E 'CONFIG_(SMALL|FAST)\\b' .config >.known && mv .known .config
clean:
install:
\tinstall -D -t $(DESTDIR)/share out machine";

fn kconfig_tree() -> Tree {
    Tree::new()
        .package_of(
            "a",
            &[("Makefile", MAKEFILE), ("Kconfig", ""), ("a.c", "old")],
        )
        .set("a", "CONFIGURE_TYPE", "kconfig")
}

#[track_caller]
fn assert_builds_with(tree: &Tree, options: &str) {
    tree.build(&[]).assert_ok();
    assert_eq!(tree.read("@PREFIX@/share/out"), options);
}

#[test]
fn the_base_is_a_target_or_a_file_and_an_input() {
    let tree = kconfig_tree();
    assert_builds_with(&tree, "CONFIG_SMALL=y");

    tree.change("a", "KCONFIG", "fast_defconfig");
    assert_builds_with(&tree, "CONFIG_FAST=y");

    tree.change("a", "KCONFIG", "configs/a");
    tree.build(&[])
        .assert_status(1)
        .assert_says("KCONFIG names configs/a");
    for options in ["CONFIG_SMALL=m", "CONFIG_FAST=m"] {
        tree.write("configs/a", options);
        assert_builds_with(&tree, options);
    }
}

#[test]
fn fragments_are_inputs_and_the_last_one_wins() {
    let tree = kconfig_tree()
        .set(
            "a",
            "KCONFIG_FRAGMENTS",
            "own.config @ROOT@/tree/files/ours.config",
        )
        .with("sources/a/own.config", "CONFIG_FAST=m")
        .with("files/ours.config", "CONFIG_FAST=y");
    assert_builds_with(&tree, "CONFIG_FAST=y\nCONFIG_SMALL=y");

    tree.write("files/ours.config", "# CONFIG_SMALL is not set");
    assert_builds_with(&tree, "CONFIG_FAST=m");
}

#[test]
fn an_option_that_does_not_hold_is_named() {
    let tree = kconfig_tree()
        .set("a", "KCONFIG_FRAGMENTS", "files/a.config")
        .with(
            "files/a.config",
            "CONFIG_FASTER=y\n# CONFIG_OTHER is not set",
        );

    tree.build(&["--strict"])
        .assert_status(1)
        .assert_says("lacks CONFIG_FASTER=y, which");
    tree.build(&[])
        .assert_ok()
        .assert_says("lacks CONFIG_FASTER=y, which");
}

#[test]
fn the_makefile_is_told_the_target() {
    let tree = kconfig_tree().arch(ARM).built();
    assert_eq!(
        tree.read("@PREFIX@/native/share/machine"),
        "arm64 aarch64-linux-gnu-"
    );
}

#[test]
fn a_makefile_may_call_the_cross_compiler_cc() {
    needs!("aarch64-linux-gnu-gcc");
    let tree = kconfig_tree().arch(ARM);
    tree.replace(
        "sources/a/Makefile",
        "echo $(ARCH) $(CROSS_COMPILE)",
        "$(CROSS_COMPILE)cc -dumpmachine",
    );

    let tree = tree.built();
    assert_eq!(tree.read("@PREFIX@/native/share/machine"), ARM);
}

#[test]
fn the_install_gets_the_same_compiler_as_the_build() {
    needs!("aarch64-linux-gnu-gcc");
    let rule = "install: compiler\ncompiler:\n\t$(CROSS_COMPILE)$(CC) -dumpmachine >machine";
    let tree = kconfig_tree()
        .arch(ARM)
        .with("sources/a/configure", "#!/bin/sh\nmake defconfig")
        .with("sources/a/Makefile", rule)
        .built();
    assert_eq!(tree.read("@PREFIX@/native/share/machine"), ARM);
}

#[test]
fn changed_options_go_into_a_fragment_and_only_real_edits_into_the_patch() {
    let tree = kconfig_tree().built();
    let typed = "sed -i 's/.*FAST.*/CONFIG_FAST=y/' .config; echo new >a.c; echo 1 >autoconf.h; $D";
    tree.sh(&format!("crossmill shell a <<'END'\n{typed}\nEND"))
        .assert_ok();

    assert_eq!(tree.read("files/a.local.config"), "CONFIG_FAST=y");
    tree.sh("sed -n 's/^+++ //p' patches/*")
        .assert_prints("b/a.c\n");
    assert_builds_with(&tree, "CONFIG_FAST=y\nCONFIG_SMALL=y");

    let typed = "sed -i 's/.*FAST.*/# CONFIG_FAST is not set/' .config; $D";
    tree.sh(&format!("crossmill shell a <<'END'\n{typed}\nEND"))
        .assert_ok();
    assert_builds_with(&tree, "CONFIG_SMALL=y");
}

#[test]
fn new_knows_kconfig_and_its_version() {
    let makefile = format!("VERSION = 1\nPATCHLEVEL = 37\nSUBLEVEL = 0\n{MAKEFILE}");
    let tree = Tree::new()
        .with("../awl/Makefile", &makefile)
        .with("../awl/Config.in", "");

    tree.run(&["new", "@ROOT@/awl"])
        .assert_says("awl 1.37.0, built with Kconfig");
    assert_builds_with(&tree, "CONFIG_SMALL=y");
}

#[test]
fn new_goes_by_the_makefiles_targets_and_not_by_the_place_of_the_options() {
    let (without_install, _) = MAKEFILE.split_once("install:").unwrap();
    let cases = [
        ("src/Kconfig", MAKEFILE, "built with Kconfig"),
        ("Kconfig", "all:\ninstall:\n\ttrue", "built with make"),
        ("Kconfig", without_install, "its build installs nothing"),
        (
            "config/Config.in",
            "all: menuconfig\nmenuconfig:\n\ttrue",
            "may stop at a menu",
        ),
    ];

    for (options, makefile, message) in cases {
        Tree::new()
            .with("../awl/Makefile", makefile)
            .with(&format!("../awl/{options}"), "")
            .run(&["new", "@ROOT@/awl"])
            .assert_ok()
            .assert_says(message);
    }
}

#[test]
fn the_configuration_is_made_with_one_job() {
    let tree = kconfig_tree();
    // No rule makes `tool`, so a parallel make gives up before `generate` has ended.
    let rules = "generate:\n\tsleep 0.2; touch tool\ndefconfig: generate tool";
    tree.append("sources/a/Makefile", rules);

    tree.build(&["-p", "4"]).assert_ok();
}

#[test]
fn new_takes_all_defaults_if_defconfig_has_no_file_to_read() {
    let kbuild = "export KBUILD_DEFCONFIG\n%config:\n\t$(MAKE) -f scripts/Makefile $@";
    let tools = ("scripts/Makefile", "alldefconfig:");
    let named = ("arch/x86/Makefile", "KBUILD_DEFCONFIG := pc_defconfig");
    let cases: [(&[(&str, &str)], &str); 6] = [
        (&[tools], "alldefconfig"),
        (&[("scripts/alldefconfig.py", "")], "alldefconfig"),
        (&[], "defconfig"),
        (&[tools, named], "defconfig"),
        (&[tools, ("arch/x86/defconfig", "")], "defconfig"),
        (&[tools, ("Makefile", "defconfig:\n\ttrue")], "defconfig"),
    ];

    for (files, target) in cases {
        let tree = Tree::new()
            .with("../awl/Makefile", kbuild)
            .with("../awl/Kconfig", "");
        for (path, text) in files {
            tree.append(&format!("../awl/{path}"), text);
        }

        tree.run(&["new", "@ROOT@/awl"])
            .assert_says(&format!("it gets `make {target}`"));
        let recipe = tree.sh("cat groups/*/awl.package").stdout;
        let is_set = recipe.contains("PKG_AWL_KCONFIG=alldefconfig");
        assert_eq!(is_set, target == "alldefconfig", "{recipe}");
    }
}

#[test]
fn new_keeps_the_compilers_options_from_a_makefile_that_gives_ldflags_to_ld() {
    needs!("aarch64-linux-gnu-gcc", "gcc");
    let linking = "LD = $(CROSS_COMPILE)ld\ninclude scripts/Makefile.lib\nall: built-in.o";
    let rules = "built-in.o: a.o\n\t$(LD) $(LDFLAGS) -r -o $@ a.o";

    for arch in ["host", ARM] {
        let tree = Tree::new()
            .arch(arch)
            .with("../awl/Makefile", &format!("{MAKEFILE}\n{linking}"))
            .with("../awl/scripts/Makefile.lib", rules)
            .with("../awl/a.c", "int a;")
            .with("../awl/Kconfig", "");

        tree.run(&["new", "@ROOT@/awl"])
            .assert_says("its LDFLAGS reach ld itself");
        tree.build(&[]).assert_ok();
    }
}
