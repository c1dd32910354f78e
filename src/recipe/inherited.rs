//! What git, aclocal, CMake, Python and the locale may see of the user's account and the machine.
//!
//! These are defaults: a variable that the tree exports, or that `BUILD_ENV_KEEP` passes on, stays.
//! None of them is an input of a package.

use super::module_paths;
use super::package::Package;
use super::shell_file::{Role, ShellFile};
use super::tree::Tree;
use super::vars::{BuildType, Var};
use crate::fs;
use crate::process::{Env, which};
use regex::Regex;
use std::path::Path;
use std::sync::LazyLock;

/// The directory below which Python looks for the user's own modules.
pub const PYTHON_USER_BASE: &str = "PYTHONUSERBASE";

/// The build systems that users often install with `pip install --user`.
const TOOLS_FROM_PIP: [&str; 3] = ["cmake", "meson", "ninja"];

/// The longest usable `TMPDIR`. A socket's path has at most 107 bytes, and this leaves room for a
/// directory and a socket's name.
const MAX_TMPDIR_LENGTH: usize = 50;

static LOCALE_EXPORT: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?m)^[^#\n]*\bexport\b[^#;\n]*[ \t](?:LANG|LC_ALL)\b")
        .expect("the pattern is valid")
});

/// Changes the environment of all steps, before the package's recipe adds to it.
pub(super) fn set_defaults(tree: &Tree, package: &Package, env: &mut Env) {
    let defaults = [
        ("ACLOCAL_PATH", macro_dirs(tree, package)),
        // Without this, CMake 4 refuses a project that asks for a version before 3.5.
        ("CMAKE_POLICY_VERSION_MINIMUM", "3.5".into()),
        ("GIT_CEILING_DIRECTORIES", git_ceilings(tree)),
        ("LC_COLLATE", "C".into()),
        (PYTHON_USER_BASE, python_user_base(env)),
    ];
    for (name, value) in defaults {
        env.entry(name.into()).or_insert(value);
    }

    if !package.needs.is_empty() {
        add_module_paths(&prefixes_of(tree, package), env);
    }

    if !chooses_locale(tree, package) {
        // With an empty `LC_ALL`, a script's own `LANG=C` or `LC_CTYPE=C` has its effect.
        env.insert("LC_ALL".into(), String::new());
        env.insert("LANG".into(), "C.UTF-8".into());
    }

    if tree.settings.work_dir.as_os_str().len() > MAX_TMPDIR_LENGTH {
        for name in ["TMP", "TMPDIR"] {
            env.insert(name.into(), "/tmp".into());
        }
    }
}

/// Removes the user's `.` and other relative directories from `PATH`, since in a build they would
/// lead into the source. Relative directories that the recipe adds stay.
pub(super) fn drop_users_relative_dirs(tree: &Tree, env: &mut Env) {
    let Some(users_path) = tree.request.caller_env.get("PATH") else {
        return;
    };
    let Some(path) = env.get_mut("PATH") else {
        return;
    };

    let mut dirs: Vec<&str> = path.split(':').collect();
    for relative in users_path.split(':').filter(|dir| !dir.starts_with('/')) {
        if let Some(position) = dirs.iter().rposition(|dir| *dir == relative) {
            dirs.remove(position);
        }
    }
    *path = dirs.join(":");
}

/// Whether the package's recipe, or a file for the whole tree, exports `LANG` or `LC_ALL`.
///
/// The files' text is searched, since the shell that loads the tree has both set to `C` from its
/// start.
fn chooses_locale(tree: &Tree, package: &Package) -> bool {
    let own_file = format!("/{}.package", package.name);
    let applies = |file: &&ShellFile| file.role != Role::Package || file.name.ends_with(&own_file);
    let files = tree.files.iter().filter(applies).map(|file| &file.text);

    let mut texts = files.chain([&package.hooks.code.outline.top_level]);
    texts.any(|text| text.contains("export") && LOCALE_EXPORT.is_match(text))
}

/// Where a package's dependencies may be installed. The top prefix comes first, since its files
/// belong to the tools that the build runs.
fn prefixes_of<'a>(tree: &'a Tree, package: &'a Package) -> Vec<&'a Path> {
    let settings = &tree.settings;
    let mut prefixes = vec![&*settings.prefix, Path::new(package.vars.get(Var::PREFIX))];
    if package.vars.build_type() == BuildType::Native {
        prefixes.push(&settings.prefix_native);
    }
    prefixes.dedup();
    prefixes
}

fn macro_dirs(tree: &Tree, package: &Package) -> String {
    let prefixes = prefixes_of(tree, package);
    search_path(prefixes.iter().map(|prefix| prefix.join("share/aclocal")))
}

/// Lets the build's Python and Perl find the modules that packages have installed.
fn add_module_paths(prefixes: &[&Path], env: &mut Env) {
    for (name, dirs) in module_paths::of_prefixes(prefixes) {
        if !dirs.is_empty() {
            env.entry(name.into()).or_insert(search_path(dirs.iter()));
        }
    }

    // Write no bytecode, since an import would put it into the prefix.
    if env.contains_key("PYTHONPATH") {
        env.insert("PYTHONDONTWRITEBYTECODE".into(), "1".into());
    }
}

/// The value of `GIT_CEILING_DIRECTORIES`, which stops git from searching above the work directory
/// and the prefix for a repository.
fn git_ceilings(tree: &Tree) -> String {
    let settings = &tree.settings;
    let mut ceilings = vec![&*settings.work_dir, &settings.prefix];

    // Add the prefix's parent, for a command that starts in the prefix itself. It is left out if it
    // holds the tree, whose repository must still be found.
    let parent = settings.prefix.parent();
    ceilings.extend(parent.filter(|parent| !tree.root.starts_with(parent)));
    search_path(ceilings.into_iter())
}

/// The value of `PYTHONUSERBASE`. It names a missing directory, to hide the user's modules, unless
/// a build system is installed among them.
fn python_user_base(env: &Env) -> String {
    let users_base = Path::new(env.get("HOME").map_or("/", String::as_str)).join(".local");

    // A link does not count: pipx and its like link to a program that needs no user modules.
    let is_users_module = |tool: &&str| {
        let script = users_base.join("bin").join(tool);
        fs::lstat(&script).is_some_and(|meta| meta.is_file()) && which(tool, env) == Some(script)
    };
    if TOOLS_FROM_PIP.iter().any(is_users_module) {
        return users_base.display().to_string();
    }
    "/nonexistent".into()
}

fn search_path(dirs: impl Iterator<Item = impl AsRef<Path>>) -> String {
    let dirs: Vec<String> = dirs.map(|dir| dir.as_ref().display().to_string()).collect();
    dirs.join(":")
}
