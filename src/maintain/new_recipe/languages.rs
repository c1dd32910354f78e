//! What `new` writes for a project that a language's own tool builds, or Kconfig.

use super::build_system::{BuildMethod, ChosenBuild};
use super::build_variables;
use super::draft::Draft;
use super::makefile::Makefile;
use super::source_files::SourceFiles;
use crate::process::{caller_env, which};
use crate::recipe::{Var, Vars, kconfig};
use crate::steps::build_system::{self, Language, ProjectFacts};
use std::path::Path;

/// The names, in lower case, of the files that declare Kconfig's options.
const KCONFIG_FILES: [&str; 2] = ["kconfig", "config.in"];

/// The target that gives every option its own default, and reads no configuration.
const ALL_DEFAULTS: &str = "alldefconfig";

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

/// Whether the source has options, and the targets of make that configure it without questions.
///
/// An options file alone proves nothing: libraries ship one for the systems that embed them.
pub fn is_kconfig(build: &ChosenBuild) -> bool {
    kconfig_makefile(build).is_some_and(|makefile| {
        let has_both = makefile.has_target("defconfig") && makefile.has_target("oldconfig");
        has_both || makefile.has_target("%config")
    })
}

/// Adds a TODO for a source that has Kconfig's menu, but that [`is_kconfig`] rejects.
pub fn warn_of_menu(draft: &mut Draft, build: &ChosenBuild) {
    if kconfig_makefile(build).is_some_and(|makefile| makefile.has_target("menuconfig")) {
        draft.todo(
            "it has Kconfig's options but lacks `defconfig` or `oldconfig`, so make may stop at a \
             menu: name a target that asks nothing in MAKEFLAGS_BUILD_EXTRA",
        );
    }
}

/// The makefile at the top of a source that has a file of Kconfig's options.
fn kconfig_makefile(build: &ChosenBuild) -> Option<Makefile> {
    let option_files = build.files.named(|name| KCONFIG_FILES.contains(&name));
    let uses_make = matches!(build.method, BuildMethod::Make | BuildMethod::Script);
    if option_files.is_empty() || !uses_make || build.is_in_subfolder() {
        return None;
    }
    Makefile::read(&build.files)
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

pub fn add_kconfig(draft: &mut Draft, files: &SourceFiles) {
    draft.set(Var::CONFIGURE_TYPE, kconfig::CONFIGURE_TYPE);
    draft.set(Var::IN_TREE, "1");
    let Some(makefile) = Makefile::read(files) else {
        return;
    };

    let mut base = kconfig::DEFAULT_BASE;
    if lacks_default_configuration(files, &makefile) && knows_all_defaults(files) {
        base = ALL_DEFAULTS;
        draft.set(Var::KCONFIG, base);
    }
    draft.todo(format!(
        "it gets `make {base}`: set KCONFIG or KCONFIG_FRAGMENTS for other options"
    ));

    if gives_ldflags_to_ld(files, &makefile) {
        draft.set_code(Var::LDFLAGS_CONFIGURE, r#""-L$PREFIX_NATIVE/lib""#);
        draft.todo("its LDFLAGS reach ld itself, so they hold no `-Wl,` option and no run path");
    }
    if !makefile.has_target_anywhere("install") {
        build_variables::skip_install(draft);
    }
}

/// Whether `LDFLAGS` are for the linker and not for the compiler, as in Linux before 4.19.
fn gives_ldflags_to_ld(files: &SourceFiles, makefile: &Makefile) -> bool {
    let links_with_ld = makefile.values_of("LD").any(|value| value.ends_with("ld"));
    let rules = files.read("scripts/Makefile.lib");
    links_with_ld && rules.contains("$(LD) $(LDFLAGS)")
}

/// Whether `make defconfig` has no file to read. In a copy of Linux's makefile, it reads the file
/// that `KBUILD_DEFCONFIG` names, or else a file called `defconfig`.
fn lacks_default_configuration(files: &SourceFiles, makefile: &Makefile) -> bool {
    let has_own_rule = makefile.has_target(kconfig::DEFAULT_BASE);
    let has_file = !files.named(|name| name == "defconfig").is_empty();
    let names_file = makefile.values_of("KBUILD_DEFCONFIG").next().is_some();
    !has_own_rule && !has_file && !names_file
}

/// Whether the source's Kconfig tools have the target [`ALL_DEFAULTS`]. Old copies lack it.
fn knows_all_defaults(files: &SourceFiles) -> bool {
    let makefiles = files.named(|name| name.starts_with("makefile"));
    let scripts = files.named(|name| name.starts_with(ALL_DEFAULTS));
    !scripts.is_empty() || files.read_all(&makefiles).contains(ALL_DEFAULTS)
}
