//! `new`: writes a recipe for a source.

use crate::cli::completion;
use crate::cli::exit::Exit;
use crate::cli::session::Session;
use crate::maintain::new_recipe::{self, NewRecipe, NewRecipeRequest};
use crate::report::console;
use crate::source::Fetcher;
use crate::source::http::NetworkMode;
use anyhow::{Context, Result};

#[derive(clap::Args)]
pub struct NewArgs {
    /// The source: a URL or a path
    url: String,

    /// The package's name [default: taken from the source]
    #[arg(long)]
    name: Option<String>,

    /// The group to add it to [default: local, which is created if need be]
    #[arg(long, add = completion::groups())]
    group: Option<String>,
}

pub fn run(args: NewArgs, session: &Session) -> Result<Exit> {
    let (tree, prefix) = session.open()?;
    let fetcher = Fetcher::new(&tree, NetworkMode::Any)?;

    let request = NewRecipeRequest {
        url: &args.url,
        name: args.name.as_deref(),
        group: args.group.as_deref(),
    };
    let recipe =
        new_recipe::create(&tree, &prefix, &fetcher, &request).context(args.url.clone())?;

    console::out_line(recipe.file.display());
    for todo in &recipe.todos {
        log::warn!("{}: {todo}", recipe.name);
    }
    if !recipe.unbuilt_dependencies.is_empty() {
        let names = recipe.unbuilt_dependencies.join(", ");
        log::info!("{}: it depends on {names}, not built yet", recipe.name);
    }
    log::info!(
        "{}; build it: {} -r '*{}'",
        summary(&recipe),
        session.suggested_build_command(&tree),
        recipe.name
    );
    Ok(Exit::Done)
}

/// "zsh 5.9, built with autotools", less what is not known.
fn summary(recipe: &NewRecipe) -> String {
    let mut text = recipe.name.clone();
    if !recipe.version.is_empty() {
        text += &format!(" {}", recipe.version);
    }
    if let Some(build_system) = recipe.build_system {
        text += &format!(", built with {build_system}");
    }
    text
}
