//! ccache and distcc: scripts named after the compilers lead PATH, so no recipe and no fingerprint changes.
//! A configured build may remember a script's path, so the scripts stay, and do nothing in a run without either.

use crate::error::usage;
use crate::process::{Env, which};
use crate::recipe::vars::is_true;
use crate::recipe::{Tree, Var, Vars};
use crate::{digest, fs, shell};
use anyhow::Result;
use std::path::{Path, PathBuf};

const LAUNCHER: &str = "CROSSMILL_COMPILE_WITH";

pub struct Wrappers {
    folder: PathBuf,
    env: Env,
}

/// How many compiles the hosts in `BUILD_DISTCC_HOSTS` take at once, by distcc's own defaults.
pub fn distcc_slots(tree: &Tree) -> Option<usize> {
    let hosts = tree
        .scope
        .words("BUILD_DISTCC_HOSTS")
        .filter(|word| !word.starts_with('-'));
    let slots = |host: &str| {
        let limit = host.split(',').next()?.split_once('/')?.1;
        limit
            .split(':')
            .next()?
            .parse::<u16>()
            .ok()
            .map(usize::from)
    };
    Some(
        hosts
            .map(|host| slots(host).unwrap_or(if host == "localhost" { 2 } else { 4 }))
            .sum(),
    )
    .filter(|sum| *sum > 0)
}

impl Wrappers {
    /// `local_jobs` bounds what distcc runs on this machine: links, and compiles that no host took.
    pub fn new(tree: &Tree, local_jobs: usize) -> Result<Option<Self>> {
        let (ccache, distcc) = (
            is_true(tree.scope.get("BUILD_CCACHE")),
            distcc_slots(tree).is_some(),
        );
        let find = |wanted: bool, program: &str, variable: &str| {
            let path = || {
                which(program, &tree.request.caller_env).ok_or_else(|| {
                    usage(format!(
                        "{variable} is set, but `{program}` is not installed"
                    ))
                })
            };
            wanted
                .then(|| path().map(|path| path.display().to_string()))
                .transpose()
        };
        let (ccache, distcc) = (
            find(ccache, "ccache", "BUILD_CCACHE")?,
            find(distcc, "distcc", "BUILD_DISTCC_HOSTS")?,
        );
        let Some(launcher) = ccache.clone().or(distcc.clone()) else {
            return Ok(None);
        };
        let mut env = tree.request.caller_env.clone();
        env.retain(|name, _| name.starts_with("CCACHE_") || name.starts_with("DISTCC_"));
        env.insert(LAUNCHER.into(), launcher);
        if let Some(distcc) = distcc {
            let hosts = tree.scope.get("BUILD_DISTCC_HOSTS");
            env.insert(
                "DISTCC_HOSTS".into(),
                format!("--localslots={local_jobs} --localslots_cpp={local_jobs} {hosts}"),
            );
            env.extend(ccache.map(|_| ("CCACHE_PREFIX".into(), distcc)));
        }
        Ok(Some(Self {
            folder: tree.settings.store.compiler_wrappers_dir(),
            env,
        }))
    }

    fn write(&self, script: &Path, compiler: &str) -> Result<()> {
        let folder = shell::quote_path(&self.folder);
        let text = format!(
            "#!/bin/sh\ncase $PATH in *{folder}:*) PATH=${{PATH%%{folder}:*}}${{PATH#*{folder}:}} ;; esac\n\
             exec ${{{LAUNCHER}:+\"${LAUNCHER}\"}} {} \"$@\"\n",
            shell::quote(compiler)
        );
        if fs::read(script).is_ok_and(|old| old == text.as_bytes()) {
            Ok(())
        } else {
            fs::write_script(script, text)
        }
    }

    pub fn apply(&self, env: &mut Env, vars: &mut Vars) -> Result<()> {
        let mut names = vec!["cc".to_owned(), "c++".into(), "gcc".into(), "g++".into()];
        for var in [Var::CC, Var::CXX] {
            let Some(compiler) = vars.words(var).next().map(String::from) else {
                continue;
            };
            if compiler.starts_with('/') {
                let script = self
                    .folder
                    .join(&digest::of_bytes(&compiler)[..12])
                    .join(fs::file_name(compiler.as_ref()));
                self.write(&script, &compiler)?;
                vars.set(
                    var,
                    vars.get(var)
                        .replacen(&compiler, &script.to_string_lossy(), 1),
                );
            } else if !compiler.contains('/') && !["ccache", "distcc"].contains(&compiler.as_str())
            {
                names.push(compiler);
            }
        }
        names
            .iter()
            .filter(|name| which(name, env).is_some())
            .try_for_each(|name| self.write(&self.folder.join(name), name))?;
        env.extend(self.env.clone());
        env.entry("PATH".into())
            .and_modify(|path| *path = format!("{}:{path}", self.folder.display()));
        Ok(())
    }
}
