//! `install` and `install_rpm`: checks what is staged, and delivers it.

use super::{StepContext, stage};
use crate::checks::packing_list;
use crate::prefix::StagedPackage;
use crate::prefix::record::RecordHeader;
use crate::recipe::relation::RelationKind;
use crate::report::Tag;
use crate::text::some_of;
use crate::{dist, text};
use anyhow::{Result, ensure};

fn header(context: &StepContext) -> Result<RecordHeader> {
    context.shared.checker.header(
        context.id,
        &context.vars,
        &context.fingerprint,
        context.manual,
    )
}

pub fn install(context: &mut StepContext) -> Result<()> {
    let (shared, package) = (context.shared, context.package);
    stage::fold_prefix(context)?;
    let mut staged_package = StagedPackage::scan(header(context)?, shared.options.strict)?;
    let leaks: Vec<String> = staged_package
        .stages
        .iter()
        .flat_map(|stage| &stage.leaks)
        .map(|path| path.display().to_string())
        .collect();
    if !leaks.is_empty() {
        context.warn(format!(
            "the staging directory's path leaks into {}",
            some_of(leaks)
        ));
    }
    compare_packing_list(context, &staged_package)?;
    for rival in shared.tree.rivals(context.id) {
        let name = &shared.tree[rival].name;
        if let Some(old) = shared.prefix.header(name)? {
            staged_package.header.manual |= old.manual;
            shared
                .checker
                .uninstall(name, &mut |_| {})?
                .into_iter()
                .for_each(|warning| context.warn(warning));
            shared.reporter.note(
                Tag::PkgMsg,
                Some(&package.name),
                format!("replaces the flavour {name}"),
            );
        }
    }
    shared
        .prefix
        .merge(staged_package)?
        .into_iter()
        .for_each(|warning| context.warn(warning));
    context.merged = true;
    let suggested = package.relations.iter().filter(|relation| {
        relation.kind == RelationKind::Suggests && !shared.prefix.has(&relation.name)
    });
    let messages = suggested
        .map(|relation| format!("suggests {}", relation.name))
        .chain([package.extras.message.trim_end().into()]);
    messages
        .filter(|text| !text.is_empty())
        .for_each(|text| shared.reporter.note(Tag::PkgMsg, Some(&package.name), text));
    Ok(())
}

fn compare_packing_list(context: &StepContext, staged_package: &StagedPackage) -> Result<()> {
    let path = packing_list::path(context.shared.tree, context.package);
    if !path.is_file() {
        return Ok(());
    }
    let list = text::read(&path)?;
    let difference = packing_list::compare(
        &list,
        context.package,
        &packing_list::staged(&staged_package.stages[0]),
    );
    let lists = [
        ("not installed", some_of(difference.missing)),
        ("not listed", some_of(difference.unlisted)),
    ];
    let parts: Vec<String> = lists
        .iter()
        .filter(|(_, names)| !names.is_empty())
        .map(|(what, names)| format!("{what}: {names}"))
        .collect();
    if !parts.is_empty() {
        let message = format!(
            "differs from its packing list {}; {}",
            path.display(),
            parts.join("; ")
        );
        ensure!(!context.shared.options.strict, "{message} (--strict)");
        context.warn(message);
    }
    Ok(())
}

/// Gives a record to a package whose hooks did its installing.
pub fn record_as_it_stands(context: &StepContext) -> Result<()> {
    let mut header = header(context)?;
    header.manual |= context
        .shared
        .prefix
        .header(&header.name)
        .ok()
        .flatten()
        .is_some_and(|old| old.manual);
    context
        .shared
        .prefix
        .adopt(StagedPackage::scan(header, false)?)
}

pub fn rpm(context: &mut StepContext) -> Result<()> {
    let shared = context.shared;
    if shared.options.rpm
        && shared.prefix.has(&context.package.name)
        && let Some(path) = dist::rpm::write(shared.tree, shared.prefix, context.package)?
    {
        context.log.line(format_args!("wrote {}", path.display()));
    }
    Ok(())
}
