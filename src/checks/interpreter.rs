//! Finds scripts whose first line will not start them where they are used.

use super::accepted::CheckName;
use super::stage_check::{FindingGroups, StageFinding, StagedFiles};
use crate::error::PathContext;
use crate::fs;
use crate::object_file::ContentKind;
use crate::recipe::{BuildType, Var};
use anyhow::Result;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

const CHECK: CheckName = CheckName::Interpreter;

/// The number of bytes of a `#!` line that Linux before 5.1 reads. Later versions read 255.
const MAX_LINE_LENGTH: usize = 127;

/// The directories of programs that every system has.
const SYSTEM_DIRS: [&str; 4] = ["/bin", "/sbin", "/usr/bin", "/usr/sbin"];

pub fn check(staged: &StagedFiles) -> Result<Vec<StageFinding>> {
    let mut findings = FindingGroups::new(CHECK);
    for (position, stage) in staged.stages.iter().enumerate() {
        // Only `DESTDIR` is for the target. `DESTDIR_HOST` holds files for this machine.
        let is_for_target = position == 0 && runs_elsewhere(staged);

        for (file, kind) in &stage.code {
            let path = stage.folder.join(file);
            let is_script = *kind == ContentKind::Script && fs::is_executable(&path);
            if !is_script || staged.accepted.has_file(CHECK, file) {
                continue;
            }

            let line = first_line(&path)?;
            let interpreter = line["#!".len()..].split_whitespace().next();
            if let Some(interpreter) = interpreter
                && is_for_target
                && is_builders(Path::new(interpreter), staged)
            {
                let message = format!(
                    "the first line names this machine's {interpreter}; tell configure where the \
                     target has that program, or use /usr/bin/env"
                );
                findings.add(file, message);
            } else if line.len() > MAX_LINE_LENGTH {
                let message = format!(
                    "the first line is longer than the {MAX_LINE_LENGTH} bytes that some kernels \
                     read; use /usr/bin/env, or a shorter prefix"
                );
                findings.add(file, message);
            }
        }
    }
    Ok(findings.into_findings())
}

fn runs_elsewhere(staged: &StagedFiles) -> bool {
    let is_cross = staged.tree.settings.is_cross() && staged.vars.build_type() == BuildType::Native;
    is_cross || staged.vars.has(Var::TARGET_PREFIX)
}

/// Whether the interpreter exists on the build machine, in a directory that the target is unlikely
/// to have.
fn is_builders(interpreter: &Path, staged: &StagedFiles) -> bool {
    let vars = staged.vars;
    let install_prefix = vars.or(Var::TARGET_PREFIX, vars.get(Var::PREFIX));
    let dir = fs::directory_of(interpreter);

    let is_systems = SYSTEM_DIRS.map(Path::new).contains(&dir);
    let is_own = ["bin", "sbin"]
        .iter()
        .any(|it| dir == Path::new(install_prefix).join(it));
    let is_here = interpreter.is_absolute() && interpreter.is_file();
    is_here && !is_systems && !is_own
}

/// The file's first line, cut off after 4096 bytes.
fn first_line(path: &Path) -> Result<String> {
    let file = File::open(path).at("read", path)?;
    let mut line = Vec::new();
    let mut start = BufReader::new(file.take(4096));
    start.read_until(b'\n', &mut line).at("read", path)?;
    Ok(String::from_utf8_lossy(&line).trim_end().into())
}
