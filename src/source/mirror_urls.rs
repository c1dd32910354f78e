//! Says where mirrors would have a source: at `<mirror>/<package>/<file>`.

use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, Var, Vars};
use crate::urls;

/// The word with which a recipe asks for no mirror.
const NO_MIRROR: &str = "skip";

/// The URLs to try on the mirrors that `variable` lists. A derived package's source may be under
/// its parent's name.
pub fn mirror_urls(package: &Package, vars: &Vars, variable: Var, name: &str) -> Vec<String> {
    let mut folders = vec![&package.name];
    if let Some(parent) = package.parent()
        && parent.kind != RelationKind::Module
    {
        folders.push(&parent.name);
    }

    let mut found = Vec::new();
    for mirror in vars.words(variable).filter(|word| *word != NO_MIRROR) {
        for folder in &folders {
            found.push(urls::append_file(mirror, &format!("{folder}/{name}")));
        }
    }
    found
}
