//! Finds what is wrong with the files that a package installs.

pub mod imports;
pub mod packing_list;
