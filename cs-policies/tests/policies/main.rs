//! The policies, through the crate's public interface.

mod auto;
mod baselines;
mod capacity;
mod every_policy;
mod handover;
mod ledger;
mod literal;
mod names;
mod papers;
mod placement;
mod plugins;
mod rivals;
mod store;
mod streams;
