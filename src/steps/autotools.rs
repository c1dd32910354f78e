//! `configure_autotools`: generates a missing configure script, and teaches it the target.

use super::StepContext;
use crate::fs;
use crate::recipe::{BuildType, Var};
use anyhow::Result;
use std::path::Path;

fn applies(context: &StepContext) -> bool {
    let source = context.vars.source_dir();
    matches!(context.vars.get(Var::CONFIGURE_TYPE), "" | "autotools")
        && ["configure", "configure.ac", "configure.in"]
            .iter()
            .any(|name| source.join(name).exists())
}

pub fn prepare(context: &mut StepContext) -> Result<()> {
    if !applies(context) {
        return Ok(());
    }
    let source = context.vars.source_dir();
    let run = |context: &mut StepContext, program: &str, args: &[&str]| {
        context.run(
            context
                .command_in(program, &source)
                .env("PKG_CONFIG", context.vars.get(Var::PKG_CONFIG))
                .args(args.iter().copied()),
        )
    };
    if context.vars.flag(Var::FORCE_AUTORECONF) {
        run(context, "autoreconf", &["-fiv"])?;
    }
    if !source.join("configure").exists()
        && (source.join("configure.ac").exists() || !context.is_literal())
    {
        let script = ["bootstrap", "bootstrap.sh", "autogen.sh"]
            .into_iter()
            .find(|name| source.join(name).is_file());
        if let Some(script) = script {
            for folder in [source.join("build-aux"), source.clone()]
                .iter()
                .filter(|folder| folder.is_dir())
            {
                replace_from_tree(context, &folder.join("config.sub"))?;
            }
            run(context, "/bin/sh", &[script])?;
        }
        if context.is_literal() {
            run(context, "autoconf", &[])?;
        } else if !source.join("configure").exists() {
            run(context, "autoreconf", &["-fi"])?;
        }
    }
    let has_own = context.shared.tree.root.join("etc/config.sub").is_file();
    if has_own || context.shared.tree.is_foreign_code(context.package) {
        for file in fs::find(&source, |path, kind| {
            !kind.is_dir() && (path.ends_with("config.sub") || path.ends_with("config.guess"))
        })? {
            if !replace_from_tree(context, &source.join(&file))? && file.ends_with("config.sub") {
                teach_target(context, &source.join(file))?;
            }
        }
    }
    write_cache(context)
}

/// False if the tree's `etc/` has no such file to give.
fn replace_from_tree(context: &StepContext, file: &Path) -> Result<bool> {
    let ours = context
        .shared
        .tree
        .root
        .join("etc")
        .join(fs::file_name(file));
    // midipix_build means to copy config.guess by default, but never does, and its recipes are tested that way.
    let default = if context.is_literal() { "" } else { "copy" };
    if !ours.is_file()
        || file.ends_with("config.guess")
            && context.vars.or(Var::AUTOCONF_CONFIG_GUESS, default) != "copy"
    {
        return Ok(false);
    }
    fs::write_script(file, fs::read(&ours)?)?;
    Ok(true)
}

/// Puts a script before a `config.sub` that rejects the target, which accepts it as it is spelt.
fn teach_target(context: &StepContext, file: &Path) -> Result<()> {
    let target = context.vars.get(Var::TARGET);
    if context
        .command("/bin/sh")
        .path_arg(file)
        .arg(target)
        .read(context.log)
        .is_ok()
    {
        return Ok(());
    }
    let target = crate::shell::quote(target);
    let lead = format!("#!/bin/sh\nif [ \"$1\" = {target} ]; then echo {target}; exit 0; fi\n");
    fs::write_script(file, [lead.into_bytes(), fs::read(file)?].concat())
}

pub fn write_cache(context: &StepContext) -> Result<()> {
    let vars = &context.vars;
    if !applies(context) || vars.build_type() == BuildType::Host {
        return Ok(());
    }
    let parts = [
        Var::CONFIG_CACHE,
        Var::CONFIG_CACHE_LOCAL,
        Var::CONFIG_CACHE_EXTRA,
    ]
    .map(|var| vars.get(var));
    let text: String = parts
        .iter()
        .filter(|part| !part.is_empty())
        .map(|part| part.replace(' ', "\n") + "\n")
        .collect();
    fs::write(
        &vars.path(Var::BUILD_DIR).join("config.cache"),
        text.replace("%PREFIX%", vars.get(Var::PREFIX)),
    )
}
