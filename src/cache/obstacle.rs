//! Why a package cannot be cached.
//!
//! An entry can replace a build if the build has no other lasting effect, and if its key covers the
//! source. Isolation shows what a build leaves. Without it, the recipe's text is judged, and in
//! doubt a package is not cached.

use crate::recipe::hooks::Hook;
use crate::recipe::source::{Checksum, Location, Source};
use crate::recipe::{Package, Step, StepSet, Tree, Var};
use crate::shell::script;
use std::fmt;

/// The shell names that lead outside a package's own directories, besides every `PREFIX…`.
const OUTSIDE_NAMES: [&str; 6] = [
    "PKG_PREFIX",
    "BUILD_WORKDIR",
    "BUILD_DLCACHEDIR",
    "HOME",
    "TMPDIR",
    "rtl_fetch_urls_git",
];

/// The directories that hooks name only for their devices and programs.
const HARMLESS_DIRS: [&str; 3] = ["/dev/", "/bin/", "/usr/bin/"];

/// The starts of the destinations with which an install spec works outside the stage.
const OUTSIDE_DESTINATIONS: [&str; 4] = ["/", "..", "%[_prefix", "%[_workdir"];

/// Why a package's staged files cannot replace its build. It is displayed as a clause.
#[derive(Debug)]
pub enum CacheObstacle {
    OptedOut,
    InstalledByHooks,
    HasWritableDirs,
    UnpinnedSource { source: String },
    HookLeavesBaseDir { function: String, word: String },
    SpecLeavesStage { spec: String },
    BuildDirUsedBy { package: String },
}

impl fmt::Display for CacheObstacle {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::OptedOut => write!(out, "it sets NO_CACHE"),
            Self::InstalledByHooks => write!(out, "its hooks decide how it is installed"),
            Self::HasWritableDirs => write!(out, "it sets WRITABLE_DIRS"),
            Self::UnpinnedSource { source } => write!(
                out,
                "its source {source} is not pinned by a digest or a revision"
            ),
            Self::HookLeavesBaseDir { function, word } => write!(out, "{function} mentions {word}"),
            Self::SpecLeavesStage { spec } => {
                write!(out, "the spec {spec} works outside its staging directory")
            }
            Self::BuildDirUsedBy { package } => write!(out, "{package} uses its build directory"),
        }
    }
}

/// The first obstacle in the recipe of a package that is built in a view, if any.
pub fn in_isolated_recipe(tree: &Tree, package: &Package) -> Option<CacheObstacle> {
    if package.vars.flag(Var::NO_CACHE) {
        return Some(CacheObstacle::OptedOut);
    }
    if package.vars.has(Var::WRITABLE_DIRS) {
        return Some(CacheObstacle::HasWritableDirs);
    }
    unpinned_source(tree, package)
        .or_else(|| hook_that_leaves_base_dir(tree, package, runs_outside_view))
}

/// Whether the hook runs outside the view, which is entered after the download.
pub fn runs_outside_view(hook: Hook) -> bool {
    hook.step().is_some_and(|step| step <= Step::FetchDownload)
}

/// The first obstacle in the recipe of a package that is not isolated, if any.
pub fn in_recipe(tree: &Tree, package: &Package) -> Option<CacheObstacle> {
    if package.vars.flag(Var::NO_CACHE) {
        return Some(CacheObstacle::OptedOut);
    }
    if is_installed_by_hooks(package) {
        return Some(CacheObstacle::InstalledByHooks);
    }

    unpinned_source(tree, package)
        .or_else(|| hook_that_leaves_base_dir(tree, package, |hook| hook != Hook::Check))
        .or_else(|| spec_that_leaves_stage(package))
}

fn is_installed_by_hooks(package: &Package) -> bool {
    if !package.steps.contains(Step::Install) {
        return true;
    }

    let hooks = &package.hooks;
    let has_late_hook = hooks.has_hook_in(StepSet::starting_at(Step::Install));
    // Commands at the top of a vars file may define hooks that its text does not show.
    let may_hide_hooks = hooks.code.outline.runs_commands;

    hooks.code.is_group_recipe && (has_late_hook || may_hide_hooks)
}

fn unpinned_source(tree: &Tree, package: &Package) -> Option<CacheObstacle> {
    let sources = tree.sources(package, &package.vars).unwrap_or_default();
    let unpinned = sources.into_iter().find(|source| !is_pinned(source))?;

    Some(CacheObstacle::UnpinnedSource {
        source: unpinned.name,
    })
}

/// Whether the key determines the source's content. It covers a local source's content, and the
/// commit of a git branch.
fn is_pinned(source: &Source) -> bool {
    match &source.location {
        Location::Other { revision, .. } => !revision.is_empty(),
        Location::Remote(_) => !matches!(source.checksum, Checksum::Missing | Checksum::Waived),
        Location::Git { .. } | Location::Local(_) => true,
    }
}

/// The first hook that may work outside the base directory. Only a recipe's own hooks are read, and
/// not an adapter's.
fn hook_that_leaves_base_dir(
    tree: &Tree,
    package: &Package,
    is_judged: fn(Hook) -> bool,
) -> Option<CacheObstacle> {
    let hooks = &package.hooks;
    if !hooks.code.is_group_recipe {
        return None;
    }

    for (hook, function) in &hooks.found {
        if !is_judged(*hook) {
            continue;
        }

        let code = hooks.text_of(function, &tree.functions);
        if let Some(word) = word_leading_outside(&code) {
            return Some(CacheObstacle::HookLeavesBaseDir {
                function: function.clone(),
                word: word.into(),
            });
        }
    }
    None
}

/// A name or a path in shell code that leads outside the package's own directories.
fn word_leading_outside(code: &str) -> Option<&str> {
    for name in script::identifiers(code) {
        if name.starts_with("PREFIX") || OUTSIDE_NAMES.contains(&name) {
            return Some(name);
        }
    }

    // Words are not split at quotes, since a quote that ends an expansion does not start a path.
    code.split(|c: char| c.is_whitespace() || "<>;(".contains(c))
        .map(|word| word.trim_start_matches(['"', '\'']))
        .find(|word| is_outside_path(word))
}

fn is_outside_path(word: &str) -> bool {
    if HARMLESS_DIRS.iter().any(|dir| word.starts_with(dir)) {
        return false;
    }

    let after_slash = word.strip_prefix('/');
    let is_absolute = after_slash.is_some_and(|rest| rest.starts_with(char::is_alphabetic));
    is_absolute || word.contains("../..")
}

fn spec_that_leaves_stage(package: &Package) -> Option<CacheObstacle> {
    let vars = &package.vars;
    let specs = vars
        .words(Var::INSTALL_FILES)
        .chain(vars.words(Var::INSTALL_FILES_V2));

    for spec in specs {
        let Some((_, destination)) = spec.rsplit_once('=') else {
            continue;
        };

        let is_outside = OUTSIDE_DESTINATIONS
            .iter()
            .any(|start| destination.starts_with(start));
        if is_outside && !destination.starts_with(vars.get(Var::BASE_DIR)) {
            return Some(CacheObstacle::SpecLeavesStage { spec: spec.into() });
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::word_leading_outside;

    #[test]
    fn a_hook_leads_outside_by_a_name_or_a_path() {
        let cases = [
            ("cp a \"$PREFIX_NATIVE/bin\"", Some("PREFIX_NATIVE")),
            ("echo a >/etc/a", Some("/etc/a")),
            ("cp ../../other/a .", Some("../../other/a")),
            ("/bin/sh a 2>/dev/null", None),
            ("cp a \"$PKG_DESTDIR\"/bin", None),
        ];
        for (code, word) in cases {
            assert_eq!(word_leading_outside(code), word, "{code}");
        }
    }
}
