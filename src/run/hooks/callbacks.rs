//! What the driver does when a hook calls a built-in step or one of the helpers that belong to the driver.

use crate::install_dsl::Form;
use crate::recipe::Step;
use crate::report::Tag;
use crate::steps::{CleanFailed, StepContext};
use crate::{install_dsl, steps};
use anyhow::{Context as _, Result, bail};
use clap::Parser;

pub fn answer(context: &mut StepContext, words: &[&str]) -> Result<()> {
    match *words {
        ["step", name] => match steps::run(Step::parse(name).context("no such step")?, context) {
            Err(error) if error.is::<CleanFailed>() => Ok(()),
            outcome => outcome,
        },
        [verb @ ("install" | "install_v2"), ..] => install(
            context,
            InstallCall::try_parse_from(words)?,
            verb == "install_v2",
        ),
        ["git", ref rest @ ..] => {
            // Since 2021, the cache, git's options, the package and its mirrors are passed as well.
            let (folder, specs) = match rest {
                [_, options, folder, _, _, specs @ ..]
                    if !options.contains("://") && folder.starts_with('/') =>
                {
                    (folder, specs)
                }
                [folder, specs @ ..] => (folder, specs),
                [] => bail!("rtl_fetch_urls_git needs a directory and repositories"),
            };
            steps::fetch_git(
                context,
                &context.cwd.join(folder),
                &specs.iter().map(|spec| (*spec).into()).collect::<Vec<_>>(),
            )
        }
        ["cache_folder"] => context.shared.fetcher.folder(context.package).map(drop),
        ["message", kind, _, _, ref text @ ..] => {
            let text = text.join(" ");
            let text = text
                .split_once(';')
                .filter(|(count, _)| count.parse::<u8>().is_ok())
                .map_or(text.as_str(), |(_, text)| text);
            context.shared.reporter.note(
                if kind == "step" {
                    Tag::PkgStep
                } else {
                    Tag::PkgMsg
                },
                Some(&context.package.name),
                text,
            );
            Ok(())
        }
        _ => bail!("`{}` is not a call that the driver knows", words.join(" ")),
    }
}

#[derive(Parser)]
#[command(
    name = "rtl_install",
    disable_help_flag = true,
    args_override_self = true
)]
struct InstallCall {
    #[arg(short = 'i')]
    may_fail: bool,
    #[arg(short = 'I')]
    separator: Option<String>,
    #[arg(short = 'n')]
    dry_run: bool,
    #[arg(short = 'p')]
    parameters: Vec<String>,
    #[arg(short = 'v')]
    verbose: bool,
    /// The prefix, then the specs.
    #[arg(required = true, trailing_var_arg = true)]
    operands: Vec<String>,
}

fn install(context: &StepContext, call: InstallCall, is_new: bool) -> Result<()> {
    let (prefix, list) = (
        context.cwd.join(&call.operands[0]),
        call.operands[1..].join("\n"),
    );
    let has_options =
        call.may_fail || call.dry_run || call.separator.is_some() || !call.parameters.is_empty();
    let form = if is_new || has_options {
        Form::New
    } else {
        Form::of(&list)
    };
    let specs = install_dsl::parse(&list, form, call.separator.as_deref())?;
    let parameters = call.parameters.iter().map(|text| {
        text.split_once('=')
            .with_context(|| format!("-p {text}: expected name=value"))
    });
    let parameters = parameters.collect::<Result<Vec<_>>>()?;
    steps::apply_specs(context, &prefix, &specs, |installer| {
        installer.parameters.extend(
            parameters
                .into_iter()
                .map(|(name, value)| (name.into(), value.into())),
        );
        (installer.dry_run, installer.may_fail) = (call.dry_run, call.may_fail);
        installer.verbose |= call.verbose;
    })
}
