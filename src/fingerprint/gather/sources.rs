//! The inputs that are sources and patches. A change in any of them unpacks the source again.

use super::gatherer::Gatherer;
use crate::digest::Fields;
use crate::fingerprint::edition::Rule;
use crate::fingerprint::input::MISSING;
use crate::fingerprint::label::{InputKind, InputLabel};
use crate::fs;
use crate::recipe::source::{Checksum, Location, Placement, Source};
use crate::recipe::{Step, Var};
use crate::source::checksum;
use anyhow::Result;
use std::path::Path;

const UNPACK: Step = Step::FetchExtract;

impl Gatherer<'_> {
    pub(super) fn add_sources(&mut self) -> Result<()> {
        let sources = self.tree.sources(self.package, &self.package.vars);
        for source in sources.unwrap_or_default() {
            self.add_source(&source)?;

            if let Placement::Into(folder) | Placement::Verbatim(folder) = &source.placement {
                let label = InputLabel::new(InputKind::SourcePlacement, &source.name);
                self.inputs
                    .add_text(UNPACK, label, &folder.to_string_lossy());
            }
        }
        Ok(())
    }

    pub(super) fn add_patches(&mut self) -> Result<()> {
        let package = self.package;

        let mut names = Vec::new();
        for step in [Step::ConfigurePatchPre, Step::ConfigurePatch] {
            for patch in self.tree.patches(package, &package.vars, step)? {
                self.add_file(UNPACK, InputKind::Patch, &patch)?;
                if self.edition.has(Rule::MissingPatches) {
                    // An existing patch keeps the value that `add_file` gave it. So only a missing
                    // patch gets this value, and the build then reports it.
                    let label = self.label_of(InputKind::Patch, &patch);
                    self.inputs.add_text(UNPACK, label, MISSING);
                }
                names.push(fs::file_name(&patch));
            }
        }

        // The order is an input only with several extra patches. Other patches are ordered by their
        // names.
        let extra_count = if self.edition.has(Rule::ExtraPatchesResolved) {
            self.tree.extra_patches(&package.vars).len()
        } else {
            package.vars.words(Var::PATCHES_EXTRA).count()
        };
        if extra_count > 1 {
            let label = InputLabel::unnamed(InputKind::PatchOrder);
            self.inputs.add_text(UNPACK, label, &names.join(" "));
        }
        Ok(())
    }

    /// Adds the contents of a working copy. This is the only input whose change restarts at
    /// `build`, without cleaning.
    fn add_working_copy(&mut self, label: InputLabel, dir: &Path) -> Result<()> {
        let mut fields = Fields::default();
        for (path, digest) in self.digests.of_working_copy(dir, &self.tree.settings)? {
            fields.add(path.as_os_str().as_encoded_bytes()).add(digest);
        }

        let package = self.package;
        let is_incremental =
            package.steps.contains(Step::FetchExtract) && package.steps.contains(Step::Build);
        let step = if is_incremental { Step::Build } else { UNPACK };
        self.inputs.add_digest(step, label, &fields.finish());
        Ok(())
    }

    fn add_source(&mut self, source: &Source) -> Result<()> {
        let label = InputLabel::new(InputKind::Source, &source.name);
        let has_checksum = !matches!(source.checksum, Checksum::Missing | Checksum::Waived);

        match &source.location {
            Location::Local(dir) if self.package.vars.is_working_copy(source) => {
                self.add_working_copy(label, dir)?;
            }
            Location::Local(path)
                if !has_checksum || path.is_dir() || self.package.has_source_list() =>
            {
                self.add_file(UNPACK, InputKind::Source, path)?;
            }
            Location::Remote(urls) if !has_checksum => {
                self.inputs.add_text(UNPACK, label, &urls.join(" "));
            }
            // With a checksum, it does not matter where an archive comes from.
            Location::Local(_) | Location::Remote(_) => {
                let checksum = checksum::text(&source.checksum);
                self.inputs.add_digest(UNPACK, label, &checksum);
            }
            Location::Git { url, reference } => {
                let reference = reference.as_deref().unwrap_or("HEAD");
                self.add_value(UNPACK, label, &format!("{url}@{reference}"))?;
            }
            Location::Other {
                url,
                module,
                revision,
                ..
            } => {
                let text = format!("{url} {module} {revision}");
                self.inputs.add_text(UNPACK, label, &text);
            }
        }
        Ok(())
    }
}
