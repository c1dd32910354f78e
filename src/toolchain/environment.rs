//! A package's tools and flags, as the environment variables that build systems read.

use crate::named::Named;
use crate::process::Command;
use crate::recipe::{Var, Vars};

/// The flags that a package is configured with: each `…FLAGS_CONFIGURE`, and then its `_EXTRA`.
pub struct CompilerFlags {
    pub c: String,
    pub preprocessor: String,
    pub cxx: String,
    pub linker: String,
}

impl CompilerFlags {
    pub fn of(vars: &Vars) -> Self {
        Self {
            c: vars.joined(Var::CFLAGS_CONFIGURE, Var::CFLAGS_CONFIGURE_EXTRA),
            preprocessor: vars.joined(Var::CPPFLAGS_CONFIGURE, Var::CPPFLAGS_CONFIGURE_EXTRA),
            cxx: vars.joined(Var::CXXFLAGS_CONFIGURE, Var::CXXFLAGS_CONFIGURE_EXTRA),
            linker: vars.joined(Var::LDFLAGS_CONFIGURE, Var::LDFLAGS_CONFIGURE_EXTRA),
        }
    }

    /// The C flags with the preprocessor's flags, for a build system that has no `CPPFLAGS`.
    pub fn c_with_preprocessor(&self) -> String {
        format!("{} {}", self.c, self.preprocessor).trim().into()
    }

    pub fn cxx_with_preprocessor(&self) -> String {
        format!("{} {}", self.cxx, self.preprocessor).trim().into()
    }

    /// Each kind of flags, paired with the name of its usual environment variable.
    pub fn by_variable(&self) -> [(&'static str, &str); 4] {
        [
            ("CFLAGS", &self.c),
            ("CPPFLAGS", &self.preprocessor),
            ("CXXFLAGS", &self.cxx),
            ("LDFLAGS", &self.linker),
        ]
    }
}

/// Exports each of `tools` under its own name, unless it is empty or `none`.
pub fn export_tools(mut command: Command, vars: &Vars, tools: &[Var]) -> Command {
    for &tool in tools {
        command = command.env(tool.name(), vars.unless_none(tool));
    }
    command
}

/// Exports `MAKE`, so that each make which the build starts by itself uses the recipe's libtool.
pub fn export_libtool_make(command: Command, vars: &Vars) -> Command {
    match vars.unless_none(Var::LIBTOOL) {
        "" => command,
        libtool => command.env("MAKE", format!("make LIBTOOL={libtool}")),
    }
}
