//! Strategies choose upstream faces. The pipelines do the sending and keep the records.
//!
//! A strategy implements [`Strategy`], and is given a name in [`Strategies`].

mod asf;
mod best_route;
mod choice;
mod multicast;
mod parameters;
mod pending;
mod plugin;
mod random;
mod registry;
mod round_robin;
mod self_learning;
mod suppression;

pub use pitstop_wire::lp::NackReason;

pub use choice::StrategyChoice;
pub use parameters::Parameters;
pub use pending::{Hop, Pending, Upstream};
pub(super) use pending::{Hops, Orders, Way};
pub(super) use plugin::Event;
pub use plugin::Strategy;
pub use registry::{Strategies, StrategyError};
pub use suppression::Suppression;
