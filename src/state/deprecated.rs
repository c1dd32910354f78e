//! Forwards the former methods of [`StatusChecker`] to their owners.

use super::{Fingerprinter, FinishedBuild, StatusChecker, adoption, record_header, uninstall};
use crate::fingerprint::Inputs;
use crate::prefix::record::RecordHeader;
use crate::recipe::{PackageId, StepSet, Vars};
use anyhow::Result;
use std::ops::Deref;
use std::path::Path;

/// For `checker.digests`. Use `checker.fingerprinter.digests`.
impl<'a> Deref for StatusChecker<'a> {
    type Target = Fingerprinter<'a>;

    fn deref(&self) -> &Self::Target {
        &self.fingerprinter
    }
}

impl StatusChecker<'_> {
    #[deprecated(note = "use checker.fingerprinter.outputs.forget()")]
    pub fn forget_outputs(&self) {
        self.fingerprinter.outputs.forget();
    }

    #[deprecated(note = "use checker.fingerprinter.outputs.of(id)")]
    pub fn output(&self, id: PackageId) -> Result<String> {
        self.fingerprinter.outputs.of(id)
    }

    #[deprecated(note = "use checker.fingerprinter.inputs(id), or Fingerprinter::new(..).inputs")]
    pub fn inputs(&self, id: PackageId) -> Result<Inputs> {
        self.fingerprinter.inputs(id)
    }

    #[deprecated(note = "use checker.fingerprinter.save_inputs(id, steps), which gathers them")]
    pub fn record(&self, id: PackageId, _: &Inputs, steps: StepSet) -> Result<String> {
        self.fingerprinter.save_inputs(id, steps)
    }

    #[deprecated(note = "use state::uninstall(prefix, name, removed)")]
    pub fn uninstall(&self, name: &str, removed: &mut dyn FnMut(&Path)) -> Result<Vec<String>> {
        uninstall(self.prefix, name, removed)
    }

    #[deprecated(note = "use state::adoption::adopt(tree, prefix, &checker.fingerprinter, id)")]
    pub fn adopt(&self, id: PackageId) -> Result<()> {
        adoption::adopt(self.tree, self.prefix, &self.fingerprinter, id)
    }

    #[deprecated(note = "use state::adoption::unrecorded(tree, prefix)")]
    pub fn unrecorded(&self) -> Vec<PackageId> {
        adoption::unrecorded(self.tree, self.prefix)
    }

    #[deprecated(note = "use state::record_header(tree, prefix, &FinishedBuild { .. })")]
    pub fn header(
        &self,
        id: PackageId,
        vars: &Vars,
        fingerprint: &str,
        manual: bool,
    ) -> Result<RecordHeader> {
        let build = FinishedBuild {
            package: &self.tree[id],
            vars,
            fingerprint,
            manual,
        };
        record_header(self.tree, self.prefix, &build)
    }
}
