//! A tree on disk becomes [`Package`] values: loading, variable layers, relations, and each recipe format.

mod completion;
mod declare;
pub mod files;
pub mod formats;
pub mod groups;
pub mod hooks;
mod layering;
mod links;
mod load;
mod load_script;
pub mod package;
mod probes;
pub mod relation;
pub mod reports;
pub mod request;
pub mod scope;
pub mod script;
pub mod settings;
mod shell;
pub mod source;
mod sourcing;
mod step;
mod tree;
mod var;
pub mod vars;
mod vars_files;

pub use load::{is_tree, load};
pub use package::{Package, PackageId};
pub use step::{Step, StepSet};
pub use tree::Tree;
pub use var::Var;
pub use vars::{BuildType, Vars};
pub use vars_files::is_shells_own;
