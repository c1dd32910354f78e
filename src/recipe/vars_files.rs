//! Reads the packages' vars files, and asks the shell what their top level sets.

use super::files::{Role, ShellFile};
use super::hooks::Code;
use super::request::LoadRequest;
use super::scope::Scope;
use super::script::{self, Outline};
use super::shell::{self, Report, Shell};
use super::vars::Origin;
use crate::sys::process::Env;
use crate::sys::{fsx, sh, text};
use anyhow::Result;
use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use std::fmt::Write;
use std::path::{Path, PathBuf};

/// Variables that a shell keeps for itself.
pub fn is_shells_own(name: &str) -> bool {
    name.starts_with("__cm_")
        || name.starts_with("BASH")
        || matches!(name, "_" | "PWD" | "OLDPWD" | "SHLVL" | "PIPESTATUS")
}

/// Knows which files exist from one listing per folder.
pub struct Finder<'a> {
    root: &'a Path,
    folders: HashMap<String, HashSet<String>>,
}

impl<'a> Finder<'a> {
    pub fn new(root: &'a Path) -> Self {
        Self { root, folders: HashMap::default() }
    }

    /// The vars files that a package has by its name.
    pub fn by_name(&mut self, package: &str, group: &str) -> Result<Vec<PathBuf>> {
        let mut found = Vec::new();
        for (folder, suffix) in [("vars", "vars"), (&["vars.", group].concat(), "vars"), (group, group)] {
            let path = || self.root.join(folder);
            if !self.folders.contains_key(folder) {
                self.folders
                    .insert(folder.into(), fsx::list(&path())?.iter().map(|path| fsx::file_name(path)).collect());
            }
            let names = Some(&self.folders[folder]).filter(|names| !names.is_empty());
            found.extend(
                names.and_then(|names| names.get(&[package, ".", suffix].concat())).map(|file| path().join(file)),
            );
        }
        Ok(found)
    }
}

/// Adds the functions of a file that recipes sourced by themselves.
pub fn add_sourced(outline: &mut Outline, root: &Path, file: &str) {
    let more = Outline::of(&text::read(&root.join(file)).unwrap_or_default());
    outline.functions.extend(more.functions);
    outline.top_level.push_str(&more.top_level);
}

/// Whether only the shell can tell what the code's top level sets.
pub fn needs_probe(code: &Code) -> bool {
    code.fault.is_none() && !code.outline.top_level.is_empty()
}

/// Has the shell source each in a subshell, for [`take_answers`].
pub fn probe(codes: &[&mut Code], shell: &mut Shell) -> Result<()> {
    let mut question = String::new();
    for code in codes {
        let _ = write!(question, "(\n{}", code.setup);
        if code.outline.runs_commands {
            question.push_str("__cm_dump\n");
        } else {
            question.push_str("__cm_tell_variables");
            for name in assigned_names(&code.outline.top_level) {
                let _ = write!(question, " {name} \"${{{name}-}}\"");
            }
            question.push('\n');
        }
        question.push_str(")\n__cm_tell probed $?\n");
    }
    if codes.is_empty() { Ok(()) } else { shell.ask(&question) }
}

/// A fault in one set of files spoils only its packages.
pub fn take_answers(
    mut probed: Vec<&mut Code>,
    request: &LoadRequest,
    shell: &mut Shell,
    (scope, exports): (&Scope, &Env),
) -> Result<()> {
    let answer = if probed.is_empty() { String::new() } else { shell.answer()? };
    let (reports, _) = shell::reports(&answer);
    for (code, reports) in
        probed.iter_mut().zip(reports.split_inclusive(|report| matches!(report, Report::Probed { .. })))
    {
        let mut complaint = "it ends the shell".to_owned();
        for report in reports {
            let mut note = |name: &str, value: &str| {
                if scope.get(name) != value && !is_shells_own(name) {
                    code.variables.insert(name, value, Origin::VarsFile);
                }
            };
            match *report {
                Report::Variable { name, value } => note(name, value),
                Report::Variables { all, exported } => {
                    sh::assignments(all).for_each(|variable| note(variable.name, &variable.value));
                    let is_new = |new: &sh::Assignment| exports.get(new.name).is_none_or(|old| *old != new.value);
                    let new = sh::assignments(exported).filter(|new| is_new(new) && !is_shells_own(new.name));
                    code.exports.extend(new.map(|new| (new.name.into(), new.value.into())));
                }
                Report::Sourced(file) => add_sourced(&mut code.outline, &request.root, file),
                Report::Noise { text, .. } => complaint = shell::tidy_complaint(text),
                Report::Probed { succeeded: false } => {
                    code.fault = Some(format!("cannot load {}: {complaint}", code.files.join(", ")));
                }
                _ => {}
            }
        }
    }
    Ok(())
}

/// What one set of vars files says, as far as its text tells.
pub fn outline(paths: &[PathBuf], request: &LoadRequest) -> Code {
    let mut code = Code { needs_tree: true, ..Code::default() };
    for path in paths {
        match ShellFile::read(&request.root, path, Role::Vars) {
            Ok(file) => {
                let outline = Outline::of(&file.text);
                code.outline.functions.extend(outline.functions);
                code.outline.top_level.push_str(&outline.top_level);
                code.outline.runs_commands |= outline.runs_commands;
                code.setup.push_str(&shell::source_line(request, &file));
                code.files.push(file.shown().into());
            }
            Err(error) => code.fault = Some(format!("{error:#}")),
        }
    }
    code
}

/// The names before each `=` and `:=`. Text inside a value may add a few; asking for those does no harm.
fn assigned_names(code: &str) -> IndexSet<&str> {
    let before = code.match_indices('=').map(|(at, _)| code[..at].trim_end_matches(':'));
    let last_name = |text| str::rsplit(text, |c: char| !c.is_ascii_alphanumeric() && c != '_').next();
    before.filter_map(last_name).flat_map(script::identifiers).collect()
}
