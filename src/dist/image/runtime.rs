//! Adds the loader and those of the compiler's libraries that the image's files need, and finds
//! the libraries and interpreters that it still lacks.

use super::file_tree::{FileData, FileTree, Node, NodeKind, Origin, shown};
use crate::dist::compiler::Compiler;
use crate::object_file::{Binary, ContentKind, Machine, library_name};
use crate::recipe::Tree;
use crate::relocate::run_path::relative_destination;
use crate::{fs, stop};
use anyhow::Result;
use object::{Object, ObjectSymbol, ReadCache};
use std::collections::{BTreeSet, HashMap, HashSet, VecDeque};
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

const LIBRARY_DIR: &str = "usr/lib";
const LIBRARY_MODE: u32 = 0o755;
const EXECUTE_BITS: u32 = 0o111;

const GLIBC: &str = "libc.so.6";
const MUSL_LOADER_START: &str = "ld-musl-";

/// How the names of more run-time libraries start, which only some toolchains have.
const FURTHER_RUNTIME_STARTS: [&str; 2] = ["libcrypt.so", "libunwind.so"];

/// Functions for which glibc loads a library with `dlopen`, and that library. Since glibc 2.34
/// the two `libnss` libraries are empty, and need not exist.
const LOADED_BY_GLIBC: [(&[&str], &str); 3] = [
    (
        &["backtrace", "pthread_cancel", "pthread_exit"],
        "libgcc_s.so.1",
    ),
    (&["getaddrinfo", "gethostbyname"], "libnss_dns.so.2"),
    (
        &[
            "getaddrinfo",
            "getgrgid",
            "getgrnam",
            "gethostbyname",
            "getpwnam",
            "getpwuid",
        ],
        "libnss_files.so.2",
    ),
];

/// Where `/usr/bin/env` looks by default.
const PROGRAM_DIRS: [&str; 4] = ["usr/bin", "usr/sbin", "usr/local/bin", "usr/local/sbin"];

/// The most bytes that Linux reads of a script's first line.
const MAX_FIRST_LINE: u64 = 255;

/// What the image lacks, as sentences that name the package, the file and the need.
#[derive(Default)]
pub struct Lacks {
    pub errors: BTreeSet<String>,
    /// The missing interpreters of scripts in `share`. Such scripts are mostly examples.
    pub warnings: BTreeSet<String>,
}

/// A file whose needs have not been looked at.
struct Pending {
    path: PathBuf,
    source: PathBuf,
    /// The package whose compiler is asked for libraries. A compiler's library gets the origin of
    /// the file that needs it.
    origin: Origin,
}

struct Completion<'a> {
    tree: &'a Tree,
    root: &'a mut FileTree,
    compilers: HashMap<String, Compiler<'a>>,
    pending: VecDeque<Pending>,
    /// The names of all shared libraries in the image, wherever they are.
    library_names: HashSet<String>,
    lacks: Lacks,
}

pub fn complete(tree: &Tree, root: &mut FileTree) -> Result<Lacks> {
    let mut pending = VecDeque::new();
    let mut library_names = HashSet::new();
    for (path, node) in root.iter() {
        let name = fs::file_name(path);
        let is_library = name.ends_with(".so") || name.contains(".so.");
        if let Some(data) = node.file()
            && (is_library || node.mode & EXECUTE_BITS != 0)
        {
            pending.push_back(Pending {
                path: path.into(),
                source: data.source.clone(),
                origin: node.origin.clone(),
            });
        }
        if is_library && root.file_at(path).is_some() {
            library_names.insert(name);
        }
    }

    let mut completion = Completion {
        tree,
        root,
        compilers: HashMap::new(),
        pending,
        library_names,
        lacks: Lacks::default(),
    };
    while let Some(file) = completion.pending.pop_front() {
        stop::checkpoint()?;
        match ContentKind::of_file(&file.source)? {
            ContentKind::Elf => completion.serve_binary(&file)?,
            ContentKind::Script => completion.check_script(&file)?,
            _ => {}
        }
    }
    Ok(completion.lacks)
}

impl<'a> Completion<'a> {
    fn serve_binary(&mut self, file: &Pending) -> Result<()> {
        let Some(binary) = Binary::read(&file.source) else {
            return Ok(());
        };

        if let Some(loader) = &binary.interpreter {
            self.serve_loader(file, &binary, Path::new(loader))?;
        }
        for import in &binary.imports {
            if !self.has_library(file, &binary, import)
                && !self.add_library(file, &binary, import)?
            {
                self.lacks.errors.insert(lack(file, "the library", import));
            }
        }

        if binary.imports.iter().any(|import| import == GLIBC) {
            let functions = imported_functions(&file.source);
            for (triggers, library) in LOADED_BY_GLIBC {
                let is_needed = triggers.iter().any(|name| functions.contains(*name));
                if is_needed && !self.library_names.contains(library) {
                    self.add_library(file, &binary, library)?;
                }
            }
        }
        Ok(())
    }

    fn serve_loader(&mut self, file: &Pending, binary: &Binary, loader: &Path) -> Result<()> {
        if self.root.file_at(loader).is_some() {
            return Ok(());
        }

        let name = fs::file_name(loader);
        let mut source = self.compilers_file(file, binary, &name);
        // In a toolchain, musl's loader is often a link to `/lib/libc.so`, which is the same file.
        if source.is_none() && name.starts_with(MUSL_LOADER_START) {
            source = self.compilers_file(file, binary, "libc.so");
        }

        match source {
            Some(source) => self.add(loader, source, file),
            None => {
                let message = lack(file, "the loader", &loader.to_string_lossy());
                self.lacks.errors.insert(message);
                Ok(())
            }
        }
    }

    fn has_library(&mut self, file: &Pending, binary: &Binary, import: &str) -> bool {
        if import.contains('/') {
            return self.root.file_at(Path::new(import)).is_some();
        }
        // musl's loader is its C library.
        if import == "libc.so" || import.starts_with("libc.musl-") {
            return true;
        }
        // A library may find its dependency anywhere in the image: the program that loads the
        // library may have loaded the dependency, or may pass on its own run path.
        if binary.interpreter.is_none() && self.library_names.contains(import) {
            return true;
        }

        let own_dir = PathBuf::from(shown(fs::directory_of(&file.path)));
        let mut dirs = vec![PathBuf::from(LIBRARY_DIR)];
        for entry in &binary.run_path {
            dirs.push(relative_destination(&own_dir, entry).unwrap_or(entry.into()));
        }
        if dirs
            .iter()
            .any(|dir| self.root.file_at(&dir.join(import)).is_some())
        {
            return true;
        }

        // musl's loader also searches /usr/local/lib, and Debian's the multiarch directory.
        let loader = fs::file_name(Path::new(binary.interpreter.as_deref().unwrap_or_default()));
        let further_dir = if loader.starts_with(MUSL_LOADER_START) {
            Some(PathBuf::from("usr/local/lib"))
        } else {
            let multiarch = self.compiler(&file.origin).multiarch();
            multiarch.map(|name| Path::new(LIBRARY_DIR).join(name))
        };
        further_dir.is_some_and(|dir| self.root.file_at(&dir.join(import)).is_some())
    }

    /// Adds a run-time library of the compiler, and returns whether there is one of this name. Any
    /// other library that the compiler finds belongs to the build machine, and is never added.
    fn add_library(&mut self, file: &Pending, binary: &Binary, name: &str) -> Result<bool> {
        let is_runtime = library_name::is_runtime(name)
            || FURTHER_RUNTIME_STARTS
                .iter()
                .any(|start| name.starts_with(start))
            || LOADED_BY_GLIBC.iter().any(|(_, library)| *library == name);
        if !is_runtime || name.contains('/') {
            return Ok(false);
        }

        let Some(source) = self.compilers_file(file, binary, name) else {
            return Ok(false);
        };
        self.add(&Path::new(LIBRARY_DIR).join(name), source, file)?;
        Ok(true)
    }

    fn add(&mut self, path: &Path, source: PathBuf, needed_by: &Pending) -> Result<()> {
        let kind = NodeKind::File(FileData::of(&source)?);
        let node = Node::new(kind, LIBRARY_MODE, &Origin::Compiler);

        self.library_names.insert(fs::file_name(path));
        self.pending.push_back(Pending {
            path: self.root.insert(path, node)?,
            source,
            origin: needed_by.origin.clone(),
        });
        Ok(())
    }

    /// The compiler's shared library with this name, if `binary` could load it.
    fn compilers_file(&mut self, file: &Pending, binary: &Binary, name: &str) -> Option<PathBuf> {
        let path = self.compiler(&file.origin).file(name)?;
        let library = Binary::read(&path)?;
        let target = Machine::of_triplet(&self.tree.settings.target);
        let is_for_target = library
            .machines
            .iter()
            .all(|it| it.has_processor_of(target));
        (is_for_target && library.shares_machine_with(binary)).then_some(path)
    }

    fn compiler(&mut self, origin: &Origin) -> &mut Compiler<'a> {
        let entry = self.compilers.entry(origin.name().into());
        entry.or_insert_with(|| Compiler::of(self.tree, origin.name()))
    }

    fn check_script(&mut self, file: &Pending) -> Result<()> {
        let mut start = Vec::new();
        File::open(&file.source)?
            .take(MAX_FIRST_LINE)
            .read_to_end(&mut start)?;
        let start = String::from_utf8_lossy(&start);
        let first_line = start.lines().next().unwrap_or_default();
        let mut words = first_line.trim_start_matches("#!").split_whitespace();

        let Some(interpreter) = words.next() else {
            return Ok(());
        };
        let mut needed = vec![interpreter];
        if interpreter.ends_with("/env") {
            needed.extend(words.find(|word| !word.starts_with('-') && !word.contains('=')));
        }

        for program in needed {
            let mut places = PROGRAM_DIRS.iter().map(|dir| Path::new(dir).join(program));
            if places.any(|path| self.root.file_at(&path).is_some()) {
                continue;
            }
            let message = lack(file, "the interpreter", program);
            if file.path.iter().any(|dir| dir == "share") {
                self.lacks.warnings.insert(message);
            } else {
                self.lacks.errors.insert(message);
            }
        }
        Ok(())
    }
}

fn lack(file: &Pending, what: &str, name: &str) -> String {
    let origin = file.origin.name();
    format!("{origin}: {} needs {what} {name}", shown(&file.path))
}

/// The names of a file's undefined dynamic symbols. Empty for a file that cannot be read.
fn imported_functions(path: &Path) -> HashSet<String> {
    let Ok(file) = File::open(path) else {
        return HashSet::new();
    };
    let data = ReadCache::new(file);
    let Ok(object) = object::File::parse(&data) else {
        return HashSet::new();
    };

    let undefined = object.dynamic_symbols().filter(|it| it.is_undefined());
    undefined
        .filter_map(|it| it.name().ok().map(String::from))
        .collect()
}
