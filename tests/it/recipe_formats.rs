//! Recipes of Carbs Linux, KISS, ROCK Linux and mingw-cross-pkg.

use crate::support::archive::gzip;
use crate::support::server::HttpServer;
use crate::support::{Tree, needs, one_line_patch, sha256};

/// Adds a Carbs recipe, which installs what `script` prints as `share/<name>/value`.
fn carbs(tree: Tree, folder: &str, script: &str) -> Tree {
    let name = folder.rsplit('/').next().unwrap();
    let build = format!(
        r#"#!/bin/sh -e
        echo {name}:build >>@ROOT@/journal
        mkdir -p "$1/usr/share/{name}"
        {{ {script}; }} >"$1/usr/share/{name}/value""#
    );
    tree.with(&format!("{folder}/version"), "1.2.3 1")
        .with(&format!("{folder}/build"), &build)
}

/// Adds a ROCK recipe with these tags, and the usual source in `src` beside it.
fn rock(tree: Tree, name: &str, tags: &str) -> Tree {
    tree.write_sources(name, &format!("package/base/{name}/src"));
    tree.with(
        &format!("package/base/{name}/{name}.desc"),
        &format!("[TITLE] A test\n[VERSION] 1.0 2\n{tags}"),
    )
}

const ROCK_TAGS: &str = "[P] X -----5---9 100.000\n[D] X src file://./";

#[test]
fn carbs_sources_of_every_kind_are_checked_and_placed() {
    needs!("git");
    let tree = Tree::bare()
        .with("../repo/word", "git")
        .with("core/a/files/note", "local");
    let commit = tree.commit("repo");
    let archive = gzip(&tree.tar("a", "top/"));
    let server = HttpServer::of_files(vec![("/1.2/a-1.2.3.tar.gz".into(), archive.clone())]);

    let script = r#"cat data/value sub/note vendor/word; echo "$2 $CC""#;
    let tree = carbs(tree, "core/a", script);
    let sources = [
        &format!("{}/MAJOR.MINOR/a-VERSION.tar.gz", server.url),
        "# remark",
        "files/note sub",
        &format!("git+file://@ROOT@/repo#{commit} vendor"),
    ];
    tree.append("core/a/sources", &sources.join("\n"));

    let blake3_sums = format!(
        "%BLAKE3\n{}  a\n{}  note",
        blake3::hash(&archive),
        blake3::hash(b"local\n")
    );
    let sha256_sums = format!("{}\n{}", sha256(&archive), sha256("local\n"));
    for sums in [blake3_sums, sha256_sums] {
        tree.write("core/a/checksums", &sums);
        tree.build(&["-r", "a", "PKG_A_CC=mycc"]).assert_ok();
        assert_eq!(tree.installed("a"), "0\nlocal\ngit\n1.2.3 mycc");
    }

    tree.append("core/a/files/note", "more");
    tree.build(&[])
        .assert_status(1)
        .assert_says("wrong SHA-256");
}

#[test]
fn pkg_config_finds_the_prefix_even_inside_a_midipix_checkout() {
    let tree = carbs(Tree::checkout(), "packages/core/a", "echo $PKG_CONFIG_PATH");

    tree.build(&["-r", "a"]).assert_ok();
    let value = tree.read("@PREFIX@/native/usr/share/a/value");
    assert!(value.contains("/native/lib/pkgconfig"), "{value}");
}

#[test]
fn carbs_dependencies_tests_and_messages() {
    let mut tree = Tree::bare();
    for name in ["a", "maker", "runner", "tester"] {
        tree = carbs(tree, &format!("extra/{name}"), "true");
    }

    let tree = tree
        .with("extra/a/depends", "maker make\nrunner\ntester test")
        .with("extra/a/message", "Read me.")
        .with("extra/a/test", "#!/bin/sh\necho tested >>@ROOT@/journal")
        .with(
            "extra/a/post-install",
            "#!/bin/sh\nls \"$CPT_ROOT/usr/share/a\" >>@ROOT@/journal",
        );

    tree.run(&["install", "a"])
        .assert_ran(&["maker:build", "runner:build", "a:build", "value"])
        .assert_says("Read me.");
    tree.sh("CPT_TEST=1 crossmill install --rebuild a")
        .assert_ran(&["tester:build", "a:build", "tested", "value"]);

    tree.run(&["remove", "--build-only", "--yes"]).assert_ok();
    tree.sh("ls @PREFIX@/share").assert_prints("a\nrunner\n");
    tree.run(&["install", "a"]).assert_ran(&[]);
}

#[test]
fn rock_builds_automatically_with_patches_docs_and_hooks() {
    let arch = match std::env::consts::ARCH {
        "x86_64" => "x86-64",
        other => other,
    };
    let init = "main_begin\nblock_begin(start, `Starting.')\ncheck(`echo D_prefix')\nblock_end\n\
        main_end";
    let conf = r#"
        say() { echo "$pkg $ver $1" >>@ROOT@/journal; }
        preconf='say early'
        hook_add postmake 5 'say late'"#;
    let files = [
        ("a.patch", one_line_patch("0", "1")),
        (&format!("b.patch.{arch}"), one_line_patch("1", "2")),
        ("c.patch.sparc", one_line_patch("2", "3")),
        ("NOTES.doc", "notes".into()),
        ("tool.init", init.into()),
        ("tool.conf", conf.into()),
    ];
    let tree = rock(Tree::bare(), "tool", ROCK_TAGS);
    for (name, text) in files {
        tree.append(&format!("package/base/tool/{name}"), &text);
    }

    tree.build(&[]).assert_ran(&[
        "tool 1.0 early",
        "tool:configure",
        "tool:build",
        "tool:install",
        "tool 1.0 late",
    ]);
    assert_eq!(tree.installed("tool"), "2");
    assert_eq!(tree.read("@PREFIX@/usr/share/doc/tool/NOTES"), "notes");
    tree.sh("@PREFIX@/etc/rc.d/init.d/tool start")
        .assert_prints(&tree.fill("Starting.\n@PREFIX@/usr\ndone\n"));

    tree.build(&["-r", "tool:>=install_make"])
        .assert_ran(&["tool:install", "tool 1.0 late"]);
}

#[test]
fn a_rock_conf_that_leaves_out_the_root_installs_into_the_prefix() {
    let conf = "finish_tool() {
            mkdir -p /etc/tool /usr/games/tool
            echo setting >/etc/tool/conf
            cp data/value /usr/games/tool/
        }
        postmake=finish_tool";
    let tree = rock(Tree::bare(), "tool", ROCK_TAGS)
        .with("package/base/tool/tool.conf", conf)
        .unprivileged()
        .built();

    assert_eq!(tree.read("@PREFIX@/etc/tool/conf"), "setting");
    assert_eq!(tree.read("@PREFIX@/games/tool/value"), "0");
}

#[test]
fn rock_priorities_set_the_order_and_the_default() {
    let priorities = [
        ("aa", "X -----5---9 200.000"),
        ("bb", "X -----5---9 100.000"),
        ("cc", "O -----5---9 100.000"),
        ("dd", "X ---3-----9 900.000"),
    ];
    let mut tree = Tree::bare();
    for (name, priority) in priorities {
        tree = rock(tree, name, &format!("[P] {priority}\n[D] 0 src file://./"));
    }

    tree.build(&["-p4"]).assert_built(&["dd", "bb", "aa"]);
}

#[test]
fn rock_checks_the_unpacked_stream_and_takes_gz_for_bz2() {
    let tree = Tree::bare();
    let tar = tree.tar("tool", "tool-1.0/");
    tree.write_bytes("../plain", &tar);
    let cksum = tree.sh("cksum <../plain").assert_ok().stdout;
    let (sum, _size) = cksum.split_once(' ').unwrap();

    let server = HttpServer::of_files(vec![("/pub/tool-1.0.tar.gz".into(), gzip(&tar))]);
    let download = format!("[D] 4000000000 tool-1.0.tar.bz2 {}/pub/", server.url);
    let tree = rock(tree, "tool", &format!("[P] X -----5---9 1.0\n{download}"));
    tree.build(&[])
        .assert_status(1)
        .assert_says(&format!("expected 4000000000, got {sum}"));

    tree.run(&["checksum", "tool"]).assert_ok();
    let desc = tree.read("package/base/tool/tool.desc");
    assert!(desc.contains(&format!("[D] {sum} tool-1.0.tar.bz2")));
    tree.build(&[]).assert_built(&["tool"]);
}

#[test]
fn rock_sources_come_from_subversion_and_cvs() {
    needs!("svn", "svnadmin", "cvs");
    let svn_tags = "[P] X -----5---9 1.0\n[D] X s.tar.bz2 svn://file:@ROOT@/svn::1/";
    let cvs_tags = "[P] X -----5---9 2.0\n[D] X c.tar.bz2 cvs://local::@ROOT@/cvs::module/";
    let tree = rock(Tree::bare(), "from-svn", svn_tags);
    let tree = rock(tree, "from-cvs", cvs_tags);

    let make_repositories = "
        svnadmin create @ROOT@/svn
        svn -q import -m 1 package/base/from-svn/src file://@ROOT@/svn
        cvs -d @ROOT@/cvs init
        cd package/base/from-cvs/src
        cvs -Q -d @ROOT@/cvs import -m 1 module vendor start";
    tree.sh(make_repositories).assert_ok();

    tree.build(&[]).assert_built(&["from-svn", "from-cvs"]);
}

#[test]
fn a_bad_rock_recipe_fails_by_name_and_the_others_still_build() {
    let mut tree = Tree::bare().with("package/base/lacking/lacking.conf", "register_wm x");
    for name in ["good", "lacking", "Upper"] {
        tree = rock(tree, name, ROCK_TAGS);
    }

    let outcome = tree
        .build(&["-R"])
        .assert_status(1)
        .assert_says("needs `register_wm`")
        .assert_says("a ROCK package's name");
    assert_eq!(outcome.built(), ["good"]);
}

const MINGW_SCRIPT: &str = r#"#!/bin/sh -e
case $1 in
version) echo 3.0; exit ;;
description) echo A script; exit ;;
deps) echo base; exit ;;
download) : >archive ;;
unpack) cp archive source ;;
clean_build) rm -f source ;;
build | continue_build)
    test ! -e @ROOT@/break-s-build
    mkdir -p "$DESTDIR$PREFIX/share/s"
    echo "$MAKE $GSED ${RECIPES##*/}" >"$DESTDIR$PREFIX/share/s/value" ;;
esac
echo "$1" >>@ROOT@/journal"#;

#[test]
fn a_mingw_cross_pkg_script_has_all_its_methods_called() {
    let tree = Tree::new()
        .package("base")
        .with("package-recipes/s", MINGW_SCRIPT);
    tree.break_at("s", "build");

    let outcome = tree.run(&["install", "s"]).assert_status(1);
    assert_eq!(outcome.journal[3..], ["download", "unpack"]);

    tree.mend("s", "build");
    tree.run(&["install", "--continue", "s"])
        .assert_ran(&["continue_build"]);
    assert_eq!(tree.installed("s"), "make sed package-recipes");

    tree.run(&["show", "s"])
        .assert_says("s 3.0\n  description: A script");
    tree.run(&["clean-build", "s"]).assert_ran(&["clean_build"]);
    tree.sh("ls @PREFIX@/tmp/s-*/src")
        .assert_prints("archive\n");
}

#[test]
fn a_mingw_cross_pkg_recipe_can_be_a_python_module() {
    needs!("python3");
    let module = "\
import os
class Recipe(BaseRecipe):
  def version(self): return '1.0'
  def deps(self): return ['base']
  def build(self):
    os.makedirs(self.dest_dir() + '/share/p')
    open(self.dest_dir() + '/share/p/value', 'w').write(self.target())";
    let target = "x86_64-w64-mingw32";
    let tree = Tree::new()
        .arch(target)
        .package("base")
        .with("package-recipes/p.py", module);

    tree.run(&["install", "p"]).assert_built(&["base"]);
    assert_eq!(tree.read("@PREFIX@/native/share/p/value"), target);
}

#[test]
fn formats_depend_on_each_other_and_share_the_cache_and_the_shell() {
    let tree = carbs(
        Tree::new().package("a").set("a", "DEPENDS", "cc"),
        "packages/extra/cc",
        "cat \"$CPT_ROOT/share/rr/value\" note",
    )
    .with("packages/extra/cc/depends", "rr");
    let tree = rock(tree, "rr", ROCK_TAGS)
        .with("packages/extra/cc/note", "plain")
        .with("packages/extra/cc/sources", "note")
        .with("packages/extra/cc/checksums", "SKIP");

    tree.build(&["--cache", "../cache"])
        .assert_built(&["rr", "cc", "a"]);
    tree.sh("echo 'echo edited >note; $D' | crossmill -s cc")
        .assert_ok();

    tree.build(&["--cache", "../cache"])
        .assert_built(&["cc", "a"]);
    tree.sh("rm -r ../out; crossmill build --cache ../cache")
        .assert_built(&[]);
    assert_eq!(tree.installed("cc"), "0\nedited");
}
