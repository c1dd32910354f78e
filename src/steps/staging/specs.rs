//! Applies a package's install specs. The language itself is in `install_dsl`.

use crate::install_dsl;
use crate::install_dsl::{InstallOptions, Installer, Spec, SpecSyntax};
use crate::named::Named;
use crate::recipe::Var;
use crate::report::Tag;
use crate::steps::context::StepContext;
use anyhow::{Context as _, Result};
use indexmap::IndexMap;
use std::path::Path;

/// Applies the specs in a variable below `dir`, and returns them.
pub fn apply_variable(context: &StepContext, var: Var, dir: &Path) -> Result<Vec<Spec>> {
    if !context.vars.has(var) {
        return Ok(Vec::new());
    }

    let syntax = syntax_of(context, var);
    let compat = context.package.compat;
    let list = if syntax == SpecSyntax::New && compat.skips_specs_without_operation() {
        without_bare_specs(context, var)
    } else {
        context.vars.get(var).to_owned()
    };

    let specs = install_dsl::parse(&list, syntax, None).context(var.name())?;
    apply_specs(context, spec_options(context, dir), &specs).context(var.name())?;
    Ok(specs)
}

/// Applies the specs. An isolated package applies them in its view, since they may name the prefix.
pub fn apply_specs(context: &StepContext, options: InstallOptions, specs: &[Spec]) -> Result<()> {
    let mut installer = Installer {
        options,
        env: &context.env,
        log: context.log,
        sandbox: None,
    };

    match &context.view {
        Some(view) if !specs.is_empty() => view.apply_specs(&installer, specs),
        _ => {
            installer.sandbox = context.sandbox.clone();
            installer.apply(specs)
        }
    }
}

/// Detects whether a variable holds specs in the old or the new syntax. midipix_build's manual uses
/// the new syntax for `INSTALL_FILES`, and its recipes use the old one.
fn syntax_of(context: &StepContext, var: Var) -> SpecSyntax {
    if var == Var::INSTALL_FILES_V2 {
        SpecSyntax::New
    } else if context.package.compat.reads_install_files_in_old_form() {
        SpecSyntax::Old
    } else {
        SpecSyntax::of(context.vars.get(var))
    }
}

/// The variable's text without the specs that name no operation. Each of those gets a warning.
fn without_bare_specs(context: &StepContext, var: Var) -> String {
    let name = var.name();
    let mut list = context.vars.get(var).to_owned();

    for spec in context.vars.words(var) {
        if spec.starts_with('.') && spec.contains('=') {
            context.warn(format!("{name}: skipped {spec}, which names no operation"));
            list = list.replacen(spec, "", 1);
        }
    }
    list
}

/// The options for applying the package's specs below `dir`.
pub fn spec_options(context: &StepContext, dir: &Path) -> InstallOptions {
    let settings = &context.shared.tree.settings;
    let compat = context.package.compat;
    InstallOptions {
        prefix: dir.into(),
        parameters: parameters(context),
        own_dirs: vec![
            settings.work_dir.clone(),
            settings.prefix.clone(),
            settings.prefix_native.clone(),
            settings.prefix_minipix.clone(),
        ],
        noted_stage: compat
            .notes_owners_in_stage()
            .then(|| context.vars.path(Var::DESTDIR)),
        dry_run: false,
        verbose: context.shows(Tag::Install),
        may_fail: false,
    }
}

/// What a spec can name as `%[_name]`.
fn parameters(context: &StepContext) -> IndexMap<String, String> {
    let tree = context.shared.tree;
    let package = context.package;
    let vars = &context.vars;

    let paths = [
        ("_builddir", vars.path(Var::BUILD_DIR)),
        ("_destdir", vars.path(Var::DESTDIR)),
        ("_destdir_host", vars.path(Var::DESTDIR_HOST)),
        ("_files", tree.root.join(tree.files_folder(package))),
        ("_prefix", vars.get(Var::PREFIX).into()),
        ("_prefix_host", tree.settings.prefix.clone()),
        ("_prefix_native", tree.settings.prefix_native.clone()),
        ("_subdir", vars.source_dir()),
        ("_workdir", tree.settings.work_dir.clone()),
    ];
    let texts = [
        ("_name", package.name.as_str()),
        ("_target", vars.get(Var::TARGET)),
        ("_version", vars.get(Var::VERSION)),
    ];

    let mut parameters = IndexMap::new();
    for (name, path) in paths {
        parameters.insert(name.into(), path.display().to_string());
    }
    for (name, text) in texts {
        parameters.insert(name.into(), text.into());
    }
    parameters
}
