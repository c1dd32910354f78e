//! `new`: writes a recipe for an archive, a directory or a git repository.
//!
//! `fetch` gets the source into a scratch directory, where `source_files` reads it. None of it is
//! run. `build_system` chooses how it is built, and `naming` what it is called, with `version`.
//!
//! Then each of these adds its part to a `draft`, which `recipe_file` writes into the tree:
//! - `source_variables` and `description`;
//! - `license`, with `license_texts`, `license_notices` and `gnu_licenses`;
//! - `dependencies`, which matches the build's `requirements` with the tree's packages;
//! - `build_variables`, with `build_options` and `makefile`, or else `languages`.
//!
//! `calls` reads the languages of build systems for all of them.

mod build_options;
mod build_system;
mod build_variables;
mod calls;
mod dependencies;
mod description;
mod draft;
mod fetch;
mod gnu_licenses;
mod languages;
mod license;
mod license_notices;
mod license_texts;
mod makefile;
mod naming;
mod recipe_file;
mod requirements;
mod source_files;
mod source_variables;
mod version;

use crate::fs;
use crate::prefix::Prefix;
use crate::recipe::{Tree, Var};
use crate::source::Fetcher;
use crate::steps::build_system::ProjectFacts;
use anyhow::Result;
use dependencies::Providers;
use draft::Draft;
use naming::PackageNaming;
use source_files::SourceFiles;
use std::path::PathBuf;

/// What the user asks of `new`.
pub struct NewRecipeRequest<'a> {
    /// A URL, a path, or `[subdir=]URL[@branch]` for git.
    pub url: &'a str,
    pub name: Option<&'a str>,
    pub group: Option<&'a str>,
}

/// What `new` has written.
pub struct NewRecipe {
    pub name: String,
    /// Empty if the source does not tell it.
    pub version: String,
    /// Fits the phrase "built with …". `None` if the source has none that is known.
    pub build_system: Option<&'static str>,
    pub file: PathBuf,
    /// The packages in its `DEPENDS` that are not installed yet.
    pub unbuilt_dependencies: Vec<String>,
    /// What is left to the user. The recipe has each as a comment.
    pub todos: Vec<String>,
}

pub fn create(
    tree: &Tree,
    prefix: &Prefix,
    fetcher: &Fetcher,
    request: &NewRecipeRequest,
) -> Result<NewRecipe> {
    let source = fetch::fetch(tree, fetcher, request.url)?;
    let files = SourceFiles::list(&source.source_dir())?;
    let chosen_build = build_system::choose(&files);
    let language = languages::choose(&source.source_dir(), chosen_build.as_ref());
    let build = chosen_build.as_ref().filter(|_| language.is_none());
    let is_kconfig = build.is_some_and(languages::is_kconfig);
    let facts = match language {
        Some(language) => language.facts(&source.source_dir()),
        None if is_kconfig => languages::kconfig_facts(&files),
        None => ProjectFacts::default(),
    };

    let mut naming = PackageNaming::choose(tree, &source, request.name, request.group)?;
    if naming.version.is_empty() {
        naming.version = facts
            .version
            .or_else(|| build.and_then(version::declared))
            .unwrap_or_default();
    }

    let mut draft = Draft::default();
    source_variables::add(&mut draft, &source, build, &naming)?;
    let declared = facts
        .description
        .map(|text| Vec::from_iter(text.split_whitespace()).join(" "));
    match declared.or_else(|| description::find(&files, build, &naming.name)) {
        Some(text) => draft.set(Var::DESCRIPTION, &text),
        None => draft.todo("set DESCRIPTION: none was found"),
    }
    match facts
        .license
        .filter(|text| spdx::Expression::parse(text).is_ok())
    {
        Some(expression) => draft.set(Var::LICENSE, &expression),
        None => license::add(&mut draft, &files, build)?,
    }

    let mut unbuilt_dependencies = Vec::new();
    let mut title = build.map(|build| build.method.name());
    if let Some(language) = language {
        languages::add(&mut draft, language, &source.vars);
        title = Some(language.title());
    } else if is_kconfig {
        languages::add_kconfig(&mut draft, &files);
        title = Some("Kconfig");
    } else if let Some(build) = build {
        let providers = Providers::of(tree, prefix)?;
        unbuilt_dependencies = dependencies::add(
            &mut draft,
            &requirements::find(build),
            &providers,
            &naming.name,
        );
        build_variables::add(&mut draft, build);
        languages::warn_of_menu(&mut draft, build);
    } else {
        build_variables::add_unknown(&mut draft, &files);
    }

    // The first build then need not download it again.
    if let Some(archive) = source.downloaded_archive() {
        let package_downloads = tree.settings.download_dir.join(&naming.name);
        fs::merge_move(archive, &package_downloads.join(source.file_name()))?;
    }

    Ok(NewRecipe {
        file: recipe_file::write(tree, &naming, &draft)?,
        name: naming.name,
        version: naming.version,
        build_system: title,
        unbuilt_dependencies,
        todos: draft.todos,
    })
}
