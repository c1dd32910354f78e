//! The command line of a configure script, whether autoconf generated it or not.

use super::arguments;
use crate::process::Command;
use crate::recipe::Var;
use crate::recipe::settings::host_triplet;
use crate::steps::context::StepContext;
use crate::toolchain::questions::whole_output;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

/// The variables that hold a configure script's options.
pub const OPTION_VARIABLES: &[Var] = &[
    Var::CONFIGURE_ARGS_EXTRA,
    Var::CONFIGURE_ARGS_EXTRA_LIST,
    Var::CONFIGURE_ARGS,
    Var::CONFIGURE_ARGS_LIST,
];

/// The file in the build directory that holds answers to the tests of an autoconf script.
pub const CACHE_FILE: &str = "config.cache";

/// The number of bytes at a script's start that are searched for the [`SIGNATURES`].
const HEADER_SIZE: u64 = 1024;

/// The phrases, in lower case, with which versions of autoconf mark a generated script.
const SIGNATURES: [&str; 3] = ["by gnu autoconf", "by autoconf", "using autoconf"];

/// Signs that a script reads its arguments. A script with none of them has no `--help` and no
/// `--host`, and passes no argument on.
const HELP_SIGNS: [&str; 5] = ["help", "host", "$@", "${@", "$*"];

/// The script with its arguments, but with no tools or flags in its environment yet.
pub fn command(context: &StepContext) -> Command {
    let script = context.vars.path(Var::CONFIGURE);
    let given = arguments::CONFIGURE.read(context);

    let mut command = context.command(script.to_string_lossy());
    if context.package.compat.adds_standard_configure_arguments() {
        command = command.args(standard_arguments(context, &script, &given));
    }
    command.args(arguments::for_target_prefix(context, given))
}

/// The arguments that every build needs, except those that the recipe has already `given`.
fn standard_arguments(context: &StepContext, script: &Path, given: &[&str]) -> Vec<String> {
    let vars = &context.vars;
    let toolchain = context.toolchain();
    let is_autoconf = is_from_autoconf(script);
    let is_given = |option: &str| given.iter().any(|argument| argument.starts_with(option));
    let mut arguments = Vec::new();

    // Another kind of script may not know `--prefix`, so a recipe's own arguments are left alone.
    let has_own_arguments = vars.has(Var::CONFIGURE_ARGS) || vars.has(Var::CONFIGURE_ARGS_LIST);
    let takes_prefix = is_autoconf || !has_own_arguments;
    if takes_prefix && !is_given("--prefix") {
        arguments.push(format!("--prefix={}", toolchain.install_prefix()));
    }

    let mut autoconf_options = Vec::new();
    if toolchain.is_cross() {
        // Without `--build`, configure assumes a native build if the target's programs run here.
        autoconf_options.push(("--build", host_triplet()));
        autoconf_options.push(("--host", toolchain.machine().triplet));
    }
    if vars.get(Var::TARGET_PREFIX) == "/usr" {
        // CMake and Meson choose these directories by themselves, and autoconf does not.
        autoconf_options.push(("--sysconfdir", "/etc".into()));
        autoconf_options.push(("--localstatedir", "/var".into()));
    }
    for (option, value) in autoconf_options {
        if is_autoconf && !is_given(option) {
            arguments.push(format!("{option}={value}"));
        }
    }

    let names_machine = is_given("--host") || is_given("--target");
    if toolchain.is_cross() && !is_autoconf && !names_machine && offers_host(context, script) {
        arguments.push(format!("--host={}", toolchain.machine().triplet));
    }

    let names_cache = is_given("-C") || is_given("--cache-file") || is_given("--config-cache");
    if is_autoconf && has_cached_answers(&context.cwd) && !names_cache {
        arguments.push("--config-cache".into());
    }
    arguments
}

fn is_from_autoconf(script: &Path) -> bool {
    let mut header = Vec::new();
    if let Ok(file) = File::open(script) {
        // A script that cannot be read gives a better error when it is run.
        let _ = file.take(HEADER_SIZE).read_to_end(&mut header);
    }

    // A handwritten script may mention autoconf too, so only the exact phrases count.
    let header = String::from_utf8_lossy(&header).to_lowercase();
    header.lines().any(|line| {
        let names_autoconf = SIGNATURES.iter().any(|signature| line.contains(signature));
        names_autoconf && !line.contains("not ") && !line.contains("n't ")
    })
}

/// Whether a handwritten script's `--help` lists the option `--host`.
///
/// Without that option, such a script takes a probe that cannot run here for the answer "no".
fn offers_host(context: &StepContext, script: &Path) -> bool {
    // A script that ignores its arguments would do all its work if it were asked for help.
    if !may_have_help(script) {
        return false;
    }

    let help = whole_output(context.command(script.to_string_lossy()).arg("--help"));
    lists_host_option(&help)
}

fn may_have_help(script: &Path) -> bool {
    let Ok(file) = File::open(script) else {
        return false;
    };

    let mut lines = BufReader::new(file).split(b'\n').map_while(Result::ok);
    lines.any(|line| {
        let line = String::from_utf8_lossy(&line);
        HELP_SIGNS.iter().any(|sign| line.contains(sign))
    })
}

fn lists_host_option(help: &str) -> bool {
    let is_in_option = |c: char| c.is_alphanumeric() || c == '-' || c == '_';
    let mut words = help.split(|c| !is_in_option(c));
    words.any(|word| word == "--host")
}

fn has_cached_answers(dir: &Path) -> bool {
    let metadata = dir.join(CACHE_FILE).metadata();
    metadata.is_ok_and(|metadata| metadata.len() > 0)
}

#[cfg(test)]
mod tests {
    use super::lists_host_option;

    #[test]
    fn only_the_whole_option_counts() {
        for help in ["  --host=TRIPLET", "[--host HOST]", "--host[=HOST]"] {
            assert!(lists_host_option(help), "{help}");
        }
        for help in ["--host-cc=CC", "--hostname=NAME", "--with--host"] {
            assert!(!lists_host_option(help), "{help}");
        }
    }
}
