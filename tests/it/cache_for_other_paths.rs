//! Entries of the binary cache for a user whose prefix has another path.

use crate::support::library_project::{PROGRAM_LISTS, PROGRAM_MESON_BUILD};
use crate::support::{Outcome, Tree, needs, snapshot};

const CACHE: &str = "--cache=@ROOT@/cache";
const SECOND_USER: &str = "PREFIX_ROOT=@ROOT@/the-home-of-a-second-user";
const SECOND_PREFIX: &str = "@ROOT@/the-home-of-a-second-user/host/release";

/// Fills the cache as the first user, and builds with it as the second. Checks that the second gets
/// the very bytes of a build without a cache.
#[track_caller]
fn as_second_user(tree: &Tree) -> Outcome {
    let prefix = tree.path(SECOND_PREFIX);
    tree.build(&[SECOND_USER]).assert_ok();
    let clean = snapshot(&prefix);
    tree.remove(SECOND_PREFIX);

    tree.build(&[CACHE]).assert_ok();
    tree.remove("../out");
    let outcome = tree.build(&[CACHE, SECOND_USER, "-v"]).assert_ok();
    assert_eq!(snapshot(&prefix), clean);

    tree.run(&["verify", SECOND_USER]).assert_ok();
    tree.build(&[SECOND_USER]).assert_ran(&[]);
    outcome
}

#[test]
fn texts_and_links_are_rewritten_and_dependants_are_found() {
    let install = "cd $(DESTDIR) && echo $(PLACE)/lib >text && chmod 444 text && ln text twin \
        && touch -d @1000 text && ln -s $(PLACE)/share/base/value link";
    let tree = Tree::chain()
        .with(
            &Tree::recipe("base"),
            "PKG_BASE_MAKEFLAGS_INSTALL_EXTRA=PLACE=$PREFIX",
        )
        .on("base", "install", install);

    as_second_user(&tree).assert_says("4 packages restored");
    let script =
        format!("cd {SECOND_PREFIX}; cat text link; stat -c '%h %Y' tmp/base-*/destdir/text");
    tree.sh(&script)
        .assert_prints(&tree.fill(&format!("{SECOND_PREFIX}/lib\n0\n2 1000\n")));
}

#[test]
fn programs_and_libraries_come_back_as_they_would_be_built_and_run() {
    needs!("gcc", "cmake", "meson", "ninja", "pkg-config");
    let makefile = "ask: ask.c\n\t$(CC) $(CPPFLAGS) -o ask ask.c $(LDFLAGS) -lanswer\n\
        install:\n\tinstall -D ask $(DESTDIR)/libexec/deep/ask\n";
    let programs = [
        ("CMakeLists.txt", PROGRAM_LISTS, "bin/ask"),
        ("meson.build", PROGRAM_MESON_BUILD, "bin/ask"),
        ("Makefile", makefile, "libexec/deep/ask"),
    ];

    for (build_file, text, program) in programs {
        let mut tree = Tree::with_library("host").program("ask", build_file, text);
        if build_file == "Makefile" {
            tree = tree.set("ask", "IN_TREE", "1");
        }
        as_second_user(&tree).assert_says("2 packages restored");
        tree.sh(&format!("{SECOND_PREFIX}/{program}"))
            .assert_prints("42\n");
    }
}

#[test]
fn a_path_that_cannot_be_rewritten_binds_the_entry() {
    needs!("gcc", "gzip");
    let source = "echo 'const char *home = \"$(PLACE)\";' >p.c";
    let binding_files = [
        format!("{source} && gcc -c -o $(DESTDIR)/binder p.c"),
        format!("{source} && gcc -c p.c && ar rcD $(DESTDIR)/binder p.o"),
        "echo 'int a;' >p.c && gcc -g -gz -c -o $(DESTDIR)/binder p.c".into(),
        "yes $(PLACE) | head | gzip -n >$(DESTDIR)/binder".into(),
        "echo $(PLACE) | sed 's,/,\\\\/,g' >$(DESTDIR)/binder".into(),
    ];

    for command in binding_files {
        let tree = Tree::new()
            .package("a")
            .with(
                &Tree::recipe("a"),
                "PKG_A_MAKEFLAGS_INSTALL_EXTRA=PLACE=$PREFIX",
            )
            .on("a", "install", &command);
        as_second_user(&tree)
            .assert_built(&["a"])
            .assert_says("a: not restored, since binder binds its entry to the prefix at ");

        // Each user keeps an entry of their own.
        tree.remove(SECOND_PREFIX);
        tree.build(&[CACHE, SECOND_USER]).assert_ran(&[]);
        tree.build(&[CACHE]).assert_ran(&[]);
    }
}

#[test]
fn a_signature_covers_the_paths_that_are_rewritten() {
    let tree = Tree::new().package("a");
    tree.run(&["cache", "keygen", "key"]).assert_ok();
    let signed = [CACHE, "BUILD_CACHE_SIGNING_KEY=key", SECOND_USER];
    tree.build(&signed[..2]).assert_ok();
    tree.build(&signed).assert_ran(&[]);

    tree.remove(SECOND_PREFIX);
    tree.sh("sed -i '2s,/out/,/oat/,' ../cache/a-*").assert_ok();
    tree.build(&signed)
        .assert_built(&["a"])
        .assert_says("its digest is wrong");
}

#[test]
fn an_embedded_archive_and_a_listed_digest_bind_the_entry() {
    needs!("python3", "gzip", "sha256sum");
    let commands = [
        "mkdir app; yes \\#$(PLACE) | head >app/__main__.py; touch -d @1000000000 app/*; \
         python3 -m zipapp -c -p /bin/python -o $(DESTDIR)/binder app",
        "(echo exit; yes $(PLACE) | head | gzip -n) >$(DESTDIR)/binder",
        "cd $(DESTDIR); echo $(PLACE) >binder; sha256sum binder >SUMS",
    ];

    for command in commands {
        let tree = Tree::new()
            .package("a")
            .with(
                &Tree::recipe("a"),
                "PKG_A_MAKEFLAGS_INSTALL_EXTRA=PLACE=$PREFIX",
            )
            .on("a", "install", command);
        as_second_user(&tree).assert_says("a: not restored, since binder binds its entry");
    }
}

#[test]
fn a_path_in_the_home_directory_binds_the_entry() {
    let tree =
        Tree::new()
            .package("a")
            .on("a", "install", "echo $$HOME/bin/tool >$(DESTDIR)/script");
    let build_as = |user: &str| {
        tree.remove("../out");
        tree.sh(&format!("HOME=@ROOT@/{user} crossmill build -v {CACHE}"))
    };

    build_as("alice").assert_built(&["a"]);
    build_as("bob")
        .assert_built(&["a"])
        .assert_says("script binds its entry to the home directory");
    build_as("alice").assert_ran(&[]);
}

#[test]
fn a_build_that_its_key_does_not_describe_is_not_stored() {
    needs!("gcc");
    let is_stored = |tree: &Tree| tree.sh("ls ../cache/b-*").status == 0;

    let tree = Tree::new().package("a").built();
    tree.write("@PREFIX@/share/a/value", "my trial");
    let tree = tree.package("b").set("b", "DEPENDS", "a");
    tree.build(&[CACHE])
        .assert_says("cannot add to the cache: share/a/value is not as a installed it");
    assert!(!is_stored(&tree));

    let tree = Tree::new().package("b").on("b", "all", ": -march=native");
    tree.build(&[CACHE])
        .assert_says("-march=native may bind it");
    assert!(!is_stored(&tree));

    let library = "echo 'int part;' | gcc -xc -shared -o $(DESTDIR)/libpart.so -";
    let program = "echo 'int main() {}' | gcc -xc -o $(DESTDIR)/b - -Wl,--no-as-needed \
        -L@PREFIX@ -lpart";
    let tree = Tree::new()
        .packages(&["a", "b"])
        .on("a", "install", library)
        .on("b", "install", program);
    tree.build(&[CACHE, "-p1"])
        .assert_says("it is linked to libpart.so of a, which is not in its DEPENDS");
    assert!(!is_stored(&tree));
}

#[test]
fn a_plain_build_serves_only_a_tree_with_the_packages_that_stood_beside_it() {
    let tree = Tree::new().package("extra").built().package("a");
    tree.build(&[CACHE]).assert_built(&["a"]);

    tree.remove("../out");
    tree.run(&["install", CACHE, "a"]).assert_ran(&[]);

    tree.remove("../out");
    tree.remove(&Tree::recipe("extra"));
    tree.build(&[CACHE, "-v"])
        .assert_built(&["a"])
        .assert_says("built without isolation beside extra, which this tree lacks");

    tree.remove("../out");
    tree.build(&[CACHE]).assert_ran(&[]);
}
