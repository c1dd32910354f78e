//! The items that the project's own tests and fuzz targets use. They may change in any release.
//!
//! Each module here re-exports a part of the private module of the same name. Everything else is
//! private, so the compiler reports code that nothing uses.

pub mod archive {
    pub use crate::archive::{UnpackLimits, unpack};
}

pub mod fs {
    pub use crate::fs::{list, remove, write};
}

pub mod install_dsl {
    pub use crate::install_dsl::{InstallOptions, Installer, SpecSyntax, parse};
}

pub mod named {
    pub use crate::named::Named;
}

pub mod plan {
    pub use crate::plan::{Demand, Plan, PlanRequest, plan, restart, select};
}

pub mod prefix {
    pub use crate::prefix::Prefix;
}

pub mod process {
    pub use crate::process::log_file;
}

pub mod recipe {
    pub use crate::recipe::{
        GitSpec, Step, StepSet, Tree, Var, load, relation, request, settings, shell_messages,
        tidy_complaint,
    };
}

pub mod run {
    pub use crate::run::scheduler::schedule;
}

pub mod shell {
    pub use crate::shell::{assign, assignments, pattern, script};
}

pub mod state {
    pub use crate::state::{EmptyPrefix, StatusChecker};
}

pub mod text {
    pub use crate::text::decode;
}

pub mod urls {
    pub use crate::urls::redact;
}
