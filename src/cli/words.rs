//! Sorts a command line before clap sees it: takes out `NAME=value`, and turns pkgtool's flags into commands.

use crate::error::usage;
use crate::shell;
use anyhow::Result;
use std::ffi::OsString;

const FLAGS: [(&str, &str, &str); 7] = [
    ("-e", "--edit", "edit"),
    ("-f", "--files", "files"),
    ("-i", "--info", "info"),
    ("-p", "--profile", "profile"),
    ("-r", "--rdeps", "rdeps"),
    ("-s", "--shell", "shell"),
    ("-t", "--tarball", "tarball"),
];

/// The word after one of these is its value, whatever it looks like.
const TAKES_A_VALUE: &[&str] = &[
    "-a", "-b", "-m", "-M", "--tree", "--theme", "--cache", "--html",
];

pub struct Words {
    pub arguments: Vec<OsString>,
    pub overrides: Vec<(String, String)>,
}

pub fn sort(line: Vec<OsString>) -> Result<Words> {
    let mut words = Words {
        arguments: Vec::new(),
        overrides: Vec::new(),
    };
    let (mut is_value, mut first_word, mut flag) = (true, None, None);
    for word in line {
        let text = word.to_string_lossy().into_owned();
        let assignment = text.split_once('=').filter(|(name, value)| {
            shell::is_name(name) && !(name.to_lowercase() == *name && value.contains("://"))
        });
        match assignment.filter(|_| !is_value) {
            Some((name, _)) if word.to_str().is_none() => {
                return Err(usage(format!("the value of {name} is not UTF-8")));
            }
            Some((name, value)) => words.overrides.push((name.into(), value.into())),
            None => {
                let (position, named) = (
                    words.arguments.len(),
                    FLAGS
                        .iter()
                        .find(|(short, long, _)| text == *short || text == *long),
                );
                if !is_value && !text.starts_with('-') {
                    first_word = first_word.or(Some(text.clone()));
                } else if !is_value && flag.is_none() && first_word.is_none() {
                    flag = named
                        .map(|(.., command)| (Some(position), *command))
                        .or(matches!(text.as_str(), "-m" | "-M").then_some((None, "mirror")));
                }
                words.arguments.push(word);
            }
        }
        is_value = !is_value && TAKES_A_VALUE.contains(&text.as_str());
    }
    if let Some((position, command)) = flag {
        position.map(|position| words.arguments.remove(position));
        words.arguments.insert(1, command.into());
    }
    Ok(words)
}

#[cfg(test)]
mod tests {
    fn sort(line: &str) -> (String, usize) {
        let words = super::sort(line.split(' ').map(Into::into).collect()).unwrap();
        (
            words.arguments.join(" ".as_ref()).into_string().unwrap(),
            words.overrides.len(),
        )
    }

    #[test]
    fn flags_become_commands_only_before_a_command() {
        assert_eq!(
            sort("x -a nt32 A=1 -s zsh"),
            ("x shell -a nt32 zsh".into(), 1)
        );
        assert_eq!(sort("x -m a=b -M c"), ("x mirror -m a=b -M c".into(), 0));
        assert_eq!(
            sort("x B=2 build -r zsh -p 2 =core"),
            ("x build -r zsh -p 2 =core".into(), 1)
        );
    }
}
