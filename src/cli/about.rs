//! What needs no tree: `init`, `completions`, `man` and `version`.

use super::{Cli, Exit, completion};
use crate::maintain::starter;
use crate::report::console;
use anyhow::{Context, Result};
use clap::CommandFactory;
use clap_mangen::Man;
use std::path::PathBuf;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Write the starter tree into a directory
    Init { folder: PathBuf },
    /// Print the code that makes a shell complete commands, flags and package names
    Completions {
        #[arg(value_parser = ["bash", "elvish", "fish", "zsh"])]
        shell: String,
    },
    /// Print the manual page
    Man,
    #[command(hide = true)]
    Version,
}

impl Command {
    pub fn run(self) -> Result<Exit> {
        let mut text = Vec::new();
        match self {
            Self::Init { folder } => {
                let files = starter::write(&folder)?;
                log::info!(
                    "wrote {files} files; next: cd {} && crossmill build -a host demo",
                    crate::shell::quote_path(&folder)
                );
            }
            Self::Completions { shell } => {
                let shells = clap_complete::env::Shells::builtins();
                let completer = shells.completer(&shell).context("no such shell")?;
                completer.write_registration(
                    completion::VARIABLE,
                    "crossmill",
                    "crossmill",
                    &crate::process::own_path()?,
                    &mut text,
                )?;
            }
            Self::Man => manual(&mut text)?,
            Self::Version => text = Cli::command().render_version().into_bytes(),
        }
        console::out(text);
        Ok(Exit::Done)
    }
}

/// One page, with a section for each command.
fn manual(out: &mut Vec<u8>) -> std::io::Result<()> {
    let (cli, page) = (Cli::command(), Man::new(Cli::command()));
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_options_section(out)?;
    let nested = |command: &clap::Command| {
        let inner = command.get_subcommands().map(|inner| {
            (
                format!("{} {}", command.get_name(), inner.get_name()),
                inner.clone(),
            )
        });
        [(command.get_name().to_owned(), command.clone())]
            .into_iter()
            .chain(inner)
            .collect::<Vec<_>>()
    };
    for (name, command) in cli
        .get_subcommands()
        .filter(|command| !command.is_hide_set())
        .flat_map(nested)
    {
        let (page, mut part) = (
            Man::new(
                command
                    .bin_name(format!("crossmill {name}"))
                    .disable_help_flag(true),
            ),
            Vec::new(),
        );
        page.render_synopsis_section(&mut part)?;
        page.render_description_section(&mut part)?;
        page.render_options_section(&mut part)?;
        let part = String::from_utf8_lossy(&part)
            .lines()
            .map(|line| if line.starts_with(".SH") { ".PP" } else { line })
            .collect::<Vec<_>>()
            .join("\n");
        out.extend(format!(".SH \"{}\"\n{part}\n", name.to_uppercase()).bytes());
    }
    let examples = include_str!("examples.txt")
        .trim_start_matches("Examples:\n")
        .replace('-', "\\-");
    out.extend(format!(".SH EXAMPLES\n.nf\n{examples}.fi\n").bytes());
    Ok(())
}
