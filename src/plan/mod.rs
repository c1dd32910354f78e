//! Packages, a request and the recorded state become a [`Plan`], with a reason per package. Does no I/O.

mod decide;
mod order;
pub mod restart;
mod select;

pub use decide::{Demand, Reason, Work, decide};
pub use order::{Job, Plan, plan};
pub use select::Request as PlanRequest;
pub use select::{Request, Selection, select};
