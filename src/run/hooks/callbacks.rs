//! What the driver does when a hook calls a built-in step, or a function that the driver provides.

use super::message::{Callback, InstallCall};
use crate::install_dsl::{self, SpecSyntax};
use crate::steps::{self, CleanFailed, StepContext};
use crate::toolchain::exports;
use anyhow::{Context, Result};

pub fn answer(context: &mut StepContext, callback: Callback) -> Result<()> {
    match callback {
        Callback::RunStep(step) => match steps::run(step, context) {
            // Many makefiles have no target `clean`.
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
        Callback::WriteToolchainHelper => {
            exports::write_helper(&context.toolchain())?;
            Ok(())
        }
        Callback::Note { tag, text } => {
            context
                .shared
                .reporter
                .note(tag, Some(&context.package.name), text);
            Ok(())
        }
    }
}

fn install(context: &StepContext, call: &InstallCall) -> Result<()> {
    let prefix = context.cwd.join(&call.operands[0]);
    let list = call.operands[1..].join("\n");
    let specs = install_dsl::parse(&list, syntax_of(call, &list), call.separator.as_deref())?;

    let mut installer = steps::spec_installer(context, &prefix);
    installer.dry_run = call.dry_run;
    installer.may_fail = call.may_fail;
    installer.verbose |= call.verbose;
    for text in &call.parameters {
        let (name, value) = text
            .split_once('=')
            .with_context(|| format!("-p {text}: expected name=value"))?;
        installer.parameters.insert(name.into(), value.into());
    }
    installer.apply(&specs)
}

/// `rtl_install` takes specs of either syntax, but only the new one goes with these options.
fn syntax_of(call: &InstallCall, list: &str) -> SpecSyntax {
    let has_new_options =
        call.may_fail || call.dry_run || call.separator.is_some() || !call.parameters.is_empty();
    if call.is_v2 || has_new_options {
        SpecSyntax::New
    } else {
        SpecSyntax::of(list)
    }
}
