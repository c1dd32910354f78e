//! `man`: prints one manual page, with a section for each command, as roff or as Markdown.

use crate::cli::exit::Exit;
use crate::cli::markdown;
use crate::report::console;
use anyhow::Result;
use clap_mangen::Man;

#[derive(clap::Args)]
pub struct ManArgs {
    /// Print the commands and flags as Markdown
    #[arg(long)]
    markdown: bool,
}

pub fn run(args: ManArgs, program: &clap::Command) -> Result<Exit> {
    if args.markdown {
        console::out(markdown::page(program));
    } else {
        console::out(roff_page(program)?);
    }
    Ok(Exit::Done)
}

fn roff_page(program: &clap::Command) -> Result<Vec<u8>> {
    let mut page = opening_sections(program)?;

    for command in program.get_subcommands() {
        if command.is_hide_set() {
            continue;
        }
        page.extend(command_section(command.get_name(), command)?.bytes());

        for nested in command.get_subcommands() {
            let name = format!("{} {}", command.get_name(), nested.get_name());
            page.extend(command_section(&name, nested)?.bytes());
        }
    }

    page.extend(examples_section().bytes());
    Ok(page)
}

fn opening_sections(program: &clap::Command) -> Result<Vec<u8>> {
    let man = Man::new(program.clone());

    let mut roff = Vec::new();
    man.render_title(&mut roff)?;
    man.render_name_section(&mut roff)?;
    man.render_synopsis_section(&mut roff)?;
    man.render_description_section(&mut roff)?;
    man.render_options_section(&mut roff)?;
    Ok(roff)
}

fn command_section(name: &str, command: &clap::Command) -> Result<String> {
    let command = command.clone().bin_name(format!("crossmill {name}"));
    let man = Man::new(command.disable_help_flag(true));

    let mut roff = Vec::new();
    man.render_synopsis_section(&mut roff)?;
    man.render_description_section(&mut roff)?;
    man.render_options_section(&mut roff)?;

    // Turns the command's section headings into paragraphs, since all commands share one page.
    let roff = String::from_utf8_lossy(&roff);
    let lines: Vec<&str> = roff
        .lines()
        .map(|line| if line.starts_with(".SH") { ".PP" } else { line })
        .collect();

    let heading = name.to_uppercase();
    let body = lines.join("\n");
    Ok(format!(".SH \"{heading}\"\n{body}\n"))
}

fn examples_section() -> String {
    let examples = include_str!("../examples.txt")
        .trim_start_matches("Examples:\n")
        .replace('-', "\\-");
    format!(".SH EXAMPLES\n.nf\n{examples}.fi\n")
}
