//! Spreads many small, independent pieces of work over the cores.

use crate::sync::lock;
use std::sync::{LazyLock, Mutex};
use std::thread;

/// The fewest items that are worth a thread of their own.
const MIN_ITEMS_PER_THREAD: usize = 50;

/// Threads take this many items at a time, so that they seldom wait for each other.
const BATCH_SIZE: usize = 8;

/// How many cores this process may use.
pub fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// Calls `work` on every item. The calling thread works too, and does it all if no other thread can
/// be started.
pub fn for_each<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Sync) {
    let threads = thread_count(items.len());
    let batches = Mutex::new(items.chunks_mut(BATCH_SIZE));

    // The lock is released when this returns, so it is not held during the work.
    let next_batch = || lock(&batches).next();
    let worker = || {
        while let Some(batch) = next_batch() {
            for item in batch {
                work(item);
            }
        }
    };

    thread::scope(|scope| {
        for _ in 1..threads {
            let _ = thread::Builder::new().spawn_scoped(scope, worker);
        }
        worker();
    });
}

/// The result of `work` for every item, in the order of the items.
pub fn map<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let mut slots = Vec::from_iter(items.iter().map(|item| (item, None)));
    for_each(&mut slots, |(item, result)| *result = Some(work(item)));
    Vec::from_iter(slots.into_iter().filter_map(|(_, result)| result))
}

fn thread_count(items: usize) -> usize {
    match items / MIN_ITEMS_PER_THREAD {
        0 | 1 => 1,
        useful => useful.min(cores()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_item_is_visited_once() {
        for length in [0, 1, 99, 1001] {
            let mut visits = vec![0; length];
            super::for_each(&mut visits, |count| *count += 1);
            assert_eq!(visits, vec![1; length]);
        }
    }

    #[test]
    fn results_keep_the_order_of_the_items() {
        let items = Vec::from_iter(0..1001);
        assert_eq!(super::map(&items, |item| *item), items);
    }
}
