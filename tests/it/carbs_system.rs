//! What Carbs and KISS scripts expect of their system: a package manager to ask, and cl-utils.

use crate::support::Tree;

const ASKS_FOR_REGEX: &str = "cpt l regex >/dev/null 2>&1 && echo with || echo without";

/// Adds a recipe, which installs what `script` prints as `share/<name>/value`.
fn carbs(tree: Tree, name: &str, script: &str) -> Tree {
    let build = format!(
        "#!/bin/sh -e\necho {name}:build >>@ROOT@/journal || :\nmkdir -p \"$1/usr/share/{name}\"\n\
         {{\n{script}\n}} >\"$1/usr/share/{name}/value\""
    );
    tree.with(&format!("core/{name}/version"), "1.2 3")
        .with(&format!("core/{name}/build"), &build)
}

fn app_and_regex(script: &str) -> Tree {
    carbs(carbs(Tree::bare(), "app", script), "regex", "true")
}

#[test]
fn every_way_to_ask_gets_a_true_answer() {
    let script = r#"
        cpt l regex
        kiss list regex
        cpt-list
        cpt l -q regex && ! cpt-list -q regex other && ! kiss l other && echo quiet
        echo "$(cpt l -C regex yes no) $(cpt l --check other -- '' --without)"
        cat "$KISS_ROOT/var/db/kiss/installed/regex/version"
        test -f "$CPT_ROOT/var/db/cpt/installed/regex/manifest"
        test -f "$CPT_ROOT/usr/share/regex/value"
        cpt l -C app again first"#;
    let tree = app_and_regex(script)
        .with("core/app/post-install", "#!/bin/sh\ncpt l app >said")
        .built();

    let answers = "regex 1.2 3\nregex 1.2-3\nregex 1.2 3\nquiet\nyes --without\n1.2 3\nfirst";
    assert_eq!(tree.installed("app"), answers);
    assert_eq!(tree.read("@PREFIX@/said"), "app 1.2 3");

    tree.build(&["-r", "app"]).assert_built(&["app"]);
    assert_eq!(tree.installed("app"), answers);
}

#[test]
fn a_package_that_is_asked_about_is_built_first() {
    let tree = app_and_regex(ASKS_FOR_REGEX);
    tree.build(&["-p", "2"]).assert_built(&["regex", "app"]);
    assert_eq!(tree.installed("app"), "with");
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn a_changed_answer_builds_the_package_again() {
    let tree = app_and_regex(ASKS_FOR_REGEX);
    tree.run(&["install", "app"]).assert_built(&["app"]);
    assert_eq!(tree.installed("app"), "without");

    tree.build(&[])
        .assert_says("optional dependency regex is new")
        .assert_built(&["regex", "app"]);
    assert_eq!(tree.installed("app"), "with");

    tree.run(&["remove", "--yes", "regex"]).assert_ok();
    tree.run(&["need-rebuild"])
        .assert_says("optional dependency regex is gone");
}

#[test]
fn asking_about_a_dependant_settles_after_a_second_build() {
    let tree = app_and_regex(ASKS_FOR_REGEX).with("core/regex/depends", "app");
    tree.build(&[]).assert_built(&["app", "regex"]);
    tree.build(&[]).assert_built(&["app", "regex"]);
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn cl_utils_comes_first_and_is_no_input() {
    let install =
        r#"mkdir "$1/usr/bin"; echo 'echo ran' >"$1/usr/bin/clsv"; chmod +x "$1/usr/bin/clsv""#;
    let tree = carbs(Tree::bare(), "cl-utils", install);
    let tree = carbs(carbs(tree, "app", "clsv"), "plain", "# clsv\ntrue");

    tree.run(&["install", "plain"]).assert_built(&["plain"]);
    tree.run(&["install", "app"])
        .assert_built(&["cl-utils", "app"]);
    assert_eq!(tree.installed("app"), "ran");

    let tree = carbs(tree, "rules", "sh rules").with("core/rules/files/rules", "clsv");
    tree.run(&["why", "rules", "cl-utils"]).assert_ok();
    tree.remove("core/rules");

    tree.replace("core/cl-utils/build", "ran", "run");
    tree.build(&[]).assert_built(&["cl-utils"]);
}
