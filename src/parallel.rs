//! Spreads many small, independent pieces of work over the cores.

use crate::sync::lock;
use std::sync::{LazyLock, Mutex};

/// Starting a thread costs about as much as a few items, and handing out each by itself would too.
const WORTH_A_THREAD: usize = 50;
const AT_A_TIME: usize = 8;

pub fn cores() -> usize {
    static CORES: LazyLock<usize> =
        LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));
    *CORES
}

/// The calling thread works too, and does it all if no other can be started.
pub fn for_each<T: Send>(items: &mut [T], work: impl Fn(&mut T) + Sync) {
    let threads = if items.len() < 2 * WORTH_A_THREAD {
        1
    } else {
        cores().min(items.len() / WORTH_A_THREAD)
    };
    let batches = Mutex::new(items.chunks_mut(AT_A_TIME));
    let next = || lock(&batches).next();
    let drain = || std::iter::from_fn(next).flatten().for_each(&work);
    std::thread::scope(|scope| {
        (1..threads).for_each(|_| drop(std::thread::Builder::new().spawn_scoped(scope, drain)));
        drain();
    });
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
}
