//! Merges a package that only adds to the prefix. Several of those copy their files at once.

use super::layout::{Layout, Placed, Previous};
use super::merge::{Delivery, write};
use super::record::Content;
use super::{Prefix, owners};
use crate::sys::lock::hold;
use anyhow::Result;

impl Prefix {
    /// False, with nothing changed, if the package has a record, or meets anything but directories and its own links.
    /// Only such a merge needs to know who owns what, which the records do not yet say of an addition under way.
    pub(super) fn try_to_add(&self, delivery: &Delivery) -> Result<bool> {
        let _gate = self.shared_gate();
        if self.has(&delivery.header.name) {
            return Ok(false);
        }
        let (mut books, mut header) = (hold(&self.books), delivery.header.clone());
        let Layout {
            placed,
            met_an_obstacle,
        } = Layout::of(
            &delivery.stages,
            &header,
            &Previous::new(),
            self,
            &mut books,
        )?;
        let fits = |item: &Placed| match &item.entry.content {
            // Another addition may be about to write it.
            _ if !item.occupied => !books.written.contains(&owners::hash(&item.entry.path)),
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
        let entries =
            self.open_journal(&mut books, &mut header, &delivery.stages, &placed, &new)?;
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
        Self::make_destinations(&delivery.stages)?;
        // The next package's layout depends on these.
        others.into_iter().try_for_each(put)?;
        drop(books);
        files.into_iter().try_for_each(put)?;
        self.close_journal(&mut hold(&self.books), &header, &[], &entries)?;
        Ok(true)
    }
}
