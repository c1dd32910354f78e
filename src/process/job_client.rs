//! Keeps ninja, samu and bmake to the job budget, although they cannot use the jobserver as make
//! does.
//!
//! Their shims start crossmill with a hidden command. It tells a new enough ninja where the pipe
//! is. For any other tool, it takes the tokens itself: see `reservation`.

use super::job_options::{JobOptions, names_jobserver, without_jobserver};
use super::jobserver::Jobserver;
use super::lost_tokens::RESERVING_COMMAND;
use super::reservation::{Growth, Reservation};
use crate::fs;
use crate::named::Named;
use anyhow::{Context, Result, bail};
use std::convert::Infallible;
use std::env;
use std::ffi::OsString;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The hidden command that calls [`run`].
pub const COMMAND: &str = RESERVING_COMMAND;

/// The variable that is set for a package whose recipe allows only one job.
pub const SERIAL_VARIABLE: &str = "CROSSMILL_ONE_JOB";

/// The first ninja that is a client of a jobserver, as major and minor version.
const FIRST_CLIENT_NINJA: [u32; 2] = [1, 13];

/// The letters of the options that take a value.
const NINJA_VALUE_OPTIONS: &str = "Cdfjkltw";
const BMAKE_VALUE_OPTIONS: &str = "CDIJTVdfjmv";

/// A program that needs help to keep to the budget.
#[derive(Clone, Copy, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum JobTool {
    Ninja,
    NinjaBuild,
    Samu,
    Bmake,
}

impl JobTool {
    /// The tool that a program is, whatever the links to it are called.
    pub fn at(program: &Path) -> Option<Self> {
        let by_name = |path: &Path| Self::from_name(&fs::file_name(path));
        by_name(&fs::resolve(program)).or(by_name(program))
    }
}

/// The arguments with which crossmill runs `program`, a name or a whole path, within the budget.
pub fn launcher_arguments(pipe: &Path, wrappers_dir: &Path, program: &str) -> Vec<String> {
    let mut arguments = vec![COMMAND.to_owned()];
    arguments.extend([pipe, wrappers_dir].map(|path| path.display().to_string()));
    arguments.push(program.into());
    arguments
}

/// The hidden command. It ends the process with the tool's own status.
pub fn run(line: &[OsString]) -> Result<Infallible> {
    let [pipe, wrappers_dir, name, arguments @ ..] = line else {
        bail!("no command given");
    };
    let program = find_real_program(Path::new(name), Path::new(wrappers_dir))?;
    let call = ToolCall {
        pipe: Path::new(pipe),
        makeflags: env::var("MAKEFLAGS").unwrap_or_default(),
        arguments,
        program,
    };

    match JobTool::at(&call.program) {
        Some(JobTool::Bmake) => call.run_bmake(),
        Some(JobTool::Samu) => call.run_ninja(Growth::Never),
        _ => call.run_ninja(Growth::ByRestart),
    }
}

/// Finds the tool on `PATH`, outside every directory of shims. If one crossmill runs another,
/// `PATH` has the shims of both.
fn find_real_program(name: &Path, wrappers_dir: &Path) -> Result<PathBuf> {
    let search_path = env::var_os("PATH").unwrap_or_default();
    env::split_paths(&search_path)
        .filter(|dir| dir.file_name() != wrappers_dir.file_name())
        .map(|dir| dir.join(name))
        .find(|path| fs::is_executable(path))
        .with_context(|| format!("`{}` is not installed or not on PATH", name.display()))
}

struct ToolCall<'a> {
    pipe: &'a Path,
    makeflags: String,
    program: PathBuf,
    arguments: &'a [OsString],
}

impl ToolCall<'_> {
    fn run_ninja(&self, growth: Growth) -> Result<Infallible> {
        let options = JobOptions::parse(self.arguments, NINJA_VALUE_OPTIONS);
        let asks_version = self.arguments.iter().any(|word| word == "--version");
        if asks_version || options.letters.contains(['h', 'n', 't']) {
            return self.become_tool(&self.makeflags);
        }

        let limit = if is_serial() { Some(1) } else { options.jobs };
        let jobserver = Jobserver::join(self.pipe).ok();
        if let Some(jobserver) = &jobserver
            && limit.is_none()
            && self.is_jobserver_client()
        {
            return self.become_tool(&self.makeflags_for_ninja(jobserver));
        }

        Reservation {
            jobserver: jobserver.or_else(inherited_jobserver),
            limit: limit.unwrap_or(usize::MAX),
            growth,
        }
        .run(&self.program, &options.rest, &self.makeflags)
    }

    /// Runs bmake. It gets parallel jobs only where GNU make would.
    fn run_bmake(&self) -> Result<Infallible> {
        // With -J, it is a sub-make that shares the jobs of the bmake above it.
        if self.makeflags.split(' ').any(|word| word == "-J") {
            return self.become_tool(&self.makeflags);
        }

        let options = JobOptions::parse(self.arguments, BMAKE_VALUE_OPTIONS);
        let makeflags = without_jobserver(&self.makeflags);
        if options.jobs.is_none() && !names_jobserver(&self.makeflags) {
            return self.become_tool(&makeflags);
        }

        let limit = if is_serial() { Some(1) } else { options.jobs };
        Reservation {
            jobserver: Jobserver::join(self.pipe).ok().or_else(inherited_jobserver),
            limit: limit.unwrap_or(usize::MAX),
            growth: Growth::Never,
        }
        .run(&self.program, &options.rest, &makeflags)
    }

    fn is_jobserver_client(&self) -> bool {
        let Ok(answer) = Command::new(&self.program).arg("--version").output() else {
            return false;
        };
        let text = String::from_utf8_lossy(&answer.stdout);
        let numbers = text.trim().split('.').map_while(|part| part.parse().ok());
        numbers.collect::<Vec<u32>>().as_slice() >= FIRST_CLIENT_NINJA.as_slice()
    }

    /// `MAKEFLAGS` with the named pipe that ninja needs. A make before 4.4, which ninja may start,
    /// fails on that option. So the option is hidden in a variable's value, by a backslash that
    /// only make obeys.
    fn makeflags_for_ninja(&self, jobserver: &Jobserver) -> String {
        let mut makeflags = self.makeflags.clone();
        if !names_jobserver(&makeflags) {
            makeflags = format!("{makeflags} {}", jobserver.makeflags());
        }
        let pipe = self.pipe.display();
        format!("{makeflags} CROSSMILL_FOR_NINJA=\\ --jobserver-auth=fifo:{pipe}")
    }

    fn become_tool(&self, makeflags: &str) -> Result<Infallible> {
        let mut command = Command::new(&self.program);
        let error = command
            .args(self.arguments)
            .env("MAKEFLAGS", makeflags)
            .exec();
        Err(error).with_context(|| format!("cannot run {}", self.program.display()))
    }
}

/// The jobserver of the inherited descriptors. In a user namespace, they are the only way to reach
/// an unnamed pipe.
fn inherited_jobserver() -> Option<Jobserver> {
    Jobserver::outer()
}

fn is_serial() -> bool {
    env::var_os(SERIAL_VARIABLE).is_some()
}
