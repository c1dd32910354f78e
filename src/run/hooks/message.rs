//! The messages that a hook shell sends. `hook_shell.sh` writes them, and they are parsed here.

use crate::named::Named;
use crate::recipe::Step;
use crate::report::Tag;
use crate::urls;
use anyhow::{Context, Result, bail};
use clap::Parser;
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;

/// One message of a hook shell.
pub enum HookMessage {
    /// The shell waits for the next hook. The last hook returned this status.
    Ready(ExitStatus),
    /// The shell is about to exit.
    Exiting,
    /// Of the functions that it was asked about, these exist.
    Defined(Vec<String>),
    /// A hook waits for the driver to do something.
    Call(Callback),
}

/// What a hook can ask of the driver.
pub enum Callback {
    /// `pkg_<step>`
    RunStep(Step),
    /// `rtl_install` and `rtl_install_v2`
    Install(InstallCall),
    /// `rtl_fetch_urls_git`
    FetchGit { dir: String, specs: Vec<String> },
    /// `rtl_fetch_dlcache_subdir`
    MakeDownloadDir,
    /// `ex_pkg_state_set`, in an isolated build
    SetState {
        package: String,
        state: String,
        cleared: Vec<String>,
    },
    /// `with_toolchain`
    WriteToolchainHelper,
    /// `ex_pkg_dispatch_send`
    Note { tag: Tag, text: String },
    /// A warning from an adapter.
    Warning(String),
}

// The arguments of `rtl_install`. clap would take a doc comment as the command's description.
#[derive(Parser)]
#[command(
    name = "rtl_install",
    disable_help_flag = true,
    args_override_self = true
)]
pub struct InstallCall {
    /// Whether it was called as `rtl_install_v2`.
    #[arg(skip)]
    pub is_v2: bool,
    #[arg(short = 'i')]
    pub may_fail: bool,
    #[arg(short = 'I')]
    pub separator: Option<String>,
    #[arg(short = 'n')]
    pub dry_run: bool,
    #[arg(short = 'p')]
    pub parameters: Vec<String>,
    #[arg(short = 'v')]
    pub verbose: bool,
    /// The prefix, then the specs.
    #[arg(required = true, trailing_var_arg = true)]
    pub operands: Vec<String>,
}

impl HookMessage {
    pub fn parse(words: &[String]) -> Result<Self> {
        let words: Vec<&str> = words.iter().map(String::as_str).collect();
        match words.as_slice() {
            ["ready", status] => Ok(Self::Ready(parse_status(status))),
            ["exiting"] => Ok(Self::Exiting),
            ["defined", functions @ ..] => Ok(Self::Defined(to_strings(functions))),
            call => parse_callback(call).map(Self::Call),
        }
    }
}

fn parse_status(text: &str) -> ExitStatus {
    let code: i32 = text.parse().unwrap_or(1);
    // A wait status has the exit code in its second byte.
    ExitStatus::from_raw(code << 8)
}

fn parse_callback(words: &[&str]) -> Result<Callback> {
    match words {
        ["step", name] => {
            let step = Step::from_name(name).context("no such step")?;
            Ok(Callback::RunStep(step))
        }
        [verb @ ("install" | "install_v2"), ..] => {
            let mut call = InstallCall::try_parse_from(words)?;
            call.is_v2 = *verb == "install_v2";
            Ok(Callback::Install(call))
        }
        ["git", arguments @ ..] => parse_fetch_git(arguments),
        ["state", package, state, cleared @ ..] => Ok(Callback::SetState {
            package: package.to_string(),
            state: state.to_string(),
            cleared: to_strings(cleared),
        }),
        ["toolchain"] => Ok(Callback::WriteToolchainHelper),
        ["cache_folder"] => Ok(Callback::MakeDownloadDir),
        ["warn", text] => Ok(Callback::Warning(text.to_string())),
        ["message", kind, _group, _package, text @ ..] => Ok(parse_note(kind, &text.join(" "))),
        _ => bail!("`{}` is not a call that the driver knows", words.join(" ")),
    }
}

fn parse_fetch_git(arguments: &[&str]) -> Result<Callback> {
    let (dir, specs) = match arguments {
        // midipix_build has used this longer form since 2021.
        [_cache, git_options, dir, _package, _mirrors, specs @ ..]
            if !urls::has_scheme(git_options) && dir.starts_with('/') =>
        {
            (dir, specs)
        }
        [dir, specs @ ..] => (dir, specs),
        [] => bail!("rtl_fetch_urls_git needs a directory and repositories"),
    };
    Ok(Callback::FetchGit {
        dir: dir.to_string(),
        specs: to_strings(specs),
    })
}

fn parse_note(kind: &str, text: &str) -> Callback {
    let tag = match kind {
        "step" => Tag::PkgStep,
        _ => Tag::PkgMsg,
    };
    // midipix_build's messages may start with the number of their arguments, as in `2;text`.
    let text = match text.split_once(';') {
        Some((count, rest)) if count.parse::<u8>().is_ok() => rest,
        _ => text,
    };
    Callback::Note {
        tag,
        text: text.into(),
    }
}

fn to_strings(words: &[&str]) -> Vec<String> {
    words.iter().map(|word| word.to_string()).collect()
}
