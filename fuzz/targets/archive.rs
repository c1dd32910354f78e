//! Unpacking: nothing may appear beside the target directory.
#![no_main]

use crossmill::internals::archive::{UnpackLimits, unpack};
use crossmill::internals::fs;
use std::ops::Range;

const LIMITS: UnpackLimits = UnpackLimits {
    bytes: 1 << 20,
    members: 100,
};

const TAR_BLOCK_SIZE: usize = 512;
const TAR_MAGIC_OFFSET: usize = 257;
const TAR_CHECKSUM: Range<usize> = 148..156;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check(bytes));

fn check(bytes: &[u8]) {
    let scratch = tempfile::tempdir().unwrap();
    let archive = scratch.path().join("archive");
    let outer = scratch.path().join("outer");
    std::fs::write(&archive, with_right_checksums(bytes)).unwrap();

    let _ = unpack(&archive, &outer.join("target"), LIMITS);

    assert!(fs::list(&outer).unwrap().len() <= 1);
    assert!(fs::list(scratch.path()).unwrap().len() <= 2);
    fs::remove(&outer).unwrap();
}

/// With right checksums, a mutated tar header gets past the first look.
fn with_right_checksums(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for block in bytes.chunks_exact_mut(TAR_BLOCK_SIZE) {
        if !block[TAR_MAGIC_OFFSET..].starts_with(b"ustar") {
            continue;
        }
        block[TAR_CHECKSUM].fill(b' ');
        let sum: u32 = block.iter().map(|byte| u32::from(*byte)).sum();
        block[TAR_CHECKSUM].copy_from_slice(format!("{sum:06o}\0 ").as_bytes());
    }
    bytes
}
