//! A tree gives the same result however an editor, or git, has saved its files.

use crate::support::{Tree, files_below, needs, one_line_patch, sha256};
use std::fs;

type Encoder = fn(&str) -> Vec<u8>;

const ENCODERS: [Encoder; 4] = [crlf, marked, powershell, utf16_big_endian];

fn crlf(text: &str) -> Vec<u8> {
    text.replace('\n', "\r\n").into_bytes()
}

fn marked(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").into_bytes()
}

fn powershell(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn utf16_big_endian(text: &str) -> Vec<u8> {
    let text = format!("\u{feff}{text}");
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

fn convert(tree: &Tree, folders: &[&str], encode: Encoder) {
    for folder in folders {
        let folder = tree.path(folder);
        for file in files_below(&folder) {
            let path = folder.join(file);
            if path.is_file() {
                let text = fs::read_to_string(&path).unwrap();
                fs::write(path, encode(&text)).unwrap();
            }
        }
    }
}

#[test]
fn patches_and_files_that_recipes_source() {
    needs!("iconv");
    for encode in ENCODERS {
        let tree = Tree::new()
            .package("a")
            .with("lib/version.sh", "PKG_A_VERSION=2.0\n: é")
            .with(&Tree::recipe("a"), ". ./lib/version.sh");
        tree.write("patches/a-2.0.local.patch", &one_line_patch("0", "é"));
        convert(&tree, &["groups", "lib", "patches"], encode);

        tree.build(&["--strict"]).assert_ok();
        assert_eq!(tree.read_bytes("@PREFIX@/share/a/value"), "é\n".as_bytes());
    }
}

#[test]
fn carbs_scripts_and_the_files_that_they_have_checksums_for() {
    let build = r#"#!/bin/sh -e
        patch -p1 <fix.patch
        mkdir -p "$1/usr/share/a"
        cp data/value "$1/usr/share/a""#;
    let patch = one_line_patch("0", "1");

    for encode in ENCODERS {
        let tree = Tree::bare()
            .with("core/a/version", "1 1")
            .with("core/a/build", build)
            .with(
                "core/a/post-install",
                "#!/bin/sh\necho done >>@ROOT@/journal",
            )
            .with("core/a/value", "0")
            .with("core/a/sources", "value data\nfix.patch")
            .with("core/a/checksums", &sha256("0\n"))
            .with("core/a/checksums", &sha256(&patch));
        tree.write("core/a/fix.patch", &patch);
        convert(&tree, &["core"], encode);

        tree.build(&[]).assert_ran(&["done"]);
        assert_eq!(tree.read_bytes("@PREFIX@/share/a/value"), b"1\n");
    }
}

#[test]
fn rock_code_and_what_it_sources() {
    let desc = "[V] 1.0\n[P] X -----5---9 1.0\n[D] X src file://@ROOT@/";
    let init = "main_begin\nblock_begin(start, `Starting.')\nblock_end\nmain_end";

    for encode in ENCODERS {
        let tree = Tree::bare()
            .with("package/base/tool/tool.desc", desc)
            .with("package/base/tool/tool.init", init)
            .with("package/base/tool/a.patch", &one_line_patch("0", "1"))
            .with("package/base/tool/tool.conf", ". $base/misc/shared.sh")
            .with("misc/shared.sh", "postmake='echo shared >>@ROOT@/journal'");
        tree.write_sources("tool", "../src");
        convert(&tree, &["package", "misc"], encode);

        let outcome = tree.build(&[]).assert_ok();
        assert_eq!(outcome.journal.last().unwrap(), "shared");
        assert_eq!(tree.installed("tool"), "1");
        tree.sh("@PREFIX@/etc/rc.d/init.d/tool start")
            .assert_prints("Starting.\ndone\n");
    }
}

#[test]
fn mingw_cross_pkg_scripts_and_modules() {
    needs!("python3");
    let script = r#"#!/bin/sh -e
        . "$RECIPES/shared.sh"
        case $1 in
        version) echo $word ;;
        build) echo s $word >>@ROOT@/journal ;;
        esac"#;
    let module = "def version(): return '1'\n\
        def deps(): return ['s']\n\
        def build(): open('@ROOT@/journal', 'a').write('p\\n')";

    for encode in ENCODERS {
        let tree = Tree::bare()
            .with("package-recipes/s", script)
            .with("package-recipes/shared.sh", "word=3")
            .with("package-recipes/p.py", module);
        convert(&tree, &["package-recipes"], encode);

        tree.run(&["install", "p"]).assert_ran(&["s 3", "p"]);
    }
}
