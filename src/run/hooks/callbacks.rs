//! What the driver does when a hook calls a built-in step, or a function that the driver provides.

use super::message::{Callback, InstallCall};
use crate::fs;
use crate::install_dsl::{self, SpecSyntax};
use crate::state::stamps::StepStamps;
use crate::steps::{self, CleanFailed, StepContext};
use crate::toolchain::exports;
use anyhow::{Context, Result, bail};

pub fn answer(context: &mut StepContext, callback: Callback) -> Result<()> {
    match callback {
        Callback::RunStep(step) => match steps::run(step, context) {
            // Ignore the failure, since many makefiles have no target `clean`.
            Err(error) if error.is::<CleanFailed>() => Ok(()),
            result => result,
        },
        Callback::Install(call) => install(context, &call),
        Callback::FetchGit { dir, specs } => {
            let dir = context.cwd.join(dir);
            steps::fetch_git(context, &dir, &specs)
        }
        Callback::MakeDownloadDir => {
            context.shared.fetcher.folder(context.package)?;
            Ok(())
        }
        Callback::SetState {
            package,
            state,
            cleared,
        } => set_state(context, &package, &state, &cleared),
        Callback::WriteToolchainHelper => {
            exports::write_helper(&context.toolchain())?;
            Ok(())
        }
        Callback::Note { tag, text } => {
            context.note(tag, text);
            Ok(())
        }
        Callback::Warning(text) => {
            context.warn(text);
            Ok(())
        }
    }
}

fn set_state(context: &StepContext, package: &str, state: &str, cleared: &[String]) -> Result<()> {
    let mut names = cleared.iter().map(String::as_str).chain([package, state]);
    if let Some(name) = names.find(|name| name.contains('/')) {
        bail!("ex_pkg_state_set: `{name}` is not the name of a package or a state");
    }

    let stamps = StepStamps::new(&context.shared.tree.settings.store, package);
    stamps.set(state)?;
    for name in cleared.iter().filter(|name| !name.is_empty()) {
        fs::remove(&stamps.path(name.strip_prefix('-').unwrap_or(name)))?;
    }
    Ok(())
}

fn install(context: &StepContext, call: &InstallCall) -> Result<()> {
    let prefix = context.cwd.join(&call.operands[0]);
    let list = call.operands[1..].join("\n");
    let specs = install_dsl::parse(&list, syntax_of(call, &list), call.separator.as_deref())?;

    let mut options = steps::spec_options(context, &prefix);
    options.dry_run = call.dry_run;
    options.may_fail = call.may_fail;
    options.verbose |= call.verbose;
    for text in &call.parameters {
        let (name, value) = text
            .split_once('=')
            .with_context(|| format!("-p {text}: expected name=value"))?;
        options.parameters.insert(name.into(), value.into());
    }
    steps::apply_specs(context, options, &specs)
}

/// The syntax of an `rtl_install` call. It takes either syntax, but some of its options imply the
/// new syntax.
fn syntax_of(call: &InstallCall, list: &str) -> SpecSyntax {
    let has_new_options =
        call.may_fail || call.dry_run || call.separator.is_some() || !call.parameters.is_empty();
    if call.is_v2 || has_new_options {
        SpecSyntax::New
    } else {
        SpecSyntax::of(list)
    }
}
