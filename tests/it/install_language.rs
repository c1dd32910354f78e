//! The file installation language, in both its forms.

use crate::support::Tree;

fn installing(variable: &str, specs: &str) -> Tree {
    Tree::new()
        .package("a")
        .with("sources/a/data/x.info", "x")
        .with("sources/a/data/y.info", "y")
        .set("a", variable, specs)
}

fn listing(tree: &Tree) -> String {
    tree.sh("cd @PREFIX@/share/a; find . -mindepth 1 -printf '%P %y%m%l\\n' | LC_ALL=C sort")
        .assert_ok()
        .stdout
}

#[test]
fn every_operation_of_the_new_form() {
    let specs = r"# a comment
        /=share/a/%[_version]
        !share/a/%<*.info>=share/a/%[_version]/%[FNAME%.info]-2
        :share/a/value=share/a/a\=b  +share/a/value=share/a/newer  -=share/a/value
        @1.0/x-2=share/a/link  t=share/a/empty  m0600=share/a/empty  ?:missing=share/a/none";
    let tree = installing("INSTALL_FILES_V2", specs).built();

    assert_eq!(
        listing(&tree),
        "1.0 d755\n1.0/x-2 f644\n1.0/y-2 f644\na=b f644\nempty f600\nlink l7771.0/x-2\nnewer f644\n"
    );
}

#[test]
fn times_and_owners_are_set() {
    let user = nix::unistd::geteuid();
    let group = nix::unistd::getegid();
    let specs = format!("T200102030405=share/a/value o{user}=share/a/value g{group}=share/a/value");
    let tree = installing("INSTALL_FILES_V2", &specs).built();

    tree.sh("date -r @PREFIX@/share/a/value +%F")
        .assert_prints("2001-02-03\n");
}

#[test]
fn every_operation_of_the_old_form() {
    let specs = "/=share/a/d share/a/value=share/a/d/ !share/a/x.info=share/a/z -share/a/y.info \
        @z=share/a/l m0755=share/a/z";
    let tree = installing("INSTALL_FILES", specs).built();

    assert_eq!(
        listing(&tree),
        "d d755\nd/value f644\nl l777z\nvalue f644\nz f755\n"
    );
}

#[test]
fn an_error_points_at_its_place() {
    let pointer = "\n  :share/a/value=%[_verison]\n                 ^";
    let too_deep = format!("t={}", "%[_name#".repeat(5000));
    let cases = [
        (":share/a/value=%[_verison]", pointer),
        (":missing=x", "destdir/missing"),
        (&too_deep, "nest"),
    ];

    for (specs, message) in cases {
        let tree = installing("INSTALL_FILES_V2", specs);
        tree.build(&[]).assert_status(1).assert_says(message);
    }
}

#[test]
fn a_dry_run_only_tells() {
    let hook = r#"
        pkg_a_install_files() { rtl_install -n -p "f=value" -- "$PKG_DESTDIR" '-=share/a/%[f]'; }"#;
    let tree = Tree::new().package("a").hooks("a", hook).built();

    assert_eq!(tree.installed("a"), "0");

    let log = tree.read("@PREFIX@/tmp/a_stderrout.log");
    assert!(log.contains("destdir/share/a/value"));
}
