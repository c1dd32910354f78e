//! `-D legal`: each shipped package's licence texts, sources and patches, with an index.
//!
//! The sources come from the download cache, so neither a build directory nor a build is needed.

use super::image::file_tree::{FileTree, Node, Origin};
use super::image::formats::tar;
use super::image::scratch::Scratch;
use super::image::selection;
use super::provenance::{self, Provenance};
use super::target_files::{Distribution, packages_for_target};
use super::timestamp::timestamp;
use crate::fs::{self, Descent, Links};
use crate::prefix::Prefix;
use crate::prefix::record::RecordHeader;
use crate::process::log_file::LogFile;
use crate::recipe::source::{Location, Source, stays_inside};
use crate::recipe::{BuildType, Tree, Var};
use crate::source::http::NetworkMode;
use crate::source::{FetchRequest, Fetcher, place};
use crate::state::StatusChecker;
use crate::{digest, stop, urls};
use anyhow::{Result, ensure};
use serde::Serialize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

const DIR: &str = "legal";
const INDEX: &str = "index.json";
const INDEX_VERSION: u32 = 1;

/// How the names of licence texts start, in upper case, where a recipe has no `LICENSE_FILES`.
const LICENSE_NAME_STARTS: [&str; 6] = [
    "COPYING",
    "COPYRIGHT",
    "LICENCE",
    "LICENSE",
    "NOTICE",
    "UNLICENSE",
];

#[derive(Serialize)]
struct Index {
    version: u32,
    packages: Vec<IndexEntry>,
    /// Warnings about shipped code that belongs to no package, such as the compiler's C library.
    lacks: Vec<String>,
}

/// What has been collected of one package.
#[derive(Default, Serialize)]
struct IndexEntry {
    name: String,
    version: String,
    license: String,
    urls: Vec<String>,
    license_files: Vec<CollectedFile>,
    sources: Vec<CollectedFile>,
    /// In the order in which they are applied.
    patches: Vec<CollectedFile>,
    lacks: Vec<String>,
}

#[derive(Serialize)]
struct CollectedFile {
    /// Relative to the index.
    path: String,
    sha256: String,
}

struct Collector<'a> {
    tree: &'a Tree,
    checker: &'a StatusChecker<'a>,
    fetcher: Fetcher<'a>,
    scratch: &'a Scratch,
}

pub fn write(
    tree: &Tree,
    prefix: &Prefix,
    checker: &StatusChecker,
    network: NetworkMode,
) -> Result<Distribution> {
    let old = tree.settings.prefix.join(DIR);
    ensure!(
        !fs::has_entries(&old) || old.join(INDEX).is_file(),
        "{} holds files that crossmill has not collected; move it away",
        old.display()
    );

    let headers = shipped_packages(tree, prefix)?;
    let scratch = Scratch::inside(&tree.settings.prefix)?;
    let collector = Collector {
        tree,
        checker,
        fetcher: Fetcher::new(tree, network)?,
        scratch: &scratch,
    };

    let mut index = Index {
        version: INDEX_VERSION,
        packages: Vec::new(),
        lacks: Vec::new(),
    };
    let mut warnings = Vec::new();
    for header in &headers {
        let entry = collector.collect(header)?;
        warnings.extend(
            entry
                .lacks
                .iter()
                .map(|lack| format!("{}: {lack}", header.name)),
        );
        index.packages.push(entry);
    }

    for library in provenance::c_libraries(tree, prefix, headers.iter().map(|it| &**it))?.keys() {
        index.lacks.push(format!(
            "{} {} and the compiler's run-time libraries are not built by the tree, so their \
             licences and sources are not collected",
            library.name, library.version
        ));
    }
    warnings.extend(index.lacks.iter().cloned());

    let text = serde_json::to_string_pretty(&index)? + "\n";
    fs::write(&scratch.path(DIR).join(INDEX), text)?;
    let path = scratch.publish(DIR, &tree.settings.prefix)?;
    Ok(Distribution { path, warnings })
}

/// The packages of the image, or else all for the target, and the target's code that the tree has
/// built beside them: the `cross` packages, such as a kernel, and the C library. Sorted by name.
fn shipped_packages(tree: &Tree, prefix: &Prefix) -> Result<Vec<Arc<RecordHeader>>> {
    let mut shipped = if selection::named_packages(tree)?.is_empty() {
        packages_for_target(tree, prefix)?
    } else {
        selection::image_packages(tree, prefix)?
    };

    let c_libraries = provenance::c_library_packages(tree, prefix, &shipped)?;
    for (name, header) in prefix.headers()? {
        let is_disabled = tree.packages.get(&name).is_some_and(|it| it.disabled);
        let is_cross = header.build_type == BuildType::Cross && !is_disabled;
        if is_cross || c_libraries.contains(&name) {
            shipped.push(header);
        }
    }

    shipped.sort_by(|one, other| one.name.cmp(&other.name));
    shipped.dedup_by(|one, other| one.name == other.name);
    Ok(shipped)
}

impl Collector<'_> {
    fn collect(&self, header: &RecordHeader) -> Result<IndexEntry> {
        let mut entry = IndexEntry {
            name: header.name.clone(),
            version: header.version.clone(),
            license: header.license.clone(),
            urls: header.sources.iter().map(|it| it.url.clone()).collect(),
            ..IndexEntry::default()
        };
        if header.license.is_empty() {
            entry.lacks.push("its recipe has no LICENSE".into());
        }

        let Some(provenance) = Provenance::of(self.tree, self.checker, &header.name)? else {
            let cause = provenance::UNKNOWN;
            entry
                .lacks
                .push(format!("nothing is collected, since {cause}"));
            return Ok(entry);
        };

        for (position, patch) in provenance.patches.iter().enumerate() {
            let name = Path::new(&header.name)
                .join("patches")
                .join(fs::file_name(patch));
            let is_taken = self.scratch.path(DIR).join(&name).exists();
            let name = if is_taken {
                fs::with_suffix(&name, &format!(".{position}"))
            } else {
                name
            };
            entry.patches.push(self.copy(patch, &name)?);
        }

        let base = self.scratch.path("unpacked");
        fs::remove(&base)?;
        fs::mkdirs(&base)?;
        if provenance.sources.is_empty() {
            entry.lacks.push("its recipe names no source".into());
        }
        for source in &provenance.sources {
            match self.collect_source(header, &provenance, source, &base) {
                Ok(file) => entry.sources.push(file),
                Err(error) => {
                    stop::checkpoint()?;
                    entry
                        .lacks
                        .push(format!("the source {} is missing: {error:#}", source.name));
                }
            }
        }

        self.collect_licenses(&provenance, &base, &mut entry)?;
        Ok(entry)
    }

    /// Copies one source into the collection, and unpacks it below `base`. A directory or a
    /// repository is collected as an archive.
    fn collect_source(
        &self,
        header: &RecordHeader,
        provenance: &Provenance,
        source: &Source,
        base: &Path,
    ) -> Result<CollectedFile> {
        let package = provenance.owner;
        let vars = &package.vars;
        let source = as_built(source, header);

        let request = FetchRequest {
            package,
            vars,
            log: &LogFile::discard()?,
            progress: &|_, _| {},
        };
        let fetched = self.fetcher.fetch(request, &source)?;
        place::place(&self.fetcher, package, vars, &source, base)?;

        let name = Path::new(&header.name).join("sources").join(&source.name);
        if !fetched.is_dir() {
            return self.copy(&fetched, &name);
        }

        let dir = match &source.location {
            Location::Git { .. } => {
                place::directories(std::slice::from_ref(&source), vars, base).remove(0)
            }
            _ => fetched,
        };
        let name = fs::with_suffix(&name, ".tar.gz");
        let archive = self.scratch.path(DIR).join(&name);
        fs::mkdirs_for(&archive)?;
        pack(&dir, Path::new(&source.name), &archive)?;
        self.describe(&name)
    }

    fn collect_licenses(
        &self,
        provenance: &Provenance,
        base: &Path,
        entry: &mut IndexEntry,
    ) -> Result<()> {
        let source_dir = base.join(provenance.owner.vars.get(Var::SUBDIR));
        let recipe = &self.tree[self.tree.find(&entry.name)?];

        let mut names: Vec<String> = recipe
            .vars
            .words(Var::LICENSE_FILES)
            .map(String::from)
            .collect();
        if names.is_empty() {
            names = fs::names(&source_dir)?;
            names.retain(|name| is_named_as_license(name));
        }
        if names.is_empty() {
            entry
                .lacks
                .push("no licence text is found; name it in LICENSE_FILES".into());
        }

        for name in names {
            let files = license_files(&source_dir, Path::new(&name), base)?;
            if files.is_empty() {
                entry
                    .lacks
                    .push(format!("its source has no licence text {name}"));
            }
            for file in files {
                let copy = Path::new(&entry.name).join("licenses").join(&file);
                entry
                    .license_files
                    .push(self.copy(&source_dir.join(file), &copy)?);
            }
        }
        Ok(())
    }

    /// Copies a file into the collection. `name` is its new path, relative to the index.
    fn copy(&self, file: &Path, name: &Path) -> Result<CollectedFile> {
        let copy = self.scratch.path(DIR).join(name);
        fs::mkdirs_for(&copy)?;
        fs::copy(&fs::resolve(file), &copy, Links::Keep)?;
        self.describe(name)
    }

    fn describe(&self, name: &Path) -> Result<CollectedFile> {
        Ok(CollectedFile {
            path: name.to_string_lossy().into_owned(),
            sha256: digest::of_file(&self.scratch.path(DIR).join(name))?,
        })
    }
}

/// A git source at the commit that was built, since its branch may have moved on.
fn as_built(source: &Source, header: &RecordHeader) -> Source {
    let mut source = source.clone();
    if let Location::Git { url, reference } = &mut source.location {
        let url = urls::without_credentials(url);
        let mut origins = header.sources.iter().filter(|origin| origin.url == url);

        // The record cannot tell two branches of one repository apart.
        if let (Some(origin), None) = (origins.next(), origins.next())
            && origin.revision.is_some()
        {
            reference.clone_from(&origin.revision);
        }
    }
    source
}

fn is_named_as_license(name: &str) -> bool {
    let name = name.to_uppercase();
    LICENSE_NAME_STARTS
        .iter()
        .any(|start| name.starts_with(start))
}

/// The file `name`, or the files in the directory `name`. Links out of `base` are skipped.
fn license_files(source_dir: &Path, name: &Path, base: &Path) -> Result<Vec<PathBuf>> {
    let is_in_source = |name: &Path| {
        stays_inside(name) && fs::resolve(&source_dir.join(name)).starts_with(fs::resolve(base))
    };

    let name = fs::normalize(name);
    let mut files = vec![name.clone()];
    if is_in_source(&name) && source_dir.join(&name).is_dir() {
        let inside = fs::find(&source_dir.join(&name), |_, _| true)?;
        files = inside.into_iter().map(|file| name.join(file)).collect();
    }
    files.retain(|file| is_in_source(file) && source_dir.join(file).is_file());
    Ok(files)
}

/// Writes an archive that has the directory's files below `top`, without `.git`.
fn pack(dir: &Path, top: &Path, archive: &Path) -> Result<()> {
    let mut files = FileTree::default();
    fs::walk_metadata(dir, |path, meta| {
        if path.ends_with(".git") {
            return Ok(Descent::Skip);
        }
        files.insert(
            &top.join(path),
            Node::read(&dir.join(path), meta, &Origin::Skeleton)?,
        )?;
        Ok(Descent::Enter)
    })?;
    tar::write_gzipped(&files.members(), timestamp(), archive)
}
