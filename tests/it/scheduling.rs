//! The scheduler, driven by a simulation in place of real jobs.

use crate::support::{Random, Tree};
use crossmill::run::scheduler::schedule::{Schedule, ScheduledJob, StartOrder};

const GRAPHS: u64 = 20;

/// Like a distribution: most packages take seconds and a few an hour, and old libraries have the
/// most users.
fn graph(seed: u64) -> Vec<ScheduledJob> {
    let mut random = Random(seed);
    (0..480).map(|index| task(index, &mut random)).collect()
}

fn task(index: usize, random: &mut Random) -> ScheduledJob {
    let mut after = Vec::new();
    for _ in 0..random.below(4).min(index) {
        // A product of two random numbers favours the low indices.
        after.push(random.below(index) * random.below(index + 1) / index);
    }
    after.sort_unstable();
    after.dedup();

    let uniform = (1 + random.below(10_000)) as f64 / 10_000.0;
    let seconds = (10.0 / uniform.powf(0.85)).min(3600.0);
    ScheduledJob {
        after,
        seconds,
        directory: index,
        ..ScheduledJob::default()
    }
}

struct RunningTask {
    index: usize,
    ends_at: f64,
}

/// The seconds that all the tasks take.
fn simulate(tasks: &[ScheduledJob], order: StartOrder, jobs: usize) -> f64 {
    let mut schedule = Schedule::new(tasks.into(), order);
    let mut running: Vec<RunningTask> = Vec::new();
    let mut has_ended = vec![false; tasks.len()];
    let mut now = 0.0;

    while !schedule.is_over() {
        while running.len() < jobs {
            let Some(index) = schedule.next(|_| true) else {
                break;
            };
            assert!(tasks[index].after.iter().all(|other| has_ended[*other]));
            schedule.start(index);
            let ends_at = now + tasks[index].seconds;
            running.push(RunningTask { index, ends_at });
        }

        running.sort_by(|one, other| other.ends_at.total_cmp(&one.ends_at));
        let first_to_end = running.pop().unwrap();
        now = first_to_end.ends_at;
        has_ended[first_to_end.index] = true;
        schedule.finish(first_to_end.index, true);
    }
    now
}

/// No schedule beats the critical path, or all the work shared evenly.
fn lower_bound(tasks: &[ScheduledJob], jobs: usize) -> f64 {
    let mut ends: Vec<f64> = Vec::new();
    for task in tasks {
        let start = maximum(task.after.iter().map(|other| ends[*other]));
        ends.push(start + task.seconds);
    }

    let work: f64 = tasks.iter().map(|task| task.seconds).sum();
    maximum(ends).max(work / jobs as f64)
}

fn maximum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// Simulated times as multiples of the lower bound.
#[derive(Debug)]
struct Slowdown {
    mean: f64,
    worst: f64,
}

fn slowdown(order: StartOrder, jobs: usize) -> Slowdown {
    let mut ratios = Vec::new();
    for seed in 0..GRAPHS {
        let tasks = graph(seed);
        ratios.push(simulate(&tasks, order, jobs) / lower_bound(&tasks, jobs));
    }
    Slowdown {
        mean: ratios.iter().sum::<f64>() / GRAPHS as f64,
        worst: maximum(ratios),
    }
}

#[test]
fn longest_path_first_comes_within_a_tenth_of_the_lower_bound() {
    for jobs in [8, 64] {
        let longest_path = slowdown(StartOrder::LongestPath, jobs);
        let first_come = slowdown(StartOrder::Listed, jobs);
        println!("{jobs} jobs: longest path {longest_path:.3?}, first come {first_come:.3?}");

        assert!(longest_path.worst <= 1.1);
        assert!(longest_path.mean <= first_come.mean);
    }
}

#[test]
fn recorded_times_decide_what_starts_first() {
    let tree = Tree::new()
        .packages(&["a", "b", "c", "z"])
        .on("z", "all", "sleep 2")
        .built();

    let messages = tree.build(&["-p2", "-r", "ALL"]).assert_ok().stderr;

    let mut first_two = messages.lines().take(2);
    assert!(first_two.any(|line| line.starts_with("z: building")));
}
