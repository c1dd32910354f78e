//! The documentation's commands run, and its reference matches the code.

use crate::support::{PROGRAM, PROJECT, Tree, needs};
use crossmill::fs;
use crossmill::recipe::request::BUILD_VARIABLES;
use crossmill::recipe::{Step, Var};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn pages() -> Vec<(PathBuf, String)> {
    let pages = fs::list(&Path::new(PROJECT).join("docs"))
        .unwrap()
        .into_iter()
        .filter(|path| path.extension().unwrap() == "md");
    pages
        .map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
        .collect()
}

/// A block marked `sh` is run, from the starter tree. One that needs other machines or a network is marked `text`.
#[test]
fn every_pages_commands_run() {
    needs!("gcc", "ccache", "unzip");
    for (path, page) in pages() {
        let script: String = page
            .split("\n```sh\n")
            .skip(1)
            .map(|rest| rest.split("\n```").next().unwrap().to_owned() + "\n")
            .collect();
        let outcome = Tree::starter()
            .with("../page.sh", &script)
            .sh("unset ARCH BUILD_KIND PREFIX_ROOT; . ../page.sh");
        assert_eq!(outcome.status, 0, "{}: {}", path.display(), outcome.text());
    }
}

/// The names in the first column of the tables below a heading of the reference.
fn documented(heading: &str) -> BTreeSet<String> {
    let reference = std::fs::read_to_string(Path::new(PROJECT).join("docs/reference.md")).unwrap();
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
    assert_eq!(
        documented("Steps"),
        Step::ALL.iter().map(|step| step.name().into()).collect()
    );
    assert_eq!(
        documented("Package variables"),
        Var::ALL.iter().map(|var| var.name().into()).collect()
    );
    let build_variables = documented("Build variables");
    assert_eq!(
        BUILD_VARIABLES
            .iter()
            .find(|name| !build_variables.contains(**name)),
        None
    );
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let readme = std::fs::read_to_string(Path::new(PROJECT).join("README.md")).unwrap();
    assert_eq!(
        pages()
            .into_iter()
            .map(|(path, _)| fs::file_name(&path))
            .find(|name| !readme.contains(&format!("(docs/{name})"))),
        None
    );
    for (path, page) in pages()
        .into_iter()
        .chain([(Path::new(PROJECT).join("README.md"), readme)])
    {
        for link in page
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
        {
            assert!(
                path.parent().unwrap().join(link).exists(),
                "{}: {link}",
                path.display()
            );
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
