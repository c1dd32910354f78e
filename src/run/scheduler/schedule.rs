//! Decides which job starts next. It knows nothing of time or processes, so a simulation can drive it.

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashSet};

#[derive(Clone, Debug, Default)]
pub struct Task {
    /// Earlier tasks that must end first.
    pub after: Vec<usize>,
    /// Never lower than that of the task before.
    pub phase: usize,
    pub seconds: f64,
    /// Tasks with the same directory never run at once.
    pub directory: usize,
    /// Is tried even if something before it failed.
    pub insistent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    /// As planned.
    Listed,
    /// The task with the longest chain of work behind it first.
    LongestPath,
}

pub struct Schedule {
    tasks: Vec<Task>,
    dependants: Vec<Vec<usize>>,
    waiting_for: Vec<usize>,
    /// The failure that dooms each task.
    blamed: Vec<Option<usize>>,
    /// Each task's place in the order of preference.
    ranks: Vec<usize>,
    ready: BTreeSet<(usize, usize)>,
    left_in_phase: Vec<usize>,
    phase: usize,
    busy: HashSet<usize>,
}

impl Schedule {
    pub fn new(tasks: Vec<Task>, order: Order) -> Self {
        let count = tasks.len();
        let (mut dependants, mut paths) = (vec![Vec::new(); count], vec![0.0; count]);
        let mut left_in_phase = vec![0; tasks.last().map_or(0, |task| task.phase + 1)];
        for (index, task) in tasks.iter().enumerate().rev() {
            let behind = dependants[index]
                .iter()
                .filter(|other: &&usize| tasks[**other].phase == task.phase);
            paths[index] = task.seconds + behind.map(|other| paths[*other]).fold(0.0, f64::max);
            task.after
                .iter()
                .for_each(|other| dependants[*other].push(index));
            left_in_phase[task.phase] += 1;
        }
        let mut preferred: Vec<usize> = (0..count).collect();
        if order == Order::LongestPath {
            preferred
                .sort_by_key(|index| (tasks[*index].phase, Reverse((paths[*index] * 1e3) as u64)));
        }
        let mut ranks = vec![0; count];
        preferred
            .iter()
            .enumerate()
            .for_each(|(rank, index)| ranks[*index] = rank);
        let waiting_for: Vec<usize> = tasks.iter().map(|task| task.after.len()).collect();
        let ready = (0..count)
            .filter(|index| waiting_for[*index] == 0)
            .map(|index| (ranks[index], index))
            .collect();
        Self {
            tasks,
            dependants,
            waiting_for,
            blamed: vec![None; count],
            ranks,
            ready,
            left_in_phase,
            phase: 0,
            busy: HashSet::new(),
        }
    }

    /// Every task, the one that would be wanted soonest first.
    pub fn by_preference(&self) -> Vec<usize> {
        let mut all: Vec<usize> = (0..self.tasks.len()).collect();
        all.sort_by_key(|index| self.ranks[*index]);
        all
    }

    /// The best task that can start now, among those that `is_fetched` allows.
    pub fn next(&self, is_fetched: impl Fn(usize) -> bool) -> Option<usize> {
        let mut due = self
            .ready
            .iter()
            .map(|(_, index)| *index)
            .take_while(|index| self.tasks[*index].phase <= self.phase);
        due.find(|index| !self.busy.contains(&self.tasks[*index].directory) && is_fetched(*index))
    }

    pub fn start(&mut self, index: usize) {
        self.ready.remove(&(self.ranks[index], index));
        self.busy.insert(self.tasks[index].directory);
    }

    pub fn is_over(&self) -> bool {
        self.phase >= self.left_in_phase.len()
    }

    /// Returns the tasks that can now never start, each with the failed task that is the cause.
    pub fn finish(&mut self, index: usize, succeeded: bool) -> Vec<(usize, usize)> {
        self.busy.remove(&self.tasks[index].directory);
        let (mut ended, mut held_back) = (vec![(index, (!succeeded).then_some(index))], Vec::new());
        while let Some((index, failure)) = ended.pop() {
            self.left_in_phase[self.tasks[index].phase] -= 1;
            for &other in &self.dependants[index] {
                self.waiting_for[other] -= 1;
                self.blamed[other] = self.blamed[other]
                    .or(failure)
                    .filter(|_| !self.tasks[other].insistent);
                match (self.waiting_for[other], self.blamed[other]) {
                    (0, None) => drop(self.ready.insert((self.ranks[other], other))),
                    (0, Some(cause)) => {
                        held_back.push((other, cause));
                        ended.push((other, Some(cause)));
                    }
                    _ => {}
                }
            }
        }
        while self.left_in_phase.get(self.phase) == Some(&0) {
            self.phase += 1;
        }
        held_back
    }
}
