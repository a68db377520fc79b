//! `ctl route` and `ctl fib`.

use std::collections::HashMap;
use std::time::Duration;

use anyhow::{bail, ensure};
use pitstop_text::units::parse_duration;
use pitstop_wire::Name;
use pitstop_wire::mgmt::route_flag::{CAPTURE, CHILD_INHERIT};
use pitstop_wire::mgmt::{ControlParameters, FibEntry, RibEntry, Route, origin};
use serde::Serialize;
use serde_json::json;

use super::face::{self, FaceRef};
use super::{Session, flag_names};
use crate::table::Table;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Action {
    /// List the routes
    List {
        /// Only those under this prefix
        prefix: Option<Name>,
    },
    /// Add a route, and the face for it if need be
    Add {
        prefix: Name,
        /// An id or a URI
        face: FaceRef,
        /// The cheapest next hop is tried first
        #[arg(long, default_value = "0")]
        cost: u64,
        /// Who is said to have added it: a name or a number
        #[arg(long, default_value = "static", value_parser = parse_origin)]
        origin: u64,
        /// Do not use it for longer prefixes that have routes of their own
        #[arg(long)]
        no_inherit: bool,
        /// Do not use the routes of shorter prefixes
        #[arg(long)]
        capture: bool,
        /// Remove it after this long
        #[arg(long, value_name = "TIME", value_parser = parse_duration)]
        expires: Option<Duration>,
    },
    /// Remove a route; its face stays
    Remove {
        prefix: Name,
        /// An id or a URI
        face: FaceRef,
        /// Who added it: a name or a number
        #[arg(long, default_value = "static", value_parser = parse_origin)]
        origin: u64,
    },
}

impl Default for Action {
    fn default() -> Self {
        Self::List { prefix: None }
    }
}

fn parse_origin(text: &str) -> Result<u64, String> {
    let named = origin::NAMES.iter().find(|(name, _)| text.eq_ignore_ascii_case(name));
    let known = || origin::NAMES.map(|(name, _)| name).join(", ");
    let code = named.map(|(_, code)| *code).or(text.parse().ok());
    code.ok_or_else(|| format!("write a number or one of {}", known()))
}

#[derive(Serialize)]
struct Row {
    prefix: String,
    face: u64,
    uri: Option<String>,
    origin: String,
    cost: u64,
    child_inherit: bool,
    capture: bool,
    expires_in_seconds: Option<f64>,
}

impl Row {
    fn new(prefix: &Name, route: &Route, uri: Option<String>) -> Self {
        Self {
            prefix: prefix.to_string(),
            face: route.face_id,
            uri,
            origin: origin::name(route.origin),
            cost: route.cost,
            child_inherit: route.flags & CHILD_INHERIT != 0,
            capture: route.flags & CAPTURE != 0,
            expires_in_seconds: route.expiration_period.map(|millis| millis as f64 / 1e3),
        }
    }
}

pub(super) fn run(session: &mut Session, action: Action) -> anyhow::Result<()> {
    match action {
        Action::List { prefix } => list(session, &prefix.unwrap_or_default()),
        Action::Add { prefix, face, cost, origin, no_inherit, capture, expires } => {
            let flags = u64::from(!no_inherit) * CHILD_INHERIT + u64::from(capture) * CAPTURE;
            let route = Route::default().origin(origin).cost(cost).flags(flags);
            let period = expires.map(|period| period.as_millis() as u64);
            add(session, &prefix, face, route.expiration_period(period))
        }
        Action::Remove { prefix, face, origin } => remove(session, &prefix, &face, origin),
    }
}

fn add(session: &mut Session, prefix: &Name, face: FaceRef, route: Route) -> anyhow::Result<()> {
    let (face, is_new) = match &face {
        FaceRef::Peer(uri) => {
            let (id, is_new) = face::open(session, uri, &face::Settings::default())?;
            (FaceRef::Id(id), is_new)
        }
        _ => (face, false),
    };
    // A forwarder answers 200 to a route over a face that it lacks, so that is checked first.
    let face = face.find(session)?;
    let which = ControlParameters::default().face_id(face.face_id);
    let wanted = which.clone().name(prefix.clone()).origin(route.origin).cost(route.cost);
    let wanted = wanted.flags(route.flags).expiration_period(route.expiration_period);
    if let Err(refusal) = session.connection.command("rib/register", &wanted) {
        if is_new {
            let _ = session.connection.command("faces/destroy", &which);
        }
        return Err(refusal);
    }
    let line = format!("route added: {prefix} via face {} ({})", face.face_id, face.uri);
    session.say(&Row::new(prefix, &route.face_id(face.face_id), Some(face.uri)), line)
}

fn remove(session: &mut Session, prefix: &Name, face: &FaceRef, origin: u64) -> anyhow::Result<()> {
    let id = face.find(session)?.face_id;
    // NFD's list may be a second old, so there an absent route is no error.
    if session.is_pitstop() {
        let entries: Vec<RibEntry> = session.records("rib/list")?;
        let routes = entries.iter().filter(|entry| entry.name == *prefix).flat_map(|e| &e.routes);
        let origins: Vec<_> = routes.filter(|r| r.face_id == id).map(|r| r.origin).collect();
        let Some(&other) = origins.first() else {
            bail!("there is no route for {prefix} via face {id}");
        };
        ensure!(
            origins.contains(&origin),
            "that route has another origin; give --origin {}",
            origin::name(other)
        );
    }
    let which = ControlParameters::default().name(prefix.clone()).face_id(id).origin(origin);
    session.connection.command("rib/unregister", &which)?;
    let removed = json!({"prefix": prefix.to_string(), "face": id, "origin": origin::name(origin)});
    session.say(&removed, format_args!("route removed: {prefix} via face {id}"))
}

fn uris(session: &mut Session) -> anyhow::Result<HashMap<u64, String>> {
    Ok(face::all(session)?.into_iter().map(|face| (face.id, face.uri)).collect())
}

fn list(session: &mut Session, under: &Name) -> anyhow::Result<()> {
    let (entries, uris) = (session.records::<RibEntry>("rib/list")?, uris(session)?);
    let mut table = Table::new(["prefix", "face", "uri", "cost", "origin", "flags", "expires"]);
    let mut rows = Vec::new();
    for entry in entries.iter().filter(|entry| entry.name.view().starts_with(under.view())) {
        for route in &entry.routes {
            let row = Row::new(&entry.name, route, uris.get(&route.face_id).cloned());
            table.row([
                row.prefix.clone(),
                row.face.to_string(),
                row.uri.clone().unwrap_or_default(),
                row.cost.to_string(),
                row.origin.clone(),
                flag_names(route.flags, &[(CHILD_INHERIT, "inherit"), (CAPTURE, "capture")]),
                row.expires_in_seconds.map_or(String::new(), |left| format!("{left:.0}s")),
            ]);
            rows.push(row);
        }
    }
    session.show(&rows, &table)
}

pub(super) fn list_fib(session: &mut Session) -> anyhow::Result<()> {
    let (mut entries, uris) = (session.records::<FibEntry>("fib/list")?, uris(session)?);
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    let (mut rows, mut table) = (Vec::new(), Table::new(["prefix", "face", "uri", "cost"]));
    for entry in &entries {
        for hop in &entry.next_hops {
            let (prefix, uri) = (entry.name.to_string(), uris.get(&hop.face_id));
            rows.push(json!({"prefix": prefix, "face": hop.face_id, "uri": uri, "cost": hop.cost}));
            let uri = uri.cloned().unwrap_or_default();
            table.row([prefix, hop.face_id.to_string(), uri, hop.cost.to_string()]);
        }
    }
    session.show(&rows, &table)
}
