//! `configure`, for autotools and the like, CMake and sofort.

use super::StepContext;
use crate::fs;
use crate::process::{Command, which};
use crate::recipe::settings::BuildKind;
use crate::recipe::{BuildType, Var, Vars};
use crate::spelling::unknown;
use anyhow::{Context as _, Result, bail};
use std::io::Read;

#[derive(Clone, Copy, PartialEq, Eq)]
enum System {
    Autotools,
    CMake,
    Sofort,
}

const SYSTEMS: [(&str, System); 3] = [
    ("autotools", System::Autotools),
    ("cmake", System::CMake),
    ("sofort", System::Sofort),
];

/// Each variable of flags for configure, with what it is made of.
pub(crate) fn flags(vars: &Vars) -> [(&'static str, String); 4] {
    [
        (
            "CFLAGS",
            vars.joined(Var::CFLAGS_CONFIGURE, Var::CFLAGS_CONFIGURE_EXTRA),
        ),
        (
            "CPPFLAGS",
            vars.joined(Var::CPPFLAGS_CONFIGURE, Var::CPPFLAGS_CONFIGURE_EXTRA),
        ),
        (
            "CXXFLAGS",
            vars.joined(Var::CXXFLAGS_CONFIGURE, Var::CXXFLAGS_CONFIGURE_EXTRA),
        ),
        (
            "LDFLAGS",
            vars.joined(Var::LDFLAGS_CONFIGURE, Var::LDFLAGS_CONFIGURE_EXTRA),
        ),
    ]
}

/// The arguments that a variable, its `_EXTRA` and their colon-separated `_LIST` forms give.
pub(crate) fn arguments(
    context: &StepContext,
    [plain, extra, list, extra_list]: [Var; 4],
) -> Vec<String> {
    let vars = &context.vars;
    let listed = |var| vars.get(var).split(':').filter(|item| !item.is_empty());
    let first: Vec<&str> = if vars.has(list) {
        listed(list).collect()
    } else {
        vars.words(plain).collect()
    };
    // In midipix_build, either list hides `_EXTRA`.
    let hidden = context.is_literal() && (vars.has(list) || vars.has(extra_list));
    first
        .into_iter()
        .chain(vars.words(extra).filter(|_| !hidden))
        .chain(listed(extra_list))
        .map(String::from)
        .collect()
}

pub(crate) fn with_tools(command: Command, vars: &Vars, tools: &[Var]) -> Command {
    tools.iter().fold(command, |command, var| {
        command.env(var.name(), vars.unless_none(*var))
    })
}

/// Makes the makes that a build starts by itself use the recipe's libtool too.
pub(crate) fn with_libtool(command: Command, vars: &Vars) -> Command {
    match vars.unless_none(Var::LIBTOOL) {
        "" => command,
        libtool => command.env("MAKE", format!("make LIBTOOL={libtool}")),
    }
}

pub fn configure(context: &mut StepContext) -> Result<()> {
    let (vars, source) = (&context.vars, context.vars.source_dir());
    let script = vars.path(Var::CONFIGURE);
    // A ZIP archive from Windows has no execute bits.
    if !context.is_literal()
        && script.is_file()
        && !fs::is_executable(&script)
        && script.starts_with(vars.base_dir())
    {
        fs::chmod(&script, 0o755)?;
    }
    let named = vars.get(Var::CONFIGURE_TYPE);
    let fits = |system| match system {
        System::Autotools => {
            fs::is_executable(&script)
                && !(source.join("sofort").is_dir() && (named.is_empty() || context.is_literal()))
        }
        System::CMake => {
            vars.has(Var::CMAKE_LISTFILE) && source.join(vars.get(Var::CMAKE_LISTFILE)).exists()
        }
        System::Sofort => fs::is_executable(&script),
    };
    let command = match SYSTEMS
        .into_iter()
        .find(|(name, system)| (named.is_empty() || named == *name) && fits(*system))
    {
        Some((_, System::Autotools)) => autotools(context),
        Some((_, System::CMake)) => cmake(context)?,
        Some((_, System::Sofort)) => sofort(context),
        None if named.is_empty() || context.is_literal() => return Ok(()),
        None if SYSTEMS.iter().any(|(name, _)| *name == named) => {
            bail!(
                "CONFIGURE_TYPE is {named}, but {} holds no such build",
                source.display()
            )
        }
        None => bail!(
            "{}",
            unknown("CONFIGURE_TYPE", named, SYSTEMS.map(|(name, _)| name))
        ),
    };
    context.run(command)
}

/// The script with its arguments. Outside midipix_build's trees, those that every build needs are filled in.
fn script(context: &StepContext) -> Command {
    let (vars, path) = (&context.vars, context.vars.path(Var::CONFIGURE));
    let given = arguments(
        context,
        [
            Var::CONFIGURE_ARGS,
            Var::CONFIGURE_ARGS_EXTRA,
            Var::CONFIGURE_ARGS_LIST,
            Var::CONFIGURE_ARGS_EXTRA_LIST,
        ],
    );
    let mut implied = Vec::new();
    if !context.is_literal() {
        let mut head = Vec::new();
        let _ = std::fs::File::open(&path).and_then(|file| file.take(1024).read_to_end(&mut head));
        let is_autoconf = String::from_utf8_lossy(&head)
            .to_lowercase()
            .contains("autoconf");
        let lacks = |option: &str| !given.iter().any(|arg| arg.starts_with(option));
        if lacks("--prefix")
            && (is_autoconf
                || !vars.has(Var::CONFIGURE_ARGS) && !vars.has(Var::CONFIGURE_ARGS_LIST))
        {
            implied.push(format!("--prefix={}", vars.get(Var::PREFIX)));
        }
        if is_autoconf && lacks("--host") && context.shared.tree.is_foreign_code(context.package) {
            implied.push(format!("--host={}", vars.get(Var::TARGET)));
        }
        let has_answers = context
            .cwd
            .join("config.cache")
            .metadata()
            .is_ok_and(|meta| meta.len() > 0);
        if is_autoconf
            && has_answers
            && ["-C", "--cache-file", "--config-cache"]
                .into_iter()
                .all(lacks)
        {
            implied.push("--config-cache".into());
        }
    }
    context
        .command(path.to_string_lossy())
        .args(implied)
        .args(given)
}

fn autotools(context: &StepContext) -> Command {
    use Var::*;
    let command = with_tools(
        script(context),
        &context.vars,
        &[
            AR,
            CC,
            CXX,
            LD,
            LIBTOOL,
            PKG_CONFIG,
            PKG_CONFIG_LIBDIR,
            PYTHON,
            RANLIB,
        ],
    );
    flags(&context.vars).into_iter().fold(
        with_libtool(command, &context.vars),
        |command, (name, value)| command.env(name, value),
    )
}

fn sofort(context: &StepContext) -> Command {
    use Var::*;
    let vars = &context.vars;
    let mut command = with_tools(script(context), vars, &[AR, CC, CXX, LD, RANLIB]);
    for (name, value) in flags(vars) {
        let native = ["", "_EXTRA"]
            .map(|end| {
                vars.named(&format!("SOFORT_NATIVE_{name}{end}"))
                    .unwrap_or_default()
            })
            .join(" ");
        command = command.env(&format!("NATIVE_{name}"), native.trim());
        command = ["", "_SHARED", "_STATIC"]
            .iter()
            .fold(command, |command, end| {
                command.env(&format!("{name}{end}"), &value)
            });
    }
    for tool in ["AR", "CC", "CXX", "LD", "RANLIB"] {
        let value = vars
            .named(&format!("NATIVE_{tool}"))
            .or(vars.named(&format!("SOFORT_NATIVE_{tool}")));
        command = command.env(&format!("NATIVE_{tool}"), value.unwrap_or_default());
    }
    command
}

fn system_name(target: &str) -> &'static str {
    let names = [
        ("mingw", "Windows"),
        ("linux", "Linux"),
        ("cygwin", "CYGWIN"),
        ("darwin", "Darwin"),
        ("freebsd", "FreeBSD"),
        ("midipix", "Midipix"),
    ];
    names
        .into_iter()
        .find(|(part, _)| target.contains(part))
        .map_or("Generic", |(_, name)| name)
}

fn cmake(context: &StepContext) -> Result<Command> {
    let (vars, tree, literal) = (&context.vars, context.shared.tree, context.is_literal());
    // CMake wants whole paths, and takes a compiler's own arguments as a list.
    let locate = |var: Var| -> Result<String> {
        let mut words = vars.words(var);
        let Some(program) = words.next() else {
            return Ok(String::new());
        };
        let found = which(program, &context.env).map(|path| path.display().to_string());
        let is_optional = !literal && var != Var::CC || program.starts_with('/');
        let path = found
            .or(is_optional.then(|| program.into()))
            .with_context(|| format!("`{program}` ({}) is not on PATH", var.name()))?;
        Ok([path.as_str()]
            .into_iter()
            .chain(words.filter(|_| !literal))
            .collect::<Vec<_>>()
            .join(";"))
    };
    let [cflags, cppflags, cxxflags, ldflags] = flags(vars).map(|(_, value)| value);
    let with_cppflags = |flags: String| {
        if literal {
            flags
        } else {
            format!("{flags} {cppflags}").trim().into()
        }
    };
    let (prefix, target) = (vars.get(Var::PREFIX), vars.get(Var::TARGET));
    let is_cross = if literal {
        vars.build_type() == BuildType::Native
    } else {
        tree.is_foreign_code(context.package)
    };
    let only = |wanted: bool, value: &str| {
        if wanted {
            value.to_owned()
        } else {
            String::new()
        }
    };
    let mut settings = vec![
        ("CMAKE_AR", locate(Var::AR)?),
        (
            "CMAKE_BUILD_TYPE",
            if tree.settings.kind == BuildKind::Debug {
                "Debug"
            } else {
                "Release"
            }
            .into(),
        ),
        ("CMAKE_C_COMPILER", locate(Var::CC)?),
        ("CMAKE_C_FLAGS", with_cppflags(cflags)),
        ("CMAKE_COMMAND", only(literal, vars.get(Var::CMAKE))),
        ("CMAKE_CPP_FLAGS", only(literal, &cppflags)),
        ("CMAKE_CXX_COMPILER", locate(Var::CXX)?),
        ("CMAKE_CXX_FLAGS", with_cppflags(cxxflags)),
        ("CMAKE_EXE_LINKER_FLAGS", ldflags.clone()),
        ("CMAKE_FIND_ROOT_PATH", only(literal || is_cross, prefix)),
        ("CMAKE_INSTALL_PREFIX", only(!literal, prefix)),
        ("CMAKE_LINKER", locate(Var::LD)?),
        ("CMAKE_MODULE_LINKER_FLAGS", ldflags.clone()),
        ("CMAKE_RANLIB", locate(Var::RANLIB)?),
        ("CMAKE_SHARED_LINKER_FLAGS", ldflags),
        (
            "CMAKE_SYSTEM_PROCESSOR",
            only(is_cross, target.split('-').next().unwrap_or_default()),
        ),
        ("PKG_CONFIG_EXECUTABLE", locate(Var::PKG_CONFIG)?),
    ];
    if is_cross {
        settings.extend([
            ("CMAKE_SYSROOT", only(literal, prefix)),
            ("CMAKE_SYSTEM_NAME", system_name(target).into()),
        ]);
    }
    if !literal {
        settings.extend([
            ("CMAKE_INSTALL_LIBDIR", "lib".into()),
            ("CMAKE_PREFIX_PATH", prefix.into()),
        ]);
        settings.retain(|(_, value)| !value.is_empty());
    }
    let command = context.tool(vars.get(Var::CMAKE), Var::CMAKE)?.args(
        settings
            .iter()
            .map(|(name, value)| format!("-D{name}={value}")),
    );
    let listed_in = vars
        .source_dir()
        .join(vars.get(Var::CMAKE_LISTFILE))
        .parent()
        .filter(|_| !literal)
        .map(std::path::PathBuf::from);
    let command = command
        .args(
            vars.words(Var::CMAKE_ARGS)
                .chain(vars.words(Var::CMAKE_ARGS_EXTRA)),
        )
        .path_arg(&listed_in.unwrap_or(vars.source_dir()));
    Ok(with_tools(
        command,
        vars,
        &[Var::PKG_CONFIG, Var::PKG_CONFIG_LIBDIR, Var::PYTHON],
    ))
}
