//! The toolchain in Meson's terms: a native file for the build machine and, in a cross build, a
//! cross file for the target, which Meson calls the host machine.

use super::config_scripts::ConfigScripts;
use super::description::{Toolchain, ToolchainUser};
use super::emulator::ProgramRunner;
use super::environment::CompilerFlags;
use super::{cmake_file, pkg_config};
use crate::recipe::Var;
use anyhow::Result;
use indexmap::IndexMap;
use std::path::PathBuf;

/// Meson's name for each tool.
const TOOLS: [(&str, Var); 5] = [
    ("c", Var::CC),
    ("cpp", Var::CXX),
    ("ar", Var::AR),
    ("ranlib", Var::RANLIB),
    ("strip", Var::STRIP),
];

/// The programs of the target's binutils that no variable names.
const BINUTILS: [&str; 6] = ["dlltool", "nm", "objcopy", "objdump", "readelf", "windres"];

/// The old and the new name of pkg-config, which Meson 1.3 renamed. Every version accepts both
/// names if their values agree.
const PKG_CONFIG_NAMES: [&str; 2] = ["pkgconfig", "pkg-config"];

/// Meson's machine files, once they are written.
pub struct MesonFiles {
    pub native: PathBuf,
    pub cross: Option<PathBuf>,
}

impl MesonFiles {
    pub fn write(toolchain: &Toolchain, runner: &ProgramRunner) -> Result<Self> {
        if !toolchain.is_cross() {
            let native = toolchain.write_file("native.ini", &target_file(toolchain).text())?;
            return Ok(Self {
                native,
                cross: None,
            });
        }

        let native = toolchain.write_file("native.ini", &build_machine_file(toolchain)?.text())?;
        let cross = toolchain.write_file("cross.ini", &cross_file(toolchain, runner)?.text())?;
        Ok(Self {
            native,
            cross: Some(cross),
        })
    }

    /// The arguments that give the files to `meson setup`.
    pub fn arguments(&self) -> Vec<String> {
        let mut arguments = vec![format!("--native-file={}", self.native.display())];
        if let Some(cross) = &self.cross {
            arguments.push(format!("--cross-file={}", cross.display()));
        }
        arguments
    }
}

/// The settings for the machine that is built for. They go into the cross file, or into the native
/// file if the build is native.
fn target_file(toolchain: &Toolchain) -> MachineFile {
    let mut file = MachineFile::default();
    for (name, var) in TOOLS {
        file.add_binary(name, &toolchain.tool(var));
    }
    for name in PKG_CONFIG_NAMES {
        file.add_binary(name, &pkg_config::target_command(toolchain));
    }

    file.add_flags(&toolchain.flags());
    let prefixes = array(&toolchain.search_prefixes());
    file.options.insert("cmake_prefix_path".into(), prefixes);

    if matches!(toolchain.user, ToolchainUser::Package(_)) {
        let settings = cmake_file::NO_PACKAGE_REGISTRY;
        file.cmake = section(settings.map(|(name, value)| (name, quote(value))));
    }

    if let Some(dirs) = toolchain.env.get("PKG_CONFIG_LIBDIR") {
        let dirs: Vec<&str> = dirs.split(':').collect();
        file.properties
            .insert("pkg_config_libdir".into(), array(&dirs));
    }
    file
}

fn cross_file(toolchain: &Toolchain, runner: &ProgramRunner) -> Result<MachineFile> {
    let mut file = target_file(toolchain);
    for name in BINUTILS {
        if let Some(program) = toolchain.binutils_program(name) {
            file.add_binary(name, &[program.display().to_string()]);
        }
    }

    // For the target, Meson runs only those `*-config` scripts that the cross file names.
    if let Some(scripts) = ConfigScripts::write(toolchain)? {
        for name in scripts.names.iter().filter(|name| is_key(name)) {
            file.add_binary(name, &[scripts.dir.join(name).display().to_string()]);
        }
    }

    // Meson asks CMake for a dependency that pkg-config does not know.
    if let Some(cmake) = toolchain.find_program("cmake") {
        file.add_binary("cmake", &[cmake.display().to_string()]);
        let cmake_file = cmake_file::write(toolchain, runner)?;
        let cmake_file = quote(&cmake_file.to_string_lossy());
        file.properties
            .insert("cmake_toolchain_file".into(), cmake_file);
    }

    // Meson would otherwise run a program for a similar machine directly, without its libraries.
    file.properties
        .insert("needs_exe_wrapper".into(), "true".into());
    if let Some(script) = runner.emulator() {
        file.add_binary("exe_wrapper", &[script.display().to_string()]);
    }

    let machine = toolchain.machine();
    let endian = if machine.is_big_endian() {
        "big"
    } else {
        "little"
    };
    file.host_machine = section([
        ("system", quote(&machine.meson_system_name())),
        ("cpu_family", quote(machine.cpu_family())),
        ("cpu", quote(&machine.cpu)),
        ("endian", quote(endian)),
    ]);
    Ok(file)
}

/// The native file of a cross build. Meson uses it for the tools that a project builds and then
/// runs.
fn build_machine_file(toolchain: &Toolchain) -> Result<MachineFile> {
    let value = |var| toolchain.build_machine_value(var);

    let mut file = MachineFile::default();
    for (name, var) in TOOLS {
        file.add_binary(name, &toolchain.located(value(var)));
    }

    let pkg_config = pkg_config::write_build_machine_script(toolchain)?;
    for name in PKG_CONFIG_NAMES {
        file.add_binary(name, &[pkg_config.display().to_string()]);
    }

    // The flags for optimisation are left out, since a tree may have tuned them for the target.
    file.add_flags(&CompilerFlags {
        c: String::new(),
        preprocessor: value(Var::CPPFLAGS_CONFIGURE).into(),
        cxx: String::new(),
        linker: value(Var::LDFLAGS_CONFIGURE).into(),
    });
    Ok(file)
}

/// Names, each with its value in Meson's syntax.
type MachineFileSection = IndexMap<String, String>;

#[derive(Default)]
struct MachineFile {
    binaries: MachineFileSection,
    options: MachineFileSection,
    properties: MachineFileSection,
    cmake: MachineFileSection,
    host_machine: MachineFileSection,
}

impl MachineFile {
    fn add_binary(&mut self, name: &str, command: &[String]) {
        if !command.is_empty() {
            self.binaries.insert(name.into(), array(command));
        }
    }

    /// Adds the flags. Each value is one string, which Meson splits as a shell would.
    fn add_flags(&mut self, flags: &CompilerFlags) {
        // As in a makefile, the compiler's flags count for the link too, for `-m32` or `-flto`.
        let link_flags = |compiler_flags: &str| format!("{compiler_flags} {}", flags.linker);

        self.options.extend(section([
            ("c_args", quote(&flags.c_with_preprocessor())),
            ("cpp_args", quote(&flags.cxx_with_preprocessor())),
            ("c_link_args", quote(link_flags(&flags.c).trim())),
            ("cpp_link_args", quote(link_flags(&flags.cxx).trim())),
        ]));
    }

    fn text(&self) -> String {
        let sections = [
            ("binaries", &self.binaries),
            ("built-in options", &self.options),
            ("properties", &self.properties),
            ("cmake", &self.cmake),
            ("host_machine", &self.host_machine),
        ];

        let mut text = String::from("# Written by crossmill.\n");
        for (heading, section) in sections {
            if !section.is_empty() {
                text += &format!("\n[{heading}]\n");
            }
            for (name, value) in section {
                text += &format!("{name} = {value}\n");
            }
        }
        text
    }
}

fn section<const N: usize>(entries: [(&str, String); N]) -> MachineFileSection {
    entries.map(|(name, value)| (name.into(), value)).into()
}

/// Whether a machine file can have this name before an equals sign.
fn is_key(name: &str) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "+-._".contains(c);
    name.chars().all(is_plain)
}

fn array(items: &[impl AsRef<str>]) -> String {
    let items: Vec<String> = items.iter().map(|item| quote(item.as_ref())).collect();
    format!("[{}]", items.join(", "))
}

/// Quotes a string for a machine file. The format has no escapes, so a text with a quote mark gets
/// triple quotes. Blanks inside the triple quotes keep them apart from the text's own marks.
fn quote(text: &str) -> String {
    let line = text.replace('\n', " ");
    if line.contains('\'') {
        format!("''' {line} '''")
    } else {
        format!("'{line}'")
    }
}
