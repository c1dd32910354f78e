//! Text decoding, the outline of a shell file, and the listings that a shell prints.
#![no_main]

use crossmill::recipe::load::reports;
use crossmill::shell::script;
use crossmill::{shell, text};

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
        shell::assignments(&text).count(),
    );
    let mut line = String::new();
    shell::assign(&mut line, "A", &text);
    assert_eq!(shell::assignments(&line).next().unwrap().value, text);
});
