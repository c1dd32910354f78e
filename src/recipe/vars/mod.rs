//! Variables, from the shell's to one package's.
//!
//! Sourcing a tree leaves a [`Scope`] of shell variables. Most of their names consist of a layer
//! and a package variable, as `PKG_ZSH_URL` does of `PKG_ZSH` and [`Var::URL`]. [`VarSlots`] knows
//! the package variables, and [`Layers`] sorts the scope by layer. Each package then takes its
//! [`Vars`] from the layers that apply to it. Every [`Value`] remembers where it came from.

mod build_type;
mod layers;
mod package_vars;
mod scope;
mod value;
mod var;

pub use build_type::BuildType;
pub use layers::{Layers, VarSlots};
pub use package_vars::Vars;
pub use scope::Scope;
pub use value::{Origin, Value, is_true};
pub use var::{Var, VarSlot};
