//! Cargo's build script. It lists the shipped tree as a Rust expression, so that `crossmill init`
//! can write that tree without a checkout.

use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

const FOLDERS: [&str; 8] = [
    "env.d",
    "groups",
    "vars",
    "patches",
    "files",
    "packages",
    "package-recipes",
    "plists",
];

fn main() -> io::Result<()> {
    let mut code = String::from("&[\n");
    for folder in FOLDERS {
        println!("cargo::rerun-if-changed={folder}");
        list_files(Path::new(folder), &mut code)?;
    }
    code.push_str("]\n");

    let out_dir = PathBuf::from(std::env::var_os("OUT_DIR").unwrap_or_default());
    std::fs::write(out_dir.join("starter.rs"), code)
}

/// Appends `(path, is executable, content),` for each file at or below `path`.
fn list_files(path: &Path, code: &mut String) -> io::Result<()> {
    if path.is_dir() {
        for child in sorted_children(path)? {
            list_files(&child, code)?;
        }
        return Ok(());
    }

    let is_executable = (path.metadata()?.permissions().mode() & 0o100) != 0;

    // The list holds no absolute path, since cargo keeps it when the source moves, or when two
    // copies share a target directory.
    let content = format!(r#"include_bytes!(concat!(env!("CARGO_MANIFEST_DIR"), "/", {path:?}))"#);
    code.push_str(&format!("({path:?}, {is_executable}, {content}),\n"));
    Ok(())
}

fn sorted_children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut children = Vec::new();
    for entry in folder.read_dir()? {
        children.push(entry?.path());
    }
    children.sort();
    Ok(children)
}
