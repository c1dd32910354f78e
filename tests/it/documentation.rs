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

/// The names in the first column of the tables below a heading.
fn first_column(path: &str, heading: &str) -> BTreeSet<String> {
    let text = page(path).text;
    let section = text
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
    let documented = |heading| first_column("docs/reference.md", heading);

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

/// The anchors of a page's headings, as a forge makes them.
fn anchors(text: &str) -> Vec<String> {
    let mut anchors = Vec::new();
    for heading in text.lines().filter(|line| line.starts_with("##")) {
        let mut title = heading.trim_start_matches(['#', ' ']).to_lowercase();
        title.retain(|character| character.is_alphanumeric() || " -_".contains(character));
        anchors.push(title.replace(' ', "-"));
    }
    anchors
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut pages = pages();
    pages.extend(["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map(page));

    let mut broken = Vec::new();
    for Page { path, text } in pages {
        for rest in text.split("](").skip(1) {
            let (link, _) = rest.split_once(')').unwrap();
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = match file {
                "" => path.clone(),
                _ => path.with_file_name(file),
            };

            let has_heading = || anchors(&page(&target).text).contains(&anchor.into());
            if !target.exists() || !(anchor.is_empty() || has_heading()) {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_page_of_commands_is_what_the_program_prints() {
    let printed = Tree::bare().run(&["man", "--markdown"]).assert_ok().stdout;

    assert!(printed.contains("\n| `--up-to PACKAGE` | Build only this package"));
    let undescribed = printed.lines().find(|row| row.ends_with("|  |"));
    assert_eq!(undescribed, None);
    assert!(
        page("docs/commands.md").text == printed,
        "run: cargo run -- man --markdown >docs/commands.md"
    );
}

/// All of `src/`, with each string literal joined into one line.
fn source_text() -> String {
    let mut source = String::new();
    for file in files_below(&Path::new(PROJECT).join("src")) {
        for line in page(file).text.lines() {
            let line = line.trim_start();
            if !line.starts_with("//") {
                source += line.strip_suffix('\\').unwrap_or(line);
            }
        }
    }
    source
}

/// A message stands in italics in a table's first column, with `…` for each part that varies.
#[test]
fn every_message_on_the_troubleshooting_page_is_in_the_source() {
    let source = source_text();
    let text = page("docs/troubleshooting.md").text;
    let messages: Vec<&str> = text
        .lines()
        .filter_map(|row| Some(row.strip_prefix("| *")?.split_once("* |")?.0))
        .collect();
    assert!(messages.len() > 30, "{messages:?}");

    let fixed_parts = messages.iter().flat_map(|message| message.split('…'));
    let unknown: Vec<&str> = fixed_parts
        .filter(|part| !source.contains(part.trim()))
        .collect();
    assert!(unknown.is_empty(), "{unknown:#?}");
}

#[test]
fn a_hook_has_every_variable_that_its_page_names() {
    let names = first_column("docs/hooks.md", "Variables");
    assert!(names.contains("MIDIPIX_BUILD_PWD"));

    let mut hook = String::from("pkg_hello_build_post() {\n");
    for name in names {
        hook += &format!(": \"${{{name}?}}\"\n");
    }
    hook += "test -f \"$MIDIPIX_BUILD_PWD/vars/hello.vars\" && echo seen >@ROOT@/journal\n}\n";

    let tree = Tree::starter();
    tree.append("vars/hello.vars", &hook);
    let outcome = tree.run(&["install", "hello", "BUILD_ISOLATE=0"]);
    outcome.assert_ran(&["seen"]);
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
