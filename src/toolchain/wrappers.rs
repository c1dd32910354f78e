//! Runs compilers through ccache or distcc.
//!
//! Shims named after the compilers come first on `PATH`, so no recipe and no fingerprint changes. A
//! configured build may remember a shim's path. So the shims are never removed, and in a run
//! without ccache or distcc they only start the compiler.

use super::shims::USUAL_COMPILERS;
use crate::error::usage;
use crate::process::{Env, which};
use crate::recipe::vars::is_true;
use crate::recipe::{Tree, Var, Vars};
use crate::{digest, fs, shell};
use anyhow::Result;
use std::path::{Path, PathBuf};

const CCACHE_SETTING: &str = "BUILD_CCACHE";
const DISTCC_SETTING: &str = "BUILD_DISTCC_HOSTS";

/// The environment variable that tells the shims which program starts the compiler.
const LAUNCHER: &str = "CROSSMILL_COMPILE_WITH";

/// The environment variable with the shell code that the shims run before ccache.
const LAUNCHER_SETUP: &str = "CROSSMILL_COMPILE_SETUP";

/// The variables through which ccache finds the user's cache and configuration. Only the shims get
/// the user's values, so that no other program of a build writes to those directories.
const CCACHE_LOCATORS: [&str; 3] = ["HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME"];

/// How many compiles distcc gives a host at once, unless the list of hosts says otherwise.
const LOCALHOST_SLOTS: usize = 2;
const REMOTE_HOST_SLOTS: usize = 4;

/// The number of digest digits in the directory name that separates two compilers of one name.
const PATH_DIGEST_LENGTH: usize = 12;

/// The shims and variables that make a package compile through ccache, distcc or both.
pub struct CompilerWrappers {
    /// The directory of the shims.
    dir: PathBuf,
    /// The environment variables that the shims, ccache and distcc read.
    env: Env,
}

impl CompilerWrappers {
    /// `None` if the tree asks for neither program.
    ///
    /// `local_jobs` bounds what distcc runs on this machine: links, and compiles that no host took.
    pub fn new(tree: &Tree, local_jobs: usize) -> Result<Option<Self>> {
        let ccache = find_ccache(tree)?;
        let distcc = find_distcc(tree)?;
        let Some(launcher) = ccache.as_ref().or(distcc.as_ref()) else {
            return Ok(None);
        };

        let mut env = tree.request.caller_env.clone();
        env.retain(|name, _| name.starts_with("CCACHE_") || name.starts_with("DISTCC_"));
        env.insert(LAUNCHER.into(), launcher.clone());
        if ccache.is_some() {
            env.insert(
                LAUNCHER_SETUP.into(),
                ccache_setup(&tree.request.caller_env),
            );
        }

        if let Some(distcc) = distcc {
            let hosts = tree.scope.get(DISTCC_SETTING);
            env.insert(
                "DISTCC_HOSTS".into(),
                format!("--localslots={local_jobs} --localslots_cpp={local_jobs} {hosts}"),
            );
            if ccache.is_some() {
                env.insert("CCACHE_PREFIX".into(), distcc);
            }
        }

        let dir = tree.settings.store.compiler_wrappers_dir();
        Ok(Some(Self { dir, env }))
    }

    /// Writes the shims for one package's compilers, and makes its build use them.
    pub fn apply(&self, env: &mut Env, vars: &mut Vars) -> Result<()> {
        let mut names = USUAL_COMPILERS.map(String::from).to_vec();
        for var in [Var::CC, Var::CXX] {
            let Some(compiler) = vars.words(var).next().map(String::from) else {
                continue;
            };

            let is_launcher = compiler == "ccache" || compiler == "distcc";
            if compiler.starts_with('/') {
                self.wrap_whole_path(&compiler, var, vars)?;
            } else if !compiler.contains('/') && !is_launcher {
                names.push(compiler);
            }
        }

        for name in &names {
            if which(name, env).is_some() {
                self.write_script(&self.dir.join(name), name)?;
            }
        }

        env.extend(self.env.clone());
        if let Some(path) = env.get_mut("PATH") {
            *path = format!("{}:{path}", self.dir.display());
        }
        Ok(())
    }

    /// Writes a shim for a compiler that is given by its whole path, and makes `var` name the shim.
    /// Such a compiler is not looked up on `PATH`.
    fn wrap_whole_path(&self, compiler: &str, var: Var, vars: &mut Vars) -> Result<()> {
        let subdir = &digest::of_bytes(compiler)[..PATH_DIGEST_LENGTH];
        let name = fs::file_name(Path::new(compiler));
        let script = self.dir.join(subdir).join(name);
        self.write_script(&script, compiler)?;

        let script = script.to_string_lossy();
        vars.set(var, vars.get(var).replacen(compiler, &script, 1));
        Ok(())
    }

    /// Writes a shim that takes its own directory off `PATH`, and then starts the real compiler.
    fn write_script(&self, script: &Path, compiler: &str) -> Result<()> {
        let dir = shell::quote_path(&self.dir);
        let compiler = shell::quote(compiler);
        let text = format!(
            "#!/bin/sh\n\
             case $PATH in *{dir}:*) PATH=${{PATH%%{dir}:*}}${{PATH#*{dir}:}} ;; esac\n\
             eval \"${{{LAUNCHER_SETUP}-}}\"\n\
             exec ${{{LAUNCHER}:+\"${LAUNCHER}\"}} {compiler} \"$@\"\n"
        );

        let is_current = fs::read(script).is_ok_and(|old| old == text.as_bytes());
        if !is_current {
            fs::write_script(script, text)?;
        }
        Ok(())
    }
}

fn find_ccache(tree: &Tree) -> Result<Option<String>> {
    if !is_true(tree.scope.get(CCACHE_SETTING)) {
        return Ok(None);
    }
    require(tree, "ccache", CCACHE_SETTING).map(Some)
}

/// Shell code that gives ccache the directories that it has outside a build.
fn ccache_setup(caller_env: &Env) -> String {
    let mut commands = Vec::new();
    for name in CCACHE_LOCATORS {
        commands.push(match caller_env.get(name) {
            Some(value) if !value.is_empty() => format!("export {name}={}", shell::quote(value)),
            _ => format!("unset {name}"),
        });
    }
    commands.join("; ")
}

fn find_distcc(tree: &Tree) -> Result<Option<String>> {
    if distcc_slots(tree).is_none() {
        return Ok(None);
    }
    require(tree, "distcc", DISTCC_SETTING).map(Some)
}

/// The path of a program that `setting` asks for.
fn require(tree: &Tree, program: &str, setting: &str) -> Result<String> {
    match which(program, &tree.request.caller_env) {
        Some(path) => Ok(path.display().to_string()),
        None => Err(usage(format!(
            "{setting} is set, but `{program}` is not installed"
        ))),
    }
}

/// How many compiles the hosts in `BUILD_DISTCC_HOSTS` take at once. `None` if they take none.
pub fn distcc_slots(tree: &Tree) -> Option<usize> {
    let words = tree.scope.words(DISTCC_SETTING);
    let hosts = words.filter(|word| !word.starts_with('-'));

    let slots = hosts.map(slots_of_host).sum();
    (slots > 0).then_some(slots)
}

fn slots_of_host(host: &str) -> usize {
    match stated_limit(host) {
        Some(limit) => limit.into(),
        None if host == "localhost" => LOCALHOST_SLOTS,
        None => REMOTE_HOST_SLOTS,
    }
}

/// The limit in `HOST/LIMIT[:PORT][,OPTIONS]`.
fn stated_limit(host: &str) -> Option<u16> {
    let without_options = host.split(',').next()?;
    let (_, after_slash) = without_options.split_once('/')?;
    let limit = after_slash.split(':').next()?;
    limit.parse().ok()
}

#[cfg(test)]
mod tests {
    use super::slots_of_host;

    #[test]
    fn a_host_has_its_stated_limit_or_the_default_of_distcc() {
        assert_eq!(slots_of_host("localhost"), 2);
        assert_eq!(slots_of_host("big,lzo"), 4);
        assert_eq!(slots_of_host("big/16:3632,lzo"), 16);
    }
}
