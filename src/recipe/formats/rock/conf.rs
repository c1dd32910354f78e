//! Looks through a `.conf` file without running it: for the values that it assigns, and for
//! anything that it needs and the adapter lacks.

use super::system_paths;
use crate::shell::script::{Outline, TokenKind};
use crate::shell::{pattern, script};
use crate::{shell, text};
use anyhow::{Result, bail};
use regex::Regex;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// The shell code that replaces ROCK's own scripts, and runs a `.conf`.
pub const ADAPTER_CODE: &str = include_str!("adapter.bash");

static ADAPTER_OUTLINE: LazyLock<Outline> = LazyLock::new(|| Outline::of(ADAPTER_CODE));

/// The commands that the adapter refuses: ROCK's functions that look like programs, since their
/// names have no `_`, and programs that change the running system.
const UNSUPPORTED_COMMANDS: &[&str] = &[
    "chroot", "depmod", "getfiles", "groupadd", "mknod", "mount", "pkgcheck", "pkgfork", "useradd",
];

/// Captures a variable of ROCK's compiler wrappers that the adapter does not obey.
static WRAPPER_SETTING: LazyLock<Regex> = LazyLock::new(|| {
    let variable = "([A-Z0-9_]+_WRAPPER_(?:FILTER|OTHERS))";
    let pattern = format!("(?:var_append|var_insert) {variable}|{variable}=");
    Regex::new(&pattern).expect("the pattern is constant")
});

/// A `.conf` file, together with all that it sources.
#[derive(Default)]
pub struct Conf {
    pub sourced_files: Vec<PathBuf>,
    /// The code without its comments, with a blank before each token.
    code: String,
    outline: Outline,
    /// The first word of each command.
    commands: Vec<String>,
    /// A file that the code sources, and the tree does not have.
    missing_file: Option<String>,
}

impl Conf {
    /// `root` is the top of the tree, and `tag_code` the text of the `[O]` tags.
    pub fn read(root: &Path, file: &Path, tag_code: &str) -> Result<Self> {
        let folder = file.parent().unwrap_or(root);
        let mut conf = Self::default();
        let mut unscanned = vec![format!("{tag_code}\n{}", text::read_or_empty(file)?)];

        while let Some(content) = unscanned.pop() {
            for name in conf.scan(&content) {
                match find_sourced_file(&name, root, folder)? {
                    Some(path) if conf.sourced_files.contains(&path) => {}
                    Some(path) => {
                        unscanned.push(text::read(&path)?);
                        conf.sourced_files.push(path);
                    }
                    None => conf.missing_file = Some(name),
                }
            }
        }
        Ok(conf)
    }

    /// Takes in one file's code. Returns the names of the files that it sources.
    fn scan(&mut self, content: &str) -> Vec<String> {
        let functions = Outline::of(content).functions;
        self.outline.functions.extend(functions);

        let tokens = script::tokens(content);
        let mut sourced_names = Vec::new();
        for (index, token) in tokens.iter().enumerate() {
            self.code.extend([" ", token.text]);
            if token.kind != TokenKind::Command {
                continue;
            }

            let next = tokens.get(index + 1).map_or("", |next| next.text);
            let is_definition_or_case_label = matches!(next, "(" | ")" | "|");
            if matches!(token.text, "." | "source") {
                sourced_names.push(next.replace(['"', '{', '}'], ""));
            } else if !is_definition_or_case_label {
                self.commands.push(token.text.into());
            }
        }
        sourced_names
    }

    pub fn mentions(&self, word: &str) -> bool {
        self.code.contains(word)
    }

    pub fn writes_without_root(&self) -> bool {
        system_paths::are_written_by(&self.code)
    }

    /// The value of the last plain assignment to `variable`, unexpanded.
    pub fn assigned_value(&self, variable: &str) -> Option<&str> {
        let mut words = self.code.split_whitespace().rev();
        let value = words.find_map(|word| word.strip_prefix(variable)?.strip_prefix('='))?;
        Some(value.trim_matches(['"', '\'']))
    }

    /// Fails if the code needs a command, file or setting that the adapter does not provide.
    pub fn check(&self) -> Result<()> {
        if let Some(name) = self.commands.iter().find(|name| self.is_lacking(name)) {
            bail!("its .conf needs `{name}`, which crossmill lacks");
        }
        if let Some(file) = &self.missing_file {
            bail!("its .conf needs the file `{file}`, which is not in the tree");
        }
        // A plain search comes first, so that most trees never compile the regular expression.
        if self.mentions("_WRAPPER_")
            && let Some(name) = self.first_capture(&WRAPPER_SETTING)
        {
            bail!("its .conf needs `{name}`, which crossmill lacks");
        }
        Ok(())
    }

    fn is_lacking(&self, command: &str) -> bool {
        let looks_like_function = shell::is_name(command) && command.contains('_');
        let needs_definition = looks_like_function || UNSUPPORTED_COMMANDS.contains(&command);
        needs_definition && !self.is_defined(command)
    }

    fn is_defined(&self, function: &str) -> bool {
        // Search the code too, since an outline has only the top-level functions.
        self.outline.functions.contains_key(function)
            || ADAPTER_OUTLINE.functions.contains_key(function)
            || self.mentions(&format!(" {function} ( )"))
    }

    /// The text of whichever group took part in the first match.
    fn first_capture(&self, regex: &Regex) -> Option<&str> {
        let captures = regex.captures(&self.code)?;
        let group = captures.iter().skip(1).flatten().next()?;
        Some(group.as_str())
    }
}

/// Finds a sourced file. `name` may be a glob, and may use ROCK's `$base` (the `root`) and
/// `$confdir` (the `folder`).
fn find_sourced_file(name: &str, root: &Path, folder: &Path) -> Result<Option<PathBuf>> {
    let glob = name
        .replace("$confdir", &pattern::escape(&folder.to_string_lossy()))
        .replace("$base/", "");
    Ok(pattern::expand(root, &glob)?.pop())
}
