//! The steps that shape the staging directory: install specs, modes, pkg-config files and stripping.

use super::{StepContext, libraries};
use crate::install_dsl::{Form, Installer, Spec};
use crate::object_file::has_debug_sections;
use crate::recipe::settings::BuildKind;
use crate::recipe::{BuildType, Step, Var};
use crate::report::Tag;
use crate::{fs, install_dsl};
use anyhow::{Context as _, Result};
use indexmap::IndexMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// Applies a list of specs below `prefix`. `adjust` sets what differs from the defaults.
pub fn apply_specs(
    context: &StepContext,
    prefix: &Path,
    specs: &[Spec],
    adjust: impl FnOnce(&mut Installer),
) -> Result<()> {
    let (vars, settings) = (&context.vars, &context.shared.tree.settings);
    let paths = [
        ("_builddir", vars.path(Var::BUILD_DIR)),
        ("_destdir", vars.path(Var::DESTDIR)),
        ("_destdir_host", vars.path(Var::DESTDIR_HOST)),
        (
            "_files",
            context
                .shared
                .tree
                .root
                .join("files")
                .join(&context.package.name),
        ),
        ("_prefix", vars.get(Var::PREFIX).into()),
        ("_prefix_host", settings.prefix.clone()),
        ("_prefix_native", settings.prefix_native.clone()),
        ("_subdir", vars.source_dir()),
        ("_workdir", settings.work_dir.clone()),
    ];
    let texts = [
        ("_name", context.package.name.as_str()),
        ("_target", vars.get(Var::TARGET)),
        ("_version", vars.get(Var::VERSION)),
    ];
    let mut parameters: IndexMap<String, String> = paths
        .map(|(name, path)| (name.into(), path.display().to_string()))
        .into();
    parameters.extend(texts.map(|(name, text)| (name.into(), text.into())));
    let own_dirs = vec![
        settings.work_dir.clone(),
        settings.prefix.clone(),
        settings.prefix_native.clone(),
        settings.prefix_minipix.clone(),
    ];
    let verbose = context.shows(Tag::Install);
    let mut installer = Installer {
        prefix,
        parameters,
        own_dirs,
        dry_run: false,
        verbose,
        may_fail: false,
        env: &context.env,
        log: context.log,
    };
    adjust(&mut installer);
    installer.apply(specs)
}

fn apply(context: &StepContext, prefix: &Path, var: Var, form: Form) -> Result<Vec<Spec>> {
    if !context.vars.has(var) {
        return Ok(Vec::new());
    }
    let mut list = context.vars.get(var).to_owned();
    if context.is_literal() && form == Form::New {
        // midipix_build passes over a spec that names no operation, and real recipes have some.
        for spec in context
            .vars
            .words(var)
            .filter(|spec| spec.starts_with('.') && spec.contains('='))
        {
            context.warn(format!(
                "{}: skipped {spec}, which names no operation",
                var.name()
            ));
            list = list.replacen(spec, "", 1);
        }
    }
    let specs = install_dsl::parse(&list, form, None).context(var.name())?;
    apply_specs(context, prefix, &specs, |_| {}).context(var.name())?;
    Ok(specs)
}

/// The manual gives `INSTALL_FILES` the new form, and recipes the old. Its syntax tells which one a list is in.
fn apply_either(context: &StepContext, prefix: &Path, var: Var) -> Result<Vec<Spec>> {
    let form = if context.is_literal() {
        Form::Old
    } else {
        Form::of(context.vars.get(var))
    };
    apply(context, prefix, var, form)
}

pub fn subdirs(context: &mut StepContext) -> Result<()> {
    let (stage, settings) = (
        context.vars.path(Var::DESTDIR),
        &context.shared.tree.settings,
    );
    fs::mkdirs(&stage)?;
    apply_either(context, &stage, Var::INSTALL_FILES_DESTDIR)?;
    apply_either(context, &stage, Var::INSTALL_FILES_DESTDIR_EXTRA)?;
    if context.is_literal() && Path::new(context.vars.get(Var::PREFIX)) == settings.prefix_native {
        apply_either(
            context,
            &stage.join(&settings.target),
            Var::INSTALL_FILES_DESTDIR,
        )?;
    }
    Ok(())
}

/// The staging directory stands for the prefix, so what an install put below the prefix's own path moves up.
pub(crate) fn fold_prefix(context: &StepContext) -> Result<()> {
    if context.is_literal() {
        return Ok(());
    }
    let stage = fs::normalize(&context.vars.path(Var::DESTDIR));
    let below = |path: &Path| stage.join(path.strip_prefix("/").unwrap_or(path));
    let prefix = Path::new(context.vars.get(Var::PREFIX));
    // A recipe that names the staging directory itself, and is handed DESTDIR as well, has it twice.
    for nested in [below(&below(prefix)), below(&stage), below(prefix)]
        .into_iter()
        .filter(|nested| nested.is_dir())
    {
        context.guard("moving up", &nested)?;
        let aside = fs::with_suffix(&stage, ".folding");
        fs::remove(&aside)?;
        fs::rename(&nested, &aside)?;
        nested
            .ancestors()
            .skip(1)
            .take_while(|folder| *folder != stage && std::fs::remove_dir(folder).is_ok())
            .for_each(drop);
        for child in fs::list(&aside)? {
            let to = stage.join(child.file_name().unwrap_or_default());
            let through = Some(fs::resolve(&to)).filter(|real| {
                real.is_dir() && real.starts_with(fs::resolve(&stage)) && !child.is_symlink()
            });
            fs::merge_move(&child, &through.unwrap_or(to))?;
        }
        fs::remove(&aside)?;
    }
    Ok(())
}

pub fn files(context: &mut StepContext) -> Result<()> {
    let stage = context.vars.path(Var::DESTDIR);
    fold_prefix(context)?;
    let mut modes = apply_either(context, &stage, Var::INSTALL_FILES)?;
    modes.extend(apply(context, &stage, Var::INSTALL_FILES_V2, Form::New)?);
    // midipix_build levels the modes last, which undoes every `m` spec.
    modes.retain(|spec| spec.sets_mode() && !context.is_literal());
    let staged = level_modes(&stage)?;
    level_modes(&context.vars.path(Var::DESTDIR_HOST))?;
    for (file, _) in staged
        .iter()
        .filter(|(file, _)| file.extension().is_some_and(|end| end == "pc"))
    {
        fix_pkg_config(context, file)?;
    }
    strip(
        context,
        staged
            .iter()
            .filter(|(_, executable)| *executable)
            .map(|(file, _)| file),
    )?;
    apply_specs(context, &stage, &modes, |installer| {
        installer.may_fail = true
    })?;
    if context.shared.tree.steps.contains(Step::InstallLibs) {
        Ok(())
    } else {
        libraries::finish(context)
    }
}

/// Gives everything mode 755 or 644. Returns the regular files, and whether each is executable.
fn level_modes(stage: &Path) -> Result<Vec<(PathBuf, bool)>> {
    let mut files = Vec::new();
    fs::walk(stage, &mut |path, meta| {
        let (path, executable) = (stage.join(path), meta.mode() & 0o111 != 0);
        let mode = if executable || meta.is_dir() {
            0o755
        } else {
            0o644
        };
        if (meta.is_dir() || meta.is_file()) && meta.mode() & 0o7777 != mode {
            fs::chmod(&path, mode)?;
        }
        files.extend(meta.is_file().then_some((path, executable)));
        Ok(true)
    })?;
    Ok(files)
}

/// Makes the directories in a `.pc` file follow its `prefix`, where they were written for the root of a system.
pub(crate) fn fix_pkg_config(context: &StepContext, file: &Path) -> Result<()> {
    let Ok(old) = String::from_utf8(fs::read(file)?) else {
        return Ok(());
    };
    let (prefix, literal) = (context.vars.get(Var::PREFIX), context.is_literal());
    let is_rooted = |value: &str| !value.contains('$') && (literal || !value.starts_with(prefix));
    let moves_libdir = old
        .lines()
        .any(|line| line.strip_prefix("libdir=").is_some_and(is_rooted));
    let lib_base = if literal || old.lines().any(|line| line.starts_with("exec_prefix=")) {
        "${exec_prefix}"
    } else {
        "${prefix}"
    };
    let under_usr = context.package.extras.stages_under_usr;
    let fix = |line: &str| match line.split_once('=') {
        Some((name, value))
            if under_usr
                && crate::shell::is_name(name)
                && value.starts_with('/')
                && is_rooted(value) =>
        {
            format!("{name}={prefix}{value}")
        }
        Some(("libdir", value)) if is_rooted(value) => format!("libdir={lib_base}{value}"),
        Some(("includedir", value)) if is_rooted(value) => format!("includedir=${{prefix}}{value}"),
        Some(("exec_prefix", "")) if moves_libdir => "exec_prefix=${prefix}".into(),
        _ => line.into(),
    };
    let new = old.split('\n').map(fix).collect::<Vec<_>>().join("\n");
    if new == old {
        Ok(())
    } else {
        fs::write_atomic(file, new)
    }
}

fn strip<'a>(
    context: &mut StepContext,
    executables: impl Iterator<Item = &'a PathBuf>,
) -> Result<()> {
    let tree = context.shared.tree;
    let wanted = match context.package.name.ends_with("_minipix") {
        true => tree.scope.get("ARG_DEBUG_MINIPIX") != "1",
        false => {
            tree.settings.kind == BuildKind::Release
                && context.vars.build_type() == BuildType::Native
        }
    };
    let tool = context
        .vars
        .or(
            Var::STRIP,
            &format!("{}-strip", context.vars.get(Var::TARGET)),
        )
        .to_owned();
    for file in executables.filter(|file| wanted && tool != "none" && has_debug_sections(file)) {
        context.run(context.tool(&tool, Var::STRIP)?.path_arg(file))?;
        context.shared.reporter.note(
            Tag::PkgStrip,
            Some(&context.package.name),
            format!("stripped {}", file.display()),
        );
    }
    Ok(())
}
