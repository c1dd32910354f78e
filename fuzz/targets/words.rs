//! The small grammars: `-r`, `RELATES`, git specs, shell patterns, and passwords in URLs.
#![no_main]

use crossmill::internals::plan::restart::Restart;
use crossmill::internals::recipe::{GitSpec, relation};
use crossmill::internals::shell::pattern::{self, MatchLength, Pattern};
use crossmill::internals::urls;

libfuzzer_sys::fuzz_target!(|text: &str| check(text));

fn check(text: &str) {
    let _ = text.parse::<Restart>();
    let _ = relation::parse(text);
    let _ = GitSpec::parse(text);
    let _ = urls::redact(text);

    let (first_line, subject) = text.split_once('\n').unwrap_or((text, text));
    let pattern = Pattern::new(first_line);
    for length in [MatchLength::Shortest, MatchLength::Longest] {
        assert!(subject.ends_with(pattern.trim_prefix(subject, length)));
        assert!(subject.starts_with(pattern.trim_suffix(subject, length)));
    }

    let literal = Pattern::new(&pattern::escape(text));
    assert!(literal.matches(text));
}
