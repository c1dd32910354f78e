//! sofort, the build system of midipix's own projects.
//!
//! Its configure script is run like autoconf's, but reads more from the environment: separate
//! flags for shared and static objects, and `NATIVE_` tools and flags for the build machine.

use super::configure_script;
use super::interface::BuildSystem;
use super::make::Make;
use crate::fs;
use crate::named::Named;
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::toolchain::environment::{CompilerFlags, export_tools};
use anyhow::Result;

const TOOLS: &[Var] = &[Var::AR, Var::CC, Var::CXX, Var::LD, Var::RANLIB];

pub struct Sofort;

impl BuildSystem for Sofort {
    fn name(&self) -> &'static str {
        "sofort"
    }

    fn option_variables(&self) -> &'static [Var] {
        configure_script::OPTION_VARIABLES
    }

    /// Accepts any configure script. Autotools is tried first, and has taken all but sofort's.
    fn detect(&self, context: &StepContext) -> bool {
        fs::is_executable(&context.vars.path(Var::CONFIGURE))
    }

    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let vars = &context.vars;

        let mut command = configure_script::command(context);
        command = export_tools(command, vars, TOOLS);
        for tool in TOOLS {
            let name = tool.name();
            command = command.env(&format!("NATIVE_{name}"), native_tool(vars, name));
        }
        for (name, flags) in CompilerFlags::of(vars).by_variable() {
            command = command
                .env(name, flags)
                .env(&format!("{name}_SHARED"), flags)
                .env(&format!("{name}_STATIC"), flags)
                .env(&format!("NATIVE_{name}"), native_flags(vars, name));
        }

        context.run(command)
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        Make.clean(context)
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        Make.build(context)
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        Make.test(context)
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        Make.install(context)
    }
}

/// The build machine's tool for a variable such as `CC`. Recipes have two spellings for it.
fn native_tool<'a>(vars: &'a Vars, name: &str) -> &'a str {
    let short_spelling = vars.named(&format!("NATIVE_{name}"));
    let long_spelling = vars.named(&format!("SOFORT_NATIVE_{name}"));
    short_spelling.or(long_spelling).unwrap_or_default()
}

/// The build machine's flags for a variable such as `CFLAGS`.
fn native_flags(vars: &Vars, name: &str) -> String {
    let variable = format!("SOFORT_NATIVE_{name}");
    let flags = vars.named(&variable).unwrap_or_default();
    let extra = vars.named(&format!("{variable}_EXTRA")).unwrap_or_default();

    format!("{flags} {extra}").trim().to_owned()
}
