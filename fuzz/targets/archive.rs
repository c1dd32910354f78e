//! Unpacking: nothing may appear beside the target directory.
#![no_main]

use crossmill::archive::{Limits, unpack};
use crossmill::fs;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    // With right checksums, a mutated tar header gets past the first look.
    for header in bytes
        .chunks_exact_mut(512)
        .filter(|block| block[257..].starts_with(b"ustar"))
    {
        header[148..156].fill(b' ');
        let sum = format!(
            "{:06o}\0",
            header.iter().map(|byte| u32::from(*byte)).sum::<u32>()
        );
        header[148..155].copy_from_slice(sum.as_bytes());
    }
    let scratch = tempfile::tempdir().unwrap();
    let (file, outer) = (scratch.path().join("archive"), scratch.path().join("outer"));
    std::fs::write(&file, bytes).unwrap();
    let _ = unpack(
        &file,
        &outer.join("target"),
        Limits {
            bytes: 1 << 20,
            members: 100,
        },
    );
    assert!(fs::list(&outer).unwrap().len() <= 1 && fs::list(scratch.path()).unwrap().len() <= 2);
    fs::remove(&outer).unwrap();
});
