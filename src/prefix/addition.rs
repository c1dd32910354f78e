//! Merges a package that only adds to the prefix. Several of those copy their files at once.

use super::layout::{Layout, Placed, PreviousEntries};
use super::merge::{StagedPackage, write};
use super::record::Content;
use super::{Prefix, owners};
use crate::sync::lock;
use anyhow::Result;

impl Prefix {
    /// False, with nothing changed, if the package has a record, or meets anything but directories and its own links.
    /// Only such a merge needs to know who owns what, which the records do not yet say of an addition under way.
    pub(crate) fn try_to_add(&self, staged_package: &StagedPackage) -> Result<bool> {
        let _gate = self.shared_gate();
        if self.has(&staged_package.header.name) {
            return Ok(false);
        }
        let (mut merge_state, mut header) =
            (lock(&self.merge_state), staged_package.header.clone());
        let Layout {
            placed,
            met_an_obstacle,
        } = Layout::of(
            &staged_package.stages,
            &header,
            &PreviousEntries::new(),
            self,
            &mut merge_state,
        )?;
        let fits = |item: &Placed| match &item.entry.content {
            // Another addition may be about to write it.
            _ if !item.occupied => !merge_state
                .written
                .contains(&owners::hash(&item.entry.path)),
            Content::Dir => true,
            Content::Link { target } => self
                .root
                .join(&item.entry.path)
                .read_link()
                .is_ok_and(|there| there == *target),
            Content::File { .. } | Content::Fifo => false,
        };
        if met_an_obstacle || !placed.values().all(fits) {
            return Ok(false);
        }

        let new: Vec<&Placed> = placed.values().filter(|item| !item.occupied).collect();
        let entries = self.open_journal(
            &mut merge_state,
            &mut header,
            &staged_package.stages,
            &placed,
            &new,
        )?;
        let (files, others): (Vec<&Placed>, Vec<&Placed>) = new
            .into_iter()
            .partition(|item| matches!(item.entry.content, Content::File { .. }));
        let put = |item: &Placed| {
            write(
                &item.entry,
                &item.from,
                &self.root.join(&item.entry.path),
                false,
            )
        };
        Self::make_destinations(&staged_package.stages)?;
        // The next package's layout depends on these.
        others.into_iter().try_for_each(put)?;
        drop(merge_state);
        files.into_iter().try_for_each(put)?;
        self.close_journal(&mut lock(&self.merge_state), &header, &[], &entries)?;
        Ok(true)
    }
}
