//! Seeded property tests: the restart grammar, pattern removal and the planner.

use crate::support::Tree;
use crossmill::internals::plan::restart::Restart;
use crossmill::internals::plan::{self, Demand, Plan, PlanRequest};
use crossmill::internals::recipe::request::LoadRequest;
use crossmill::internals::recipe::{self, Step, StepSet};
use crossmill::internals::shell::pattern::{MatchLength, Pattern};
use crossmill::internals::state::EmptyPrefix;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::{Config, RngSeed};
use std::collections::BTreeSet;
use std::process::Command;

/// The packages of a random tree are `p0` to `p11`.
const PACKAGES: usize = 12;

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn step_operators_split_the_steps_in_two(step in select(steps_before_finish())) {
        for (operator, opposite) in [("<", ">="), ("<=", ">"), ("", "^")] {
            let chosen = parse_steps(&format!("{operator}{step}"));
            let others = parse_steps(&format!("{opposite}{step}"));
            prop_assert!(!chosen.overlaps(others));
            prop_assert_eq!(chosen | others, StepSet::ALL.without(Step::Finish));
        }
    }

    #[test]
    fn a_list_of_steps_reads_back(list in subsequence(steps_before_finish(), 1..18)) {
        let steps = StepSet::of(&list);
        prop_assert_eq!(parse_steps(&steps.to_string()), steps);
    }

    #[test]
    fn a_bad_restart_is_an_error_that_quotes_it(text in "[*a,:<>=^@]{0,8}(build)?") {
        if let Err(error) = text.parse::<Restart>() {
            prop_assert!(error.to_string().contains(&text));
        }
    }

    #[test]
    fn patterns_are_removed_as_sh_does(
        pattern in r"(a|b|\.|/|\*|\?|\[ab\]|\[!a\]|\[a-c\]|\\\*){0,4}",
        text in r"[abc./*]{0,7}",
    ) {
        prop_assert_eq!(removed_by_us(&pattern, &text), removed_by_sh(&pattern, &text));
    }
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_plan_holds_exactly_what_is_needed_in_order(
        edges in prop::collection::vec((0..PACKAGES, 0..PACKAGES), 0..20),
        late_bits in 0..1usize << PACKAGES,
        root in 0..PACKAGES,
    ) {
        let tree = RandomTree { edges, late_bits };
        let (plan, order) = tree.plan_for(root);

        let mut planned = order.clone();
        planned.sort();
        prop_assert_eq!(planned, tree.needed_by(root));

        for (position, job) in plan.jobs.iter().enumerate() {
            let awaited: BTreeSet<usize> = job.after.iter().map(|other| order[*other]).collect();
            prop_assert_eq!(awaited, tree.dependencies(order[position]));
            for &other in &job.after {
                prop_assert!(other < position);
                prop_assert!(plan.jobs[other].phase <= job.phase);
            }
        }
    }
}

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

fn steps_before_finish() -> &'static [Step] {
    &Step::ALL[..Step::ALL.len() - 1]
}

/// The steps that `-r a:<list>` names, less `finish`.
fn parse_steps(list: &str) -> StepSet {
    let restart = format!("a:{list}").parse::<Restart>();
    match restart.map(|restart| restart.demand) {
        Ok(Demand::Steps(steps)) => steps.without(Step::Finish),
        _ => StepSet::NONE,
    }
}

/// A line each for the operators `#`, `##`, `%` and `%%`.
fn removed_by_us(pattern: &str, text: &str) -> String {
    let pattern = Pattern::new(pattern);
    let results = [
        pattern.trim_prefix(text, MatchLength::Shortest),
        pattern.trim_prefix(text, MatchLength::Longest),
        pattern.trim_suffix(text, MatchLength::Shortest),
        pattern.trim_suffix(text, MatchLength::Longest),
    ];
    results.join("\n") + "\n"
}

fn removed_by_sh(pattern: &str, text: &str) -> String {
    let mut script = String::new();
    for operator in ["#", "##", "%", "%%"] {
        script += &format!("echo \"${{1{operator}{pattern}}}\"\n");
    }

    let output = Command::new("/bin/sh")
        .args(["-c", &script, "sh", text])
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap()
}

struct RandomTree {
    /// In each pair, the higher number depends on the lower, so there is no cycle.
    edges: Vec<(usize, usize)>,
    /// A package whose bit is set is in the later of two groups.
    late_bits: usize,
}

impl RandomTree {
    fn dependencies(&self, package: usize) -> BTreeSet<usize> {
        let mut dependencies = BTreeSet::new();
        for &(one, other) in &self.edges {
            if one != other && one.max(other) == package {
                dependencies.insert(one.min(other));
            }
        }
        dependencies
    }

    /// The package and all that it needs, lowest first.
    fn needed_by(&self, root: usize) -> Vec<usize> {
        let mut needed = BTreeSet::from([root]);
        for package in (0..=root).rev() {
            if needed.contains(&package) {
                needed.extend(self.dependencies(package));
            }
        }
        needed.into_iter().collect()
    }

    /// The plan for `-r '*p<root>'`, and the number of each job's package.
    fn plan_for(&self, root: usize) -> (Plan, Vec<usize>) {
        let scratch = self.write();
        let env = [("HOME".into(), scratch.fill("@ROOT@"))];
        let tree = recipe::load(LoadRequest::new(scratch.path(""), env.into())).unwrap();

        let request = PlanRequest {
            restarts: vec![format!("*p{root}").parse().unwrap()],
            ..PlanRequest::default()
        };
        let selection = plan::select(&tree, &request).unwrap();
        let plan = plan::plan(&tree, &request, &selection, &EmptyPrefix).unwrap();

        let names = plan.jobs.iter().map(|job| &tree[job.package].name);
        let order = names.map(|name| name[1..].parse().unwrap()).collect();
        (plan, order)
    }

    fn write(&self) -> Tree {
        let tree = Tree::new().with("groups/010.late.group", "");
        for id in 0..PACKAGES {
            let depends: String = self
                .dependencies(id)
                .iter()
                .map(|other| format!("p{other} "))
                .collect();
            let is_late = (self.late_bits >> id) & 1 == 1;
            let group = if is_late { "late" } else { "main" };
            let recipe = format!(
                "PKG_P{id}_VERSION=1
                PKG_P{id}_DEPENDS='{depends}'
                ex_pkg_register p{id} x {group}"
            );
            tree.append("groups/all.package", &recipe);
        }
        tree
    }
}
