//! A restart never meets what a hook, a trial value or an earlier run has left behind.

use crate::support::Tree;

const SOURCE: &str = r#""$PKG_BASE_DIR/$PKG_SUBDIR""#;

/// Its makefile writes `out` once, with the value of `WORD`, and can clean.
const RULES: &str = "\
all:
\t@echo a:build >>@ROOT@/journal
\t@test ! -e @ROOT@/break-a-build
\ttest -e out || echo made $(WORD) >out
clean:
\trm -f out
install:
\tmkdir -p $(DESTDIR)/share/a && cp out $(src)/data/value $(DESTDIR)/share/a
manual:
\ttest -e manual || echo manual $(WORD) >manual
install-manual:
\tcp manual $(DESTDIR)
.PHONY: manual
";

fn package() -> Tree {
    let tree = Tree::new().package("a");
    tree.write("sources/a/rules.mk", RULES);
    tree
}

fn with_module() -> Tree {
    package()
        .with(&Tree::recipe("doc"), "ex_pkg_register doc x main")
        .set("doc", "RELATES", "module:a")
        .set("doc", "MAKEFLAGS_BUILD_EXTRA", "manual WORD=one")
        .set("doc", "INSTALL_TARGET", "install-manual")
}

fn out(tree: &Tree) -> String {
    tree.read("@PREFIX@/share/a/out")
}

#[test]
fn a_changed_or_removed_hook_meets_clean_source() {
    for hook in ["configure_pre", "build_pre", "install_make_pre"] {
        let code = |word| format!("pkg_a_{hook}() {{ sed -i s/0/{word}/ {SOURCE}/data/value; }}");
        let tree = package().hooks("a", &code("one")).built();
        let tree = tree.hooks("a", &code("two")).built();
        assert_eq!(tree.installed("a"), "two", "{hook}");

        tree.remove("vars");
        assert_eq!(tree.built().installed("a"), "0", "{hook}");
    }
}

#[test]
fn a_hook_before_the_merge_meets_a_clean_stage() {
    let code = |name| format!(r#"pkg_a_install_pre() {{ touch "$PKG_DESTDIR/{name}"; }}"#);
    let tree = package().hooks("a", &code("one")).built();
    let tree = tree.hooks("a", &code("two"));

    tree.build(&[]).assert_built(&[]);
    tree.assert_has("@PREFIX@/two");
    tree.assert_lacks("@PREFIX@/one");
}

#[test]
fn a_make_clean_that_works_saves_configuring() {
    let tree = package().built().set("a", "MAKEFLAGS_BUILD", "WORD=new");
    tree.build(&[]).assert_ran(&["a:build"]);
    assert_eq!(out(&tree), "made new");
}

#[test]
fn a_make_clean_that_leaves_something_is_not_trusted_and_both_attempts_are_logged() {
    let tree = package();
    tree.replace("sources/a/rules.mk", "rm -f out", "echo pretending");
    let tree = tree.built().set("a", "MAKEFLAGS_BUILD", "WORD=new").built();
    assert_eq!(out(&tree), "made new");

    let log = tree.read("@PREFIX@/tmp/a_stderrout.log");
    assert!(log.contains("pretending") && log.contains("==> fetch_extract"));
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn a_build_hook_does_not_meet_its_own_results() {
    let tree = package()
        .hooks("a", "pkg_a_build_pre() { mkdir include; }")
        .built()
        .set("a", "MAKEFLAGS_BUILD", "WORD=new")
        .built();
    assert_eq!(out(&tree), "made new");

    let appending = |word| format!("pkg_a_build_post() {{ echo {word} >>out; }}");
    let tree = package().hooks("a", &appending("one")).built();
    let tree = tree.hooks("a", &appending("two")).built();
    assert_eq!(out(&tree), "made\ntwo");
}

#[test]
fn a_failed_make_resumes_after_a_hook_that_cannot_run_twice() {
    let tree = package().hooks(
        "a",
        "pkg_a_build_pre() { mkdir include && PKG_MAKEFLAGS_BUILD=WORD=hooked; }",
    );
    tree.break_at("a", "build");
    tree.build(&[]).assert_status(1);
    tree.build(&[]).assert_status(1);

    tree.mend("a", "build");
    tree.build(&[]).assert_ran(&["a:build"]);
    assert_eq!(out(&tree), "made hooked");
}

#[test]
fn a_changed_spec_compiles_again_only_if_an_install_hook_cannot_be_repeated() {
    let cases = [
        ("echo same >note", &[][..], "made"),
        ("echo more >>out", &["a"], "made\nmore"),
        ("mkdir once", &["a"], "made"),
    ];
    for (command, built, expected) in cases {
        let code = format!("pkg_a_install_make_pre() {{ {command}; }}");
        let tree = package().hooks("a", &code).built();

        tree.change("a", "INSTALL_FILES_V2", "t=new");
        tree.build(&[]).assert_built(built);
        assert_eq!(out(&tree), expected, "{command}");
    }
}

#[test]
fn what_make_install_generated_does_not_outlive_its_flags() {
    let tree = package().set("a", "MAKEFLAGS_INSTALL", "WORD=one");
    let generate = "install:\n\ttest -e pc || echo $(WORD) >pc\n\tcp pc $(DESTDIR)\n";
    tree.replace("sources/a/rules.mk", "install:\n", generate);
    let tree = tree.built().set("a", "INSTALL_FILES_V2", "t=new");
    tree.build(&[]).assert_built(&[]);

    let tree = tree.set("a", "MAKEFLAGS_INSTALL", "WORD=two").built();
    assert_eq!(tree.read("@PREFIX@/pc"), "two");
}

#[test]
fn a_plain_build_undoes_a_trial() {
    for steps in ["a:>=build", "a:>=build_clean", "a:>=configure"] {
        let tree = package();
        tree.replace("sources/a/rules.mk", "test -e out || ", "");
        let tree = tree.built();

        tree.build(&["-r", steps, "PKG_A_MAKEFLAGS_BUILD=WORD=trial"])
            .assert_ok();
        assert_eq!(out(&tree), "made trial");

        let tree = tree.built();
        assert_eq!(out(&tree), "made", "{steps}");
        tree.build(&[]).assert_ran(&[]);
    }
}

#[test]
fn a_plain_build_undoes_a_hook_that_was_made_to_run_twice() {
    let tree = package()
        .hooks("a", "pkg_a_build_post() { echo more >>out; }")
        .built();
    tree.build(&["-r", "a:>=build"]).assert_ok();
    assert_eq!(out(&tree), "made\nmore\nmore");

    tree.build(&[])
        .assert_ok()
        .assert_says("did not start from clean directories");
    assert_eq!(out(&tree), "made\nmore");
}

#[test]
fn steps_that_were_only_repeated_leave_nothing_to_do() {
    let tree = package()
        .hooks("a", "pkg_a_build_pre() { echo same >note; }")
        .built();
    tree.build(&["-r", "a:>=build"]).assert_ok();
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn a_module_with_new_flags_is_made_again() {
    let tree = with_module().built();
    let tree = tree.set("doc", "MAKEFLAGS_BUILD_EXTRA", "manual WORD=two");
    assert_eq!(tree.built().read("@PREFIX@/manual"), "manual two");
}

#[test]
fn a_module_is_compiled_again_once_its_owner_has_emptied_the_directory() {
    let tree = with_module().built();
    tree.build(&["-r", "a"]).assert_ok();
    let tree = tree.set("doc", "INSTALL_FILES_V2", "t=new");
    tree.build(&[]).assert_built(&[]);
    tree.assert_has("@PREFIX@/new");
}

#[test]
fn a_module_gets_its_directory_back_from_an_owner_that_proves_unchanged() {
    let tree = with_module().package("lib").set("a", "DEPENDS", "lib");
    tree.build(&["-C", "build,src"]).assert_ok();

    tree.change("lib", "CONFIGURE_ARGS_EXTRA", "--same-output");
    tree.change("doc", "MAKEFLAGS_BUILD_EXTRA", "manual WORD=two");
    tree.build(&[]).assert_built(&["lib", "a"]);
    assert_eq!(tree.read("@PREFIX@/manual"), "manual two");
    tree.run(&["verify"]).assert_ok();
    tree.build(&[]).assert_ran(&[]);
}

#[test]
fn what_hooks_pass_on_survives_a_restart_in_a_moved_tree() {
    let tree = package().with("etc/note", "noted").hooks(
        "a",
        r#"pkg_a_configure_post() {
            plain="it's $MIDIPIX_BUILD_PWD/etc"
            export EXPORTED="$MIDIPIX_BUILD_PWD/etc"
            unset GONE
        }
        pkg_a_install_make_post() { note "$plain ${GONE-unset} $(cat "$EXPORTED/note")"; }
        GONE=set"#,
    );
    let tree = tree.built().set("a", "INSTALL_FILES_V2", "t=new");

    tree.sh("cp -R . ../moved && rm -r etc").assert_ok();
    let expected = tree.fill("it's @ROOT@/moved/etc unset noted");
    tree.build(&["--tree", "../moved"]).assert_ran(&[&expected]);
}

#[test]
fn a_rebuild_starts_over_for_what_hooks_pass_on_besides_variables() {
    let cases = [
        ("later() { note 0077; }", "later"),
        (r#". "$MIDIPIX_BUILD_PWD/etc/library""#, "later"),
        ("umask 077", r#"note "$(umask)""#),
    ];
    for (earlier, later) in cases {
        let hooks = format!(
            "pkg_a_configure_post() {{ {earlier}; }}
            pkg_a_install_make_post() {{ {later}; }}"
        );
        let tree = package()
            .with("etc/library", "later() { note 0077; }")
            .hooks("a", &hooks)
            .built();

        tree.change("a", "INSTALL_FILES_V2", "t=new");
        let journal = tree.build(&[]).assert_ok().journal;
        assert_eq!(journal.last().unwrap(), "0077", "{earlier}");
    }
}

#[test]
fn a_makefile_that_leads_to_the_trees_old_place_is_made_again() {
    let tree = package().with("etc/note", "noted").hooks(
        "a",
        r#"pkg_a_configure_post() { echo "install: $MIDIPIX_BUILD_PWD/etc/note" >>Makefile; }"#,
    );
    let tree = tree.built().set("a", "INSTALL_FILES_V2", "t=new");

    tree.sh("cp -R . ../moved && rm -r etc").assert_ok();
    tree.build(&["--tree", "../moved"]).assert_built(&["a"]);
    tree.assert_has("@PREFIX@/new");
}

#[test]
fn where_nothing_was_watched_only_a_hook_that_keeps_to_the_stage_is_trusted() {
    let cases = [
        (r#"touch "$PKG_DESTDIR/mark""#, &[][..], "made"),
        ("echo more >>out", &["a"], "made\nmore"),
    ];
    for (command, built, expected) in cases {
        let code = format!("pkg_a_install_make_pre() {{ {command}; }}");
        let tree = package().hooks("a", &code).built();
        tree.remove("@PREFIX@/.crossmill/footprints");

        tree.change("a", "INSTALL_FILES_V2", "t=new");
        tree.build(&[]).assert_built(built);
        assert_eq!(out(&tree), expected, "{command}");
    }
}
