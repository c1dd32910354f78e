//! A scratch recipe tree with a prefix of its own, and the files in it.
//!
//! Paths are relative to the tree. In paths, file contents and commands, `@ROOT@` stands for the
//! scratch directory and `@PREFIX@` for the prefix.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicUsize;

pub struct Tree {
    /// Holds `tree/`, `out/`, `bin/` and the journal.
    pub root: PathBuf,
    pub arch: String,
    /// What is added to every command's environment.
    pub(super) env: Vec<(String, String)>,
    /// Who runs the commands, if not the user who runs the tests.
    pub(super) user: Option<u32>,
    /// Numbers the files that take the commands' output.
    pub(super) commands_started: AtomicUsize,
}

impl Tree {
    /// With no recipe at all.
    pub fn bare() -> Self {
        let folder = tempfile::TempDir::with_prefix("crossmill-test").unwrap();
        let root = folder.keep().canonicalize().unwrap();
        make_executable(&root);
        fs::create_dir(root.join("tree")).unwrap();

        Self {
            root,
            arch: "host".into(),
            env: Vec::new(),
            user: None,
            commands_started: AtomicUsize::new(0),
        }
    }

    pub fn arch(mut self, arch: &str) -> Self {
        self.arch = arch.into();
        self
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.env.push((name.into(), self.fill(value)));
        self
    }

    pub fn fill(&self, text: &str) -> String {
        text.replace("@ROOT@", self.root.to_str().unwrap())
            .replace("@PREFIX@", self.prefix().to_str().unwrap())
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.join("tree").join(self.fill(relative))
    }

    pub fn prefix(&self) -> PathBuf {
        self.root.join("out").join(&self.arch).join("release")
    }

    /// A script is made executable.
    pub fn write_bytes(&self, relative: &str, bytes: &[u8]) {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        if bytes.starts_with(b"#!") {
            make_executable(&path);
        }
    }

    pub fn write(&self, relative: &str, text: &str) {
        self.write_bytes(relative, self.fill(text).as_bytes());
    }

    /// Adds the text and a line break.
    pub fn append(&self, relative: &str, text: &str) {
        let before = fs::read_to_string(self.path(relative)).unwrap_or_default();
        self.write(relative, &format!("{before}{text}\n"));
    }

    /// Replaces the first `old` in a file.
    pub fn replace(&self, relative: &str, old: &str, new: &str) {
        let text = fs::read_to_string(self.path(relative)).unwrap();
        assert!(text.contains(old), "no `{old}` in {relative}");
        self.write(relative, &text.replacen(old, new, 1));
    }

    /// The file's text, less white space at its end.
    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        let text = String::from_utf8(self.read_bytes(relative)).unwrap();
        text.trim_end().into()
    }

    #[track_caller]
    pub fn read_bytes(&self, relative: &str) -> Vec<u8> {
        fs::read(self.path(relative)).unwrap_or_else(|error| panic!("{relative}: {error}"))
    }

    #[track_caller]
    pub fn assert_has(&self, relative: &str) {
        assert!(self.has(relative), "{relative} is missing");
    }

    #[track_caller]
    pub fn assert_lacks(&self, relative: &str) {
        assert!(!self.has(relative), "{relative} exists");
    }

    pub fn has(&self, relative: &str) -> bool {
        self.path(relative).symlink_metadata().is_ok()
    }

    pub fn remove(&self, relative: &str) {
        let path = self.path(relative);
        match path.symlink_metadata() {
            Ok(metadata) if metadata.is_dir() => fs::remove_dir_all(path).unwrap(),
            Ok(_) => fs::remove_file(path).unwrap(),
            Err(_) => {}
        }
    }

    pub fn with(self, relative: &str, text: &str) -> Self {
        self.append(relative, text);
        self
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        if fs::remove_dir_all(&self.root).is_err() {
            // Some tests leave read-only directories.
            let _ = Command::new("chmod")
                .args(["-R", "u+rwX"])
                .arg(&self.root)
                .output();
            let _ = fs::remove_dir_all(&self.root);
        }
    }
}

fn make_executable(path: &Path) {
    fs::set_permissions(path, Permissions::from_mode(0o755)).unwrap();
}
