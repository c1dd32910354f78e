//! Turns packages, a request and the recorded state into a [`Plan`]. It does no I/O.
//!
//! 1. A [`PlanRequest`] says what the user wants. [`restart`] parses its `-r` part.
//! 2. [`select()`] finds the packages that the request covers, and gives each a [`Demand`].
//! 3. [`decide()`] is the rebuild policy. It turns one package's demand and status into [`Work`].
//!    `leftovers` has the rules on files that earlier builds have left. `testing` adds what
//!    `--test` asks for.
//! 4. [`plan`] decides for every selected package, and puts the jobs in order.

mod decide;
mod groups;
mod leftovers;
mod order;
mod request;
pub mod restart;
mod select;
mod testing;
mod work;

pub use decide::{decide, leaves_stale_results};
pub use groups::{members_of, toolchain_groups};
pub use leftovers::needs_owner_rebuilt;
pub use order::{JobIndex, Plan, PlannedJob, plan};
pub use request::PlanRequest;
pub use select::{Selection, select};
pub use testing::with_tests;
pub use work::{Demand, Reason, Work};
