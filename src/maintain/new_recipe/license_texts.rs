//! Recognises the common licences by phrases from their texts.

/// A long licence names others in its text, so it is known by a title within this many bytes.
const TITLE_BYTES: usize = 600;

/// Each SPDX identifier, and its title. Phrases are as [`words_of`] gives them.
const TITLES: &[(&str, &str)] = &[
    ("AGPL-3.0", "gnu affero general public license version 3"),
    ("LGPL-3.0", "gnu lesser general public license version 3"),
    ("LGPL-2.1", "gnu lesser general public license version 2 1"),
    ("LGPL-2.0", "gnu library general public license version 2"),
    ("GPL-3.0", "gnu general public license version 3"),
    ("GPL-2.0", "gnu general public license version 2"),
    ("Apache-2.0", "apache license version 2 0"),
    ("MPL-2.0", "mozilla public license version 2 0"),
    ("EPL-2.0", "eclipse public license v 2 0"),
    ("Artistic-2.0", "the artistic license 2 0"),
    ("BSL-1.0", "boost software license version 1 0"),
    ("CC0-1.0", "cc0 1 0 universal"),
];

/// Licences of which a file may hold several. Each has all of its phrases.
const SHORT_TEXTS: &[(&str, &[&str])] = &[
    (
        "MIT",
        &[
            "permission is hereby granted free of charge",
            "shall be included in all",
        ],
    ),
    (
        "ISC",
        &["for any purpose with or without fee is hereby granted provided"],
    ),
    (
        "0BSD",
        &["for any purpose with or without fee is hereby granted the software"],
    ),
    (
        "Zlib",
        &[
            "including commercial applications",
            "altered source versions must be plainly",
        ],
    ),
    (
        "Unlicense",
        &["free and unencumbered software released into the public domain"],
    ),
    ("CC0-1.0", &["creativecommons org publicdomain zero 1 0"]),
    (
        "LGPL-3.0",
        &[
            "under the terms of the gnu lesser general public",
            "version 3 of the license",
        ],
    ),
    (
        "LGPL-2.1",
        &[
            "under the terms of the gnu lesser general public",
            "version 2 1 of the",
        ],
    ),
    (
        "GPL-3.0",
        &[
            "under the terms of the gnu general public",
            "version 3 of the license",
        ],
    ),
    (
        "GPL-2.0",
        &[
            "under the terms of the gnu general public",
            "version 2 of the license",
        ],
    ),
];

const BSD_START: &str = "redistribution and use in source and binary forms";
const BSD_IDENTIFIERS: &[&str] = &["BSD-2-Clause", "BSD-3-Clause", "BSD-4-Clause"];

/// The identifiers of the licences in a text. Those of GNU lack their `-only` or `-or-later`.
pub fn recognize(text: &str) -> Vec<&'static str> {
    let words = words_of(text);
    if let Some(name) = by_title(&words) {
        return vec![name];
    }

    let mut names = Vec::new();
    for (name, phrases) in SHORT_TEXTS {
        if phrases.iter().all(|phrase| words.contains(phrase)) {
            names.push(*name);
        }
    }
    for conditions in words.split(BSD_START).skip(1) {
        names.push(bsd_variant(conditions));
    }
    names
}

/// Whether this is the whole identifier of a licence that can be recognised.
pub fn is_identifier(word: &str) -> bool {
    if let Some(name) = word
        .strip_suffix("-only")
        .or(word.strip_suffix("-or-later"))
    {
        return is_gnu(name);
    }

    let has_title = TITLES.iter().any(|(name, _)| *name == word);
    let has_short_text = SHORT_TEXTS.iter().any(|(name, _)| *name == word);
    (has_title || has_short_text || BSD_IDENTIFIERS.contains(&word)) && !is_gnu(word)
}

/// Whether this is an identifier that lacks its `-only` or `-or-later`.
pub fn is_gnu(name: &str) -> bool {
    name.contains("GPL") && TITLES.iter().any(|(known, _)| *known == name)
}

/// The text's letters and digits in lower case, with one blank for whatever parts them.
pub fn words_of(text: &str) -> String {
    let words: Vec<&str> = text
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ").to_lowercase()
}

/// The licence whose title comes first.
fn by_title(words: &str) -> Option<&'static str> {
    let start = &words[..words.len().min(TITLE_BYTES)];

    let found = TITLES
        .iter()
        .filter_map(|(name, title)| Some((start.find(title)?, *name)));
    found.min().map(|(_, name)| name)
}

fn bsd_variant(conditions: &str) -> &'static str {
    if conditions.contains("all advertising materials") {
        "BSD-4-Clause"
    } else if conditions.contains("endorse or promote") {
        "BSD-3-Clause"
    } else {
        "BSD-2-Clause"
    }
}
