//! Redirects a `.conf` that writes to /etc or /usr into its stage.
//!
//! ROCK builds in a chroot, where `$root` is empty, so some recipes leave it out. This file puts it
//! back before each system path that the code clearly writes to. Any other write fails on the
//! read-only mounts.

use regex::Regex;
use std::sync::LazyLock;

const SYSTEM_PATH: &str = r#"(/(?:etc|usr|var|opt|bin|sbin|lib|boot|home|\$\{?prefix)[^\s;"')]*)"#;

/// The blanks after a command's name, and any arguments before the wanted argument.
const EARLIER_ARGUMENTS: &str = r"[ \t](?:(?:[^;&|\n]|\\\n)*[ \t])?";

/// Captures a system path that is redirected to, or is the last argument of a command that writes.
static DESTINATION: LazyLock<Regex> = LazyLock::new(|| {
    let command = "(?:mkdir|rm|rmdir|touch|chmod|chown|cd|cp|ln|mv|install|sed -i)";
    let end = r#""?[ \t]*(?:$|[;&|"'\n])"#;
    let redirection = format!(r#">[ \t]*"?{SYSTEM_PATH}"#);
    let last_argument =
        format!(r#"(?:^|[\s"';(]){command}{EARLIER_ARGUMENTS}"?{SYSTEM_PATH}{end}"#);
    constant_regex(&format!("(?:{redirection})|(?:{last_argument})"))
});

/// Captures a system path among the arguments of a command that changes all that it is given.
static CHANGED_ARGUMENT: LazyLock<Regex> = LazyLock::new(|| {
    let command = "(?:mkdir|rm|rmdir|touch|chmod|chown|mv)";
    constant_regex(&format!(
        r#"(?:^|[\s"';(]){command}{EARLIER_ARGUMENTS}"?{SYSTEM_PATH}"#
    ))
});

pub fn are_written_by(code: &str) -> bool {
    DESTINATION.is_match(code)
}

/// The code with `$root` before each system path that it writes to.
pub fn put_below_root(code: &str) -> String {
    let mut code = code.to_owned();
    for regex in [&DESTINATION, &CHANGED_ARGUMENT] {
        while let Some(start) = start_of_path(regex, &code) {
            code.insert_str(start, "$root");
        }
    }
    code
}

fn start_of_path(regex: &Regex, code: &str) -> Option<usize> {
    let captures = regex.captures(code)?;
    let path = captures.iter().skip(1).flatten().next()?;
    Some(path.start())
}

fn constant_regex(pattern: &str) -> Regex {
    Regex::new(pattern).expect("the pattern is constant")
}

#[cfg(test)]
mod tests {
    use super::put_below_root;

    #[test]
    fn only_paths_that_are_written_to_get_the_root() {
        let expected = [
            "mkdir -p $root/etc/a $root/usr/b\nrm \"$root/usr/lib/*.la\"\n",
            "postmake='ln -s /usr/lib/a.so $root/usr/lib/b.so; echo a >>$root/etc/b'",
            "cp a \\\n\t$root/$prefix/bin",
            "confopt=--prefix=/usr; /bin/sh a </etc/b >/dev/null",
        ];
        for code in expected {
            assert_eq!(put_below_root(&code.replace("$root", "")), code);
        }
    }
}
