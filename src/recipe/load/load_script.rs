//! Writes the script that sources a tree's files.

use super::files::{Role, ShellFile};
use super::sourcing::LoadMode;
use crate::recipe::Var;
use crate::recipe::request::LoadRequest;
use crate::shell::script;
use crate::{shell, time};
use std::borrow::Cow;

/// The script that loads all but the groups. It holds the files' text, so a tree edited during a build changes nothing in it.
pub fn defaults_script(
    request: &LoadRequest,
    files: &[ShellFile],
    is_checkout: bool,
    care: LoadMode,
) -> String {
    let mut out = String::from("set -fu\n");
    out.push_str(include_str!("load.sh"));
    out.push_str(include_str!("helpers.sh"));
    out.push_str("__cm_pin() {\n:\n");
    for (name, (value, _)) in &request.overrides {
        shell::assign(&mut out, name, value);
    }
    out.push_str("}\n");
    let host = nix::unistd::gethostname()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let user = request
        .caller_env
        .get("USER")
        .cloned()
        .unwrap_or_else(|| nix::unistd::geteuid().to_string());
    let date = time::build_date().strftime("%Y-%m-%d-%H-%M-%S").to_string();
    let names: Vec<&str> = Var::ALL.iter().map(|var| var.name()).collect();
    let start = [
        ("ARCH", "nt64".into()),
        ("BUILD_KIND", "debug".into()),
        ("BUILD_HNAME", host),
        ("BUILD_USER", user),
        ("BUILD_DATE_START", date),
        ("BUILD_IS_PARENT", "0".into()),
        ("DEFAULT_BUILD_CPUS", request.jobs.to_string()),
        ("MIDIPIX_BUILD_PWD", request.root.display().to_string()),
        ("__cm_host", crate::recipe::settings::host_triplet()),
        ("__cm_names", names.join(" ")),
    ];
    for (name, value) in start
        .iter()
        .map(|(name, value)| (name, value))
        .chain(&request.facts)
    {
        shell::assign(&mut out, name, value);
    }
    let source = |out: &mut String, role: Role| {
        files
            .iter()
            .filter(|file| file.role == role)
            .for_each(|file| out.push_str(&sourcing(request, file, care)));
    };
    source(&mut out, Role::Library);
    out.push_str("__cm_take_over\n__cm_pin\n__cm_target\n");
    source(&mut out, Role::User);
    out.push_str("__cm_target\n__cm_anchor_paths\n");
    let sets_paths = |file: &ShellFile| {
        file.role == Role::Defaults
            && ["PREFIX:=", "PREFIX_ROOT:=", "\nPREFIX=", "PREFIX_ROOT="]
                .iter()
                .any(|form| file.text.contains(form))
    };
    if !files.iter().any(|file| {
        sets_paths(file) || file.role == Role::Defaults && file.text.starts_with("PREFIX=")
    }) {
        out.push_str("__cm_default_paths\n");
    }
    source(&mut out, Role::Defaults);
    out.push_str("__cm_tell file defaults\n__cm_default_paths\n");
    if !is_checkout {
        out.push_str(include_str!("defaults.sh"));
    }
    out
}

/// The file's text, less its assignments to what the user has overridden.
fn text_of<'a>(request: &LoadRequest, file: &'a ShellFile) -> Cow<'a, str> {
    let is_override = |at: usize| {
        request
            .overrides
            .keys()
            .any(|name| file.text[..at].ends_with(name))
    };
    match file.role != Role::Library
        && memchr::memchr_iter(b'=', file.text.as_bytes()).any(is_override)
    {
        true => script::neutralize(&file.text, |name| request.overrides.contains_key(name)).into(),
        false => file.text.as_str().into(),
    }
}

/// The command that sources one file.
pub fn source_line(request: &LoadRequest, file: &ShellFile) -> String {
    let function = if file.role == Role::Group {
        "__cm_source_group"
    } else {
        "__cm_source"
    };
    [
        function,
        " ",
        &shell::quote(&file.name),
        " ",
        &shell::quote(&text_of(request, file)),
        "\n",
    ]
    .concat()
}

/// Whether the text can do no more than give variables their defaults and register packages.
fn only_declares(text: &str) -> bool {
    let bytes = text.as_bytes();
    let starts_well = |line: &[u8]| {
        matches!(line, [] | [b'\n' | b'#', ..])
            || [": ${", "ex_pkg_register "]
                .iter()
                .any(|start| line.starts_with(start.as_bytes()))
    };
    memchr::memchr3(b'`', b'(', b'&', bytes)
        .or_else(|| memchr::memchr3(b'|', b'<', b'>', bytes))
        .is_none()
        && memchr::memchr_iter(b';', bytes)
            .all(|at| matches!(bytes.get(at + 1), None | Some(b'\n')))
        && starts_well(bytes)
        && memchr::memchr_iter(b'\n', bytes).all(|at| starts_well(&bytes[at + 1..]))
}

/// The same, or for [`LoadMode::Concatenated`] the text itself, where the file does not seem to `return`.
pub fn sourcing(request: &LoadRequest, file: &ShellFile, care: LoadMode) -> String {
    if care == LoadMode::Concatenated && file.role == Role::Package && only_declares(&file.text) {
        return [
            "__cm_pass ",
            &shell::quote(&file.name),
            "\n",
            &text_of(request, file),
            "\n\n",
        ]
        .concat();
    }
    let can_be_inlined = match file.role {
        Role::Package => !file.text.contains("return"),
        Role::Library => !file
            .text
            .lines()
            .any(|line| !line.starts_with(['\t', ' ', '#']) && line.contains("return")),
        _ => false,
    };
    if care == LoadMode::Exact || !can_be_inlined {
        return source_line(request, file);
    }
    [
        "__cm_enter ",
        &shell::quote(&file.name),
        "\n",
        &text_of(request, file),
        "\n\nset +e -fu\n",
    ]
    .concat()
}
