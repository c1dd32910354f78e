//! The `-D` arguments that CMake gets before those of the recipe.

use crate::named::Named;
use crate::recipe::settings::BuildKind;
use crate::recipe::vars::Origin;
use crate::recipe::{BuildType, Var, Vars};
use crate::steps::context::StepContext;
use crate::toolchain::ProgramRunner;
use crate::toolchain::cmake_file::{self, CMakeEntry};
use crate::toolchain::environment::CompilerFlags;
use crate::triplet::TargetMachine;
use anyhow::{Result, bail};

/// CMake's build types that choose an optimisation, each with the rest of its default flags.
const OPTIMISING_BUILD_TYPES: [(&str, &str); 3] = [
    ("RELEASE", "-DNDEBUG"),
    ("RELWITHDEBINFO", "-g -DNDEBUG"),
    ("MINSIZEREL", "-DNDEBUG"),
];

const LINKER_FLAG_NAMES: [&str; 3] = [
    "CMAKE_EXE_LINKER_FLAGS",
    "CMAKE_MODULE_LINKER_FLAGS",
    "CMAKE_SHARED_LINKER_FLAGS",
];

/// The definitions in any tree but a midipix_build checkout. Those with no value are left out.
///
/// `given` holds the recipe's own arguments.
pub fn standard(context: &StepContext, given: &[String]) -> Result<Vec<String>> {
    // Not every project uses every tool, but a missing compiler deserves a clear error.
    program_path(context, Var::CC)?;

    let toolchain = context.toolchain();
    let mut entries = cmake_file::entries(&toolchain)?;
    entries.extend([
        CMakeEntry::string("CMAKE_BUILD_TYPE", build_type(context)),
        CMakeEntry::directory("CMAKE_INSTALL_PREFIX", toolchain.install_prefix()),
        CMakeEntry::directory("CMAKE_INSTALL_LIBDIR", "lib"),
    ]);
    entries.extend(directories_below_opt(toolchain.install_prefix()));

    let flags = toolchain.flags();
    entries.extend(flag_entries(&flags));
    // The assembler gets the C flags, unless the recipe names one that may not know them.
    if !given.iter().any(|word| word.contains("CMAKE_ASM_COMPILER")) {
        entries.push(CMakeEntry::string(
            "CMAKE_ASM_FLAGS",
            flags.c_with_preprocessor(),
        ));
    }
    if toolchain.machine().has_pe_programs() {
        entries.push(CMakeEntry::string("CMAKE_RC_FLAGS", resource_flags(&flags)));
    }
    entries.extend(optimisation_entries(context, given));

    // A multi-configuration generator ignores `CMAKE_BUILD_TYPE`.
    if given.iter().any(|word| word.ends_with("Multi-Config")) {
        let chosen = chosen_build_type(given).unwrap_or(build_type(context));
        entries.push(CMakeEntry::string("CMAKE_CONFIGURATION_TYPES", chosen));
    }

    if toolchain.is_cross() {
        if given.iter().any(|word| names_toolchain_file(word)) {
            let root = toolchain.prefix();
            entries.push(CMakeEntry::string("CMAKE_FIND_ROOT_PATH", root));
        } else {
            let file = cmake_file::write(&toolchain, &ProgramRunner::of(&toolchain)?)?;
            let file = file.to_string_lossy();
            entries.push(CMakeEntry::file("CMAKE_TOOLCHAIN_FILE", file));
        }
    }

    entries.retain(|entry| !entry.value.is_empty());
    Ok(entries.iter().map(CMakeEntry::to_argument).collect())
}

/// Absolute install directories for a prefix below `/opt`. For `/opt/x`, GNUInstallDirs would
/// install into `/opt/x/etc`, but tell the program to look in `/etc/opt/x`.
fn directories_below_opt(prefix: &str) -> Vec<CMakeEntry> {
    if !prefix.starts_with("/opt/") {
        return Vec::new();
    }
    vec![
        CMakeEntry::directory("CMAKE_INSTALL_SYSCONFDIR", format!("{prefix}/etc")),
        CMakeEntry::directory("CMAKE_INSTALL_LOCALSTATEDIR", format!("{prefix}/var")),
    ]
}

/// The preprocessor flags that windres accepts: the include directories, each as one word.
fn resource_flags(flags: &CompilerFlags) -> String {
    let mut words: Vec<&str> = flags.preprocessor.split_whitespace().collect();
    words.retain(|word| word.starts_with("-I/"));
    words.join(" ")
}

fn flag_entries(flags: &CompilerFlags) -> Vec<CMakeEntry> {
    let mut entries = vec![
        CMakeEntry::string("CMAKE_C_FLAGS", flags.c_with_preprocessor()),
        CMakeEntry::string("CMAKE_CXX_FLAGS", flags.cxx_with_preprocessor()),
    ];
    for name in LINKER_FLAG_NAMES {
        entries.push(CMakeEntry::string(name, &flags.linker));
    }
    entries
}

/// Definitions that remove `-O` from the flags of CMake's build types. CMake puts those flags after
/// the recipe's, so their `-O` would win.
fn optimisation_entries(context: &StepContext, given: &[String]) -> Vec<CMakeEntry> {
    let vars = &context.vars;
    let chosen = chosen_build_type(given);
    let name = chosen.unwrap_or(build_type(context)).to_uppercase();

    let Some((_, other_flags)) = OPTIMISING_BUILD_TYPES.iter().find(|(it, _)| *it == name) else {
        return Vec::new();
    };

    let languages = [
        ("C", [Var::CFLAGS_CONFIGURE, Var::CFLAGS_CONFIGURE_EXTRA]),
        (
            "CXX",
            [Var::CXXFLAGS_CONFIGURE, Var::CXXFLAGS_CONFIGURE_EXTRA],
        ),
    ];

    let mut entries = Vec::new();
    for (language, flag_vars) in languages {
        // If the recipe chooses a build type, that type's `-O` wins over crossmill's default flags.
        let counts = |var: Var| chosen.is_none() || !is_built_in(vars, var);
        let optimises = |var: Var| vars.words(var).any(|flag| flag.starts_with("-O"));

        if flag_vars
            .into_iter()
            .any(|var| counts(var) && optimises(var))
        {
            let variable = format!("CMAKE_{language}_FLAGS_{name}");
            entries.push(CMakeEntry::string(variable, *other_flags));
        }
    }
    entries
}

fn is_built_in(vars: &Vars, var: Var) -> bool {
    let value = vars.value(var);
    value.is_some_and(|value| value.origin == Origin::BuiltIn)
}

/// The value of the last `CMAKE_BUILD_TYPE` among the recipe's arguments.
fn chosen_build_type(given: &[String]) -> Option<&str> {
    let defines_it = |word: &&String| {
        let definition = word.trim_start_matches("-D");
        definition.starts_with("CMAKE_BUILD_TYPE")
    };

    let (_, value) = given.iter().rfind(defines_it)?.split_once('=')?;
    Some(value)
}

fn names_toolchain_file(word: &str) -> bool {
    word.starts_with("--toolchain") || word.contains("CMAKE_TOOLCHAIN_FILE")
}

/// The definitions that midipix_build passes, in its order. Those with no value are passed too.
pub fn for_checkout(context: &StepContext) -> Result<Vec<String>> {
    let vars = &context.vars;
    let flags = CompilerFlags::of(vars);
    let is_cross = vars.build_type() == BuildType::Native;
    let machine = TargetMachine::from_triplet(vars.get(Var::TARGET));
    let processor = if is_cross { machine.cpu.as_str() } else { "" };

    let mut definitions = vec![
        ("CMAKE_AR", program_path(context, Var::AR)?),
        ("CMAKE_BUILD_TYPE", build_type(context).into()),
        ("CMAKE_C_COMPILER", program_path(context, Var::CC)?),
        ("CMAKE_C_FLAGS", flags.c),
        ("CMAKE_COMMAND", vars.get(Var::CMAKE).into()),
        ("CMAKE_CPP_FLAGS", flags.preprocessor),
        ("CMAKE_CXX_COMPILER", program_path(context, Var::CXX)?),
        ("CMAKE_CXX_FLAGS", flags.cxx),
        ("CMAKE_EXE_LINKER_FLAGS", flags.linker.clone()),
        ("CMAKE_FIND_ROOT_PATH", vars.get(Var::PREFIX).into()),
        ("CMAKE_INSTALL_PREFIX", String::new()),
        ("CMAKE_LINKER", program_path(context, Var::LD)?),
        ("CMAKE_MODULE_LINKER_FLAGS", flags.linker.clone()),
        ("CMAKE_RANLIB", program_path(context, Var::RANLIB)?),
        ("CMAKE_SHARED_LINKER_FLAGS", flags.linker),
        ("CMAKE_SYSTEM_PROCESSOR", processor.into()),
        (
            "PKG_CONFIG_EXECUTABLE",
            program_path(context, Var::PKG_CONFIG)?,
        ),
    ];
    if is_cross {
        definitions.push(("CMAKE_SYSROOT", vars.get(Var::PREFIX).into()));
        definitions.push(("CMAKE_SYSTEM_NAME", machine.cmake_system_name().into()));
    }

    Ok(definitions
        .iter()
        .map(|(name, value)| format!("-D{name}={value}"))
        .collect())
}

fn build_type(context: &StepContext) -> &'static str {
    match context.shared.tree.settings.kind {
        BuildKind::Debug => "Debug",
        BuildKind::Release => "Release",
    }
}

/// The absolute path of the program in `var`, as CMake requires. Empty if `var` is empty.
fn program_path(context: &StepContext, var: Var) -> Result<String> {
    let Some(program) = context.vars.words(var).next() else {
        return Ok(String::new());
    };

    match context.toolchain().find_program(program) {
        Some(path) => Ok(path.display().to_string()),
        None if program.starts_with('/') => Ok(program.into()),
        None => bail!("`{program}` ({}) is not on PATH", var.name()),
    }
}
