//! The `pitstop` command line.
//!
//! A crate with a policy of its own adds it to a [`cs::Registry`] and calls [`main`]. One with a
//! strategy adds it to [`strategy::Strategies`] and calls [`main_with_strategies`].

use std::ffi::OsString;
use std::process::ExitCode;

pub use pitstop_cs as cs;
pub use pitstop_fwd::engine::{FaceId, strategy};
pub use pitstop_lab as lab;

mod bench;
mod cli;
mod commands;
mod flags;
mod interrupt;
mod nfd;
mod plugins;
mod progress;
mod server;
mod table;

#[doc(hidden)]
pub use plugins::Interpreter;

/// Runs the command line with the policies of `registry`.
pub fn main(registry: cs::Registry) -> ExitCode {
    main_with_strategies(registry, strategy::Strategies::default())
}

/// As [`main`], for a router that can choose among `strategies`.
pub fn main_with_strategies(registry: cs::Registry, strategies: strategy::Strategies) -> ExitCode {
    cli::main(std::env::args_os(), registry, strategies, None).into()
}

/// For Pitstop's own Python package, which changes with this crate. Returns the exit status.
#[doc(hidden)]
pub fn main_in(interpreter: &dyn Interpreter, arguments: Vec<OsString>) -> u8 {
    cli::main(arguments, cs::Registry::builtin(), Default::default(), Some(interpreter))
}
