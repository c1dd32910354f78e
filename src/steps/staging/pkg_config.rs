//! Makes the directories in a `.pc` file follow its `prefix`, where they were written for the root
//! of a system: `libdir=/lib` becomes `libdir=${prefix}/lib`.

use crate::compat::Compat;
use crate::recipe::Var;
use crate::steps::context::StepContext;
use crate::{fs, shell};
use anyhow::Result;
use std::path::Path;

pub fn is_pc_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "pc")
}

/// Rewrites the file if it needs it. One that is not UTF-8 is left alone.
pub fn fix_paths(context: &StepContext, file: &Path) -> Result<()> {
    let Ok(old_text) = String::from_utf8(fs::read(file)?) else {
        return Ok(());
    };

    let fixer = PcPathFixer {
        prefix: context.vars.get(Var::PREFIX),
        stages_under_usr: context.package.extras.stages_under_usr,
        compat: context.package.compat,
    };
    let new_text = fixer.fix(&old_text);

    if new_text != old_text {
        fs::write_atomic(file, new_text)?;
    }
    Ok(())
}

struct PcPathFixer<'a> {
    prefix: &'a str,
    /// The package was configured for `/usr`, so every absolute path lacks the prefix.
    stages_under_usr: bool,
    compat: Compat,
}

impl PcPathFixer<'_> {
    fn fix(&self, text: &str) -> String {
        let moves_libdir = values_of("libdir=", text).any(|value| self.lacks_prefix(value));
        let has_exec_prefix = values_of("exec_prefix=", text).next().is_some();
        let libdir_base = if has_exec_prefix || self.compat.assumes_pc_exec_prefix() {
            "${exec_prefix}"
        } else {
            "${prefix}"
        };

        let mut lines = Vec::new();
        for line in text.split('\n') {
            lines.push(match line.split_once('=') {
                Some((name, value)) if self.is_path_for_usr(name, value) => {
                    format!("{name}={}{value}", self.prefix)
                }
                Some(("libdir", value)) if self.lacks_prefix(value) => {
                    format!("libdir={libdir_base}{value}")
                }
                Some(("includedir", value)) if self.lacks_prefix(value) => {
                    format!("includedir=${{prefix}}{value}")
                }
                Some(("exec_prefix", "")) if moves_libdir => "exec_prefix=${prefix}".into(),
                _ => line.into(),
            });
        }
        lines.join("\n")
    }

    fn is_path_for_usr(&self, name: &str, value: &str) -> bool {
        self.stages_under_usr
            && shell::is_name(name)
            && value.starts_with('/')
            && self.lacks_prefix(value)
    }

    fn lacks_prefix(&self, value: &str) -> bool {
        if value.contains('$') {
            return false;
        }
        !value.starts_with(self.prefix) || self.compat.rewrites_pc_paths_inside_prefix()
    }
}

/// The rest of each line that begins with `start`.
fn values_of<'a>(start: &'a str, text: &'a str) -> impl Iterator<Item = &'a str> {
    text.lines()
        .filter_map(move |line| line.strip_prefix(start))
}

#[cfg(test)]
mod tests {
    use super::{Compat, PcPathFixer};

    fn fixer() -> PcPathFixer<'static> {
        PcPathFixer {
            prefix: "/p",
            stages_under_usr: false,
            compat: Compat::default(),
        }
    }

    #[test]
    fn directories_at_the_root_come_to_follow_the_prefix() {
        assert_eq!(
            fixer().fix("exec_prefix=\nlibdir=/lib\nincludedir=/include\n"),
            "exec_prefix=${prefix}\nlibdir=${exec_prefix}/lib\nincludedir=${prefix}/include\n"
        );
        assert_eq!(fixer().fix("libdir=/lib"), "libdir=${prefix}/lib");
    }

    #[test]
    fn directories_that_are_right_stay() {
        let text = "exec_prefix=\nlibdir=/p/lib\nincludedir=${prefix}/include\n";
        assert_eq!(fixer().fix(text), text);
    }

    #[test]
    fn every_path_of_a_package_for_usr_gets_the_prefix() {
        let mut fixer = fixer();
        fixer.stages_under_usr = true;

        assert_eq!(
            fixer.fix("prefix=/usr\nlibdir=/usr/lib\nCflags: -DA=/b"),
            "prefix=/p/usr\nlibdir=/p/usr/lib\nCflags: -DA=/b"
        );
    }
}
