//! The editions: versions of the rules for what counts as an input.
//!
//! A later edition may add an input, write a value differently, or retire an input. It never
//! renames a label, so that a change made before crossmill was upgraded is still reported by name.

use super::label::{InputKind, InputLabel};

/// The rules by which a list of inputs was gathered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Edition {
    /// The first release's rules, used by stored format 1 and by that release's cache keys.
    First,
    #[default]
    Current,
    /// The current rules, with placeholders for the user's own directories. Used only for cache
    /// keys.
    Portable,
}

/// The rules that the first edition lacks. This is the whole list of differences in `gather`.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// The spacing between the words of a list does not count.
    EvenSpacing,
    /// The variables of [`is_retired_variable`] do not count.
    RetiredVariablesIgnored,
    /// The tree's path is replaced by a placeholder also where no `/` follows it.
    BareRootReplaced,
    /// A script that a recipe only runs has the digest of its code, without the comments.
    ScriptCodeOnly,
    /// The variables that `BUILD_ENV_KEEP` passes on count.
    KeptVariables,
    /// `BUILD_STAGES_DISABLE` counts, like its other name `BUILD_STEPS_DISABLE`.
    DisabledStages,
    /// The files that `gather::indirect_files` finds count.
    IndirectFiles,
    /// A patch that is named but does not exist counts as missing.
    MissingPatches,
    /// The order of extra patches counts by the patches found, not by the words that name them.
    ExtraPatchesResolved,
    /// The functions and variables whose names a hook computes count.
    ComputedNames,
    /// A shell variable counts even if a package variable has the same name.
    ShellVariables,
}

impl Edition {
    /// Whether this edition applies the rule. So far, every rule came with the second edition.
    pub fn has(self, _rule: Rule) -> bool {
        self != Self::First
    }
}

/// Whether only the first edition counts this input.
pub fn is_retired(label: &InputLabel) -> bool {
    let is_variable = matches!(
        label.kind(),
        InputKind::Variable | InputKind::ExportedVariable
    );
    is_variable && is_retired_variable(label.name())
}

/// Whether only the first edition counts this variable. It changes only the log, or time stamps.
pub fn is_retired_variable(name: &str) -> bool {
    name == "SOURCE_DATE_EPOCH" || name.ends_with("MAKEFLAGS_VERBOSITY")
}
