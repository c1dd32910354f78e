//! Reads from a recipe's scripts what they expect of a Carbs or KISS system, beyond `depends`.

use crate::recipe::Packages;
use crate::recipe::names::is_package_name;
use crate::recipe::package::{Dependency, DependencyKind};
use crate::{fs, graph, shell, text};
use regex::Regex;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// Every Carbs system has this package, so recipes use its programs without naming it.
pub const UTILITIES_PACKAGE: &str = "cl-utils";
const UTILITIES: [&str; 5] = ["clbin", "clinst", "clman", "clsed", "clsv"];

const MAX_MAKEFILE_BYTES: u64 = 64 << 10;
const QUOTES: [char; 2] = ['"', '\''];

/// Captures what follows the command that lists installed packages.
static LIST_COMMAND: LazyLock<Regex> = LazyLock::new(|| {
    let command = r"cpt-list|(?:cpt|kiss)[ \t]+(?:list|l)";
    constant_regex(&format!(
        r"(?m)\b(?:{command})(?:$|([ \t][^;&|<>)`\n]*)|[;&|<>)`])"
    ))
});

/// Captures the package in a path of the package manager's database.
static DATABASE_PATH: LazyLock<Regex> =
    LazyLock::new(|| constant_regex(r#"var/db/(?:cpt|kiss)/installed"?/?([^/\s;)\]]*)"#));

/// What the scripts of one recipe expect.
pub struct ScriptNeeds {
    code: String,
}

impl ScriptNeeds {
    pub fn of(scripts: &[String]) -> Self {
        let mut code = String::new();
        for script in scripts {
            code += shell::script::bare_code(script).as_ref().unwrap_or(script);
            code.push('\n');
        }
        Self { code }
    }

    pub fn uses_utilities(&self) -> bool {
        self.words().any(|word| UTILITIES.contains(&word))
    }

    pub fn reads_database(&self) -> bool {
        self.code.contains("var/db/cpt") || self.code.contains("var/db/kiss")
    }

    /// The package names that the scripts may ask about. If they compute a name, or search the
    /// whole list of packages, every word of the scripts counts.
    pub fn names_asked_about(&self) -> BTreeSet<String> {
        // A plain search comes first, so that most recipes never run the regular expressions.
        if !self.code.contains("cpt") && !self.code.contains("kiss") {
            return BTreeSet::new();
        }

        let mut questions = Vec::new();
        for call in LIST_COMMAND.captures_iter(&self.code) {
            questions.push(operands(call.get(1).map_or("", |text| text.as_str())));
        }
        for path in DATABASE_PATH.captures_iter(&self.code) {
            questions.push(vec![path[1].trim_matches(QUOTES).to_owned()]);
        }

        let is_plain = |names: &Vec<String>| {
            !names.is_empty() && names.iter().all(|name| is_package_name(name))
        };
        if questions.iter().all(is_plain) {
            return questions.into_iter().flatten().collect();
        }
        self.words().map(String::from).collect()
    }

    fn words(&self) -> impl Iterator<Item = &str> {
        let is_separator = |c: char| !c.is_alphanumeric() && !"+-._".contains(c);
        self.code
            .split(is_separator)
            .filter(|word| !word.is_empty())
    }
}

/// The package names among the arguments. `-C` takes one name, and the arguments after that name
/// are texts to print.
fn operands(arguments: &str) -> Vec<String> {
    let mut names = Vec::new();
    let mut words = arguments.split_whitespace();
    while let Some(word) = words.next() {
        let checked = match word {
            "-C" | "--check" => words.next(),
            _ => word.strip_prefix("--check="),
        };
        if let Some(name) = checked {
            return vec![name.trim_matches(QUOTES).into()];
        }

        let is_descriptor = word.len() == 1 && word.starts_with(|c: char| c.is_ascii_digit());
        if !word.starts_with('-') && !is_descriptor && word != "\\" {
            names.push(word.trim_matches(QUOTES).into());
        }
    }
    names
}

/// Whether a small file in `folder`, such as a makefile, uses the utilities. An unreadable file is
/// skipped here, and reported when it is needed.
pub fn files_use_utilities(folder: &Path) -> bool {
    let is_small = |path: &PathBuf| {
        path.metadata()
            .is_ok_and(|meta| meta.len() < MAX_MAKEFILE_BYTES)
    };
    let files = fs::list(folder).unwrap_or_default().into_iter();
    files
        .filter(|path| path.is_file() && is_small(path))
        .filter_map(|path| text::read(&path).ok())
        .any(|code| ScriptNeeds { code }.uses_utilities())
}

/// Adds a dependency on `cl-utils` to each package that uses it without naming it, if the tree has
/// it. The dependencies of `cl-utils` itself are left out, to avoid a cycle.
pub fn depend_on_assumed_tools(packages: &mut Packages) {
    let Some(tools) = packages.get_index_of(UTILITIES_PACKAGE) else {
        return;
    };
    let needed_by_tools = graph::depth_first([tools], |id| {
        let dependencies = packages[id].depends.iter();
        dependencies.filter_map(|dependency| packages.get_index_of(&dependency.name))
    })
    .post_order;

    for (id, package) in packages.values_mut().enumerate() {
        let Some(name) = package.extras.assumed_tools else {
            continue;
        };

        let is_declared = package.depends.iter().any(|other| other.name == name);
        if is_declared || needed_by_tools.contains(&id) {
            package.extras.assumed_tools = None;
            continue;
        }
        package.depends.push(Dependency {
            name: name.into(),
            need: DependencyKind::Build,
        });
    }
}

fn constant_regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is constant")
}

#[cfg(test)]
mod tests {
    use super::ScriptNeeds;

    fn asked_about(script: &str) -> Vec<String> {
        let needs = ScriptNeeds::of(&[script.into()]);
        needs.names_asked_about().into_iter().collect()
    }

    #[test]
    fn each_way_to_ask_gives_only_the_packages() {
        assert_eq!(asked_about("cpt l a b 2>/dev/null && x=1"), ["a", "b"]);
        assert_eq!(asked_about(r#"f "--with$(cpt l -C a '' out)-a""#), ["a"]);
        assert_eq!(asked_about("if cpt-list -q a; then :; fi"), ["a"]);
        assert_eq!(asked_about("! kiss list gtk+3 || x"), ["gtk+3"]);
        assert_eq!(asked_about(r#"[ -d "$R/var/db/kiss/installed/a" ]"#), ["a"]);
        assert!(asked_about("# cpt l a\ncp kiss lib").is_empty());
    }

    #[test]
    fn a_name_that_is_worked_out_may_be_any_word() {
        let in_loop = asked_about("for p in a b; do cpt l $p; done");
        assert!(in_loop.contains(&"b".into()));
        assert!(asked_about("kiss l | grep ^b").contains(&"b".into()));
    }
}
