//! Runs a package's hooks, all in one shell that lives as long as the job.
//!
//! `caller` knows which hooks a package has, and starts a `hook_shell` when the first hook is
//! called. `script` writes that shell's code, around the functions in `hook_shell.sh`. The shell
//! talks back over a `channel`. `message` parses what it says, and `callbacks` does what it asks
//! for. `shell_variables` carries the variables that hooks have set over to the package's next
//! shell.

mod callbacks;
mod caller;
mod channel;
mod hook_shell;
mod installed_list;
mod message;
mod script;
mod shell_variables;

pub use caller::HookCaller;
pub use channel::{CALL_COMMAND, call_driver};
pub use hook_shell::HookExited;
