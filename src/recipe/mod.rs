//! What a tree of recipes says, and how that is found out.
//!
//! The model is a [`Tree`] of [`Package`]s, each with its [`Vars`], [`hooks`], [`source`]s and
//! [`relation`]s. Its files import nothing from the three modules that fill it in:
//!
//! - `load` has a shell evaluate the tree, and calls the other two.
//! - [`formats`] reads the recipes that were written for other build systems.
//! - `resolve` turns shell variables into packages, and links them.

mod environment;
mod fault;
pub mod formats;
mod git_spec;
pub mod groups;
mod hook_set_up;
pub mod hooks;
pub mod inherited;
pub mod kconfig;
mod load;
mod local_dirs;
mod locate_sources;
pub mod module_paths;
pub mod names;
pub mod package;
mod patches;
pub mod relation;
pub mod request;
mod resolve;
pub mod settings;
mod shell_file;
pub mod source;
mod step;
mod tree;
pub mod vars;

pub use fault::{FaultEffect, RecipeError};
pub use git_spec::GitSpec;
pub use hook_set_up::HookSetUp;
pub use load::{is_shells_own, is_tree, load, shell_messages, tidy_complaint};
pub use local_dirs::{LocalDir, LocalDirs};
pub use package::{Package, PackageId, Packages};
pub use patches::{is_named_as_patch, patch_root, patch_stem};
pub use shell_file::Role;
pub use step::{Step, StepSet};
pub use tree::Tree;
pub use vars::{BuildType, Var, Vars};
