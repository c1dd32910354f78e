//! Finds the staged files whose digest another staged file lists, as Python's `RECORD` does.
//! Rewriting such a file for another user would make the list wrong.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use md5::Md5;
use sha2::{Digest, Sha256, Sha512};
use std::collections::HashMap;

/// The length of the shortest digest, which is MD5's in Base64.
const MIN_LENGTH: usize = 22;

/// A map from the digests of files, in each usual algorithm and encoding, to a value for each file.
pub struct DigestIndex<T>(HashMap<Vec<u8>, T>);

impl<T: Clone> DigestIndex<T> {
    pub fn new() -> Self {
        Self(HashMap::new())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn add(&mut self, content: &[u8], value: &T) {
        let digests = [
            Md5::digest(content).to_vec(),
            <sha1::Sha1 as sha1::Digest>::digest(content).to_vec(),
            Sha256::digest(content).to_vec(),
            Sha512::digest(content).to_vec(),
            blake3::hash(content).as_bytes().to_vec(),
        ];
        for digest in digests {
            let spellings = [
                hex::encode(&digest),
                hex::encode_upper(&digest),
                STANDARD_NO_PAD.encode(&digest),
                URL_SAFE_NO_PAD.encode(&digest),
            ];
            for spelling in spellings {
                self.0.insert(spelling.into_bytes(), value.clone());
            }
        }
    }

    /// The values of the files whose digest is a word of `text`.
    pub fn listed_in<'a>(&'a self, text: &'a [u8]) -> impl Iterator<Item = &'a T> {
        // Split once for each Base64 alphabet, since the two special characters of one may be
        // separators in the other.
        let words_with = move |signs: &'static [u8]| {
            text.split(move |byte| !byte.is_ascii_alphanumeric() && !signs.contains(byte))
        };
        let words = words_with(b"+/").chain(words_with(b"-_"));
        let long_words = words.filter(|word| word.len() >= MIN_LENGTH);
        long_words.filter_map(|word| self.0.get(word))
    }
}
