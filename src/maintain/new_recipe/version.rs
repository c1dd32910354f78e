//! Finds the version of a source whose file name has none: in a git tag, or in its build files.

use super::build_system::{BuildMethod, ChosenBuild};
use super::calls::calls;
use crate::source::open_repository;
use git2::DescribeOptions;
use std::path::Path;

/// A reference of at least so many hexadecimal digits is taken for a commit.
const SHORT_COMMIT_LENGTH: usize = 7;

/// `v1.2` and `libfoo2-1.2` give `1.2`, and `R_2_6` gives `2.6`.
pub fn in_tag(tag: &str) -> Option<String> {
    let is_hexadecimal = tag.chars().all(|c| c.is_ascii_hexdigit());
    let is_date = tag.len() == "YYYYMMDD".len() && tag.chars().all(|c| c.is_ascii_digit());
    if is_hexadecimal && !is_date && tag.len() >= SHORT_COMMIT_LENGTH {
        return None;
    }

    let mut starts = vec![0];
    starts.extend(tag.match_indices(['-', '_', '/']).map(|(at, _)| at + 1));

    let mut ends = starts
        .into_iter()
        .map(|at| tag[at..].trim_start_matches(['v', 'V', 'r', 'n']));
    let version = ends.find(|end| is_version(end))?;
    Some(version.replace('_', "."))
}

/// The tag of the commit that is checked out, if it has one that holds a version.
pub fn tag_of_checkout(clone: &Path) -> Option<String> {
    let repository = open_repository(clone).ok()?;

    let mut exact_tag = DescribeOptions::new();
    exact_tag.describe_tags().max_candidates_tags(0);
    let tag = repository.describe(&exact_tag).ok()?.format(None).ok()?;

    in_tag(&tag).is_some().then_some(tag)
}

/// The version that the build's own files declare.
pub fn declared(build: &ChosenBuild) -> Option<String> {
    let code = build.main_file();

    let version = match build.method {
        BuildMethod::Autoconf | BuildMethod::AutoconfSources => {
            calls(&code, "AC_INIT").first()?.argument(1)
        }
        BuildMethod::CMake => calls(&code, "project").first()?.word_after("VERSION")?,
        BuildMethod::Meson => calls(&code, "project").first()?.keyword("version")?,
        BuildMethod::Script | BuildMethod::Make => code.lines().find_map(assigned_version)?,
    };
    is_version(version).then(|| version.to_owned())
}

fn assigned_version(line: &str) -> Option<&str> {
    let (name, value) = line.split_once('=')?;
    let is_version = name.trim_end_matches([' ', '\t', ':', '?']) == "VERSION";
    is_version.then(|| value.trim().trim_matches('"'))
}

fn is_version(text: &str) -> bool {
    let can_follow = |c: char| c.is_ascii_alphanumeric() || "._+-".contains(c);
    text.starts_with(|c: char| c.is_ascii_digit()) && text.chars().all(can_follow)
}
