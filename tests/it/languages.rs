//! Go, Python and Perl projects, with their real tools. `cargo` has those in Rust.

mod cargo;

use crate::support::library_project::ARM;
use crate::support::{Tree, lacks_namespaces, needs};

const PYTHON: &str = "/usr/bin/python3";

const GO_MODULE: &str = "module example.test/a\n\ngo 1.18";

const PYTHON_PROJECT: [(&str, &str); 2] = [
    (
        "pyproject.toml",
        "[build-system]\nrequires = ['setuptools']\nbuild-backend = 'setuptools.build_meta'
        [project]\nname = 'awl'\nversion = '1.2'\ndescription = 'Makes holes'
        [project.scripts]\nawl = 'awl:main'",
    ),
    ("awl.py", "def main():\n    print(7)"),
];

const PYTHON_EXTENSION: [(&str, &str); 2] = [
    (
        "setup.py",
        "from setuptools import Extension, setup
setup(name='ask', ext_modules=[Extension('ask', ['ask.c'])])",
    ),
    (
        "ask.c",
        r#"#include <Python.h>
        static PyModuleDef module = { PyModuleDef_HEAD_INIT, "ask", WORD, -1 };
        PyMODINIT_FUNC PyInit_ask(void) { return PyModule_Create(&module); }"#,
    ),
];

const PERL_MODULE: [(&str, &str); 3] = [
    (
        "lib/Awl.pm",
        "package Awl;\nour $VERSION = 1;\nsub seven { 7 }\n1;",
    ),
    (
        "awl",
        "#!/usr/bin/perl\nuse Awl;\nprint Awl::seven(), \"\\n\";",
    ),
    (
        "t/seven.t",
        "use Test::More tests => 1;\nuse Awl;\nis(Awl::seven(), 7);",
    ),
];

const MAKEFILE_PL: &str =
    "use ExtUtils::MakeMaker;\nWriteMakefile(NAME => 'Awl', VERSION => 1, EXE_FILES => ['awl']);";
const BUILD_PL: &str = "use Module::Build;
Module::Build->new(module_name => 'Awl', script_files => ['awl'])->create_build_script;";

fn go_program(expression: &str, import: &str) -> String {
    format!("package main\nimport \"fmt\"\n{import}\nfunc main() {{ fmt.Println({expression}) }}")
}

fn python_tree() -> Tree {
    Tree::new().env("DEFAULT_PYTHON", PYTHON)
}

/// Adds a package that depends on `a`, and notes what `command` prints in its build.
fn with_dependant(tree: Tree, command: &str) -> Tree {
    let makefile = format!(
        "all:\n\t{command} >>@ROOT@/journal\ninstall:\n\tinstall -D Makefile $(DESTDIR)/share/b"
    );
    tree.package_of("b", &[("Makefile", &makefile)])
        .set("b", "DEPENDS", "a")
}

#[test]
fn go_modules_come_from_the_users_proxy_the_download_cache_a_mirror_or_vendor() {
    needs!("go", "zip");
    if lacks_namespaces() {
        return;
    }
    let module = "../module/example.test/seven@v1.0.0";
    let files = [
        (
            "go.mod",
            &*format!("{GO_MODULE}\nrequire example.test/seven v1.0.0"),
        ),
        (
            "main.go",
            &go_program("seven.Seven", "import \"example.test/seven\""),
        ),
    ];
    let tree = Tree::new()
        .env("GOPROXY", "file://@ROOT@/proxy")
        .env("GOSUMDB", "off")
        .package_of("a", &files)
        .with(
            &format!("{module}/seven.go"),
            "package seven\nconst Seven = 7",
        )
        .with(
            "../proxy/example.test/seven/@v/v1.0.0.mod",
            "module example.test/seven",
        )
        .with(
            "../proxy/example.test/seven/@v/v1.0.0.info",
            r#"{"Version": "v1.0.0"}"#,
        );
    tree.sh(
        "(cd ../module; zip -qrD ../proxy/example.test/seven/@v/v1.0.0.zip *)
        cd sources/a; go mod tidy -modcacherw; rm -r ~/go",
    )
    .assert_ok();

    // Without `modules.txt`, this directory dates from before modules, and must not be used.
    tree.write("sources/a/vendor/example.test/seven/seven.go", "stale");
    tree.build(&["--isolate", "--strict"]).assert_ok();
    tree.sh("@PREFIX@/bin/a").assert_prints("7\n");
    tree.assert_lacks("../go");
    tree.run(&["sbom"])
        .assert_says("pkg:golang/example.test/seven@v1.0.0");

    tree.sh("cp -r sources/a vendored; cd vendored; go mod edit -go=1.13
        GOFLAGS=-modcacherw go mod vendor")
        .assert_ok();
    tree.remove("../proxy");
    tree.run(&["mirror", "-m", "@ROOT@/mirror"]).assert_ok();
    tree.remove("../out");
    tree.build(&[])
        .assert_status(1)
        .assert_says("no mirror has them");
    tree.build(&["DEFAULT_MIRRORS=file://@ROOT@/mirror"])
        .assert_ok();
    tree.remove("../out");
    tree.build(&["PKG_A_URL=vendored"]).assert_ok();
    tree.sh("@PREFIX@/bin/a").assert_prints("7\n");
}

#[test]
fn go_builds_and_tests_its_commands_for_the_target() {
    needs!("go", "aarch64-linux-gnu-gcc", "qemu-aarch64");
    let with_c = go_program(
        "C.eight()",
        "// static int eight(void) { return 8; }\nimport \"C\"",
    );
    let test = "package main\nimport (\"runtime\"; \"testing\")
        func TestMachine(t *testing.T) { if runtime.GOARCH != \"arm64\" { t.Fail() } }";
    let files = [
        ("go.mod", GO_MODULE),
        ("cmd/seven/main.go", &go_program("7", "")),
        ("cmd/seven/main_test.go", test),
        ("cmd/eight/main.go", &with_c),
        ("examples/nine/main.go", &go_program("9", "")),
    ];
    let tree = Tree::new()
        .arch(ARM)
        .package_of("a", &files)
        .set("a", "TARGET_PREFIX", "/usr");

    tree.build(&["--strict", "--test", "-p2"])
        .assert_ok()
        .assert_says("its tests passed");
    tree.assert_is_for_arm("@PREFIX@/native/bin/seven");
    tree.run(&["run", "eight"]).assert_prints("8\n");
    tree.sh("ls @PREFIX@/native/bin; ! grep -rl @ROOT@ @PREFIX@/native/bin")
        .assert_prints("eight\nseven\n");
}

#[test]
fn a_missing_tool_is_named() {
    Tree::new()
        .package_of("a", &PYTHON_PROJECT)
        .set("a", "PYTHON", "python-absent")
        .build(&[])
        .assert_status(1)
        .assert_says("its build needs `python-absent`, which is not on PATH");
}

#[test]
fn a_python_module_serves_its_script_its_dependants_run_and_env() {
    needs!(PYTHON, "/usr/lib/python3/dist-packages/setuptools");
    let import = format!("{PYTHON} -c 'import awl; awl.main()'");
    let tree = with_dependant(python_tree().package_of("a", &PYTHON_PROJECT), &import);

    tree.build(&["--strict"]).assert_ran(&["7"]);
    tree.sh("find @PREFIX@/lib -name __pycache__")
        .assert_prints("");
    tree.sh("@PREFIX@/bin/awl").assert_prints("7\n");
    tree.sh(&format!("crossmill run {import}"))
        .assert_prints("7\n");
    tree.sh(&format!("eval \"$(crossmill env)\"; {import}"))
        .assert_prints("7\n");
}

#[test]
fn pythons_tests_run_or_are_reported_as_missing() {
    needs!(PYTHON, "/usr/lib/python3/dist-packages/setuptools");
    let tree = python_tree().package_of("a", &PYTHON_PROJECT);
    tree.build(&["--test"])
        .assert_ok()
        .assert_says("not tested");

    let test = "import awl, unittest
class Awl(unittest.TestCase):\n    def test(self):\n        self.assertTrue(awl.main)";
    tree.write("sources/a/tests/test_awl.py", test);
    tree.build(&["--test"])
        .assert_ok()
        .assert_says("its tests passed");

    tree.replace("sources/a/tests/test_awl.py", "True", "False");
    tree.build(&["--test"])
        .assert_status(1)
        .assert_says("its tests failed");
}

#[test]
fn a_module_that_is_needed_to_run_and_missing_is_named() {
    needs!(PYTHON, "/usr/lib/python3/dist-packages/setuptools", "perl");
    let setup = "from setuptools import setup
setup(name='a', install_requires=['setuptools', 'no-such'], extras_require={'x': ['other']})";
    let makefile = "use ExtUtils::MakeMaker;
        WriteMakefile(NAME => 'A', VERSION => 1, PREREQ_PM => { 'File::Spec' => 0, 'No::Such' => 0 });";

    for (file, name) in [
        (("setup.py", setup), "no-such"),
        (("Makefile.PL", makefile), "No::Such"),
    ] {
        python_tree()
            .package_of("a", &[file])
            .build(&[])
            .assert_ok()
            .assert_says(&format!("it asks for {name}, which neither"));
    }
}

#[test]
fn a_missing_python_back_end_is_named() {
    needs!(PYTHON);
    let project = "[build-system]\nrequires = ['no-such >= 1']\nbuild-backend = 'no_such'";
    python_tree()
        .package_of("a", &[("pyproject.toml", project)])
        .build(&[])
        .assert_status(1)
        .assert_says("its build needs no-such, and nothing is downloaded");
}

#[test]
fn a_python_extension_builds_for_this_machine_and_is_refused_for_another() {
    needs!(PYTHON, "/usr/bin/python3-config", "gcc");
    let tree = python_tree()
        .package_of("a", &PYTHON_EXTENSION)
        .set("a", "CPPFLAGS_CONFIGURE_EXTRA", "-DWORD=__FILE__")
        .built();
    tree.run(&["run", PYTHON, "-c", "import ask; print(ask.__doc__)"])
        .assert_prints("ask.c\n");

    tree.replace("sources/a/ask.c", "WORD", "0");
    tree.arch(ARM)
        .build(&[])
        .assert_status(1)
        .assert_says("is an extension in C");
}

#[test]
fn a_python_script_for_another_machine_names_no_interpreter_of_the_builder() {
    needs!(PYTHON, "/usr/lib/python3/dist-packages/setuptools");
    let tree = python_tree().arch(ARM).package_of("a", &PYTHON_PROJECT);

    tree.build(&["--strict", "DEFAULT_TARGET_PREFIX=/usr"])
        .assert_ok();
    assert!(
        tree.read("@PREFIX@/native/bin/awl")
            .starts_with("#!/usr/bin/env python3\n")
    );
    tree.run(&["run", "awl"]).assert_prints("7\n");
}

#[test]
fn a_perl_module_is_tested_and_serves_its_dependants_and_run() {
    needs!("perl", "/usr/share/perl5/Module/Build.pm");
    for script in [("Makefile.PL", MAKEFILE_PL), ("Build.PL", BUILD_PL)] {
        let files = [&PERL_MODULE[..], &[script]].concat();
        let tree = with_dependant(Tree::new().package_of("a", &files), "awl");

        tree.build(&["--strict", "--test"])
            .assert_says("its tests passed")
            .assert_ran(&["7"]);
        tree.run(&["run", "awl"]).assert_prints("7\n");
        tree.sh("cd @PREFIX@; find bin lib -type f")
            .assert_prints("bin/awl\nlib/perl5/Awl.pm\n");
    }
}

#[test]
fn a_perl_script_that_consumes_its_arguments_still_installs_into_the_prefix() {
    needs!("perl", "/usr/share/perl5/Module/Build.pm");
    for (name, script) in [("Makefile.PL", MAKEFILE_PL), ("Build.PL", BUILD_PL)] {
        let script = format!("@ARGV = ();\n{script}");
        let files = [&PERL_MODULE[..], &[(name, &*script)]].concat();
        let tree = Tree::new().package_of("a", &files);

        tree.build(&["--strict"]).assert_ok();
        tree.run(&["run", "awl"]).assert_prints("7\n");
    }
}

#[test]
fn a_perl_extension_builds_for_this_machine_and_is_refused_for_another() {
    needs!("perl", "gcc");
    let extension = "#include <EXTERN.h>\n#include <perl.h>\n#include <XSUB.h>
MODULE = Awl PACKAGE = Awl\n\nint\nseven()\nCODE:\n\tRETVAL = 7;\nOUTPUT:\n\tRETVAL";
    let files = [
        ("Makefile.PL", MAKEFILE_PL),
        ("Awl.xs", extension),
        (
            "Awl.pm",
            "package Awl;\nrequire XSLoader;\nXSLoader::load();\n1;",
        ),
        PERL_MODULE[1],
    ];

    let tree = Tree::new().package_of("a", &files).built();
    tree.run(&["run", "awl"]).assert_prints("7\n");
    tree.arch(ARM)
        .build(&[])
        .assert_status(1)
        .assert_says("is an extension in C");
}

#[test]
fn a_recipe_that_generates_its_makefile_by_a_hook_keeps_plain_make() {
    let hook = "pkg_a_configure_pre() { printf 'all:\\n\\techo own >>@ROOT@/journal\\ninstall:' >Makefile; }";
    Tree::new()
        .package_of("a", &[("Makefile.PL", "die")])
        .hooks("a", hook)
        .build(&[])
        .assert_ran(&["own"]);
}

#[test]
fn new_names_the_language_and_takes_what_the_project_says_of_itself() {
    let tree = Tree::new().with("../awl/Makefile", "all:\n\tpython3 -m build");
    for (name, text) in PYTHON_PROJECT {
        tree.write(&format!("../awl/{name}"), text);
    }

    tree.run(&["new", "@ROOT@/awl"])
        .assert_ok()
        .assert_says("Python");
    let vars = &tree.run(&["info", "--json", "awl"]).json()[0]["vars"];
    let values = ["CONFIGURE_TYPE", "VERSION", "DESCRIPTION"].map(|name| vars[name].clone());
    assert_eq!(values, ["python", "1.2", "Makes holes"]);
}
