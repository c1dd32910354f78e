//! Recognises job counts, such as the 8 in `-j8`. They affect a build's speed only, so they are not
//! inputs.

use memchr::memmem::Finder;

const USUAL_MARKS: [&str; 8] = [
    "-j",
    "-j ",
    "-l",
    "--jobs=",
    "--jobs ",
    "--parallel=",
    "--parallel ",
    "JOBS=",
];
const CPU_COUNT_VARIABLE: &str = "DEFAULT_BUILD_CPUS";

/// The marks that precede a job count: options such as `-j`, and assignments such as `JOBS=`.
pub(super) struct JobCounts {
    marks: Vec<String>,
}

impl JobCounts {
    /// The usual marks, and every mark that precedes `$DEFAULT_BUILD_CPUS` in `shell_code`.
    pub fn learned_from(shell_code: &[&str]) -> Self {
        let finder = Finder::new(CPU_COUNT_VARIABLE);
        let mut marks = USUAL_MARKS.map(String::from).to_vec();
        for code in shell_code {
            for position in finder.find_iter(code.as_bytes()) {
                if let Some(mark) = mark_before_expansion(&code[..position]) {
                    marks.push(mark.into());
                }
            }
        }
        Self { marks }
    }

    /// Whether the shell variable holds nothing but a job count.
    pub fn is_job_count(&self, name: &str, text: &str) -> bool {
        let is_number = text.bytes().all(|byte| byte.is_ascii_digit());
        let assigns_it = |mark: &String| mark.strip_suffix('=') == Some(name);
        is_number && self.marks.iter().any(assigns_it)
    }

    /// `text` with the number in `-j8`, `--jobs=8` and the like left out.
    pub fn left_out_of(&self, text: &str) -> String {
        let mut kept = String::with_capacity(text.len());
        let mut copied_to = 0;
        for end in 1..=text.len() {
            if !is_end_of_number(text.as_bytes(), end) {
                continue;
            }

            let before_number = text[..end].trim_end_matches(|c: char| c.is_ascii_digit());
            let mark = last_mark(before_number);
            if self.marks.iter().any(|known| known == mark) {
                kept.push_str(&before_number[copied_to..]);
                copied_to = end;
            }
        }
        kept.push_str(&text[copied_to..]);
        kept
    }
}

/// Given the text before a variable's name, the option or assignment that its value goes to.
fn mark_before_expansion(text: &str) -> Option<&str> {
    let before_dollar = text.strip_suffix("${").or(text.strip_suffix('$'))?;
    let mark = last_mark(before_dollar.trim_end_matches('"'));
    let is_option_or_assignment = mark.starts_with('-') || mark.ends_with('=');
    (is_option_or_assignment && mark.len() > 1).then_some(mark)
}

/// The option or assignment that `text` ends with: `-j`, `-j ` or `JOBS=`.
fn last_mark(text: &str) -> &str {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
    let without_separator = text.strip_suffix(['=', ' ']).unwrap_or(text);
    let start = without_separator.trim_end_matches(is_in_word).len();
    &text[start..]
}

/// Whether a word ends just before `end`, with a digit.
fn is_end_of_number(text: &[u8], end: usize) -> bool {
    let ends_word = matches!(text.get(end), None | Some(b' ' | b':' | b'\n' | b'\t'));
    ends_word && text[end - 1].is_ascii_digit()
}

#[cfg(test)]
mod tests {
    use super::JobCounts;

    #[test]
    fn only_job_counts_are_left_out() {
        let code = "A=\"--threads=${DEFAULT_BUILD_CPUS}\" N=\"$DEFAULT_BUILD_CPUS\"";
        let counts = JobCounts::learned_from(&[code]);

        assert_eq!(
            counts.left_out_of("-j8 -j 12 X=-l4:--threads=2"),
            "-j -j  X=-l:--threads="
        );
        for meaningful in ["-DNR_CPUS=8", "MAX_JOBS=4", "-lbz2 -lx11 -O2 --with-j8"] {
            assert_eq!(counts.left_out_of(meaningful), meaningful);
        }
        assert!(counts.is_job_count("N", "4"));
        assert!(!counts.is_job_count("M", "4"));
    }
}
