//! Turns a tree on disk into a [`Tree`].

pub mod completion;
pub mod files;
pub mod load_script;
pub mod loading_shell;
pub mod probes;
pub mod reports;
pub mod sourcing;
pub mod vars_files;

use self::completion::{Completion, PreloadedVars};
use self::files::{Role, ShellFile};
use self::loading_shell::Shell;
use self::reports::Report;
use self::sourcing::{LoadMode, Sourcing};
use self::vars_files::Finder;
use super::request::LoadRequest;
use super::resolve::declare::{Packages, declare};
use super::resolve::links;
use super::settings::{BuildKind, Settings};
use super::vars::Origin;
use super::vars::scope::{Scope, VarSlots};
use super::{StepSet, Tree, formats, groups, settings};
use crate::error::{UsageError, usage};
use crate::process::Env;
use crate::shell::script::Outline;
use crate::{fs, shell};
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::Instant;

/// Whether `folder` holds recipes of any format.
pub fn is_tree(folder: &Path) -> bool {
    ["groups", "groups.d"]
        .iter()
        .any(|name| folder.join(name).is_dir())
        || formats::has_any(folder)
}

pub fn load(request: LoadRequest) -> Result<Tree> {
    let root = &request.root;
    if !is_tree(root) {
        return Err(usage(format!(
            "{} is not a recipe tree: it has no groups/ and no packages",
            root.display()
        )));
    }
    request
        .override_of("ARCH")
        .map(settings::check_arch)
        .transpose()?;
    request
        .override_of("BUILD_KIND")
        .map(BuildKind::parse)
        .transpose()?;
    let started = Instant::now();
    read(request.clone(), LoadMode::Concatenated).or_else(|error| {
        if error.is::<UsageError>() && started.elapsed() < loading_shell::time_limit(&request) {
            read(request, LoadMode::Exact)
        } else {
            Err(error)
        }
    })
}

fn read(request: LoadRequest, care: LoadMode) -> Result<Tree> {
    let (root, mut shell) = (request.root.clone(), Shell::start(&request)?);
    let Sourcing {
        files,
        is_checkout,
        defaults_script,
    } = sourcing::start(&request, &mut shell, care)?;
    let names_in = |folder: &str| fs::names(&root.join(folder)).map(BTreeSet::from_iter);
    let (patch_names, file_names) = (names_in("patches")?, names_in("files")?);
    let mut outline = outline(&files);
    let mut finder = Finder::new(&root);
    let likely = PreloadedVars::new(vars_files::outline_likely(&mut finder, &request)?);
    log::trace!("read the tree's files");
    log::trace!("waiting for the shell");
    let answer = shell.answer()?;
    log::trace!("the shell has sourced them");
    let (reports, _) = reports::split(&answer);
    let entered = reports.iter().map(|report| {
        if let Report::Files(count) = report {
            *count
        } else {
            0
        }
    });
    if care == LoadMode::Concatenated && entered.sum::<usize>() <= files.len() {
        return read(request, LoadMode::Exact);
    }
    let completion = Completion::start(shell, likely)?;
    for report in &reports {
        if let Report::Sourced(file) = report {
            vars_files::add_sourced(&mut outline, &root, file);
        }
    }

    let (scope, exports) = variables(&reports, &request);
    log::trace!("read its variables");
    let (groups, package_files) = groups::collect(&reports, &scope)?;
    let inherited = request.kept_env([]);
    let declared_steps = StepSet::named_in(scope.get("DEFAULT_BUILD_STEPS"));
    let defaults = files.iter().filter(|file| file.role == Role::Defaults);
    let compat = crate::compat::Compat::detect(&root, defaults.map(|file| file.text.as_str()));
    let mut tree = Tree {
        compat,
        settings: Settings::from_scope(&scope, &root)?,
        slots: VarSlots::new(scope.get("DEFAULT_BUILD_VARS"), is_checkout),
        steps: if declared_steps.is_empty() {
            StepSet::ALL
        } else {
            declared_steps
        },
        functions: outline.functions,
        patch_names,
        file_names,
        warnings: complaints(&reports, is_checkout)?,
        packages: Packages::default(),
        exports: exports
            .iter()
            .filter(|(name, value)| inherited.get(*name) != Some(value))
            .map(|(a, b)| (a.clone(), b.clone()))
            .collect(),
        root: root.clone(),
        request,
        is_checkout,
        defaults_script,
        files,
        scope,
        groups,
    };
    let (mut packages, vars_files) = declare(&tree, &package_files, finder)?;
    log::trace!("found the packages");
    formats::add_packages(&mut tree, &mut packages)?;
    completion.finish(&tree, &mut packages, &vars_files, &exports)?;
    tree.packages = packages;
    log::trace!("completed the packages");
    links::link(&mut tree);
    Ok(tree)
}

fn variables(reports: &[Report], request: &LoadRequest) -> (Scope, Env) {
    let (mut scope, mut exports) = (Scope::default(), Env::new());
    for report in reports {
        if let Report::Variables { all, exported } = report {
            scope.reserve(memchr::memchr_iter(b'\n', all.as_bytes()).count());
            for variable in
                shell::assignments(all).filter(|variable| !vars_files::is_shells_own(variable.name))
            {
                scope.insert(variable.name, variable.value, Origin::Tree);
            }
            for (name, (_, origin)) in &request.overrides {
                scope.set_origin(name, *origin);
            }
            let exported = shell::assignments(exported)
                .filter(|variable| !vars_files::is_shells_own(variable.name));
            exports.extend(exported.map(|variable| (variable.name.into(), variable.value.into())));
        }
    }
    for report in reports {
        if let Report::BuiltIn { name, value } = *report
            && scope.get(name) == value
        {
            scope.set_origin(name, Origin::BuiltIn);
        }
    }
    (scope, exports)
}

/// A command that is not found is nearly always a mistyped assignment, and would give a wrong build.
fn complaints(reports: &[Report], is_checkout: bool) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    for report in reports {
        if let Report::Noise { file, text } = report {
            let message = format!("{file}: {}", reports::tidy_complaint(text));
            if !is_checkout
                && text
                    .lines()
                    .any(|line| line.starts_with("/bin/sh:") && line.ends_with("not found"))
            {
                return Err(usage(format!("cannot load {message}")));
            }
            warnings.push(message);
        }
    }
    Ok(warnings)
}

/// The functions that the tree's files define, apart from its library.
fn outline(files: &[ShellFile]) -> Outline {
    let mut all = Outline::default();
    let may_define = |file: &&ShellFile| {
        file.role != Role::Library && (file.text.contains("()") || file.text.contains("( )"))
    };
    for file in files.iter().filter(may_define) {
        all.functions.extend(Outline::of(&file.text).functions);
    }
    all
}
