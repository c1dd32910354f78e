//! The fields of a record that come from the recipe, and change no installed file.

use crate::fingerprint::{InputKind, InputLabel, Inputs};
use crate::prefix::record::RecordHeader;
use crate::recipe::package::DependencyKind;
use crate::recipe::{Package, Step, Tree, Var};

/// Adds the fields as today's recipe has them.
pub fn add_from_recipe(tree: &Tree, package: &Package, to: &mut Inputs) {
    let mut build_only = Vec::new();
    for &(id, kind) in &package.needs {
        if kind == DependencyKind::Build && !tree[id].disabled {
            build_only.push(tree[id].name.as_str());
        }
    }

    add(to, "description", package.vars.get(Var::DESCRIPTION));
    add(to, "licence", package.vars.get(Var::LICENSE));
    add(to, "build dependencies", &build_only.join(" "));
}

/// Gives the record the recipe's fields.
pub fn correct(tree: &Tree, package: &Package, header: &mut RecordHeader) {
    header.description = package.vars.get(Var::DESCRIPTION).into();
    header.license = package.vars.get(Var::LICENSE).into();

    for built_with in &mut header.built_with {
        let mut needs = package.needs.iter();
        if let Some((_, kind)) = needs.find(|(id, _)| tree[*id].name == built_with.name) {
            built_with.need = *kind;
        }
    }
}

/// Adds the fields as a record has them.
pub fn add_from_record(header: &RecordHeader, to: &mut Inputs) {
    let mut build_only = Vec::new();
    for built_with in &header.built_with {
        if built_with.need == DependencyKind::Build {
            build_only.push(built_with.name.as_str());
        }
    }

    add(to, "description", &header.description);
    add(to, "licence", &header.license);
    add(to, "build dependencies", &build_only.join(" "));
}

fn add(inputs: &mut Inputs, field: &str, text: &str) {
    if !text.is_empty() {
        let label = InputLabel::new(InputKind::RecordField, field);
        inputs.add_text(Step::Install, label, text);
    }
}
