//! The `pitstop` command line.
//!
//! A crate with a policy of its own adds it to a [`cs::Registry`] and calls [`main`].

use std::process::ExitCode;

pub use pitstop_cs as cs;

mod cli;
mod commands;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[allow(dead_code)]
mod output;
#[allow(dead_code)]
mod parallel;
mod replay;
mod report;
#[allow(dead_code)]
mod results;
#[allow(dead_code)]
mod table;
#[allow(dead_code)]
mod topology;
#[allow(dead_code)]
mod trace;

/// Runs the command line with the policies of `registry`.
pub fn main(registry: cs::Registry) -> ExitCode {
    cli::main(&registry)
}
