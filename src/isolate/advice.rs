//! Explains a failure that isolation has caused: a hidden package, a refused write, no network.

use super::visible::visible_packages;
use crate::named::Named;
use crate::prefix::Prefix;
use crate::recipe::names::package_layer;
use crate::recipe::{Package, PackageId, Tree, Var};
use crate::{fs, shell};
use anyhow::Result;
use regex::Regex;
use std::collections::HashSet;
use std::path::Path;
use std::sync::LazyLock;

/// The most packages that the advice names. More would be guesses, since configure scripts probe
/// for many optional things.
const MAX_PACKAGES_NAMED: usize = 3;

const REFUSED_WRITE: &str = "Read-only file system";
const NO_NETWORK: [&str; 4] = [
    "Could not resolve",
    "Network is unreachable",
    "Temporary failure in name resolution",
    "unable to resolve host",
];

/// Patterns for the "not found" messages of compilers, linkers, shells and build systems. The
/// capture group is the missing name.
const COMPLAINTS: [&str; 14] = [
    r"([^\s:'`‘]+)['’]?: (?:No such file or directory|(?:command )?not found)",
    r"'([^\s']+)' file not found",
    r"(?:cannot find|unable to find library) (-l[\w.+-]+)",
    r"([^\s:]+): cannot open shared object file",
    r"`(\S+)` is not installed or not on PATH",
    r"[Pp]ackage '?([\w.+-]+)'?(?: was not found|, required by| found$)",
    r#"(?:Dependency|Program|library|header) ["']([^\s"']+)["'] not found"#,
    r"Could NOT find (\S+)",
    r#"configuration file provided by "([^"]+)""#,
    r"No rule to make target '([^']+)'",
    r"cannot (?:open|access|stat) '?([^\s':]+)",
    r"checking for \S+ in (-l\S+)\.\.\. no$",
    r"checking for (\S+)(?: [<>=].*)?\.\.\. no$",
    r"[Cc]ould not find (?:\w+ using the following (?:names|files): )?(\S+)",
];

/// One sentence for each likely cause. `lines` are what the failed step printed, and its error.
pub fn explain(tree: &Tree, prefix: &Prefix, id: PackageId, lines: &[String]) -> Vec<String> {
    // An error in finding advice is dropped, so that it does not hide the build's failure.
    let mut advice = name_hidden_packages(tree, prefix, id, lines).unwrap_or_default();
    advice.extend(explain_refused_write(&tree[id], lines));

    let mentions_network = |line: &String| NO_NETWORK.iter().any(|text| line.contains(text));
    if lines.iter().any(mentions_network) {
        advice.push("an isolated build has no network: list what it downloads as a source".into());
    }
    advice
}

pub fn explain_refused_write(package: &Package, lines: &[String]) -> Option<String> {
    let line = lines.iter().rfind(|line| line.contains(REFUSED_WRITE))?;

    let is_separator = |c: char| c.is_whitespace() || "'\"`‘’:".contains(c);
    let before_cause = line.split(REFUSED_WRITE).next().unwrap_or_default();
    // The line may begin with the path of the program that complains.
    let after_program = before_cause.split_once(": ").map_or(line.as_str(), |x| x.1);
    let mut words = after_program
        .rsplit(is_separator)
        .chain(line.split(is_separator).skip(1));
    let path = words.find(|word| word.starts_with('/')).map(Path::new);

    let variable = variable_name(package, Var::WRITABLE_DIRS);
    Some(match path.and_then(|path| Some((path, path.parent()?))) {
        Some((path, dir)) => format!(
            "it may not write to {}, which is not its own: install below $DESTDIR, \
             or set {variable}={}",
            path.display(),
            shell::quote_path(dir)
        ),
        None => format!(
            "it may write only to its own directories: install below $DESTDIR, \
             or list more in {variable}"
        ),
    })
}

fn name_hidden_packages(
    tree: &Tree,
    prefix: &Prefix,
    id: PackageId,
    lines: &[String],
) -> Result<Vec<String>> {
    let missed = missed_names(lines);
    if missed.is_empty() {
        return Ok(Vec::new());
    }

    // Dependants are ruled out too, since depending on them would make a cycle.
    let mut ruled_out: HashSet<PackageId> = visible_packages(tree, id).into_iter().collect();
    ruled_out.extend(tree.dependants(&[id]));
    ruled_out.extend(tree.rivals(id));
    ruled_out.insert(id);

    let mut findings = Vec::new();
    for other in tree.ids().filter(|other| !ruled_out.contains(other)) {
        let Some(record) = prefix.record_if_whole(&tree[other].name)? else {
            continue;
        };
        for (rank, name) in missed.iter().enumerate() {
            let mut files = record.entries.iter().filter(|e| !e.content.is_dir());
            if let Some(file) = files.find(|file| provides(&prefix.root, &file.path, name)) {
                findings.push((rank, other, file.path.clone()));
                break;
            }
        }
    }
    findings.sort();

    let mut advice = Vec::new();
    for (_, other, file) in findings.into_iter().take(MAX_PACKAGES_NAMED) {
        let provider = &tree[other].name;
        let cure = how_to_depend(&tree[id], provider);
        advice.push(format!(
            "{} belongs to {provider}, which this build cannot see; {cure}",
            file.display()
        ));
    }
    Ok(advice)
}

/// The names that the lines report as not found, the latest first.
fn missed_names(lines: &[String]) -> Vec<&str> {
    static PATTERNS: LazyLock<Vec<Regex>> =
        LazyLock::new(|| COMPLAINTS.into_iter().flat_map(Regex::new).collect());

    let mut names = Vec::new();
    for line in lines.iter().rev() {
        for pattern in PATTERNS.iter() {
            let name = pattern.captures(line).and_then(|groups| groups.get(1));
            names.extend(name.map(|name| name.as_str()));
        }
    }
    names
}

/// Whether the installed file at `path` is what a build means by `name`.
fn provides(prefix: &Path, path: &Path, name: &str) -> bool {
    if name.starts_with('/') {
        return fs::resolve_parent(name.as_ref()) == prefix.join(path);
    }

    let file = fs::file_name(path).to_lowercase();
    let name_in_any_case = name.to_lowercase();
    if let Some(library) = name_in_any_case.strip_prefix("-l") {
        return file.starts_with(&format!("lib{library}."));
    }

    let lies_in = |dir: &str| path.iter().any(|part| part == dir);
    let is_named = path.ends_with(name);
    let is_header_or_program =
        is_named && (lies_in("include") || lies_in("bin") || lies_in("sbin"));
    let is_library = is_named && file.starts_with("lib") && file.contains('.');

    let descriptions = ["@.pc", "lib@.pc", "@config.cmake", "@-config.cmake"];
    let mut descriptions = descriptions.iter();
    let is_description = descriptions.any(|form| file == form.replace('@', &name_in_any_case));

    is_header_or_program || is_library || is_description
}

fn how_to_depend(package: &Package, provider: &str) -> String {
    if !package.hooks.code.is_group_recipe {
        return format!("add it to what {} DEPENDS on", package.file);
    }

    let mut names: Vec<&str> = package.vars.words(Var::DEPENDS).collect();
    names.push(provider);
    format!(
        "set {}=\"{}\" in {}",
        variable_name(package, Var::DEPENDS),
        names.join(" "),
        package.file
    )
}

fn variable_name(package: &Package, var: Var) -> String {
    format!("{}_{}", package_layer(&package.name), var.name())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tool_s_complaint_leads_to_the_file() {
        let cases = [
            (
                "a.c:1:10: fatal error: ogg/ogg.h: No such file or directory",
                "include/ogg/ogg.h",
            ),
            (
                "a.c:1:10: fatal error: 'z.h' file not found",
                "native/include/z.h",
            ),
            (
                "/usr/bin/ld: cannot find -logg: No such file or directory",
                "lib/libogg.so.0",
            ),
            ("/bin/sh: 1: gperf: not found", "bin/gperf"),
            ("bash: line 1: gperf: command not found", "bin/gperf"),
            ("make: gperf: No such file or directory", "bin/gperf"),
            (
                "t: error while loading shared libraries: libz.so.1: cannot open shared object file",
                "lib/libz.so.1",
            ),
            (
                "Package ogg was not found in the pkg-config search path.",
                "lib/pkgconfig/ogg.pc",
            ),
            ("No package 'ogg' found", "share/pkgconfig/ogg.pc"),
            (
                "ERROR: Dependency \"zix-0\" not found, tried pkgconfig",
                "lib/pkgconfig/zix-0.pc",
            ),
            (
                "  Could NOT find ZLIB (missing: ZLIB_LIBRARY)",
                "lib/pkgconfig/zlib.pc",
            ),
            (
                "Could not find a package configuration file provided by \"Ogg\"",
                "lib/cmake/Ogg/OggConfig.cmake",
            ),
            ("checking for deflate in -lz... no", "lib/libz.a"),
            ("checking for zlib.h... no", "include/zlib.h"),
            (
                "cat: /no-prefix/share/a/out: No such file or directory",
                "share/a/out",
            ),
        ];
        for (line, path) in cases {
            let lines = [line.to_owned()];
            let is_provided = |name: &&str| provides("/no-prefix".as_ref(), path.as_ref(), name);
            assert!(missed_names(&lines).iter().any(is_provided), "{line}");
        }
    }

    #[test]
    fn a_word_of_the_complaint_is_not_taken_for_a_program() {
        let lines = ["cc: fatal error: a.h: No such file or directory".to_owned()];
        assert_eq!(missed_names(&lines), ["a.h"]);
    }
}
