//! What `new` writes for a project that a language's own tool builds, or Kconfig.

use super::build_system::{BuildMethod, ChosenBuild};
use super::draft::Draft;
use super::source_files::SourceFiles;
use crate::process::{caller_env, which};
use crate::recipe::{Var, Vars, kconfig};
use crate::steps::build_system::{self, Language, ProjectFacts};
use std::path::Path;

/// The files that declare Kconfig's options.
const KCONFIG_FILES: [&str; 2] = ["Kconfig", "Config.in"];

const VERSION_VARIABLES: [&str; 3] = ["VERSION", "PATCHLEVEL", "SUBLEVEL"];

/// The endings of C and C++ files. Beside such code, another language is usually a binding or a
/// helper.
const C_ENDINGS: [&str; 3] = [".c", ".cc", ".cpp"];

/// The language of the project at the source's top, unless another build there is the main one.
///
/// A makefile beside a language's own project file mostly calls that language's tool.
pub fn choose(dir: &Path, build: Option<&ChosenBuild>) -> Option<&'static dyn Language> {
    let rival = build.filter(|build| !build.is_in_subfolder());
    if rival.is_some_and(|build| build.method != BuildMethod::Make || compiles_c(&build.files)) {
        return None;
    }
    build_system::languages().find(|language| language.has_project(dir))
}

fn compiles_c(files: &SourceFiles) -> bool {
    let makefile = files.read("Makefile") + &files.read("GNUmakefile");
    let has_c = !files
        .named(|name| C_ENDINGS.iter().any(|end| name.ends_with(end)))
        .is_empty();
    has_c
        && ["$(CC)", "${CC}", "$(CXX)", "CFLAGS"]
            .iter()
            .any(|word| makefile.contains(word))
}

pub fn add(draft: &mut Draft, language: &dyn Language, vars: &Vars) {
    draft.set(Var::CONFIGURE_TYPE, language.name());

    let tool = language.tool(vars);
    if which(tool, &caller_env()).is_none() {
        draft.todo(format!("its build needs `{tool}`, which is not on PATH"));
    }
}

pub fn is_kconfig(build: &ChosenBuild) -> bool {
    let files = &build.files;
    let has_options = KCONFIG_FILES.iter().any(|name| files.has(name));
    let has_makefile = matches!(build.method, BuildMethod::Make | BuildMethod::Script);
    has_options && has_makefile && !build.is_in_subfolder() && files.has("Makefile")
}

/// Reads the version from the three variables that Linux's makefile and its imitators use.
pub fn kconfig_facts(files: &SourceFiles) -> ProjectFacts {
    let makefile = files.read("Makefile");
    let value_of = |name: &str| {
        let mut assignments = makefile.lines().filter_map(|line| line.split_once('='));
        let (_, value) = assignments.find(|(left, _)| left.trim() == name)?;
        Some(value.trim()).filter(|value| value.parse::<u32>().is_ok())
    };

    let numbers = Vec::from_iter(VERSION_VARIABLES.into_iter().map_while(value_of));
    ProjectFacts {
        version: (numbers.len() > 1).then(|| numbers.join(".")),
        ..ProjectFacts::default()
    }
}

pub fn add_kconfig(draft: &mut Draft) {
    draft.set(Var::CONFIGURE_TYPE, kconfig::CONFIGURE_TYPE);
    draft.set(Var::IN_TREE, "1");
    draft.todo("it gets `make defconfig`: set KCONFIG or KCONFIG_FRAGMENTS for other options");
}
