//! Stand-ins for configure, CMake and make, which record how they were called.
//!
//! A call is recorded as `in DIRECTORY: VARIABLES PROGRAM ARGUMENTS;`. The variables are the whole
//! environment, less those that every command gets. A value with a space in it is quoted.

use super::tree::Tree;
use regex::Regex;

const RECORDER: &str = r#"#!/bin/sh
common='HOME|LANG|LC_ALL|OLDPWD|PATH|PWD|SHLVL|TMP|TMPDIR|USER|_|CROSSMILL_.*'
common=$common'|ACLOCAL_PATH|CMAKE_POLICY_.*|GIT_CEILING_DIRECTORIES|LC_COLLATE|PYTHONUSERBASE'
{
    echo "in $PWD:"
    env | grep -Ev "^($common)=" | LC_ALL=C sort
    echo "${0##*/}"
    for argument; do printf '%s\n' "$argument"; done
} | sed "/^in /!{ / /{ s/=/='/; s/\$/'/; }; }" >>@ROOT@/journal
echo ';' >>@ROOT@/journal"#;

impl Tree {
    /// Puts recorders with these names first on PATH.
    pub fn recording(self, programs: &[&str]) -> Self {
        for program in programs {
            self.write(&format!("../bin/{program}"), RECORDER);
        }
        self
    }

    /// Adds the package `a`, whose source is these files. Each of them is a recorder.
    pub fn recorded_package(self, files: &[&str]) -> Self {
        let tree = self.package_of("a", &[]);
        for file in files {
            tree.write(&format!("sources/a/{file}"), RECORDER);
        }
        tree
    }

    /// Builds with these arguments, and compares all the recorded calls with `expected`.
    ///
    /// Line breaks and indentation do not count. `$BASE` stands for the package's base directory,
    /// `$PREFIX` for the top prefix, `$BIN` for the stand-ins' directory and `R,W` for the
    /// jobserver's descriptors, in both of their spellings.
    #[track_caller]
    pub fn assert_calls(&self, arguments: &[&str], expected: &str) {
        let outcome = self.build(arguments).assert_ok();
        let recorded = self.abbreviate(&outcome.journal.join(" "));

        let recorded = one_call_a_line(&recorded);
        let expected = one_call_a_line(expected);
        assert!(
            recorded == expected,
            "recorded:\n{recorded}\nexpected:\n{expected}"
        );
    }

    fn abbreviate(&self, text: &str) -> String {
        let text = text
            .replace(&self.fill("@PREFIX@"), "$PREFIX")
            .replace(&self.fill("@ROOT@/bin"), "$BIN");

        let base_dir = Regex::new(r"\$PREFIX/tmp/a-[\w-]+").unwrap();
        let text = base_dir.replace_all(&text, "$$BASE");

        let descriptors = Regex::new(r"fds=\d+,\d+ --jobserver-auth=\d+,\d+").unwrap();
        descriptors.replace_all(&text, "auth=R,W").into_owned()
    }
}

fn one_call_a_line(calls: &str) -> String {
    let words: Vec<&str> = calls.split_whitespace().collect();
    words.join(" ").replace(" ;", ";").replace("; ", ";\n")
}
