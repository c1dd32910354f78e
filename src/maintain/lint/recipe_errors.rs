//! Finds what is wrong in one package's recipe: its fault, and the values that do not parse.

use super::finding::{Finding, FindingKind};
use crate::install_dsl::{self, SpecSyntax};
use crate::named::Named;
use crate::recipe::{Package, Step, Tree, Var, Vars};

pub fn check(tree: &Tree, package: &Package) -> Vec<Finding> {
    let mut causes = Vec::new();
    if let Some(fault) = &package.fault {
        causes.push(fault.error.cause.clone());
    }
    if let Err(error) = tree.sources(package, &package.vars) {
        causes.push(format!("{error:#}"));
    }
    causes.extend(unknown_disabled_steps(&package.vars));
    causes.extend(install_list_errors(&package.vars));

    causes
        .into_iter()
        .map(|cause| Finding::in_package(package, FindingKind::Recipe, cause))
        .collect()
}

fn unknown_disabled_steps(vars: &Vars) -> Vec<String> {
    let disabled = vars.joined(Var::BUILD_STEPS_DISABLE, Var::BUILD_STAGES_DISABLE);

    let mut causes = Vec::new();
    for word in disabled.split_whitespace() {
        if let Err(error) = Step::parse_as("step", word) {
            causes.push(format!("BUILD_STEPS_DISABLE: {error}"));
        }
    }
    causes
}

fn install_list_errors(vars: &Vars) -> Vec<String> {
    let detected_syntax = SpecSyntax::of(vars.get(Var::INSTALL_FILES));
    let lists = [
        (Var::INSTALL_FILES, detected_syntax),
        (Var::INSTALL_FILES_V2, SpecSyntax::New),
    ];

    let mut causes = Vec::new();
    for (var, syntax) in lists {
        if let Err(error) = install_dsl::parse(vars.get(var), syntax, None) {
            causes.push(format!("{}: {}: {}", var.name(), error.spec, error.cause));
        }
    }
    causes
}
