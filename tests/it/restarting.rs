//! `-r`, `-R`, and what a failure leaves behind.

use crate::support::Tree;

#[test]
fn packages_are_built_in_order_and_once() {
    let tree = Tree::chain();
    tree.build(&["-r", "*app"])
        .assert_built(&["base", "mid", "app"]);
    tree.build(&[]).assert_built(&["other"]);

    tree.build(&[])
        .assert_ran(&[])
        .assert_says("4 packages up to date");
    assert_eq!(
        tree.read("@PREFIX@/pkglist.native"),
        "base\nmid\napp\nother"
    );
}

#[test]
fn stars_choose_the_packages() {
    let tree = Tree::chain().built();
    for (restart, built) in [
        ("app,base", &["base", "app"][..]),
        ("*app", &["app"]),
        ("**app", &["base", "mid", "app"]),
        ("***base", &["mid", "app"]),
        ("ALL", &["base", "mid", "app", "other"]),
    ] {
        tree.build(&["-r", restart]).assert_built(built);
    }
}

#[test]
fn step_lists_choose_the_steps() {
    let cases = [
        ("a:@install", &["a:install"][..], true),
        ("a:>=build", &["a:build", "a:install"], true),
        ("a:>build", &["a:install"], true),
        ("a:<build", &["a:configure"], false),
        ("a:<=build", &["a:configure", "a:build"], false),
        ("a:@build", &["a:clean", "a:build"], false),
        ("a:configure,build", &["a:configure", "a:build"], false),
        ("a:^build", &["a:configure", "a:install"], true),
        ("a:LAST", &[], true),
    ];

    for (restart, ran, finished) in cases {
        let tree = Tree::new().package("a").built();
        tree.build(&["-r", restart]).assert_ran(ran);
        assert_eq!(tree.is_marked("a", "finish"), finished, "{restart}");
    }
}

#[test]
fn a_failure_names_the_step_the_log_and_what_to_do() {
    let tree = Tree::new().package("a");
    tree.break_at("a", "configure");
    let expected = tree.fill(
        "error: a: step `configure` failed (exit 1)
  | + @PREFIX@/tmp/a-native-TARGET/a/configure --prefix=@PREFIX@
  | configure: error: broken
  log:    @PREFIX@/tmp/a_stderrout.log
  resume: crossmill build -a host -b release -r LAST PREFIX_ROOT=@ROOT@/out
  shell:  crossmill -a host -b release -s a PREFIX_ROOT=@ROOT@/out
",
    );
    let info = tree.run(&["info", "--json", "a"]).json();
    let expected = expected.replace("TARGET", info[0]["vars"]["TARGET"].as_str().unwrap());

    tree.build(&[]).assert_status(1).assert_says(&expected);

    let log = tree.read("@PREFIX@/build.log");
    assert!(log.contains("error: a: step `configure` failed"));
}

#[test]
fn a_failed_step_resumes_where_it_stopped() {
    let tree = Tree::chain();
    tree.break_at("mid", "build");
    tree.build(&[]).assert_status(1);
    assert!(tree.is_marked("mid", "configure"));
    assert!(!tree.is_marked("mid", "build"));

    tree.mend("mid", "build");
    tree.build(&["-n", "-r", "LAST"])
        .assert_prints("mid  unfinished, stopped before build [from build]\n");
    tree.build(&["-r", "LAST"])
        .assert_ran(&["mid:build", "mid:install"]);
}

#[test]
fn relaxed_mode_holds_back_only_what_needs_the_failure() {
    let tree = Tree::chain();
    tree.break_at("base", "build");
    let outcome = tree
        .build(&["-R"])
        .assert_status(1)
        .assert_says("(needs base, which failed)");
    assert_eq!(outcome.built(), ["base", "other"]);

    let outcome = tree.build(&["-R", "-r", "base,mid"]).assert_status(1);
    assert_eq!(outcome.built(), ["base", "mid"]);
}

#[test]
fn reset_state_forgets_the_failed_package_only() {
    let tree = Tree::chain();
    tree.break_at("mid", "build");
    tree.build(&["--reset-state", "--dump-on-abort"])
        .assert_status(1);
    assert!(tree.is_marked("base", "finish"));
    assert!(!tree.is_marked("mid", "configure"));
    tree.sh(". @PREFIX@/tmp/mid.dump; echo $PKG_NAME $PKG_VERSION $LC_COLLATE")
        .assert_prints("mid 1.0 C\n");
}

#[test]
fn a_dry_run_changes_nothing() {
    let tree = Tree::chain();
    tree.build(&["-n", "-r", "*app"])
        .assert_ran(&[])
        .assert_prints("base  not built yet\nmid   not built yet\napp   asked for\n");
    tree.assert_lacks("../out");
}

#[test]
fn a_forced_group_is_always_rebuilt() {
    Tree::new()
        .package("a")
        .with("groups/000.main.group", "MAIN_FORCE=1")
        .built()
        .build(&[])
        .assert_built(&["a"]);
}

#[test]
fn the_lines_shown_are_those_before_makes_first_error() {
    let rules = "\
all:: bad noisy
bad:
\t@echo the real cause; touch failing; false
noisy:
\t@until [ -e failing ]; do sleep 0.02; done; sleep 1; seq 50; false";

    Tree::new()
        .package("a")
        .with("sources/a/rules.mk", rules)
        .build(&["-p2"])
        .assert_status(1)
        .assert_says("| the real cause");
}

#[test]
fn a_step_whose_directory_is_gone_gets_the_steps_that_make_it() {
    let tree = Tree::new().package("a");
    let all = ["a:configure", "a:build", "a:install"];

    tree.build(&["-r", "a:>=install_clean", "-C", "dest"])
        .assert_ran(&all);
    tree.build(&["-r", "a:>=clean"]).assert_ran(&[]);

    tree.build(&["-r", "a:>=install", "-C", "dest,src,build"])
        .assert_ran(&["a:install"]);
    tree.build(&["-r", "a:>=install"]).assert_ran(&all);
    assert_eq!(tree.installed("a"), "0");
}

#[test]
fn a_group_ends_even_if_one_of_its_packages_is_held_back() {
    let tree = Tree::chain();
    tree.break_at("base", "build");
    tree.build(&["-R", "-V", "group_*"])
        .assert_status(1)
        .assert_says("group main has ended");
}

#[test]
fn an_error_before_the_first_step_ends_the_log() {
    let tree = Tree::new().package("a").built();
    tree.sh("cd @PREFIX@/tmp/a-*; rm -r destdir; touch destdir")
        .assert_ok();
    tree.build(&["-r", "a:build"]).assert_status(1);

    let log = tree.read("@PREFIX@/tmp/a_stderrout.log");
    assert!(log.lines().last().unwrap().starts_with("==> end:"), "{log}");
}
