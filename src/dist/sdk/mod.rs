//! `-D sdk`: the prefix's headers, libraries and tools in one archive, usable from any directory.
//!
//! It has the prefix's layout, and the files that `crossmill env` generates. A text that names the
//! prefix is shipped as a template, which `set-up.sh` fills in when `env.sh` is first sourced in a
//! new place. Links and run paths are made relative here.

use super::image::file_tree::{FileData, FileTree, Node, NodeKind, Origin};
use super::image::formats::tar;
use super::image::images_dir;
use super::image::scratch::Scratch;
use super::target_files::Distribution;
use super::timestamp::timestamp;
use crate::error::PathContext;
use crate::fs::{self, Descent, LazyContent};
use crate::object_file::{Binary, LayoutChange, set_run_path};
use crate::prefix::Prefix;
use crate::recipe::{Tree, Var};
use crate::relocate::run_path::from_origin;
use crate::relocate::{self, PathMap};
use crate::toolchain::Sdk;
use crate::toolchain::questions::answer;
use crate::{stop, text};
use anyhow::{Context, Result, ensure};
use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const ARCHIVE: &str = "sdk.tar.gz";
const TOP_DIR: &str = "sdk";

/// What `set-up.sh` replaces with the SDK's directory.
const ROOT_PLACEHOLDER: &str = "@CROSSMILL_SDK_ROOT@";
const VARIABLES_FILE: &str = ".sdk/variables.sh";
const TEXT_MODE: u32 = 0o644;
const OWNER_MAY_WRITE: u32 = 0o200;

const MANUAL_DIRS: [&str; 4] = ["doc", "gtk-doc", "info", "man"];

struct SdkFiles<'a> {
    /// The prefix as it is written, and with links resolved.
    prefixes: [PathBuf; 2],
    scratch: &'a Scratch,
    files: FileTree,
    /// The files that are made of templates.
    templated: BTreeSet<PathBuf>,
    /// The programs and libraries whose run path has to stay as it is.
    unmovable: Vec<String>,
}

pub fn write(tree: &Tree, prefix: &Prefix) -> Result<Distribution> {
    let dir = images_dir(&tree.settings);
    let scratch = Scratch::inside(&dir)?;
    let sdk = Sdk::of(tree);
    let variables = sdk.environment()?.to_shell_code();

    let mut files = SdkFiles {
        prefixes: [tree.settings.prefix.clone(), prefix.root.clone()],
        scratch: &scratch,
        files: FileTree::default(),
        templated: BTreeSet::new(),
        unmovable: Vec::new(),
    };
    for name in prefix.installed_names()? {
        if !tree.packages.get(&name).is_some_and(|it| it.disabled) {
            files.add_package(prefix, &name).context(name)?;
        }
    }
    files.add_generated(&tree.settings.store.sdk_dir())?;
    files.add_scripts(&variables)?;

    let mut warnings = Vec::new();
    if let Some((path, version)) = foreign_compiler(&sdk, &files) {
        files.add_text(".sdk/compiler", format!("{path}\n{version}\n").as_bytes())?;
        warnings.push(format!(
            "the tree has not built the compiler, so the SDK needs {path}: {version}"
        ));
    }
    if !files.unmovable.is_empty() {
        let names = text::some_of(&files.unmovable);
        warnings.push(format!(
            "these look for libraries in the prefix, and cannot be changed: {names}"
        ));
    }

    tar::write_gzipped(&files.files.members(), timestamp(), &scratch.path(ARCHIVE))?;
    let path = scratch.publish(ARCHIVE, &dir)?;
    Ok(Distribution { path, warnings })
}

/// The compiler's path and version, unless the SDK holds it.
fn foreign_compiler(sdk: &Sdk, files: &SdkFiles) -> Option<(String, String)> {
    let toolchain = sdk.toolchain();
    let path = toolchain.tool(Var::CC).into_iter().next()?;
    if files.below_prefix(Path::new(&path)).is_some() {
        return None;
    }

    let version = answer(&toolchain.compiler_command(Var::CC)?.arg("--version"));
    let version = version.as_deref().and_then(|text| text.lines().next());
    Some((path, version.unwrap_or("an unknown version").into()))
}

impl SdkFiles<'_> {
    fn add_package(&mut self, prefix: &Prefix, name: &str) -> Result<()> {
        let entries = prefix.record(name)?.map(|record| record.entries);
        for entry in entries.unwrap_or_default() {
            stop::checkpoint()?;
            ensure!(
                entry.path.is_relative(),
                "{} lies outside the prefix, which is all that an SDK holds",
                entry.path.display()
            );

            // A configuration file is shipped as it was installed, since the user's copy may hold
            // secrets.
            let source = if entry.config {
                prefix.delivered_copy(&entry)
            } else {
                prefix.root.join(&entry.path)
            };
            if !is_manual(&entry.path) {
                self.add(&entry.path, &source)?;
            }
        }
        Ok(())
    }

    fn add_generated(&mut self, dir: &Path) -> Result<()> {
        let place = self
            .below_prefix(dir)
            .context("the store lies outside the prefix")?;
        fs::walk_file_types(dir, |path, _| {
            self.add(&place.join(path), &dir.join(path))?;
            Ok(Descent::Enter)
        })
    }

    fn add_scripts(&mut self, variables: &str) -> Result<()> {
        self.add_text("env.sh", include_bytes!("env.sh"))?;
        self.add_text(".sdk/set-up.sh", include_bytes!("set-up.sh"))?;

        let template = self.with_placeholder(variables.as_bytes());
        self.add_text(&format!("{VARIABLES_FILE}.in"), &template)?;
        self.templated.insert(VARIABLES_FILE.into());

        let mut list = Vec::new();
        for path in &self.templated {
            list.extend(path.as_os_str().as_bytes());
            list.push(b'\n');
        }
        self.add_text(".sdk/templates.list", &list)
    }

    fn add_text(&mut self, path: &str, content: &[u8]) -> Result<()> {
        let kind = NodeKind::File(self.scratch.file_with(content.to_vec())?);
        self.insert(
            Path::new(path),
            Node::new(kind, TEXT_MODE, &Origin::Skeleton),
        )
    }

    /// Adds a file, link or directory in its movable form. `path` is relative to the prefix.
    fn add(&mut self, path: &Path, source: &Path) -> Result<()> {
        let meta = source.symlink_metadata().at("read", source)?;
        let mut node = Node::read(source, &meta, &Origin::Skeleton)?;
        node.mode |= OWNER_MAY_WRITE;

        match &mut node.kind {
            NodeKind::Link(text) => {
                if let Some(destination) = self.below_prefix(text) {
                    *text = fs::way_between(fs::directory_of(path), &destination);
                }
            }
            NodeKind::File(data) => {
                if let Some(template) = self.template_of(source)? {
                    *data = template;
                    self.templated.insert(path.into());
                    self.insert(&Path::new(".sdk/templates").join(path), node.clone())?;
                } else if let Some(content) = self.with_relative_run_path(path, source)? {
                    *data = self.scratch.file_with(content)?;
                }
            }
            NodeKind::Dir | NodeKind::Fifo | NodeKind::Device(_) => {}
        }
        self.insert(path, node)
    }

    fn insert(&mut self, path: &Path, node: Node) -> Result<()> {
        self.files.insert(&Path::new(TOP_DIR).join(path), node)?;
        Ok(())
    }

    /// The file with a placeholder for the prefix. `None` unless it is a text that names it.
    fn template_of(&self, source: &Path) -> Result<Option<FileData>> {
        let Some(text) = relocate::read_small_text(source)? else {
            return Ok(None);
        };
        let template = self.with_placeholder(&text);
        (template != text)
            .then(|| self.scratch.file_with(template))
            .transpose()
    }

    fn with_placeholder(&self, text: &[u8]) -> Vec<u8> {
        let dirs = self
            .prefixes
            .iter()
            .filter_map(|dir| Some(((), dir.to_str()?)));
        PathMap::new(dirs).replace(text, |_| Some(ROOT_PLACEHOLDER))
    }

    /// The content of an ELF file with its run path made relative. `None` if it stays as it is.
    fn with_relative_run_path(
        &mut self,
        path: &Path,
        source: &Path,
    ) -> Result<Option<LazyContent>> {
        let Some(binary) = Binary::read(source) else {
            return Ok(None);
        };

        let mut run_path = Vec::new();
        for entry in &binary.run_path {
            run_path.push(match self.below_prefix(Path::new(entry)) {
                Some(dir) => from_origin(fs::directory_of(path), &dir),
                None => entry.clone(),
            });
        }
        if run_path == binary.run_path {
            return Ok(None);
        }

        let original = LazyContent::of_file(source)?;
        let changed = set_run_path(&original, &run_path.join(":"), LayoutChange::NewSegment);
        if changed.is_none() {
            self.unmovable.push(path.display().to_string());
        }
        Ok(changed)
    }

    fn below_prefix(&self, path: &Path) -> Option<PathBuf> {
        let path = fs::normalize(path);
        let mut prefixes = self.prefixes.iter();
        prefixes.find_map(|prefix| Some(path.strip_prefix(prefix).ok()?.to_owned()))
    }
}

fn is_manual(path: &Path) -> bool {
    path.ancestors().any(|dir| {
        let is_in_share = fs::directory_of(dir).ends_with("share");
        is_in_share && MANUAL_DIRS.contains(&fs::file_name(dir).as_str())
    })
}
