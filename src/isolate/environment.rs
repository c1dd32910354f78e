//! What an isolated build's commands find in their environment, beyond what any build's do.

use super::mount_plan::TMP;
use crate::process::Env;
use crate::recipe::Tree;
use std::path::Path;

/// Compilers, archivers and document tools write this time in place of the clock's. It is the start
/// of 1980, the earliest that a ZIP can hold.
const FIXED_TIME: [(&str, &str); 2] = [("SOURCE_DATE_EPOCH", "315532800"), ("TZ", "UTC0")];

/// A value that the user or the recipe has chosen stays.
pub fn adjust_environment(tree: &Tree, env: &mut Env) {
    // The usual `TMPDIR` is the work directory, which a view has read-only.
    for name in ["TMP", "TMPDIR"] {
        if let Some(value) = env.get_mut(name)
            && Path::new(value) == tree.settings.work_dir
        {
            *value = TMP.into();
        }
    }

    for (name, value) in FIXED_TIME {
        env.entry(name.into()).or_insert(value.into());
    }
}
