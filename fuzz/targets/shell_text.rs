//! Text decoding, the outline of a shell file, and the listings that a shell prints.
#![no_main]

use crossmill::internals::recipe::{self, shell_messages};
use crossmill::internals::shell::script;
use crossmill::internals::{shell, text};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(&text::decode(bytes)));

fn check(text: &str) {
    let _ = script::Outline::of(text);
    let _ = shell_messages::parse(text);
    let _ = recipe::tidy_complaint(text);
    let _ = shell::assignments(text).count();

    let _ = script::neutralize(text, |_| true);
    assert_eq!(script::neutralize(text, |_| false), text);

    let mut line = String::new();
    shell::assign(&mut line, "A", text);
    let read_back = shell::assignments(&line).next().unwrap();
    assert_eq!(read_back.value, text);
}
