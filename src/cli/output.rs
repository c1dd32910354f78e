//! Prints a command's answer as text or, with `--json`, as JSON.

use crate::report::console;
use anyhow::Result;
use serde::Serialize;

/// The option of every command that answers a question.
#[derive(clap::Args, Clone, Copy)]
pub struct Output {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
}

impl Output {
    /// Prints `value` as JSON, or else the text that `to_text` makes of it.
    pub fn print<T: Serialize>(self, value: &T, to_text: impl FnOnce(&T) -> String) -> Result<()> {
        if self.json {
            return print_json(value);
        }
        console::out(to_text(value));
        Ok(())
    }

    /// Prints the items as a JSON array, or else one line for each.
    pub fn print_each<T: Serialize>(
        self,
        items: Vec<T>,
        to_line: impl Fn(&T) -> String,
    ) -> Result<()> {
        self.print(&items, |items| {
            items.iter().map(|item| to_line(item) + "\n").collect()
        })
    }
}

pub fn print_json(value: &impl Serialize) -> Result<()> {
    console::out(serde_json::to_string_pretty(value)? + "\n");
    Ok(())
}
