//! Gives staged files the same modes whatever the umask or the makefile was.
//!
//! A private mode, the sticky bit and the set-ID bits are taken as deliberate. A package with a
//! `TARGET_PREFIX` keeps them. Any other package loses them, with a warning.

use crate::fs::{self, Descent};
use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::text;
use anyhow::Result;
use std::fs::Metadata;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const PERMISSION_BITS: u32 = 0o7777;
const EXECUTE_BITS: u32 = 0o111;
const SPECIAL_BITS: u32 = 0o7000;
const SET_GROUP_ID: u32 = 0o2000;
const OTHERS_MAY_READ: u32 = 0o004;
const OWNER_MAY_READ: u32 = 0o400;
const OWNER_ACCESS: u32 = 0o700;
const EXECUTABLE_MODE: u32 = 0o755;
const PLAIN_MODE: u32 = 0o644;

/// A staging directory whose modes have been set.
pub struct NormalizedStage {
    /// The variable that names it.
    var: Var,
    pub files: Vec<StagedFile>,
    /// The paths that had a deliberate mode and lost it, each with that mode.
    lost: Vec<(PathBuf, u32)>,
}

/// A regular file in a staging directory.
pub struct StagedFile {
    /// Relative to the stage.
    pub path: PathBuf,
    pub is_executable: bool,
}

/// Gives directories and executables mode 755, and other files 644.
pub fn normalize(context: &StepContext, var: Var) -> Result<NormalizedStage> {
    let stage = context.vars.path(var);
    let keeps_deliberate = var == Var::DESTDIR && context.vars.has(Var::TARGET_PREFIX);

    // New directories inherit the set-group-ID bit from the stage, so there it is not deliberate.
    let inherited_bits = fs::lstat(&stage).map_or(0, |meta| meta.mode() & SET_GROUP_ID);

    let mut files = Vec::new();
    let mut lost = Vec::new();
    fs::walk_metadata(&stage, |path, meta| {
        if !meta.is_file() && !meta.is_dir() {
            return Ok(Descent::Enter);
        }

        let present = meta.mode() & PERMISSION_BITS;
        let (given, needed) = if meta.is_dir() {
            (present & !inherited_bits, OWNER_ACCESS)
        } else {
            (present, OWNER_MAY_READ)
        };

        let mut mode = usual_mode(meta);
        if is_deliberate(given) && keeps_deliberate {
            mode = given | needed;
        } else if is_deliberate(given) {
            lost.push((path.into(), given));
        }
        if mode != present {
            fs::chmod(&stage.join(path), mode)?;
        }

        if meta.is_file() {
            files.push(StagedFile {
                path: path.into(),
                is_executable: present & EXECUTE_BITS != 0,
            });
        }
        Ok(Descent::Enter)
    })?;
    Ok(NormalizedStage { var, files, lost })
}

impl NormalizedStage {
    /// Warns of the files that lost a private mode or a special bit. Call it after the specs have
    /// set their modes again.
    pub fn warn_of_lost_modes(&self, context: &StepContext) {
        let stage = context.vars.path(self.var);
        let dir = match self.var {
            Var::DESTDIR_HOST => "%[_destdir_host]/",
            _ => "",
        };

        let mut specs = Vec::new();
        for (path, mode) in &self.lost {
            let present = fs::lstat(&stage.join(path)).map(|meta| meta.mode() & PERMISSION_BITS);
            if present != Some(*mode) {
                specs.push(format!("m{mode:o}={dir}{}", as_spec_word(path)));
            }
        }
        if specs.is_empty() {
            return;
        }

        context.warn(format!(
            "private, sticky and set-ID modes became 644 or 755; to keep them, set TARGET_PREFIX \
             or add to INSTALL_FILES_V2: {}",
            text::some_of(&specs)
        ));
        let all = specs.join(" ");
        context.log.line(format_args!("all of these specs: {all}"));
    }
}

fn usual_mode(meta: &Metadata) -> u32 {
    if meta.is_dir() || meta.mode() & EXECUTE_BITS != 0 {
        EXECUTABLE_MODE
    } else {
        PLAIN_MODE
    }
}

fn is_deliberate(mode: u32) -> bool {
    mode & SPECIAL_BITS != 0 || mode & OTHERS_MAY_READ == 0
}

/// The path as one word of a spec. White space separates specs, so a wildcard replaces it.
fn as_spec_word(path: &Path) -> String {
    let mut word = path.display().to_string();
    for special in ["=", "%", "#"] {
        word = word.replace(special, &format!("\\{special}"));
    }

    if word.contains(char::is_whitespace) {
        return format!("%<{}>", word.replace(char::is_whitespace, "?"));
    }
    word
}
