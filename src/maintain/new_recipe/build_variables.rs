//! The lines of a new recipe that say how its source is built.

use super::build_options;
use super::build_system::{self, BuildMethod, ChosenBuild};
use super::draft::{Draft, DraftHook};
use super::makefile::Makefile;
use super::source_files::SourceFiles;
use crate::recipe::hooks::Hook;
use crate::recipe::{Step, Var};
use crate::text;

/// The files of build systems that crossmill has no steps for.
const UNSUPPORTED_FILES: &str =
    "SConstruct wscript build.zig Configure BUILD.bazel premake5.lua xmake.lua";

/// The prefix for make, in both usual spellings of the variable.
const PREFIX_FLAGS: &str = "\"PREFIX=$PREFIX_NATIVE prefix=$PREFIX_NATIVE\"";

/// The install flags for BSD make's own rules. Those rules have no prefix, create no directories,
/// and would give the files to root.
const BSD_INSTALL_FLAGS: &str = "\"BINDIR=/bin LIBDIR=/lib INCSDIR=/include MANDIR=/share/man \
    BINOWN=$(id -u) BINGRP=$(id -g) LIBOWN=$(id -u) LIBGRP=$(id -g) \
    MANOWN=$(id -u) MANGRP=$(id -g)\"";
const BSD_DIRECTORIES: &str = "/=bin /=lib /=include /=share/man/man1";

const USUAL_DIRECTORIES: [&str; 6] = ["bin", "sbin", "lib", "include", "man", "share/man"];

const NO_INSTALL_RULE: &str =
    "its build installs nothing: list what to install in INSTALL_FILES_V2";

const FLAGS_IN_COMPILER: DraftHook = DraftHook {
    hook: Hook::Post(Step::Configure),
    purpose: "A makefile that sets its own flags finds the dependencies only in this way.",
    commands: &[
        r#"PKG_CC="$PKG_CC $PKG_CPPFLAGS_CONFIGURE $PKG_LDFLAGS_CONFIGURE""#,
        r#"PKG_CXX="$PKG_CXX $PKG_CPPFLAGS_CONFIGURE $PKG_LDFLAGS_CONFIGURE""#,
    ],
};

pub fn add(draft: &mut Draft, build: &ChosenBuild) {
    match build.method {
        BuildMethod::Autoconf | BuildMethod::AutoconfSources => add_autotools(draft, build),
        BuildMethod::CMake => add_cmake(draft, build),
        BuildMethod::Meson => add_meson(draft, build),
        BuildMethod::Script => add_script(draft, &build.files),
        BuildMethod::Make => add_make(draft, build),
    }

    if let Some(tool) = build.method.missing_tool() {
        draft.todo(format!("its build needs `{tool}`, which is not on PATH"));
    }
}

/// Adds a TODO for a source with no known build system.
pub fn add_unknown(draft: &mut Draft, files: &SourceFiles) {
    let only = match UNSUPPORTED_FILES.split(' ').find(|name| files.has(name)) {
        Some(name) => format!(", only {name}"),
        None => String::new(),
    };

    draft.set(Var::IN_TREE, "1");
    draft.todo(format!(
        "it has no configure script, CMakeLists.txt, meson.build or makefile{only}: \
         write hooks for the steps `build` and `install_make`"
    ));
}

fn add_autotools(draft: &mut Draft, build: &ChosenBuild) {
    // Without automake, building in another directory often does not work.
    if !build.files.has("Makefile.am") {
        draft.set(Var::IN_TREE, "1");
    }
    add_arguments(
        draft,
        Var::CONFIGURE_ARGS_EXTRA,
        &build_options::for_autoconf(build),
    );

    let macros = build_system::foreign_macros(&build.files);
    if build.method == BuildMethod::AutoconfSources && !macros.is_empty() {
        draft.todo(format!(
            "generating its configure script needs the macros {}; a release archive does not",
            text::some_of(macros)
        ));
    }
}

fn add_cmake(draft: &mut Draft, build: &ChosenBuild) {
    draft.set(Var::CONFIGURE_TYPE, "cmake");
    if build.is_in_subfolder() {
        let list_file = build.folder.join("CMakeLists.txt");
        draft.set(Var::CMAKE_LISTFILE, &list_file.to_string_lossy());
    }
    add_arguments(
        draft,
        Var::CMAKE_ARGS_EXTRA,
        &build_options::for_cmake(build),
    );

    if build_system::is_doubtful(&build.files, build.method) {
        skip_install(draft);
    }
}

fn add_meson(draft: &mut Draft, build: &ChosenBuild) {
    draft.set(Var::CONFIGURE_TYPE, "meson");
    if build.is_in_subfolder() {
        draft.set(Var::MESON_SOURCE_DIR, &build.folder.to_string_lossy());
    }
    add_arguments(
        draft,
        Var::MESON_ARGS_EXTRA,
        &build_options::for_meson(build),
    );

    if build_system::is_doubtful(&build.files, build.method) {
        draft.todo(NO_INSTALL_RULE);
    }
}

/// Adds the lines for a handwritten configure script. It gets `--prefix` unless the recipe sets
/// `CONFIGURE_ARGS`.
fn add_script(draft: &mut Draft, files: &SourceFiles) {
    let script = files.read("configure");
    let makefile = Makefile::read(files);
    draft.set(Var::IN_TREE, "1");

    let takes_option = script.contains("-prefix") || script.contains("prefix=");
    if !takes_option && script.contains("PREFIX") {
        draft.set_code(Var::CONFIGURE_ARGS, "\"PREFIX=$PREFIX_NATIVE\"");
    } else if !takes_option && script.contains("$@") {
        draft.todo("check that its configure script takes --prefix, or else set CONFIGURE_ARGS");
    } else if !takes_option {
        // This is a list of no arguments.
        draft.set(Var::CONFIGURE_ARGS_LIST, ":");
        draft.set_code(Var::MAKEFLAGS_BUILD_EXTRA, PREFIX_FLAGS);
        draft.set_code(Var::MAKEFLAGS_INSTALL_EXTRA, PREFIX_FLAGS);
    }

    add_target_of_script(draft, &script);

    let Some(makefile) = makefile else {
        return;
    };
    if makefile.is_for_bsd_make() {
        draft.set(Var::MAKE, "bmake");
    }
    let lacks_destdir = !makefile.may_use("DESTDIR") && !script.contains("DESTDIR");
    if lacks_destdir || derives_destdir_from_prefix(&makefile) {
        draft.set(Var::MAKE_INSTALL_VNAME, prefix_variable(&makefile));
    }
}

/// Passes the target to the script in cross builds. Otherwise the script takes a test program that
/// cannot run for a failed test.
fn add_target_of_script(draft: &mut Draft, script: &str) {
    if script.contains("--host=") || script.contains("--host)") {
        draft.set_code_for_cross_builds(Var::CONFIGURE_ARGS_EXTRA, "--host=$DEFAULT_TARGET");
    } else if script.contains("-cross") {
        draft.todo(
            "for another machine, its configure script has options of its own: see its --help",
        );
    }
}

fn add_make(draft: &mut Draft, build: &ChosenBuild) {
    let Some(makefile) = Makefile::read(&build.files) else {
        return;
    };

    draft.set(Var::IN_TREE, "1");
    if build.is_in_subfolder() {
        draft.set(Var::MAKE_SUBDIRS, &build.folder.to_string_lossy());
    }
    if makefile.is_for_bsd_make() {
        draft.set(Var::MAKE, "bmake");
    }
    draft.set_code(Var::MAKEFLAGS_BUILD_EXTRA, PREFIX_FLAGS);
    if draft.has(Var::DEPENDS) {
        draft.hooks.push(FLAGS_IN_COMPILER);
    }

    if makefile.uses_bsd_rules() {
        draft.set_code(Var::MAKEFLAGS_INSTALL_EXTRA, BSD_INSTALL_FLAGS);
        draft.set(Var::INSTALL_FILES_DESTDIR_EXTRA, BSD_DIRECTORIES);
    } else if !makefile.may_have_target("install") {
        skip_install(draft);
    } else if !makefile.uses("DESTDIR") || derives_destdir_from_prefix(&makefile) {
        stage_through_prefix(draft, &makefile);
    } else if makefile.may_create_directories() {
        draft.set_code(Var::MAKEFLAGS_INSTALL_EXTRA, PREFIX_FLAGS);
    } else {
        // The directories are created at the top of the stage, so the files must go there too.
        draft.set(Var::MAKEFLAGS_INSTALL_EXTRA, "PREFIX= prefix=");
        create_directories(draft, &makefile);
    }
}

/// Creates the usual directories in the stage, for an install rule that assumes they exist.
fn create_directories(draft: &mut Draft, makefile: &Makefile) {
    let mut specs = Vec::new();
    for dir in USUAL_DIRECTORIES {
        let spellings = [format!(")/{dir}"), format!("}}/{dir}")];
        if spellings.iter().any(|path| makefile.mentions(path)) {
            let section = if dir.ends_with("man") { "/man1" } else { "" };
            specs.push(format!("/={dir}{section}"));
        }
    }

    if !specs.is_empty() {
        draft.set(Var::INSTALL_FILES_DESTDIR_EXTRA, &specs.join(" "));
    }
    draft.todo(
        "its install rule creates no directories: check that INSTALL_FILES_DESTDIR_EXTRA has them",
    );
}

/// Passes the staging directory as the prefix, for a makefile that stages nothing by `DESTDIR`.
fn stage_through_prefix(draft: &mut Draft, makefile: &Makefile) {
    let variable = prefix_variable(makefile);
    if makefile.uses(variable) {
        draft.set(Var::MAKE_INSTALL_VNAME, variable);
        if !makefile.may_create_directories() {
            create_directories(draft, makefile);
        }
    } else if makefile.has_target("install") {
        // Such a rule would write to this machine's own directories.
        draft.set(Var::BUILD_STEPS_DISABLE, "install_make");
        draft.todo(
            "its makefile knows neither DESTDIR nor PREFIX: name its variable for that in \
             MAKE_INSTALL_VNAME and enable `install_make`, or use INSTALL_FILES_V2",
        );
    } else {
        draft.set_code(Var::MAKEFLAGS_INSTALL_EXTRA, PREFIX_FLAGS);
        draft.todo("check that its makefile has an install target that heeds DESTDIR");
    }
}

/// Whether `DESTDIR` is one of the installed directories, as in `DESTDIR = $(PREFIX)/bin`.
fn derives_destdir_from_prefix(makefile: &Makefile) -> bool {
    let prefix = prefix_variable(makefile);
    let spellings = [format!("$({prefix})"), format!("${{{prefix}}}")];

    let mut values = makefile.values_of("DESTDIR");
    values.any(|value| spellings.iter().any(|start| value.starts_with(start)))
}

fn prefix_variable(makefile: &Makefile) -> &'static str {
    let mut known = ["PREFIX", "prefix", "INSTALL_TOP", "INSTALL_PREFIX"].into_iter();
    known.find(|name| makefile.uses(name)).unwrap_or("PREFIX")
}

/// Disables `make install` for a build that has no such rule, and says so in a TODO.
pub fn skip_install(draft: &mut Draft) {
    draft.set(Var::BUILD_STEPS_DISABLE, "install_make");
    draft.todo(NO_INSTALL_RULE);
}

fn add_arguments(draft: &mut Draft, var: Var, arguments: &[String]) {
    if !arguments.is_empty() {
        draft.set(var, &arguments.join(" "));
    }
}
