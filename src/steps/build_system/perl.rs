//! Perl modules with a `Makefile.PL` or a `Build.PL`. They are installed into `lib/perl5`.

use super::interpreted::{
    copy_dir, copy_source, refuse_extension_for_target, warn_of_lacking_modules,
};
use super::language::{Language, ProjectFacts, work_dir};
use super::test_discovery::NoTests;
use crate::process::Command;
use crate::recipe::{Var, Vars};
use crate::steps::context::StepContext;
use crate::{fs, shell, text};
use anyhow::Result;
use serde_json::Value;
use std::path::Path;

const FOR_MAKE: &str = "Makefile.PL";
const FOR_MODULE_BUILD: &str = "Build.PL";

/// Settings with which the scripts ask no question and download nothing.
const UNATTENDED: [(&str, &str); 3] = [
    ("PERL_AUTOINSTALL", "--skipdeps"),
    ("PERL_MM_USE_DEFAULT", "1"),
    // Older scripts load their helpers from the current directory.
    ("PERL_USE_UNSAFE_INC", "1"),
];

/// Prints those of its arguments that name no module on Perl's search path.
const PRINT_LACKING: &str = r#"for my $name (@ARGV) {
    my $file = $name =~ s{::}{/}gr;
    print "$name " unless grep { -e "$_/$file.pm" } @INC;
}"#;

pub struct Perl;

impl Language for Perl {
    fn name(&self) -> &'static str {
        "perl"
    }

    fn option_variables(&self) -> &'static [Var] {
        &[Var::PERL_ARGS]
    }

    fn title(&self) -> &'static str {
        "Perl"
    }

    fn tool<'a>(&self, _vars: &'a Vars) -> &'a str {
        "perl"
    }

    fn project_files(&self) -> &'static [&'static str] {
        &[FOR_MAKE, FOR_MODULE_BUILD]
    }

    fn facts(&self, dir: &Path) -> ProjectFacts {
        let meta = read_json(&dir.join("META.json"));
        let field = |name: &str| {
            meta[name]
                .as_str()
                .filter(|it| *it != "unknown")
                .map(String::from)
        };

        ProjectFacts {
            version: field("version"),
            description: field("abstract"),
            license: field("x_spdx_expression"),
        }
    }

    fn build(&self, context: &mut StepContext) -> Result<()> {
        let copy = copy_source(context)?;
        let (script, variable, settings) = if uses_make(context) {
            (FOR_MAKE, "PERL_MM_OPT", make_maker_arguments(context))
        } else {
            let settings = module_build_arguments(context);
            (FOR_MODULE_BUILD, "PERL_MB_OPT", settings)
        };

        // The settings go through the environment, since a script may consume its arguments.
        let exported = context.env.get(variable).map_or("", String::as_str);
        let settings = format!("{} {exported}", shell::join(settings));
        let generate = command(context, "perl").arg(script).env(variable, settings);
        context.run(generate.args(context.vars.words(Var::PERL_ARGS)))?;
        warn_of_lacking_modules(context, &lacking_modules(context)?);
        context.run(builder(context))?;
        refuse_extension_for_target(context, &copy.join("blib"), "Perl")
    }

    fn test(&self, context: &mut StepContext) -> Result<()> {
        let copy = copy_dir(context);
        if !copy.join("t").is_dir() && !copy.join("test.pl").exists() {
            return Err(NoTests::NoneDeclared.into());
        }
        context.run(builder(context).arg("test"))
    }

    fn install(&self, context: &mut StepContext) -> Result<()> {
        let root = work_dir(&context.vars).join("installed");
        fs::remove(&root)?;

        let install = if uses_make(context) {
            // The target `install` also adds to a list of all modules, `perllocal.pod`.
            builder(context).args(["pure_install".into(), format!("DESTDIR={}", root.display())])
        } else {
            builder(context)
                .args(["install", "--destdir"])
                .path_arg(&root)
        };
        context.run(install)?;

        // Removes the `.packlist` files. They hold paths in the stage, and the record lists the
        // files anyway.
        for list in fs::find(&root, |path, _| path.ends_with(".packlist"))? {
            fs::remove(&root.join(&list))?;
            for dir in list.ancestors().skip(1) {
                // Removes the list's directories only if they are now empty.
                let _ = std::fs::remove_dir(root.join(dir));
            }
        }

        // The directory is missing if the project installs nothing.
        fs::mkdirs(&root)?;
        fs::merge_move(&root, &context.vars.path(Var::DESTDIR))
    }
}

/// Parses a JSON file. The value is null if the file is missing or invalid.
fn read_json(file: &Path) -> Value {
    let text = text::read_or_empty(file).unwrap_or_default();
    serde_json::from_str(&text).unwrap_or_default()
}

/// The modules that the project needs when it runs, and that Perl does not find, as words.
fn lacking_modules(context: &StepContext) -> Result<String> {
    let meta = read_json(&copy_dir(context).join("MYMETA.json"));
    let required = meta["prereqs"]["runtime"]["requires"].as_object();
    let names = required.into_iter().flat_map(|modules| modules.keys());

    let search = command(context, "perl").args(["-e", PRINT_LACKING, "--"]);
    let search = search.args(names.filter(|name| *name != "perl"));
    Ok(String::from_utf8(search.read(context.log)?)?)
}

/// Whether the project has a `Makefile.PL`. That is preferred, since MakeMaker comes with Perl and
/// Module::Build does not.
fn uses_make(context: &StepContext) -> bool {
    copy_dir(context).join(FOR_MAKE).exists()
}

fn command(context: &StepContext, program: &str) -> Command {
    let mut command = context.command_in(program, &copy_dir(context));
    for (name, value) in UNATTENDED {
        command = command.env(name, value);
    }
    command
}

fn builder(context: &StepContext) -> Command {
    if uses_make(context) {
        command(context, "make")
    } else {
        command(context, "perl").arg("Build")
    }
}

fn make_maker_arguments(context: &StepContext) -> Vec<String> {
    let prefix = context.toolchain().install_prefix();
    let mut arguments = vec![format!("INSTALL_BASE={prefix}"), "INSTALLDIRS=site".into()];
    for section in [1, 3] {
        arguments.push(format!(
            "INSTALLSITEMAN{section}DIR={prefix}/share/man/man{section}"
        ));
    }
    for (name, value) in compiler_settings(context) {
        arguments.push(format!("{}={value}", name.to_uppercase()));
    }
    arguments
}

fn module_build_arguments(context: &StepContext) -> Vec<String> {
    let prefix = context.toolchain().install_prefix();
    let mut arguments = vec!["--install_base".into(), prefix.to_owned()];
    for (kind, section) in [("bindoc", 1), ("libdoc", 3)] {
        let path = format!("{kind}={prefix}/share/man/man{section}");
        arguments.extend(["--install_path".into(), path]);
    }
    for (name, value) in compiler_settings(context) {
        arguments.extend(["--config".into(), format!("{name}={value}")]);
    }
    arguments
}

/// The recipe's compiler and flags for an extension, by their names in Perl's configuration.
///
/// Perl's own `ccflags` and `lddlflags` must stay, so the flags go elsewhere.
fn compiler_settings(context: &StepContext) -> Vec<(&'static str, String)> {
    let toolchain = context.toolchain();
    if toolchain.is_cross() {
        return Vec::new();
    }

    let compiler = context.vars.get(Var::CC);
    let flags = toolchain.flags();
    vec![
        ("cc", compiler.into()),
        ("optimize", flags.c_with_preprocessor()),
        ("ld", format!("{compiler} {}", flags.linker)),
    ]
}
