//! Kconfig, as in Linux and BusyBox: a base configuration, with fragments laid over it, and make.

use super::interface::BuildSystem;
use super::make::{self, Make};
use crate::process::Env;
use crate::recipe::Var;
use crate::recipe::kconfig::{self, CONFIG_FILE, DEFAULT_BASE, Options};
use crate::recipe::vars::Origin;
use crate::steps::context::StepContext;
use crate::toolchain::shims;
use crate::triplet::TargetMachine;
use crate::{fs, text};
use anyhow::{Context, Result, ensure};
use std::path::PathBuf;

/// The number of empty lines given to make as answers. Each accepts one option's default.
const EMPTY_ANSWERS: usize = 100_000;

pub struct Kconfig;

impl BuildSystem for Kconfig {
    fn name(&self) -> &'static str {
        kconfig::CONFIGURE_TYPE
    }

    /// Accepts a source only if the recipe asks for Kconfig. Otherwise plain make builds it.
    fn detect(&self, context: &StepContext) -> bool {
        kconfig::is_used(&context.vars) && make::has_own_makefile(context)
    }

    fn configure(&self, context: &mut StepContext) -> Result<()> {
        let config_file = make::dir_of(context).join(CONFIG_FILE);
        let base = context.vars.or(Var::KCONFIG, DEFAULT_BASE).to_owned();
        match find_file(context, &base) {
            Some(file) => fs::write(&config_file, fs::read(&file)?)?,
            None => {
                ensure!(
                    !base.contains('/'),
                    "KCONFIG names {base}, which is not a file"
                );
                run_unattended(context, &base)?;
            }
        }

        let wanted = read_fragments(context)?;
        let base_text = text::read(&config_file)?;
        fs::write(&config_file, wanted.laid_over(&base_text))?;
        run_unattended(context, "oldconfig")?;

        let final_text = text::read(&config_file)?;
        fs::write(&kconfig::configured_copy(&context.vars), &final_text)?;
        report_unmet(context, &wanted, &Options::parse(&final_text))
    }

    fn has_slow_configure(&self) -> bool {
        false
    }

    fn clean(&self, context: &mut StepContext) -> Result<()> {
        with_target(context, |context| Make.clean(context))
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        with_target(context, |context| Make.build(context))
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        with_target(context, |context| Make.test(context))
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        let own_choice = context.vars.value(Var::MAKE_INSTALL_VNAME);
        if own_choice.is_none_or(|value| value.origin == Origin::BuiltIn) {
            let variable = stage_variable(context)?;
            context
                .vars
                .refine(Var::MAKE_INSTALL_VNAME, variable.into());
        }
        with_target(context, |context| Make.install(context))
    }
}

/// The file that a word of `KCONFIG` or `KCONFIG_FRAGMENTS` names: in the tree, or in the source.
fn find_file(context: &StepContext, word: &str) -> Option<PathBuf> {
    let dirs = [context.shared.tree.root.clone(), context.vars.source_dir()];
    dirs.into_iter()
        .map(|dir| dir.join(word))
        .find(|path| path.is_file())
}

/// The options of all fragments. A later fragment wins, and the local fragment comes last.
fn read_fragments(context: &StepContext) -> Result<Options> {
    let mut options = Options::default();
    for word in context.vars.words(Var::KCONFIG_FRAGMENTS) {
        let file = find_file(context, word)
            .with_context(|| format!("KCONFIG_FRAGMENTS names {word}, which is not a file"))?;
        options.add(Options::parse(&text::read(&file)?));
    }

    let local = kconfig::local_fragment(context.shared.tree, context.package);
    options.add(Options::parse(&text::read_or_empty(&local)?));
    Ok(options)
}

/// Runs a target of make that may ask questions, and takes the default for each.
///
/// It gets one job, since projects seldom try these targets in parallel.
fn run_unattended(context: &mut StepContext, target: &str) -> Result<()> {
    let answers = tempfile::NamedTempFile::new()?;
    fs::write(answers.path(), "\n".repeat(EMPTY_ANSWERS))?;

    with_target(context, |context| {
        let mut command = make::bare_command(context)?.args(["-j1", target]);
        command.stdin = Some(answers.path().into());
        context.run(command)
    })
}

fn report_unmet(context: &StepContext, wanted: &Options, actual: &Options) -> Result<()> {
    let unmet = wanted.unmet_in(actual);
    if unmet.is_empty() {
        return Ok(());
    }

    let complaint = format!(
        "its configuration lacks {}, which a fragment asks for; such an option is unknown, \
         or depends on others",
        unmet.join(", ")
    );
    ensure!(!context.shared.options.strict, complaint);
    context.warn(complaint);
    Ok(())
}

/// The variable by which the makefile is told where to install.
fn stage_variable(context: &StepContext) -> Result<&'static str> {
    let dir = make::dir_of(context);
    let config = text::read_or_empty(&dir.join(CONFIG_FILE))?;
    let makefile = text::read_or_empty(&dir.join("Makefile"))?;

    Ok(if Options::parse(&config).has("CONFIG_PREFIX") {
        "CONFIG_PREFIX"
    } else if makefile.contains("DESTDIR") || makefile.is_empty() {
        "DESTDIR"
    } else {
        "PREFIX"
    })
}

/// Runs `step` with `ARCH`, `CROSS_COMPILE` and the install paths in the environment. Values that
/// the recipe has exported are kept.
fn with_target(
    context: &mut StepContext,
    step: impl FnOnce(&mut StepContext) -> Result<()>,
) -> Result<()> {
    let mut env = target_variables(context);
    env.extend(context.env.clone());
    if context.toolchain().is_cross() {
        shims::supply_cross_cc(&context.toolchain(), &mut env)?;
    }

    let usual_env = std::mem::replace(&mut context.env, env);
    let outcome = step(context);
    context.env = usual_env;
    outcome
}

fn target_variables(context: &StepContext) -> Env {
    // Without these two, a kernel is installed into this machine's /boot and /lib.
    let stage = context.vars.path(Var::DESTDIR);
    let mut env = Env::from([
        (
            "INSTALL_PATH".into(),
            stage.join("boot").display().to_string(),
        ),
        ("INSTALL_MOD_PATH".into(), stage.display().to_string()),
    ]);

    let toolchain = context.toolchain();
    if toolchain.is_cross() {
        let machine = toolchain.machine();
        env.insert("ARCH".into(), linux_arch(&machine).into());
        env.insert("CROSS_COMPILE".into(), format!("{}-", machine.triplet));
    }
    env
}

/// The processor's directory below `arch/` in Linux.
fn linux_arch(machine: &TargetMachine) -> &str {
    match machine.cpu_family() {
        "aarch64" => "arm64",
        "loongarch64" => "loongarch",
        "mips64" => "mips",
        "or1k" => "openrisc",
        "ppc" | "ppc64" => "powerpc",
        "riscv32" | "riscv64" => "riscv",
        "s390x" => "s390",
        "sh4" => "sh",
        "x86" => "i386",
        family => family,
    }
}
