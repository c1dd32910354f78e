//! Looks into a prefix before its lock is held, in time that would be spent waiting for the recipes.

use super::marks::Marks;
use crate::prefix::record::{FORMAT, Header};
use crate::prefix::{Prefix, records_in};
use crate::recipe::LikelyPlaces;
use crate::recipe::settings::Settings;
use crate::sys::digest::DigestCache;
use crate::sys::folder_stamp::FolderStamp;
use crate::sys::fsx;
use foldhash::HashSet;

/// Asking whether there is time left takes a system call.
const BETWEEN_LOOKS: usize = 16;

/// Whatever it lacks, or has from a folder that has changed since, is read when it is needed.
#[derive(Default)]
pub struct Preview {
    digests: Option<DigestCache>,
    headers: Option<(FolderStamp, Vec<(String, Header)>)>,
    finished: Option<(FolderStamp, HashSet<String>)>,
}

fn while_there_is_time<'a>(
    names: &'a [String],
    has_time: &'a mut dyn FnMut() -> bool,
) -> impl Iterator<Item = &'a String> {
    names
        .chunks(BETWEEN_LOOKS)
        .take_while(|_| has_time())
        .flatten()
}

impl Preview {
    pub fn read(places: &LikelyPlaces, has_time: &mut dyn FnMut() -> bool) -> Self {
        let store = Settings::store_in(places.prefix);
        let records = records_in(&store);
        let Some(stamp) = FolderStamp::of(&records).filter(|_| has_time()) else {
            return Self::default();
        };
        let digests = DigestCache::open(&store);
        let names = fsx::names(&records).unwrap_or_default();
        let header = |name: &String| {
            Some((
                name.clone(),
                FORMAT.load(&fsx::joined(&records, name)).ok()??,
            ))
        };
        let headers = while_there_is_time(&names, has_time)
            .filter_map(header)
            .collect();
        let is_finished = |package: &&String| {
            Marks {
                work_dir: places.work_dir,
                package,
            }
            .finished()
        };
        let finished = FolderStamp::of(places.work_dir).map(|stamp| {
            (
                stamp,
                while_there_is_time(&names, has_time)
                    .filter(is_finished)
                    .cloned()
                    .collect(),
            )
        });
        Self {
            digests: Some(digests),
            headers: Some((stamp, headers)),
            finished,
        }
    }

    /// A record only ever changes by a rename or a removal, and either shows in the folder's stamp.
    pub(super) fn hand_records_to(&mut self, prefix: &Prefix, settings: &Settings) {
        let holding = self
            .headers
            .take()
            .filter(|(stamp, _)| stamp.holds_for(&records_in(&settings.store())));
        prefix.remember(holding.map(|(_, headers)| headers).unwrap_or_default());
    }

    pub(super) fn take_digests(&mut self, settings: &Settings) -> Option<DigestCache> {
        self.digests
            .take()
            .filter(|digests| digests.lies_in(&settings.store()))
    }

    /// Packages whose last state file is there at this moment.
    pub fn finished(self, settings: &Settings) -> HashSet<String> {
        self.finished
            .filter(|(stamp, _)| stamp.holds_for(&settings.work_dir))
            .map(|(_, names)| names)
            .unwrap_or_default()
    }
}
