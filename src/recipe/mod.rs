//! A tree on disk becomes [`Package`] values: loading, variable layers, relations, and each recipe format.

pub mod formats;
pub mod groups;
pub mod hooks;
pub mod load;
pub mod package;
pub mod relation;
pub mod request;
mod resolve;
pub mod settings;
pub mod source;
mod step;
mod tree;
pub mod vars;

pub use load::vars_files::is_shells_own;
pub use load::{is_tree, load};
pub use package::{Package, PackageId};
pub use step::{Step, StepSet};
pub use tree::Tree;
pub use vars::var::Var;
pub use vars::{BuildType, Vars};
