//! The `.desc` file: lines of the form `[TAG] value`.

use crate::fs;
use anyhow::{Result, bail};
use std::path::{Path, PathBuf};

/// ROCK builds in stages 0 to 9.
const LAST_STAGE: char = '9';

pub fn path(recipe: &Path) -> PathBuf {
    recipe.join(fs::file_name(recipe) + ".desc")
}

/// The tags that mean something to a build.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum DescTag {
    Title,
    License,
    Version,
    Priority,
    Download,
    Dependency,
    Architecture,
    /// A line of shell code that counts as part of the `.conf` file.
    Conf,
    /// Which download is the main archive.
    SourcePackage,
    /// Where to look for new versions.
    WatchUrl,
}

impl DescTag {
    fn from_spelling(spelling: &str) -> Option<Self> {
        match spelling {
            "I" | "TITLE" => Some(Self::Title),
            "L" | "LICENSE" => Some(Self::License),
            "V" | "VER" | "VERSION" => Some(Self::Version),
            "P" | "PRI" | "PRIORITY" => Some(Self::Priority),
            "D" | "DOWN" | "DOWNLOAD" => Some(Self::Download),
            "E" | "DEP" | "DEPENDENCY" => Some(Self::Dependency),
            "R" | "ARCH" | "ARCHITECTURE" => Some(Self::Architecture),
            "O" | "CONF" => Some(Self::Conf),
            "SRC" | "SOURCEPACKAGE" => Some(Self::SourcePackage),
            "CV-URL" => Some(Self::WatchUrl),
            _ => None,
        }
    }
}

/// A parsed `.desc` file.
pub struct Desc<'a> {
    lines: Vec<DescLine<'a>>,
    /// Whether the file stands for several packages, which it tells apart by `xpkg`.
    pub is_forked: bool,
}

struct DescLine<'a> {
    tag: DescTag,
    value: &'a str,
}

/// What the `[P]` tag says.
pub struct BuildPriority<'a> {
    /// `X`, as opposed to `O`.
    pub is_enabled: bool,
    /// The one stage that the package is built in, if the tag lists any.
    pub stage: Option<char>,
    /// The package's place within a stage.
    pub order: &'a str,
}

impl BuildPriority<'_> {
    pub fn stage_or_last(&self) -> char {
        self.stage.unwrap_or(LAST_STAGE)
    }
}

impl<'a> Desc<'a> {
    /// Parses the file, without the lines that an `#if xpkg == …` keeps for another package.
    pub fn parse(content: &'a str, package: &str) -> Self {
        let mut lines = Vec::new();
        let mut is_active = true;
        let mut has_taken_a_branch = false;

        for line in content.lines() {
            let words: Vec<&str> = line.split_whitespace().collect();
            match words[..] {
                ["#if", "xpkg", "==", name, ..] => {
                    is_active = name == package;
                    has_taken_a_branch = is_active;
                }
                ["#elsif", "xpkg", "==", name, ..] => {
                    is_active = name == package && !has_taken_a_branch;
                    has_taken_a_branch |= is_active;
                }
                ["#else", ..] => is_active = !has_taken_a_branch,
                ["#endif", ..] => is_active = true,
                _ => {}
            }
            if is_active && let Some(line) = parse_line(line) {
                lines.push(line);
            }
        }

        Self {
            lines,
            is_forked: content.contains("xpkg"),
        }
    }

    pub fn all(&self, tag: DescTag) -> impl Iterator<Item = &'a str> {
        self.lines
            .iter()
            .filter(move |line| line.tag == tag)
            .map(|line| line.value)
    }

    /// The tag's first value. Empty if the file lacks the tag.
    pub fn first(&self, tag: DescTag) -> &'a str {
        self.all(tag).next().unwrap_or_default()
    }

    /// All values of the tag, one on each line.
    pub fn joined(&self, tag: DescTag) -> String {
        let values: Vec<&str> = self.all(tag).collect();
        values.join("\n")
    }

    /// The first word of `[V]`.
    pub fn version(&self) -> &'a str {
        let mut words = self.first(DescTag::Version).split_whitespace();
        words.next().unwrap_or_default()
    }

    /// The rest of `[V]`.
    pub fn release(&self) -> &'a str {
        match self.first(DescTag::Version).split_once(char::is_whitespace) {
            Some((_version, release)) => release.trim(),
            None => "0",
        }
    }

    pub fn priority(&self) -> Result<BuildPriority<'a>> {
        let value = self.first(DescTag::Priority);
        let words: Vec<&str> = value.split_whitespace().collect();
        let [flag @ ("X" | "O"), stages, order, ..] = words[..] else {
            bail!("[P] is `{value}`, not `X|O stages order`")
        };

        // Stages 0 and 1 bootstrap ROCK's own toolchain. Each package is built once, in its first
        // stage after those.
        let after_bootstrap = stages.chars().find(|c| ('2'..=LAST_STAGE).contains(c));
        let first_listed = stages.chars().find(char::is_ascii_digit);
        Ok(BuildPriority {
            is_enabled: flag == "X",
            stage: after_bootstrap.or(first_listed),
            order,
        })
    }

    /// Whether the `[R]` tags allow the architecture. A tag lists the architectures to build for
    /// or, after `-`, to leave out.
    pub fn allows_architecture(&self, architecture: &str) -> bool {
        self.all(DescTag::Architecture).all(|rule| {
            let mut names = rule.trim_start_matches(['+', '-']).split_whitespace();
            let is_listed = names.any(|name| name == architecture);
            if rule.starts_with('-') {
                !is_listed
            } else {
                is_listed
            }
        })
    }

    /// The packages that `[E]` tags add. Tags that say `del` or `group` add none.
    pub fn dependencies(&self) -> Vec<&'a str> {
        let mut names = Vec::new();
        for value in self.all(DescTag::Dependency) {
            if value.starts_with("del ") || value.starts_with("group ") {
                continue;
            }
            let list = value.strip_prefix("add ").unwrap_or(value);
            names.extend(list.split_whitespace());
        }
        names
    }
}

fn parse_line(line: &str) -> Option<DescLine<'_>> {
    let (spelling, value) = line.strip_prefix('[')?.split_once(']')?;
    Some(DescLine {
        tag: DescTag::from_spelling(spelling)?,
        value: value.trim(),
    })
}

#[cfg(test)]
mod tests {
    use super::Desc;

    #[test]
    fn a_forked_file_gives_each_package_its_own_lines() {
        let content = "#if xpkg == a\n[V] 1.0 2\n#else\n[VERSION] 3.0\n#endif\n[E] add x y\n";

        let first = Desc::parse(content, "a");
        assert_eq!([first.version(), first.release()], ["1.0", "2"]);

        let other = Desc::parse(content, "b");
        assert_eq!([other.version(), other.release()], ["3.0", "0"]);
        assert_eq!(other.dependencies(), ["x", "y"]);
    }

    #[test]
    fn a_package_takes_only_one_branch() {
        let content = "#if xpkg == a\n[E] x\n#elsif xpkg == b\n[E] y\n#else\n[E] z\n#endif\n";
        for (package, dependency) in [("a", "x"), ("b", "y"), ("c", "z")] {
            assert_eq!(Desc::parse(content, package).dependencies(), [dependency]);
        }
    }

    #[test]
    fn a_package_is_built_in_its_first_stage_after_the_bootstrap() {
        let stage = |content| Desc::parse(content, "a").priority().unwrap().stage;
        assert_eq!(stage("[P] X 01-3-5---9 100.0"), Some('3'));
        assert_eq!(stage("[P] X -1-------- 100.0"), Some('1'));
        assert_eq!(stage("[P] O ---------- 100.0"), None);
    }
}
