//! The process that makes a sandbox, stays in it, and starts commands there.
//!
//! The driver could have each command join the namespaces. But for that it must fork, which is slow
//! in a large process with threads.
//!
//! The driver and the keeper talk over a socket, in lines of JSON:
//!
//! 1. The driver sends a [`SandboxPlan`], and the keeper says whether it has carried that out.
//! 2. For each command, the driver sends the input, the output and an [`Order`]. The keeper answers
//!    with the process id, and later with the exit status.

use super::keeper_parent::{KeeperParent, fork_keepers};
use super::plan::SandboxPlan;
use super::{mounts, namespaces};
use crate::process::environment::Env;
use crate::process::socket::{receive_files, send_files};
use crate::process::spawn::Launch;
use crate::process::supervisor::ProcessGroup;
use crate::sync::lock;
use anyhow::{Context, Result, anyhow, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::{Arc, Mutex};

const GONE: &str = "the process that keeps the namespaces has died";

/// A command for the keeper to start.
#[derive(Serialize, Deserialize)]
pub struct Order {
    /// The program as the recipe wrote it.
    pub name: String,
    pub path: PathBuf,
    pub args: Vec<String>,
    pub env: Env,
    pub cwd: PathBuf,
}

/// The keeper's errors travel as text.
type Answer<T> = Result<T, String>;

/// The parents that have no keeper at the moment.
pub(super) type IdleParents = Arc<Mutex<Vec<KeeperParent>>>;

/// The driver's end. The process ends when this is dropped.
#[derive(Debug)]
pub(super) struct Keeper {
    pid: u32,
    connection: Connection,
    /// The keeper's parent, which goes back to `idle_parents` when the keeper has ended.
    parent: Option<KeeperParent>,
    idle_parents: IdleParents,
}

impl Keeper {
    /// Starts the keeper, and waits until it has carried out the plan.
    pub fn start(plan: &SandboxPlan, idle_parents: &IdleParents) -> Result<Self> {
        let idle = lock(idle_parents).pop();
        let mut parent = idle.map_or_else(KeeperParent::start, Ok)?;

        let (ours, theirs) = UnixStream::pair()?;
        let mut keeper = Self {
            pid: parent.start_keeper(theirs).context(GONE)?,
            connection: Connection::new(ours),
            parent: Some(parent),
            idle_parents: idle_parents.clone(),
        };
        keeper.connection.send(plan)?;
        keeper.answer::<()>()?;
        Ok(keeper)
    }

    pub fn pid(&self) -> u32 {
        self.pid
    }

    /// Runs a command to its end. Its errors go to `output` too.
    pub fn run(&mut self, order: &Order, input: &File, output: &File) -> Result<ExitStatus> {
        send_files(self.connection.stream(), [input.as_fd(), output.as_fd()]).context(GONE)?;
        self.connection.send(order)?;

        let _group = ProcessGroup::watch(self.answer()?);
        Ok(ExitStatus::from_raw(self.answer()?))
    }

    fn answer<T: DeserializeOwned>(&mut self) -> Result<T> {
        let answer: Answer<T> = self.connection.receive().context(GONE)?;
        answer.map_err(|cause| anyhow!(cause))
    }
}

impl Drop for Keeper {
    fn drop(&mut self) {
        let _ = self.connection.stream().shutdown(Shutdown::Both);

        // Wait for the keeper's end, since its mounts last until then.
        if let Some(mut parent) = self.parent.take()
            && parent.wait_for_keeper().is_ok()
        {
            lock(&self.idle_parents).push(parent);
        }
    }
}

/// Runs the parent of keepers, and each keeper that it forks.
pub fn serve() -> Result<()> {
    fork_keepers(keep_sandbox)
}

/// The keeper's end. It returns when the driver has gone.
fn keep_sandbox(socket: UnixStream) -> Result<()> {
    let mut driver = Connection::new(socket);

    let plan = driver.receive()?;
    driver.answer(carry_out(&plan))?;

    while let Ok([input, output]) = receive_files(driver.stream()) {
        let order = driver.receive()?;
        match start(&order, &input, &output) {
            Ok(command) => {
                driver.answer(Ok(command.pids()[0]))?;
                driver.answer(Ok(command.wait()?.status.into_raw()))?;
            }
            Err(error) => driver.answer::<u32>(Err(error))?,
        }
    }
    Ok(())
}

fn carry_out(plan: &SandboxPlan) -> Result<()> {
    namespaces::enter_new(plan)?;
    if !plan.mounts.is_empty() {
        mounts::make_all(&plan.mounts)?;
    }
    Ok(())
}

fn start(order: &Order, input: &OwnedFd, output: &OwnedFd) -> Result<duct::Handle> {
    let launch = Launch::new(
        &order.name,
        &order.path,
        &order.args,
        &order.env,
        &order.cwd,
    );
    launch.start_unwatched(|command| {
        let command = command.stdin_file(input.try_clone()?);
        Ok(command.stderr_to_stdout().stdout_file(output.try_clone()?))
    })
}

/// Either end of the socket.
#[derive(Debug)]
struct Connection(BufReader<UnixStream>);

impl Connection {
    fn new(stream: UnixStream) -> Self {
        Self(BufReader::new(stream))
    }

    fn stream(&self) -> &UnixStream {
        self.0.get_ref()
    }

    fn send(&self, message: &impl Serialize) -> Result<()> {
        let line = serde_json::to_string(message)? + "\n";
        Ok(self.stream().write_all(line.as_bytes())?)
    }

    fn answer<T: Serialize>(&self, result: Result<T>) -> Result<()> {
        let answer: Answer<T> = result.map_err(|error| format!("{error:#}"));
        self.send(&answer)
    }

    fn receive<T: DeserializeOwned>(&mut self) -> Result<T> {
        let mut line = String::new();
        self.0.read_line(&mut line)?;
        ensure!(!line.is_empty(), "the connection has ended");
        Ok(serde_json::from_str(&line)?)
    }
}
