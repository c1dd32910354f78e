//! Checks many packages at once, since most of the time goes into waiting for servers.

use super::upstream::{self, UpstreamStatus};
use crate::recipe::{Package, Tree};
use crate::source::http::Transport;
use crate::stop;
use anyhow::Result;
use std::{panic, thread};

const MAX_THREADS: usize = 8;

/// Gives one result for each package, in the same order. It fails as a whole only if it is stopped.
pub fn check_all(
    tree: &Tree,
    packages: &[&Package],
    transport: &Transport,
) -> Result<Vec<Result<UpstreamStatus>>> {
    let share_size = packages.len().div_ceil(MAX_THREADS).max(1);

    let mut statuses = Vec::new();
    thread::scope(|scope| {
        let mut workers = Vec::new();
        for share in packages.chunks(share_size) {
            workers.push(scope.spawn(|| check_in_turn(tree, share, transport)));
        }

        for worker in workers {
            match worker.join() {
                Ok(of_share) => statuses.extend(of_share),
                Err(payload) => panic::resume_unwind(payload),
            }
        }
    });

    stop::checkpoint()?;
    Ok(statuses)
}

fn check_in_turn(
    tree: &Tree,
    packages: &[&Package],
    transport: &Transport,
) -> Vec<Result<UpstreamStatus>> {
    let check = |package: &&Package| {
        stop::checkpoint()?;
        upstream::check(tree, package, transport)
    };
    packages.iter().map(check).collect()
}
