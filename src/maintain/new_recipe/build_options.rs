//! The arguments that switch off a project's unwanted options.
//!
//! Documents need tools that few machines have, examples and benchmarks need more libraries,
//! `-Werror` fails with the next compiler, and a sanitizer breaks whatever links to the result.
//! Tests stay on, for `--test`.

use super::build_system::ChosenBuild;
use super::calls::{calls, without_comments};
use super::source_files::FilePurpose;

/// The last words of the names of unwanted options.
const UNWANTED: &str = "doc docs documentation doxygen example examples samples demos benchmark \
    benchmarks werror warnings_as_errors sanitize sanitizers";

/// Words that negate an option, as in `DISABLE_DOCS`.
const NEGATIONS: &[&str] = &["disable", "no", "skip", "without"];

const CMAKE_FALSE: &[&str] = &["OFF", "FALSE", "NO", "0"];

pub fn for_autoconf(build: &ChosenBuild) -> Vec<String> {
    let code = build.main_file();

    let mut arguments = Vec::new();
    for option in calls(&code, "AC_ARG_ENABLE") {
        let name = option.argument(0);
        if is_unwanted(name) && !is_negated(name) {
            arguments.push(format!("--disable-{name}"));
        }
    }
    arguments
}

pub fn for_cmake(build: &ChosenBuild) -> Vec<String> {
    let code = build.code(FilePurpose::Product);

    let mut arguments = Vec::new();
    for option in calls(&code, "option") {
        let words = option.words();
        let name = words.first().copied().unwrap_or_default();
        if !is_unwanted(name) {
            continue;
        }

        let default = words.get(2).copied().unwrap_or("OFF").to_uppercase();
        let is_on = !CMAKE_FALSE.contains(&default.as_str());
        if is_negated(name) && !is_on {
            arguments.push(format!("-D{name}=ON"));
        } else if !is_negated(name) && is_on {
            arguments.push(format!("-D{name}=OFF"));
        }
    }
    arguments
}

pub fn for_meson(build: &ChosenBuild) -> Vec<String> {
    let files = &build.files;
    let code = without_comments(&(files.read("meson.options") + &files.read("meson_options.txt")));

    let mut arguments = Vec::new();
    for option in calls(&code, "option") {
        let name = option.argument(0);
        let off = match option.keyword("type") {
            Some("boolean") => "false",
            Some("feature") => "disabled",
            _ => continue,
        };
        if is_unwanted(name) && !is_negated(name) && option.keyword("value") != Some(off) {
            arguments.push(format!("-D{name}={off}"));
        }
    }

    if build.main_file().contains("'werror=true'") {
        arguments.push("-Dwerror=false".into());
    }
    arguments
}

fn is_unwanted(name: &str) -> bool {
    let is_literal = name
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-');
    let name = format!("_{}", name.to_lowercase().replace('-', "_"));

    is_literal
        && UNWANTED
            .split(' ')
            .any(|end| name.ends_with(&format!("_{end}")))
}

fn is_negated(name: &str) -> bool {
    let name = name.to_lowercase();
    name.split(['_', '-']).any(|word| NEGATIONS.contains(&word))
}
