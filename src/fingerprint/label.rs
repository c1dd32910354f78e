//! The kinds of input, and the label that each input is stored and shown under.

use crate::named::Named;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::path::Path;

/// The kind of an input. Its name is the start of its labels, with a trailing space if a name
/// follows.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, strum::IntoStaticStr, strum::VariantArray,
)]
pub enum InputKind {
    /// A package variable, or a shell variable that a hook mentions.
    #[strum(serialize = "variable ")]
    Variable,
    /// A variable that the recipes export to every command.
    #[strum(serialize = "exported ")]
    ExportedVariable,
    /// A shell variable that a hook mentions, and that has the same name as a package variable.
    #[strum(serialize = "shell variable ")]
    ShellVariable,
    /// A variable of the user's environment that is passed on to builds.
    #[strum(serialize = "environment variable ")]
    KeptVariable,
    /// An option on the command line.
    #[strum(serialize = "flag ")]
    Flag,
    /// The recipe's own release number.
    #[strum(serialize = "release")]
    Release,
    #[strum(serialize = "source ")]
    Source,
    /// The directory that a source is put into.
    #[strum(serialize = "place of ")]
    SourcePlacement,
    #[strum(serialize = "patch ")]
    Patch,
    #[strum(serialize = "order of patches")]
    PatchOrder,
    /// A file or directory of the tree.
    #[strum(serialize = "file ")]
    File,
    /// A file's execute bit, present only if the bit is set. A directory's digest already covers
    /// the bits of its files.
    #[strum(serialize = "execute bit of ")]
    ExecuteBit,
    /// A tag of the recipe that holds code.
    #[strum(serialize = "tag ")]
    CodeTag,
    #[strum(serialize = "hook ")]
    Hook,
    /// The commands of a vars file that are outside any function.
    #[strum(serialize = "top level of ")]
    TopLevelCode,
    /// The output of a dependency.
    #[strum(serialize = "dependency ")]
    Dependency,
    /// The output of a disabled dependency, while its files are still installed.
    #[strum(serialize = "disabled dependency ")]
    DisabledDependency,
    /// An installed package that the recipe's scripts test for.
    #[strum(serialize = "optional dependency ")]
    OptionalDependency,
    /// The build of the package that this module is installed from.
    #[strum(serialize = "shared build of ")]
    SharedBuild,
    /// The output of a package that provides a compiler, assembler, linker or C library.
    #[strum(serialize = "toolchain package ")]
    ToolchainPackage,
    /// The build of a package that may have written a tool straight into the prefix.
    #[strum(serialize = "self-installing package ")]
    SelfInstaller,
    /// The digest of the tools in the prefix. It shows whether a self-installer has changed them.
    #[strum(serialize = "tools in the prefix")]
    PrefixTools,
    /// A compiler or other tool that no package installed.
    #[strum(serialize = "this machine's ")]
    MachineTool,
    /// The outputs of the packages of a group in `GROUP_DEPENDS`.
    #[strum(serialize = "group ")]
    Group,
    /// The commit of a git source that names a branch or tag. Its name is a word of `URLS_GIT`.
    #[strum(serialize = "commit of ")]
    Commit,
    /// A field of the package's record that changes no file.
    #[strum(serialize = "recorded ")]
    RecordField,
    /// A kind that another release stored. Its empty name matches every label, so it must come
    /// last.
    #[strum(serialize = "")]
    Unknown,
}

/// The consequence of a change in an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InputLevel {
    /// The next build builds the package again.
    Rebuild,
    /// The change is only reported, until `--update` builds the package again.
    Update,
    /// The next build corrects the package's record.
    Record,
}

impl InputKind {
    pub fn level(self) -> InputLevel {
        match self {
            Self::MachineTool | Self::Group | Self::Commit => InputLevel::Update,
            Self::RecordField => InputLevel::Record,
            _ => InputLevel::Rebuild,
        }
    }
}

/// An input's kind and name, such as `variable CC` or `patch patches/zsh.patch`.
///
/// Labels sort by their text, and that order goes into the fingerprint.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct InputLabel {
    text: String,
    kind: InputKind,
}

impl InputLabel {
    pub fn new(kind: InputKind, name: &str) -> Self {
        let text = [kind.name(), name].concat();
        Self { text, kind }
    }

    /// The label of a kind that a package has only one input of.
    pub fn unnamed(kind: InputKind) -> Self {
        Self::new(kind, "")
    }

    pub fn kind(&self) -> InputKind {
        self.kind
    }

    pub fn name(&self) -> &str {
        &self.text[self.kind.name().len()..]
    }

    /// The name as a path, if the input is of a kind that can be a file.
    pub fn path(&self) -> Option<&Path> {
        match self.kind {
            InputKind::Source | InputKind::Patch | InputKind::File => Some(Path::new(self.name())),
            _ => None,
        }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// Reads a label from a stored file.
    fn parse(text: String) -> Self {
        let kind = InputKind::all().find(|kind| text.starts_with(kind.name()));
        Self {
            text,
            kind: kind.unwrap_or(InputKind::Unknown),
        }
    }
}

impl fmt::Display for InputLabel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}

impl Serialize for InputLabel {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.text)
    }
}

impl<'de> Deserialize<'de> for InputLabel {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::parse(String::deserialize(deserializer)?))
    }
}

#[cfg(test)]
mod tests {
    use super::{InputKind, InputLabel};
    use crate::named::Named;

    #[test]
    fn every_kind_is_read_back_from_its_label() {
        for kind in InputKind::all() {
            let label = InputLabel::new(kind, "a b");
            assert_eq!(InputLabel::parse(label.to_string()), label);
            assert_eq!(label.name(), "a b");
        }
    }

    #[test]
    fn an_unknown_label_is_kept_whole() {
        let label = InputLabel::parse("compiler gcc".into());
        assert_eq!(label.kind(), InputKind::Unknown);
        assert_eq!(label.as_str(), "compiler gcc");
    }

    #[test]
    fn labels_sort_by_their_text_and_not_by_their_kind() {
        let variable = InputLabel::new(InputKind::Variable, "AR");
        let dependency = InputLabel::new(InputKind::Dependency, "zlib");
        assert!(dependency < variable);
    }
}
