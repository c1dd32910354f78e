//! The file that keeps the inputs of a package's last build.

use super::edition::Edition;
use super::input::Input;
use super::inputs::Inputs;
use super::label::{InputKind, InputLabel, InputLevel};
use crate::digest::Fields;
use crate::store::{Damaged, StoredLines, formats};
use anyhow::Result;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// What went into a package's last build.
pub struct StoredInputs {
    pub summary: InputsSummary,
    /// The inputs that make up the fingerprint. Each has a line of the file.
    pub inputs: Inputs,
}

/// The file's first line. A run that has nothing to do reads no further.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct InputsSummary {
    #[serde(skip)]
    pub edition: Edition,
    pub fingerprint: String,
    /// The inputs that the fingerprint leaves out, such as the compiler, since they depend on the
    /// machine and the state of the prefix.
    pub surroundings: Inputs,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub respelling: Option<Respelling>,
    /// Whether another program built the package, so that its files were installed before it had a
    /// record.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub adopted: bool,
    /// The encoded directory of the tree that the package was built from. `None` in the files of
    /// earlier releases.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tree: Option<String>,
}

/// Two digests of the same build, from before and after its inputs were migrated.
#[derive(Clone, Serialize, Deserialize)]
pub struct Respelling {
    pub old: String,
    pub new: String,
}

impl StoredInputs {
    pub fn load(path: &Path) -> Result<Option<Self>> {
        let Some((summary, mut lines)) = open(path)? else {
            return Ok(None);
        };

        let mut inputs = Inputs::default();
        for (label, input) in lines.rest::<(InputLabel, Input)>()? {
            inputs.add(input.step, label, input.value);
        }
        Ok(Some(Self { summary, inputs }))
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        formats::INPUTS.save_with(path, &self.summary, &self.inputs.list)
    }
}

impl InputsSummary {
    pub fn load(path: &Path) -> Result<Option<Self>> {
        Ok(open(path)?.map(|(summary, _)| summary))
    }

    /// The output digest of a package that stages nothing. It is made from the inputs, since there
    /// are no files to digest. Migrating the inputs to a new edition does not change it.
    pub fn stageless_output(&self) -> String {
        // Groups are left out, since a group's digest depends on which of its packages were
        // requested.
        let shapes_output =
            |kind: InputKind| kind.level() != InputLevel::Record && kind != InputKind::Group;

        let mut fields = Fields::default();
        fields.add(&self.fingerprint);
        fields.add(self.surroundings.of_kinds(shapes_output).fingerprint());
        let digest = fields.finish();

        match &self.respelling {
            Some(respelling) if respelling.new == digest => respelling.old.clone(),
            _ => digest,
        }
    }
}

/// Reads the first line, in whichever format the file has.
fn open(path: &Path) -> Result<Option<(InputsSummary, StoredLines)>> {
    match formats::INPUTS.open(path) {
        Ok(Some(mut lines)) => Ok(Some((lines.require()?, lines))),
        Ok(None) => Ok(None),
        Err(error) if error.is::<Damaged>() => open_first_edition(path),
        Err(error) => Err(error),
    }
}

/// In format 1, the first line is the fingerprint alone.
fn open_first_edition(path: &Path) -> Result<Option<(InputsSummary, StoredLines)>> {
    let mut lines = match formats::FIRST_INPUTS.open(path) {
        Ok(Some(lines)) => lines,
        // The file existed a moment ago, so it is damaged: it has neither format.
        Ok(None) | Err(_) => return Err(Damaged(path.into()).into()),
    };

    let summary = InputsSummary {
        edition: Edition::First,
        fingerprint: lines.require()?,
        ..InputsSummary::default()
    };
    Ok(Some((summary, lines)))
}
