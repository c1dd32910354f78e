//! Reads what /proc says about running processes. Any of them may end while it is being read.

use nix::time::{ClockId, clock_gettime};
use nix::unistd::{Pid, getpgid};
use std::time::Duration;

// The positions in `/proc/<pid>/stat`, counted from the field that follows the name.
const STATE_FIELD: usize = 0;
const PARENT_FIELD: usize = 1;
const THREADS_FIELD: usize = 17;
const START_FIELD: usize = 19;

/// The unit of the times in `/proc`.
const CLOCK_TICK: Duration = Duration::from_millis(10);

/// What we need of `/proc/<pid>/stat`.
pub struct ProcessStat {
    pub pid: Pid,
    pub parent: Pid,
    pub threads: usize,
    is_zombie: bool,
    /// When it started, measured from the machine's boot.
    started: Duration,
}

impl ProcessStat {
    /// How long the process has been running.
    pub fn age(&self) -> Duration {
        let now = clock_gettime(ClockId::CLOCK_BOOTTIME).map_or(Duration::MAX, Duration::from);
        now.saturating_sub(self.started)
    }
}

/// Every process that we can see.
pub fn all_pids() -> Vec<Pid> {
    let Ok(entries) = std::fs::read_dir("/proc") else {
        return Vec::new();
    };

    let mut pids = Vec::new();
    for entry in entries.flatten() {
        if let Ok(number) = entry.file_name().to_string_lossy().parse() {
            pids.push(Pid::from_raw(number));
        }
    }
    pids
}

pub fn stat(pid: Pid) -> Option<ProcessStat> {
    let bytes = std::fs::read(format!("/proc/{pid}/stat")).ok()?;
    let line = String::from_utf8_lossy(&bytes);

    // The name is in parentheses, and may itself hold blanks and parentheses.
    let (_, after_name) = line.rsplit_once(") ")?;
    let fields: Vec<&str> = after_name.split(' ').collect();

    Some(ProcessStat {
        pid,
        parent: Pid::from_raw(fields.get(PARENT_FIELD)?.parse().ok()?),
        threads: fields.get(THREADS_FIELD)?.parse().ok()?,
        is_zombie: *fields.get(STATE_FIELD)? == "Z",
        started: CLOCK_TICK.mul_f64(fields.get(START_FIELD)?.parse().ok()?),
    })
}

pub fn children_of(parent: Pid) -> Vec<ProcessStat> {
    let processes = all_pids().into_iter().filter_map(stat);
    processes
        .filter(|process| process.parent == parent)
        .collect()
}

/// The program and its arguments.
pub fn command_line(pid: Pid) -> Vec<String> {
    let bytes = std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    let line = String::from_utf8_lossy(&bytes);
    line.split_terminator('\0').map(String::from).collect()
}

/// Whether a process group has any member that is not a zombie.
pub fn group_is_alive(group: Pid) -> bool {
    let is_member = |pid| getpgid(Some(pid)) == Ok(group);
    let is_alive = |pid| stat(pid).is_some_and(|stat| !stat.is_zombie);

    let mut pids = all_pids().into_iter();
    pids.any(|pid| is_member(pid) && is_alive(pid))
}

/// Whether the process was started with `entry`, a `NAME=value`, in its environment.
pub fn has_in_environment(pid: Pid, entry: &str) -> bool {
    let environment = std::fs::read(format!("/proc/{pid}/environ")).unwrap_or_default();
    let mut entries = environment.split(|&byte| byte == 0);
    entries.any(|candidate| candidate == entry.as_bytes())
}

/// Whether this process is set to ignore the signal.
pub fn we_ignore(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let Some(mask) = status.lines().find_map(|line| line.strip_prefix("SigIgn:")) else {
        return false;
    };

    // The lowest bit stands for signal 1.
    let ignored = u64::from_str_radix(mask.trim(), 16).unwrap_or(0);
    (ignored & (1 << (signal - 1))) != 0
}

#[cfg(test)]
mod tests {
    use super::{all_pids, stat};
    use nix::unistd::Pid;

    #[test]
    fn this_process_is_listed_with_its_parent() {
        assert!(all_pids().contains(&Pid::this()));

        let own = stat(Pid::this()).unwrap();
        assert_eq!(own.parent, Pid::parent());
        assert!(own.threads >= 1 && !own.is_zombie);
    }
}
