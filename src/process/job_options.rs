//! Reads the options for jobs in the command lines of ninja and bmake, and in `MAKEFLAGS`.

use std::ffi::OsString;

/// A command line, taken apart into its `-j` and the rest.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct JobOptions {
    /// The number of the last `-j`.
    pub jobs: Option<usize>,
    /// The letters of all other options.
    pub letters: String,
    /// The command line without any `-j`.
    pub rest: Vec<OsString>,
}

impl JobOptions {
    /// Reads as getopt does. Each of `with_value` is the letter of an option that takes a value.
    pub fn parse(arguments: &[OsString], with_value: &str) -> Self {
        let mut options = Self::default();
        let mut arguments = arguments.iter();

        while let Some(argument) = arguments.next() {
            let text = argument.to_str().unwrap_or_default();
            if text == "--" {
                options.rest.push(argument.clone());
                break;
            }
            let Some(cluster) = text.strip_prefix('-').filter(|rest| !rest.starts_with('-')) else {
                options.rest.push(argument.clone());
                continue;
            };

            let end = cluster.find(|letter| with_value.contains(letter));
            let (switches, valued) = cluster.split_at(end.unwrap_or(cluster.len()));
            let separate_value = if valued.len() == 1 {
                arguments.next()
            } else {
                None
            };
            options.letters += switches;

            if let Some(attached) = valued.strip_prefix('j') {
                let count = separate_value.and_then(|value| value.to_str());
                options.jobs = Some(job_count(count.unwrap_or(attached)));
                if !switches.is_empty() {
                    options.rest.push(format!("-{switches}").into());
                }
            } else {
                options.letters.extend(valued.chars().next());
                options.rest.push(argument.clone());
                options.rest.extend(separate_value.cloned());
            }
        }
        options.rest.extend(arguments.cloned());
        options
    }
}

/// Parses a job count. To ninja, 0 means that there is no limit.
fn job_count(text: &str) -> usize {
    match text.parse() {
        Ok(0) | Err(_) => usize::MAX,
        Ok(count) => count,
    }
}

/// Whether `MAKEFLAGS` names the jobserver of a GNU make.
pub(super) fn names_jobserver(makeflags: &str) -> bool {
    makeflags.split(' ').any(is_jobserver_flag)
}

/// `MAKEFLAGS` without the words for GNU make's jobserver, which bmake refuses.
pub(super) fn without_jobserver(makeflags: &str) -> String {
    let mut words: Vec<&str> = makeflags.split(' ').collect();
    words.retain(|word| !is_jobserver_flag(word) && !word.starts_with("-j"));
    words.join(" ")
}

fn is_jobserver_flag(word: &str) -> bool {
    word.starts_with("--jobserver-")
}

/// What a make that runs us was told to do in place of building.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OuterMakeMode {
    /// `-n` or `-t`: say what would be done.
    DryRun,
    /// `-q`: only say, by the exit status, whether anything would be done.
    Question,
}

impl OuterMakeMode {
    /// Reads the mode from `MAKEFLAGS`. GNU make runs a line that starts with `+` even in these
    /// modes, and expects the command to obey them.
    pub fn of(makeflags: &str) -> Option<Self> {
        let options = makeflags
            .split_whitespace()
            .take_while(|word| *word != "--");

        let mut letters = String::new();
        for (position, word) in options.enumerate() {
            match word {
                // bmake passes the options as separate words.
                "-n" | "-q" | "-t" => letters += word,
                _ if position == 0 && word.chars().all(char::is_alphabetic) => letters += word,
                _ => {}
            }
        }

        if letters.contains('q') {
            Some(Self::Question)
        } else if letters.contains(['n', 't']) {
            Some(Self::DryRun)
        } else {
            None
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{JobOptions, OuterMakeMode};
    use std::ffi::OsString;

    fn words(line: &str) -> Vec<OsString> {
        line.split(' ').map(OsString::from).collect()
    }

    #[test]
    fn only_the_job_options_are_taken_out() {
        let options = JobOptions::parse(&words("-j 9 -C -j3 -vj4 all -- -j5"), "Cj");
        assert_eq!(options.jobs, Some(4));
        assert_eq!(options.letters, "Cv");
        assert_eq!(options.rest, words("-C -j3 -v all -- -j5"));
    }

    #[test]
    fn a_letter_in_another_word_is_no_dry_run() {
        assert_eq!(OuterMakeMode::of("kn -j2"), Some(OuterMakeMode::DryRun));
        for makeflags in [" --no-print-directory -Otarget", "s -- A=n -n", "NAME=n"] {
            assert_eq!(OuterMakeMode::of(makeflags), None);
        }
    }
}
