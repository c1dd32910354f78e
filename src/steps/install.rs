//! `install`: checks what is staged, and merges it into the prefix.
//!
//! An isolated package that also works in the prefix itself is installed into its view first, where
//! its hooks find the files. The job then merges the view's whole capture at once.

use super::context::StepContext;
use super::staging::fold_prefix::fold_prefix;
use super::staging::{run_path_room, run_paths};
use crate::checks::{STAGE_CHECKS, StagedFiles};
use crate::isolate::{Capture, CaptureKind};
use crate::prefix::StagedPackage;
use crate::prefix::record::RecordHeader;
use crate::recipe::Var;
use crate::recipe::relation::RelationKind;
use crate::report::Tag;
use crate::state::{self, FinishedBuild};
use crate::target_layout::TargetLayout;
use crate::text;
use anyhow::{Context, Result, bail};

pub fn run(context: &mut StepContext) -> Result<()> {
    fold_prefix(context)?;
    run_path_room::clear(context)?;

    let mut staged = StagedPackage::read(record_header(context)?)?;
    for stage in &mut staged.stages {
        run_paths::adapt(context, stage)?;
    }
    run_checks(context, &staged)?;

    let capture = capture(context);
    if let Some(view) = &context.view
        && (context.hooks_follow_install || capture.has_files())
    {
        let prefix = &context.shared.prefix.root;
        return view.install_stages(&staged.header, prefix, capture, context.log);
    }
    merge(context, staged)
}

/// Merges an isolated package's capture, in place of its staging directories.
pub fn merge_captured_files(context: &mut StepContext) -> Result<()> {
    let view = context.view.as_ref().context("the build is not isolated")?;
    let prefix = context.shared.prefix;
    let capture = capture(context);

    let deleted = capture.make_stage(view, &prefix.root)?;
    if let Some(layout) = TargetLayout::of_stage(&context.vars.path(Var::DESTDIR))? {
        layout.save_in_stage(&capture.stage_dir())?;
    }
    if !deleted.is_empty() {
        let paths = text::some_of(deleted.iter().map(|path| path.display()));
        context.warn(format!(
            "it deleted {paths}, which is not its own and stays"
        ));
    }

    merge_captured_stage(context, capture.kind()?)
}

/// Merges a stage that was made from a capture, either by this job or before it was cached.
pub fn merge_captured_stage(context: &mut StepContext, kind: CaptureKind) -> Result<()> {
    let mut header = record_header(context)?;
    let prefix = &context.shared.tree.settings.prefix;
    capture(context).replace_stages(&mut header, prefix, kind);

    merge(context, StagedPackage::read(header)?)?;
    context.merged_capture = Some(kind);
    Ok(())
}

fn capture<'a>(context: &StepContext<'a>) -> Capture<'a> {
    Capture::of(&context.shared.tree.settings.store, &context.package.name)
}

fn merge(context: &mut StepContext, mut staged: StagedPackage) -> Result<()> {
    let shared = context.shared;
    staged.strict = shared.options.strict;
    remove_other_flavours(context, &mut staged.header)?;

    for warning in shared.prefix.merge(staged)? {
        context.warn(warning);
    }
    context.is_recorded = true;

    show_messages(context);
    Ok(())
}

/// Writes the record of a package whose hooks installed its files directly.
pub fn record_as_it_stands(context: &StepContext) -> Result<()> {
    let prefix = context.shared.prefix;

    let mut header = record_header(context)?;
    if let Ok(Some(earlier)) = prefix.header(&header.name) {
        header.manual |= earlier.manual;
    }

    let staged = StagedPackage::read(header)?;
    if staged.stages.iter().any(|stage| !stage.entries.is_empty()) {
        run_checks(context, &staged)?;
    }
    prefix.adopt(staged)
}

fn record_header(context: &StepContext) -> Result<RecordHeader> {
    let build = FinishedBuild {
        package: context.package,
        vars: &context.vars,
        fingerprint: &context.fingerprint,
        manual: context.requested_by_user,
        fetcher: Some(context.shared.fetcher),
    };
    state::record_header(context.shared.tree, context.shared.prefix, &build)
}

/// Warns of what the checks find. Under `--strict`, it fails the step instead.
fn run_checks(context: &StepContext, staged: &StagedPackage) -> Result<()> {
    let shared = context.shared;
    let stages = &staged.stages;
    let files = StagedFiles::read(
        shared.tree,
        shared.prefix,
        context.id,
        &context.vars,
        stages,
    )?;

    let mut findings = Vec::new();
    for check in STAGE_CHECKS {
        findings.extend(check(&files)?.iter().map(ToString::to_string));
    }

    if shared.options.strict && !findings.is_empty() {
        bail!("{} (--strict)", findings.join("\n  "));
    }
    for finding in findings {
        context.warn(finding);
    }
    Ok(())
}

/// Removes the package's other flavours, since only one is installed at a time. If the user had
/// asked for a removed flavour, `header` is marked as manually installed.
fn remove_other_flavours(context: &StepContext, header: &mut RecordHeader) -> Result<()> {
    let shared = context.shared;

    for rival in shared.tree.rivals(context.id) {
        let name = &shared.tree[rival].name;
        let Some(installed) = shared.prefix.header(name)? else {
            continue;
        };
        header.manual |= installed.manual;

        for warning in state::uninstall(shared.prefix, name, &mut |_| {})? {
            context.warn(warning);
        }
        context.note(Tag::PkgMsg, format!("replaces the flavour {name}"));
    }
    Ok(())
}

/// Names the suggested packages that are not installed, and shows the recipe's own message.
fn show_messages(context: &StepContext) {
    for relation in &context.package.relations {
        let name = &relation.name;
        if relation.kind == RelationKind::Suggests && !context.shared.prefix.has(name) {
            context.note(Tag::PkgMsg, format!("suggests {name}"));
        }
    }

    let message = context.package.extras.message.trim_end();
    if !message.is_empty() {
        context.note(Tag::PkgMsg, message);
    }
}
