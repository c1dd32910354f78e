//! Turns the variables of a loaded tree into packages.

pub mod declare;
pub mod layering;
pub mod links;
