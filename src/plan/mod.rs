//! Turns packages, a request and the recorded state into a [`Plan`]. It does no I/O.
//!
//! 1. A [`PlanRequest`] says what the user wants. [`restart`] parses its `-r` part.
//! 2. [`select()`] finds the packages that it is about, and gives each a [`Demand`].
//! 3. [`decide()`] is the rebuild policy. It turns one package's demand and status into [`Work`].
//! 4. [`plan`] decides for every selected package, and puts the jobs in order.

mod decide;
mod groups;
mod order;
mod request;
pub mod restart;
mod select;
mod work;

pub use decide::decide;
pub use order::{JobIndex, Plan, PlannedJob, plan};
pub use request::PlanRequest;
pub use select::{Selection, select};
pub use work::{Demand, Reason, Work};
