//! Chooses a new package's name, version and group.

use super::fetch::UnpackedSource;
use super::version;
use crate::compat::names::NATIVE_PACKAGES_GROUP;
use crate::error::usage;
use crate::named::Named;
use crate::recipe::names::{is_package_name, package_layer, upper};
use crate::recipe::{GitSpec, Tree, Var};
use crate::shell;
use anyhow::Result;

/// The group for new recipes, in a tree that has no better one.
const LOCAL_GROUP: &str = "local";

/// The first of these that an archive's name holds is where its extension starts.
const ARCHIVE_EXTENSIONS: &[&str] = &[".orig.tar", ".tar", ".tgz", ".tbz", ".txz", ".zip"];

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
        let guess = guess(archive_stem(source.file_name()), top_dir.as_deref());

        let tag = GitSpec::parse(source.vars.get(Var::URLS_GIT)).reference;
        let tagged_version = tag.and_then(version::in_tag);

        let naming = Self {
            name: name.map_or_else(|| shell::to_name(guess.name), String::from),
            version: tagged_version.unwrap_or_else(|| guess.version.into()),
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

/// `libfoo-1.2.tar.gz` gives `libfoo-1.2`.
pub fn archive_stem(file_name: &str) -> &str {
    for extension in ARCHIVE_EXTENSIONS {
        if let Some((stem, _)) = file_name.split_once(extension) {
            return stem;
        }
    }
    file_name
}

fn default_group(tree: &Tree) -> &'static str {
    if tree.groups.contains_key(NATIVE_PACKAGES_GROUP) {
        NATIVE_PACKAGES_GROUP
    } else {
        LOCAL_GROUP
    }
}

#[derive(Clone, Copy)]
struct NameAndVersion<'a> {
    name: &'a str,
    version: &'a str,
}

/// The archive's name is tried first, and then that of the directory in it.
fn guess<'a>(archive_stem: &'a str, top_dir: Option<&'a str>) -> NameAndVersion<'a> {
    let unversioned = NameAndVersion {
        name: top_dir.unwrap_or(archive_stem),
        version: "",
    };
    split_version(archive_stem)
        .or_else(|| split_version(top_dir?))
        .unwrap_or(unversioned)
}

/// `libfoo-1.2` gives `libfoo` and `1.2`. A name may hold a number too, so a dotted one wins.
fn split_version(stem: &str) -> Option<NameAndVersion<'_>> {
    let mut splits = Vec::new();
    for (at, _) in stem.match_indices(['-', '_']) {
        let name = &stem[..at];
        let version = stem[at + 1..].trim_start_matches('v');
        if version.starts_with(|c: char| c.is_ascii_digit()) {
            splits.push(NameAndVersion { name, version });
        }
    }

    let dotted = splits.iter().find(|split| is_dotted(split.version));
    dotted.or(splits.first()).copied()
}

fn is_dotted(version: &str) -> bool {
    let after_number = version.trim_start_matches(|c: char| c.is_ascii_digit());
    after_number.starts_with('.')
}

#[cfg(test)]
mod tests {
    fn split(stem: &str) -> Option<(&str, &str)> {
        super::split_version(stem).map(|split| (split.name, split.version))
    }

    #[test]
    fn the_version_starts_at_the_first_dotted_number() {
        assert_eq!(split("gcc-12-base-12.2.0"), Some(("gcc-12-base", "12.2.0")));
        assert_eq!(split("tool_v1.0-rc1"), Some(("tool", "1.0-rc1")));
        assert_eq!(split("less-643"), Some(("less", "643")));
        assert_eq!(split("libX11"), None);
    }
}
