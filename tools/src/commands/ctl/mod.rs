//! `pitstop ctl`: shows and changes a running forwarder, Pitstop or NFD.

mod compare;
mod face;
mod listing;
mod remarks;
mod route;
mod status;
mod store;
mod strategy;

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::Context;
use pitstop_client::Connection;
use pitstop_fwd::control::PRODUCT;
use pitstop_fwd::keys::PrivateKey;
use pitstop_text::printable;
use pitstop_wire::Name;
use pitstop_wire::mgmt::{GeneralStatus, Record};
use serde::Serialize;

use crate::flags::TargetArgs;
use crate::table::Table;

/// It speaks NFD's management protocol, so it works with NFD as far as that protocol goes.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    #[command(flatten, next_help_heading = "Common options")]
    forwarder: TargetArgs,
    /// Print JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    topic: Topic,
}

#[derive(Debug, clap::Subcommand)]
enum Topic {
    /// Show the forwarder's tables and counters
    Status,
    /// List, create, change and destroy faces
    #[command(alias = "faces")]
    Face {
        #[command(subcommand)]
        action: Option<face::Action>,
    },
    /// List, add and remove routes
    #[command(alias = "routes")]
    Route {
        #[command(subcommand)]
        action: Option<route::Action>,
    },
    /// List the next hops that follow from the routes
    Fib {
        #[arg(hide = true, value_parser = ["list"])]
        action: Option<String>,
    },
    /// List and choose forwarding strategies
    Strategy {
        #[command(subcommand)]
        action: Option<strategy::Action>,
    },
    /// The content store: counts, entries, policy, shadows and recording
    Cs {
        #[command(subcommand)]
        action: Option<store::Action>,
    },
    /// List the pending Interests, with the faces that asked and were asked
    Pit(listing::PitArgs),
    /// Make a key to sign commands with, and its certificate
    Key {
        /// Whose it is, as in /lab/alice
        identity: Name,
        /// A new file, as in alice.cert; the key goes beside it, into alice.key
        certificate: PathBuf,
    },
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if let Topic::Key { identity, certificate } = &args.topic {
        return create_key(identity, certificate, args.json);
    }
    let mut connection = args.forwarder.connect()?;
    let general = connection.general_status()?;
    let session = &mut Session { connection, general, json: args.json };
    match args.topic {
        Topic::Status => status::show(session),
        Topic::Face { action } => face::run(session, action.unwrap_or(face::Action::List)),
        Topic::Route { action } => route::run(session, action.unwrap_or_default()),
        Topic::Fib { .. } => route::list_fib(session),
        Topic::Strategy { action } => strategy::run(session, action.unwrap_or_default()),
        Topic::Cs { action } => store::run(session, action.unwrap_or(store::Action::Info)),
        Topic::Pit(args) => listing::pit(session, args),
        Topic::Key { .. } => Ok(()),
    }
}

fn create_key(identity: &Name, certificate: &Path, json: bool) -> anyhow::Result<()> {
    let key = PrivateKey::create(identity, certificate).map_err(anyhow::Error::msg)?;
    let [certificate, key] = [certificate, &key].map(|path| path.display().to_string());
    if json {
        return print_json(&serde_json::json!({"certificate": certificate, "key": key}));
    }
    let line = format!(
        "wrote {certificate} for `authorize` and --sign, and {key}, which must stay secret"
    );
    Ok(writeln!(io::stdout(), "{}", printable(&line))?)
}

struct Session {
    connection: Connection,
    general: GeneralStatus,
    json: bool,
}

impl Session {
    fn is_pitstop(&self) -> bool {
        self.general.version.starts_with(PRODUCT)
    }

    /// Called before any change, so that a command is done whole or not at all.
    fn needs_pitstop(&self, what: &str) -> anyhow::Result<()> {
        self.connection.needs_pitstop(&self.general, what)
    }

    fn records<R: Record>(&mut self, dataset: &str) -> anyhow::Result<Vec<R>> {
        let content = self.connection.dataset(dataset)?;
        R::parse_all(&content).with_context(|| format!("{dataset} is not valid"))
    }

    /// Prints `value` under `--json`, and otherwise the table.
    fn show(&self, value: &impl Serialize, table: &Table) -> anyhow::Result<()> {
        if self.json { print_json(value) } else { Ok(table.write(&mut io::stdout().lock())?) }
    }

    /// Prints `value` under `--json`, and otherwise the line.
    fn say(&self, value: &impl Serialize, line: impl Display) -> anyhow::Result<()> {
        if self.json {
            return print_json(value);
        }
        Ok(writeln!(io::stdout(), "{}", printable(&line.to_string()))?)
    }

    /// Prints `value` under `--json`, and otherwise a line for each fact.
    fn describe(&self, value: &impl Serialize, facts: &[(&str, String)]) -> anyhow::Result<()> {
        if self.json {
            return print_json(value);
        }
        let width = facts.iter().map(|(label, _)| label.len()).max().unwrap_or(0);
        let mut out = io::stdout().lock();
        for (label, text) in facts {
            writeln!(out, "{label:width$}  {}", printable(text))?;
        }
        Ok(())
    }
}

fn print_json(value: &impl Serialize) -> anyhow::Result<()> {
    Ok(writeln!(io::stdout(), "{}", serde_json::to_string_pretty(value)?)?)
}

fn percent(ratio: Option<f64>) -> String {
    ratio.map_or(String::new(), |ratio| format!("{:.2}%", ratio * 100.0))
}

fn parse_switch(text: &str) -> Result<bool, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "on" | "true" | "yes" => Ok(true),
        "off" | "false" | "no" => Ok(false),
        _ => Err("write on or off"),
    }
}

/// Flags and Mask for the switches that were given, if any was.
fn flags_and_mask(switches: &[(u64, Option<bool>)]) -> (Option<u64>, Option<u64>) {
    let bits = |wanted: fn(Option<bool>) -> bool| {
        switches.iter().filter(|(_, given)| wanted(*given)).map(|(bit, _)| bit).sum::<u64>()
    };
    let mask = Some(bits(|given| given.is_some())).filter(|&mask| mask != 0);
    (mask.map(|_| bits(|given| given == Some(true))), mask)
}

/// The names of the bits that are set.
fn flag_names(flags: u64, names: &[(u64, &str)]) -> String {
    let set = names.iter().filter(|(bit, _)| flags & bit != 0);
    set.map(|(_, name)| *name).collect::<Vec<_>>().join(", ")
}
