//! Which packages can be cached, and under what key.

use crate::digest;
use crate::digest::Fields;
use crate::process::log_file::LogFile;
use crate::process::{Command, Env, which};
use crate::recipe::hooks::Hook;
use crate::recipe::source::{Checksum, Location};
use crate::recipe::{Package, PackageId, Step, StepSet, Tree, Var, Vars};
use crate::shell::script;
use crate::state::StatusChecker;
use crate::sync::lock;
use anyhow::Result;
use indexmap::IndexSet;
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

/// A word in a hook that leads outside the package's own directories.
fn outside(code: &str) -> Option<&str> {
    let is_place = |name: &&str| {
        name.starts_with("PREFIX")
            || matches!(
                *name,
                "PKG_PREFIX"
                    | "BUILD_WORKDIR"
                    | "BUILD_DLCACHEDIR"
                    | "HOME"
                    | "TMPDIR"
                    | "rtl_fetch_urls_git"
            )
    };
    let is_harmless = |word: &&str| {
        ["/dev/", "/bin/", "/usr/bin/"]
            .iter()
            .any(|start| word.starts_with(start))
    };
    // A quote that ends an expansion is not the start of a path.
    let words = code
        .split(|c: char| c.is_whitespace() || "<>;(".contains(c))
        .map(|word| word.trim_start_matches(['"', '\'']));
    script::identifiers(code).find(is_place).or(words
        .filter(|word| {
            word.strip_prefix('/')
                .is_some_and(|rest| rest.starts_with(char::is_alphabetic))
                || word.contains("../..")
        })
        .find(|word| !is_harmless(word)))
}

pub fn obstacle(tree: &Tree, package: &Package) -> Option<String> {
    let (hooks, base) = (&package.hooks, package.vars.get(Var::BASE_DIR));
    let is_commit =
        |name: &String| name.len() == 40 && name.bytes().all(|byte| byte.is_ascii_hexdigit());
    let is_unpinned = |source: &crate::recipe::source::Source| match &source.location {
        Location::Git { reference, .. } => !reference.as_ref().is_some_and(is_commit),
        Location::Other { revision, .. } => revision.is_empty(),
        Location::Remote(_) => matches!(source.checksum, Checksum::Missing | Checksum::Waived),
        Location::Local(_) => false,
    };
    let spellings = [
        format!("/{}-{}-", package.name, package.vars.get(Var::BUILD_TYPE)),
        crate::recipe::groups::package_layer(&package.name) + "_BASE_DIR",
        format!("WORKDIR/{}-", package.name),
        format!("WORKDIR/{}", crate::fs::file_name(base.as_ref())),
    ];
    let names_it = |code: &String| {
        spellings
            .iter()
            .any(|spelling| code.replace(['{', '}', '"'], "").contains(spelling))
    };
    let uses_it = |other: &&Package| {
        let in_code = other.hooks.code.is_group_recipe
            && other
                .hooks
                .code
                .outline
                .functions
                .values()
                .chain(
                    tree.functions
                        .values()
                        .filter(|_| other.hooks.needs_shell()),
                )
                .any(names_it);
        other.name != package.name
            && (in_code
                || other
                    .vars
                    .iter()
                    .any(|(_, value)| value.text.contains(base)))
    };
    let own_hooks = hooks
        .found
        .iter()
        .filter(|(hook, _)| hooks.code.is_group_recipe && **hook != Hook::Check)
        .map(|(_, function)| function);
    let specs = [Var::INSTALL_FILES, Var::INSTALL_FILES_V2]
        .map(|var| package.vars.get(var))
        .join(" ");
    let leaves_stage = |spec: &&str| {
        spec.rsplit_once('=').is_some_and(|(_, to)| {
            ["/", "..", "%[_prefix", "%[_workdir"]
                .iter()
                .any(|start| to.starts_with(start))
                && !to.starts_with(base)
        })
    };
    if package.vars.flag(Var::NO_CACHE) {
        Some("it sets NO_CACHE".into())
    } else if hooks.code.is_group_recipe
        && (hooks.has_hook_in(StepSet::starting_at(Step::Install))
            || hooks.code.outline.runs_commands)
        || !package.steps.contains(Step::Install)
    {
        Some("its hooks decide how it is installed".into())
    } else if let Some(source) = tree
        .sources(package, &package.vars)
        .unwrap_or_default()
        .into_iter()
        .find(is_unpinned)
    {
        Some(format!(
            "its source {} is not pinned by a digest or a commit",
            source.name
        ))
    } else if let Some((function, word)) = own_hooks.into_iter().find_map(|function| {
        Some((
            function,
            outside(&hooks.text_of(function, &tree.functions))?.to_owned(),
        ))
    }) {
        Some(format!("{function} mentions {word}"))
    } else if let Some(spec) = specs.split_whitespace().find(leaves_stage) {
        Some(format!(
            "the spec {spec} works outside its staging directory"
        ))
    } else {
        tree.packages
            .values()
            .find(uses_it)
            .map(|other| format!("{} uses its build directory", other.name))
    }
}

pub fn of(
    tree: &Tree,
    checker: &StatusChecker,
    id: PackageId,
    fingerprint: &str,
    toolchain: &str,
) -> Result<String> {
    let (package, mut fields) = (&tree[id], Fields::default());
    fields
        .add("crossmill cache 1")
        .add(&package.name)
        .add(fingerprint)
        .add(toolchain)
        .add(crate::recipe::settings::host_triplet());
    fields
        .add(&tree.settings.target)
        .add(package.vars.get(Var::PREFIX))
        .add(tree.settings.prefix.as_os_str().as_encoded_bytes());
    // What a group depends on is a dependency of all its packages, though none of them says so.
    let (mut groups, mut next) = (IndexSet::from([package.group.as_str()]), 0);
    while let Some(name) = groups.get_index(next) {
        groups.extend(
            tree.groups
                .get(*name)
                .into_iter()
                .flat_map(|group| &group.depends)
                .map(String::as_str),
        );
        next += 1;
    }
    let members = groups
        .iter()
        .skip(1)
        .filter_map(|name| tree.groups.get(*name))
        .flat_map(|group| &group.members);
    for other in members
        .filter_map(|name| tree.packages.get_index_of(name))
        .filter(|other| tree[*other].phase < package.phase)
    {
        fields.add(checker.output(other)?);
    }
    Ok(fields.finish())
}

/// The digests of tools, each taken once for as long as its file stays the same.
#[derive(Default)]
pub struct Toolchains(Mutex<HashMap<(PathBuf, Option<SystemTime>), String>>);

impl Toolchains {
    pub fn identify(&self, vars: &Vars, env: &Env) -> Result<String> {
        let mut fields = Fields::default();
        for var in [Var::CC, Var::CXX, Var::AR, Var::RANLIB, Var::LD, Var::STRIP] {
            let Some(path) = vars
                .words(var)
                .next()
                .and_then(|program| which(program, env))
            else {
                continue;
            };
            let (stamp, mut known) = (
                (
                    path.clone(),
                    path.metadata().and_then(|meta| meta.modified()).ok(),
                ),
                lock(&self.0),
            );
            if !known.contains_key(&stamp) {
                known.insert(
                    stamp.clone(),
                    identify(&path, matches!(var, Var::CC | Var::CXX), env)?,
                );
            }
            fields.add(var.name()).add(&known[&stamp]);
        }
        Ok(fields.finish())
    }
}

/// A compiler is only a driver, so its version, assembler, linker and C library count as well.
fn identify(tool: &Path, is_compiler: bool, env: &Env) -> Result<String> {
    let (mut fields, log) = (Fields::default(), LogFile::discard()?);
    fields.add(digest::of_file(tool)?);
    let questions = [
        "--version",
        "-print-prog-name=as",
        "-print-prog-name=ld",
        "-print-file-name=libc.so.6",
        "-print-file-name=libc.a",
    ];
    for question in questions.into_iter().filter(|_| is_compiler) {
        let answer = Command::new(tool.to_string_lossy(), env, Path::new("/"))
            .arg(question)
            .read(&log)
            .unwrap_or_default();
        let answer = String::from_utf8_lossy(&answer).trim().to_owned();
        let file = Some(PathBuf::from(&answer))
            .filter(|path| path.is_absolute() && path.is_file())
            .or_else(|| which(&answer, env));
        fields.add(file.map_or(Ok(answer), |file| digest::of_file(&file))?);
    }
    Ok(fields.finish())
}
