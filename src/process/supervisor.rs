//! Knows every process group we started, and stops them all on a signal or a failure.

use crate::stop;
use crate::sync::lock;
use anyhow::Result;
use nix::sys::signal::{Signal, kill, killpg, raise};
use nix::unistd::Pid;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Every child carries this variable, so that the survivors of a killed run can be found.
pub const RUN_MARKER: &str = "CROSSMILL_RUN";

/// How long make gets to delete its half-written targets before it is killed.
const GRACE: Duration = Duration::from_secs(2);

static GROUPS: Mutex<Vec<Pid>> = Mutex::new(Vec::new());
static IN_THE_BACKGROUND: AtomicBool = AtomicBool::new(false);
static SIGNALLED: AtomicBool = AtomicBool::new(false);

/// Turns signals into an orderly stop, and passes Ctrl-Z on to children in other process groups.
pub fn catch_signals() -> Result<()> {
    // Under `nohup`, a hang-up must stay ignored.
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let hangup = (ignored.unwrap_or(0) & 1 == 0).then_some(SIGHUP);
    let mut signals = signal_hook::iterator::Signals::new(
        [SIGINT, SIGTERM, SIGQUIT, SIGTSTP]
            .into_iter()
            .chain(hangup),
    )?;
    std::thread::Builder::new().spawn(move || {
        for signal in &mut signals {
            if IN_THE_BACKGROUND.load(Ordering::SeqCst) {
                if matches!(signal, SIGTERM | SIGHUP) {
                    std::process::exit(130);
                }
            } else if signal == SIGTSTP {
                signal_groups(Signal::SIGSTOP);
                let _ = raise(Signal::SIGSTOP);
                signal_groups(Signal::SIGCONT);
            } else if SIGNALLED.swap(true, Ordering::SeqCst) {
                signal_groups(Signal::SIGKILL);
            } else {
                stop_all();
            }
        }
    })?;
    Ok(())
}

/// For a shell or an editor that takes over the terminal: its keys are meant for that program alone.
pub fn leave_signals_to_child() {
    IN_THE_BACKGROUND.store(true, Ordering::SeqCst);
}

/// Ends every child, and makes work inside this process return [`Stopped`].
pub fn stop_all() {
    stop::request();
    signal_groups(Signal::SIGTERM);
    signal_groups(Signal::SIGCONT);
    let asked = lock(&GROUPS).clone();
    std::thread::spawn(move || {
        std::thread::sleep(GRACE);
        for group in lock(&GROUPS).iter().filter(|group| asked.contains(group)) {
            let _ = killpg(*group, Signal::SIGKILL);
        }
    });
}

/// Allows work again after a stop that a failure caused. A signal stays in force.
pub fn resume() {
    if !signalled() {
        stop::withdraw();
    }
}

pub fn signalled() -> bool {
    SIGNALLED.load(Ordering::SeqCst)
}

fn signal_groups(signal: Signal) {
    for group in lock(&GROUPS).iter() {
        let _ = killpg(*group, signal);
    }
}

/// A child's process group. Dropping it ends whatever the child left running.
pub struct Group(Pid);

impl Group {
    pub fn watch(leader: u32) -> Self {
        let group = Pid::from_raw(leader as i32);
        lock(&GROUPS).push(group);
        if stop::is_requested() {
            let _ = killpg(group, Signal::SIGKILL);
        }
        Self(group)
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        if stop::is_requested() {
            // The leader is gone, but a make below it may still be cleaning up.
            wait_until(|| {
                !processes()
                    .any(|pid| nix::unistd::getpgid(Some(pid)) == Ok(self.0) && is_alive(pid))
            });
        }
        let _ = killpg(self.0, Signal::SIGKILL);
        lock(&GROUPS).retain(|group| *group != self.0);
    }
}

pub(crate) fn processes() -> impl Iterator<Item = Pid> {
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok().map(Pid::from_raw))
}

/// The fields of a process's `stat` that follow its name, from the state on.
pub(crate) fn stat_of(pid: Pid) -> Option<String> {
    let stat = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
    Some(String::from_utf8_lossy(&stat).rsplit_once(") ")?.1.into())
}

/// False for a zombie too.
fn is_alive(pid: Pid) -> bool {
    stat_of(pid).is_some_and(|stat| !stat.starts_with('Z'))
}

fn wait_until(mut done: impl FnMut() -> bool) -> bool {
    let end = Instant::now() + GRACE;
    while !done() {
        if Instant::now() > end {
            return false;
        }
        std::thread::sleep(Duration::from_millis(5));
    }
    true
}

/// Ends every process that the run called `run` started, daemons included. Returns how many it found.
pub fn sweep(run: &str) -> usize {
    let marker = format!("{RUN_MARKER}={run}");
    let marked = |pid: &Pid| {
        let environment = std::fs::read(format!("/proc/{pid}/environ")).unwrap_or_default();
        *pid != Pid::this()
            && environment
                .split(|&byte| byte == 0)
                .any(|entry| entry == marker.as_bytes())
    };
    let mut seen = Vec::new();
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let mut told = Vec::new();
        let gone = wait_until(|| {
            let found: Vec<Pid> = processes().filter(marked).collect();
            for &pid in &found {
                if !told.contains(&pid) {
                    let _ = kill(pid, signal);
                    told.push(pid);
                }
            }
            found.is_empty()
        });
        seen = told;
        if gone {
            break;
        }
    }
    seen.len()
}
