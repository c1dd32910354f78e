//! Every kind of stored file, with the version that this release writes.

use super::StoredFormat;

const fn format(kind: &'static str, version: u32) -> StoredFormat {
    StoredFormat { kind, version }
}

/// An installed package's record, and the journal of a merge or a removal.
pub const RECORD: StoredFormat = format("installed", 1);

/// What went into a package's last build.
pub const INPUTS: StoredFormat = format("inputs", 2);

/// The same, as the first release wrote it. It is only read.
pub const FIRST_INPUTS: StoredFormat = format("inputs", 1);

/// What the packages of a group had installed when a package was built after them.
pub const GROUP_OUTPUTS: StoredFormat = format("group", 1);

/// Which packages have installed compilers, linkers and C libraries.
pub const TOOL_OWNERS: StoredFormat = format("tools", 1);

/// What a package's hooks changed, for a later run that resumes it.
pub const HOOK_STATE: StoredFormat = format("carried", 1);

/// What steps and hooks have left in a base directory.
pub const FOOTPRINTS: StoredFormat = format("footprints", 1);

/// What autoreconf or configure has read and written.
pub const STEP_RESULTS: StoredFormat = format("results", 1);

/// The step that a package's next plain build must restart from.
pub const REDO_MARK: StoredFormat = format("redo", 1);

/// A package's output, as it counts in the keys of the binary cache.
pub const PORTABLE_OUTPUT: StoredFormat = format("portable", 1);

/// The files that the user has edited in an unpacked source.
pub const EDITS: StoredFormat = format("edits", 1);

/// Which packages are at work in a base directory that has edits.
pub const EDIT_GUARD: StoredFormat = format("guard", 1);

/// The installed packages that each tree has no recipe for, and that the user has been warned of.
pub const DROPPED_PACKAGES: StoredFormat = format("dropped", 1);

/// The files that a source held when the package shell was entered.
pub const SOURCE_LISTING: StoredFormat = format("listing", 1);

/// Which step began a package's writes into its view, and which of them `install` made.
pub const CAPTURE_NOTE: StoredFormat = format("captured", 1);

/// The prefix that a work directory outside it serves.
pub const WORK_DIR_OWNER: StoredFormat = format("owner", 1);

/// The triggers that have yet to run.
pub const TRIGGERS: StoredFormat = format("triggers", 1);

/// How long each package's steps took.
pub const HISTORY: StoredFormat = format("history", 1);

/// The digests of the tree's files, so that unchanged files are not read again.
pub const FILE_DIGESTS: StoredFormat = format("digests", 1);

/// The files that `-D minipix` copied. Nothing else in that directory is ever removed.
pub const MINIPIX_FILES: StoredFormat = format("minipix", 1);

/// The files that crossmill put into a mirror. Nothing else there is ever removed.
pub const MIRROR_FILES: StoredFormat = format("mirror", 1);

/// The packages that a failure has held back, and the command that builds them.
pub const HELD_BACK: StoredFormat = format("held", 1);

/// Where a stage's files lie on the target, and who owns them.
pub const TARGET_LAYOUT: StoredFormat = format("layout", 1);

/// What a base directory held when a job last worked there.
pub const MANIFEST: StoredFormat = format("manifest", 1);

/// The edits that an installed package was built with.
pub const INSTALLED_EDITS: StoredFormat = format("edited", 1);

/// The patch that a build has stopped at.
pub const FAILED_PATCH: StoredFormat = format("failed-patch", 1);

/// How much of the last image each package takes.
pub const IMAGE_SIZES: StoredFormat = format("image", 1);

/// The files of a working copy that a source directory holds.
pub const WORKING_COPY: StoredFormat = format("copied", 1);

/// The files that a plain build of a package has written straight into the prefix.
pub const STRAYS: StoredFormat = format("strays", 1);
