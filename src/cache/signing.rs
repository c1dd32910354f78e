//! Ed25519 signatures on cache entries. Keys and signatures are written in hexadecimal.

use crate::error::{PathContext, usage};
use crate::text;
use anyhow::{Result, ensure};
use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

const KEY_FILE_START: &str = "crossmill signing-key 1 ";

pub struct Keys {
    signing: Option<SigningKey>,
    /// If there are any, an entry must be signed by one of them.
    trusted: Vec<VerifyingKey>,
}

fn bytes<const N: usize>(text: &str) -> Option<[u8; N]> {
    hex::decode(text.trim()).ok()?.try_into().ok()
}

/// Writes a new secret key to a new file, and returns the public one.
pub fn generate_key(path: &Path) -> Result<String> {
    let mut secret = [0; 32];
    std::fs::File::open("/dev/urandom")?.read_exact(&mut secret)?;
    let file = std::fs::File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path);
    file.and_then(|mut file| writeln!(file, "{KEY_FILE_START}{}", hex::encode(secret)))
        .at("create", path)?;
    Ok(hex::encode(
        SigningKey::from_bytes(&secret).verifying_key().as_bytes(),
    ))
}

impl Keys {
    pub fn load(key_file: &str, trusted: &str) -> Result<Self> {
        let read = || {
            let content = text::read(key_file.as_ref())
                .map_err(|error| usage(format!("BUILD_CACHE_SIGNING_KEY: {error:#}")))?;
            let secret = content.strip_prefix(KEY_FILE_START).and_then(bytes);
            secret
                .map(|secret| SigningKey::from_bytes(&secret))
                .ok_or_else(|| {
                    usage(format!(
                        "{key_file} is not a key from `crossmill cache keygen`"
                    ))
                })
        };
        let public = |text: &str| {
            bytes(text)
                .and_then(|key| VerifyingKey::from_bytes(&key).ok())
                .ok_or_else(|| {
                    usage(format!(
                        "BUILD_CACHE_TRUSTED_KEYS: `{text}` is not a public key"
                    ))
                })
        };
        let signing = (!key_file.is_empty()).then(read).transpose()?;
        let mut trusted: Vec<VerifyingKey> = trusted
            .split([' ', '\t', '\n', ','])
            .filter(|text| !text.is_empty())
            .map(public)
            .collect::<Result<_>>()?;
        // Whoever signs wants signatures checked.
        trusted.extend(signing.as_ref().map(SigningKey::verifying_key));
        Ok(Self { signing, trusted })
    }

    /// `-` without a key.
    pub fn sign(&self, claim: &str) -> String {
        self.signing.as_ref().map_or("-".into(), |key| {
            hex::encode(key.sign(claim.as_bytes()).to_bytes())
        })
    }

    pub fn verify(&self, claim: &str, signature: &str) -> Result<()> {
        let signature = bytes(signature).map(|bytes| Signature::from_bytes(&bytes));
        let made = |key: &VerifyingKey| {
            signature
                .is_some_and(|signature| key.verify_strict(claim.as_bytes(), &signature).is_ok())
        };
        ensure!(
            self.trusted.is_empty() || self.trusted.iter().any(made),
            "it has no signature of a trusted key"
        );
        Ok(())
    }
}
