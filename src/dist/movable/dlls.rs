//! Puts DLLs beside the Windows programs that import them, which is where Windows looks.

use super::shipped_libraries::ShippedLibraries;
use super::warnings::{MoveObstacle, MoveWarnings};
use crate::dist::target_files::{ItemsByPath, TargetFile};
use crate::error::PathContext;
use crate::fs::{self, directory_of};
use crate::object_file::{Binary, library_name};
use crate::prefix::record::{Content, Entry};
use crate::process::Command;
use crate::process::log_file::LogFile;
use crate::recipe::{Tree, Var};
use anyhow::Result;
use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

const DLL_MODE: u32 = 0o755;
const PROGRAM_DIR: &str = "bin";

/// Adds the DLLs that the programs import, directly or not: the packages', and the compiler's.
pub struct DllGatherer<'a> {
    tree: &'a Tree,
    libraries: &'a ShippedLibraries,
    /// The library directories of each compiler that has been asked.
    compiler_dirs: HashMap<String, Vec<PathBuf>>,
    /// The paths at which a compiler's DLL has been added.
    from_compilers: HashSet<PathBuf>,
}

impl<'a> DllGatherer<'a> {
    pub fn new(tree: &'a Tree, libraries: &'a ShippedLibraries) -> Self {
        Self {
            tree,
            libraries,
            compiler_dirs: HashMap::new(),
            from_compilers: HashSet::new(),
        }
    }

    pub fn add_to(&mut self, items: &mut ItemsByPath, warnings: &mut MoveWarnings) -> Result<()> {
        let programs = files_ending(items, "exe");
        let has_program_dir = programs.iter().any(is_in_program_dir);

        // A DLL that no program imports may be a plug-in, whose own imports are looked for beside
        // the program that loads it.
        let mut to_visit = Vec::new();
        for dll in files_ending(items, "dll") {
            let own_dir = directory_of(&dll.entry.path).to_owned();
            let dir = if has_program_dir {
                PROGRAM_DIR.into()
            } else {
                own_dir
            };
            to_visit.push((dll, dir));
        }
        for program in programs {
            let dir = directory_of(&program.entry.path).to_owned();
            to_visit.push((program, dir));
        }

        let mut visited = HashSet::new();
        while let Some((file, dir)) = to_visit.pop() {
            if visited.insert((file.source.clone(), dir.clone())) {
                for dll in self.add_imports(&file, &dir, items, warnings)? {
                    to_visit.push((dll, dir.clone()));
                }
            }
        }
        Ok(())
    }

    /// Puts what one file imports into `dir`, and returns those DLLs.
    fn add_imports(
        &mut self,
        file: &TargetFile,
        dir: &Path,
        items: &mut ItemsByPath,
        warnings: &mut MoveWarnings,
    ) -> Result<Vec<TargetFile>> {
        let binary = Binary::read(&file.source).unwrap_or_default();

        let mut dlls = Vec::new();
        for import in &binary.imports {
            if library_name::comes_with_windows(import) {
                continue;
            }

            let copies = self.libraries.find(import, &binary);
            if let Some(beside) = copies.iter().find(|copy| directory_of(copy) == dir) {
                dlls.push(items[*beside].clone());
            } else if let Some(elsewhere) = copies.first() {
                let original = &items[*elsewhere];
                let path = dir.join(fs::file_name(elsewhere));
                let dll = copy_at(&path, &original.source, &original.package)?;
                dlls.push(items.entry(path).or_insert(dll).clone());
            } else if let Some(source) = self.compilers_dll(import, file, &binary)? {
                let dll = copy_at(&dir.join(fs::file_name(&source)), &source, &file.package)?;
                dlls.push(self.add_compilers_dll(dll, items, warnings));
            } else if !self.is_system_dll(import, &file.package)? {
                warnings.add(&file.entry.path, MoveObstacle::NeedsLibrary(import.clone()));
            }
        }
        Ok(dlls)
    }

    /// Puts a compiler's DLL into a directory, and returns the DLL that the directory then has.
    fn add_compilers_dll(
        &mut self,
        dll: TargetFile,
        items: &mut ItemsByPath,
        warnings: &mut MoveWarnings,
    ) -> TargetFile {
        let path = dll.entry.path.clone();
        if let Some(present) = items.get(&path)
            && self.from_compilers.contains(&path)
            && present.entry.content != dll.entry.content
        {
            warnings.add(&path, MoveObstacle::NeedsOtherDll(fs::file_name(&path)));

            // mingw-w64 has two runtimes. The POSIX runtime imports winpthreads too, and can stand
            // in for the Win32 runtime.
            if import_count(present) < import_count(&dll) {
                items.remove(&path);
            }
        }

        self.from_compilers.insert(path.clone());
        items.entry(path).or_insert(dll).clone()
    }

    fn compilers_dll(
        &mut self,
        import: &str,
        file: &TargetFile,
        importer: &Binary,
    ) -> Result<Option<PathBuf>> {
        for dir in self.library_dirs(&file.package)? {
            // Some toolchains keep the DLLs beside the import libraries, and others in `bin`.
            for dir in [dir.clone(), dir.join("../bin")] {
                let candidate = dir.join(fs::file_name(Path::new(import)));
                if Binary::read(&candidate).is_some_and(|dll| dll.shares_machine_with(importer)) {
                    return Ok(Some(candidate));
                }
            }
        }
        Ok(None)
    }

    /// Whether a DLL is part of Windows: the compiler has its import library, but not the DLL.
    fn is_system_dll(&mut self, import: &str, package: &str) -> Result<bool> {
        let name = library_name::file_name(import);
        let stem = name.rsplit_once('.').map_or(&*name, |(stem, _)| stem);
        let dirs = self.library_dirs(package)?;
        Ok(dirs
            .iter()
            .any(|dir| dir.join(format!("lib{stem}.a")).exists()))
    }

    /// Where the package's compilers look for libraries. Only C++ needs most of the DLLs.
    fn library_dirs(&mut self, package: &str) -> Result<Vec<PathBuf>> {
        let default = format!("{}-gcc", self.tree.settings.target);
        let vars = self.tree.packages.get(package).map(|package| &package.vars);

        let mut dirs = Vec::new();
        for var in [Var::CXX, Var::CC] {
            let compiler = vars.map_or(&*default, |vars| vars.or(var, &default));
            if !self.compiler_dirs.contains_key(compiler) {
                let answer = ask_for_library_dirs(self.tree, compiler)?;
                self.compiler_dirs.insert(compiler.into(), answer);
            }
            dirs.extend_from_slice(&self.compiler_dirs[compiler]);
        }
        Ok(dirs)
    }
}

/// The directories in which a compiler looks for libraries. Empty if it does not answer.
fn ask_for_library_dirs(tree: &Tree, compiler: &str) -> Result<Vec<PathBuf>> {
    let mut words = compiler.split_whitespace();
    let program = words.next().unwrap_or_default();
    let answer = Command::new(program, &tree.base_env(), &tree.root)
        .args(words)
        .arg("-print-search-dirs")
        .read(&LogFile::discard()?)
        .unwrap_or_default();

    let answer = String::from_utf8_lossy(&answer);
    let mut lines = answer.lines();
    let list = lines.find_map(|line| line.strip_prefix("libraries: ="));
    Ok(list
        .map(std::env::split_paths)
        .into_iter()
        .flatten()
        .collect())
}

fn files_ending(items: &ItemsByPath, extension: &str) -> Vec<TargetFile> {
    let mut files = Vec::new();
    for (path, item) in items {
        let own_extension = path.extension().unwrap_or_default();
        if own_extension.eq_ignore_ascii_case(extension) && item.entry.content.is_file() {
            files.push(item.clone());
        }
    }
    files
}

fn is_in_program_dir(file: &TargetFile) -> bool {
    directory_of(&file.entry.path) == Path::new(PROGRAM_DIR)
}

fn import_count(file: &TargetFile) -> usize {
    Binary::read(&file.source).map_or(0, |binary| binary.imports.len())
}

/// A copy of `source` at `path`. It is never a link, since Windows unpacks no links.
fn copy_at(path: &Path, source: &Path, package: &str) -> Result<TargetFile> {
    let source = fs::resolve(source);
    let metadata = source.metadata().at("read", &source)?;
    let entry = Entry {
        path: path.into(),
        content: Content::read(&source, &metadata, |_| {})?,
        mode: DLL_MODE,
        config: false,
    };
    Ok(TargetFile {
        package: package.into(),
        entry,
        source,
    })
}
