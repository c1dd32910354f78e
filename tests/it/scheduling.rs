//! The scheduler, driven by a simulation in place of real jobs.

use crate::support::{Random, Tree};
use crossmill::internals::run::schedule::{
    HeldBack, JobResult, Schedule, ScheduledJob, StartOrder, remove_barriers,
};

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
            let mut awaited = tasks[index].after.iter().chain(&tasks[index].follows);
            assert!(awaited.all(|other| has_ended[*other]));
            schedule.start(index);
            let ends_at = now + tasks[index].seconds;
            running.push(RunningTask { index, ends_at });
        }

        running.sort_by(|one, other| other.ends_at.total_cmp(&one.ends_at));
        let first_to_end = running.pop().unwrap();
        now = first_to_end.ends_at;
        has_ended[first_to_end.index] = true;
        schedule.finish(first_to_end.index, JobResult::Succeeded);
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

/// What is known of one of midipix_build's groups.
struct RealGroup {
    name: &'static str,
    packages: usize,
    /// How many packages its longest chain of dependencies has.
    chain: usize,
    /// Its `GROUP_DEPENDS`, direct or not, are the groups up to this one.
    sees_up_to: &'static str,
}

/// The groups of a whole build at commit 444590eb, in order.
const REAL_GROUPS: [RealGroup; 10] = [
    real_group("host_tools", 12, 6, ""),
    real_group("host_deps", 40, 5, "host_tools"),
    real_group("cross_toolchain", 18, 10, "host_deps"),
    real_group("host_toolchain", 16, 10, "cross_toolchain"),
    real_group("native_tools", 5, 2, "host_toolchain"),
    real_group("native_toolchain", 8, 4, "native_tools"),
    real_group("native_runtime", 13, 6, "native_toolchain"),
    real_group("native_packages", 319, 9, "native_toolchain"),
    real_group("minipix", 31, 1, "native_packages"),
    real_group("dist", 3, 2, "minipix"),
];

const fn real_group(
    name: &'static str,
    packages: usize,
    chain: usize,
    sees_up_to: &'static str,
) -> RealGroup {
    RealGroup {
        name,
        packages,
        chain,
        sees_up_to,
    }
}

/// Each group is a phase. It starts with its longest chain, and the rest is as in [`graph`].
fn graph_with_real_groups(seed: u64) -> Vec<ScheduledJob> {
    let mut random = Random(seed);
    let mut tasks = Vec::new();
    for (phase, group) in REAL_GROUPS.iter().enumerate() {
        let first = tasks.len();
        let mut depths: Vec<usize> = Vec::new();
        for index in 0..group.packages {
            let mut task = task(index, &mut random);
            if (1..group.chain).contains(&index) {
                task.after = vec![index - 1];
            }
            task.after.retain(|other| depths[*other] < group.chain);
            depths.push(
                1 + task
                    .after
                    .iter()
                    .map(|other| depths[*other])
                    .max()
                    .unwrap_or(0),
            );

            tasks.push(ScheduledJob {
                after: task.after.iter().map(|other| first + other).collect(),
                directory: first + index,
                phase,
                ..task
            });
        }
    }
    tasks
}

/// As under `--isolate`. No group depends on `native_runtime`, but `dist` is not isolated.
fn with_overlap(tasks: &[ScheduledJob]) -> Vec<ScheduledJob> {
    let position = |name| REAL_GROUPS.iter().position(|group| group.name == name);

    let mut overlapping = tasks.to_vec();
    remove_barriers(&mut overlapping, |earlier, later| {
        let earlier = tasks[earlier].phase;
        let later = &REAL_GROUPS[tasks[later].phase];
        let is_unseen = REAL_GROUPS[earlier].name == "native_runtime" && later.name != "dist";
        Some(earlier) <= position(later.sees_up_to) && !is_unseen
    });
    overlapping
}

#[test]
fn overlapping_groups_shorten_a_build_of_the_real_tree() {
    for jobs in [8, 64] {
        let mut shares = Vec::new();
        for seed in 0..GRAPHS {
            let tasks = graph_with_real_groups(seed);
            let with_barriers = simulate(&tasks, StartOrder::LongestPath, jobs);
            let overlapping = simulate(&with_overlap(&tasks), StartOrder::LongestPath, jobs);
            shares.push(overlapping / with_barriers);
        }

        shares.sort_by(f64::total_cmp);
        let mean = shares.iter().sum::<f64>() / GRAPHS as f64;
        let best = shares[0];
        let worst = maximum(shares);
        println!("{jobs} jobs: mean {mean:.3}, best {best:.3}, worst {worst:.3}");
        assert!(worst <= 1.0 && mean < 0.99);
    }
}

#[test]
fn a_failure_holds_back_those_that_need_it_but_not_those_that_follow_it() {
    let job = |directory, after: &[usize], follows: &[usize]| ScheduledJob {
        directory,
        after: after.into(),
        follows: follows.into(),
        ..ScheduledJob::default()
    };
    let jobs = vec![job(0, &[], &[]), job(1, &[0], &[0]), job(2, &[], &[0, 1])];
    let mut schedule = Schedule::new(jobs, StartOrder::Listed);

    schedule.start(0);
    assert_eq!(schedule.next(|_| true), None);
    let held_back = schedule.finish(0, JobResult::Failed);
    assert_eq!(held_back, [HeldBack { job: 1, cause: 0 }]);
    assert_eq!(schedule.next(|_| true), Some(2));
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
