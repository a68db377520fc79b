//! `ctl status`.

use pitstop_fwd::control::Drops;
use pitstop_fwd::engine::Traffic;
use serde_json::json;

use super::{Session, store};

/// Facts on packets in and out.
pub(super) fn traffic(t: &Traffic) -> [(&'static str, String); 2] {
    let line =
        |interests, data, nacks| format!("{interests} Interests, {data} Data, {nacks} Nacks");
    [
        ("received", line(t.in_interests, t.in_data, t.in_nacks)),
        ("sent", line(t.out_interests, t.out_data, t.out_nacks)),
    ]
}

pub(super) fn drops(drops: &Drops) -> (&'static str, String) {
    let occurred = drops.iter().filter(|(_, count)| **count > 0);
    let counts: Vec<_> = occurred.map(|(reason, count)| format!("{count} {reason}")).collect();
    ("dropped", if counts.is_empty() { "none".to_owned() } else { counts.join(", ") })
}

fn uptime(seconds: f64) -> (&'static str, String) {
    let whole = seconds as u64;
    ("uptime", format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60))
}

pub(super) fn show(session: &mut Session) -> anyhow::Result<()> {
    if !session.is_pitstop() {
        return show_nfd(session);
    }
    let status = session.connection.status()?;
    let mut facts = vec![
        ("version", session.general.version.clone()),
        uptime(status.uptime_seconds),
        ("listening on", status.listeners.join(" ")),
        ("faces", status.faces.to_string()),
        ("FIB entries", status.fib_entries.to_string()),
        ("PIT entries", status.pit_entries.to_string()),
    ];
    facts.extend(traffic(&status.traffic));
    facts.push(drops(&status.drops));
    facts.extend(store::facts(&status.cs));
    session.describe(&status, &facts)
}

/// The fields that NFD has, under the names that Pitstop gives them.
fn show_nfd(session: &mut Session) -> anyhow::Result<()> {
    let (cs, store_facts) = store::of_nfd(session)?;
    let general = &session.general;
    let seconds = general.current_time.saturating_sub(general.start_time) as f64 / 1e3;
    let status = json!({
        "version": general.version,
        "uptime_seconds": seconds,
        "fib_entries": general.fib_entries,
        "pit_entries": general.pit_entries,
        "in_interests": general.in_interests,
        "in_data": general.in_data,
        "in_nacks": general.in_nacks,
        "out_interests": general.out_interests,
        "out_data": general.out_data,
        "out_nacks": general.out_nacks,
        "satisfied": general.satisfied_interests,
        "unsatisfied": general.unsatisfied_interests,
        "cs": cs,
    });
    let mut facts = vec![
        ("version", general.version.clone()),
        uptime(seconds),
        ("FIB entries", general.fib_entries.to_string()),
        ("PIT entries", general.pit_entries.to_string()),
    ];
    facts.extend(traffic(&serde_json::from_value(status.clone())?));
    facts.extend(store_facts);
    session.describe(&status, &facts)
}
