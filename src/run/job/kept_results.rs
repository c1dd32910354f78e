//! The edit loop's part in a job: keeping the results of autoreconf and configure, and restoring
//! them in place of the step.

use super::attempt::JobAttempt;
use super::halt::{Attempted, Halt, StartOverReason};
use crate::digest::Fields;
use crate::edit_loop::{self, ArchiveTrust, KEPT_STEPS, KeptResults, Listing, Observation};
use crate::fingerprint::{InputKind, InputLevel};
use crate::named::Named;
use crate::plan::{Demand, PlannedJob, Reason};
use crate::process::supervisor::RUN_MARKER;
use crate::recipe::source::{Location, Source};
use crate::recipe::{Step, Var};
use crate::report::Tag;
use crate::run::context::JobContext;
use crate::state::base_dir::Manifest;
use crate::steps::{self, CleanTarget, StepContext};
use crate::time::{self, NANOSECONDS_PER_SECOND};
use crate::{fs, stop, text};
use anyhow::Result;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// The variables that differ between runs and change no result.
const VOLATILE_ENVIRONMENT: [&str; 2] = [RUN_MARKER, "TERM"];

/// Runs one job's built-in steps, or restores their results.
pub struct ResultKeeper<'a> {
    attempt: JobAttempt<'a>,
    /// When the job began, before anything was unpacked, on the file clock.
    began: i64,
    has_run_hook: bool,
    /// Whether a step has been replaced by its kept results.
    pub has_restored: bool,
}

impl<'a> ResultKeeper<'a> {
    pub fn new(attempt: JobAttempt<'a>) -> Self {
        Self {
            attempt,
            began: time::file_clock(),
            has_run_hook: false,
            has_restored: false,
        }
    }

    /// Notes that a hook has run. It may have changed anything, so no later step of the job is kept
    /// or restored.
    pub fn note_hook(&mut self) {
        self.has_run_hook = true;
    }

    /// Call it before the step's hooks. Discards the step's kept results, unless a source edit
    /// caused this rebuild.
    pub fn before_step(&self, step: Step) -> Result<()> {
        if KEPT_STEPS.contains(&step) && !self.follows_edit() {
            fs::remove(&self.results_path(step))?;
        }
        Ok(())
    }

    /// Runs the built-in code of a step, unless its results can be restored.
    ///
    /// `manifest` lists the base directory before the step, if it is known.
    pub fn run(
        &mut self,
        step: Step,
        manifest: Option<&Manifest>,
        context: &mut StepContext,
    ) -> Attempted<()> {
        if !KEPT_STEPS.contains(&step) {
            return Ok(steps::run(step, context)?);
        }

        let mut listing = None;
        if let Some(manifest) = manifest
            && self.can_observe(context)
            && steps::runs_generator(step, context)
        {
            let taken = Listing::of(
                context.vars.base_dir(),
                manifest,
                self.archive_trust(context)?,
            );
            listing = ok_or_log(taken, step, context);
        }
        let Some(listing) = listing else {
            fs::remove(&self.results_path(step))?;
            return Ok(steps::run(step, context)?);
        };

        let key = self.key(context)?;
        match self.load_if_valid(step, &key, &listing, context) {
            Ok(Some(kept)) => return self.restore(step, &kept, &listing, context),
            Ok(None) => {}
            Err(reason) => context
                .log
                .line(format_args!("{step} runs again: {reason:#}")),
        }
        Ok(self.run_and_keep(step, key, listing, context)?)
    }

    /// Whether the job builds as needed, because of a change to the source or its patches.
    fn follows_edit(&self) -> bool {
        let Reason::Changed(changes) = &self.attempt.work.reason else {
            return false;
        };
        let has_new_source = changes
            .iter()
            .any(|change| change.step == Step::FetchExtract);
        has_new_source && self.attempt.job.demand == Demand::AsNeeded
    }

    /// Whether the step can be observed: only built-in steps have worked in the base directory, and
    /// the step's paths lie inside it.
    fn can_observe(&self, context: &StepContext) -> bool {
        let vars = &context.vars;
        let source_dir = vars.source_dir();
        let dirs = [&source_dir, &context.cwd, &vars.path(Var::CONFIGURE)];
        let is_contained = dirs
            .iter()
            .all(|path| fs::normalize(path).starts_with(vars.base_dir()));

        let own_script = context
            .package
            .compat
            .source_preparation_script(&source_dir);
        let is_untouched = self.attempt.is_fresh()
            && context.base_dir_began_empty
            && !self.has_run_hook
            && own_script.is_none();

        // Keep no results if `-C` cleans the build, since the user wants to save disk space.
        let cleaned = &context.shared.options.clean;
        let saves_disk =
            cleaned.contains(&CleanTarget::Build) || cleaned.contains(&CleanTarget::Src);

        is_contained && is_untouched && !saves_disk
    }

    fn archive_trust(&self, context: &StepContext) -> Result<ArchiveTrust> {
        let sources = context
            .shared
            .tree
            .sources(context.package, &context.vars)?;
        if sources.iter().all(is_checked_archive) {
            Ok(ArchiveTrust::UnpackedAfter(self.began))
        } else {
            Ok(ArchiveTrust::None)
        }
    }

    /// The digest of a step's inputs, except the patches and the local sources.
    fn key(&self, context: &StepContext) -> Result<String> {
        let fingerprinter = &context.shared.checker.fingerprinter;
        let has_checked_archives = !matches!(self.archive_trust(context)?, ArchiveTrust::None);
        let counts = |kind: InputKind| match kind {
            InputKind::Patch | InputKind::PatchOrder => false,
            InputKind::Source => has_checked_archives,
            _ => kind.level() != InputLevel::Record,
        };

        let mut fields = Fields::default();
        let inputs = fingerprinter.inputs(context.id)?;
        fields.add(inputs.of_kinds(counts).fingerprint());
        let surroundings = fingerprinter.surroundings_of(context.id)?;
        fields.add(surroundings.of_kinds(counts).fingerprint());

        for (name, value) in context.vars.iter() {
            if name != Var::PATCHES_EXTRA.name() {
                fields.add(name).add(&value.text);
            }
        }
        for (name, value) in &context.env {
            if !VOLATILE_ENVIRONMENT.contains(&name.as_str()) {
                fields.add(name).add(value);
            }
        }

        fields.add(context.shared.tree.root.as_os_str().as_encoded_bytes());
        fields.add([u8::from(context.shared.options.no_network)]);
        fields.add([u8::from(context.view.is_some())]);
        Ok(fields.finish())
    }

    /// The kept results, if there are any. An error says why they cannot be used.
    fn load_if_valid(
        &self,
        step: Step,
        key: &str,
        listing: &Listing,
        context: &StepContext,
    ) -> Result<Option<KeptResults>> {
        let Some(kept) = KeptResults::load(&self.results_path(step))? else {
            return Ok(None);
        };
        kept.check(key, listing)?;
        edit_loop::check_outside(&kept, listing, context)?;
        Ok(Some(kept))
    }

    fn restore(
        &mut self,
        step: Step,
        kept: &KeptResults,
        listing: &Listing,
        context: &mut StepContext,
    ) -> Attempted<()> {
        if step == Step::Configure {
            steps::rehearse_configure(context)?;
        }

        // Set the redo mark first, so that a kill halfway through restoring leads to a build from
        // clean.
        self.attempt.ledger.require_redo(Step::FetchExtract)?;
        if let Err(error) = kept.restore(listing) {
            stop::checkpoint()?;
            context
                .log
                .line(format_args!("{step} cannot be restored: {error:#}"));
            fs::remove(&self.results_path(step))?;
            return Err(Halt::StartOver(StartOverReason::KeptResultsFailed));
        }
        self.attempt.ledger.cancel_redo()?;
        edit_loop::renew_results(&self.results_path(step), 0)?;

        if step == Step::ConfigureAutotools && later_patches_name_any(kept, context)? {
            // Wait for the next second, since make will run autoconf again, which compares times by
            // whole seconds.
            let second = time::file_clock() / NANOSECONDS_PER_SECOND;
            time::wait_for_file_clock((second + 1) * NANOSECONDS_PER_SECOND);
        }
        context.log.line(format_args!(
            "restored the results of {step}: no file that it read has changed"
        ));
        if !self.has_restored {
            let name = &context.package.name;
            let note =
                format!("keeps the results of {step} from its last build; -r {name} runs it again");
            context.note(Tag::Info, note);
        }
        self.has_restored = true;
        Ok(())
    }

    fn run_and_keep(
        &self,
        step: Step,
        key: String,
        listing: Listing,
        context: &mut StepContext,
    ) -> Result<()> {
        let path = self.results_path(step);
        fs::remove(&path)?;

        let observation = ok_or_log(Observation::start(listing), step, context);
        steps::run(step, context)?;

        // Keep nothing if the step wrote to the view. Only the base directory is observed, so a
        // restore would lack those files.
        let has_written_to_view = context.view.is_some() && self.attempt.capture().has_files();
        if let Some(observation) = observation.filter(|_| !has_written_to_view) {
            ok_or_log(observation.save(&path, key), step, context);
        }
        Ok(())
    }

    fn results_path(&self, step: Step) -> PathBuf {
        let store = self.attempt.context.store();
        store.step_results(&self.attempt.package.name, step.name())
    }
}

/// Renews the results that this run has kept since it `began`, so that the packages which it
/// installed meanwhile do not invalidate them. A clean build would not have waited for those
/// packages either. Call it when all jobs have ended.
pub fn renew_kept_results(context: &JobContext, jobs: &[PlannedJob], began: i64) -> Result<()> {
    for job in jobs {
        let name = &context.package(job).name;
        for step in KEPT_STEPS {
            edit_loop::renew_results(&context.store().step_results(name, step.name()), began)?;
        }
    }
    Ok(())
}

/// Logs why results cannot be kept, since that fails no build.
fn ok_or_log<T>(result: Result<T>, step: Step, context: &StepContext) -> Option<T> {
    if let Err(error) = &result {
        let log = context.log;
        log.line(format_args!(
            "the results of {step} are not kept: {error:#}"
        ));
    }
    result.ok()
}

fn is_checked_archive(source: &Source) -> bool {
    let is_archive = match &source.location {
        Location::Remote(_) => true,
        Location::Local(path) => path.is_file(),
        Location::Git { .. } | Location::Other { .. } => false,
    };
    is_archive && source.checksum.is_known()
}

/// Whether a patch of the step `configure_patch` may change a file that autoreconf has used.
fn later_patches_name_any(kept: &KeptResults, context: &StepContext) -> Result<bool> {
    let names: HashSet<_> = kept.files().filter_map(Path::file_name).collect();
    let is_used = |word: &str| {
        let name = Path::new(word.trim_matches('"')).file_name();
        name.is_some_and(|name| names.contains(name))
    };

    let tree = context.shared.tree;
    for patch in tree.patches(context.package, &context.vars, Step::ConfigurePatch)? {
        let content = text::read_or_empty(&patch)?;
        let mut headers = content
            .lines()
            .filter(|line| line.starts_with("--- ") || line.starts_with("+++ "));
        if headers.any(|line| line.split_whitespace().any(is_used)) {
            return Ok(true);
        }
    }
    Ok(false)
}
