//! A tree on disk becomes [`Package`] values: loading, variable layers, relations, and each recipe format.

mod fault;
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

pub use fault::{Fault, FaultEffect, RecipeError};
pub use load::files::{Role, ShellFile};
pub use load::reports::tidy_complaint;
pub use load::vars_files::is_shells_own;
pub use load::{is_tree, load};
pub use package::{Package, PackageId, Packages};
pub use step::{Step, StepSet};
pub use tree::Tree;
pub use vars::var::Var;
pub use vars::{BuildType, Vars};
