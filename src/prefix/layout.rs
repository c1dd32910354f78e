//! Works out where each staged file lands, given the links and directories that the prefix already has.

use super::Prefix;
use super::record::{Content, Entry, RecordHeader};
use super::records::MergeState;
use super::stage::Stage;
use crate::fs;
use crate::shell::pattern::Pattern;
use anyhow::{Result, bail};
use indexmap::IndexMap;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

pub struct Placed {
    pub entry: Entry,
    /// The staged file.
    pub from: PathBuf,
    /// Something is at its path now.
    pub occupied: bool,
}

/// What the package had before, by path.
pub type PreviousEntries<'a> = HashMap<&'a Path, Vec<&'a Entry>>;

#[derive(Default)]
pub struct Layout {
    pub placed: IndexMap<PathBuf, Placed>,
    /// A link or a file stands where a directory is staged.
    pub met_an_obstacle: bool,
}

impl Layout {
    pub fn of(
        stages: &[Stage],
        header: &RecordHeader,
        previous: &PreviousEntries,
        prefix: &Prefix,
        merge_state: &mut MergeState,
    ) -> Result<Self> {
        let mut placer = Placer {
            prefix,
            merge_state,
            header,
            previous,
            layout: Self::default(),
        };
        stages.iter().try_for_each(|stage| placer.add(stage))?;
        Ok(placer.layout)
    }
}

struct Placer<'a> {
    prefix: &'a Prefix,
    merge_state: &'a mut MergeState,
    header: &'a RecordHeader,
    previous: &'a PreviousEntries<'a>,
    layout: Layout,
}

/// A directory with no link on its way, and whether it exists yet.
type Folder = (PathBuf, bool);

impl Placer<'_> {
    fn add(&mut self, stage: &Stage) -> Result<()> {
        let top = fs::resolve(&stage.destination);
        let samples: Vec<Pattern> = self
            .header
            .samples
            .iter()
            .map(|sample| Pattern::new(sample))
            .collect();
        let mut folders: HashMap<&Path, Folder> =
            HashMap::from([(Path::new(""), (top.clone(), true))]);
        for staged in &stage.entries {
            let (parent, exists) = folders[staged.path.parent().unwrap_or(Path::new(""))].clone();
            let (path, from) = (
                parent.join(staged.path.file_name().unwrap_or_default()),
                stage.folder.join(&staged.path),
            );
            let there = if exists { fs::lstat(&path) } else { None };
            if staged.content.is_dir() {
                let folder = match there {
                    None if self.header.links_usr && path == top.join("usr") => {
                        self.put(
                            &path,
                            Entry {
                                content: Content::Link { target: ".".into() },
                                mode: 0o777,
                                ..staged.clone()
                            },
                            &from,
                            false,
                        );
                        (top.clone(), true)
                    }
                    Some(meta) if !meta.is_dir() => self.through(&path, staged, &from)?,
                    _ => {
                        self.put(&path, staged.clone(), &from, there.is_some());
                        (path, there.is_some())
                    }
                };
                folders.insert(&staged.path, folder);
                continue;
            }
            if let Content::Link { target } = &staged.content {
                // With `usr -> .`, the link `bin -> usr/bin` would point at itself.
                let target = fs::normalize(&parent.join(target));
                let folded = target
                    .strip_prefix(top.join("usr"))
                    .ok()
                    .filter(|_| self.header.links_usr)
                    .map(|rest| top.join(rest));
                if folded.unwrap_or_else(|| fs::resolve_parent(&target)) == path {
                    continue;
                }
            }
            if there.as_ref().is_some_and(|meta| meta.is_dir()) && !self.is_ours_alone(&path)? {
                if from.is_dir() {
                    continue;
                }
                bail!(
                    "cannot install {}: a directory is in its place",
                    path.display()
                );
            }
            let name = staged.path.to_string_lossy();
            if matches!(staged.content, Content::File { .. })
                && samples.iter().any(|sample| sample.matches(&name))
            {
                let sample = fs::with_suffix(&path, ".sample");
                self.put(&sample, staged.clone(), &from, fs::lstat(&sample).is_some());
                self.put(
                    &path,
                    Entry {
                        config: true,
                        ..staged.clone()
                    },
                    &from,
                    there.is_some(),
                );
            } else {
                self.put(&path, staged.clone(), &from, there.is_some());
            }
        }
        Ok(())
    }

    fn put(&mut self, path: &Path, entry: Entry, from: &Path, occupied: bool) {
        let path = self.prefix.relative(path).to_owned();
        self.layout.placed.insert(
            path.clone(),
            Placed {
                entry: Entry { path, ..entry },
                from: from.into(),
                occupied,
            },
        );
    }

    /// A staged directory meets something else. A link is followed, and the package becomes one of its owners.
    fn through(&mut self, path: &Path, staged: &Entry, from: &Path) -> Result<Folder> {
        self.layout.met_an_obstacle = true;
        let relative = self.prefix.relative(path);
        let leads_to_dir = path.is_dir();
        let is_usr = self.header.links_usr && path.ends_with("usr");
        // A link that its last version staged itself has now become a directory. One that it only shared stays.
        if !is_usr
            && !self.layout.placed.contains_key(relative)
            && self.is_ours_alone(path)?
            && !self.was_followed(relative)
        {
            self.put(path, staged.clone(), from, true);
            return Ok((path.into(), false));
        } else if !leads_to_dir {
            bail!(
                "cannot create the directory {}: a file or a broken link is in its place",
                path.display()
            );
        }
        let real = fs::resolve(path);
        let is_owned = self
            .prefix
            .index(self.merge_state)?
            .candidates(relative)
            .next()
            .is_some();
        let stays_inside = real.starts_with(&self.prefix.root)
            || real.starts_with(fs::resolve(&self.header.prefix));
        if is_owned && !stays_inside {
            bail!(
                "cannot install into {}: a package made it a link to {}, outside the prefix",
                path.display(),
                real.display()
            );
        } else if let Some(content) = Content::at(path)?.filter(|_| is_owned) {
            self.put(
                path,
                Entry {
                    content,
                    mode: FOLLOWED,
                    ..staged.clone()
                },
                from,
                true,
            );
        }
        if real != self.prefix.root {
            self.put(&real, staged.clone(), from, true);
        }
        Ok((real, true))
    }

    fn was_followed(&self, relative: &Path) -> bool {
        self.previous
            .get(relative)
            .is_some_and(|entries| entries.iter().any(|entry| entry.mode == FOLLOWED))
    }

    /// Whether the path, and all below it, came from this package's last version and from no other package.
    fn is_ours_alone(&mut self, path: &Path) -> Result<bool> {
        let relative = self.prefix.relative(path);
        if !self.previous.contains_key(relative) {
            return Ok(false);
        }
        let below = if path.is_dir() && !path.is_symlink() {
            fs::find(path, |_, _| true)?
        } else {
            Vec::new()
        };
        let index = self.prefix.index(self.merge_state)?;
        let mut paths = below
            .iter()
            .map(|inner| relative.join(inner))
            .chain([relative.into()]);
        Ok(paths.all(|path| {
            self.previous.contains_key(path.as_path())
                && index.candidates(&path).all(|name| name == self.header.name)
        }))
    }
}

/// The mode recorded for a link that the package did not stage, but was merged through.
const FOLLOWED: u32 = 0;
