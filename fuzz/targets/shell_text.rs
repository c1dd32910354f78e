//! Text decoding, the outline of a shell file, and the listings that a shell prints.
#![no_main]

use crossmill::recipe::{reports, script};
use crossmill::sys::{sh, text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = text::decode(bytes);
    let _ = (
        script::Outline::of(&text),
        reports::split(&text),
        reports::tidy_complaint(&text),
    );
    assert_eq!(script::neutralize(&text, |_| false), text);
    let _ = (
        script::neutralize(&text, |_| true),
        sh::assignments(&text).count(),
    );
    let mut line = String::new();
    sh::assign(&mut line, "A", &text);
    assert_eq!(sh::assignments(&line).next().unwrap().value, text);
});
