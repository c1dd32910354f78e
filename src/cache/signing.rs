//! Ed25519 signatures on cache entries. Keys and signatures are written in hexadecimal.

use crate::error::{PathContext, usage};
use crate::text;
use anyhow::{Result, ensure};
use ed25519_dalek::{SECRET_KEY_LENGTH, Signature, Signer, SigningKey, VerifyingKey};
use std::fs::File;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

/// What comes before the secret in a key file.
const KEY_FILE_START: &str = "crossmill signing-key 1 ";

/// The signature field of an unsigned entry.
const UNSIGNED: &str = "-";

/// The key with which this run signs entries, and the keys whose entries it accepts.
pub struct SigningKeys {
    own: Option<SigningKey>,
    /// The trusted keys. If there are any, an entry must be signed by one of them.
    trusted: Vec<VerifyingKey>,
}

impl SigningKeys {
    /// Takes the path of a key file and a list of public keys. Either may be empty.
    pub fn load(key_file: &str, public_keys: &str) -> Result<Self> {
        let own = match key_file {
            "" => None,
            path => Some(read_key_file(path)?),
        };

        let mut trusted = Vec::new();
        for word in public_keys.split([' ', '\t', '\n', ',']) {
            if !word.is_empty() {
                trusted.push(parse_public_key(word)?);
            }
        }

        // The run's own key is trusted too, which turns checking on.
        if let Some(key) = &own {
            trusted.push(key.verifying_key());
        }
        Ok(Self { own, trusted })
    }

    pub fn sign(&self, claim: &str) -> String {
        match &self.own {
            Some(key) => hex::encode(key.sign(claim.as_bytes()).to_bytes()),
            None => UNSIGNED.into(),
        }
    }

    pub fn verify(&self, claim: &str, signature: &str) -> Result<()> {
        ensure!(
            self.trusted.is_empty() || self.is_by_trusted_key(claim, signature),
            "it has no signature of a trusted key"
        );
        Ok(())
    }

    fn is_by_trusted_key(&self, claim: &str, signature: &str) -> bool {
        let Some(bytes) = decode_hex(signature) else {
            return false;
        };
        let signature = Signature::from_bytes(&bytes);

        self.trusted
            .iter()
            .any(|key| key.verify_strict(claim.as_bytes(), &signature).is_ok())
    }
}

/// Writes a new secret key to a new file, and returns the public key.
pub fn generate_key(path: &Path) -> Result<String> {
    let mut secret = [0; SECRET_KEY_LENGTH];
    getrandom::fill(&mut secret)?;

    let mut file = File::options()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
        .at("create", path)?;
    writeln!(file, "{KEY_FILE_START}{}", hex::encode(secret)).at("create", path)?;

    let public_key = SigningKey::from_bytes(&secret).verifying_key();
    Ok(hex::encode(public_key.as_bytes()))
}

fn read_key_file(path: &str) -> Result<SigningKey> {
    let content = text::read(Path::new(path))
        .map_err(|error| usage(format!("BUILD_CACHE_SIGNING_KEY: {error:#}")))?;

    match content.strip_prefix(KEY_FILE_START).and_then(decode_hex) {
        Some(secret) => Ok(SigningKey::from_bytes(&secret)),
        None => Err(usage(format!(
            "{path} is not a key from `crossmill cache keygen`"
        ))),
    }
}

fn parse_public_key(word: &str) -> Result<VerifyingKey> {
    if let Some(bytes) = decode_hex(word)
        && let Ok(key) = VerifyingKey::from_bytes(&bytes)
    {
        return Ok(key);
    }

    Err(usage(format!(
        "BUILD_CACHE_TRUSTED_KEYS: `{word}` is not a public key"
    )))
}

/// `None` unless the text gives exactly `N` bytes.
fn decode_hex<const N: usize>(text: &str) -> Option<[u8; N]> {
    let bytes = hex::decode(text.trim()).ok()?;
    bytes.try_into().ok()
}
