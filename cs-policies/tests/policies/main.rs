//! The policies, through the crate's public interface.

mod auto;
mod baselines;
mod capacity;
mod every_policy;
mod ledger;
mod literal;
mod names;
mod papers;
mod placement;
mod plugins;
mod store;
mod streams;
