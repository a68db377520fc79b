//! `ctl cs`.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use pitstop_cs::{Capacity, parse_bytes};
use pitstop_fwd::control::{Command, RecordingStatus, StoreStatus};
use pitstop_wire::Name;
use pitstop_wire::mgmt::{ControlParameters, CsInfo, Record, cs_flag};
use serde_json::{Value, json};

use super::remarks::{label, status};
use super::{Session, compare, flags_and_mask, listing, parse_switch, percent};

type Facts = Vec<(&'static str, String)>;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Action {
    /// Show the policy and the counts
    Info,
    /// List the cached packets, with their size, age, hits and freshness
    List(listing::Args),
    /// Change the policy or the capacity; cached packets stay if they fit
    #[command(alias = "config")]
    Set(Changes),
    /// Erase the packets under a prefix
    Erase {
        prefix: Name,
        /// No more than this many
        #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
        count: Option<u64>,
    },
    /// Set the counts of the store and its shadows to zero; their content stays
    Reset,
    /// Run other policies on the same requests, without packets
    #[command(subcommand)]
    Shadow(Shadow),
    /// Rank the active policy and its shadows
    Compare(compare::Args),
    /// Write the requests to a file that `pitstop replay` reads
    #[command(subcommand)]
    Record(Recording),
}

#[derive(Debug, clap::Args)]
#[group(required = true)]
pub(super) struct Changes {
    /// `pitstop policies` lists them
    #[arg(long)]
    policy: Option<String>,
    /// Entries, or a size such as 64MiB
    #[arg(long)]
    capacity: Option<Capacity>,
    /// Whether Data is cached
    #[arg(long, value_name = "on|off", value_parser = parse_switch)]
    admit: Option<bool>,
    /// Whether cached Data answers Interests
    #[arg(long, value_name = "on|off", value_parser = parse_switch)]
    serve: Option<bool>,
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum Shadow {
    /// Start shadows, which begin empty
    Add(Policies),
    /// Stop shadows
    Remove(Policies),
}

#[derive(Debug, clap::Args)]
pub(super) struct Policies {
    /// Each POLICY or POLICY@CAPACITY
    #[arg(required = true, value_delimiter = ',')]
    policies: Vec<String>,
}

#[derive(Debug, clap::Subcommand)]
pub(super) enum Recording {
    /// Start recording each request, with its outcome and upstream face
    Start {
        /// A new file, which the router writes with its own rights
        file: PathBuf,
        /// Stop before the file grows beyond this
        #[arg(long, default_value = "1GiB", value_name = "SIZE", value_parser = parse_bytes)]
        max_size: u64,
    },
    /// Stop recording, and say what was written
    Stop,
}

pub(super) fn run(session: &mut Session, action: Action) -> anyhow::Result<()> {
    match action {
        Action::Info => info(session),
        Action::List(args) => listing::store(session, args),
        Action::Set(changes) => set(session, changes),
        Action::Erase { prefix, count } => erase(session, &prefix, count.unwrap_or(u64::MAX)),
        Action::Reset => {
            session.needs_pitstop("reset of counters")?;
            session.connection.control(&Command::ResetCounters)?;
            let cs = session.connection.status()?.cs;
            session.say(&cs, "the counts were reset")
        }
        Action::Shadow(Shadow::Add(typed)) => change_shadows(session, typed, Command::AddShadows),
        Action::Shadow(Shadow::Remove(typed)) => {
            change_shadows(session, typed, Command::RemoveShadows)
        }
        Action::Compare(args) => compare::run(session, &args),
        Action::Record(action) => record(session, action),
    }
}

fn info(session: &mut Session) -> anyhow::Result<()> {
    if session.is_pitstop() {
        let cs = status(session)?;
        return session.describe(&cs, &facts(&cs));
    }
    let (cs, facts) = of_nfd(session)?;
    session.describe(&cs, &facts)
}

fn switched_off(admit: bool, serve: bool) -> impl Iterator<Item = (&'static str, String)> {
    let off = [("admit", admit), ("serve", serve)].into_iter().filter(|(_, is_on)| !is_on);
    off.map(|(label, _)| (label, "off".to_owned()))
}

pub(super) fn facts(cs: &StoreStatus) -> Facts {
    let (stats, ratio) = (&cs.stats, cs.hit_ratio.map(|_| format!(" ({})", percent(cs.hit_ratio))));
    let mark = cs.label.strip_prefix(&cs.policy).unwrap_or_default();
    let mut facts = vec![("policy", cs.parameters.clone() + mark)];
    facts.extend(cs.following.clone().map(|leader| ("following", leader)));
    facts.extend([
        ("capacity", cs.capacity.to_string()),
        ("entries", format!("{} ({} bytes)", cs.entries, cs.bytes)),
        ("hits", format!("{}{}", stats.hits, ratio.unwrap_or_default())),
        ("misses", stats.misses.to_string()),
        ("aggregated", stats.aggregated.to_string()),
        ("insertions", stats.insertions.to_string()),
        ("evictions", stats.evictions.to_string()),
        ("rejections", stats.rejections.to_string()),
    ]);
    facts.extend(switched_off(cs.admit, cs.serve));
    facts.extend(cs.shadows.iter().map(|shadow| {
        let label = label(&shadow.label, &shadow.policy);
        ("shadow", format!("{label}: {} hits of {}", shadow.hits, shadow.requests))
    }));
    facts.extend(cs.recording.as_ref().map(|status| ("recording", recording_line(status))));
    facts
}

/// What NFD tells of its store. What it does not tell is null.
pub(super) fn of_nfd(session: &mut Session) -> anyhow::Result<(Value, Facts)> {
    let info = CsInfo::parse(&session.connection.dataset("cs/info")?);
    let CsInfo { capacity, flags, entries, hits, misses, .. } =
        info.context("cs/info is not valid")?;
    let (admit, serve) = (flags & cs_flag::ADMIT != 0, flags & cs_flag::SERVE != 0);
    let cs = json!({
        "policy": null, "capacity": capacity, "entries": entries, "admit": admit, "serve": serve,
        "hits": hits, "misses": misses, "aggregated": null, "shadows": [],
    });
    let counts = [("capacity", capacity), ("entries", entries), ("hits", hits), ("misses", misses)];
    let facts = counts.into_iter().map(|(label, count)| (label, count.to_string()));
    Ok((cs, facts.chain(switched_off(admit, serve)).collect()))
}

fn set(session: &mut Session, changes: Changes) -> anyhow::Result<()> {
    let Changes { policy, capacity, admit, serve } = changes;
    if policy.is_some() {
        session.needs_pitstop("choice of cache policy")?;
    }
    if let Some(Capacity::Bytes(_)) = capacity {
        session.needs_pitstop("capacity in bytes")?;
    }
    if session.is_pitstop() {
        session.connection.control(&Command::SetStore { policy, capacity, admit, serve })?;
        let cs = status(session)?;
        let (policy, capacity, entries) = (&cs.policy, cs.capacity, cs.entries);
        return session.say(&cs, format_args!("{policy}, capacity {capacity}, {entries} entries"));
    }
    let (flags, mask) = flags_and_mask(&[(cs_flag::ADMIT, admit), (cs_flag::SERVE, serve)]);
    let wanted = ControlParameters::default().capacity(capacity.map(Capacity::limit));
    let now = session.connection.command("cs/config", &wanted.flags(flags).mask(mask))?;
    let capacity = now.capacity.unwrap_or(0);
    let [admit, serve] = [cs_flag::ADMIT, cs_flag::SERVE].map(|b| now.flags.unwrap_or(0) & b != 0);
    let cs = json!({"capacity": capacity, "admit": admit, "serve": serve});
    session.say(&cs, format_args!("capacity {capacity}"))
}

/// One command erases a limited number, and says by its Capacity that more are left.
fn erase(session: &mut Session, prefix: &Name, most: u64) -> anyhow::Result<()> {
    // Under load the store refills, so the end is set by what it held at the start.
    let (most, mut erased) = (most.min(session.general.cs_entries.max(1 << 16)), 0);
    while erased < most {
        let wanted = ControlParameters::default().name(prefix.clone()).count(most - erased);
        let reply = session.connection.command("cs/erase", &wanted)?;
        let count = reply.count.unwrap_or(0);
        erased = erased.saturating_add(count);
        if reply.capacity.is_none() || count == 0 {
            break;
        }
    }
    let result = json!({"prefix": prefix.to_string(), "erased": erased});
    session.say(&result, format_args!("erased {erased} under {prefix}"))
}

fn change_shadows(
    session: &mut Session,
    typed: Policies,
    command: fn(Vec<String>) -> Command,
) -> anyhow::Result<()> {
    session.needs_pitstop("shadows")?;
    session.connection.control(&command(typed.policies))?;
    let cs = status(session)?;
    let names: Vec<_> = cs.shadows.iter().map(|shadow| shadow.policy.as_str()).collect();
    let names = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    session.say(&cs, format_args!("shadows: {names}"))
}

fn recording_line(status: &RecordingStatus) -> String {
    let RecordingStatus { path, requests, bytes, missed, .. } = status;
    let state = match &status.ended_by {
        Some(cause) => format!("ended early: {cause}"),
        None => if status.active { "running" } else { "stopped" }.to_owned(),
    };
    let missed = if *missed > 0 { format!(", {missed} missed") } else { String::new() };
    format!("{path}: {requests} requests in {bytes} bytes{missed}; {state}")
}

fn record(session: &mut Session, action: Recording) -> anyhow::Result<()> {
    session.needs_pitstop("recording")?;
    session.connection.control(&match action {
        Recording::Start { file, max_size } => {
            let path = std::path::absolute(&file).context("the file's path is not valid")?;
            Command::StartRecording { path, max_bytes: max_size }
        }
        Recording::Stop => Command::StopRecording,
    })?;
    let status = session.connection.status()?.cs.recording.context("nothing is being recorded")?;
    session.say(&status, recording_line(&status))?;
    ensure!(!status.failed, "a write failed, so the recording lacks the later requests");
    Ok(())
}
