//! The files of Carbs and ROCK recipes. Loading runs none of them.
#![no_main]

use crossmill::internals::fs;
use crossmill::internals::recipe::{self, request::LoadRequest};

const FILES: [&str; 7] = [
    "bb/bb.desc",
    "bb/bb.conf",
    "a/version",
    "a/sources",
    "a/checksums",
    "a/depends",
    "a/build",
];

/// Separates the files in the input.
const FORM_FEED: u8 = 0x0c;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().join("tree");
    let contents = bytes.split(|byte| *byte == FORM_FEED);
    for (file, content) in FILES.iter().zip(contents) {
        fs::write(&root.join("packages/r").join(file), content).unwrap();
    }

    let env = [("HOME".into(), scratch.path().display().to_string())];
    let request = LoadRequest::new(root, env.into());
    assert!(recipe::load(request).is_ok());
}
