//! A prefix that is shared with another tree or with build.sh, and a checkout's use of `tmp/`.

use crate::support::{Tree, one_line_patch};

fn host_checkout() -> Tree {
    Tree::working_checkout().with("groups/000.main.group", "MAIN_BUILD_TYPE=host")
}

/// A dist recipe as midipix_build has them: a hook in a last group that is always rebuilt.
fn with_dist_recipe(tree: Tree, name: &str, code: &str) -> Tree {
    tree.with(
        "groups/999.dist.group",
        &format!("DIST_FORCE=1 DIST_PACKAGES={name}"),
    )
    .hooks(name, &format!("pkg_{name}_all() {{ {code}; }}"))
}

#[test]
fn other_trees_packages_are_not_called_litter() {
    let tree = Tree::new().packages(&["a", "b"]).built();
    tree.sh("cp -R . ../second; rm ../second/groups/*/b.package; crossmill build --tree ../second")
        .assert_ok()
        .assert_silent_on("remove");
}

#[test]
fn compiler_in_use_is_not_called_litter() {
    let tree = Tree::new()
        .packages(&["gcc", "gmp", "a"])
        .on(
            "gcc",
            "install",
            "install -D /bin/true $(DESTDIR)/bin/our-cc",
        )
        .set("a", "CC", "our-cc")
        .built();
    tree.remove(&Tree::recipe("gcc"));
    tree.remove(&Tree::recipe("gmp"));
    tree.build(&[]).assert_ok().assert_silent_on("remove");
}

#[test]
fn replacing_another_trees_package_gets_a_warning() {
    let tree = Tree::new().package("a").built();
    tree.sh("cp -R . ../second; echo 1 >../second/sources/a/data/value; crossmill build --tree ../second")
        .assert_ok()
        .assert_says(&tree.fill("replaces a, which the tree @ROOT@/tree has built"));
    tree.sh("mv ../second ../third; crossmill build --tree ../third -r a")
        .assert_ok()
        .assert_silent_on("replaces");
}

#[test]
fn package_that_the_scripts_rebuilt_is_recorded_anew() {
    for cleaning in ["", "rm -r a-host-*/destdir"] {
        let tree = host_checkout().package("a").built();
        let as_the_scripts_do = format!(
            "sleep 0.02; cd @PREFIX@/tmp
            for file in a-host-*/destdir/share/a/value ../share/a/value; do echo 1 >$file; done
            echo built >a_stderrout.log; touch .a.finish; {cleaning}"
        );
        tree.sh(&as_the_scripts_do).assert_ok();

        tree.build(&[])
            .assert_says("adopted a anew")
            .assert_built(&[]);
        tree.run(&["verify"]).assert_prints("");
        tree.run(&["files", "a"]).assert_says("share/a/value");
        tree.build(&[]).assert_silent_on("adopted");
    }
}

#[test]
fn patches_that_another_package_laid_out_come_back() {
    let mut tree = host_checkout()
        .with("groups/100.later.group", "LATER_BUILD_TYPE=host")
        .package("ports")
        .with("sources/ports/data/a.patch", &one_line_patch("0", "1"))
        .set(
            "ports",
            "INSTALL_FILES_V2",
            "+%[_destdir]/share/ports=%[_workdir]/ports",
        );
    for name in ["a", "b"] {
        tree =
            tree.package_in("later", name)
                .set(name, "PATCHES_EXTRA", "@PREFIX@/tmp/ports/a.patch");
    }
    let tree = tree.built();

    tree.remove("@PREFIX@/tmp");
    tree.build(&[]).assert_built(&[]);
    let mut built = tree
        .build(&["-p", "2", "-r", "a,b"])
        .assert_ok()
        .built()
        .join(" ");
    built = built.replace("b a", "a b");
    assert_eq!(built, "ports a b");
    assert_eq!([tree.installed("a"), tree.installed("b")], ["1", "1"]);
    tree.build(&[]).assert_built(&[]);
}

#[test]
fn dist_recipe_gets_deleted_stages_back_without_a_rebuild() {
    let pack = "note $(cat $BUILD_WORKDIR/a-native-$DEFAULT_TARGET/destdir/share/a/value)";
    let tree =
        with_dist_recipe(Tree::working_checkout().package("a"), "dist_zipdist", pack).built();
    tree.remove("@PREFIX@/tmp");
    tree.build(&["-D", "zipdist"]).assert_ran(&["0"]);
}

#[test]
fn dist_recipe_packs_no_build_that_has_failed() {
    let tree = with_dist_recipe(
        host_checkout().packages(&["a", "b"]),
        "dist_zipdist",
        "note packed",
    );
    tree.break_at("a", "build");
    let outcome = tree.build(&["-R", "-D", "zipdist"]).assert_status(1);
    assert!(!outcome.journal.contains(&"packed".into()));
}

#[test]
fn as_needed_skips_only_after_a_whole_successful_build() {
    let note_commit = "git -C $MIDIPIX_BUILD_PWD rev-parse HEAD >$PREFIX/build.gitref";
    let tree = with_dist_recipe(
        host_checkout().packages(&["a", "b"]),
        "dist_gitref",
        note_commit,
    );
    tree.commit("tree");

    tree.build(&["--as-needed", "dist"]).assert_built(&[]);
    tree.break_at("a", "build");
    tree.build(&["--as-needed", "-R"]).assert_status(1);
    tree.mend("a", "build");
    tree.build(&["--as-needed"]).assert_built(&["a"]);
    tree.build(&["-r", "b"]).assert_built(&["b"]);
    tree.build(&["--as-needed"]).assert_says("no new commit");

    tree.break_at("b", "build");
    tree.build(&["-r", "b"]).assert_status(1);
    tree.mend("b", "build");
    tree.build(&["--as-needed"]).assert_built(&["b"]);
}
