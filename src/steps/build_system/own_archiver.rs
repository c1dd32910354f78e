//! Finds makefiles that keep ar's flags in `AR` itself, as in `AR = ar rc`. An `AR=…` on make's
//! command line would take those flags away.

use crate::fs::{self, Descent};
use crate::process::log_file;
use anyhow::Result;
use std::path::Path;

/// How many directories below the top a makefile may lie. It bounds the search in a large source.
const MAX_DEPTH: usize = 3;

/// Whether a makefile in or below `dir` gives `AR` flags.
pub fn is_set_with_flags(dir: &Path) -> Result<bool> {
    let mut was_found = false;
    fs::walk_file_types(dir, |path, kind| {
        if !was_found && !kind.is_dir() && is_makefile(&fs::file_name(path)) {
            was_found = has_ar_with_flags(&dir.join(path));
        }

        let is_too_deep = path.components().count() > MAX_DEPTH;
        if was_found || is_too_deep || path.ends_with(".git") {
            return Ok(Descent::Skip);
        }
        Ok(Descent::Enter)
    })?;
    Ok(was_found)
}

/// False for a makefile that cannot be read, which gives a better error when make needs it.
fn has_ar_with_flags(makefile: &Path) -> bool {
    // Opening a named pipe would wait for a writer.
    if !makefile.is_file() {
        return false;
    }
    let lines = log_file::lines_from(makefile, 0);
    lines.is_ok_and(|mut lines| lines.any(|line| gives_ar_flags(&line)))
}

/// Whether a file is a makefile. Templates do not count, since the generated makefiles are
/// searched.
fn is_makefile(name: &str) -> bool {
    let name = name.to_lowercase();
    let is_template = name.ends_with(".in") || name.ends_with(".am");
    let looks_like_one = name.contains("make") || name.ends_with(".mk") || name.ends_with(".mak");

    looks_like_one && !is_template && !name.contains("cmake")
}

fn gives_ar_flags(line: &str) -> bool {
    let line = line.trim_start().trim_start_matches("export ");
    let Some(rest) = line.strip_prefix("AR") else {
        return false;
    };
    let Some((operator, value)) = rest.split_once('=') else {
        return false;
    };

    let value = value.split('#').next().unwrap_or_default();
    let mut words = value.split_whitespace();
    match operator.trim() {
        "+" => words.next().is_some(),
        "" | ":" | "::" => {
            let names_ar = words.next().is_some_and(|program| program.ends_with("ar"));
            names_ar && words.next().is_some()
        }
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use super::gives_ar_flags;

    #[test]
    fn only_an_assignment_of_ar_with_flags_counts() {
        for line in ["AR= ar rcu", "AR := $(CROSS)ar -rc", "AR += rc"] {
            assert!(gives_ar_flags(line), "{line}");
        }
        for line in ["AR = ar # rc", "ARFLAGS = ar rc", "AR = $(shell which ar)"] {
            assert!(!gives_ar_flags(line), "{line}");
        }
    }
}
