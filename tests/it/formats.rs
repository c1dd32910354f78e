//! Recipes of Carbs Linux, KISS, ROCK Linux and mingw-cross-pkg.

use crate::support::archive::gzip;
use crate::support::server::Server;
use crate::support::{Tree, needs, one_line_patch, sha256};

fn carbs(tree: Tree, folder: &str, script: &str) -> Tree {
    let name = folder.rsplit('/').next().unwrap();
    let script = format!(
        "#!/bin/sh -e\necho {name}:build >>@ROOT@/journal\nmkdir -p \"$1/usr/share/{name}\"\n{{ {script}; }} >\"$1/usr/share/{name}/value\""
    );
    tree.with(&format!("{folder}/version"), "1.2.3 1")
        .with(&format!("{folder}/build"), &script)
}

fn rock(tree: Tree, name: &str, tags: &str) -> Tree {
    tree.sources(name)
        .iter()
        .for_each(|(path, text)| tree.write(&format!("package/base/{name}/src/{path}"), text));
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
    let (archive, commit) = (gzip(&tree.tar("a", "top/")), tree.commit("repo"));
    let server = Server::of_files(vec![("/1.2/a-1.2.3.tar.gz".into(), archive.clone())]);
    let sources = format!(
        "{}/MAJOR.MINOR/a-VERSION.tar.gz\n# remark\nfiles/note sub\ngit+file://@ROOT@/repo#{commit} vendor",
        server.url
    );
    let tree = carbs(
        tree,
        "core/a",
        r#"cat data/value sub/note vendor/word; echo "$2 $CC""#,
    )
    .with("core/a/sources", &sources);
    let sums = [
        format!(
            "%BLAKE3\n{}  a\n{}  note",
            blake3::hash(&archive),
            blake3::hash(b"local\n")
        ),
        format!("{}\n{}", sha256(&archive), sha256("local\n")),
    ];
    for sums in sums {
        tree.write("core/a/checksums", &sums);
        tree.build(&["-r", "a", "PKG_A_CC=mycc"]).assert_ok();
        assert_eq!(tree.installed("a"), "0\nlocal\ngit\n1.2.3 mycc");
    }
    tree.with("core/a/files/note", "more")
        .build(&[])
        .assert_status(1)
        .assert_says("wrong SHA-256");
}

#[test]
fn carbs_dependencies_tests_and_messages() {
    let tree = ["a", "maker", "runner", "tester"]
        .iter()
        .fold(Tree::bare(), |tree, name| {
            carbs(tree, &format!("extra/{name}"), "true")
        });
    let tree = tree
        .with("extra/a/depends", "maker make\nrunner\ntester test")
        .with("extra/a/message", "Read me.");
    let tree = tree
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
    let arch = if cfg!(target_arch = "x86_64") {
        "x86-64"
    } else {
        std::env::consts::ARCH
    };
    let tree = rock(Tree::bare(), "tool", ROCK_TAGS)
        .with("package/base/tool/a.patch", &one_line_patch("0", "1"));
    let tree = tree
        .with(
            &format!("package/base/tool/b.patch.{arch}"),
            &one_line_patch("1", "2"),
        )
        .with("package/base/tool/c.patch.sparc", &one_line_patch("2", "3"));
    let tree = tree.with("package/base/tool/NOTES.doc", "notes").with(
        "package/base/tool/tool.init",
        "main_begin\nblock_begin(start, `Starting.')\ncheck(`echo D_prefix')\nblock_end\nmain_end",
    );
    let tree = tree.with(
        "package/base/tool/tool.conf",
        "say() { echo \"$pkg $ver $1\" >>@ROOT@/journal; }\npreconf='say early'\nhook_add postmake 5 'say late'",
    );
    tree.build(&[]).assert_ran(&[
        "tool 1.0 early",
        "tool:configure",
        "tool:build",
        "tool:install",
        "tool 1.0 late",
    ]);
    assert_eq!(
        [
            tree.installed("tool"),
            tree.read("@PREFIX@/usr/share/doc/tool/NOTES")
        ],
        ["2", "notes"]
    );
    tree.sh("@PREFIX@/etc/rc.d/init.d/tool start")
        .assert_prints(&tree.fill("Starting.\n@PREFIX@/usr\ndone\n"));
    tree.build(&["-r", "tool:>=install_make"])
        .assert_ran(&["tool:install", "tool 1.0 late"]);
}

#[test]
fn rock_priorities_set_the_order_and_the_default() {
    let tags = |priority: &str| format!("[P] {priority}\n[D] 0 src file://./");
    let tree = rock(
        rock(Tree::bare(), "aa", &tags("X -----5---9 200.000")),
        "bb",
        &tags("X -----5---9 100.000"),
    );
    rock(
        rock(tree, "cc", &tags("O -----5---9 100.000")),
        "dd",
        &tags("X ---3-----9 900.000"),
    )
    .build(&["-p4"])
    .assert_built(&["dd", "bb", "aa"]);
}

#[test]
fn rock_checks_the_unpacked_stream_and_takes_gz_for_bz2() {
    let tree = Tree::bare();
    let tar = tree.tar("tool", "tool-1.0/");
    tree.write_bytes("../plain", &tar);
    let sum = tree
        .sh("cksum <../plain")
        .stdout
        .split(' ')
        .next()
        .unwrap()
        .to_owned();
    let server = Server::of_files(vec![("/pub/tool-1.0.tar.gz".into(), gzip(&tar))]);
    let tree = rock(
        tree,
        "tool",
        &format!(
            "[P] X -----5---9 1.0\n[D] 4000000000 tool-1.0.tar.bz2 {}/pub/",
            server.url
        ),
    );
    tree.build(&[])
        .assert_status(1)
        .assert_says(&format!("expected 4000000000, got {sum}"));
    tree.run(&["checksum", "tool"]).assert_ok();
    assert!(
        tree.read("package/base/tool/tool.desc")
            .contains(&format!("[D] {sum} tool-1.0.tar.bz2"))
    );
    tree.build(&[]).assert_built(&["tool"]);
}

#[test]
fn rock_sources_come_from_subversion_and_cvs() {
    needs!("svn", "svnadmin", "cvs");
    let tree = rock(
        Tree::bare(),
        "from-svn",
        "[P] X -----5---9 1.0\n[D] X s.tar.bz2 svn://file:@ROOT@/svn::1/",
    );
    let tree = rock(
        tree,
        "from-cvs",
        "[P] X -----5---9 2.0\n[D] X c.tar.bz2 cvs://local::@ROOT@/cvs::module/",
    );
    let svn = "svnadmin create @ROOT@/svn; svn -q import -m 1 from-svn/src file://@ROOT@/svn";
    tree.sh(&format!("cd package/base; {svn}; cvs -d @ROOT@/cvs init; cd from-cvs/src; cvs -Q -d @ROOT@/cvs import -m 1 module vendor start")).assert_ok();
    tree.build(&[]).assert_built(&["from-svn", "from-cvs"]);
}

#[test]
fn a_bad_rock_recipe_is_refused_by_name_and_spoils_only_itself() {
    let tree = ["good", "lacking", "Upper"]
        .iter()
        .fold(Tree::bare(), |tree, name| rock(tree, name, ROCK_TAGS))
        .with("package/base/lacking/lacking.conf", "register_wm x");
    let outcome = tree
        .build(&["-R"])
        .assert_status(1)
        .assert_says("needs `register_wm`")
        .assert_says("a ROCK package's name");
    assert_eq!(outcome.built(), ["good"]);
}

const SCRIPT: &str = r#"#!/bin/sh -e
case $1 in
version) echo 3.0; exit ;;
description) echo A script; exit ;;
deps) echo base; exit ;;
download) : >archive ;;
unpack) cp archive source ;;
clean_build) rm -f source ;;
build | continue_build) test ! -e @ROOT@/break-s-build; mkdir -p "$DESTDIR$PREFIX/share/s"; echo "$MAKE $GSED ${RECIPES##*/}" >"$DESTDIR$PREFIX/share/s/value" ;;
esac
echo "$1" >>@ROOT@/journal"#;

#[test]
fn a_mingw_cross_pkg_script_has_all_its_methods_called() {
    let tree = Tree::new()
        .package("base")
        .with("package-recipes/s", SCRIPT);
    tree.break_at("s", "build");
    assert_eq!(
        tree.run(&["install", "s"]).assert_status(1).journal[3..],
        ["download", "unpack"]
    );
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
    let module = "import os\nclass Recipe(BaseRecipe):\n  def version(self): return '1.0'\n  def deps(self): return ['base']\n  def build(self):\n    \
                  os.makedirs(self.dest_dir() + '/share/p')\n    open(self.dest_dir() + '/share/p/value', 'w').write(self.target())";
    let tree = Tree::new()
        .arch("x86_64-w64-mingw32")
        .package("base")
        .with("package-recipes/p.py", module);
    tree.run(&["install", "p"]).assert_built(&["base"]);
    assert_eq!(
        tree.read("@PREFIX@/native/share/p/value"),
        "x86_64-w64-mingw32"
    );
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
