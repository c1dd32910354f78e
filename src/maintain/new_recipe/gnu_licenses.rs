//! Reads the GNU licences' titles and notices.
//!
//! A licence's text is the same whether or not later versions apply. Only a notice says that: one
//! above the text, or one in each file of code.

use regex::Regex;
use std::fmt::{self, Display};
use std::sync::LazyLock;

/// A notice ends within this many bytes after the licence's name.
const NOTICE_BYTES: usize = 160;

/// The title of a licence's text. A notice has no date after the version.
static TITLE: LazyLock<Regex> = LazyLock::new(|| {
    let name = r"GNU\s+(AFFERO\s+|LESSER\s+|LIBRARY\s+)?GENERAL\s+PUBLIC\s+LICENSE";
    Regex::new(&format!(
        r"(?i){name}[\s=#*-]+Version\s+(\d(?:\.\d)?),\s+(?:\d+\s+)?\w+\s+\d{{4}}"
    ))
    .expect("the pattern is valid")
});

// The next three patterns apply to text as `words_of` gives it.

static NAME: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(affero|lesser|library)? ?general public licen[sc]e|\b([al])?gpl(?:v?\d|\b)")
        .expect("the pattern is valid")
});

static VERSION: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?:\bversion |\bv|gpl ?v?)([123])(?: ([01]))?\b").expect("the pattern is valid")
});

static LATER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\bany later\b|\bor (?:later|newer|higher|above)\b").expect("the pattern is valid")
});

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GnuFamily {
    General,
    Lesser,
    Affero,
}

/// One version of a GNU licence.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct GnuLicense {
    pub family: GnuFamily,
    /// As SPDX writes it: `2.0`.
    pub version: String,
}

/// Whether later versions of a licence apply too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reach {
    Only,
    OrLater,
}

/// What a file of code says of its own licence.
pub struct GnuNotice {
    pub license: GnuLicense,
    pub reach: Reach,
}

impl GnuFamily {
    /// The licence family, by the word before "General Public License" or "GPL".
    fn named_by(word: &str) -> Self {
        match word.to_lowercase().chars().next() {
            Some('a') => Self::Affero,
            Some('l') => Self::Lesser,
            _ => Self::General,
        }
    }
}

impl GnuLicense {
    /// The first GNU licence whose full text is in `text`, and the note above it.
    pub fn in_text(text: &str) -> Option<(Self, &str)> {
        let title = TITLE.captures(text)?;
        let mut version = title[2].to_owned();
        if !version.contains('.') {
            version += ".0";
        }

        let family = GnuFamily::named_by(title.get(1).map_or("", |word| word.as_str()));
        Some((Self { family, version }, &text[..title.get(0)?.start()]))
    }

    /// The SPDX identifier.
    pub fn with_reach(&self, reach: Reach) -> String {
        match reach {
            Reach::Only => format!("{self}-only"),
            Reach::OrLater => format!("{self}-or-later"),
        }
    }
}

impl Display for GnuLicense {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let name = match self.family {
            GnuFamily::General => "GPL",
            GnuFamily::Lesser => "LGPL",
            GnuFamily::Affero => "AGPL",
        };
        write!(formatter, "{name}-{}", self.version)
    }
}

impl Reach {
    /// Whether a note above a licence's text allows later versions. The note applies to the whole
    /// project.
    pub fn in_note(note: &str) -> Option<Self> {
        let words = words_of(note);
        let says_only = words.split(' ').any(|word| word == "only");
        match (says_only, LATER.is_match(&words)) {
            (true, false) => Some(Self::Only),
            (false, true) => Some(Self::OrLater),
            _ => None,
        }
    }
}

impl GnuNotice {
    /// Parses a licence notice. `None` unless the text names both a licence and its version.
    pub fn in_text(text: &str) -> Option<Self> {
        let words = words_of(text);
        let name = NAME.captures(&words)?;
        let word = name.get(1).or(name.get(2));
        let family = GnuFamily::named_by(word.map_or("", |word| word.as_str()));

        // A number far from the licence's name is more likely the program's own version.
        let name = name.get(0)?;
        let start = name.start().saturating_sub(NOTICE_BYTES / 4);
        let notice = &words[start..words.len().min(name.end() + NOTICE_BYTES)];

        let number = VERSION.captures(notice)?;
        let minor = number.get(2).map_or("0", |minor| minor.as_str());
        let version = format!("{}.{minor}", &number[1]);
        let reach = if LATER.is_match(notice) {
            Reach::OrLater
        } else {
            Reach::Only
        };

        let license = GnuLicense { family, version };
        spdx::license_id(&license.with_reach(reach))?;
        Some(Self { license, reach })
    }
}

/// The text's ASCII letters and digits in lower case, with one blank for whatever parts them. The
/// `+` of `GPL-2.0+` becomes words.
fn words_of(text: &str) -> String {
    static PLUS: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(\d)\+").expect("the pattern is valid"));

    let text = PLUS.replace_all(text, "$1 or later").to_lowercase();
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join(" ")
}
