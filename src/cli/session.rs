//! The options that every command takes, and the tree and prefix that they lead to.

use super::pre_pass::TypedOverride;
use crate::maintain::variable_names::warn_of_unread_overrides;
use crate::maintain::{
    adoption, find_tree, hand_over, hidden_files, other_prefixes, pkgtool_vars, reproduce,
};
use crate::named::Named;
use crate::prefix::Prefix;
use crate::process::{self, Env};
use crate::recipe::request::{CHECKOUT_SETTING, LoadRequest};
use crate::recipe::vars::Origin;
use crate::recipe::{self, Tree};
use crate::source::http::NetworkMode;
use crate::{shell, urls};
use anyhow::Result;
use clap::ArgAction;
use std::path::{Path, PathBuf};
use std::time::Instant;

/// Set by `./build` and `./pkgtool` to the folder they are in, as the user typed it.
const LAUNCHER_VARIABLE: &str = "CROSSMILL_LAUNCHER";

// The options of every command. clap would print a doc comment here as the program's description.
#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Options of every command")]
pub struct Globals {
    /// The recipe tree [default: the directory of ./build or ./pkgtool, else the nearest tree
    /// at or above the current directory]
    #[arg(long, global = true, value_name = "DIR")]
    pub tree: Option<PathBuf>,

    /// The target: nt32, nt64, host or a GNU triplet [default: nt64]
    #[arg(short, global = true, value_name = "ARCH")]
    arch: Option<String>,

    /// The build kind: debug or release [default: debug]
    #[arg(short = 'b', global = true, value_name = "KIND")]
    kind: Option<String>,

    /// Show each step; -vv also shows the build variables
    #[arg(short, global = true, action = ArgAction::Count)]
    pub verbose: u8,

    #[arg(long, global = true, hide = true)]
    theme: Option<String>,

    #[arg(long, global = true, hide = true)]
    roar: bool,
}

/// The option of every command that downloads.
#[derive(clap::Args, Clone, Copy, Default)]
pub struct NetworkFlag {
    /// Limit downloads: ipv4, ipv6, or offline to use only the download cache
    #[arg(short = 'F', value_name = "HOW")]
    pub network_mode: Option<NetworkMode>,
}

impl NetworkFlag {
    pub fn network_mode(self) -> NetworkMode {
        self.network_mode.unwrap_or_default()
    }
}

/// The global options, the overrides and the environment of one command.
#[derive(Clone)]
pub struct Session {
    pub globals: Globals,
    overrides: Vec<TypedOverride>,
    /// The packages and groups that the command is about.
    names: Vec<String>,
    /// The caller's environment.
    pub env: Env,
}

impl Session {
    pub fn new(globals: Globals, overrides: Vec<TypedOverride>, names: Vec<String>) -> Self {
        if globals.theme.is_some() || globals.roar {
            log::info!(
                "note: --theme and --roar only change how midipix_build looks; \
                 crossmill has one look, and NO_COLOR"
            );
        }
        Self {
            globals,
            overrides,
            names,
            env: process::caller_env(),
        }
    }

    /// Adds the defaults in `~/pkgtool.vars` to the environment.
    pub fn load_pkgtool_vars(&mut self) -> Result<()> {
        let defaults = pkgtool_vars::load(&self.env)?;
        self.env.extend(defaults);
        Ok(())
    }

    pub fn is_verbose(&self) -> bool {
        self.globals.verbose > 0
    }

    /// The level of a message that is shown only with `-v`.
    pub fn verbose_level(&self) -> log::Level {
        if self.is_verbose() {
            log::Level::Info
        } else {
            log::Level::Debug
        }
    }
}

/// Opening the tree.
impl Session {
    /// Loads the tree and opens its prefix. The installed flavours become the chosen ones.
    pub fn open(&self) -> Result<(Tree, Prefix)> {
        let mut tree = self.load_with(self.request()?)?;
        let prefix = Prefix::open(&tree.settings);
        hidden_files::reveal_abandoned(&tree, &prefix);
        tree.choose_flavours(&[], &[], &|name| prefix.has(name))?;
        Ok((tree, prefix))
    }

    /// As [`Self::open`], and also writes records for the packages that midipix_build installed.
    pub fn open_recorded(&self) -> Result<(Tree, Prefix)> {
        let (tree, prefix) = self.open()?;
        adoption::adopt_unrecorded(&tree, &prefix)?;
        other_prefixes::mention_if_empty(&tree);
        Ok((tree, prefix))
    }

    /// Says which tree to load, and with which overrides. `-a` and `-b` win over `NAME=value`.
    pub fn request(&self) -> Result<LoadRequest> {
        let mut request = LoadRequest::new(self.tree_root()?, self.env.clone());

        for typed in &self.overrides {
            request.set(&typed.name, &typed.value, Origin::CommandLine);
        }
        if let Some(arch) = &self.globals.arch {
            request.set("ARCH", arch, Origin::CommandLine);
        }
        if let Some(kind) = &self.globals.kind {
            request.set("BUILD_KIND", kind, Origin::CommandLine);
        }
        Ok(request)
    }

    /// Loads the tree, or the checkout that it hands over to. Warns of overrides that nothing reads.
    pub fn load_with(&self, request: LoadRequest) -> Result<Tree> {
        let started = Instant::now();
        let mut tree = recipe::load(request)?;
        if let Some(checkout) = hand_over::checkout_for(&tree, &self.names)? {
            let (arch, root) = (&tree.settings.arch, checkout.root.display());
            log::info!("{arch}: using the recipes in {root} ({CHECKOUT_SETTING})");
            tree = checkout;
        }
        reproduce::tidy_up_after_kill(&tree);

        for warning in &tree.warnings {
            log::warn!("{warning}");
        }
        let overridden = self.overrides.iter().map(|typed| typed.name.as_str());
        warn_of_unread_overrides(&tree, overridden);

        log::log!(
            self.verbose_level(),
            "loaded {} packages from {} in {:.0?}",
            tree.packages.len(),
            tree.root.display(),
            started.elapsed()
        );
        Ok(tree)
    }

    fn tree_root(&self) -> Result<PathBuf> {
        let launcher_dir = self.env.get(LAUNCHER_VARIABLE).map(Path::new);
        match self.globals.tree.as_deref().or(launcher_dir) {
            Some(dir) => find_tree::named(dir),
            None => find_tree::above_current_dir(),
        }
    }
}

/// Command lines that lead to the same tree and prefix again.
impl Session {
    /// The program and its global options, with absolute paths. The caller adds a command.
    pub fn driver_command(&self, tree: &Tree) -> Result<Vec<String>> {
        let mut words = vec![
            process::own_path()?,
            "--tree".into(),
            tree.root.display().to_string(),
        ];
        words.extend(self.prefix_options(tree));
        words.extend(stay_with(tree));
        Ok(words)
    }

    /// The command that takes pkgtool's flags, spelt as this user calls the program.
    pub fn suggested_tool_command(&self, tree: &Tree) -> String {
        let mut words = vec![self.suggested_command(tree, "pkgtool", "crossmill")];
        words.extend(stay_with(tree));
        words.join(" ")
    }

    /// The build command, spelt as this user calls the program.
    pub fn suggested_build_command(&self, tree: &Tree) -> String {
        self.suggested_command(tree, "build", "crossmill build")
    }

    fn suggested_command(&self, tree: &Tree, launcher: &str, without_launcher: &str) -> String {
        let program = match self.env.get(LAUNCHER_VARIABLE) {
            Some(dir) => shell::quote(&format!("{dir}/{launcher}")).into_owned(),
            None => without_launcher.to_owned(),
        };

        let mut options = Vec::new();
        if let Some(dir) = &self.globals.tree {
            options.extend(["--tree".into(), dir.display().to_string()]);
        }
        options.extend(self.prefix_options(tree));

        format!("{program} {}", shell::join(options))
    }

    /// `-a`, `-b` and the overrides that the user typed.
    fn prefix_options(&self, tree: &Tree) -> Vec<String> {
        let settings = &tree.settings;
        let flags = ["-a", &settings.arch, "-b", settings.kind.name()];

        let mut words = flags.map(String::from).to_vec();
        for typed in &self.overrides {
            words.push(format!("{}={}", typed.name, typed.value));
        }
        words
    }

    /// The overrides in the environment, as arguments. They may have been set for one command only.
    pub fn inherited_overrides(&self, tree: &Tree) -> Vec<String> {
        let inherited = LoadRequest::new(tree.root.clone(), self.env.clone());

        let mut words = Vec::new();
        for (name, (value, _)) in &inherited.overrides {
            let has_flag = matches!(name.as_str(), "ARCH" | "BUILD_KIND");
            let is_typed = self.overrides.iter().any(|typed| typed.name == *name);
            let has_password = urls::redact(value) != *value;
            let is_unused = name == CHECKOUT_SETTING && !tree.compat.has_driver_of_its_own();
            if !has_flag && !is_typed && !has_password && !is_unused {
                words.push(format!("{name}={value}"));
            }
        }
        words
    }
}

/// An empty `MIDIPIX_BUILD=`, if this tree would otherwise hand a command over to a checkout.
fn stay_with(tree: &Tree) -> Option<String> {
    hand_over::is_in_force(tree).then(|| format!("{CHECKOUT_SETTING}="))
}
