//! Puts the packages' files into the image, without the files that only a developer needs.

use super::accounts::Accounts;
use super::file_tree::{DIR_MODE, FileData, FileTree, Node, NodeKind, Origin, shown};
use super::skeleton::insert_merged;
use crate::object_file::ContentKind;
use crate::prefix::record::{Content, RecordHeader};
use crate::prefix::{FileOnTarget, Prefix};
use crate::recipe::names::package_layer;
use crate::recipe::{Tree, Var};
use crate::target_layout::FileOwner;
use crate::{fs, stop};
use anyhow::{Context, Result, bail};
use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The directories that an image leaves out, relative to a package's prefix.
const DEVELOPMENT_DIRS: [&str; 9] = [
    "include",
    "info",
    "man",
    "share/aclocal",
    "share/cmake",
    "share/doc",
    "share/gtk-doc",
    "share/info",
    "share/man",
];

/// An owner that a recipe has asked for, which may be a name that has no number yet.
pub struct WantedOwner {
    path: PathBuf,
    origin: Origin,
    owner: FileOwner,
}

/// Adds the packages to an image.
pub struct PackageFiles<'a> {
    pub tree: &'a Tree,
    pub prefix: &'a Prefix,
    pub root: &'a mut FileTree,
    pub warnings: &'a mut Vec<String>,
}

impl PackageFiles<'_> {
    /// Adds the packages' files, and returns the owners that their recipes ask for. If two packages
    /// have one path, the package that was installed later wins.
    pub fn add(&mut self, packages: &[Arc<RecordHeader>]) -> Result<Vec<WantedOwner>> {
        let mut in_order: Vec<&Arc<RecordHeader>> = packages.iter().collect();
        in_order.sort_by_key(|header| header.installed_at);

        let mut owners = Vec::new();
        for header in in_order {
            self.add_package(header, &mut owners)
                .with_context(|| header.name.clone())?;
        }
        Ok(owners)
    }

    fn add_package(&mut self, header: &RecordHeader, owners: &mut Vec<WantedOwner>) -> Result<()> {
        let files = self.prefix.contents_on_target(self.tree, &header.name)?;
        let Some(target_prefix) = target_prefix(self.tree, header) else {
            if header.files == 0 {
                return Ok(());
            }
            bail!(
                "it has no TARGET_PREFIX, so it looks for its files in {}; set \
                 DEFAULT_TARGET_PREFIX=/usr or {}_TARGET_PREFIX, or leave it out of IMAGE_PACKAGES",
                header.prefix.display(),
                package_layer(&header.name)
            );
        };

        let origin = Origin::Package(header.name.as_str().into());
        for file in needed_to_run(files, Path::new(target_prefix.trim_start_matches('/'))) {
            stop::checkpoint()?;
            let node = node_of(&file, &origin)?;
            self.warn_if_replacing(&file.entry.path, &node);

            let Some(path) = insert_merged(self.root, &file.entry.path, node)? else {
                continue;
            };
            // Packages share directories, so only an unusual mode or an owner changes a directory.
            if let Some(node) = self.root.get_mut(&path)
                && file.entry.content.is_dir()
                && (file.entry.mode != DIR_MODE || file.owner != FileOwner::default())
            {
                node.mode = file.entry.mode;
                node.origin = origin.clone();
            }
            if file.owner != FileOwner::default() {
                owners.push(WantedOwner {
                    path,
                    origin: origin.clone(),
                    owner: file.owner,
                });
            }
        }
        Ok(())
    }

    fn warn_if_replacing(&mut self, path: &Path, node: &Node) {
        if let Some(place) = self.root.resolve_parent(path)
            && let Some(old) = self.root.get(&place)
            && let (Some(old_data), Some(new_data)) = (old.file(), node.file())
            && old_data.source != new_data.source
        {
            self.warnings.push(format!(
                "{}: {} replaces the file of {} at {}",
                node.origin.name(),
                shown(path),
                old.origin.name(),
                shown(&place)
            ));
        }
    }
}

pub fn set_owners(root: &mut FileTree, wanted: &[WantedOwner], accounts: &Accounts) -> Result<()> {
    for WantedOwner {
        path,
        origin,
        owner,
    } in wanted
    {
        if let Some(node) = root.get_mut(path)
            && node.origin == *origin
        {
            let numbers = accounts.numbers_of(owner);
            node.owner = numbers.with_context(|| format!("{}: {}", origin.name(), shown(path)))?;
        }
    }
    Ok(())
}

/// The directory of the target that the package was built for.
fn target_prefix<'a>(tree: &'a Tree, header: &'a RecordHeader) -> Option<&'a str> {
    let recorded = match &header.layout {
        Some(layout) => &layout.prefix,
        None => {
            let package = tree.packages.get(&header.name);
            package.map_or("", |package| package.vars.get(Var::TARGET_PREFIX))
        }
    };
    match recorded {
        "" => header.links_usr.then_some("/usr"),
        dir => Some(dir),
    }
}

fn node_of(file: &FileOnTarget, origin: &Origin) -> Result<Node> {
    let kind = match &file.entry.content {
        Content::Dir => NodeKind::Dir,
        Content::Link { target } => NodeKind::Link(target.clone()),
        Content::Fifo => NodeKind::Fifo,
        Content::File { .. } if file.first_name.is_some() => {
            NodeKind::File(FileData::with_hard_links(&file.source)?)
        }
        Content::File { .. } => NodeKind::File(FileData::of(&file.source)?),
    };
    Ok(Node::new(kind, file.entry.mode, origin))
}

/// Drops the files for development, and the directories that this leaves empty.
fn needed_to_run(mut files: Vec<FileOnTarget>, target_prefix: &Path) -> Vec<FileOnTarget> {
    let dir_of = |file: &FileOnTarget| fs::directory_of(&file.entry.path).to_owned();
    let filled: HashSet<PathBuf> = files.iter().map(dir_of).collect();
    files.retain(|file| !is_for_development(file, target_prefix));

    let mut still_filled = HashSet::new();
    for file in &files {
        if !filled.contains(&file.entry.path) && !still_filled.contains(&dir_of(file)) {
            still_filled.extend(file.entry.path.ancestors().skip(1).map(PathBuf::from));
        }
    }
    files.retain(|file| {
        let path = &file.entry.path;
        !filled.contains(path) || still_filled.contains(path)
    });
    files
}

fn is_for_development(file: &FileOnTarget, target_prefix: &Path) -> bool {
    let on_target = &file.entry.path;
    let below_prefix = on_target.strip_prefix(target_prefix).unwrap_or(on_target);
    let path = below_prefix.strip_prefix("usr").unwrap_or(below_prefix);

    if DEVELOPMENT_DIRS.iter().any(|dir| path.starts_with(dir)) {
        return true;
    }

    // A link counts as the file that it leads to.
    let holds = |kinds: &[ContentKind]| {
        let kind = || ContentKind::of_file(&file.source);
        file.source.is_file() && kind().is_ok_and(|kind| kinds.contains(&kind))
    };
    let is_in_lib = ["lib", "lib64"].iter().any(|dir| path.starts_with(dir));
    let is_below = |dir: &str| path.iter().any(|name| name == dir);
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("a") => holds(&[ContentKind::StaticArchive, ContentKind::ThinArchive]),
        Some("h" | "hpp") => is_in_lib && is_below("include"),
        Some("cmake") => is_in_lib && is_below("cmake"),
        Some("pc") => is_below("pkgconfig"),
        Some("la" | "o") => is_in_lib && path.components().count() == 2,
        _ => {
            let is_config_script = fs::file_name(path).ends_with("-config");
            is_config_script && path.starts_with("bin") && holds(&[ContentKind::Script])
        }
    }
}
