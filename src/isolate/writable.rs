//! Where a confined build may write, besides its view of the prefix.

use super::request::ViewRequest;
use crate::compat::names;
use crate::fs;
use crate::named::Named;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env};
use crate::recipe::vars::is_true;
use crate::recipe::{Package, Tree, Var, Vars};
use crate::triplet::{OperatingSystem, TargetMachine};
use anyhow::{Result, ensure};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

/// The settings of ccache that name a directory that it writes to.
const CCACHE_DIR_SETTINGS: [&str; 2] = ["cache_dir", "temporary_dir"];

/// The name of the work directory in install specs.
const WORK_DIR_PARAMETER: &str = "%[_workdir";

/// Finds the writable directories, and caches the answers that all packages share.
#[derive(Default)]
pub struct WritablePaths {
    ccache_dirs: OnceLock<Vec<PathBuf>>,
}

impl WritablePaths {
    /// The directories that the package may write to. They exist, have their links resolved, and
    /// come after their parents.
    pub fn of_package(&self, tree: &Tree, request: &ViewRequest) -> Result<Vec<PathBuf>> {
        let mut dirs = own_dirs(tree, request);
        dirs.extend(listed_dirs(request)?);
        if uses_ccache(tree, request.vars, request.env) {
            let ask = || ccache_dirs(&tree.request.caller_env);
            dirs.extend_from_slice(self.ccache_dirs.get_or_init(ask));
        }
        if uses_distcc(request.vars, request.env) {
            dirs.extend(distcc_dir(tree, request.env));
        }

        let mut dirs: Vec<PathBuf> = dirs.iter().map(|dir| fs::resolve(dir)).collect();
        dirs.sort();
        dirs.dedup();

        // Drop a directory that cannot be made. A build that needs it reports its own error.
        dirs.retain(|dir| dir.exists() || fs::mkdirs(dir).is_ok());
        Ok(dirs)
    }
}

fn own_dirs(tree: &Tree, request: &ViewRequest) -> Vec<PathBuf> {
    let settings = &tree.settings;
    let vars = request.vars;

    let mut dirs = vec![
        vars.path(Var::BUILD_DIR),
        vars.path(Var::DESTDIR),
        vars.path(Var::DESTDIR_HOST),
    ];
    // One mount serves the whole base directory, so that files can be linked and renamed in it.
    dirs.retain(|dir| dir.starts_with(&settings.work_dir) && !dir.starts_with(vars.base_dir()));
    dirs.push(vars.base_dir().into());
    dirs.push(settings.store.hook_shells_dir());

    let target = TargetMachine::from_triplet(vars.get(Var::TARGET));
    if target.system == OperatingSystem::Windows {
        dirs.push(settings.store.wine_dir());
    }
    if works_in_whole_work_dir(&tree[request.id]) {
        dirs.push(settings.work_dir.clone());
    }
    dirs
}

/// Whether the package may write anywhere in the work directory.
pub fn works_in_whole_work_dir(package: &Package) -> bool {
    let mut functions = package.hooks.code.outline.functions.values();
    let hooks_name_it = functions.any(|code| code.contains(names::WORK_DIR_VARIABLE));
    let specs = package.vars.get(Var::INSTALL_FILES_V2);
    let specs_name_it = specs.contains(WORK_DIR_PARAMETER);

    package.compat.lets_hooks_write_to_work_dir() && (hooks_name_it || specs_name_it)
}

pub fn uses_ccache(tree: &Tree, vars: &Vars, env: &Env) -> bool {
    uses_compiler_wrapper("ccache", vars, env) || is_true(tree.scope.get("BUILD_CCACHE"))
}

/// Whether the package's compiles may be sent to other machines.
pub fn uses_distcc(vars: &Vars, env: &Env) -> bool {
    uses_compiler_wrapper("distcc", vars, env) || env.contains_key("DISTCC_HOSTS")
}

fn listed_dirs(request: &ViewRequest) -> Result<Vec<PathBuf>> {
    let mut dirs = Vec::new();
    for word in request.vars.words(Var::WRITABLE_DIRS) {
        let name = Var::WRITABLE_DIRS.name();
        ensure!(
            word.starts_with('/'),
            "{name} has `{word}`, which is not an absolute path"
        );
        dirs.push(word.into());
    }
    Ok(dirs)
}

/// Whether the recipe or the user has put the program before the compilers.
fn uses_compiler_wrapper(program: &str, vars: &Vars, env: &Env) -> bool {
    let search_path = env.get("PATH").map_or("", String::as_str);
    let places = [vars.get(Var::CC), vars.get(Var::CXX), search_path];
    places.iter().any(|text| text.contains(program))
}

/// The directories that ccache writes to. ccache itself is asked, since its configuration files can
/// set them.
fn ccache_dirs(env: &Env) -> Vec<PathBuf> {
    let ask = |setting: &str| -> Result<PathBuf> {
        let command = Command::new("ccache", env, Path::new("/")).args(["-k", setting]);
        let answer = command.read(&LogFile::discard()?)?;
        Ok(String::from_utf8(answer)?.trim_end().into())
    };

    let answers = CCACHE_DIR_SETTINGS.into_iter().flat_map(ask);
    answers.filter(|dir| dir.is_absolute()).collect()
}

/// distcc's directory. By default it lies in the user's home, and the build's home has a link to
/// it.
fn distcc_dir(tree: &Tree, env: &Env) -> Option<PathBuf> {
    let users_home = tree.request.caller_env.get("HOME");
    match env.get("DISTCC_DIR") {
        Some(dir) => Some(dir.into()),
        None => Some(Path::new(users_home?).join(".distcc")),
    }
}
