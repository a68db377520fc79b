//! `ctl cs compare`: the active policy and its shadows, ranked.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use pitstop_client::traffic::parse_timeout;
use pitstop_cs::Capacity;
use pitstop_fwd::control::StoreStatus;
use serde::Serialize;
use serde_json::json;

use super::remarks::{label, status};
use super::{Session, percent};
use crate::table::Table;

const CLEAR_SCREEN: &str = "\x1b[H\x1b[2J";

#[derive(Debug, clap::Args)]
pub(super) struct Args {
    /// Print again at this interval until Ctrl-C; with --json, one line each time
    #[arg(long, value_name = "INTERVAL", num_args = 0..=1, default_missing_value = "1s")]
    #[arg(value_parser = parse_timeout)]
    watch: Option<Duration>,
}

#[derive(Serialize)]
struct Row<'a> {
    policy: &'a str,
    label: &'a str,
    active: bool,
    following: Option<&'a str>,
    capacity: Capacity,
    requests: u64,
    hits: u64,
    hit_ratio: Option<f64>,
    /// Its hit ratio less the store's over the same requests.
    lead: Option<f64>,
    missed: u64,
}

/// By lead, since a shadow that was added later has seen other requests than the rest.
fn ranked(cs: &StoreStatus) -> Vec<Row<'_>> {
    let mut rows = vec![Row {
        policy: &cs.policy,
        label: label(&cs.label, &cs.policy),
        active: true,
        following: cs.following.as_deref(),
        capacity: cs.capacity,
        requests: cs.requests,
        hits: cs.stats.hits,
        hit_ratio: cs.hit_ratio,
        lead: Some(0.0),
        missed: 0,
    }];
    rows.extend(cs.shadows.iter().map(|shadow| Row {
        policy: &shadow.policy,
        label: label(&shadow.label, &shadow.policy),
        active: false,
        following: shadow.following.as_deref(),
        capacity: shadow.capacity,
        requests: shadow.requests,
        hits: shadow.hits,
        hit_ratio: shadow.hit_ratio,
        lead: shadow.hit_ratio.zip(shadow.store_hit_ratio).map(|(own, store)| own - store),
        missed: shadow.missed,
    }));
    rows.sort_by(|a, b| b.lead.unwrap_or(f64::MIN).total_cmp(&a.lead.unwrap_or(f64::MIN)));
    rows
}

fn write_table(rows: &[Row<'_>], out: &mut impl Write) -> io::Result<()> {
    let mut table =
        Table::new(["policy", "capacity", "requests", "hits", "hit ratio", "lead", "not seen"]);
    for row in rows {
        let following = row.following.map(|leader| format!(", following {leader}"));
        let role = if row.active { " (active)" } else { "" };
        let lead = row.lead.filter(|_| !row.active).map(|lead| format!("{:+.2}", lead * 100.0));
        table.row([
            format!("{}{role}{}", row.label, following.unwrap_or_default()),
            row.capacity.to_string(),
            row.requests.to_string(),
            row.hits.to_string(),
            percent(row.hit_ratio),
            lead.unwrap_or_default(),
            if row.active { String::new() } else { row.missed.to_string() },
        ]);
    }
    table.write(out)?;
    let note = match rows.len() {
        1 => "No shadow is running. Start one with `pitstop ctl cs shadow add POLICY`.",
        _ => {
            "The lead is in points over the active policy, on the requests that both saw. \
              A shadow does not see those that come while it is behind."
        }
    };
    writeln!(out, "\n{note}")
}

pub(super) fn run(session: &mut Session, args: &Args) -> anyhow::Result<()> {
    session.needs_pitstop("shadows")?;
    loop {
        let cs = status(session)?;
        let (rows, mut text) = (ranked(&cs), Vec::new());
        match (session.json, args.watch.is_some()) {
            (true, true) => writeln!(text, "{}", json!({"policies": rows}))?,
            (true, false) => writeln!(text, "{:#}", json!({"policies": rows}))?,
            (false, refreshes) => {
                if refreshes && io::stdout().is_terminal() {
                    text.extend(CLEAR_SCREEN.bytes());
                }
                write_table(&rows, &mut text)?;
            }
        }
        io::stdout().write_all(&text)?;
        let Some(interval) = args.watch else { return Ok(()) };
        std::thread::sleep(interval);
    }
}
