//! The scheduler, driven by a simulation in place of real jobs.

use crate::support::Random;
use crossmill::run::scheduler::schedule::{Order, Schedule, Task};

/// Like a distribution: most packages take seconds and a few an hour, and old libraries have the most users.
fn graph(seed: u64) -> Vec<Task> {
    let mut random = Random(seed);
    let task = |index: usize| {
        let mut after: Vec<usize> = (0..random.below(4).min(index))
            .map(|_| random.below(index) * random.below(index + 1) / index)
            .collect();
        after.sort_unstable();
        after.dedup();
        let seconds =
            (10.0 / ((1 + random.below(10_000)) as f64 / 10_000.0).powf(0.85)).min(3600.0);
        Task {
            after,
            seconds,
            directory: index,
            ..Task::default()
        }
    };
    (0..480).map(task).collect()
}

fn simulate(tasks: &[Task], order: Order, jobs: usize) -> f64 {
    let (mut schedule, mut running, mut ended, mut now) = (
        Schedule::new(tasks.into(), order),
        Vec::new(),
        vec![false; tasks.len()],
        0.0,
    );
    while !schedule.is_over() {
        while let Some(index) = schedule.next(|_| true).filter(|_| running.len() < jobs) {
            assert!(tasks[index].after.iter().all(|other| ended[*other]));
            schedule.start(index);
            running.push((now + tasks[index].seconds, index));
        }
        running.sort_by(|a: &(f64, usize), b| b.0.total_cmp(&a.0));
        let index;
        (now, index) = running.pop().unwrap();
        ended[index] = true;
        schedule.finish(index, true);
    }
    now
}

fn lower_bound(tasks: &[Task], jobs: usize) -> f64 {
    let mut ends: Vec<f64> = Vec::new();
    for task in tasks {
        ends.push(
            task.seconds
                + task
                    .after
                    .iter()
                    .map(|other| ends[*other])
                    .fold(0.0, f64::max),
        );
    }
    ends.into_iter().fold(
        tasks.iter().map(|task| task.seconds).sum::<f64>() / jobs as f64,
        f64::max,
    )
}

#[test]
fn longest_path_first_comes_within_a_tenth_of_the_lower_bound() {
    for jobs in [8, 64] {
        let ratios = |order| {
            (0..20)
                .map(graph)
                .map(|tasks| simulate(&tasks, order, jobs) / lower_bound(&tasks, jobs))
                .collect::<Vec<_>>()
        };
        let [(mean, worst), (listed_mean, listed_worst)] =
            [Order::LongestPath, Order::Listed].map(ratios).map(|all| {
                (
                    all.iter().sum::<f64>() / 20.0,
                    all.into_iter().fold(0.0, f64::max),
                )
            });
        println!(
            "{jobs} jobs: longest path {mean:.3} (worst {worst:.3}), first come {listed_mean:.3} (worst {listed_worst:.3})"
        );
        assert!(worst <= 1.1 && mean <= listed_mean);
    }
}

#[test]
fn recorded_times_decide_what_starts_first() {
    let tree = ["a", "b", "c", "z"]
        .iter()
        .fold(crate::support::Tree::new(), |tree, name| tree.package(name))
        .on("z", "all", "sleep 2")
        .built();
    assert!(
        tree.build(&["-p2", "-r", "ALL"])
            .assert_ok()
            .stderr
            .lines()
            .take(2)
            .any(|line| line.starts_with("z: building"))
    );
}
