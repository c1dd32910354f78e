//! `cache prune` and `cache keygen`.

use crate::cli::exit::Exit;
use crate::report::console;
use crate::{cache, text};
use anyhow::Result;
use std::path::PathBuf;

/// Each is 1024 times the one before.
const SIZE_UNITS: [&str; 5] = ["", "K", "M", "G", "T"];

#[derive(clap::Subcommand)]
pub enum CacheCommand {
    /// Remove the entries that were used longest ago, until the rest fit
    Prune {
        /// The cache's directory
        folder: PathBuf,

        /// The size to keep: a number of bytes, or a number with K, M, G or T
        #[arg(long, value_name = "SIZE", value_parser = parse_size)]
        max_size: u64,
    },

    /// Write a new signing key to a file, and print its public key
    Keygen {
        /// The file for the secret key
        file: PathBuf,
    },
}

pub fn run(command: CacheCommand) -> Result<Exit> {
    match command {
        CacheCommand::Prune { folder, max_size } => {
            let (removed, bytes_left) = cache::prune(&folder, max_size)?;
            let left = text::size(bytes_left);
            log::info!("removed {removed} of the entries; {left} are left");
        }
        CacheCommand::Keygen { file } => {
            let public_key = cache::generate_key(&file)?;
            console::out_line(public_key);
        }
    }
    Ok(Exit::Done)
}

/// Takes `20G`, `20GB` and `20GiB` alike, in either case.
fn parse_size(text: &str) -> Result<u64, &'static str> {
    let unit_start = text.find(char::is_alphabetic).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);

    let unit = unit.to_uppercase();
    let unit = unit.trim_end_matches(['I', 'B']);
    let power = SIZE_UNITS.iter().position(|known| *known == unit);

    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number >= 0.0 => {
            Ok((number * 1024f64.powi(power as i32)) as u64)
        }
        _ => Err("expected a size such as 500M or 20G"),
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn a_size_may_have_a_binary_unit() {
        assert_eq!(parse_size("7"), Ok(7));
        assert_eq!(parse_size("1.5k"), Ok(1536));
        assert_eq!(parse_size("2 MiB"), Ok(2 << 20));
        assert!(parse_size("-1").is_err());
        assert!(parse_size("1X").is_err());
    }
}
