//! Finds the version of a source whose file name has none: in a git tag, or in its build files.

use super::build_system::{BuildMethod, ChosenBuild};
use super::calls::calls;
use crate::maintain::version_text::{in_tag, is_version};
use crate::source::open_repository;
use git2::DescribeOptions;
use std::path::Path;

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
