//! `ACCEPT`: the findings that a recipe accepts, each as `check` or as `check:pattern`.

use crate::named::Named;
use crate::object_file::library_name;
use crate::recipe::{Var, Vars};
use crate::shell::pattern::Pattern;
use anyhow::{Result, anyhow};
use std::path::Path;

/// A check, as a recipe names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "kebab-case")]
pub enum CheckName {
    WrongMachine,
    UndeclaredLibrary,
    SystemLibrary,
    BuildPath,
    BuilderPath,
    StagingPath,
    NothingInstalled,
    UsrLocal,
    DanglingLink,
    ThinArchive,
    Interpreter,
    CaseClash,
    PackingList,
}

/// What one package's `ACCEPT` says.
pub struct AcceptedFindings {
    rules: Vec<(CheckName, Pattern)>,
}

impl AcceptedFindings {
    pub fn of(vars: &Vars) -> Result<Self> {
        let mut rules = Vec::new();
        for word in vars.words(Var::ACCEPT) {
            let (name, pattern) = word.split_once(':').unwrap_or((word, "*"));
            let check = CheckName::parse_as("check", name);
            let check = check.map_err(|cause| anyhow!("ACCEPT: {cause}"))?;
            rules.push((check, Pattern::new(pattern)));
        }
        Ok(Self { rules })
    }

    /// Whether the recipe accepts the check's findings for `file`, which is relative to the
    /// package's prefix.
    pub fn has_file(&self, check: CheckName, file: &Path) -> bool {
        self.has(check, &file.to_string_lossy())
    }

    /// Whether the recipe accepts this import: by the library's name, or for every import of
    /// `file`.
    pub fn has_import(&self, check: CheckName, file: &Path, library: &str) -> bool {
        self.has_file(check, file)
            || self.has(check, library)
            || self.has(check, &library_name::file_name(library))
    }

    pub(super) fn has(&self, check: CheckName, subject: &str) -> bool {
        let mut rules = self.rules.iter();
        rules.any(|(name, pattern)| *name == check && pattern.matches(subject))
    }
}
