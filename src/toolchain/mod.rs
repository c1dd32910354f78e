//! A target's compilers and other tools.
//!
//! [`Toolchain`] is the one description of them. The rest is derived from it:
//! - [`set_up()`] completes the environment that a package's steps, hooks and shell start from,
//!   using `pkg_config`, `config_site` and `target_prefix`.
//! - [`environment`], [`cmake_file`] and `meson_files` translate the toolchain for each build
//!   system.
//! - [`exports`] turns it into environment variables, for hooks and for the [`Sdk`] behind `env`
//!   and `run`.
//! - [`shims`] serves builds that call a tool by a fixed name, and `config_scripts` serves builds
//!   that ask a script for a library's flags.
//! - `emulator` and `wine` run the target's programs, and [`emulated_exec`] makes tests use them.
//! - `system_headers` hides this machine's headers, and `old_cmake` supports CMake before 3.21.
//! - [`questions`] asks a tool about itself, and [`advice`] explains why a tool has failed.
//! - [`rust_target`] names the machine for rustc.
//! - [`offline`] keeps CMake from downloading.
//! - [`identity`] digests the installed tools, for the binary cache.
//! - [`wrappers`] puts ccache or distcc in front of the compilers.
//! - [`job_wrappers`] keeps ninja and bmake to the job budget.

pub mod advice;
pub mod cmake_file;
mod config_scripts;
mod config_site;
mod description;
pub mod emulated_exec;
mod emulator;
pub mod environment;
pub mod exports;
pub mod identity;
pub mod job_wrappers;
mod meson_files;
pub mod offline;
mod old_cmake;
mod pkg_config;
pub mod questions;
pub mod rust_target;
mod sdk;
mod set_up;
pub mod shims;
mod system_headers;
mod target_prefix;
mod wine;
pub mod wrappers;

pub use config_scripts::ConfigScripts;
pub use description::Toolchain;
pub use emulator::ProgramRunner;
pub use meson_files::MesonFiles;
pub use sdk::Sdk;
pub use set_up::set_up;
