//! `new`: writes a recipe for a source.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::new_recipe::{self, NewRecipeRequest};
use crate::report::console;
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use anyhow::{Context, Result};

#[derive(clap::Args)]
pub struct NewArgs {
    /// A URL or a path
    url: String,

    /// [default: taken from the source]
    #[arg(long)]
    name: Option<String>,

    /// [default: local, which is created if need be]
    #[arg(long, add = completion::groups())]
    group: Option<String>,
}

pub fn run(args: NewArgs, session: &Session) -> Result<Exit> {
    let (tree, _) = session.open()?;
    let fetcher = Fetcher::new(&tree, NetworkMode::Any)?;

    let request = NewRecipeRequest {
        url: &args.url,
        name: args.name.as_deref(),
        group: args.group.as_deref(),
    };
    let recipe = new_recipe::create(&tree, &fetcher, &request).context(args.url.clone())?;

    console::out_line(recipe.file.display());
    log::info!(
        "{name} {}, built with {}; build it: {} -r '*{name}'",
        recipe.version,
        recipe.build_system,
        session.suggested_build_command(&tree),
        name = recipe.name
    );
    Ok(Exit::Done)
}
