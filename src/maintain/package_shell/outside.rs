//! Runs `$R`, `$RS` and `$D` outside an isolated package shell, where the prefix and the tree are.
//!
//! Each shortcut begins by calling [`ask`], which hands its arguments and its standard streams to
//! the crossmill that started the shell. That runs the same script, and answers with its status.

use crate::process::{Env, own_path, socket};
use crate::shell;
use anyhow::{Context, Result, ensure};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::convert::Infallible;
use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{self, Command};
use std::sync::mpsc;
use std::thread;

/// The hidden command that calls [`ask`].
pub const COMMAND: &str = "internal-outside";

/// Set in the environment of an isolated shell.
const IS_INSIDE: &str = "CROSSMILL_ISOLATED_SHELL";

const SOCKET: &str = "socket";
const INTERRUPTED_STATUS: u8 = 130;

/// The first line of the shortcut `name`.
pub(super) fn shell_code(scripts_dir: &Path, name: &str) -> Result<String> {
    let program = own_path()?;
    let dir = scripts_dir.to_string_lossy();
    let command = shell::join([&program, COMMAND, &dir, name]);
    Ok(format!("[ -z \"${IS_INSIDE}\" ] || exec {command} \"$@\""))
}

/// Takes the scripts' directory, a script's name and its arguments. Ends as that script does.
pub fn ask(arguments: &[OsString]) -> Result<Infallible> {
    let (scripts_dir, words) = arguments.split_first().context("no directory given")?;
    let words: Vec<_> = words.iter().map(|word| word.to_string_lossy()).collect();

    let mut stream = socket::connect(&Path::new(scripts_dir).join(SOCKET))?;
    socket::send_files(&stream, [io::stdout().as_fd(), io::stderr().as_fd()])?;
    writeln!(stream, "{}", serde_json::to_string(&words)?)?;

    let mut status = [0];
    let answered = stream.read_exact(&mut status);
    answered.context("the package shell has ended")?;
    process::exit(status[0].into())
}

/// Answers the shortcuts until this process ends, and makes `env` tell them to ask.
pub(super) fn serve(scripts_dir: &Path, env: &mut Env) -> Result<()> {
    let listener = socket::bind(&scripts_dir.join(SOCKET))?;
    env.insert(IS_INSIDE.into(), "1".into());

    let scripts_dir = scripts_dir.to_owned();
    thread::Builder::new().spawn(move || {
        for stream in listener.incoming().flatten() {
            if let Err(error) = run_shortcut(&scripts_dir, stream) {
                log::warn!("cannot run the shortcut: {error:#}");
            }
        }
    })?;
    Ok(())
}

fn run_shortcut(scripts_dir: &Path, mut stream: UnixStream) -> Result<()> {
    let [stdout, stderr] = socket::receive_files(&stream)?;
    let mut reader = BufReader::new(stream.try_clone()?);
    let mut line = String::new();
    reader.read_line(&mut line)?;

    let words: Vec<String> = serde_json::from_str(&line)?;
    let (name, arguments) = words.split_first().context("it has no name")?;
    ensure!(shell::is_name(name), "`{name}` is none of them");

    let mut child = Command::new(scripts_dir.join(name))
        .args(arguments)
        .env_remove(IS_INSIDE)
        .stdin(process::Stdio::null())
        .stdout(stdout)
        .stderr(stderr)
        .process_group(0)
        .spawn()?;

    // Ctrl-C ends the one who asked, and with that its connection.
    let group = Pid::from_raw(child.id() as i32);
    let (finished, has_finished) = mpsc::channel();
    thread::spawn(move || {
        let _ = reader.read_to_end(&mut Vec::new());
        if has_finished.try_recv().is_err() {
            let _ = killpg(group, Signal::SIGINT);
        }
    });

    let status = child.wait()?.code();
    let _ = finished.send(());
    let _ = stream.write_all(&[status.map_or(INTERRUPTED_STATUS, |code| code as u8)]);
    Ok(())
}
