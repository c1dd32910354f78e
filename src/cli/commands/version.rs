//! `version`: the same as `--version`.

use crate::cli::exit::Exit;
use crate::report::console;

pub fn run(program: &clap::Command) -> Exit {
    console::out(program.render_version());
    Exit::Done
}
