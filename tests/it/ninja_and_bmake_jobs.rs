//! ninja and bmake keep to the one budget of jobs, whoever starts them.

use crate::job_budget::{JOB, peak};
use crate::support::{Tree, needs};

/// Adds a package whose build runs `command`, with a `build.ninja` of four jobs that wait until
/// `wanted` run at once.
fn with_ninja(tree: Tree, name: &str, wanted: usize, command: &str) -> Tree {
    tree.write("../bin/job", JOB);
    let rules = format!(
        "rule job\n  command = job {wanted} 1000\n\
         build 1: job\nbuild 2: job\nbuild 3: job\nbuild 4: job\n"
    );
    let hook = format!("pkg_{name}_build() {{ cp @ROOT@/{name}.ninja build.ninja; {command}; }}");
    tree.with(&format!("../{name}.ninja"), &rules)
        .package(name)
        .hooks(name, &hook)
}

#[test]
fn a_hooks_ninja_has_the_whole_budget_and_no_more() {
    needs!("ninja");
    let cases = [
        ("ninja", "-p1", 1),
        ("ninja", "-p3", 3),
        ("sh -c 'ninja -vj 16'", "-p2", 2),
        ("ninja -j1", "-p3", 1),
    ];
    for (command, budget, jobs) in cases {
        let tree = with_ninja(Tree::new(), "a", jobs, command);
        assert_eq!(peak(&tree.build(&[budget]).assert_ok()), jobs, "{command}");
    }
}

#[test]
fn ninja_is_serial_if_the_recipe_says_so() {
    needs!("ninja");
    let tree = with_ninja(Tree::new(), "a", 1, "ninja").set("a", "MAKEFLAGS_PARALLELISE", "-j1");
    assert_eq!(peak(&tree.build(&["-p3"]).assert_ok()), 1);
}

#[test]
fn ninja_shares_an_outer_makes_budget_and_returns_it() {
    needs!("ninja");
    let tree =
        with_ninja(Tree::new(), "a", 3, "ninja").with("outer.mk", "all:\n\t+crossmill build");

    let outcome = tree.sh("make -j3 -f outer.mk").assert_ok();
    assert_eq!(peak(&outcome), 3);
    outcome.assert_silent_on("jobserver");
}

#[test]
fn the_tokens_of_a_killed_ninja_come_back() {
    needs!("ninja");
    let tree = with_ninja(Tree::new(), "a", 3, "ninja -f @ROOT@/killer || ninja").with(
        "../killer",
        "rule kill\n  command = kill -9 $$PPID\nbuild 1: kill",
    );
    assert_eq!(peak(&tree.build(&["-p3"]).assert_ok()), 3);
}

#[test]
fn cmake_remembers_a_ninja_that_also_works_after_the_run() {
    needs!("cmake", "ninja");
    let cmake_lists = "
        project(a NONE)
        foreach(number RANGE 1 4)
            add_custom_target(j${number} ALL job 2 1000)
        endforeach()";
    let command = "cmake -G Ninja -S @ROOT@/project -B @ROOT@/obj && cmake --build @ROOT@/obj";
    let tree =
        with_ninja(Tree::new(), "a", 2, command).with("../project/CMakeLists.txt", cmake_lists);

    assert_eq!(peak(&tree.build(&["-p2"]).assert_ok()), 2);
    tree.sh("cmake --build ../obj").assert_ok();
}

#[test]
fn a_ninja_that_began_with_one_job_takes_those_that_become_free() {
    needs!("ninja");
    // Each compile is short, until the second ninja runs two of them at once.
    let compiler = "#!/bin/sh
        touch @ROOT@/compiling; [ ! -e @ROOT@/together ] || exit 0
        mkdir @ROOT@/running 2>/dev/null || { touch @ROOT@/together; exit 0; }
        trap 'rmdir @ROOT@/running' EXIT; trap 'exit 1' TERM
        sleep 0.1";
    let mut rules = "rule cc\n  command = compile -c in -o $out\n".to_owned();
    for number in 0..600 {
        rules += &format!("build {number}: cc\n");
    }

    let tree = with_ninja(Tree::new(), "a", 1, "ninja")
        .with("../bin/compile", compiler)
        .package("b")
        .on(
            "b",
            "all",
            "until [ -e @ROOT@/compiling ]; do sleep 0.02; done",
        );
    tree.write("../a.ninja", &rules);

    tree.build(&["-p2"]).assert_ok();
    tree.assert_has("../together");
}

#[test]
fn a_ninja_that_is_a_client_gets_a_named_pipe_that_its_makes_overlook() {
    let ninja_1_13 = r#"#!/bin/sh
        [ "$1" != --version ] || { echo 1.13.1; exit; }
        [ $# = 0 ] && [ -p "${MAKEFLAGS##* --jobserver-auth=fifo:}" ] || exit
        printf '1 2 3 4:\n\tjob 3 1000\n' | make -f - 1 2 3 4"#;
    let tree = with_ninja(Tree::new(), "a", 3, "ninja").with("../bin/ninja", ninja_1_13);
    assert_eq!(peak(&tree.build(&["-p3"]).assert_ok()), 3);
}

#[test]
fn bmake_and_its_sub_makes_keep_to_the_budget() {
    needs!("/usr/bin/bmake");
    let makefile = "all: .MAKE\n\t${MAKE} jobs\njobs: 1 2 3 4\n1 2 3 4:\n\tjob 2 1000\ninstall:";

    for make in ["bmake", "/usr/bin/bmake"] {
        let tree = Tree::new()
            .with("../bin/job", JOB)
            .package_of("a", &[("Makefile", makefile)])
            .set("a", "MAKE", make);
        assert_eq!(peak(&tree.build(&["-p2"]).assert_ok()), 2, "{make}");
    }
}
