//! Seeded property tests: the restart grammar, pattern removal, the planner, and the prefix.

use crate::support::{Random, Tree, snapshot};
use crossmill::plan;
use crossmill::plan::restart::Restart;
use crossmill::plan::{Demand, Request};
use crossmill::recipe::request::LoadRequest;
use crossmill::recipe::{Step, StepSet};
use crossmill::shell::pattern::Pattern;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use std::collections::BTreeSet;

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn steps(list: &str) -> StepSet {
    match format!("a:{list}")
        .parse::<Restart>()
        .map(|restart| restart.demand)
    {
        Ok(Demand::Steps(steps)) => steps.without(Step::Finish),
        _ => StepSet::NONE,
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn step_operators_split_the_steps_in_two(step in prop::sample::select(&Step::ALL[..18])) {
        for (one, other) in [("<", ">="), ("<=", ">"), ("", "^")] {
            let (one, other) = (steps(&format!("{one}{step}")), steps(&format!("{other}{step}")));
            prop_assert!(!one.overlaps(other));
            prop_assert_eq!(one | other, StepSet::ALL.without(Step::Finish));
        }
    }

    #[test]
    fn a_list_of_steps_reads_back(list in prop::sample::subsequence(&Step::ALL[..18], 1..18)) {
        prop_assert_eq!(steps(&StepSet::of(&list).to_string()), StepSet::of(&list));
    }

    #[test]
    fn a_bad_restart_is_an_error_that_quotes_it(text in "[*a,:<>=^@]{0,8}(build)?") {
        if let Err(error) = text.parse::<Restart>() {
            prop_assert!(error.to_string().contains(&text));
        }
    }

    #[test]
    fn patterns_are_removed_as_sh_does(pattern in r"(a|b|\.|/|\*|\?|\[ab\]|\[!a\]|\[a-c\]|\\\*){0,4}", text in r"[abc./*]{0,7}") {
        let script = ["#", "##", "%", "%%"].map(|operator| format!("echo \"${{1{operator}{pattern}}}\"")).join("\n");
        let from_sh = std::process::Command::new("/bin/sh").args(["-c", &script, "sh", &text]).output()?.stdout;
        let ours = Pattern::new(&pattern);
        let ours = [ours.remove_prefix(&text, false), ours.remove_prefix(&text, true), ours.remove_suffix(&text, false), ours.remove_suffix(&text, true)];
        prop_assert_eq!(ours.join("\n") + "\n", String::from_utf8(from_sh)?);
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_plan_holds_exactly_what_is_needed_in_order(edges in prop::collection::vec((0..12usize, 0..12usize), 0..20), late in 0..4096usize, root in 0..12usize) {
        let needs = |user: usize| edges.iter().filter(move |(a, b)| *a.max(b) == user && a != b).map(|(a, b)| *a.min(b));
        let scratch = Tree::new().with("groups/010.late.group", "");
        for id in 0..12 {
            let depends: String = needs(id).map(|other| format!("p{other} ")).collect();
            let group = if late >> id & 1 == 1 { "late" } else { "main" };
            scratch.append("groups/all.package", &format!("PKG_P{id}_VERSION=1 PKG_P{id}_DEPENDS='{depends}'; ex_pkg_register p{id} x {group}"));
        }
        let tree = crossmill::recipe::load(LoadRequest::new(scratch.path(""), [("HOME".into(), scratch.fill("@ROOT@"))].into())).unwrap();
        let request = Request { restart: Some(format!("*p{root}").parse().unwrap()), ..Request::default() };
        let plan = plan::plan(&tree, &request, &plan::select(&tree, &request).unwrap(), &crossmill::state::EmptyPrefix).unwrap();

        let order: Vec<usize> = plan.jobs.iter().map(|job| tree[job.package].name[1..].parse().unwrap()).collect();
        let wanted = (0..=root).rev().fold(BTreeSet::from([root]), |wanted, id| if wanted.contains(&id) { wanted.into_iter().chain(needs(id)).collect() } else { wanted });
        prop_assert_eq!((order.len(), order.iter().copied().collect()), (wanted.len(), wanted));
        for (position, job) in plan.jobs.iter().enumerate() {
            prop_assert_eq!(job.after.iter().map(|other| order[*other]).collect::<BTreeSet<_>>(), needs(order[position]).collect());
            prop_assert!(job.after.iter().all(|other| *other < position && plan.jobs[*other].phase <= job.phase));
        }
    }
}

#[test]
fn after_any_sequence_of_changes_the_prefix_equals_a_clean_build() {
    let names = ["app", "base", "mid", "other"];
    for seed in 0..6 {
        let (mut tree, mut random) = (Tree::chain(), Random(seed));
        // Each package's output depends on its dependency's, as a program's does on a static library.
        for (user, used) in [("app", "mid"), ("mid", "base")] {
            tree = tree
                .on(
                    user,
                    "all",
                    &format!("cat $(src)/data/value @PREFIX@/share/{used}/value @PREFIX@/share/base/value >linked"),
                )
                .on(user, "install", &format!("cp linked $(DESTDIR)/share/{user}"));
        }
        for round in 0..14 {
            let name = names[random.below(4)];
            match random.below(6) {
                0 | 1 => drop(tree.run(&["install", "-p2", name]).assert_ok()),
                2 => tree.write(&format!("sources/{name}/data/value"), &format!("{round}\n")),
                3 => tree.change(
                    name,
                    "INSTALL_FILES_V2",
                    &format!("/=common/{0} t=common/{0}/{name} t=common/same", round % 2),
                ),
                4 => {
                    tree.sh(&format!(
                        "cd sources/{name}/data; rm -rf v[0-9]*; mkdir v{round}; ln -s ../value v{round}/link"
                    ))
                    .assert_ok();
                    tree.change(name, "VERSION", &round.to_string());
                }
                _ => assert!(tree.run(&["remove", "--yes", name]).status < 2),
            }
            tree.run(&["verify"]).assert_ok().assert_prints("");
        }
        let listed = tree.run(&["list", "--installed"]).stdout;
        let line: Vec<&str> = ["install", "base"]
            .into_iter()
            .chain(listed.lines().filter_map(|line| line.split(' ').next()))
            .collect();
        tree.run(&line).assert_ok();
        let grown = snapshot(&tree.prefix());
        tree.remove("../out");
        tree.run(&line).assert_ok();
        assert_eq!(grown, snapshot(&tree.prefix()), "seed {seed}");
    }
}
