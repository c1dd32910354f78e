//! Finds versions in file names, URLs and tags, however they spell its dots.

use std::ops::Range;

/// What upstreams write between the parts of a version.
const SEPARATORS: [char; 3] = ['.', '_', '-'];

/// The starts of archive extensions. The first one found in a name ends the stem.
const ARCHIVE_EXTENSIONS: [&str; 6] = [".orig.tar", ".tar", ".tgz", ".tbz", ".txz", ".zip"];

/// The number of hexadecimal digits from which a git reference is taken for a commit.
const SHORT_COMMIT_LENGTH: usize = 7;

/// A place where a text names a version.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mention {
    pub range: Range<usize>,
    /// The character that the text uses for the version's dots.
    pub separator: char,
}

impl Mention {
    /// Another version, spelt in the same way.
    pub fn spell(&self, version: &str) -> String {
        spell(version, self.separator)
    }

    /// The text before the mention, and the text after it.
    pub fn surroundings<'a>(&self, text: &'a str) -> (&'a str, &'a str) {
        (&text[..self.range.start], &text[self.range.end..])
    }
}

/// A folder's mention of the first parts of a version, as in `v2.4` or `rpm-4.18.x`.
pub struct SeriesMention {
    pub mention: Mention,
    parts: usize,
}

/// `libfoo-1.2.tar.gz` gives `libfoo-1.2`.
pub fn archive_stem(file_name: &str) -> &str {
    for extension in ARCHIVE_EXTENSIONS {
        if let Some((stem, _)) = file_name.split_once(extension) {
            return stem;
        }
    }
    file_name
}

/// `v1.2` and `libfoo2-1.2` give `1.2`, and `R_2_6` gives `2.6`.
pub fn in_tag(tag: &str) -> Option<String> {
    let mut starts = vec![0];
    starts.extend(tag.match_indices(['-', '_', '/']).map(|(at, _)| at + 1));

    let mut ends = starts
        .into_iter()
        .map(|at| tag[at..].trim_start_matches(['v', 'V', 'r', 'n']));
    let version = ends.find(|end| is_version(end))?;
    (!is_commit(version)).then(|| with_dots(version))
}

/// `1_12_0` gives `1.12.0`. A version that has dots keeps its underscores, as Perl's `4.17_01` does.
pub fn with_dots(version: &str) -> String {
    if version.contains('.') {
        return version.to_owned();
    }
    version.replace('_', ".")
}

pub fn is_version(text: &str) -> bool {
    let can_follow = |c: char| c.is_ascii_alphanumeric() || "._+-".contains(c);
    text.starts_with(|c: char| c.is_ascii_digit()) && text.chars().all(can_follow)
}

pub fn is_commit(text: &str) -> bool {
    let is_hexadecimal = text.chars().all(|c| c.is_ascii_hexdigit());
    let is_date = text.len() == "YYYYMMDD".len() && text.chars().all(|c| c.is_ascii_digit());
    is_hexadecimal && !is_date && text.len() >= SHORT_COMMIT_LENGTH
}

/// Each mention of the whole version, in order. A URL's server is not searched.
pub fn mentions(text: &str, version: &str) -> Vec<Mention> {
    if version.is_empty() {
        return Vec::new();
    }

    let mut found = Vec::new();
    for separator in SEPARATORS {
        let spelt = spell(version, separator);
        for (start, _) in text.match_indices(&spelt) {
            let range = start..start + spelt.len();
            let mention = Mention { range, separator };
            if stands_alone(text, &mention) && !is_in_server_name(text, start) {
                found.push(mention);
            }
        }
    }

    // The sort is stable, so a version without dots counts as spelt with dots.
    found.sort_by_key(|mention| mention.range.start);
    found.dedup_by(|later, earlier| later.range.start < earlier.range.end);
    found
}

/// The longest leading part of the version that a folder's name mentions.
pub fn series_in(folder: &str, version: &str) -> Option<SeriesMention> {
    for parts in (1..=version.split('.').count()).rev() {
        let Some(mention) = mentions(folder, &series(version, parts)).pop() else {
            continue;
        };

        // The 2 of `libxml2` is no series.
        let (before, _) = mention.surroundings(folder);
        let is_set_apart = matches!(before, "" | "v") || before.ends_with(['-', '_']);
        if parts > 1 || is_set_apart {
            return Some(SeriesMention { mention, parts });
        }
    }
    None
}

/// Puts `new` in place of each mention of `old`, and of each folder's mention of its series.
pub fn replace(text: &str, old: &str, new: &str) -> String {
    let segments: Vec<&str> = text.split('/').collect();

    let mut replaced = Vec::new();
    for (index, &segment) in segments.iter().enumerate() {
        let is_server = matches!(segments[..index], [.., scheme, ""] if scheme.ends_with(':'));
        let is_folder = index > 0 && index + 1 < segments.len() && !segment.contains('$');

        replaced.push(if is_server {
            segment.to_owned()
        } else if is_folder && mentions(segment, old).is_empty() {
            replace_series(segment, old, new)
        } else {
            replace_mentions(segment, old, new)
        });
    }
    replaced.join("/")
}

fn replace_mentions(text: &str, old: &str, new: &str) -> String {
    let mut replaced = text.to_owned();
    for mention in mentions(text, old).iter().rev() {
        replaced.replace_range(mention.range.clone(), &mention.spell(new));
    }
    replaced
}

fn replace_series(folder: &str, old: &str, new: &str) -> String {
    let Some(SeriesMention { mention, parts }) = series_in(folder, old) else {
        return folder.to_owned();
    };
    let (before, after) = mention.surroundings(folder);
    format!("{before}{}{after}", mention.spell(&series(new, parts)))
}

fn spell(version: &str, separator: char) -> String {
    version.replace('.', &separator.to_string())
}

fn series(version: &str, parts: usize) -> String {
    let parts: Vec<&str> = version.split('.').take(parts).collect();
    parts.join(".")
}

/// Whether the mention is a whole number sequence. In 11.2 and 1.2.3, the mention 1.2 is not.
fn stands_alone(text: &str, mention: &Mention) -> bool {
    let (before, after) = mention.surroundings(text);
    let is_digit = |c: char| c.is_ascii_digit();

    let before = before.strip_suffix('.').unwrap_or(before);
    let after = after.strip_prefix(mention.separator).unwrap_or(after);
    !before.ends_with(is_digit) && !after.starts_with(is_digit)
}

fn is_in_server_name(text: &str, position: usize) -> bool {
    let after_scheme = text[..position].rsplit_once("://");
    after_scheme.is_some_and(|(_, rest)| !rest.contains('/'))
}

#[cfg(test)]
mod tests {
    use super::replace;

    #[test]
    fn a_version_is_replaced_in_every_spelling_and_nowhere_else() {
        let cases = [
            ("a-1.2.3.tar.gz", "a-2.0.1.tar.gz"),
            ("R_1_2_3/a-1-2-3.zip", "R_2_0_1/a-2-0-1.zip"),
            ("ftp://1.2.3/v1.2/a1.2.3", "ftp://1.2.3/v2.0/a2.0.1"),
            ("x/a-1.2.x/v1/lib1/a", "x/a-2.0.x/v2/lib1/a"),
            ("a-11.2.3 a-1.2.3.4 0.1.2.3", "a-11.2.3 a-1.2.3.4 0.1.2.3"),
        ];
        for (old, new) in cases {
            assert_eq!(replace(old, "1.2.3", "2.0.1"), new);
        }
    }
}
