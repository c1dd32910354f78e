//! Writes the scripts that make a shell source a tree.
//!
//! The scripts hold the files' text and not their paths, so editing a tree during a build changes
//! nothing in that build. The `__cm_` functions that they call are in `load.sh`.

use crate::compat::Compat;
use crate::named::Named;
use crate::recipe::request::LoadRequest;
use crate::recipe::settings::host_triplet;
use crate::recipe::shell_file::{Role, ShellFile};
use crate::recipe::tree::Tree;
use crate::recipe::vars::Var;
use crate::shell::script;
use crate::{shell, time};
use nix::unistd::{geteuid, gethostname};
use std::borrow::Cow;

/// Follows the last file: asks for the count of silent files, and for every variable.
pub const END_OF_TREE: &str = "__cm_tell passed $__cm_passed\n__cm_pin\n__cm_dump\n";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LoadMode {
    /// Package and library files are strung together, which saves the shell from reading each
    /// twice. But a mistake in one can swallow the next, and be put down to the wrong line or file.
    Concatenated,
    /// Each file is evaluated by itself.
    Exact,
}

impl Tree {
    /// The script that sources the groups and packages, in a shell that has run the defaults' script.
    pub fn recipes_script(&self) -> String {
        source_all(&self.request, self.recipe_files(), LoadMode::Exact)
    }
}

/// The script for all that comes before the groups.
pub fn defaults_script(
    request: &LoadRequest,
    files: &[ShellFile],
    compat: Compat,
    mode: LoadMode,
) -> String {
    let with_role = |role: Role| files.iter().filter(move |file| file.role == role);

    let mut script = String::from("set -fu\n");
    script += include_str!("load.sh");
    script += include_str!("helpers.sh");
    script += &pin_function(request);
    script += &initial_variables(request);

    script += &source_all(request, with_role(Role::Library), mode);
    script += "__cm_take_over\n__cm_pin\n__cm_target\n";

    script += &source_all(request, with_role(Role::User), mode);
    script += "__cm_target\n__cm_anchor_paths\n";

    // Defaults that do not set the prefix themselves may well use it.
    if !with_role(Role::Defaults).any(sets_prefix) {
        script += "__cm_default_paths\n";
    }
    script += &source_all(request, with_role(Role::Defaults), mode);

    script += "__cm_tell file defaults\n__cm_default_paths\n";
    if compat.gets_built_in_defaults() {
        script += include_str!("defaults.sh");
    }
    script
}

/// Defines `__cm_pin`, which puts the user's overrides back after a file may have changed them.
fn pin_function(request: &LoadRequest) -> String {
    let mut function = String::from("__cm_pin() {\n:\n");
    for (name, (value, _)) in &request.overrides {
        shell::assign(&mut function, name, value);
    }
    function + "}\n"
}

fn initial_variables(request: &LoadRequest) -> String {
    let host_name = gethostname().unwrap_or_default();
    let user = match request.caller_env.get("USER") {
        Some(name) => name.clone(),
        None => geteuid().to_string(),
    };
    let date = time::build_date().strftime("%Y-%m-%d-%H-%M-%S").to_string();
    let variable_names: Vec<&str> = Var::names().collect();

    let mut script = String::new();
    let mut assign = |name: &str, value: &str| shell::assign(&mut script, name, value);
    assign("ARCH", "nt64");
    assign("BUILD_KIND", "debug");
    assign("BUILD_HNAME", &host_name.to_string_lossy());
    assign("BUILD_USER", &user);
    assign("BUILD_DATE_START", &date);
    assign("BUILD_IS_PARENT", "0");
    assign("DEFAULT_BUILD_CPUS", &request.jobs.to_string());
    assign("MIDIPIX_BUILD_PWD", &request.root.to_string_lossy());
    assign("__cm_host", &host_triplet());
    assign("__cm_names", &variable_names.join(" "));
    for (name, value) in &request.facts {
        assign(name, value);
    }
    script
}

fn sets_prefix(file: &ShellFile) -> bool {
    let forms = ["PREFIX:=", "PREFIX_ROOT:=", "\nPREFIX=", "PREFIX_ROOT="];
    file.text.starts_with("PREFIX=") || forms.iter().any(|form| file.text.contains(form))
}

/// The commands that source the files, in order.
pub fn source_all<'a>(
    request: &LoadRequest,
    files: impl IntoIterator<Item = &'a ShellFile>,
    mode: LoadMode,
) -> String {
    let mut script = String::new();
    for file in files {
        script += &match mode {
            LoadMode::Concatenated => source_inline_if_possible(request, file),
            LoadMode::Exact => source_by_itself(request, file),
        };
    }
    script
}

/// The command that has one file's text evaluated in a function.
pub fn source_by_itself(request: &LoadRequest, file: &ShellFile) -> String {
    let function = match file.role {
        Role::Group => "__cm_source_group",
        _ => "__cm_source",
    };
    let name = shell::quote(&file.name);
    let text = without_overridden(request, file);
    format!("{function} {name} {}\n", shell::quote(&text))
}

fn source_inline_if_possible(request: &LoadRequest, file: &ShellFile) -> String {
    let is_silent = file.role == Role::Package && only_declares(&file.text);
    if !is_silent && !can_be_inlined(file) {
        return source_by_itself(request, file);
    }

    let name = shell::quote(&file.name);
    let text = without_overridden(request, file);
    if is_silent {
        format!("__cm_pass {name}\n{text}\n\n")
    } else {
        format!("__cm_enter {name}\n{text}\n\nset +e -fu\n")
    }
}

/// A `return` at the top level of an inlined file would skip the files after it too.
fn can_be_inlined(file: &ShellFile) -> bool {
    let is_top_level = |line: &&str| !line.starts_with(['\t', ' ', '#']);
    match file.role {
        Role::Package => !file.text.contains("return"),
        Role::Library => {
            let mut top_level = file.text.lines().filter(is_top_level);
            !top_level.any(|line| line.contains("return"))
        }
        _ => false,
    }
}

/// Whether the text can do no more than give variables their defaults and register packages.
fn only_declares(text: &str) -> bool {
    text.split('\n').all(|line| {
        let starts = ["#", ": ${", "ex_pkg_register "];
        let starts_well = line.is_empty() || starts.iter().any(|start| line.starts_with(start));
        let command = line.strip_suffix(';').unwrap_or(line);
        starts_well && !command.contains([';', '`', '(', '&', '|', '<', '>'])
    })
}

/// The file's text, less its assignments to what the user has overridden.
fn without_overridden<'a>(request: &LoadRequest, file: &'a ShellFile) -> Cow<'a, str> {
    let may_assign = |name: &String| file.text.contains(&format!("{name}="));
    if file.role == Role::Library || !request.overrides.keys().any(may_assign) {
        return Cow::Borrowed(&file.text);
    }
    script::neutralize(&file.text, |name| request.overrides.contains_key(name)).into()
}

#[cfg(test)]
mod tests {
    use super::only_declares;

    #[test]
    fn a_file_that_may_run_a_command_does_not_only_declare() {
        assert!(only_declares("# a\n: ${A:=1};\n\nex_pkg_register a;"));
        for text in [": ${A:=1}; ls", ": ${A:=$(ls)}", ": ${A:=1}\nls"] {
            assert!(!only_declares(text), "{text}");
        }
    }
}
