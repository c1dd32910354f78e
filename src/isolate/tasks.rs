//! The driver's own file operations that must happen inside a view.
//!
//! A process with threads cannot enter a view. So crossmill starts itself there, with a hidden
//! command that reads a [`Task`] and prints its outcome.

use super::capture::Capture;
use super::stage_copy::StageCopy;
use super::view::View;
use crate::fs::{self, scratch::ScratchFile};
use crate::install_dsl::{InstallOptions, Installer, Spec};
use crate::prefix::record::RecordHeader;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, caller_env, own_path};
use crate::store::{decode_path, encode_path};
use anyhow::{Result, anyhow};
use serde::{Deserialize, Serialize};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// The hidden command that calls [`run`].
pub const COMMAND: &str = "internal-task";

#[derive(Serialize, Deserialize)]
enum Task {
    ApplySpecs {
        options: InstallOptions,
        specs: Vec<Spec>,
        env: Env,
    },
    CopyStage(StageCopy),
}

/// The encoded paths that a task has installed, or the text of its error.
type TaskOutcome = Result<Vec<String>, String>;

impl View {
    pub fn apply_specs(&self, installer: &Installer, specs: &[Spec]) -> Result<()> {
        let task = Task::ApplySpecs {
            options: installer.options.clone(),
            specs: specs.to_vec(),
            env: installer.env.clone(),
        };
        self.perform(&task, installer.log).map(drop)
    }

    /// Copies into the view each of the package's stages whose destination lies in `prefix`.
    pub fn install_stages(
        &self,
        header: &RecordHeader,
        prefix: &Path,
        capture: Capture,
        log: &LogFile,
    ) -> Result<()> {
        capture.note_install_begins()?;

        let mut installed = Vec::new();
        for (stage, destination) in &header.stages {
            if !fs::resolve(destination).starts_with(prefix) {
                continue;
            }

            let task = Task::CopyStage(StageCopy {
                stage: stage.clone(),
                destination: destination.clone(),
                links_usr: header.links_usr,
            });
            for path in self.perform(&task, log)? {
                installed.extend(path.strip_prefix(prefix).map(encode_path));
            }
        }
        capture.note_installed(installed)
    }

    fn perform(&self, task: &Task, log: &LogFile) -> Result<Vec<PathBuf>> {
        let mut input = ScratchFile::new()?;
        input.file.write_all(&serde_json::to_vec(task)?)?;

        let mut command = Command::new(own_path()?, &caller_env(), Path::new("/")).arg(COMMAND);
        command.stdin = Some(input.path.clone());
        command.sandbox = Some(self.sandbox.clone());

        let outcome: TaskOutcome = serde_json::from_slice(&command.read(log)?)?;
        let paths = outcome.map_err(|cause| anyhow!(cause))?;
        Ok(paths.iter().map(|path| decode_path(path)).collect())
    }
}

/// Reads a task from standard input and carries it out, inside the view. Returns the outcome to
/// print.
pub fn run() -> Result<Vec<u8>> {
    let task = serde_json::from_str(&io::read_to_string(io::stdin())?)?;

    let outcome: TaskOutcome = match carry_out(task) {
        Ok(paths) => Ok(paths.iter().map(|path| encode_path(path)).collect()),
        Err(error) => Err(format!("{error:#}")),
    };
    Ok(serde_json::to_vec(&outcome)?)
}

fn carry_out(task: Task) -> Result<Vec<PathBuf>> {
    match task {
        Task::CopyStage(copy) => copy.run(),
        Task::ApplySpecs {
            options,
            specs,
            env,
        } => {
            let installer = Installer {
                options,
                env: &env,
                log: &LogFile::standard_error()?,
                sandbox: None,
            };
            installer.apply(&specs)?;
            Ok(Vec::new())
        }
    }
}
