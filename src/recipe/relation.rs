//! The relationships that `RELATES` declares: blank-separated `kind:name`.

use crate::spelling::unknown;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::VariantArray)]
#[strum(serialize_all = "lowercase")]
pub enum RelationKind {
    Depends,
    Suggests,
    Group,
    Inherit,
    Flavour,
    Module,
    Target,
}

const KINDS: [(&str, RelationKind); 7] = [
    ("depends", RelationKind::Depends),
    ("suggests", RelationKind::Suggests),
    ("group", RelationKind::Group),
    ("inherit", RelationKind::Inherit),
    ("flavour", RelationKind::Flavour),
    ("module", RelationKind::Module),
    ("target", RelationKind::Target),
];

impl RelationKind {
    pub fn name(self) -> &'static str {
        KINDS[self as usize].0
    }

    /// Whether the named package is a parent, whose variables flow down.
    pub fn derives(self) -> bool {
        matches!(
            self,
            Self::Inherit | Self::Flavour | Self::Module | Self::Target
        )
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Relation {
    pub kind: RelationKind,
    pub name: String,
}

pub fn parse(text: &str) -> Result<Vec<Relation>, String> {
    let mut relations = Vec::new();
    for word in text.split_whitespace() {
        let (kind, names) = word
            .split_once(':')
            .ok_or_else(|| format!("RELATES: `{word}` is not kind:name"))?;
        let Some(&(_, kind)) = KINDS.iter().find(|(name, _)| *name == kind) else {
            return Err(format!(
                "RELATES: {}",
                unknown("relationship", kind, KINDS.map(|(name, _)| name))
            ));
        };
        relations.extend(names.split(',').map(|name| Relation {
            kind,
            name: name.into(),
        }));
    }
    let parents: Vec<&Relation> = relations
        .iter()
        .filter(|relation| relation.kind.derives())
        .collect();
    if let [first, second, ..] = parents[..] {
        return Err(format!(
            "RELATES: {} conflicts with {}: a package has one parent",
            first.kind.name(),
            second.kind.name()
        ));
    }
    Ok(relations)
}
