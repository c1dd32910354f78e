//! The passes that shape a staging directory, one file each. The install steps call them.

pub mod fold_prefix;
pub mod import_library;
pub mod libtool;
pub mod modes;
pub mod pkg_config;
pub mod run_path_room;
pub mod run_paths;
pub mod specs;
pub mod strip;
pub mod target_prefix;
