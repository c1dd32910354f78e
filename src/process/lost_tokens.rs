//! Tells how many job tokens died with a make, while other makes run on.
//!
//! A pipe does not say who has read from it. But a make holds a token for each of its children beyond the first, so
//! the process tree bounds what the living hold.

use super::supervisor;
use nix::unistd::Pid;
use std::collections::HashMap;
use std::time::{Duration, Instant};

const BETWEEN_LOOKS: Duration = Duration::from_millis(200);

/// A token is also out of sight for a moment while a job starts or ends.
const LOOKS_THAT_AGREE: usize = 5;

/// After this many, a loss is left for the time when no command runs.
const MOST_LOOKS: usize = 300;

/// Starts when a package fails.
pub struct Search {
    /// The most that can have been lost.
    at_most: usize,
    looks: usize,
    last_look: Instant,
    /// What each of the latest looks missed, back to one that missed nothing.
    missed: Vec<usize>,
}

impl Search {
    pub fn new(at_most: usize) -> Self {
        Self {
            at_most,
            looks: 0,
            last_look: Instant::now(),
            missed: Vec::new(),
        }
    }

    pub fn is_due(&self) -> bool {
        self.at_most > 0 && self.looks < MOST_LOOKS && self.last_look.elapsed() >= BETWEEN_LOOKS
    }

    /// Notes one look, and returns how many tokens to put back.
    pub fn note(&mut self, missing: usize) -> usize {
        (self.looks, self.last_look) = (self.looks + 1, Instant::now());
        self.missed.push(missing);
        let lost = self.missed.iter().copied().fold(self.at_most, usize::min);
        if lost > 0 && self.missed.len() < LOOKS_THAT_AGREE {
            return 0;
        }
        self.missed.clear();
        self.at_most -= lost;
        lost
    }
}

/// The most tokens that our descendants can be using: one for each child or thread beyond a process's first.
pub fn most_in_use() -> usize {
    let mut children: HashMap<Pid, Vec<(Pid, usize)>> = HashMap::new();
    for pid in supervisor::processes() {
        if let Some((parent, threads)) = parent_and_threads(pid) {
            children.entry(parent).or_default().push((pid, threads));
        }
    }
    let (mut open, mut in_use) = (children.remove(&Pid::this()).unwrap_or_default(), 0);
    while let Some((pid, threads)) = open.pop() {
        let own = children.remove(&pid).unwrap_or_default();
        in_use += own.len().saturating_sub(1) + threads.saturating_sub(1);
        open.extend(own);
    }
    in_use
}

fn parent_and_threads(pid: Pid) -> Option<(Pid, usize)> {
    let stat = supervisor::stat_of(pid)?;
    let fields: Vec<&str> = stat.split(' ').collect();
    Some((
        Pid::from_raw(fields.get(1)?.parse().ok()?),
        fields.get(17)?.parse().ok()?,
    ))
}

#[cfg(test)]
mod tests {
    use super::Search;

    fn returned(at_most: usize, looks: &[usize]) -> usize {
        let mut search = Search::new(at_most);
        looks.iter().map(|missing| search.note(*missing)).sum()
    }

    #[test]
    fn only_what_every_look_misses_comes_back() {
        assert_eq!(returned(4, &[3, 2, 3, 2, 4]), 2);
        assert_eq!(returned(4, &[1, 1, 1, 1, 0, 1, 1, 1, 1]), 0);
    }

    #[test]
    fn no_more_comes_back_than_can_have_been_lost() {
        assert_eq!(returned(3, &[2; 50]), 3);
    }
}
