//! The files of Carbs and ROCK recipes. Loading runs none of them.
#![no_main]

use crossmill::fs;
use crossmill::recipe::request::LoadRequest;

const FILES: [&str; 7] = [
    "bb/bb.desc",
    "bb/bb.conf",
    "a/version",
    "a/sources",
    "a/checksums",
    "a/depends",
    "a/build",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().join("tree");
    for (file, content) in FILES.iter().zip(bytes.split(|byte| *byte == 0x0c)) {
        fs::write(&root.join("packages/r").join(file), content).unwrap();
    }
    let home = [("HOME".into(), scratch.path().display().to_string())];
    assert!(crossmill::recipe::load(LoadRequest::new(root, home.into())).is_ok());
});
