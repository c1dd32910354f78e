//! Other shells as `/bin/sh`: bash on Fedora and Arch, and busybox on Alpine.

use crate::support::{Tree, is_root, lacks_namespaces, needs};
use std::process::Command;

/// Makes the program `$1` stand for `/bin/sh`, and runs the other arguments.
const WITH_SHELL: &str =
    r#"mount --bind "$(command -v "$1")" "$(readlink -f /bin/sh)" && shift && exec "$@""#;

/// The tests that are run again under each shell.
const FILTERS: [&str; 3] = ["loading::", "hooks::", "shells::any_shell"];

fn run_tests_under(shell: &str) {
    needs!(shell);
    if lacks_namespaces() {
        return;
    }

    let output = Command::new("unshare")
        .arg(if is_root() { "-m" } else { "-Urm" })
        .args(["sh", "-c", WITH_SHELL, "sh", shell])
        .arg(std::env::current_exe().unwrap())
        .args(FILTERS)
        .output()
        .unwrap();

    let report = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{report}");
    assert!(report.contains("test loading::"), "{report}");
}

#[test]
fn trees_load_and_run_under_dash() {
    run_tests_under("dash");
}

#[test]
fn trees_load_and_run_under_bash() {
    run_tests_under("bash");
}

#[test]
fn trees_load_and_run_under_busybox() {
    run_tests_under("busybox");
}

#[test]
fn any_shell_passes_exports_on_whole() {
    let text = "José \u{1b}[0m\t\u{7} 'a' \"b\" \\ $c\nd";
    let export = format!("export AUTHOR={}", crate::support::quote(text));
    let tree = Tree::new()
        .package("a")
        .on("a", "all", r#"printf %s "$$AUTHOR" >@ROOT@/author"#)
        .with("groups/000.main.group", &export)
        .built();
    assert_eq!(tree.read("../author"), text);
}

#[test]
fn any_shell_stops_at_a_syntax_error() {
    let broken = "A=\"never closed\nPKG_A_DISABLED=1";
    let tree = || Tree::new().package("a");

    tree()
        .with("more.sh", broken)
        .with("groups/000.main.group", ". ./more.sh")
        .build(&[])
        .assert_status(2)
        .assert_says("more.sh");
    tree()
        .with("vars/a.vars", broken)
        .build(&[])
        .assert_status(1)
        .assert_says("vars/a.vars");
}

#[test]
fn any_shell_lets_a_file_end_with_a_failing_command() {
    Tree::new()
        .package("a")
        .with("more.sh", "false")
        .with("groups/000.main.group", ". ./more.sh && exit\nfalse")
        .build(&[])
        .assert_built(&["a"]);
}

#[test]
fn any_shell_keeps_its_own_variables_out_of_the_inputs() {
    Tree::new()
        .package("a")
        .hooks("a", "true\npkg_a_build_pre() { : ${PPID-} ${HOSTNAME-}; }")
        .built()
        .build(&[])
        .assert_built(&[]);
}
