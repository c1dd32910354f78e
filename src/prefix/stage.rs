//! Reads a stage: its entries, and the files that contain the stage's own path.

use super::record::{self, Content, Entry};
use crate::digest::Fields;
use crate::error::PathContext;
use crate::fs::{self, Descent};
use crate::object_file::ContentKind;
use crate::target_layout::STAGE_FILE;
use anyhow::Result;
use memchr::memmem::Finder;
use std::collections::{HashMap, HashSet};
use std::fs::Metadata;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The contents of a stage, such as `DESTDIR`.
pub struct Stage {
    pub folder: PathBuf,
    /// The directory that it is merged into.
    pub destination: PathBuf,
    /// The entries, relative to `folder`, parents first.
    pub entries: Vec<Entry>,
    /// The inode of each regular file that has more than one name.
    pub shared_inodes: HashMap<PathBuf, u64>,
    /// The files and links that hold `folder`'s path.
    pub leaks: Vec<PathBuf>,
    /// The files that start like a binary or a script.
    pub code: Vec<(PathBuf, ContentKind)>,
}

impl Stage {
    /// Reads each file once, to hash it, tell its kind and search it for `folder`'s path.
    pub fn scan(folder: &Path, destination: &Path) -> Result<Self> {
        let mut stage = Self {
            folder: folder.into(),
            destination: destination.into(),
            entries: Vec::new(),
            shared_inodes: HashMap::new(),
            leaks: Vec::new(),
            code: Vec::new(),
        };

        let finder = Finder::new(folder.as_os_str().as_bytes());
        fs::walk_metadata(folder, |path, meta| {
            if path == Path::new(STAGE_FILE) {
                return Ok(Descent::Skip);
            }
            let entry = stage.read_entry(path, meta, &finder)?;
            stage.entries.push(entry);
            Ok(Descent::Enter)
        })?;
        Ok(stage)
    }

    /// Reads the files again that have been replaced since the scan.
    pub fn rescan(&mut self, replaced: &HashSet<PathBuf>) -> Result<()> {
        self.shared_inodes
            .retain(|path, _| !replaced.contains(path));
        self.leaks.retain(|path| !replaced.contains(path));
        self.code.retain(|(path, _)| !replaced.contains(path));

        let folder = self.folder.clone();
        let finder = Finder::new(folder.as_os_str().as_bytes());
        let mut entries = std::mem::take(&mut self.entries);
        for entry in &mut entries {
            if replaced.contains(&entry.path) {
                let path = folder.join(&entry.path);
                let meta = path.symlink_metadata().at("read", &path)?;
                *entry = self.read_entry(&entry.path, &meta, &finder)?;
            }
        }
        self.entries = entries;
        Ok(())
    }

    /// Reads one file, and adds it to the lists that it belongs in, other than `entries`.
    fn read_entry(&mut self, path: &Path, meta: &Metadata, finder: &Finder) -> Result<Entry> {
        let mut search = StreamSearch::new(finder);
        let mut kind = None;
        let content = Content::read(&self.folder.join(path), meta, |chunk| {
            kind.get_or_insert_with(|| ContentKind::of(chunk));
            search.feed(chunk);
        })?;
        if let Some(kind) = kind.filter(|kind| *kind != ContentKind::Data) {
            self.code.push((path.into(), kind));
        }

        let is_leak = match &content {
            Content::Link { target } => target.starts_with(&self.folder),
            _ => search.found,
        };
        if is_leak {
            self.leaks.push(path.into());
        }

        if meta.is_file() && meta.nlink() > 1 {
            self.shared_inodes.insert(path.into(), meta.ino());
        }
        Ok(Entry {
            path: path.into(),
            content,
            mode: record::permissions(meta),
            config: false,
        })
    }

    /// The paths of everything but directories.
    pub fn files(&self) -> impl Iterator<Item = &Path> {
        self.entries
            .iter()
            .filter(|entry| !entry.content.is_dir())
            .map(|entry| entry.path.as_path())
    }
}

/// The digest of the staged files. It is equal for two builds exactly when they install the same
/// files.
pub fn output_digest(stages: &[Stage]) -> String {
    let mut fields = Fields::default();
    for stage in stages.iter().filter(|stage| !stage.entries.is_empty()) {
        fields.add(stage.destination.as_os_str().as_bytes());
        for entry in &stage.entries {
            fields.add(entry.path.as_os_str().as_bytes());
            fields.add(entry.mode.to_le_bytes());
            match &entry.content {
                Content::Dir => fields.add("dir"),
                Content::Fifo => fields.add("fifo"),
                Content::File { sha256, .. } => fields.add("file").add(sha256),
                Content::Link { target } => fields.add("link").add(target.as_os_str().as_bytes()),
            };
        }
    }
    fields.finish()
}

/// Looks for a text in a stream that arrives in chunks.
struct StreamSearch<'a> {
    finder: &'a Finder<'a>,
    /// The last chunk, preceded by enough of the previous chunk to find a text that spans the two.
    window: Vec<u8>,
    found: bool,
}

impl<'a> StreamSearch<'a> {
    fn new(finder: &'a Finder<'a>) -> Self {
        Self {
            finder,
            window: Vec::new(),
            found: false,
        }
    }

    fn feed(&mut self, chunk: &[u8]) {
        let overlap = self.finder.needle().len();
        let finished_with = self.window.len().saturating_sub(overlap);
        self.window.drain(..finished_with);
        self.window.extend_from_slice(chunk);
        self.found |= self.finder.find(&self.window).is_some();
    }
}

#[cfg(test)]
mod tests {
    use super::{Finder, Stage, StreamSearch, output_digest};
    use crate::fs;

    #[test]
    fn a_rescan_of_replaced_files_gives_what_a_new_scan_gives() {
        let dir = tempfile::tempdir().unwrap();
        let path = |name: &str| dir.path().join(name);
        fs::write(&path("a"), format!("#!{}", dir.path().display())).unwrap();
        std::fs::hard_link(path("a"), path("b")).unwrap();
        let scan = || Stage::scan(dir.path(), "/prefix".as_ref()).unwrap();
        let mut stage = scan();

        fs::write_atomic(&path("a"), "data").unwrap();
        stage.rescan(&["a".into()].into()).unwrap();

        let anew = scan();
        assert_eq!((&stage.leaks, &stage.code), (&anew.leaks, &anew.code));
        assert_eq!(Vec::from_iter(stage.shared_inodes.keys()), ["b"]);
        assert_eq!(output_digest(&[stage]), output_digest(&[anew]));
    }

    #[test]
    fn a_text_is_found_across_chunks() {
        let finder = Finder::new("/destdir");
        let mut search = StreamSearch::new(&finder);
        search.feed(b"prefix=/build/de");
        search.feed(b"st");
        assert!(!search.found);

        search.feed(b"dir/usr");
        search.feed(b"and a long rest");
        assert!(search.found);
    }
}
