//! The environment variables that only isolated builds get.

use super::mount_plan::TMP;
use crate::process::Env;
use crate::recipe::Tree;
use std::path::Path;

/// The variables that make compilers, archivers and document tools write a fixed time. It is the
/// start of 1980, the earliest time that a ZIP can hold.
const FIXED_TIME: [(&str, &str); 2] = [("SOURCE_DATE_EPOCH", "315532800"), ("TZ", "UTC0")];

/// Sets the temporary directory and the fixed time. A value that the user or the recipe has chosen
/// stays.
pub fn adjust_environment(tree: &Tree, env: &mut Env) {
    // The usual `TMPDIR` is the work directory, which is read-only in a view.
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
