//! What crossmill tells its user, during a build and afterwards.
//!
//! A build sends each [`Event`] to the [`Reporter`]. The reporter words it with [`wording`], and
//! passes it to build.log, the JSON stream, the [`live`] display and, as far as the [`Verbosity`]
//! allows, the [`console`].
//!
//! The other modules each answer one kind of question, as text and as JSON: [`listing`] for `list`
//! and `show`, [`package_info`] for `info`, [`dependency_graph`] for `graph` and `why`, and
//! [`profile`] with its HTML [`page`] for `profile`.

mod build_log;
pub mod console;
mod critical_path;
pub mod dependency_graph;
mod event;
pub mod listing;
mod live;
pub mod package_info;
pub mod page;
pub mod profile;
mod reporter;
mod terminal;
mod verbosity;
mod wording;

pub use event::{Ending, Event, Summary};
pub use reporter::Reporter;
pub use verbosity::{Tag, Verbosity};
pub use wording::{Invocation, NextSteps};
