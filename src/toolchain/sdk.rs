//! The prefix as an SDK: the toolchain of a package that sets nothing itself, for `env` and `run`.

use super::config_scripts::ConfigScripts;
use super::description::{Toolchain, ToolchainUser};
use super::emulator::ProgramRunner;
use super::set_up::direct_pkg_config;
use super::shims::WindowsTools;
use super::{exports, old_cmake, pkg_config, shims};
use crate::named::Named;
use crate::process::{Env, which};
use crate::recipe::{BuildType, Tree, Var, Vars, module_paths};
use crate::shell;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};

/// The layers of variables that every package for the target has. The later layer wins.
const LAYERS: [&str; 2] = ["DEFAULT", "DEFAULT_NATIVE"];

/// The toolchain with which the user builds and runs their own code against a prefix.
pub struct Sdk<'a> {
    tree: &'a Tree,
    vars: Vars,
    env: Env,
}

/// What a shell needs in order to use an [`Sdk`].
pub struct SdkEnvironment {
    /// The variables to set. An empty variable must be unset, since the shell may still have it
    /// from another target.
    variables: Env,
    /// The directories to put first on `PATH`.
    program_dirs: Vec<String>,
}

impl<'a> Sdk<'a> {
    pub fn of(tree: &'a Tree) -> Self {
        let mut sdk = Self {
            tree,
            vars: default_variables(tree),
            env: tree.base_env(),
        };

        let search_path = pkg_config::search_path(&sdk.toolchain().search_prefixes());
        direct_pkg_config(search_path, &mut sdk.env, &mut sdk.vars);
        sdk
    }

    pub fn toolchain(&self) -> Toolchain<'_> {
        Toolchain {
            sandbox: None,
            tree: self.tree,
            user: ToolchainUser::Sdk,
            vars: &self.vars,
            env: &self.env,
        }
    }

    pub fn runner(&self) -> Result<ProgramRunner> {
        ProgramRunner::of(&self.toolchain())
    }

    /// Writes the files for CMake and Meson, and returns the variables that lead to them.
    pub fn environment(&self) -> Result<SdkEnvironment> {
        let settings = &self.tree.settings;
        if let Some(compiler) = self.vars.words(Var::CC).next()
            && which(compiler, &self.env).is_none()
        {
            bail!(
                "the compiler for {} is `{compiler}`, which is not installed; \
                 -a chooses the target",
                settings.arch
            );
        }

        let toolchain = self.toolchain();
        let mut dirs = Vec::new();
        if toolchain.is_cross() {
            dirs.push(self.write_meson_shim()?);
        }
        dirs.extend(old_cmake::write_shim(&toolchain)?);
        dirs.extend(WindowsTools::write(&toolchain)?.dir);
        dirs.extend(ConfigScripts::write(&toolchain)?.map(|scripts| scripts.dir));
        dirs.extend(["bin", "localcross/bin"].map(|dir| settings.prefix.join(dir)));
        let program_dirs = dirs.iter().map(|dir| dir.display().to_string()).collect();

        let mut variables = exports::variables(&toolchain)?;
        variables.extend(self.module_paths());
        Ok(SdkEnvironment {
            variables,
            program_dirs,
        })
    }

    /// The search paths for Python and Perl modules: the prefix's directories, and then the user's.
    pub fn module_paths(&self) -> Env {
        let mut prefixes = vec![
            Path::new(self.toolchain().prefix()),
            &self.tree.settings.prefix,
        ];
        prefixes.dedup();

        let mut variables = Env::new();
        for (name, dirs) in module_paths::of_prefixes(&prefixes) {
            let mut dirs: Vec<String> = dirs.iter().map(|it| it.display().to_string()).collect();
            if !dirs.is_empty() {
                dirs.extend(self.tree.request.caller_env.get(name).cloned());
                variables.insert(name.into(), dirs.join(":"));
            }
        }
        variables
    }

    /// Writes a `meson` shim that adds `MESON_FLAGS` to `meson setup`, since Meson takes a cross
    /// file only from its command line. Returns the shim's directory.
    ///
    /// A crossmill build that is started from the same shell does not inherit `MESON_FLAGS`, and so
    /// is unaffected.
    fn write_meson_shim(&self) -> Result<PathBuf> {
        let toolchain = self.toolchain();
        let dir = toolchain.files_dir().join("bin");

        if which("meson", &self.env).is_some() {
            let script = format!(
                "#!/bin/sh\n{}\n\
                 [ \"${{1-}}\" != setup ] || {{ shift && set -- setup $MESON_FLAGS \"$@\"; }}\n\
                 exec meson \"$@\"\n",
                shims::leave_path_code(&dir)
            );
            toolchain.write_file("bin/meson", &script)?;
        }
        Ok(dir)
    }
}

impl SdkEnvironment {
    /// The environment as code for a POSIX shell.
    pub fn to_shell_code(&self) -> String {
        let mut code = String::new();
        for (name, value) in &self.variables {
            if value.is_empty() {
                code += &format!("unset {name}\n");
            } else {
                shell::export(&mut code, name, value);
            }
        }

        let dirs = self.program_dirs.join(":");
        code + &format!("export PATH={}:\"$PATH\"\n", shell::quote(&dirs))
    }

    /// The variables that [`Self::to_shell_code`] would set in a shell with `caller_env`.
    pub fn to_variables(&self, caller_env: &Env) -> Env {
        let mut dirs = self.program_dirs.clone();
        if let Some(path) = caller_env.get("PATH") {
            dirs.push(path.clone());
        }

        let mut variables = self.variables.clone();
        variables.retain(|_, value| !value.is_empty());
        variables.insert("PATH".into(), dirs.join(":"));
        variables
    }
}

fn default_variables(tree: &Tree) -> Vars {
    let mut vars = Vars::new(tree.slots.further_names.clone());
    for layer in LAYERS {
        for var in Var::all() {
            if let Some(value) = tree.scope.value(&format!("{layer}_{}", var.name())) {
                vars.overlay(var.slot(), value.clone());
            }
        }
    }

    let settings = &tree.settings;
    vars.set(Var::BUILD_TYPE, BuildType::Native.name());
    vars.set_if_unset(Var::TARGET, &settings.target);
    vars.set_if_unset(Var::PREFIX, settings.prefix_native.to_string_lossy());

    let target_prefix = target_prefix_in(tree, Path::new(vars.get(Var::PREFIX)));
    vars.set(Var::TARGET_PREFIX, target_prefix);
    vars
}

/// Where the programs in `prefix` expect their files, if any of them has a `TARGET_PREFIX`.
fn target_prefix_in<'a>(tree: &'a Tree, prefix: &Path) -> &'a str {
    for package in tree.packages.values() {
        let vars = &package.vars;
        if vars.has(Var::TARGET_PREFIX) && Path::new(vars.get(Var::PREFIX)) == prefix {
            return vars.get(Var::TARGET_PREFIX);
        }
    }
    ""
}
