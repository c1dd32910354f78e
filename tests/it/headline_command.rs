//! `-a nt64 -r '*mc,zsh'` from an empty prefix: in a checkout, and from the shipped tree.

use crate::support::Tree;

const COMPILER: &str = "x86_64-nt64-midipix-gcc";
const MC_AND_ZSH: &[&str] = &["-F", "offline", "-r", "*mc,zsh"];

/// Its ports need the compiler that `gcc_stage1` installs, and come after `musl`.
fn checkout() -> Tree {
    let install_compiler = format!("install -D /bin/true $(DESTDIR)/bin/{COMPILER}");
    let mut tree = Tree::working_checkout()
        .with("groups/010.toolchain.group", "TOOLCHAIN_BUILD_TYPE=host")
        .with("groups/020.ports.group", "PORTS_GROUP_DEPENDS=toolchain")
        .package_in("toolchain", "gcc_stage1")
        .on("gcc_stage1", "install", &install_compiler)
        .package_in("toolchain", "musl")
        .set("musl", "DEPENDS", "gcc_stage1");
    for name in ["ncursesw", "mc", "zsh", "unwanted"] {
        tree = tree.package_in("ports", name).on(name, "all", COMPILER);
    }
    tree.set("mc", "DEPENDS", "ncursesw")
}

/// Runs a command in a shipped tree beside the checkout.
fn from_shipped_tree(tree: &Tree, command: &str) -> crate::support::Outcome {
    tree.sh(&format!(
        "crossmill init ../ports 2>/dev/null; cd ../ports; {command}"
    ))
}

#[test]
fn star_builds_the_missing_toolchain_once() {
    let tree = checkout();
    tree.build(MC_AND_ZSH)
        .assert_says(&format!(
            "{COMPILER} is not built yet, so `*` also builds the groups toolchain"
        ))
        .assert_built(&["gcc_stage1", "musl", "ncursesw", "mc", "zsh"]);
    tree.build(MC_AND_ZSH)
        .assert_silent_on("toolchain")
        .assert_built(&["mc", "zsh"]);
}

#[test]
fn first_stage_of_the_compiler_does_not_pass_for_the_toolchain() {
    let tree = checkout();
    tree.break_at("musl", "build");
    tree.build(MC_AND_ZSH).assert_status(1);
    tree.mend("musl", "build");
    tree.build(MC_AND_ZSH)
        .assert_built(&["musl", "ncursesw", "mc", "zsh"]);
}

#[test]
fn compiler_on_the_path_spares_the_toolchain() {
    let tree = checkout();
    tree.write(&format!("../bin/{COMPILER}"), "#!/bin/sh\n");
    tree.build(MC_AND_ZSH)
        .assert_built(&["ncursesw", "mc", "zsh"]);
}

#[test]
fn wiping_the_prefix_brings_the_toolchain_back() {
    let tree = checkout().built();
    tree.build(&["-C", "prefix", "-r", "*zsh"])
        .assert_built(&["gcc_stage1", "musl", "zsh"]);
}

#[test]
fn failure_without_the_compiler_names_it() {
    checkout()
        .build(&["-r", "zsh"])
        .assert_status(1)
        .assert_says(&format!(
            "its compiler {COMPILER} is missing; -r '*zsh' builds"
        ));
}

#[test]
fn shipped_tree_hands_over_however_the_checkout_is_named() {
    let ways = [
        "crossmill build -r '*zsh' MIDIPIX_BUILD=../tree",
        "crossmill build -r '*zsh' 'MIDIPIX_BUILD=~/tree'",
        "MIDIPIX_BUILD=@ROOT@/tree crossmill build -r '*zsh'",
        "echo 'MIDIPIX_BUILD=$HOME/tree' >~/midipix_build.vars; crossmill build -r *zsh",
    ];
    for command in ways {
        let tree = checkout();
        from_shipped_tree(&tree, command)
            .assert_says(&tree.fill("nt64: using the recipes in @ROOT@/tree (MIDIPIX_BUILD)"))
            .assert_built(&["gcc_stage1", "musl", "zsh"]);
    }
}

#[test]
fn shipped_tree_keeps_other_targets_and_its_own_packages() {
    let tree = checkout().env("MIDIPIX_BUILD", "@ROOT@/tree");
    for command in ["build -n -a host -r zsh", "build -n demo", "info hello"] {
        from_shipped_tree(&tree, &format!("crossmill {command}"))
            .assert_ok()
            .assert_silent_on("using the recipes");
    }
    from_shipped_tree(&tree, "crossmill info unwanted").assert_ok();
    from_shipped_tree(&tree, "crossmill build demo")
        .assert_status(1)
        .assert_says(" native_toolchain\n");
    from_shipped_tree(&tree, "crossmill build -r hello,zsh")
        .assert_status(2)
        .assert_says("give a command for each");
    from_shipped_tree(&tree, "crossmill list MIDIPIX_BUILD=nowhere")
        .assert_status(2)
        .assert_says("MIDIPIX_BUILD is nowhere");
}

#[test]
fn users_own_tree_is_not_handed_over() {
    let tree = Tree::new().arch("nt64").package("a");
    tree.write("../midipix_build.vars", "MIDIPIX_BUILD=/nowhere");
    tree.build(&["-n"])
        .assert_ok()
        .assert_says("a  not built yet");
}

#[test]
fn without_toolchain_or_checkout_nothing_starts() {
    let tree = Tree::starter().arch("nt64");
    tree.build(MC_AND_ZSH)
        .assert_status(1)
        .assert_says(&format!("{COMPILER}, is missing"))
        .assert_says("git clone https://")
        .assert_says("echo 'MIDIPIX_BUILD=")
        .assert_says(" -F offline -r '*mc,zsh'")
        .assert_says("not public")
        .assert_says("-a host")
        .assert_silent_on(": building");
}

#[test]
fn build_jobs_is_the_default_for_p() {
    let tree = Tree::new()
        .with("env.d/jobs.env", "BUILD_JOBS=3")
        .package("a")
        .hooks("a", "pkg_a_build() { note $DEFAULT_BUILD_CPUS; }");
    let jobs = |words: &[&str]| tree.build(&[&["-r", "a"], words].concat()).journal[1].clone();
    assert_eq!(jobs(&[]), "3");
    assert_eq!(jobs(&["-p", "2"]), "2");
    assert_eq!(jobs(&["BUILD_JOBS=5"]), "5");
    tree.build(&["BUILD_JOBS=many"])
        .assert_status(2)
        .assert_says("BUILD_JOBS is `many`");
}

#[test]
fn new_tree_builds_on_every_core() {
    let cores = std::thread::available_parallelism().unwrap();
    Tree::starter()
        .build(&["-v", "-r", "libgreet"])
        .assert_ok()
        .assert_says(&format!("with {cores} job"));
}

#[test]
fn groups_warning_precedes_work_in_it() {
    let tree = Tree::new()
        .package("a")
        .with("groups/000.main.group", "MAIN_WARNING=untried");
    tree.build(&[]).assert_ok().assert_says("warning: untried");
    tree.build(&[]).assert_ok().assert_silent_on("untried");
}
