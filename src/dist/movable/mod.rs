//! Makes the copies in a ZIP or minipix work in whatever directory they are put.
//!
//! The [`Relocator`] changes links, `.pc` files and CMake's package files. `run_paths`
//! points ELF files to the libraries that come with them, and `dlls` puts DLLs beside the Windows
//! programs that need them. Both look libraries up in `shipped_libraries`.
//! `builder_paths` knows which paths mean nothing elsewhere, and `warnings` names the files
//! that cannot be moved.

mod builder_paths;
mod dlls;
mod relocator;
mod run_paths;
mod shipped_libraries;
mod warnings;

pub use relocator::Relocator;
