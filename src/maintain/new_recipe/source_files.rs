//! Lists and reads the files of an unpacked source.

use crate::fs::{self, Descent};
use crate::text;
use anyhow::Result;
use std::collections::BTreeSet;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

/// The limit on the bytes that are read from one file.
const MAX_BYTES_READ: u64 = 1 << 20;

/// The name prefixes of folders with examples, documents, helpers or other projects' code.
const SIDE_FOLDERS: &str = "3rd android bench contrib debian demo deps doc example extern fuzz \
    oss-fuzz ossfuzz sample scripts subprojects third vendor win32 windows";

const CODE_EXTENSIONS: &[&str] = &["c", "cc", "cpp", "cxx", "h", "hpp"];

/// What a file is for, going by the folders that it lies in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FilePurpose {
    Product,
    Tests,
    /// Examples, documents, and the code of other projects.
    Other,
}

/// The files below one directory. All paths are relative to it.
pub struct SourceFiles {
    root: PathBuf,
    paths: BTreeSet<PathBuf>,
}

impl SourceFiles {
    /// Lists a source's files, except hidden files and links that lead out of the source.
    pub fn list(root: &Path) -> Result<Self> {
        let root = fs::resolve(root);
        let mut paths = BTreeSet::new();

        fs::walk_file_types(&root, |path, file_type| {
            if fs::file_name(path).starts_with('.') {
                return Ok(Descent::Skip);
            }
            if file_type.is_file() || (file_type.is_symlink() && is_link_to_own_file(&root, path)) {
                paths.insert(path.to_owned());
            }
            Ok(Descent::Enter)
        })?;
        Ok(Self { root, paths })
    }

    /// The files below one of the source's folders.
    pub fn below(&self, folder: &Path) -> Self {
        let inside = self.all().filter_map(|path| path.strip_prefix(folder).ok());
        Self {
            root: self.root.join(folder),
            paths: inside.map(PathBuf::from).collect(),
        }
    }

    pub fn all(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().map(PathBuf::as_path)
    }

    /// The files whose names, in lower case, are `wanted`. Those nearest to the top come first.
    pub fn named(&self, wanted: impl Fn(&str) -> bool) -> Vec<&Path> {
        let is_wanted = |path: &&Path| wanted(&fs::file_name(path).to_lowercase());

        let mut found: Vec<&Path> = self.all().filter(is_wanted).collect();
        found.sort_by_key(|path| depth(path));
        found
    }

    /// The product's own C and C++ files.
    pub fn code(&self) -> Vec<&Path> {
        let mut found = self.named(|name| match name.rsplit_once('.') {
            Some((_, extension)) => CODE_EXTENSIONS.contains(&extension),
            None => false,
        });
        found.retain(|path| purpose(path) == FilePurpose::Product);
        found
    }

    pub fn has(&self, path: impl AsRef<Path>) -> bool {
        self.paths.contains(path.as_ref())
    }

    /// Reads a file's text. It is empty if the file is not listed or cannot be read.
    pub fn read(&self, path: impl AsRef<Path>) -> String {
        let mut bytes = Vec::new();
        if self.has(&path)
            && let Ok(file) = File::open(self.root.join(path))
        {
            // What was read before an error is still worth looking at.
            let _ = file.take(MAX_BYTES_READ).read_to_end(&mut bytes);
        }
        text::decode(&bytes).into_owned()
    }

    /// The texts of several files, as one.
    pub fn read_all(&self, paths: &[&Path]) -> String {
        let texts: Vec<String> = paths.iter().map(|path| self.read(path)).collect();
        texts.join("\n")
    }
}

/// How many folders a file lies in.
pub fn depth(path: &Path) -> usize {
    path.iter().count().saturating_sub(1)
}

pub fn purpose(path: &Path) -> FilePurpose {
    let mut purpose = FilePurpose::Product;
    for folder in path.iter().take(depth(path)) {
        let name = folder.to_string_lossy().to_lowercase();
        if SIDE_FOLDERS.split(' ').any(|start| name.starts_with(start)) {
            return FilePurpose::Other;
        }
        if name.starts_with("test") || name.ends_with("test") || name.ends_with("tests") {
            purpose = FilePurpose::Tests;
        }
    }
    purpose
}

fn is_link_to_own_file(root: &Path, link: &Path) -> bool {
    let target = fs::resolve(&root.join(link));
    target.starts_with(root) && target.is_file()
}
