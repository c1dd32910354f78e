//! `lib-depends-check`: finds imported libraries that no declared dependency provides.

use crate::checks::installed_imports::{Undeclared, undeclared_libraries};
use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::installed;
use anyhow::Result;

#[derive(clap::Args)]
pub struct LibDependsCheckArgs {
    /// The packages to check [default: all]
    #[arg(add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: LibDependsCheckArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;
    let names = installed::find_or_all(&tree, &prefix, &args.packages)?;

    let mut undeclared = Vec::new();
    for name in &names {
        // A package that has lost its recipe has no declarations to check.
        if let Some(id) = tree.packages.get_index_of(name) {
            undeclared.extend(undeclared_libraries(&tree, &prefix, id)?);
        }
    }

    let exit = Exit::failed_if(!undeclared.is_empty());
    args.output.print_each(undeclared, line)?;
    Ok(exit)
}

fn line(import: &Undeclared) -> String {
    let advice = if import.provided_by.is_empty() {
        let library = &import.library;
        format!(
            "no installed package has it (to accept it, add `system-library:{library}` to ACCEPT)"
        )
    } else {
        format!("add {} to DEPENDS", import.provided_by.join(" or "))
    };
    format!(
        "{}: {} needs {}, which no declared dependency provides; {advice}",
        import.package,
        import.file.display(),
        import.library
    )
}
