pub mod sys;
pub mod recipe;
pub mod source;
pub mod install_dsl;
pub mod prefix;
pub mod state;
pub mod plan;
