//! Tells job counts from other numbers, since they say how fast to build but not what.

use std::borrow::Cow;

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
const VARIABLE: &str = "DEFAULT_BUILD_CPUS";

/// The words that a job count follows.
pub struct JobCounts(Vec<String>);

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || "-_".contains(c)
}

/// The option or assignment that `text` ends with: `-j`, `-j ` or `JOBS=`.
fn last_mark(text: &str) -> &str {
    &text[text
        .strip_suffix(['=', ' '])
        .unwrap_or(text)
        .trim_end_matches(is_in_word)
        .len()..]
}

/// The ends of the words that end with a digit.
fn number_ends(text: &[u8]) -> impl Iterator<Item = usize> {
    let pairs = text.iter().zip(text.get(1..).unwrap_or_default());
    let is_end = |(last, next): (&u8, &u8)| {
        last.is_ascii_digit() & matches!(next, b' ' | b':' | b'\n' | b'\t')
    };
    // Most texts have none, and a pass that cannot stop early checks many bytes at once.
    let has_some = pairs
        .clone()
        .fold(false, |found, pair| found | is_end(pair));
    let inner = pairs
        .enumerate()
        .take_while(move |_| has_some)
        .filter(move |(_, pair)| is_end(*pair));
    inner.map(|(at, _)| at + 1).chain(
        text.last()
            .filter(|last| last.is_ascii_digit())
            .map(|_| text.len()),
    )
}

impl JobCounts {
    /// The usual ones, and whatever stands before `$DEFAULT_BUILD_CPUS` in the recipes' text.
    pub fn learned_from<'a>(texts: impl Iterator<Item = &'a str>) -> Self {
        let finder = memchr::memmem::Finder::new(VARIABLE);
        let before =
            texts.flat_map(|text| finder.find_iter(text.as_bytes()).map(move |at| &text[..at]));
        let learned = before
            .filter_map(|text| text.strip_suffix("${").or(text.strip_suffix('$')))
            .map(|text| last_mark(text.trim_end_matches('"')))
            .filter(|mark| mark.len() > 1 && (mark.starts_with('-') || mark.ends_with('=')));
        Self(
            USUAL_MARKS
                .into_iter()
                .chain(learned)
                .map(String::from)
                .collect(),
        )
    }

    /// Whether the shell variable holds nothing but a job count.
    pub fn is_one(&self, name: &str, text: &str) -> bool {
        text.bytes().all(|byte| byte.is_ascii_digit())
            && self
                .0
                .iter()
                .any(|mark| mark.strip_suffix('=') == Some(name))
    }

    /// `text` with the number in `-j8`, `--jobs=8` and the like left out.
    pub fn left_out_of<'a>(&self, text: &'a str) -> Cow<'a, str> {
        let (mut out, mut kept_from) = (String::new(), 0);
        for end in number_ends(text.as_bytes()) {
            let before = text[..end].trim_end_matches(|c: char| c.is_ascii_digit());
            let mark = last_mark(before);
            if self.0.iter().any(|known| known == mark) {
                out += &text[kept_from..before.len()];
                kept_from = end;
            }
        }
        if kept_from == 0 {
            text.into()
        } else {
            (out + &text[kept_from..]).into()
        }
    }
}

#[cfg(test)]
mod tests {
    use super::JobCounts;

    #[test]
    fn only_job_counts_are_left_out() {
        let counts = JobCounts::learned_from(
            ["A=\"--threads=${DEFAULT_BUILD_CPUS}\" N=\"$DEFAULT_BUILD_CPUS\""].into_iter(),
        );
        assert_eq!(
            counts.left_out_of("-j8 -j 12 X=-l4:--threads=2"),
            "-j -j  X=-l:--threads="
        );
        for meaningful in ["-DNR_CPUS=8", "MAX_JOBS=4", "-lbz2 -lx11 -O2 --with-j8"] {
            assert_eq!(counts.left_out_of(meaningful), meaningful);
        }
        assert!(counts.is_one("N", "4") && !counts.is_one("M", "4"));
    }
}
