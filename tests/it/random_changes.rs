//! However a prefix came to hold its packages, it equals one that was built in one go.

use crate::support::{Random, Tree, snapshot};

const PACKAGES: [&str; 4] = ["app", "base", "mid", "other"];

#[test]
fn after_any_sequence_of_changes_the_prefix_equals_a_clean_build() {
    for seed in 0..6 {
        let tree = statically_linked_chain();
        let mut random = Random(seed);
        for round in 0..14 {
            change_something(&tree, &mut random, round);
            tree.run(&["verify"]).assert_prints("");
        }

        let listing = tree.run(&["list", "--installed"]).stdout;
        let mut install_all = vec!["install", "base"];
        install_all.extend(listing.lines().filter_map(|line| line.split(' ').next()));
        tree.run(&install_all).assert_ok();
        let grown = snapshot(&tree.prefix());

        tree.remove("../out");
        tree.run(&install_all).assert_ok();
        assert_eq!(grown, snapshot(&tree.prefix()), "seed {seed}");
    }
}

/// Each package's output depends on its dependency's, as a program's does on a static library.
fn statically_linked_chain() -> Tree {
    let mut tree = Tree::chain();
    for (user, used) in [("app", "mid"), ("mid", "base")] {
        let libraries = format!("@PREFIX@/share/{used}/value @PREFIX@/share/base/value");
        let link = format!("cat $(src)/data/value {libraries} >linked");
        let install = format!("cp linked $(DESTDIR)/share/{user}");
        tree = tree.on(user, "all", &link).on(user, "install", &install);
    }
    tree
}

fn change_something(tree: &Tree, random: &mut Random, round: usize) {
    let name = PACKAGES[random.below(PACKAGES.len())];
    match random.below(6) {
        0 | 1 => {
            tree.run(&["install", "-p2", name]).assert_ok();
        }
        2 => tree.write(&format!("sources/{name}/data/value"), &format!("{round}\n")),
        3 => {
            let folder = format!("common/{}", round % 2);
            let specs = format!("/={folder} t={folder}/{name} t=common/same");
            tree.change(name, "INSTALL_FILES_V2", &specs);
        }
        4 => release_version(tree, name, round),
        _ => assert!(tree.run(&["remove", "--yes", name]).status < 2),
    }
}

/// Each version installs a directory that the others lack.
fn release_version(tree: &Tree, name: &str, version: usize) {
    let script = format!(
        "cd sources/{name}/data
        rm -rf v[0-9]*
        mkdir v{version}
        ln -s ../value v{version}/link"
    );
    tree.sh(&script).assert_ok();
    tree.change(name, "VERSION", &version.to_string());
}
