//! Starts commands, and makes sure that none outlives the run.
//!
//! A [`Command`] runs with an exact [`Env`], no terminal and a process group of its own, and
//! usually writes to a [`log_file`]. `spawn` does the starting, in a [`sandbox`] if the command has
//! a sandbox. [`supervisor`] knows the process groups, and ends them on a signal or a failure.
//! [`jobserver`] shares the job slots with every make, and `lost_tokens` recovers the slots of a
//! killed make. Both learn about running processes from `process_table`. [`open_files`] raises the
//! limit on descriptors.
//!
//! [`job_client`] keeps ninja and bmake to the same slots. It reads their `job_options`, and holds
//! a `reservation` of tokens for a tool that cannot take any itself.

mod command;
mod environment;
pub mod job_client;
mod job_options;
pub mod jobserver;
pub mod log_file;
mod lost_tokens;
pub mod open_files;
mod process_table;
mod reservation;
pub mod sandbox;
pub mod socket;
mod spawn;
pub mod substitute;
pub mod supervisor;

pub use self::command::{Command, CommandFailed, describe};
pub use self::environment::{Env, caller_env, own_path, which};
pub use self::job_options::OuterMakeMode;
pub use self::spawn::RunningCommand;
