//! Cargo's build script: lists the shipped tree, so that `crossmill init` can write it without a checkout.

use std::fmt::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const FOLDERS: [&str; 7] = [
    "groups",
    "vars",
    "patches",
    "files",
    "packages",
    "package-recipes",
    "plists",
];

fn list(path: &Path, out: &mut String) -> std::io::Result<()> {
    if path.is_dir() {
        let mut children = path
            .read_dir()?
            .map(|entry| Ok(entry?.path()))
            .collect::<std::io::Result<Vec<_>>>()?;
        children.sort();
        return children.iter().try_for_each(|child| list(child, out));
    }
    let executable = path.metadata()?.permissions().mode() & 0o100 != 0;
    // No absolute path: cargo keeps this list when the source moves, or when two copies share a target directory.
    let content = format!(r#"include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/", {path:?}))"#);
    let _ = writeln!(out, "({path:?}, {executable}, {content}),");
    Ok(())
}

fn main() -> std::io::Result<()> {
    let mut out = String::from("&[\n");
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed={folder}");
        list(Path::new(folder), &mut out)?;
    }
    std::fs::write(
        PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default()).join("starter.rs"),
        out + "]\n",
    )
}
