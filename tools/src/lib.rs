//! The `pitstop` command line.
//!
//! A crate with a policy of its own adds it to a [`cs::Registry`] and calls [`main`].

use std::process::ExitCode;

pub use pitstop_cs as cs;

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
    cli::main(&registry)
}
