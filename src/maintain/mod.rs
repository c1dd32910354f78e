//! What the commands other than `build` do. Each file or folder here has one job, and none uses
//! another, except as noted.
//!
//! - Before any command: [`find_tree`], [`hand_over`], [`pkgtool_vars`], [`hidden_files`] and
//!   [`adoption`].
//! - On recipes: [`starter`], [`new_recipe`], [`checksums`], [`outdated`], [`editor`], and
//!   [`lint`], which uses [`variable_names`]. [`upgrade`] uses [`checksums`]. They share
//!   `version_text`, `forge_urls` and `recipe_files`.
//! - On sources: [`mirror_dir`], [`tarball`], and [`package_shell`], which prepares for
//!   [`local_patch`].
//! - On a prefix: [`installed`], [`removal`], [`owner_lookup`], [`stale_packages`], [`reproduce`],
//!   [`other_prefixes`] and [`update_plist`].

pub mod adoption;
pub mod checksums;
pub mod editor;
pub mod find_tree;
mod forge_urls;
pub mod hand_over;
pub mod hidden_files;
pub mod installed;
pub mod lint;
pub mod local_patch;
pub mod locked_sources;
pub mod mirror_dir;
pub mod new_recipe;
pub mod other_prefixes;
pub mod outdated;
pub mod owner_lookup;
pub mod package_shell;
pub mod pkgtool_vars;
mod recipe_files;
pub mod removal;
pub mod reproduce;
pub mod run_program;
pub mod stale_packages;
pub mod starter;
pub mod tarball;
pub mod update_plist;
pub mod upgrade;
pub mod variable_names;
mod version_text;
