//! Makes the directories in a `.pc` file lead to where the package's files are, whichever prefix
//! the file was written for: none, `/usr`, or any other.

use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::{fs, relocate, shell};
use anyhow::Result;
use std::path::{Path, PathBuf};

/// The variables that always name one of the package's own directories.
const OWN_DIRECTORIES: [&str; 4] = ["prefix", "exec_prefix", "libdir", "includedir"];

/// The default prefixes of makefiles. The longer one comes first.
const USUAL_PREFIXES: [&str; 2] = ["/usr/local", "/usr"];

const FLAG_FIELDS: [&str; 4] = ["Cflags:", "Cflags.private:", "Libs:", "Libs.private:"];

fn is_pc_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "pc")
}

/// Rewrites the `.pc` files among these regular files of the stage, where they need it.
pub fn fix_paths<'a>(
    context: &StepContext,
    files: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let stage = context.vars.path(Var::DESTDIR);
    let pc_files = files.into_iter().filter(|file| is_pc_file(file));

    relocate::rewrite(&stage, pc_files.cloned().collect(), |file| {
        // A file that is not UTF-8 is left alone.
        let Ok(old_text) = String::from_utf8(fs::read(&stage.join(file))?) else {
            return Ok(None);
        };
        let new_text = fixed_text(context, &stage, file, &old_text);
        Ok((new_text != old_text).then(|| new_text.into_bytes().into()))
    })
}

fn fixed_text(context: &StepContext, stage: &Path, file: &Path, text: &str) -> String {
    if context.package.compat.only_prepends_to_pc_directories() {
        return prepend_variables(text);
    }

    let fixer = PcPathFixer {
        prefix: Path::new(context.vars.get(Var::PREFIX)),
        top_prefix: &context.shared.tree.settings.prefix,
        target_prefix: context.vars.get(Var::TARGET_PREFIX),
        stage,
        file,
        stages_under_usr: context.package.extras.stages_under_usr,
        declared_prefix: declared_prefix(text),
    };
    fixer.fix(text)
}

/// `libdir=/lib` becomes `libdir=${exec_prefix}/lib`, whatever the prefix.
fn prepend_variables(text: &str) -> String {
    let is_literal = |value: &str| !value.contains('$');
    let mut libdirs = text.lines().filter_map(|line| line.strip_prefix("libdir="));
    let moves_libdir = libdirs.any(is_literal);

    let mut lines = Vec::new();
    for line in text.split('\n') {
        lines.push(match line.split_once('=') {
            Some(("libdir", value)) if is_literal(value) => {
                format!("libdir=${{exec_prefix}}{value}")
            }
            Some(("includedir", value)) if is_literal(value) => {
                format!("includedir=${{prefix}}{value}")
            }
            Some(("exec_prefix", "")) if moves_libdir => "exec_prefix=${prefix}".into(),
            _ => line.into(),
        });
    }
    lines.join("\n")
}

/// The value of `prefix`. Empty if there is none.
fn declared_prefix(text: &str) -> &str {
    let mut variables = text.lines().filter_map(variable_in);
    let prefix = variables.find(|(name, _)| *name == "prefix");
    prefix.map_or("", |(_, value)| value)
}

/// The name and the value in a line that sets a variable.
fn variable_in(line: &str) -> Option<(&str, &str)> {
    let (name, value) = line.split_once('=')?;
    let value = value.trim().trim_matches('"');
    shell::is_name(name.trim()).then_some((name.trim(), value))
}

struct PcPathFixer<'a> {
    /// Where the stage's files go.
    prefix: &'a Path,
    /// The top prefix. Paths below it were written for this machine, and need no change.
    top_prefix: &'a Path,
    /// The package's `TARGET_PREFIX`, or an empty string.
    target_prefix: &'a str,
    stage: &'a Path,
    /// The `.pc` file, relative to the stage.
    file: &'a Path,
    /// The package was configured for `/usr`, so every absolute path lacks the prefix.
    stages_under_usr: bool,
    declared_prefix: &'a str,
}

impl PcPathFixer<'_> {
    fn fix(&self, text: &str) -> String {
        // The value of `${prefix}`, once the line that sets it has been read.
        let mut prefix_value: Option<PathBuf> = None;
        let mut lines = Vec::new();

        for line in text.split('\n') {
            let Some((name, value)) = variable_in(line) else {
                lines.push(self.fix_flags(line, prefix_value.as_deref()));
                continue;
            };

            let new_path = self.new_value(name, value);
            lines.push(match &new_path {
                Some(path) => format!("{name}={}", self.spell(path, prefix_value.as_deref())),
                None => line.into(),
            });
            if name == "prefix" {
                prefix_value = Some(new_path.unwrap_or_else(|| value.into()));
            }
        }
        lines.join("\n")
    }

    /// The corrected value of a variable. `None` if it needs no change.
    fn new_value(&self, name: &str, value: &str) -> Option<PathBuf> {
        if value.is_empty() && matches!(name, "prefix" | "exec_prefix") {
            return Some(self.prefix.into());
        }
        if !self.is_for_another_root(value) {
            return None;
        }

        let path = Path::new(value);
        let declares_own_root = self.declared_prefix.len() > 1;
        let is_own = OWN_DIRECTORIES.contains(&name)
            || self.stages_under_usr
            || (declares_own_root && path.starts_with(self.declared_prefix));
        is_own.then(|| fs::normalize(&self.prefix.join(self.place_in_stage(path))))
    }

    /// Corrects each `-I` and `-L` that names a staged directory. Other directories may be the
    /// system's.
    fn fix_flags(&self, line: &str, prefix_value: Option<&Path>) -> String {
        if !FLAG_FIELDS.iter().any(|field| line.starts_with(field)) {
            return line.into();
        }

        let mut words = Vec::new();
        for word in line.split(' ') {
            words.push(match word.split_at_checked(2) {
                Some((option @ ("-I" | "-L"), dir)) if self.is_staged_dir(dir) => {
                    let path = self.prefix.join(self.place_in_stage(Path::new(dir)));
                    format!("{option}{}", self.spell(&path, prefix_value))
                }
                _ => word.into(),
            });
        }
        words.join(" ")
    }

    fn is_staged_dir(&self, dir: &str) -> bool {
        let place = self.place_in_stage(Path::new(dir));
        self.is_for_another_root(dir) && self.stage.join(place).is_dir()
    }

    fn is_for_another_root(&self, value: &str) -> bool {
        let path = Path::new(value);
        let is_here = path.starts_with(self.prefix) || path.starts_with(self.top_prefix);
        path.is_absolute() && !value.contains('$') && !is_here
    }

    /// The place in the stage of a `path` from the `.pc` file. The location of the `.pc` file shows
    /// whether the package staged its files below its declared prefix or without it.
    fn place_in_stage<'p>(&self, path: &'p Path) -> &'p Path {
        let whole = path.strip_prefix("/").unwrap_or(path);
        if self.stages_under_usr {
            return whole;
        }

        let own_roots = [self.declared_prefix, self.target_prefix];
        for root in own_roots.into_iter().chain(USUAL_PREFIXES) {
            let root = root.trim_matches('/');
            if !root.is_empty()
                && let Ok(rest) = whole.strip_prefix(root)
            {
                let is_staged_below = self.file.starts_with(root);
                return if is_staged_below { whole } else { rest };
            }
        }
        whole
    }

    /// A path in terms of `${prefix}` where that is possible, so that the file can be relocated.
    fn spell(&self, path: &Path, prefix_value: Option<&Path>) -> String {
        let below_prefix = prefix_value.and_then(|prefix| path.strip_prefix(prefix).ok());
        match below_prefix {
            Some(_) if self.stages_under_usr => path.display().to_string(),
            Some(rest) if rest.as_os_str().is_empty() => "${prefix}".into(),
            Some(rest) => format!("${{prefix}}/{}", rest.display()),
            None => path.display().to_string(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{PcPathFixer, declared_prefix, prepend_variables};
    use std::path::Path;

    fn fixer<'a>(file: &'a str, text: &'a str) -> PcPathFixer<'a> {
        PcPathFixer {
            prefix: Path::new("/p"),
            top_prefix: Path::new("/p"),
            target_prefix: "",
            stage: Path::new("/no/stage"),
            file: Path::new(file),
            stages_under_usr: false,
            declared_prefix: declared_prefix(text),
        }
    }

    #[test]
    fn directories_come_to_follow_the_prefix() {
        let fixed = "prefix=/p\nlibdir=${prefix}/lib";
        let cases = [
            ("prefix=\nlibdir=/lib", fixed),
            ("prefix=/\nlibdir=/lib", fixed),
            ("prefix=/usr\nlibdir=/usr/lib", fixed),
            ("prefix=/opt/x/\nlibdir=/opt/x/lib", fixed),
            ("prefix=/pq\nlibdir=/pq/lib", fixed),
            ("libdir=/usr/local/lib", "libdir=/p/lib"),
            ("prefix=/p\nlibdir=/p/lib", "prefix=/p\nlibdir=/p/lib"),
            ("prefix=/usr\nconf=/etc/x", "prefix=/p\nconf=/etc/x"),
        ];
        for (text, expected) in cases {
            assert_eq!(fixer("lib/pkgconfig/x.pc", text).fix(text), expected);
        }
    }

    #[test]
    fn files_that_are_staged_below_their_prefix_are_found_there() {
        let text = "prefix=/usr/local\nlibdir=/usr/local/lib";
        assert_eq!(
            fixer("usr/local/lib/pkgconfig/x.pc", text).fix(text),
            "prefix=/p/usr/local\nlibdir=${prefix}/lib"
        );
    }

    #[test]
    fn every_path_of_a_package_for_usr_gets_the_prefix() {
        let text = "prefix=/usr\nlibdir=/usr/lib\nCflags: -DA=/b";
        let mut fixer = fixer("usr/lib/pkgconfig/x.pc", text);
        fixer.stages_under_usr = true;

        assert_eq!(
            fixer.fix(text),
            "prefix=/p/usr\nlibdir=/p/usr/lib\nCflags: -DA=/b"
        );
    }

    #[test]
    fn a_checkout_only_prepends_variables() {
        assert_eq!(
            prepend_variables("exec_prefix=\nlibdir=/lib\nincludedir=/include\n"),
            "exec_prefix=${prefix}\nlibdir=${exec_prefix}/lib\nincludedir=${prefix}/include\n"
        );
    }
}
