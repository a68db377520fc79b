//! Parses the command line and turns a command's error into a message and an exit code.

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use pitstop_cs::Registry;
use pitstop_fwd::engine::strategy::Strategies;

use crate::commands;

/// An NDN forwarder with a pluggable content store, and the tools to compare cache policies.
#[derive(Debug, Parser)]
#[command(name = "pitstop", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run a router
    Run(Box<commands::run::Args>),
    /// Serve made-up content under a prefix
    Produce(Box<commands::produce::Args>),
    /// Send Interests and report what comes back
    Consume(Box<commands::consume::Args>),
    /// Show and change a running forwarder
    Ctl(Box<commands::ctl::Args>),
    /// Serve a file
    Put(commands::put::Args),
    /// Fetch a file
    Get(commands::get::Args),
    /// Check that a prefix answers, and how fast
    Ping(commands::ping::Args),
    /// Compare cache policies on a network, live or simulated
    Compare(Box<commands::compare::Args>),
    /// Measure the router's cost against a bare relay, or another forwarder's
    Bench(Box<commands::bench::Args>),
    /// Run a trace of requests through many policies and capacities
    Replay(Box<commands::replay::Args>),
    /// Show how a trace is read, and what is in it
    Analyze(Box<commands::analyze::Args>),
    /// Merge the results of shards, or draw a report again
    Report(commands::report::Args),
    /// List the cache policies, with their parameters
    Policies(commands::policies::Args),
    /// Print a shell's completions, or write the manual pages
    Manual(commands::manual::Args),
}

pub(crate) fn main(registry: &Registry, strategies: Strategies) -> ExitCode {
    let result = match Cli::parse().command {
        Command::Run(args) => commands::run::run(*args, registry, strategies),
        Command::Produce(args) => commands::produce::run(*args),
        Command::Consume(args) => commands::consume::run(*args),
        Command::Ctl(args) => commands::ctl::run(*args),
        Command::Put(args) => commands::put::run(args),
        Command::Get(args) => commands::get::run(args),
        Command::Ping(args) => commands::ping::run(args),
        Command::Compare(args) => commands::compare::run(*args, registry, strategies),
        Command::Bench(args) => commands::bench::run(*args),
        Command::Replay(args) => commands::replay::run(*args, registry),
        Command::Analyze(args) => commands::analyze::run(*args),
        Command::Report(args) => commands::report::run(args),
        Command::Policies(args) => commands::policies::run(args, registry),
        Command::Manual(args) => commands::manual::run(args, Cli::command()),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        // The status of a program that SIGPIPE ended, which is what `| head` expects.
        Err(error) if is_closed_output(&error) => ExitCode::from(141),
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

/// Commands pass a failed write to standard output up bare, and give every other error context.
fn is_closed_output(error: &anyhow::Error) -> bool {
    error.chain().count() == 1
        && error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
}
