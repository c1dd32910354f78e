//! Knows every process group we started, and stops them all on a signal or a failure.

use super::process_table;
use crate::stop;
use crate::sync::lock;
use anyhow::Result;
use nix::sys::signal::{Signal, kill, killpg, raise};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::iterator::Signals;
use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

/// Every child carries this variable, so that the survivors of a killed run can be found.
pub const RUN_MARKER: &str = "CROSSMILL_RUN";

/// How long make gets to delete its half-written targets before it is killed.
const GRACE_PERIOD: Duration = Duration::from_secs(2);
const POLL_INTERVAL: Duration = Duration::from_millis(5);
const INTERRUPTED_STATUS: i32 = 130;

/// The running process groups, each with the thread that started it.
static PROCESS_GROUPS: Mutex<Vec<(Pid, ThreadId)>> = Mutex::new(Vec::new());
static CHILD_HAS_TERMINAL: AtomicBool = AtomicBool::new(false);
static SIGNALLED: AtomicBool = AtomicBool::new(false);

/// Turns signals into an orderly stop, and passes Ctrl-Z on to children in other process groups.
pub fn catch_signals() -> Result<()> {
    let mut caught = vec![SIGINT, SIGTERM, SIGQUIT, SIGTSTP];
    // Under `nohup`, a hang-up must stay ignored.
    if !process_table::we_ignore(SIGHUP) {
        caught.push(SIGHUP);
    }

    let mut signals = Signals::new(caught)?;
    thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            handle_signal(signal);
        }
    })?;
    Ok(())
}

fn handle_signal(signal: i32) {
    if CHILD_HAS_TERMINAL.load(Ordering::SeqCst) {
        if matches!(signal, SIGTERM | SIGHUP) {
            std::process::exit(INTERRUPTED_STATUS);
        }
        return;
    }

    if signal == SIGTSTP {
        suspend_with_children();
        return;
    }

    let is_repeated = SIGNALLED.swap(true, Ordering::SeqCst);
    if is_repeated {
        signal_groups(Signal::SIGKILL);
    } else {
        stop_all();
    }
}

/// Suspends this process and its children. Returns when the user's shell continues this process.
fn suspend_with_children() {
    signal_groups(Signal::SIGSTOP);
    let _ = raise(Signal::SIGSTOP);
    signal_groups(Signal::SIGCONT);
}

/// Call it before a shell or an editor takes over the terminal. From then on, Ctrl-C and Ctrl-Z
/// are meant for that program alone.
pub fn leave_signals_to_child() {
    CHILD_HAS_TERMINAL.store(true, Ordering::SeqCst);
}

/// Whether a signal has asked the run to end.
pub fn signalled() -> bool {
    SIGNALLED.load(Ordering::SeqCst)
}

/// Ends every child, and makes work inside this process return [`stop::Stopped`].
pub fn stop_all() {
    stop::request();
    let groups = lock(&PROCESS_GROUPS).clone();
    terminate(groups);
}

/// Ends the children that one thread has started.
pub fn end_commands_of(thread: ThreadId) {
    let mut groups = lock(&PROCESS_GROUPS).clone();
    groups.retain(|(_, owner)| *owner == thread);
    terminate(groups);
}

/// Asks the groups to end, and kills the groups that are still there after the grace period.
fn terminate(terminated: Vec<(Pid, ThreadId)>) {
    for (group, _) in &terminated {
        let _ = killpg(*group, Signal::SIGTERM);
        // A suspended process acts on the signal only once it runs again.
        let _ = killpg(*group, Signal::SIGCONT);
    }

    thread::spawn(move || {
        thread::sleep(GRACE_PERIOD);
        for group in lock(&PROCESS_GROUPS).iter() {
            if terminated.contains(group) {
                let _ = killpg(group.0, Signal::SIGKILL);
            }
        }
    });
}

/// Allows work again after a stop that a failure caused. A signal stays in force.
pub fn resume() {
    if !signalled() {
        stop::withdraw();
    }
}

fn signal_groups(signal: Signal) {
    for (group, _) in lock(&PROCESS_GROUPS).iter() {
        let _ = killpg(*group, signal);
    }
}

/// A child's process group. Dropping it ends whatever the child left running.
pub(super) struct ProcessGroup {
    id: Pid,
}

impl ProcessGroup {
    pub fn watch(leader: u32) -> Self {
        let id = Pid::from_raw(leader as i32);
        lock(&PROCESS_GROUPS).push((id, thread::current().id()));

        // Kill the child if a stop was requested while it was starting.
        if stop::is_requested() {
            let _ = killpg(id, Signal::SIGKILL);
        }
        Self { id }
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        if stop::is_requested() {
            // The leader is gone, but a make below it may still be cleaning up.
            within_grace_period(|| !process_table::group_is_alive(self.id));
        }

        let _ = killpg(self.id, Signal::SIGKILL);
        lock(&PROCESS_GROUPS).retain(|(group, _)| *group != self.id);
    }
}

/// Ends every process whose [`RUN_MARKER`] is `run`, daemons included. Returns how many there were.
pub fn sweep(run: &str) -> usize {
    let marker = format!("{RUN_MARKER}={run}");

    let mut found = HashSet::new();
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let mut signalled = HashSet::new();

        // A process may start others while it ends, so each poll looks afresh.
        let all_ended = within_grace_period(|| {
            let survivors = marked_processes(&marker);
            for &pid in &survivors {
                if signalled.insert(pid) {
                    let _ = kill(pid, signal);
                }
            }
            survivors.is_empty()
        });

        found.extend(signalled);
        if all_ended {
            break;
        }
    }
    found.len()
}

fn marked_processes(marker: &str) -> Vec<Pid> {
    let mut pids = process_table::all_pids();
    pids.retain(|&pid| pid != Pid::this() && process_table::has_in_environment(pid, marker));
    pids
}

/// Polls `is_done`, and returns whether it became true in time.
fn within_grace_period(mut is_done: impl FnMut() -> bool) -> bool {
    let deadline = Instant::now() + GRACE_PERIOD;
    while !is_done() {
        if Instant::now() > deadline {
            return false;
        }
        thread::sleep(POLL_INTERVAL);
    }
    true
}
