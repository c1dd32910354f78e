//! What a check on a staged package is given, and what it returns.

use super::accepted::{AcceptedFindings, CheckName};
use super::library_origin::{LibraryFinder, LibraryOrigin};
use crate::named::Named;
use crate::object_file::{Binary, library_name};
use crate::prefix::Prefix;
use crate::prefix::stage::Stage;
use crate::recipe::{Package, PackageId, Tree, Vars};
use crate::shell::pattern;
use crate::{fs, text};
use anyhow::Result;
use indexmap::IndexMap;
use std::collections::HashSet;
use std::fmt;
use std::path::Path;

/// A check on a staged package. An error means that the check itself could not be made.
pub type StageCheck = fn(&StagedFiles) -> Result<Vec<StageFinding>>;

/// A package whose files are staged, and not yet merged.
pub struct StagedFiles<'a> {
    pub tree: &'a Tree,
    pub package: &'a Package,
    /// The package's variables, as its hooks have left them.
    pub vars: &'a Vars,
    /// `DESTDIR` first, then `DESTDIR_HOST`.
    pub stages: &'a [Stage],
    pub(super) accepted: AcceptedFindings,
    pub(super) binaries: Vec<StagedBinary<'a>>,
    /// What the binaries import from outside the package, apart from the runtime libraries.
    pub(super) imports: Vec<StagedImport<'a>>,
}

pub(super) struct StagedBinary<'a> {
    pub stage: &'a Stage,
    /// Relative to the stage.
    pub path: &'a Path,
    pub binary: Binary,
}

pub(super) struct StagedImport<'a> {
    pub file: &'a Path,
    pub library: String,
    pub origin: LibraryOrigin,
}

/// Something that is wrong with a package's staged files. It is a warning, or with `--strict` an
/// error that keeps the package out of the prefix.
#[derive(Debug)]
pub struct StageFinding {
    pub(super) check: CheckName,
    /// The fault and its cure. The text follows the package's name.
    pub(super) message: String,
    /// The file or library, if the finding is about a single one.
    pub(super) subject: Option<String>,
}

impl<'a> StagedFiles<'a> {
    /// Reads the headers of the staged binaries, once for all checks.
    pub fn read(
        tree: &'a Tree,
        prefix: &Prefix,
        id: PackageId,
        vars: &'a Vars,
        stages: &'a [Stage],
    ) -> Result<Self> {
        let mut files = Self {
            tree,
            package: &tree[id],
            vars,
            stages,
            accepted: AcceptedFindings::of(vars)?,
            binaries: read_binaries(stages),
            imports: Vec::new(),
        };
        if !files.binaries.is_empty() {
            files.imports = files.outside_imports(LibraryFinder::new(tree, prefix, id))?;
        }
        Ok(files)
    }

    fn outside_imports(&self, mut finder: LibraryFinder) -> Result<Vec<StagedImport<'a>>> {
        let paths = self.stages.iter().flat_map(Stage::files);
        let own_names: HashSet<String> = paths
            .map(|path| library_name::file_name(&fs::file_name(path)))
            .collect();

        let mut imports = Vec::new();
        for staged in &self.binaries {
            for library in &staged.binary.imports {
                let is_own = own_names.contains(&library_name::file_name(library));
                if !is_own && !library_name::is_runtime(library) {
                    imports.push(StagedImport {
                        file: staged.path,
                        library: library.clone(),
                        origin: finder.origin(library, &staged.binary)?,
                    });
                }
            }
        }
        Ok(imports)
    }
}

fn read_binaries(stages: &[Stage]) -> Vec<StagedBinary<'_>> {
    let mut binaries = Vec::new();
    for stage in stages {
        for (path, kind) in &stage.code {
            if kind.is_binary()
                && let Some(binary) = Binary::read(&stage.folder.join(path))
            {
                binaries.push(StagedBinary {
                    stage,
                    path,
                    binary,
                });
            }
        }
    }
    binaries
}

impl fmt::Display for StageFinding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} (to accept it, add `", self.message)?;
        write!(out, "{}", self.check.name())?;
        if let Some(subject) = &self.subject {
            // Blanks separate the words of `ACCEPT`, so a wildcard replaces them.
            let pattern = pattern::escape(subject).replace(char::is_whitespace, "?");
            write!(out, ":{pattern}")?;
        }
        write!(out, "` to ACCEPT)")
    }
}

/// Gathers the files that have the same fault, so that a thousand of them give one finding.
pub(super) struct FindingGroups<'a> {
    check: CheckName,
    files_by_fault: IndexMap<FileFault, Vec<&'a Path>>,
}

#[derive(PartialEq, Eq, Hash)]
struct FileFault {
    message: String,
    library: Option<String>,
}

impl<'a> FindingGroups<'a> {
    pub fn new(check: CheckName) -> Self {
        Self {
            check,
            files_by_fault: IndexMap::new(),
        }
    }

    /// Adds a fault of one file. In the finding, `message` follows the files' names and a colon.
    pub fn add(&mut self, file: &'a Path, message: String) {
        let library = None;
        let files = self.files_by_fault.entry(FileFault { message, library });
        files.or_default().push(file);
    }

    pub fn add_import(&mut self, import: &StagedImport<'a>, message: String) {
        let library = Some(import.library.clone());
        let files = self.files_by_fault.entry(FileFault { message, library });
        files.or_default().push(import.file);
    }

    pub fn into_findings(self) -> Vec<StageFinding> {
        let mut findings = Vec::new();
        for (fault, files) in self.files_by_fault {
            let names = text::some_of(files.iter().map(|file| file.display()));
            findings.push(StageFinding {
                check: self.check,
                message: format!("{names}: {}", fault.message),
                subject: fault.library.or(only_file(&files)),
            });
        }
        findings
    }
}

/// The subject of a finding about these files.
pub(super) fn only_file(files: &[&Path]) -> Option<String> {
    match files {
        [file] => Some(file.display().to_string()),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::{CheckName, FindingGroups};

    #[test]
    fn files_with_one_fault_share_a_finding_and_a_single_file_is_named_for_accept() {
        let mut groups = FindingGroups::new(CheckName::ThinArchive);
        for (file, fault) in [("a", "thin"), ("my [file]", "odd"), ("b", "thin")] {
            groups.add(file.as_ref(), fault.into());
        }

        let texts = Vec::from_iter(groups.into_findings().iter().map(ToString::to_string));
        assert_eq!(
            texts[0],
            "a, b: thin (to accept it, add `thin-archive` to ACCEPT)"
        );
        assert!(
            texts[1].contains(r"add `thin-archive:my?\[file"),
            "{texts:?}"
        );
    }
}
