//! Going on with a request after a failure: `--resume`, and the note of what is still unbuilt.

use crate::plan::{Demand, PlanRequest, Selection};
use crate::recipe::{PackageId, Step, Tree};
use crate::report::{Reporter, Summary, Tag};
use crate::state::StatusChecker;
use crate::store::{Stored, formats};
use crate::{fs, text};
use anyhow::Result;
use serde::{Deserialize, Serialize};

/// Lowers the demands that the run which began at `began_at` has already met, wholly or in part.
pub fn spare_begun_packages(
    tree: &Tree,
    checker: &StatusChecker,
    selection: &mut Selection,
    began_at: i64,
) {
    selection.demands.retain(|&id, demand| {
        let stamps = checker.stamps(id);
        if tree[id].force || !stamps.began_since(began_at) {
            return true;
        }

        *demand = match *demand {
            Demand::Steps(steps) if !steps.contains(Step::Finish) => {
                Demand::Steps((steps & tree[id].steps) - stamps.done())
            }
            _ => Demand::AsNeeded,
        };
        !matches!(demand, Demand::Steps(steps) if steps.is_empty())
    });
}

/// The packages that a failure has kept from being built.
#[derive(Serialize, Deserialize)]
struct HeldBack {
    packages: Vec<String>,
    /// When that run began, in milliseconds since 1970.
    began_at: i64,
    /// The command that builds them.
    resume: String,
}

/// The end of a run, as far as it concerns the packages that are held back.
pub struct Backlog<'a> {
    pub tree: &'a Tree,
    pub checker: &'a StatusChecker<'a>,
    pub reporter: &'a Reporter,
    pub request: &'a PlanRequest,
    pub selection: &'a Selection,
    pub began_at: i64,
}

impl Backlog<'_> {
    /// Stores what this run has held back. After `-r LAST`, names what an earlier run has held
    /// back.
    pub fn settle(&self, summary: &Summary) -> Result<()> {
        let path = self.tree.settings.store.held_back();
        if !summary.held_back.is_empty() && !self.request.resumes_last() {
            let held_back = HeldBack {
                packages: Vec::from_iter(summary.held_back.iter().map(|(name, _)| name.clone())),
                began_at: self.began_at,
                resume: self.reporter.next_steps().resume.clone(),
            };
            return formats::HELD_BACK.save(&path, &held_back);
        }
        if !summary.succeeded() {
            return Ok(());
        }

        let stored = Stored::classify(formats::HELD_BACK.load::<HeldBack>(&path))?;
        let Some(mut earlier) = stored.present() else {
            return Ok(());
        };
        let since = earlier.began_at;
        earlier.packages.retain(|name| {
            let id = self.tree.packages.get_index_of(name);
            id.is_some_and(|id| self.is_still_unbuilt(id, since))
        });
        if earlier.packages.is_empty() {
            return fs::remove(&path);
        }

        if self.request.resumes_last() {
            let names = text::some_of(&earlier.packages);
            let note = format!("still unbuilt: {names}\n  resume: {}", earlier.resume);
            self.reporter.note(Tag::Info, None, note);
        }
        formats::HELD_BACK.save(&path, &earlier)
    }

    fn is_still_unbuilt(&self, id: PackageId, since: i64) -> bool {
        let stamps = self.checker.stamps(id);
        let was_built = stamps.finished() && stamps.began_since(since);
        !was_built && !self.selection.demands.contains_key(&id)
    }
}
