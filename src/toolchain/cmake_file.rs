//! The toolchain in CMake's terms: cache entries, and a toolchain file.

use super::config_scripts::ConfigScripts;
use super::description::{Toolchain, ToolchainUser};
use super::emulator::ProgramRunner;
use super::questions::Version;
use crate::recipe::Var;
use crate::triplet::OperatingSystem;
use anyhow::Result;
use std::path::PathBuf;

const HEADER: &str = "# Written by crossmill. A value that is given with -D wins over one here.\n";

/// CMake's name for each compiler. The C compiler also assembles.
const COMPILERS: [(&str, Var); 3] = [
    ("CMAKE_C_COMPILER", Var::CC),
    ("CMAKE_CXX_COMPILER", Var::CXX),
    ("CMAKE_ASM_COMPILER", Var::CC),
];

/// CMake's name for each other tool.
const TOOLS: [(&str, Var); 4] = [
    ("CMAKE_AR", Var::AR),
    ("CMAKE_LINKER", Var::LD),
    ("CMAKE_RANLIB", Var::RANLIB),
    ("PKG_CONFIG_EXECUTABLE", Var::PKG_CONFIG),
];

/// CMake's search modes: headers, libraries and packages come only from the target, and programs
/// only from the build machine.
const FIND_MODES: [(&str, &str); 4] = [
    ("CMAKE_FIND_ROOT_PATH_MODE_INCLUDE", "ONLY"),
    ("CMAKE_FIND_ROOT_PATH_MODE_LIBRARY", "ONLY"),
    ("CMAKE_FIND_ROOT_PATH_MODE_PACKAGE", "ONLY"),
    ("CMAKE_FIND_ROOT_PATH_MODE_PROGRAM", "NEVER"),
];

/// The settings that keep a package from reading or writing the package registry in `~/.cmake`.
pub(super) const NO_PACKAGE_REGISTRY: [(&str, &str); 2] = [
    ("CMAKE_EXPORT_NO_PACKAGE_REGISTRY", "ON"),
    ("CMAKE_FIND_USE_PACKAGE_REGISTRY", "OFF"),
];

/// An entry of CMake's cache. Every entry has a type, since CMake makes an untyped value absolute
/// if the project declares the entry as a path.
pub struct CMakeEntry {
    name: String,
    value_type: &'static str,
    pub value: String,
}

impl CMakeEntry {
    pub fn string(name: impl Into<String>, value: impl Into<String>) -> Self {
        Self::new(name, "STRING", value)
    }

    pub fn directory(name: impl Into<String>, value: impl Into<String>) -> Self {
        Self::new(name, "PATH", value)
    }

    pub fn file(name: impl Into<String>, value: impl Into<String>) -> Self {
        Self::new(name, "FILEPATH", value)
    }

    fn new(name: impl Into<String>, value_type: &'static str, value: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            value_type,
            value: value.into(),
        }
    }

    /// `-DNAME:TYPE=value`
    pub fn to_argument(&self) -> String {
        format!("-D{}:{}={}", self.name, self.value_type, self.value)
    }

    fn to_default(&self) -> String {
        let name = &self.name;
        let value = quote(&self.value);
        let value_type = self.value_type;
        format!("if(NOT DEFINED {name})\n  set({name} {value} CACHE {value_type} \"\")\nendif()\n")
    }
}

/// The cache entries for the tools and the target's system. They apply even if a recipe brings its
/// own toolchain file.
pub fn entries(toolchain: &Toolchain) -> Result<Vec<CMakeEntry>> {
    let mut entries = Vec::new();
    for (name, var) in COMPILERS {
        entries.extend(compiler_entries(toolchain, name, &toolchain.tool(var)));
    }
    for (name, var) in TOOLS {
        entries.push(CMakeEntry::file(name, toolchain.tool(var).join(";")));
    }
    if toolchain.is_cross() {
        entries.extend(system_entries(toolchain)?);
    }

    let mut prefixes = toolchain.search_prefixes().join(";");
    // Put the config scripts' directory first. In a native build, `find_program` would otherwise
    // prefer the prefix's own script to the script on `PATH`.
    if !toolchain.is_cross()
        && let Some(scripts) = ConfigScripts::write(toolchain)?
        && !scripts.names.is_empty()
    {
        prefixes = format!("{};{prefixes}", scripts.dir.display());
    }
    entries.push(CMakeEntry::string("CMAKE_PREFIX_PATH", prefixes));

    if matches!(toolchain.user, ToolchainUser::Package(_)) {
        entries.extend(NO_PACKAGE_REGISTRY.map(|(name, value)| CMakeEntry::string(name, value)));
    }

    entries.retain(|entry| !entry.value.is_empty());
    Ok(entries)
}

/// The entries for a compiler's program and arguments.
fn compiler_entries(toolchain: &Toolchain, name: &str, words: &[String]) -> Vec<CMakeEntry> {
    match words {
        [program, arguments @ ..] if !arguments.is_empty() && !takes_compiler_list(toolchain) => {
            vec![
                CMakeEntry::file(name, program),
                CMakeEntry::string(format!("{name}_ARG1"), arguments.join(" ")),
            ]
        }
        _ => vec![CMakeEntry::file(name, words.join(";"))],
    }
}

/// Whether CMake takes a compiler and its arguments as one list. Before 3.19, it mistakes the list
/// for a change of compiler, and discards its whole cache.
fn takes_compiler_list(toolchain: &Toolchain) -> bool {
    let version = toolchain.cmake_version();
    version.is_none_or(|version| version >= Version(3, 19))
}

fn system_entries(toolchain: &Toolchain) -> Result<Vec<CMakeEntry>> {
    let machine = toolchain.machine();
    let mut entries = vec![
        CMakeEntry::string("CMAKE_SYSTEM_NAME", machine.cmake_system_name()),
        CMakeEntry::string("CMAKE_SYSTEM_PROCESSOR", &machine.cpu),
    ];

    if let Some(windres) = toolchain.binutils_program("windres") {
        let windres = windres.to_string_lossy();
        entries.push(CMakeEntry::file("CMAKE_RC_COMPILER", windres));
    }

    // Make CMake's checks skip linking only if the compiler cannot link. Without a link, every
    // check for a function passes.
    if machine.system == OperatingSystem::Other && !toolchain.can_link()? {
        let name = "CMAKE_TRY_COMPILE_TARGET_TYPE";
        entries.push(CMakeEntry::string(name, "STATIC_LIBRARY"));
    }
    Ok(entries)
}

/// Writes the toolchain file, and returns its path.
pub fn write(toolchain: &Toolchain, runner: &ProgramRunner) -> Result<PathBuf> {
    let mut defaults = entries(toolchain)?;
    if let Some(script) = runner.emulator() {
        let name = "CMAKE_CROSSCOMPILING_EMULATOR";
        defaults.push(CMakeEntry::file(name, script.to_string_lossy()));
    }
    if toolchain.is_cross() {
        defaults.extend(FIND_MODES.map(|(name, mode)| CMakeEntry::string(name, mode)));
    }

    let mut text = String::from(HEADER);
    for entry in &defaults {
        text += &entry.to_default();
    }

    // Append the prefixes, so that a `CMAKE_PREFIX_PATH` on the command line does not replace them.
    for prefix in toolchain.search_prefixes() {
        text += &append_once("CMAKE_PREFIX_PATH", prefix);
    }
    if toolchain.is_cross() {
        text += &separate_machines(toolchain);
    }
    if let Some(scripts) = ConfigScripts::write(toolchain)? {
        text += &append_once("CMAKE_PROGRAM_PATH", &scripts.dir.to_string_lossy());
    }
    toolchain.write_file("toolchain.cmake", &text)
}

/// The code that confines CMake's searches to the target's files, and hides the target's programs.
fn separate_machines(toolchain: &Toolchain) -> String {
    let mut code = String::new();
    for root in find_roots(toolchain) {
        code += &append_once("CMAKE_FIND_ROOT_PATH", &root.to_string_lossy());
    }

    // Exclude the target's `bin` and `sbin`, since `find_program` searches the prefixes whatever
    // its mode.
    for prefix in toolchain.search_prefixes() {
        for dir in ["bin", "sbin"] {
            code += &append_once("CMAKE_SYSTEM_IGNORE_PATH", &format!("{prefix}/{dir}"));
        }
    }
    code
}

/// Every directory that holds headers and libraries of the target.
fn find_roots(toolchain: &Toolchain) -> Vec<PathBuf> {
    let mut roots: Vec<PathBuf> = Vec::new();
    roots.extend(toolchain.search_prefixes().iter().map(PathBuf::from));

    let cross_prefix = toolchain.tree.scope.get("PREFIX_CROSS");
    if !cross_prefix.is_empty() {
        roots.push(cross_prefix.into());
    }
    if let Some(root) = toolchain.compiler_root() {
        roots.push(root);
    }

    // A project may search its own source, and what it has built so far.
    if matches!(toolchain.user, ToolchainUser::Package(_)) {
        roots.push(toolchain.vars.base_dir().into());
    }
    roots
}

/// The code that appends `item` to `list` without duplicates. CMake reads a toolchain file several
/// times.
fn append_once(list: &str, item: &str) -> String {
    format!(
        "list(APPEND {list} {})\nlist(REMOVE_DUPLICATES {list})\n",
        quote(item)
    )
}

fn quote(text: &str) -> String {
    let escaped = text
        .replace('\\', r"\\")
        .replace('"', "\\\"")
        .replace('$', r"\$");
    format!("\"{escaped}\"")
}
