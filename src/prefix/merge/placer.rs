//! Works out where each staged file lands, given the links and directories that the prefix has.

use super::layout::{Layout, Occupancy, Placed};
use super::previous::PreviousFiles;
use crate::fs;
use crate::prefix::merge_state::MergeState;
use crate::prefix::record::{Content, Entry, RecordHeader, SAMPLE_SUFFIX};
use crate::prefix::records::Prefix;
use crate::prefix::stage::Stage;
use crate::prefix::staged_package::StagedPackage;
use crate::shell::pattern::Pattern;
use anyhow::{Result, bail};
use std::collections::HashMap;
use std::fs::Metadata;
use std::path::{Path, PathBuf};

const LINK_MODE: u32 = 0o777;
/// The mode recorded for a link that the package did not stage, but was merged through.
const FOLLOWED_LINK_MODE: u32 = 0;

/// Works out the layout. It reads the prefix, and changes nothing.
pub(super) fn lay_out(
    prefix: &Prefix,
    state: &mut MergeState,
    staged: &StagedPackage,
    previous: &PreviousFiles,
) -> Result<Layout> {
    let samples = staged.header.samples.iter();
    let mut placer = Placer {
        prefix,
        state,
        header: &staged.header,
        sample_patterns: samples.map(|sample| Pattern::new(sample)).collect(),
        previous,
        layout: Layout::default(),
    };

    for stage in &staged.stages {
        placer.place_stage(stage)?;
    }
    Ok(placer.layout)
}

struct Placer<'a> {
    prefix: &'a Prefix,
    state: &'a mut MergeState,
    header: &'a RecordHeader,
    sample_patterns: Vec<Pattern>,
    previous: &'a PreviousFiles<'a>,
    layout: Layout,
}

/// A staged entry, and the path that its name leads to.
struct Arrival<'a> {
    entry: &'a Entry,
    /// The staged file.
    from: PathBuf,
    /// Its inode, if it has other names too.
    shared_inode: Option<u64>,
    /// The destination of its whole stage, with links resolved.
    top: &'a Path,
    /// Its absolute path, with the links in its parents resolved.
    path: PathBuf,
    /// What is at `path` before the merge.
    present: Option<Metadata>,
}

/// The directory that a staged directory's contents go into. No link is on the way to it.
enum ContentsDir {
    Existing(PathBuf),
    /// The merge creates it, so nothing can be in the way below it.
    New(PathBuf),
}

impl Placer<'_> {
    fn place_stage(&mut self, stage: &Stage) -> Result<()> {
        let top = fs::resolve(&stage.destination);
        let stage_root = Path::new("");
        let mut contents_dirs = HashMap::from([(stage_root, ContentsDir::Existing(top.clone()))]);

        for entry in &stage.entries {
            let parent = &contents_dirs[entry.path.parent().unwrap_or(stage_root)];
            let path = parent
                .path()
                .join(entry.path.file_name().unwrap_or_default());
            let present = match parent {
                ContentsDir::Existing(_) => fs::lstat(&path),
                ContentsDir::New(_) => None,
            };
            let arrival = Arrival {
                entry,
                from: stage.folder.join(&entry.path),
                shared_inode: stage.shared_inodes.get(&entry.path).copied(),
                top: &top,
                path,
                present,
            };

            if entry.content.is_dir() {
                contents_dirs.insert(&entry.path, self.place_directory(&arrival)?);
            } else {
                self.place_file(&arrival)?;
            }
        }
        Ok(())
    }

    fn place_directory(&mut self, arrival: &Arrival) -> Result<ContentsDir> {
        let path = arrival.path.clone();
        match &arrival.present {
            None if self.header.links_usr && path == arrival.top.join("usr") => {
                let link = &mut self.place(arrival).entry;
                link.content = Content::Link { target: ".".into() };
                link.mode = LINK_MODE;
                Ok(ContentsDir::Existing(arrival.top.into()))
            }
            None => {
                self.place(arrival);
                Ok(ContentsDir::New(path))
            }
            Some(present) if present.is_dir() => {
                self.place(arrival);
                Ok(ContentsDir::Existing(path))
            }
            Some(_) => {
                self.layout.met_an_obstacle = true;
                if self.may_replace_with_directory(&path)? {
                    self.place(arrival);
                    Ok(ContentsDir::New(path))
                } else {
                    self.follow_link(arrival)
                }
            }
        }
    }

    /// Whether the link or file at `path` may become a directory. It may if the package's last
    /// version staged it, but not if that version only followed the link.
    fn may_replace_with_directory(&mut self, path: &Path) -> Result<bool> {
        let relative = self.prefix.relative(path);
        let is_usr_link = self.header.links_usr && path.ends_with("usr");
        if is_usr_link || self.layout.placed.contains_key(relative) {
            return Ok(false);
        }

        let old_entry = self.previous.at(relative);
        let was_followed = old_entry.is_some_and(|entry| entry.mode == FOLLOWED_LINK_MODE);
        Ok(self.is_ours_alone(path)? && !was_followed)
    }

    /// Merges a staged directory through the link that is in its place. If a package owns that
    /// link, this package becomes an owner too, so that the link stays for as long as it is needed.
    fn follow_link(&mut self, arrival: &Arrival) -> Result<ContentsDir> {
        let link = &arrival.path;
        if !link.is_dir() {
            bail!(
                "cannot create the directory {}: a file or a broken link is in its place",
                link.display()
            );
        }

        let target = fs::resolve(link);
        let index = self.prefix.owner_index(self.state)?;
        let is_owned = index.is_owned(self.prefix.relative(link));
        if is_owned && !self.is_inside_prefix(&target) {
            bail!(
                "cannot install into {}: a package made it a link to {}, outside the prefix",
                link.display(),
                target.display()
            );
        }

        if is_owned && let Some(content) = Content::at(link)? {
            let shared_link = &mut self.place(arrival).entry;
            shared_link.content = content;
            shared_link.mode = FOLLOWED_LINK_MODE;
        }
        if target != self.prefix.root {
            self.place_at(arrival, &target, Occupancy::Occupied);
        }
        Ok(ContentsDir::Existing(target))
    }

    /// Places anything but a directory.
    fn place_file(&mut self, arrival: &Arrival) -> Result<()> {
        if self.would_point_at_itself(arrival) {
            return Ok(());
        }

        let meets_directory = arrival.present.as_ref().is_some_and(Metadata::is_dir);
        if meets_directory {
            if !self.is_ours_alone(&arrival.path)? {
                return self.give_way_to_directory(arrival);
            }
            let relative = self.prefix.relative(&arrival.path);
            self.layout.replaced_dirs.push(relative.into());
        }

        let placed = if self.is_configuration(arrival.entry) {
            let sample = fs::with_suffix(&arrival.path, SAMPLE_SUFFIX);
            self.place_at(arrival, &sample, occupancy(fs::lstat(&sample).as_ref()));

            let users_copy = self.place(arrival);
            users_copy.entry.config = true;
            users_copy
        } else {
            let file = self.place(arrival);
            file.shared_inode = arrival.shared_inode;
            file
        };
        if meets_directory {
            placed.occupancy = Occupancy::Free;
        }
        Ok(())
    }

    /// Keeps a directory that stands where a link to a directory is staged. The link is noted as
    /// blocked if files lie behind it, since the directory lacks them. Any other kind of file is an
    /// error.
    fn give_way_to_directory(&mut self, arrival: &Arrival) -> Result<()> {
        if !arrival.from.is_dir() {
            let path = arrival.path.display();
            bail!("cannot install {path}: a directory is in its place");
        }

        let relative = self.prefix.relative(&arrival.path);
        let staged_files = fs::find(&arrival.from, |_, file_type| file_type.is_file())?;
        if !staged_files.is_empty() {
            self.layout.blocked_links.push(relative.into());
        }
        Ok(())
    }

    /// Whether the link would lead to itself once installed, as `bin -> usr/bin` does with `usr ->
    /// .`.
    fn would_point_at_itself(&self, arrival: &Arrival) -> bool {
        let Content::Link { target } = &arrival.entry.content else {
            return false;
        };

        let parent = arrival.path.parent().unwrap_or(arrival.top);
        let target = fs::normalize(&parent.join(target));
        let real_target = match target.strip_prefix(arrival.top.join("usr")) {
            Ok(below_usr) if self.header.links_usr => arrival.top.join(below_usr),
            _ => fs::resolve_parent(&target),
        };
        real_target == arrival.path
    }

    fn is_configuration(&self, staged: &Entry) -> bool {
        let name = staged.path.to_string_lossy();
        let mut patterns = self.sample_patterns.iter();
        staged.content.is_file() && patterns.any(|pattern| pattern.matches(&name))
    }

    /// Whether the path lies in the prefix, or in the package's own `PREFIX`.
    fn is_inside_prefix(&self, path: &Path) -> bool {
        path.starts_with(&self.prefix.root) || path.starts_with(fs::resolve(&self.header.prefix))
    }

    /// Whether the path came from this package's last version, and no other package owns it or
    /// anything below it.
    fn is_ours_alone(&mut self, path: &Path) -> Result<bool> {
        let relative = self.prefix.relative(path);
        if self.previous.at(relative).is_none() {
            return Ok(false);
        }

        let mut paths = vec![relative.to_owned()];
        if path.is_dir() && !path.is_symlink() {
            for below in fs::find(path, |_, _| true)? {
                paths.push(relative.join(below));
            }
        }

        let index = self.prefix.owner_index(self.state)?;
        let package = &self.header.name;
        Ok(paths
            .iter()
            .all(|path| !index.has_owner_besides(package, path)))
    }

    /// Places the entry at the path that its name leads to. Returns it, for the caller to adjust.
    fn place(&mut self, arrival: &Arrival) -> &mut Placed {
        self.place_at(arrival, &arrival.path, occupancy(arrival.present.as_ref()))
    }

    fn place_at(&mut self, arrival: &Arrival, path: &Path, occupancy: Occupancy) -> &mut Placed {
        let relative = self.prefix.relative(path);
        let placed = Placed {
            entry: Entry {
                path: relative.into(),
                ..arrival.entry.clone()
            },
            from: arrival.from.clone(),
            occupancy,
            shared_inode: None,
        };

        let (position, _) = self.layout.placed.insert_full(relative.into(), placed);
        &mut self.layout.placed[position]
    }
}

impl ContentsDir {
    fn path(&self) -> &Path {
        match self {
            Self::Existing(path) | Self::New(path) => path,
        }
    }
}

fn occupancy(present: Option<&Metadata>) -> Occupancy {
    match present {
        Some(_) => Occupancy::Occupied,
        None => Occupancy::Free,
    }
}
