//! `lib-depends-check`: finds imported libraries that no declared dependency provides.

use crate::checks::imports::{Undeclared, undeclared_libraries};
use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::session::Session;
use crate::maintain::installed;
use crate::recipe::PackageId;
use anyhow::Result;

#[derive(clap::Args)]
pub struct LibDependsCheckArgs {
    /// [default: all]
    #[arg(add = completion::packages())]
    packages: Vec<String>,

    #[command(flatten)]
    output: Output,
}

pub fn run(args: LibDependsCheckArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open_recorded()?;
    let names = installed::find_or_all(&tree, &prefix, &args.packages)?;

    // A package that has lost its recipe has no declarations to check.
    let ids: Vec<PackageId> = names
        .iter()
        .filter_map(|name| tree.packages.get_index_of(name))
        .collect();

    let undeclared = undeclared_libraries(&tree, &prefix, &ids)?;
    let exit = Exit::failed_if(!undeclared.is_empty());
    args.output.print_each(undeclared, line)?;
    Ok(exit)
}

fn line(import: &Undeclared) -> String {
    let advice = if import.provided_by.is_empty() {
        "no installed package has it".into()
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
