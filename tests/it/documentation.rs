//! The documentation's commands run, and its reference matches the code.

use crate::support::{PROGRAM, PROJECT, Tree, files_below, needs};
use crossmill::internals::named::Named;
use crossmill::internals::recipe::request::BUILD_VARIABLES;
use crossmill::internals::recipe::{Step, Var};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

struct Page {
    path: PathBuf,
    text: String,
}

fn page(path: impl AsRef<Path>) -> Page {
    let path = Path::new(PROJECT).join(path);
    let text = std::fs::read_to_string(&path).unwrap();
    Page { path, text }
}

fn pages() -> Vec<Page> {
    let files = files_below(&Path::new(PROJECT).join("docs"));
    files
        .iter()
        .filter(|path| path.extension() == Some("md".as_ref()))
        .map(page)
        .collect()
}

/// A block marked `sh` is run, from the starter tree. One that needs other machines or a
/// network is marked `text`.
#[test]
fn every_pages_commands_run() {
    needs!("gcc", "ccache", "unzip");
    needs!("aarch64-linux-gnu-gcc", "qemu-aarch64", "cmake", "meson");
    for Page { path, text } in pages() {
        let tree = Tree::starter().with("../page.sh", "");
        for rest in text.split("\n```sh\n").skip(1) {
            let (block, _) = rest.split_once("\n```").unwrap();
            tree.append("../page.sh", block);
        }

        let outcome = tree.sh("unset ARCH BUILD_KIND PREFIX_ROOT; . ../page.sh");
        assert_eq!(outcome.status, 0, "{}: {}", path.display(), outcome.text());
    }
}

/// The names in the first column of the tables below a heading of the reference.
fn documented(heading: &str) -> BTreeSet<String> {
    let reference = page("docs/reference.md").text;
    let section = reference
        .split("\n## ")
        .find(|section| section.starts_with(heading))
        .unwrap();
    let cells = section
        .lines()
        .filter_map(|line| line.strip_prefix("| ")?.split(" |").next());
    cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .map(String::from)
        .collect()
}

#[test]
fn the_reference_has_every_step_and_variable_and_no_other() {
    let steps = Step::ALL.iter().map(|step| step.name().into()).collect();
    assert_eq!(documented("Steps"), steps);

    let variables = Var::ALL.iter().map(|var| var.name().into()).collect();
    assert_eq!(documented("Package variables"), variables);

    let build_variables = documented("Build variables");
    for name in BUILD_VARIABLES.iter() {
        assert!(build_variables.contains(*name), "{name}");
    }
}

#[test]
fn the_readme_lists_every_page() {
    let readme = page("README.md").text;
    for page in pages() {
        let link = page.path.strip_prefix(PROJECT).unwrap().display();
        assert!(readme.contains(&format!("({link})")), "{link}");
    }
}

#[test]
fn every_link_leads_somewhere() {
    let mut pages = pages();
    pages.push(page("README.md"));

    for Page { path, text } in pages {
        for rest in text.split("](").skip(1) {
            let link = rest.split([')', '#']).next().unwrap();
            let target = path.parent().unwrap().join(link);
            assert!(target.exists(), "{}: {link}", path.display());
        }
    }
}

#[test]
fn the_launchers_compile_only_when_the_source_has_changed() {
    let cargo = format!(
        "#!/bin/sh\necho compiled >>@ROOT@/journal\nln -sf {PROGRAM} target/release/crossmill"
    );
    let tree = Tree::new()
        .package("a")
        .with("src/main.rs", "")
        .with("Cargo.toml", "")
        .with("Cargo.lock", "")
        .with("../first/cargo", &cargo);
    let launch = |line: &str| {
        tree.sh(&format!(
            "cp {PROJECT}/build {PROJECT}/pkgtool .; PATH=@ROOT@/first:$PATH; {line}"
        ))
    };
    tree.break_at("a", "build");

    assert_eq!(
        launch("./build")
            .assert_says("resume: ./build -a host -b release -r LAST")
            .journal[0],
        "compiled"
    );
    launch("cd /; @ROOT@/tree/pkgtool -i a").assert_ran(&[]);
    launch("touch src/main.rs; ./pkgtool -i a").assert_ran(&["compiled"]);
}
