//! Runs crossmill, or a shell script, in a tree.

use super::machine::{PROGRAM, is_root, path_variable};
use super::outcome::Outcome;
use super::tree::Tree;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::fs::File;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::Ordering;

const NOBODY: u32 = 65534;

/// A command in the background. Dropping it kills it.
pub struct BackgroundCommand {
    pub child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Tree {
    /// The tree that `crossmill init` writes.
    pub fn starter() -> Self {
        let tree = Self::bare();
        tree.run(&["init", "."]).assert_ok();
        tree
    }

    /// Its builds are isolated, but can write to the journal.
    pub fn isolated(self) -> Self {
        self.env("BUILD_ISOLATE", "1")
            .env("DEFAULT_WRITABLE_DIRS", "@ROOT@")
    }

    /// Runs a script as on a machine that refuses namespaces.
    pub fn sh_without_namespaces(&self, script: &str) -> Outcome {
        self.write("../refused.sh", script);
        self.sh("unshare -Ur sh -ec '
            echo 0 >/proc/sys/user/max_user_namespaces
            echo 0 >/proc/sys/user/max_mnt_namespaces
            . ../refused.sh'")
    }

    /// Root may do anything, and so hides mistakes with modes.
    pub fn unprivileged(mut self) -> Self {
        if is_root() {
            // That user may be unable to reach the program where it was compiled.
            let script = format!("cp {PROGRAM} ../crossmill && chown -R {NOBODY}:{NOBODY} ..");
            self.sh(&script).assert_ok();
            self.user = Some(NOBODY);
        }
        self
    }

    /// In the tree, with nothing of the real environment but PATH.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.path(""))
            .stdin(Stdio::null())
            .process_group(0);
        command
            .env_clear()
            .env("PATH", self.search_path())
            .env("HOME", &self.root)
            .env("USER", "builder")
            .env("PREFIX_ROOT", self.root.join("out"))
            .env("ARCH", &self.arch)
            .env("BUILD_KIND", "release")
            .envs(self.env.clone());

        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    /// Finds `crossmill`, then the test's stand-ins, then the machine's tools.
    fn search_path(&self) -> String {
        let program_folder = match self.user {
            Some(_) => &self.root,
            None => Path::new(PROGRAM).parent().unwrap(),
        };
        let stand_ins = self.fill("@ROOT@/bin");
        format!(
            "{}:{stand_ins}:{}",
            program_folder.display(),
            path_variable()
        )
    }

    pub fn spawn(&self, command: &mut Command) -> BackgroundCommand {
        let number = self.commands_started.fetch_add(1, Ordering::Relaxed);
        let stdout = self.root.join(format!("output{number}.out"));
        let stderr = self.root.join(format!("output{number}.err"));
        command.stdout(File::create(&stdout).unwrap());
        command.stderr(File::create(&stderr).unwrap());

        BackgroundCommand {
            child: command.spawn().unwrap(),
            stdout,
            stderr,
        }
    }

    pub fn start(&self, arguments: &[&str]) -> BackgroundCommand {
        let arguments = arguments.iter().map(|word| self.fill(word));
        self.spawn(self.command("crossmill").args(arguments))
    }

    /// Waits for the command, and takes what has been noted in the journal.
    pub fn finish(&self, mut running: BackgroundCommand) -> Outcome {
        let ending = running.child.wait().unwrap();
        let status = match ending.signal() {
            Some(signal) => 128 + signal,
            None => ending.code().unwrap(),
        };

        let journal = read_lossily(&self.root.join("journal"));
        self.remove("../journal");

        let stderr = read_lossily(&running.stderr);
        assert!(!stderr.contains("panicked"), "{stderr}");

        Outcome {
            status,
            stdout: read_lossily(&running.stdout),
            stderr,
            journal: journal.lines().map(String::from).collect(),
        }
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        self.finish(self.start(arguments))
    }

    pub fn build(&self, arguments: &[&str]) -> Outcome {
        self.run(&[&["build"], arguments].concat())
    }

    #[track_caller]
    pub fn built(self) -> Self {
        self.build(&[]).assert_ok();
        self
    }

    /// Runs a script, which stops at its first failing command.
    pub fn sh(&self, script: &str) -> Outcome {
        let script = self.fill(script);
        let running = self.spawn(self.command("/bin/sh").args(["-ec", &script]));
        self.finish(running)
    }

    /// The command that a report gives after this label, such as `resume:`.
    #[track_caller]
    pub fn hint(report: &Outcome, label: &str) -> String {
        let text = report.text();
        let line = text
            .lines()
            .find_map(|line| line.trim().strip_prefix(label));
        line.unwrap_or_else(|| panic!("no {label} in {text}"))
            .trim()
            .into()
    }

    /// Gives a command to the tree's own tmux server, and returns the answer.
    #[track_caller]
    pub fn tmux(&self, command: &str) -> String {
        let script = format!("tmux -S @ROOT@/tmux {command}");
        self.sh(&script).assert_ok().stdout
    }

    /// Commits everything in `../<folder>`, which becomes a repository if it is none.
    pub fn commit(&self, folder: &str) -> String {
        let script = format!(
            "cd ../{folder}
            [ -d .git ] || git init -qb trunk
            git add -A
            git -c user.name=builder -c user.email=builder@localhost commit -qm change --allow-empty
            git rev-parse HEAD"
        );
        self.sh(&script).assert_ok().stdout.trim().into()
    }
}

impl BackgroundCommand {
    /// To its process group, as a terminal does.
    pub fn signal(&self, signal: Signal) {
        let group = Pid::from_raw(self.child.id() as i32);
        let _ = killpg(group, signal);
    }
}

impl Drop for BackgroundCommand {
    fn drop(&mut self) {
        if self.child.try_wait().is_ok_and(|status| status.is_none()) {
            self.signal(Signal::SIGKILL);
            let _ = self.child.wait();
        }
    }
}

/// Empty if there is no such file.
fn read_lossily(path: &Path) -> String {
    let bytes = std::fs::read(path).unwrap_or_default();
    String::from_utf8_lossy(&bytes).into_owned()
}
