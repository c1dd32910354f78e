//! Gives each declared package its hooks and variables, on all cores.

use super::evaluate_vars_files::{CodeBySet, VarsFileEvaluator};
use super::find_vars_files::VarsFileSet;
use crate::recipe::hooks::{HookCode, Hooks};
use crate::recipe::package::{Package, Packages};
use crate::recipe::relation::RelationKind;
use crate::recipe::resolve::PackageResolver;
use crate::recipe::tree::Tree;
use crate::{parallel, shell};
use anyhow::Result;
use std::collections::HashMap;
use std::sync::Arc;

/// `packages` starts with the group recipes, each of which has its set in `vars_files`. The
/// packages after them are of other formats, and have their hooks already.
pub fn resolve_packages(
    tree: &Tree,
    packages: &mut Packages,
    vars_files: &[VarsFileSet],
    mut evaluator: VarsFileEvaluator,
) -> Result<()> {
    let known_from_text = evaluator.ask_about(vars_files, &tree.request)?;

    // Most packages need no answer from the shell, and are resolved while it works.
    let resolver = PackageResolver::new(tree, packages);
    resolver.record_name_clashes(packages);
    let mut ready = attach_hooks(tree, packages, vars_files, known_from_text);
    parallel::for_each(&mut ready, |package| resolver.resolve(package));
    log::trace!("layered the variables");

    let known_from_shell = evaluator.wait_for_answers(tree)?;
    let mut ready = attach_hooks(tree, packages, vars_files, known_from_shell);
    parallel::for_each(&mut ready, |package| resolver.resolve(package));

    let mut of_other_formats: Vec<_> = packages.values_mut().skip(vars_files.len()).collect();
    parallel::for_each(&mut of_other_formats, |package| resolver.resolve(package));
    Ok(())
}

/// Attaches hooks to the packages whose vars files are among `codes`, and returns those packages.
fn attach_hooks<'a>(
    tree: &Tree,
    packages: &'a mut Packages,
    vars_files: &[VarsFileSet],
    codes: CodeBySet,
) -> Vec<&'a mut Package> {
    let shared_codes: HashMap<VarsFileSet, Arc<HookCode>> = codes
        .into_iter()
        .map(|(set, code)| (set, Arc::new(code)))
        .collect();

    let mut attached = Vec::new();
    for (package, set) in packages.values_mut().zip(vars_files) {
        if let Some(code) = shared_codes.get(set) {
            package.hooks = Hooks::new(code.clone(), hook_stems(package), &tree.functions);
            attached.push(package);
        }
    }
    attached
}

/// The stems of a package's hooks: its own name and, for a flavour, its base's name.
fn hook_stems(package: &Package) -> Vec<String> {
    let mut stems = vec![shell::to_name(&package.name)];
    if let Some(base) = package.related(RelationKind::Flavour) {
        stems.push(shell::to_name(base));
    }
    stems
}
