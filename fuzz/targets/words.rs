//! The small grammars: `-r`, `RELATES`, git specs, shell patterns, and passwords in URLs.
#![no_main]

use crossmill::shell::pattern;
use crossmill::shell::pattern::Pattern;

libfuzzer_sys::fuzz_target!(|text: &str| {
    let _ = text.parse::<crossmill::plan::restart::Restart>();
    let _ = crossmill::recipe::relation::parse(text);
    let _ = crossmill::recipe::source::split_git_spec(text);
    let _ = crossmill::urls::redact(text);
    let (left, right) = text.split_once('\n').unwrap_or((text, text));
    for longest in [false, true] {
        assert!(right.ends_with(Pattern::new(left).remove_prefix(right, longest)));
        assert!(right.starts_with(Pattern::new(left).remove_suffix(right, longest)));
    }
    assert!(Pattern::new(&pattern::escape(text)).matches(text));
});
