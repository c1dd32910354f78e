//! Reads what the loading shell prints.

use crate::fs::scratch::Scratch;
use crate::text;
use memchr::memmem;

const MARKER: &str = "\u{1}\0";

/// Something that `load.sh` reported.
#[derive(Debug)]
pub enum Report<'a> {
    /// The shell has started on so many.
    Files(usize),
    GroupFile {
        file: &'a str,
        target: &'a str,
        append_to: &'a str,
        auto: &'a str,
    },
    Group {
        name: &'a str,
        file: &'a str,
        owns: bool,
        auto: bool,
    },
    Package {
        name: &'a str,
        file: &'a str,
        group: &'a str,
    },
    BuiltIn {
        name: &'a str,
        value: &'a str,
    },
    Sourced(&'a str),
    /// What `set` and `export -p` printed.
    Variables {
        all: &'a str,
        exported: &'a str,
    },
    Variable {
        name: &'a str,
        value: &'a str,
    },
    /// The subshell for one set of vars files ended.
    Probed {
        succeeded: bool,
    },
    /// What has been reported so far does not count.
    Again,
    /// What a file wrote to standard output or error.
    Noise {
        file: &'a str,
        text: &'a str,
    },
}

/// Splits a shell's answer into reports. Also returns the last file that it started on.
pub fn split(answer: &str) -> (Vec<Report<'_>>, &str) {
    let (mut out, mut file, mut rest) = (Vec::new(), "", answer);
    let marker = memmem::Finder::new(MARKER);
    while !rest.is_empty() {
        let (noise, mut record) = marker
            .find(rest.as_bytes())
            .map_or((rest, ""), |at| (&rest[..at], &rest[at + MARKER.len()..]));
        if !noise.trim().is_empty() {
            out.push(Report::Noise { file, text: noise });
        }
        let [kind, a, b, c, d] = std::array::from_fn(|_| {
            let field;
            (field, record) = text::split_at_byte(record, 0).unwrap_or((record, ""));
            field
        });
        rest = record;
        match kind {
            "file" => {
                file = a.trim_start_matches("./");
                out.push(Report::Files(1));
            }
            "passed" => out.push(Report::Files(a.parse().unwrap_or_default())),
            "group_file" => out.push(Report::GroupFile {
                file: a,
                target: b,
                append_to: c,
                auto: d,
            }),
            "group" => out.push(Report::Group {
                name: a,
                file: b,
                owns: c != "copy",
                auto: d != "noauto",
            }),
            "packages" => out.extend(a.lines().map(|line| {
                let mut fields = line.split('\t');
                let [name, file, group] =
                    std::array::from_fn(|_| fields.next().unwrap_or_default());
                Report::Package { name, file, group }
            })),
            "built_in" => out.push(Report::BuiltIn { name: a, value: b }),
            "sourced" => out.push(Report::Sourced(a)),
            "variables" => out.push(Report::Variables {
                all: a,
                exported: b,
            }),
            "variable" => out.push(Report::Variable { name: a, value: b }),
            "again" => out.push(Report::Again),
            "probed" => out.push(Report::Probed {
                succeeded: a == "0",
            }),
            _ => {}
        }
    }
    (out, file)
}

/// A shell's complaint without the name of our own script.
pub fn tidy_complaint(text: &str) -> String {
    let tidy = |line: &str| {
        let Some(rest) = line.strip_prefix("/bin/sh: ") else {
            return line.to_owned();
        };
        let is_place =
            |part: &&str| *part == "eval" || Scratch::is_named(part) || part.parse::<u32>().is_ok();
        let message = rest
            .split(": ")
            .filter(|part| !is_place(part))
            .collect::<Vec<_>>()
            .join(": ");
        match rest
            .split(": ")
            .next()
            .and_then(|number| number.parse::<u32>().ok())
        {
            Some(number) if message.starts_with("Syntax error") => {
                format!("line {number}: {message}")
            }
            _ => message,
        }
    };
    text.trim()
        .lines()
        .take(10)
        .map(tidy)
        .collect::<Vec<_>>()
        .join("\n  ")
}
