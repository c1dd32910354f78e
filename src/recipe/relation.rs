//! The relationships that `RELATES` declares: blank-separated `kind:name`.

use super::names::package_layer;
use super::vars::{Scope, Var};
use crate::named::Named;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum RelationKind {
    /// The same as an entry in `DEPENDS`.
    Depends,
    /// A dependency that is needed only to build, even if `DEPENDS` names it too.
    Build,
    /// Names a package that is mentioned after installation, but is not needed.
    Suggests,
    /// The package takes the variables of one more group.
    Group,
    /// The package starts from another's variables.
    Inherit,
    /// The package is a variant of another, and is installed in its place.
    Flavour,
    /// The package is built from the source directory of another, its owner.
    Module,
    /// The package takes only its source from another.
    Target,
}

impl RelationKind {
    /// Whether it says nothing but that the named package is needed.
    pub fn is_dependency(self) -> bool {
        matches!(self, Self::Depends | Self::Build)
    }

    /// Whether the named package is a parent, whose variables flow down.
    pub fn names_parent(self) -> bool {
        matches!(
            self,
            Self::Inherit | Self::Flavour | Self::Module | Self::Target
        )
    }
}

/// One package's relationship to the package or group called `name`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    pub kind: RelationKind,
    pub name: String,
}

/// The relations that the tree's variables give a package. `INHERIT_FROM` counts as `inherit:`,
/// unless `RELATES` names a parent.
pub(super) fn declared_for(package: &str, scope: &Scope) -> Result<Vec<Relation>, String> {
    let layer = package_layer(package);
    let own = |var: Var| scope.in_layer(&layer, var).unwrap_or_default();

    let mut relations = parse(own(Var::RELATES))?;
    let has_parent = relations
        .iter()
        .any(|relation| relation.kind.names_parent());
    let inherit_from = own(Var::INHERIT_FROM).trim();
    if !has_parent && !inherit_from.is_empty() {
        relations.push(Relation {
            kind: RelationKind::Inherit,
            name: inherit_from.into(),
        });
    }
    Ok(relations)
}

/// Parses a value of `RELATES`.
pub fn parse(text: &str) -> Result<Vec<Relation>, String> {
    let mut relations = Vec::new();
    for word in text.split_whitespace() {
        let Some((kind, names)) = word.split_once(':') else {
            return Err(format!("RELATES: `{word}` is not kind:name"));
        };
        let kind = RelationKind::parse_as("relationship", kind)
            .map_err(|cause| format!("RELATES: {cause}"))?;

        for name in names.split(',') {
            let name = name.to_owned();
            relations.push(Relation { kind, name });
        }
    }

    let mut parents = relations
        .iter()
        .filter(|relation| relation.kind.names_parent());
    if let Some(first) = parents.next()
        && let Some(second) = parents.next()
    {
        return Err(format!(
            "RELATES: {} conflicts with {}: a package has one parent",
            first.kind.name(),
            second.kind.name()
        ));
    }
    Ok(relations)
}
