//! Where a package's files lie on the target, and who owns them.
//!
//! A prefix stands for one directory of the target, such as `/usr`, and so cannot tell `/bin/sh`
//! from `/usr/bin/sh`. A [`TargetLayout`] holds that difference. The install steps keep it in a
//! file of the stage, which is never installed, and the merge puts it into the package's record.
//! Every distribution that installs below the target's root reads it there.
//!
//! `layout` is the mapping. `survey` makes it from a stage, and corrects the links in that stage.
//! `owner` holds the owners that the install specs `o` and `g` set.

mod layout;
mod owner;
mod survey;

pub use layout::{STAGE_FILE, TOP_DIRS, TargetLayout};
pub use owner::FileOwner;
pub use survey::{DISPLACED_DIR, Folding, StageSurvey};
