//! The passes that shape a staging directory, one file each. The install steps call them.

mod dynamic_strings;
pub mod fold_prefix;
pub mod import_library;
pub mod modes;
pub mod pkg_config;
pub mod run_paths;
pub mod specs;
pub mod strip;
pub mod target_prefix;
