//! Events become lines on a terminal, build.log and JSON; a finished build becomes a graph or a page.

pub mod console;
mod event;
pub mod graph;
pub mod listing;
mod live;
pub mod package_info;
pub mod page;
pub mod profile;
mod reporter;
mod verbosity;
mod wording;

pub use event::{Ending, Event, Summary};
pub use reporter::Reporter;
pub use verbosity::{Tag, Verbosity};
pub use wording::Invocation;
