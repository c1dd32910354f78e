//! Chooses a new package's name, version and group.

use super::fetch::UnpackedSource;
use crate::compat::names::NATIVE_PACKAGES_GROUP;
use crate::error::usage;
use crate::maintain::forge_urls::ForgeArchive;
use crate::maintain::version_text;
use crate::named::Named;
use crate::recipe::names::{is_package_name, package_layer, upper};
use crate::recipe::{GitSpec, Tree, Var};
use crate::{shell, urls};
use anyhow::Result;
use regex::Regex;
use std::sync::LazyLock;

/// The group for new recipes, in a tree that has no better one.
const LOCAL_GROUP: &str = "local";

/// Patterns that capture a name and a version, the most specific first. A name may hold numbers
/// too.
static NAMES_WITH_VERSIONS: LazyLock<[Regex; 6]> = LazyLock::new(|| {
    [
        r"^(.+?)[-_][vV]?(\d+\.\d.*)$",
        r"^(.+?)[-_][vV]?(\d+_\d.*)$",
        r"^(.+?)(?:[-_][vrV]?|\.v)(\d+(?:-\d+)*|R?\d{2,}[a-z]?)$",
        r"^(\D+?)\.?v?(\d+\.\d.*)$",
        r"^(\D+)\.v(\d+[a-z])$",
        r"^(\D+)(\d{4}[a-z]|\d{8})$",
    ]
    .map(|pattern| Regex::new(pattern).expect("the pattern is valid"))
});

/// The words after a version that say what kind of archive this is.
static KIND_OF_ARCHIVE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?i)(?:[-_.+](?:src|sources?|orig|unix|release|dist|full))+$")
        .expect("the pattern is valid")
});

pub struct PackageNaming {
    pub name: String,
    /// Empty if neither the source's name nor its tag has one.
    pub version: String,
    pub group: String,
}

impl PackageNaming {
    /// Takes the user's `name` and `group`, and guesses the rest from the source.
    pub fn choose(
        tree: &Tree,
        source: &UnpackedSource,
        name: Option<&str>,
        group: Option<&str>,
    ) -> Result<Self> {
        let top_dir = source.top_dir_name();
        let guess = guess(
            source.vars.get(Var::URL),
            source.file_name(),
            top_dir.as_deref(),
        );

        let tag = GitSpec::parse(source.vars.get(Var::URLS_GIT)).reference;
        let tagged_version = tag.and_then(version_text::in_tag);

        let naming = Self {
            name: name.map_or_else(|| shell::to_name(guess.name), String::from),
            version: tagged_version.unwrap_or(guess.version),
            group: group.unwrap_or(default_group(tree)).into(),
        };
        naming.check(tree)?;
        Ok(naming)
    }

    /// The full name of one of the package's variables, such as `PKG_ZSH_URL`.
    pub fn variable(&self, var: Var) -> String {
        format!("{}_{}", package_layer(&self.name), var.name())
    }

    fn check(&self, tree: &Tree) -> Result<()> {
        let Self { name, group, .. } = self;
        if !is_package_name(name) || !is_package_name(group) {
            return Err(usage(format!(
                "`{name}` and `{group}` must both be plain names; \
                 choose them with --name and --group"
            )));
        }

        // Two names that are the same in upper case would share their variables.
        let mut packages = tree.packages.values();
        if let Some(other) = packages.find(|other| upper(&other.name) == upper(name)) {
            return Err(usage(format!(
                "{} has the package {} already; choose another name with --name",
                other.file, other.name
            )));
        }
        Ok(())
    }
}

fn default_group(tree: &Tree) -> &'static str {
    if tree.groups.contains_key(NATIVE_PACKAGES_GROUP) {
        NATIVE_PACKAGES_GROUP
    } else {
        LOCAL_GROUP
    }
}

#[derive(Debug, PartialEq, Eq)]
struct NameAndVersion<'a> {
    name: &'a str,
    version: String,
}

/// Guesses the name and version from the archive's file name, then from its top directory. A
/// forge's URL supplies what both lack.
fn guess<'a>(url: &'a str, file_name: &'a str, top_dir: Option<&'a str>) -> NameAndVersion<'a> {
    let stem = version_text::archive_stem(file_name);

    let forge = ForgeArchive::parse(url);
    if let Some(forge) = &forge
        && (forge.tag == stem || is_surely_commit(forge.tag))
    {
        return NameAndVersion {
            name: urls::last_segment(forge.repository),
            version: version_text::in_tag(forge.tag).unwrap_or_default(),
        };
    }

    for pattern in NAMES_WITH_VERSIONS.iter() {
        let mut names = [stem].into_iter().chain(top_dir);
        if let Some(found) = names.find_map(|name| split_version(name, pattern)) {
            return found;
        }
    }

    let tag = forge.map_or(stem, |forge| forge.tag);
    NameAndVersion {
        name: top_dir.unwrap_or(stem),
        version: version_text::in_tag(tag)
            .filter(|version| version.contains('.'))
            .unwrap_or_default(),
    }
}

/// A tag of digits alone may also be a serial number.
fn is_surely_commit(tag: &str) -> bool {
    version_text::is_commit(tag) && tag.contains(char::is_alphabetic)
}

fn split_version<'a>(text: &'a str, pattern: &Regex) -> Option<NameAndVersion<'a>> {
    let end = KIND_OF_ARCHIVE
        .find(text)
        .map_or(text.len(), |kind| kind.start());
    let captures = pattern.captures(&text[..end])?;

    let name = captures.get(1)?.as_str();
    let version = version_text::with_dots(&captures[2]);
    let has_name = name.contains(char::is_alphabetic) && !name.eq_ignore_ascii_case("v");
    (has_name && version_text::is_version(version.trim_start_matches('R')))
        .then_some(NameAndVersion { name, version })
}

#[cfg(test)]
mod tests {
    use crate::urls;

    #[test]
    fn names_and_versions_are_read_as_upstreams_spell_them() {
        let cases = [
            ("gcc-12-base-12.2.0.tar.xz", "gcc-12-base 12.2.0"),
            ("tool_v1.0-rc1.zip", "tool 1.0-rc1"),
            ("less-643.tar.gz", "less 643"),
            ("libX11.tar.gz", "top "),
            ("quill-2.4.1-src.tar.gz", "quill 2.4.1"),
            ("lathe_1_12_0.tar.gz", "lathe 1.12.0"),
            ("tk8.7a1-src.tar.gz", "tk 8.7a1"),
            ("plane-3d-20240105.tar.gz", "plane-3d 20240105"),
            ("tzdata2024a.tar.gz", "tzdata 2024a"),
            ("mksh-R59c.tgz", "mksh R59c"),
            ("jpegsrc.v9e.tar.gz", "jpegsrc 9e"),
            ("v3.1.0.tar.gz", "top 3.1.0"),
            ("https://github.com/a/b/archive/R_2_6.tar.gz", "b 2.6"),
            ("https://github.com/a/b/archive/1a2b3c4d.zip", "b "),
            ("https://h/a/b/archive/d4fcfa62.zip", "b "),
            ("https://h/a/b/-/archive/d4fcfa62/b-d4fcfa62.zip", "b "),
            ("https://h/a/b/archive/4.17_01.zip", "b 4.17_01"),
            (
                "https://h/a/b/releases/download/2024010/b-2024010.zip",
                "b 2024010",
            ),
            ("Awl-4.17_01.tar.gz", "Awl 4.17_01"),
            ("https://h/a/b/releases/download/v1.2/b.tgz", "top 1.2"),
        ];
        for (url, expected) in cases {
            let found = super::guess(url, urls::last_segment(url), Some("top"));
            assert_eq!(format!("{} {}", found.name, found.version), expected);
        }
    }
}
