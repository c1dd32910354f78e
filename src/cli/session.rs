//! What every command takes, and the tree that it leads to.

use crate::error::usage;
use crate::maintain::names::Names;
use crate::prefix::Prefix;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, caller_env};
use crate::recipe::Tree;
use crate::recipe::request::LoadRequest;
use crate::recipe::vars::Origin;
use crate::report::Invocation;
use crate::run::PrefixLock;
use crate::source::http::NetworkMode;
use crate::state::StatusChecker;
use crate::{recipe, shell};
use anyhow::Result;
use clap::ArgAction;
use std::path::{Path, PathBuf};

/// Set by `./build` and `./pkgtool` to the folder they are in, as the user typed it.
const LAUNCHER: &str = "CROSSMILL_LAUNCHER";

#[derive(clap::Args, Clone, Default)]
#[command(next_help_heading = "Options of every command")]
pub struct Globals {
    /// The recipe tree [default: the launcher's folder, else the nearest tree upward]
    #[arg(long, global = true, value_name = "DIR")]
    pub tree: Option<PathBuf>,
    /// The target: nt32, nt64, host or a GNU triplet [default: nt64]
    #[arg(short, global = true, value_name = "ARCH")]
    pub arch: Option<String>,
    /// debug or release [default: debug]
    #[arg(short = 'b', global = true, value_name = "KIND")]
    pub kind: Option<String>,
    /// Say more; twice, more still
    #[arg(short, global = true, action = ArgAction::Count)]
    pub verbose: u8,
    #[arg(long, global = true, hide = true)]
    theme: Option<String>,
    #[arg(long, global = true, hide = true)]
    roar: bool,
}

#[derive(clap::Args, Clone, Copy, Default)]
pub struct Fetching {
    /// Use only IPv4 or IPv6, or only what the download cache has
    #[arg(short = 'F', value_name = "HOW")]
    pub reach: Option<NetworkMode>,
}

#[derive(Clone)]
pub struct Session {
    pub globals: Globals,
    overrides: Vec<(String, String)>,
    pub env: Env,
}

impl Session {
    pub fn new(globals: Globals, overrides: Vec<(String, String)>) -> Self {
        if globals.theme.is_some() || globals.roar {
            log::info!(
                "note: --theme and --roar only change how midipix_build looks; crossmill has one look, and NO_COLOR"
            );
        }
        Self {
            globals,
            overrides,
            env: caller_env(),
        }
    }

    /// midipix_build's pkgtool takes its defaults from this file.
    pub fn with_pkgtool_vars(mut self) -> Result<Self> {
        if let Some(file) = self
            .env
            .get("HOME")
            .map(|home| Path::new(home).join("pkgtool.vars"))
            .filter(|file| file.is_file())
        {
            let shell = Command::new("/bin/sh", &self.env, Path::new("/"))
                .args(["-c", ". \"$0\" >&2 && set"])
                .path_arg(&file);
            let listing = shell
                .read(&LogFile::discard()?)
                .map_err(|error| usage(format!("cannot load {}: {error:#}", file.display())))?;
            let listing = String::from_utf8_lossy(&listing);
            let wanted = shell::assignments(&listing).filter(|found| {
                matches!(
                    found.name,
                    "ARCH" | "BUILD_KIND" | "ARG_MIRROR_DNAME" | "ARG_MIRROR_DNAME_GIT"
                )
            });
            self.env
                .extend(wanted.map(|found| (found.name.into(), found.value.into())));
        }
        Ok(self)
    }

    fn root(&self) -> Result<PathBuf> {
        if let Some(folder) = self
            .globals
            .tree
            .clone()
            .or(self.env.get(LAUNCHER).map(PathBuf::from))
        {
            return folder.canonicalize().map_err(|error| {
                usage(format!(
                    "cannot open the tree {}: {error}",
                    folder.display()
                ))
            });
        }
        let here = std::env::current_dir()?;
        // A folder of Carbs recipes is a tree by itself, but not if it lies in a larger one.
        let has_groups = |folder: &&Path| {
            ["groups", "groups.d"]
                .iter()
                .any(|name| folder.join(name).is_dir())
        };
        let found = here.ancestors().find(has_groups).or_else(|| {
            here.ancestors()
                .take_while(|folder| folder.parent().is_some())
                .find(|folder| recipe::is_tree(folder))
        });
        found.map(PathBuf::from).ok_or_else(|| {
            usage("no recipe tree here or above; name one with --tree, or write one with `crossmill init DIR`")
        })
    }

    pub fn request(&self) -> Result<LoadRequest> {
        let mut request = LoadRequest::new(self.root()?, self.env.clone());
        let flags = [
            ("ARCH", &self.globals.arch),
            ("BUILD_KIND", &self.globals.kind),
        ]
        .into_iter()
        .filter_map(|(name, value)| Some((name, value.as_ref()?)));
        for (name, value) in self
            .overrides
            .iter()
            .map(|(name, value)| (name.as_str(), value))
            .chain(flags)
        {
            request.set(name, value, Origin::CommandLine);
        }
        Ok(request)
    }

    /// Loads the tree, and warns of overrides that nothing reads.
    pub fn load_with(&self, request: LoadRequest) -> Result<Tree> {
        let started = std::time::Instant::now();
        let tree = recipe::load(request)?;
        tree.warnings
            .iter()
            .for_each(|warning| log::warn!("{warning}"));
        let names = std::cell::LazyCell::new(|| Names::new(&tree));
        let is_known = |name: &str| {
            recipe::request::BUILD_VARIABLES.contains(&name)
                || name == "PREFIX_ROOT"
                || names.is_used(name)
        };
        for (name, _) in self.overrides.iter().filter(|(name, _)| !is_known(name)) {
            log::warn!(
                "nothing reads {name}{}",
                names
                    .meant(name)
                    .map_or(String::new(), |meant| format!("; did you mean {meant}?"))
            );
        }
        let text = format!(
            "loaded {} packages from {} in {:.0?}",
            tree.packages.len(),
            tree.root.display(),
            started.elapsed()
        );
        log::log!(
            if self.globals.verbose > 0 {
                log::Level::Info
            } else {
                log::Level::Debug
            },
            "{text}"
        );
        Ok(tree)
    }

    /// The tree, with the flavours that its prefix has.
    pub fn open(&self) -> Result<(Tree, Prefix)> {
        let mut tree = self.load_with(self.request()?)?;
        let prefix = Prefix::open(&tree.settings);
        tree.choose_flavours(&[], &[], &|name| prefix.has(name))?;
        Ok((tree, prefix))
    }

    /// As [`Self::open`], once the packages that midipix_build installed have records.
    pub fn open_recorded(&self) -> Result<(Tree, Prefix)> {
        let (tree, prefix) = self.open()?;
        let checker = StatusChecker::new(&tree, &prefix);
        let unrecorded = checker.unrecorded();
        if !unrecorded.is_empty() {
            let _lock = PrefixLock::acquire(&tree, &prefix)?;
            unrecorded
                .into_iter()
                .try_for_each(|id| checker.adopt(id))?;
        }
        Ok((tree, prefix))
    }

    /// `-a`, `-b` and the overrides that the user typed.
    pub fn selectors(&self, tree: &Tree) -> Vec<String> {
        let flags = ["-a", &tree.settings.arch, "-b", tree.settings.kind.name()].map(String::from);
        flags
            .into_iter()
            .chain(
                self.overrides
                    .iter()
                    .map(|(name, value)| format!("{name}={value}")),
            )
            .collect()
    }

    /// A command line, less a command's name, that reaches this tree and prefix from anywhere.
    pub fn driver(&self, tree: &Tree) -> Result<Vec<String>> {
        Ok([
            crate::process::own_path()?,
            "--tree".into(),
            tree.root.display().to_string(),
        ]
        .into_iter()
        .chain(self.selectors(tree))
        .collect())
    }

    pub fn invocation(&self, tree: &Tree, relaxed: bool) -> Invocation {
        let named = self
            .globals
            .tree
            .iter()
            .flat_map(|folder| ["--tree".into(), folder.display().to_string()]);
        let rest = shell::join(named.chain(self.selectors(tree)));
        let (build, tool) = match self.env.get(LAUNCHER) {
            Some(folder) => (
                shell::quote(&format!("{folder}/build")).into_owned(),
                shell::quote(&format!("{folder}/pkgtool")).into_owned(),
            ),
            None => ("crossmill build".into(), "crossmill".into()),
        };
        Invocation {
            build: format!("{build} {rest}"),
            tool: format!("{tool} {rest}"),
            relaxed,
        }
    }
}
