//! Sees from a source's files how it is built, and which variables its recipe needs for that.

use super::recipe_line::RecipeLine;
use crate::recipe::Var;
use crate::text;
use anyhow::{Result, bail};
use std::path::Path;

/// In the order in which make looks for them.
const MAKEFILES: &[&str] = &["GNUmakefile", "makefile", "Makefile"];

/// The files of build systems that crossmill has no steps for.
const UNSUPPORTED_FILES: &[&str] = &[
    "meson.build",
    "Cargo.toml",
    "setup.py",
    "pyproject.toml",
    "SConstruct",
];

/// Makefiles spell the variable either way.
const PREFIX_FLAGS: &str = "\"PREFIX=$PREFIX_NATIVE prefix=$PREFIX_NATIVE\"";

pub struct DetectedBuildSystem {
    /// Fits the phrase "built with …".
    pub name: &'static str,
    pub lines: Vec<RecipeLine>,
}

pub fn detect(source_dir: &Path) -> Result<DetectedBuildSystem> {
    let has = |name: &str| source_dir.join(name).is_file();
    let read = |name: &str| text::read(&source_dir.join(name)).unwrap_or_default();

    if has("configure.ac") || has("configure.in") || read("configure").contains("GNU Autoconf") {
        // Without automake, building in another directory often does not work.
        let lines = if has("Makefile.am") {
            Vec::new()
        } else {
            vec![in_tree()]
        };
        return detected("autotools", lines);
    }
    if has("CMakeLists.txt") {
        return detected("CMake", vec![RecipeLine::new(Var::CONFIGURE_TYPE, "cmake")]);
    }
    if has("configure") {
        return detected("a configure script", vec![in_tree()]);
    }
    if let Some(makefile) = MAKEFILES.iter().find(|name| has(name)) {
        return detected("make", lines_for_makefile(&read(makefile)));
    }

    let only = match UNSUPPORTED_FILES.iter().find(|name| has(name)) {
        Some(name) => format!(", only {name}"),
        None => String::new(),
    };
    bail!(
        "it has no configure script, CMakeLists.txt or makefile{only}; such a package needs hooks"
    )
}

fn detected(name: &'static str, lines: Vec<RecipeLine>) -> Result<DetectedBuildSystem> {
    Ok(DetectedBuildSystem { name, lines })
}

fn in_tree() -> RecipeLine {
    RecipeLine::new(Var::IN_TREE, "1")
}

fn lines_for_makefile(makefile: &str) -> Vec<RecipeLine> {
    // What a makefile lacks may be in one that it includes.
    let lacks = |word: &str| !makefile.contains(word) && !makefile.contains("include ");

    let build_flags = RecipeLine::new(Var::MAKEFLAGS_BUILD_EXTRA, PREFIX_FLAGS);
    let install_flags = RecipeLine::new(Var::MAKEFLAGS_INSTALL_EXTRA, PREFIX_FLAGS);

    let mut lines = vec![in_tree(), build_flags];
    if lacks("install") {
        log::warn!("its makefile has no install target: list what to install in INSTALL_FILES_V2");
        lines.push(install_flags);
        lines.push(RecipeLine::new(Var::BUILD_STEPS_DISABLE, "install_make"));
    } else if lacks("DESTDIR") {
        // The staging directory has to be passed as the prefix.
        let variable = if makefile.contains("PREFIX") {
            "PREFIX"
        } else {
            "prefix"
        };
        lines.push(RecipeLine::new(Var::MAKE_INSTALL_VNAME, variable));
    } else {
        lines.push(install_flags);
    }
    lines
}
