//! The `pitstop` command line.
//!
//! A crate with a policy of its own adds it to a [`cs::Registry`] and calls [`main`]. One with a
//! strategy adds it to [`strategy::Strategies`] and calls [`main_with_strategies`].

use std::process::ExitCode;

pub use pitstop_cs as cs;
pub use pitstop_fwd::engine::{FaceId, strategy};

mod bench;
mod cli;
mod client;
mod commands;
mod exchange;
mod experiment;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod interrupt;
mod output;
mod parallel;
mod replay;
mod report;
mod results;
mod router_process;
mod selection;
mod table;
mod topology;
mod trace;
mod traffic;

/// Runs the command line with the policies of `registry`.
pub fn main(registry: cs::Registry) -> ExitCode {
    main_with_strategies(registry, strategy::Strategies::default())
}

/// As [`main`], for a router that can choose among `strategies`.
pub fn main_with_strategies(registry: cs::Registry, strategies: strategy::Strategies) -> ExitCode {
    cli::main(&registry, strategies)
}
