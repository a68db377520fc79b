//! Parses the command line and turns a command's error into a message and an exit code.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::{CommandFactory, Parser, Subcommand};
use pitstop_cs::Registry;
use pitstop_fwd::engine::strategy::Strategies;

use crate::plugins::{self, Interpreter};
use crate::{commands, interrupt, nfd};

/// An NDN forwarder with a pluggable content store, and the tools to compare cache policies.
#[derive(Debug, Parser)]
#[command(name = "pitstop", version)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
    /// As after the subcommand, which is not yet known where `compare` starts a router
    #[arg(long, hide = true)]
    plugin: Vec<PathBuf>,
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
    /// Show the packets that pass a router, or write them to a pcap file
    Dump(commands::dump::Args),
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

/// Returns the exit status.
pub(crate) fn main(
    arguments: impl IntoIterator<Item = OsString>,
    registry: Registry,
    strategies: Strategies,
    interpreter: Option<&dyn Interpreter>,
) -> u8 {
    let run = |own| run(Cli::parse_from(own), registry, strategies, interpreter);
    match nfd::translate(arguments.into_iter().collect()).and_then(|own| own.map_or(Ok(()), run)) {
        Ok(()) => 0,
        // The status of a program that SIGPIPE ended, which is what `| head` expects.
        Err(error) if is_closed_output(&error) => 141,
        Err(error) => {
            let _ = writeln!(io::stderr(), "error: {error:#}");
            1
        }
    }
}

fn run(
    Cli { mut command, plugin }: Cli,
    mut registry: Registry,
    strategies: Strategies,
    interpreter: Option<&dyn Interpreter>,
) -> anyhow::Result<()> {
    let own = match &mut command {
        Command::Run(args) => Some(&mut args.plugins),
        Command::Compare(args) => Some(&mut args.plugins),
        Command::Replay(args) => Some(&mut args.plugins),
        Command::Policies(args) => Some(&mut args.plugins),
        _ => None,
    };
    anyhow::ensure!(
        own.is_some() || plugin.is_empty(),
        "--plugin is for run, compare, replay and policies"
    );
    let files =
        [plugin, own.map(|own| std::mem::take(&mut own.plugin)).unwrap_or_default()].concat();
    let python = plugins::load(interpreter, &files, &mut registry)?;
    // The router hears signals by itself, but not while a plug-in holds its thread.
    if !files.is_empty() && matches!(command, Command::Run(_)) {
        interrupt::catch();
    }
    let registry = &registry;
    match command {
        Command::Run(args) => commands::run::run(*args, registry, strategies),
        Command::Produce(args) => commands::produce::run(*args),
        Command::Consume(args) => commands::consume::run(*args),
        Command::Ctl(args) => commands::ctl::run(*args),
        Command::Dump(args) => commands::dump::run(args),
        Command::Put(args) => commands::put::run(args),
        Command::Get(args) => commands::get::run(args),
        Command::Ping(args) => commands::ping::run(args),
        Command::Compare(args) => commands::compare::run(*args, registry, strategies, python),
        Command::Bench(args) => commands::bench::run(*args),
        Command::Replay(args) => commands::replay::run(*args, registry),
        Command::Analyze(args) => commands::analyze::run(*args),
        Command::Report(args) => commands::report::run(args),
        Command::Policies(args) => commands::policies::run(args, registry),
        Command::Manual(args) => commands::manual::run(args, Cli::command()),
    }
}

/// Commands pass a failed write to standard output up bare, and give every other error context.
fn is_closed_output(error: &anyhow::Error) -> bool {
    error.chain().count() == 1
        && error.downcast_ref::<io::Error>().is_some_and(|e| e.kind() == io::ErrorKind::BrokenPipe)
}
