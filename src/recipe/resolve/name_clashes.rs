//! Finds variables that two packages would both take as their own.
//!
//! `gtk-doc` and `gtk_doc` share all their variables. And `PKG_A_INSTALL_TARGET` is both the
//! `INSTALL_TARGET` of `a` and the `TARGET` of `a_install`.

use crate::recipe::fault::FaultEffect;
use crate::recipe::names::package_layer;
use crate::recipe::package::Packages;
use crate::recipe::vars::Layers;
use foldhash::{HashMap, HashMapExt};

/// Gives a fault to both packages of each clash.
pub(super) fn record(packages: &mut Packages, layers: &Layers) {
    let mut owners: HashMap<&str, usize> = HashMap::new();
    let mut clashes = Vec::new();
    for (index, package) in packages.values().enumerate() {
        for entry in layers.layer(&package_layer(&package.name)) {
            let variable = entry.value.name.as_str();
            if let Some(other) = owners.insert(variable, index) {
                clashes.push((variable, [other, index]));
            }
        }
    }

    for (variable, indices) in clashes {
        let [first, second] = indices.map(|index| &packages[index].name);
        let cause = format!("{variable} is a variable of both {first} and {second}; rename one");
        for index in indices {
            packages[index].record_fault(&cause, FaultEffect::RefusesBuild);
        }
    }
}
