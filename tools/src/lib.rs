//! The `pitstop` command line.
//!
//! A crate with a policy of its own adds it to a [`cs::Registry`] and calls [`main`].

use std::process::ExitCode;

pub use pitstop_cs as cs;

mod cli;
#[allow(dead_code)]
mod client;
mod commands;
mod exchange;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
mod interrupt;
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
#[allow(dead_code, unused_imports)]
mod traffic;

/// Runs the command line with the policies of `registry`.
pub fn main(registry: cs::Registry) -> ExitCode {
    cli::main(&registry)
}
