//! A package never sees its own old version, and an upgrade that fails leaves that version whole.

use crate::install_checks::installing;
use crate::support::{Tree, lacks_namespaces, needs, one_line_patch, snapshot};

const DEVELOPMENT_FILES: &str = "include/a.h lib/cmake/a/aConfig.cmake lib/liba.a lib/liba.so \
    lib/libplain.so lib/pkgconfig/a.pc";
const RUN_TIME_FILES: &str = "bin/a lib/liba.so.1 lib/plugins/one.so";
const SEEN_IN_VIEW: &str = "bin/a lib/plugins/one.so";

/// Notes which files the prefix has in `bin`, `include` and `lib`.
const LOOK: &str = "(cd @PREFIX@; find bin include lib ! -type d 2>/dev/null | LC_ALL=C sort | \
    xargs echo sees) >>@ROOT@/journal";

/// `a` installs a library with all that belongs to one, and `more`.
fn library(more: &str) -> Tree {
    let stage = format!(
        "cd $(DESTDIR) && for file in {DEVELOPMENT_FILES} {RUN_TIME_FILES} {more}; do \
         mkdir -p $${{file%/*}}; cp share/a/value $$file; done && ln -sf liba.so.1 lib/liba.so"
    );
    Tree::new()
        .package("a")
        .on("a", "all", LOOK)
        .on("a", "install", &stage)
        .built()
}

fn seen(journal: &[String]) -> Vec<&str> {
    let looks = journal.iter().filter_map(|line| line.strip_prefix("sees"));
    looks.map(str::trim).collect()
}

#[test]
fn a_build_sees_only_the_run_time_files_of_its_old_version() {
    if lacks_namespaces() {
        return;
    }
    let tree = library("");
    let before = snapshot(&tree.prefix());

    for restart in ["a", "a:build"] {
        let outcome = tree.build(&["-r", restart]).assert_ok();
        assert_eq!(seen(&outcome.journal), [SEEN_IN_VIEW]);
        outcome.assert_silent_on("warning: a: wrote");
        assert_eq!(snapshot(&tree.prefix()), before);
    }
}

#[test]
fn a_program_is_compiled_against_the_new_header_and_library() {
    needs!("gcc");
    let makefile = "CPPFLAGS += -Iinclude
all:
\t$(CC) $(CPPFLAGS) -shared -fPIC -o libp.so p.c
\t$(CC) $(CPPFLAGS) -o main main.c $(LDFLAGS) -L. -lp
install:
\tinstall -D main $(DESTDIR)/bin/p
\tinstall -D libp.so $(DESTDIR)/lib/libp.so
\tinstall -D include/p.h $(DESTDIR)/include/p.h";
    let files = [
        ("Makefile", makefile),
        ("p.c", "#include <p.h>\nint NAME(void) { return VALUE; }"),
        (
            "main.c",
            "#include <p.h>\nint NAME(void);\nint main(void) { return NAME(); }",
        ),
    ];
    let tree = Tree::new().package_of("p", &files).set("p", "IN_TREE", "1");

    for version in [1, 2] {
        let header = format!("#define NAME f{version}\n#define VALUE {version}\n");
        tree.write("sources/p/include/p.h", &header);
        tree.build(&[]).assert_ok();
        tree.sh("@PREFIX@/bin/p").assert_status(version);
    }
}

#[test]
fn what_builds_itself_stays_usable() {
    let cases = [
        ("lib/gcc/crtbegin.o", "include/a.h"),
        ("include/stdio.h", "lib/liba.a"),
        ("bin/ninja", "lib/libplain.so"),
    ];
    for (mark, still_there) in cases {
        let outcome = library(mark).build(&["-r", "a"]).assert_ok();
        assert!(seen(&outcome.journal)[0].contains(still_there), "{mark}");
    }
}

#[test]
fn a_module_sees_its_parent_but_not_the_other_way_round() {
    let stage_header = "mkdir -p $(DESTDIR)/include && : >$(DESTDIR)/include/$(HEADER)";
    let tree = Tree::new()
        .package("a")
        .on("a", "all", LOOK)
        .on("a", "install", stage_header)
        .set("a", "MAKEFLAGS_INSTALL", "HEADER=parent.h")
        .with("groups/000.main.group", "MAIN_PACKAGES='a a_dev'")
        .set("a_dev", "RELATES", "module:a")
        .set("a_dev", "MAKEFLAGS_INSTALL", "HEADER=module.h")
        .built();

    let outcome = tree.build(&["-r", "a,a_dev"]).assert_ok();
    assert_eq!(seen(&outcome.journal), ["", "include/parent.h"]);
}

#[test]
fn a_failed_build_puts_the_old_version_back_and_its_resumption_hides_it_again() {
    if lacks_namespaces() {
        return;
    }
    let tree = library("");
    let before = snapshot(&tree.prefix());
    tree.write("sources/a/data/value", "1");

    tree.break_at("a", "build");
    tree.build(&[]).assert_status(1);
    assert_eq!(snapshot(&tree.prefix()), before);

    tree.mend("a", "build");
    let outcome = tree.build(&[]).assert_ok();
    assert_eq!(seen(&outcome.journal), [SEEN_IN_VIEW]);
}

#[test]
fn after_a_kill_any_command_puts_the_old_version_back() {
    if lacks_namespaces() {
        return;
    }
    let tree = library("");
    let before = snapshot(&tree.prefix());
    let kill = "pkg_a_build_pre() { kill -9 $(cut -d- -f1 @PREFIX@/BUILD_IN_PROGRESS); }";
    let tree = tree.hooks("a", kill);

    tree.sh_without_namespaces("crossmill build || :")
        .assert_ok();
    tree.assert_lacks("@PREFIX@/include/a.h");
    tree.run(&["verify"]).assert_ok();
    assert_eq!(snapshot(&tree.prefix()), before);
}

#[test]
fn without_namespaces_the_files_that_only_builds_read_are_moved_aside() {
    if lacks_namespaces() {
        return;
    }
    let tree = library("");
    let outcome = tree
        .sh_without_namespaces("crossmill build -r a")
        .assert_ok();
    assert_eq!(seen(&outcome.journal), [RUN_TIME_FILES]);
    tree.sh_without_namespaces("crossmill -s a </dev/null")
        .assert_says("`make` here sees its installed headers");
}

#[test]
fn make_in_the_package_shell_sees_what_the_build_sees_and_nothing_else_does() {
    if lacks_namespaces() {
        return;
    }
    let tree = library("");
    let before = snapshot(&tree.prefix());
    tree.write(
        "../script",
        "make && $R && make && test -e @PREFIX@/include/a.h",
    );

    let outcome = tree.sh("crossmill -s a <../script").assert_ok();
    assert_eq!(seen(&outcome.journal), [SEEN_IN_VIEW; 3]);
    assert_eq!(snapshot(&tree.prefix()), before);
}

#[test]
fn sibling_build_sees_the_old_version_and_direct_writes_reach_the_prefix() {
    if lacks_namespaces() {
        return;
    }
    let wait_for =
        |file| format!("for n in $(seq 600); do test -e @ROOT@/{file} && break; sleep 0.05; done");
    let writes =
        "mkdir @PREFIX@/lib/new; echo 1 >@PREFIX@/lib/new/file; echo 2 >@PREFIX@/include/direct.h";
    let tree = library("")
        .hooks(
            "a",
            &format!(
                "pkg_a_build_pre() {{ touch @ROOT@/begun; {}; {writes}; }}",
                wait_for("read")
            ),
        )
        .hooks(
            "a",
            "pkg_a_install_post() { note \"$(set +f; cd $PREFIX; cat lib/new/file include/*.h | xargs)\"; }",
        )
        .package("b")
        .hooks(
            "b",
            &format!(
                "pkg_b_build_pre() {{ {}; cp $PREFIX/include/a.h @ROOT@/read; }}",
                wait_for("begun")
            ),
        )
        .unprivileged();

    let outcome = tree.build(&["-p", "2"]).assert_ok();
    assert!(outcome.journal.contains(&"1 0 2".into()), "{outcome:?}");
}

#[test]
fn program_that_the_build_runs_loads_the_new_library_and_tools_go_on_working() {
    needs!("gcc");
    if lacks_namespaces() {
        return;
    }
    let makefile = "all:
\t$(CC) -shared -fPIC -Wl,-soname,libp.so.1 -o libp.so.1 p.c
\t$(CC) -o gen gen.c $(LDFLAGS) -Wl,-rpath,$(CURDIR) libp.so.1
\t./gen >value; if command -v $(TOOL) | grep ^@PREFIX@; then $(TOOL) >/dev/null; fi
install:
\tinstall -D libp.so.1 $(DESTDIR)/lib/libp.so.1; install -D value $(DESTDIR)/share/p/value";
    let generator = "#include <stdio.h>\nint p(void);\nint main(void) { printf(\"%d\", p()); }";

    for (tool, expected) in [("helper", "2"), ("flex", "1")] {
        let install = format!("install -D @PREFIX@/tmp/p-*/p/gen $(DESTDIR)/bin/{tool}");
        let tree = Tree::new()
            .package_of("p", &[("Makefile", makefile), ("gen.c", generator)])
            .set_all(
                "p",
                &[
                    ("IN_TREE", "1"),
                    ("MAKEFLAGS_BUILD_EXTRA", &format!("TOOL={tool}")),
                ],
            )
            .package("user")
            .set("user", "DEPENDS", "p")
            .on("user", "install", &install);
        for version in [1, 2] {
            tree.write(
                "sources/p/p.c",
                &format!("int p(void) {{ return {version}; }}"),
            );
            tree.build(&[]).assert_ok();
        }
        assert_eq!(tree.installed("p"), expected);
    }
}

/// A new version, staged and about to be merged, that changes something of every kind.
fn staged_upgrade() -> Tree {
    let tree = Tree::new().package("a").set("a", "SAMPLES", "share/a/conf");
    tree.sh("cd sources/a/data
        mkdir gone was-dir
        for file in conf gone/file was-dir/file was-file; do echo old >$file; done
        ln -s gone was-link")
        .assert_ok();
    let tree = tree.built();
    tree.write("@PREFIX@/share/a/conf", "mine");
    tree.write("@PREFIX@/share/a/value", "mine too");

    tree.sh("cd sources/a/data
        rm -r gone was-*
        mkdir was-file was-link
        for file in added conf value was-dir was-file/file was-link/file; do echo new >$file; done
        head -c 3000000 /dev/zero >zz-large")
        .assert_ok();
    tree.build(&["-r", "a:<install"]).assert_ok();
    tree
}

#[test]
fn a_merge_that_fails_is_undone_at_once() {
    let tree = staged_upgrade();
    let before = snapshot(&tree.prefix());

    tree.sh("trap '' XFSZ; ulimit -f 2000; crossmill build")
        .assert_status(1)
        .assert_says("zz-large");
    assert_eq!(snapshot(&tree.prefix()), before);

    tree.build(&[]).assert_ran(&[]);
    assert_eq!(tree.installed("a"), "new");
    assert_eq!(tree.read("@PREFIX@/share/a/conf"), "mine");
}

#[test]
fn a_merge_that_was_killed_is_finished_with_its_warnings_or_else_undone() {
    for loses_stage in [false, true] {
        let tree = staged_upgrade();
        let before = snapshot(&tree.prefix());
        tree.sh("ulimit -c 0; ulimit -f 2000; crossmill build || true")
            .assert_ok();
        tree.assert_has("@PREFIX@/.crossmill/merging/a");

        if loses_stage {
            tree.sh("rm -r @PREFIX@/tmp/a-*/destdir").assert_ok();
            tree.run(&["clean-build", "a"]).assert_says("undid");
            assert_eq!(snapshot(&tree.prefix()), before);
        } else {
            tree.build(&[]).assert_says("saved/a/share/a/value");
            tree.run(&["verify"]).assert_ok();
        }
    }
}

#[test]
fn a_new_version_warns_of_the_patch_that_it_leaves_behind() {
    let patch = one_line_patch("0", "1");
    let tree = Tree::new()
        .package("a")
        .with("patches/a-1.0.local.patch", &patch)
        .with("patches/a-2.0.local.patch", &patch)
        .built();

    tree.build(&["PKG_A_VERSION=2.0"])
        .assert_ok()
        .assert_silent_on("warning");
    tree.build(&["PKG_A_VERSION=3.0"])
        .assert_ok()
        .assert_says("patches/a-2.0.local.patch is not used for version 3.0");
}

#[test]
fn a_program_that_a_new_soname_leaves_behind_is_named() {
    needs!("gcc");
    let library =
        "gcc -shared -Wl,-soname,libpart.so.$PKG_VERSION -o lib/libpart.so.$PKG_VERSION $part
        ln -s libpart.so.$PKG_VERSION lib/libpart.so";
    let program = "gcc -o bin/user $main -L$top/lib -Wl,--no-as-needed -lpart";
    let tree = installing(installing(Tree::new(), "part", library), "user", program)
        .set("user", "DEPENDS", "part")
        .built();

    tree.change("part", "VERSION", "2");
    tree.run(&["install", "part"])
        .assert_ok()
        .assert_says("user: bin/user: linked to libpart.so.1.0, which part no longer installs");

    tree.build(&[]).assert_ok();
    tree.change("part", "VERSION", "3");
    tree.build(&[]).assert_ok().assert_silent_on("warning");
}

#[test]
fn a_changed_file_is_newer_than_the_users_objects_and_an_unchanged_one_is_not() {
    let script =
        "echo $PKG_VERSION >lib/changed; echo >lib/same; touch -d @1000 lib/changed lib/same";
    let tree = installing(Tree::new(), "a", script).built();
    tree.sh("touch -d '1 minute ago' ../object").assert_ok();

    let tree = tree.set("a", "VERSION", "2").built();
    tree.sh("find @PREFIX@/lib -type f -newer ../object -printf %P")
        .assert_prints("changed");
}

#[test]
fn a_removed_python_package_takes_its_bytecode_along() {
    needs!("python3");
    let script = "mkdir lib/ours; echo value = 1 >lib/ours/__init__.py";
    let tree = installing(Tree::new(), "a", script).built();
    tree.sh("cd @PREFIX@/lib; python3 -c 'import ours'; test -d ours/__pycache__")
        .assert_ok();

    tree.run(&["remove", "--yes", "a"]).assert_ok();
    tree.assert_lacks("@PREFIX@/lib/ours");
}

#[test]
fn perls_install_log_is_no_clash() {
    let script = "echo $PKG_NAME | tee lib/perllocal.pod >lib/$PKG_NAME.pm";
    let tree = installing(installing(Tree::new(), "a", script), "b", script);
    tree.build(&["--strict"]).assert_ok();
    tree.sh("ls @PREFIX@/lib").assert_prints("a.pm\nb.pm\n");
}

#[test]
fn a_file_may_move_to_another_package_under_strict_but_not_be_in_both() {
    let script = "echo $PKG_NAME | tee lib/$PKG_NAME >lib/$PKG_VERSION";
    let tree = installing(Tree::new(), "a", script).set("a", "VERSION", "moving");
    let tree = installing(tree.built(), "part", script)
        .set("part", "VERSION", "moving")
        .set_all("a", &[("VERSION", "other"), ("DEPENDS", "part")]);
    tree.build(&["--strict"])
        .assert_ok()
        .assert_silent_on("warning");
    assert_eq!(tree.read("@PREFIX@/lib/moving"), "part");

    tree.change("part", "VERSION", "other");
    tree.build(&["--strict"])
        .assert_status(1)
        .assert_says("a and part install different content at lib/other");

    // The conflict also counts if the other package's job never gets to its merge.
    let tree = tree.set("part", "VERSION", "a");
    tree.break_at("a", "build");
    tree.build(&["--strict", "-r", "part,a"])
        .assert_says("part and a install different content at lib/a (--strict)");
}
