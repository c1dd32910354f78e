//! Every command, in the order of `--help`. Each has a file with its arguments and its `run`.
//!
//! clap prints the doc comments of the variants below, and of the arguments' fields, as help.

mod build;
mod cache;
mod checksum;
mod clean_build;
mod completions;
mod edit;
mod env;
mod export;
mod files;
mod graph;
mod info;
mod init;
mod install;
mod lib_depends_check;
mod lint;
mod list;
mod man;
mod mirror;
mod need_rebuild;
mod new;
mod outdated;
mod owner;
mod profile;
mod rdeps;
mod remove;
mod reproduce;
mod run;
mod sbom;
mod shell;
mod show;
mod tarball;
mod update_patches;
mod update_plist;
mod upgrade;
mod verify;
mod version;
mod why;

use super::exit::Exit;
use super::session::Session;
use super::start_build::start_build;
use anyhow::Result;

// A doc comment here would become the program's description.
#[derive(clap::Subcommand)]
pub enum CliCommand {
    /// Build groups, or restart packages and their steps
    #[command(after_help = build::EXAMPLES)]
    Build(Box<build::BuildArgs>),
    /// Install packages, and whatever they need
    Install(Box<install::InstallArgs>),

    // Questions about a tree.
    /// Show packages' variables, the layer that each came from, and their dependencies (-i)
    Info(info::InfoArgs),
    /// List the packages that depend on the named ones, directly or not (-r)
    #[command(visible_alias = "reverse-depends")]
    Rdeps(rdeps::RdepsArgs),
    /// Print the dependency graph as DOT
    Graph(graph::GraphArgs),
    /// Show why one package needs another
    Why(why::WhyArgs),
    /// Show the slowest packages and the critical path, and write a page about the build (-p)
    Profile(profile::ProfileArgs),

    // Working on one package, and mirroring all.
    /// Enter a shell in a package's build directory, with the environment of its failed step (-s)
    Shell(shell::ShellArgs),
    /// Write your edits to a package's source into a patch
    UpdatePatches(update_patches::UpdatePatchesArgs),
    /// Open a package's recipe in $EDITOR (-e)
    Edit(edit::EditArgs),
    /// List the files that a package installed (-f)
    Files(files::FilesArgs),
    /// Pack a package's base directory and log, for a report of its failure (-t)
    Tarball(tarball::TarballArgs),
    /// Write or update mirrors of every source, for a static web server (-m, -M)
    Mirror(mirror::MirrorArgs),

    // The prefix as a set of packages.
    /// Remove packages, what depends on them, and dependencies that nothing needs any more
    Remove(remove::RemoveArgs),
    /// List every package with its state
    List(list::ListArgs),
    /// Show packages' versions, states, descriptions and dependencies
    Show(show::ShowArgs),
    /// Say which packages installed a path
    Owner(owner::OwnerArgs),
    /// Remove packages' source and build directories; what is installed stays
    CleanBuild(clean_build::CleanBuildArgs),

    // The prefix as an SDK.
    /// Print shell exports with which your own code builds against the prefix
    Env(env::EnvArgs),
    /// Run an installed program, through the target's emulator if it needs one
    Run(run::RunArgs),

    // Checks on what is installed.
    /// Compare installed files with their records; silent if all is well
    Verify(verify::VerifyArgs),
    /// Build installed packages again in a copy of the prefix, and list the files that differ
    Reproduce(reproduce::ReproduceArgs),
    /// List the installed packages that are out of date, and what changed
    NeedRebuild(need_rebuild::NeedRebuildArgs),
    /// Find libraries that ELF and PE files import, and that no declared dependency provides
    LibDependsCheck(lib_depends_check::LibDependsCheckArgs),
    /// Write packages' packing lists into plists/, keeping comments and patterns
    UpdatePlist(update_plist::UpdatePlistArgs),
    /// Print a CycloneDX bill of materials for the prefix
    Sbom(sbom::SbomArgs),

    // Maintaining a tree's recipes.
    /// Write a recipe for an archive, a directory or a git repository
    New(new::NewArgs),
    /// Download packages' sources, and write their digests into the recipes
    Checksum(checksum::ChecksumArgs),
    /// Look for newer versions in upstream's listings and git tags
    Outdated(outdated::OutdatedArgs),
    /// Move a recipe to a new version: write its digest, and rename and try its patches
    Upgrade(upgrade::UpgradeArgs),
    /// Find misspelt variables and hooks, unused patches, unknown dependencies and missing digests
    Lint(lint::LintArgs),

    // Sharing builds between machines.
    /// Look after a binary cache
    #[command(subcommand)]
    Cache(cache::CacheCommand),
    /// Print a build as CI or cluster jobs, one for each package, that share a binary cache
    Export(export::ExportArgs),

    // Commands that need no tree.
    /// Write the starter tree into a directory
    Init(init::InitArgs),
    /// Print the code that makes a shell complete commands, flags and package names
    Completions(completions::CompletionsArgs),
    /// Print the manual page
    Man(man::ManArgs),
    #[command(hide = true)]
    Version,
}

impl CliCommand {
    /// `definition` gives clap's description of the whole program, for the commands that print it.
    pub fn run(self, mut session: Session, definition: fn() -> clap::Command) -> Result<Exit> {
        if self.reads_pkgtool_vars() {
            session.load_pkgtool_vars()?;
        }

        let session = &session;
        match self {
            Self::Build(args) => start_build(session, args.into_request()?),
            Self::Install(args) => start_build(session, args.into_request()),
            Self::Info(args) => info::run(args, session),
            Self::Rdeps(args) => rdeps::run(args, session),
            Self::Graph(args) => graph::run(args, session),
            Self::Why(args) => why::run(args, session),
            Self::Profile(args) => profile::run(args, session),
            Self::Shell(args) => shell::run(args, session),
            Self::UpdatePatches(args) => update_patches::run(args, session),
            Self::Edit(args) => edit::run(args, session),
            Self::Files(args) => files::run(args, session),
            Self::Tarball(args) => tarball::run(args, session),
            Self::Mirror(args) => mirror::run(args, session),
            Self::Remove(args) => remove::run(args, session),
            Self::List(args) => list::run(args, session),
            Self::Show(args) => show::run(args, session),
            Self::Owner(args) => owner::run(args, session),
            Self::CleanBuild(args) => clean_build::run(args, session),
            Self::Env(args) => env::run(args, session),
            Self::Run(args) => run::run(args, session),
            Self::Verify(args) => verify::run(args, session),
            Self::Reproduce(args) => reproduce::run(args, session),
            Self::NeedRebuild(args) => need_rebuild::run(args, session),
            Self::LibDependsCheck(args) => lib_depends_check::run(args, session),
            Self::UpdatePlist(args) => update_plist::run(args, session),
            Self::Sbom(_) => sbom::run(session),
            Self::New(args) => new::run(args, session),
            Self::Checksum(args) => checksum::run(args, session),
            Self::Outdated(args) => outdated::run(args, session),
            Self::Upgrade(args) => upgrade::run(args, session),
            Self::Lint(args) => lint::run(args, session),
            Self::Cache(command) => cache::run(command),
            Self::Export(args) => export::run(args, session),
            Self::Init(args) => init::run(args),
            Self::Completions(args) => completions::run(args),
            Self::Man(args) => man::run(args, &definition()),
            Self::Version => Ok(version::run(&definition())),
        }
    }

    /// Whether the command reads `~/pkgtool.vars`: those that replace pkgtool.sh do.
    fn reads_pkgtool_vars(&self) -> bool {
        matches!(
            self,
            Self::Info(_)
                | Self::Rdeps(_)
                | Self::Graph(_)
                | Self::Why(_)
                | Self::Profile(_)
                | Self::Shell(_)
                | Self::UpdatePatches(_)
                | Self::Edit(_)
                | Self::Files(_)
                | Self::Tarball(_)
                | Self::Mirror(_)
        )
    }
}
