//! What a step has left in the base directory, and how it is put there again.
//!
//! make must see the times that it would see after a real run. So the files come back later than
//! all that is there, earlier than all that follows, and in their old order among themselves.

use super::listing::Listing;
use crate::error::PathContext;
use crate::fs::watch::Accesses;
use crate::fs::{self, Descent};
use crate::time::{self, NANOSECONDS_PER_SECOND, modified_at};
use crate::{digest, stop, store, text};
use anyhow::{Context, Result, bail, ensure};
use filetime::FileTime;
use serde::{Deserialize, Serialize};
use std::collections::{BTreeSet, HashMap};
use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A step that writes more than this is downloading or compiling, and is not worth the disk.
const MAX_BYTES: u64 = 128 << 20;

/// The distance between two restored times that differ.
const TIME_STEP_NANOS: i64 = 1_000;

/// One change to the base directory.
#[derive(Serialize, Deserialize)]
pub(super) struct Written {
    #[serde(with = "store::path")]
    pub path: PathBuf,
    #[serde(flatten)]
    kind: WrittenKind,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum WrittenKind {
    Removed,
    Dir {
        mode: u32,
    },
    Link {
        #[serde(with = "store::path")]
        target: PathBuf,
    },
    File {
        mode: u32,
        size: u64,
        time: WrittenTime,
    },
}

/// How a file came by its time of modification. The numbers are nanoseconds.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum WrittenTime {
    /// It was written at this moment of the step.
    During(i64),
    /// It has the time of a file that the step met, as after `cp -p`.
    CopiedFrom(#[serde(with = "store::path")] PathBuf),
    Fixed(i64),
}

/// The changes, in the order in which they can be repeated.
pub(super) struct WrittenFiles {
    pub changes: Vec<Written>,
}

struct Collector<'a> {
    listing: &'a Listing,
    originals: Originals<'a>,
    began: i64,
    written: WrittenFiles,
}

/// The files that a step has used, from which a written file may have its time.
#[derive(Default)]
struct Originals<'a> {
    times: HashMap<&'a Path, i64>,
    by_time_and_name: HashMap<(i64, Option<&'a OsStr>), &'a Path>,
    by_time: HashMap<i64, &'a Path>,
}

impl<'a> Originals<'a> {
    fn among(used: &[&'a Path], listing: &Listing) -> Self {
        let mut originals = Self::default();
        for &path in used {
            let time = listing.files[path].modified;
            originals.times.insert(path, time);
            originals
                .by_time_and_name
                .insert((time, path.file_name()), path);
            originals.by_time.insert(time, path);
        }
        originals
    }

    /// The original with the time of `copy`: the file itself, else one of its name, else any.
    fn likeliest(&self, copy: &Path, time: i64) -> Option<PathBuf> {
        if self.times.get(copy) == Some(&time) {
            return Some(copy.into());
        }
        let namesake = self.by_time_and_name.get(&(time, copy.file_name()));
        namesake.or(self.by_time.get(&time)).map(PathBuf::from)
    }
}

impl WrittenFiles {
    /// `used` are the listed files that the step has opened or changed, since it `began`.
    pub fn collect(
        listing: &Listing,
        accesses: &Accesses,
        used: &[&Path],
        began: i64,
    ) -> Result<Self> {
        let mut collector = Collector {
            listing,
            originals: Originals::among(used, listing),
            began,
            written: Self {
                changes: Vec::new(),
            },
        };

        for path in accesses.changed.union(&accesses.replaced_dirs) {
            let parent = path.parent().unwrap_or(path);
            if accesses.is_in_replaced_dir(parent) {
                continue;
            }

            if accesses.replaced_dirs.contains(path) {
                collector.add_replaced_dir(path)?;
            } else {
                collector.add_changed(path)?;
            }
        }

        let fits = collector.written.size() <= MAX_BYTES;
        ensure!(fits, "they exceed {}", text::size(MAX_BYTES));
        Ok(collector.written)
    }

    /// The bytes in all the files.
    pub fn size(&self) -> u64 {
        self.files().map(|(_, size)| size).sum()
    }

    /// Hands the content of each file to `sink`, one after the other.
    pub fn read_content(
        &self,
        base_dir: &Path,
        mut sink: impl FnMut(&[u8]) -> io::Result<()>,
    ) -> Result<()> {
        for (relative, size) in self.files() {
            let path = base_dir.join(relative);
            let file = File::open(&path).at("read", &path)?;
            digest::for_each_chunk(file.take(size), |chunk| Ok(sink(chunk)?)).at("copy", &path)?;
        }
        Ok(())
    }

    /// Each regular file, with its size.
    fn files(&self) -> impl Iterator<Item = (&Path, u64)> {
        self.changes.iter().filter_map(|change| match change.kind {
            WrittenKind::File { size, .. } => Some((change.path.as_path(), size)),
            _ => None,
        })
    }

    /// Repeats the changes in the directory that `listing` describes. `content` gives what
    /// [`Self::read_content`] has read.
    pub fn restore(&self, listing: &Listing, mut content: impl Read) -> Result<()> {
        for change in &self.changes {
            stop::checkpoint()?;
            let path = listing.base_dir.join(&change.path);
            restore_one(&path, &change.kind, &mut content)?;
        }
        self.restore_times(listing)?;

        // A directory may be read-only, so its mode comes after its content.
        for change in self.changes.iter().rev() {
            if let WrittenKind::Dir { mode } = change.kind {
                fs::chmod(&listing.base_dir.join(&change.path), mode)?;
            }
        }
        Ok(())
    }

    fn restore_times(&self, listing: &Listing) -> Result<()> {
        let mut moments = BTreeSet::new();
        for (_, time) in self.times() {
            if let WrittenTime::During(moment) = time {
                moments.insert(*moment);
            }
        }
        let moments: Vec<i64> = moments.into_iter().collect();

        let start = (time::now_in_microseconds() as i64 + 1) * 1_000;
        let time_at_rank = |rank: usize| start + rank as i64 * TIME_STEP_NANOS;
        for (relative, time) in self.times() {
            let nanos = match time {
                WrittenTime::During(moment) => {
                    time_at_rank(moments.partition_point(|m| m < moment))
                }
                WrittenTime::CopiedFrom(original) => {
                    let listed = listing.files.get(original);
                    listed.context("a file is missing")?.modified
                }
                WrittenTime::Fixed(nanos) => *nanos,
            };
            set_modified(&listing.base_dir.join(relative), nanos)?;
        }

        time::wait_for_file_clock(time_at_rank(moments.len()));
        Ok(())
    }

    fn times(&self) -> impl Iterator<Item = (&Path, &WrittenTime)> {
        self.changes.iter().filter_map(|change| match &change.kind {
            WrittenKind::File { time, .. } => Some((change.path.as_path(), time)),
            _ => None,
        })
    }
}

impl Collector<'_> {
    fn add_changed(&mut self, relative: &Path) -> Result<()> {
        match fs::lstat(&self.listing.base_dir.join(relative)) {
            Some(meta) => self.add_existing(relative, &meta),
            None => {
                self.add_removal(relative);
                Ok(())
            }
        }
    }

    /// Whatever was there goes, and whatever is there now is taken whole.
    fn add_replaced_dir(&mut self, relative: &Path) -> Result<()> {
        self.add_removal(relative);

        let dir = self.listing.base_dir.join(relative);
        let Some(meta) = fs::lstat(&dir) else {
            return Ok(());
        };
        self.add_existing(relative, &meta)?;

        if meta.is_dir() {
            fs::walk_metadata(&dir, |below, meta| {
                self.add_existing(&relative.join(below), meta)?;
                Ok(Descent::Enter)
            })?;
        }
        Ok(())
    }

    /// Most removed files are the step's own scratch files, which need no mention.
    fn add_removal(&mut self, relative: &Path) {
        if self.listing.has(relative) {
            self.push(relative, WrittenKind::Removed);
        }
    }

    fn add_existing(&mut self, relative: &Path, meta: &Metadata) -> Result<()> {
        let path = self.listing.base_dir.join(relative);
        let mode = meta.mode() & 0o7777;

        let kind = if meta.is_dir() {
            WrittenKind::Dir { mode }
        } else if meta.is_symlink() {
            let target = path.read_link().at("read", &path)?;
            WrittenKind::Link { target }
        } else if meta.is_file() && meta.nlink() == 1 {
            let size = meta.len();
            let time = self.time_of(relative, meta);
            WrittenKind::File { mode, size, time }
        } else {
            bail!("{} is a hard link or a special file", relative.display());
        };
        self.push(relative, kind);
        Ok(())
    }

    fn time_of(&self, relative: &Path, meta: &Metadata) -> WrittenTime {
        let modified = modified_at(meta);
        if (self.began..=time::nanos(meta.ctime(), meta.ctime_nsec())).contains(&modified) {
            return WrittenTime::During(modified);
        }

        match self.originals.likeliest(relative, modified) {
            Some(original) => WrittenTime::CopiedFrom(original),
            None => WrittenTime::Fixed(modified),
        }
    }

    fn push(&mut self, relative: &Path, kind: WrittenKind) {
        let path = relative.into();
        self.written.changes.push(Written { path, kind });
    }
}

/// A file takes its content from the start of `content`.
fn restore_one(path: &Path, kind: &WrittenKind, content: &mut impl Read) -> Result<()> {
    let dir_stays = matches!(kind, WrittenKind::Dir { .. }) && fs::is_real_dir(path);
    if !dir_stays {
        fs::remove(path)?;
    }

    match kind {
        WrittenKind::Removed => Ok(()),
        WrittenKind::Dir { .. } => fs::mkdirs(path),
        WrittenKind::Link { target } => fs::symlink(target, path),
        WrittenKind::File { mode, size, .. } => {
            fs::mkdirs_for(path)?;
            let mut file = File::create(path).at("write", path)?;
            let copied = io::copy(&mut content.take(*size), &mut file).at("write", path)?;
            ensure!(copied == *size, "a file is cut short");
            fs::chmod(path, *mode)
        }
    }
}

fn set_modified(path: &Path, nanos: i64) -> Result<()> {
    let seconds = nanos.div_euclid(NANOSECONDS_PER_SECOND);
    let time = FileTime::from_unix_time(seconds, nanos.rem_euclid(NANOSECONDS_PER_SECOND) as u32);
    filetime::set_file_mtime(path, time).at("set the time of", path)
}
