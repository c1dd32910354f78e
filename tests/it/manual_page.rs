//! The manual page says all that `--help` does.

use crate::support::Tree;
use regex::Regex;

#[test]
fn the_manual_page_has_every_command_and_every_flag() {
    let tree = Tree::bare();
    let page = tree.run(&["man"]).assert_ok();
    let page = page.assert_says(".TH crossmill 1").stdout;

    let commands = commands_below(&tree, "");
    assert!(commands.contains(&"build".into()));
    assert!(commands.contains(&"cache prune".into()));
    assert!(flags_of(&tree, "build").contains(&"--keep-stale".into()));

    let common_flags = section(&page, "OPTIONS") + &section(&page, "OPTIONS OF EVERY COMMAND");
    for flag in flags_of(&tree, "") {
        assert!(describes(&common_flags, &flag), "{flag}");
    }

    for command in commands {
        let own_flags = section(&page, &command.to_uppercase());
        for flag in flags_of(&tree, &command) {
            let is_described = describes(&own_flags, &flag) || describes(&common_flags, &flag);
            assert!(is_described, "{command} {flag}");
        }
    }
}

fn help(tree: &Tree, command: &str) -> String {
    let script = format!("crossmill {command} --help");
    tree.sh(&script).assert_ok().stdout
}

/// The commands that the help of `parent` lists, and theirs in turn.
fn commands_below(tree: &Tree, parent: &str) -> Vec<String> {
    let help = help(tree, parent);
    let Some((_, rest)) = help.split_once("\nCommands:\n") else {
        return Vec::new();
    };
    let list = rest.split("\n\n").next().unwrap();

    let mut commands = Vec::new();
    for name in captures(r"(?m)^  ([a-z-]+)", list) {
        if name != "help" {
            let command = format!("{parent} {name}").trim().to_owned();
            commands.extend(commands_below(tree, &command));
            commands.push(command);
        }
    }
    commands
}

fn flags_of(tree: &Tree, command: &str) -> Vec<String> {
    let help = help(tree, command);
    let short = captures(r"(?m)^  (-\w)", &help);
    let long = captures(r"(?m)^  (?:-\w, |    )(--[\w-]+)", &help);
    [short, long].concat()
}

fn captures(pattern: &str, text: &str) -> Vec<String> {
    let pattern = Regex::new(pattern).unwrap();
    pattern
        .captures_iter(text)
        .map(|found| found[1].to_owned())
        .collect()
}

#[track_caller]
fn section(page: &str, title: &str) -> String {
    for section in page.split("\n.SH ") {
        let (heading, body) = section.split_once('\n').unwrap();
        if heading.trim_matches('"') == title {
            return format!("{body}\n");
        }
    }
    panic!("the page has no section {title}");
}

/// Whether a paragraph of the section is headed by the flag.
fn describes(section: &str, flag: &str) -> bool {
    let in_bold = format!(r"\fB{}\fR", flag.replace('-', r"\-"));
    let headings = captures(r"(?m)^\.TP\n(.*)", section);
    headings.iter().any(|heading| heading.contains(&in_bold))
}
