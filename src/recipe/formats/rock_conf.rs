//! Decides, without running it, whether a ROCK `.conf` file needs something that `rock.bash` lacks.

use crate::shell::script::{Outline, TokenKind};
use crate::shell::{pattern, script};
use crate::text;
use anyhow::{Result, bail};
use regex::Regex;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

/// ROCK's functions that have no `_` to tell them from programs, and programs that change the running system.
const LACKING: &[&str] = &[
    "chroot", "depmod", "getfiles", "groupadd", "mknod", "mount", "pkgcheck", "pkgfork", "useradd",
];

static ADAPTER: LazyLock<Outline> = LazyLock::new(|| Outline::of(include_str!("rock.bash")));

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is constant")
}

/// ROCK builds in a chroot, so some recipes leave `$root` out.
static SYSTEM_WRITE: LazyLock<Regex> = LazyLock::new(|| {
    let system = r#"(/(?:etc|usr|var|opt|bin|sbin|lib|boot|home|\$\{?prefix)[^\s;"')]*)"#;
    let command =
        r"(?:mkdir|rm|rmdir|touch|chmod|chown|cd|cp|ln|mv|install|sed -i)[ \t](?:[^;&|\n]*[ \t])?";
    regex(&format!(
        r#"(?:>[ \t]*"?{system})|(?:[\s"';(]{command}"?{system}"?[ \t]*(?:$|[;&|"'\n]))"#
    ))
});

static WRAPPER_USE: LazyLock<Regex> = LazyLock::new(|| {
    regex(
        r"(?:var_append|var_insert) ([A-Z0-9_]+_WRAPPER_(?:FILTER|OTHERS))|([A-Z0-9_]+_WRAPPER_(?:FILTER|OTHERS))=",
    )
});

pub struct Conf {
    /// The file and all that it sources, less comments.
    pub text: String,
    pub sourced: Vec<PathBuf>,
    outline: Outline,
    commands: Vec<String>,
    missing: Option<String>,
}

impl Conf {
    /// `options` is the text of the `[O]` tags.
    pub fn read(base: &Path, file: &Path, options: &str) -> Result<Self> {
        let mut conf = Self {
            text: String::new(),
            sourced: Vec::new(),
            outline: Outline::default(),
            commands: Vec::new(),
            missing: None,
        };
        let folder = file.parent().unwrap_or(base);
        let mut queue = vec![format!("{options}\n{}", text::read_or_empty(file)?)];
        while let Some(content) = queue.pop() {
            conf.outline
                .functions
                .extend(Outline::of(&content).functions);
            let tokens = script::tokens(&content);
            for (index, token) in tokens.iter().enumerate() {
                conf.text.extend([" ", token.text]);
                let next = tokens.get(index + 1).map_or("", |next| next.text);
                if token.kind == TokenKind::Command && matches!(token.text, "." | "source") {
                    let name = next.replace(['"', '{', '}'], "");
                    let glob = name
                        .replace("$confdir", &pattern::escape(&folder.to_string_lossy()))
                        .replace("$base/", "");
                    match pattern::expand(base, &glob)?.pop() {
                        Some(path) if conf.sourced.contains(&path) => {}
                        Some(path) => {
                            queue.push(text::read(&path)?);
                            conf.sourced.push(path);
                        }
                        None => conf.missing = Some(name),
                    }
                } else if token.kind == TokenKind::Command && !matches!(next, "(" | ")" | "|") {
                    conf.commands.push(token.text.into());
                }
            }
        }
        Ok(conf)
    }

    /// The value of the last plain assignment to `variable` at the top level of a line.
    pub fn literal(&self, variable: &str) -> Option<&str> {
        let word = self
            .text
            .split_whitespace()
            .rev()
            .find_map(|word| word.strip_prefix(variable)?.strip_prefix('='));
        word.map(|value| value.trim_matches(['"', '\'']))
    }

    pub fn check(&self) -> Result<()> {
        let is_defined = |name: &str| {
            [&self.outline, &ADAPTER]
                .iter()
                .any(|outline| outline.functions.contains_key(name))
                || self.text.contains(&format!(" {name} ( )"))
        };
        let is_rocks = |name: &str| {
            crate::shell::is_name(name) && name.contains('_') || LACKING.contains(&name)
        };
        let found = |regex: &Regex| {
            regex
                .captures(&self.text)?
                .iter()
                .skip(1)
                .flatten()
                .next()
                .map(|found| found.as_str())
        };
        if let Some(name) = self
            .commands
            .iter()
            .find(|name| is_rocks(name) && !is_defined(name))
        {
            bail!("its .conf needs `{name}`, which crossmill lacks");
        } else if let Some(file) = &self.missing {
            bail!("its .conf needs the file `{file}`, which is not in the tree");
        } else if let Some(name) = self
            .text
            .contains("_WRAPPER_")
            .then(|| found(&WRAPPER_USE))
            .flatten()
        {
            bail!("its .conf needs `{name}`, which crossmill lacks");
        } else if let Some(path) = found(&SYSTEM_WRITE) {
            bail!("its .conf needs a chroot, since it works in `{path}` without $root");
        }
        Ok(())
    }
}
