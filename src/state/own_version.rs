//! Decides which installed packages count as a package's old version, which is hidden from its
//! build.

use crate::fs;
use crate::prefix::{HidingRequest, Prefix};
use crate::recipe::relation::RelationKind;
use crate::recipe::{Package, PackageId, Tree, Var};

const COMPILER_VARIABLES: [Var; 2] = [Var::CC, Var::CXX];
const TOOL_VARIABLES: [Var; 8] = [
    Var::AR,
    Var::CMAKE,
    Var::LD,
    Var::LIBTOOL,
    Var::MAKE,
    Var::PKG_CONFIG,
    Var::PYTHON,
    Var::STRIP,
];

/// The programs that builds run although no variable names them.
const USUAL_TOOLS: &str = "as awk bash bison cp env find flex gawk grep install ld m4 make meson \
    ninja patch perl pkg-config pkgconf python3 sed sh tar";

/// What to hide from a package's build. Its old version includes its other flavours and its
/// modules.
pub fn hiding_request(tree: &Tree, prefix: &Prefix, id: PackageId) -> HidingRequest {
    let package = &tree[id];

    let mut packages = vec![package.name.clone()];
    for rival in tree.rivals(id) {
        packages.push(tree[rival].name.clone());
    }
    if packages.iter().any(|name| prefix.has(name)) {
        packages.extend(modules_of(tree, package));
    }

    let mut request = HidingRequest {
        packages,
        compilers: Vec::new(),
        tools: Vec::new(),
    };
    if !tree.is_foreign_code(package) {
        request.compilers = programs_in(package, &COMPILER_VARIABLES);
        request.tools = programs_in(package, &TOOL_VARIABLES);
        let usual_tools = USUAL_TOOLS.split_whitespace();
        request.tools.extend(usual_tools.map(String::from));
    }
    request
}

fn modules_of(tree: &Tree, package: &Package) -> Vec<String> {
    let mut names = Vec::new();
    for other in tree.packages.values() {
        if other.related(RelationKind::Module) == Some(&package.name) {
            names.push(other.name.clone());
        }
    }
    names
}

/// The program names in the variables. Every word counts, since the first may be a launcher such as
/// `ccache`.
fn programs_in(package: &Package, variables: &[Var]) -> Vec<String> {
    let words = variables.iter().flat_map(|var| package.vars.words(*var));
    words.map(|word| fs::file_name(word.as_ref())).collect()
}
