//! `ctl face`.

use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use pitstop_fwd::control::{Command, FaceReport, MAX_LINK_DELAY, Persistency};
use pitstop_fwd::uri::{EthernetUri, FaceUri, multicast_key};
use pitstop_text::printable;
use pitstop_text::units::{parse_bandwidth, parse_duration, parse_fraction};
use pitstop_wire::mgmt::{ControlParameters, FaceQuery, FaceStatus, Record, face_flag};

use super::{Session, flag_names, flags_and_mask, parse_switch, status};
use crate::table::Table;

#[derive(Debug, clap::Subcommand)]
pub(super) enum Action {
    /// List the faces
    List,
    /// Show one face in full
    Show {
        /// An id or a URI
        face: FaceRef,
    },
    /// Open a face, or change the one that leads there already
    Create {
        /// udp://HOST:PORT, tcp://HOST:PORT or ether://[ADDRESS%INTERFACE]
        uri: Peer,
        #[command(flatten)]
        settings: Settings,
    },
    /// Change a face while it runs
    #[command(alias = "set")]
    Update {
        /// An id or a URI
        face: FaceRef,
        #[command(flatten)]
        settings: Settings,
    },
    /// Close a face, with its routes
    Destroy {
        /// An id or a URI
        face: FaceRef,
    },
}

#[derive(Debug, Default, PartialEq, clap::Args)]
pub(super) struct Settings {
    /// persistent, permanent (outlasts errors) or on-demand (closes when idle)
    #[arg(long, value_parser = parse_persistency)]
    persistency: Option<Persistency>,
    /// The largest UDP or Ethernet payload, from 64 to 8800; larger packets are fragmented
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u64).range(64..=8800))]
    mtu: Option<u64>,
    /// Mark packets while the send queue is long
    #[arg(long, value_name = "on|off", value_parser = parse_switch)]
    congestion_marking: Option<bool>,
    /// Send lost frames again; turn it on at both ends
    #[arg(long, value_name = "on|off", value_parser = parse_switch)]
    reliability: Option<bool>,
    /// Delay what is sent, as in 10ms
    #[arg(long, value_parser = parse_delay)]
    delay: Option<Duration>,
    /// Lose this share of what is sent, as in 2%
    #[arg(long, value_parser = parse_fraction)]
    loss: Option<f64>,
    /// Send no faster than this, as in 10Mbps; 0 lifts the limit
    #[arg(long, value_parser = |text: &str| if text == "0" { Ok(0) } else { parse_bandwidth(text) })]
    bandwidth: Option<u64>,
}

fn parse_persistency(text: &str) -> Result<Persistency, &'static str> {
    let mut all = (0..3).filter_map(Persistency::from_code);
    all.find(|known| text.eq_ignore_ascii_case(&known.to_string()))
        .ok_or("write persistent, permanent or on-demand")
}

fn parse_delay(text: &str) -> Result<Duration, String> {
    let delay = Some(parse_duration(text)?).filter(|delay| *delay <= MAX_LINK_DELAY);
    delay.ok_or(format!("a delay is at most {} s", MAX_LINK_DELAY.as_secs()))
}

impl Settings {
    fn parameters(&self) -> ControlParameters {
        let (flags, mask) = flags_and_mask(&[
            (face_flag::CONGESTION_MARKING, self.congestion_marking),
            (face_flag::RELIABILITY, self.reliability),
        ]);
        let persistency = self.persistency.map(|persistency| persistency as u64);
        ControlParameters::default().persistency(persistency).mtu(self.mtu).flags(flags).mask(mask)
    }

    fn shapes(&self) -> bool {
        self.delay.is_some() || self.loss.is_some() || self.bandwidth.is_some()
    }

    fn shape(&self, session: &mut Session, face: u64) -> anyhow::Result<()> {
        let Self { delay, loss, bandwidth, .. } = *self;
        if self.shapes() {
            session.connection.control(&Command::SetLink { face, delay, loss, bandwidth })?;
        }
        Ok(())
    }
}

/// Where a face can be opened to.
#[derive(Clone, Debug)]
pub(super) enum Peer {
    Ip(FaceUri),
    Ethernet(EthernetUri),
}

impl FromStr for Peer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text.to_ascii_lowercase().starts_with("ether:") {
            true => text.parse().map(Self::Ethernet),
            false => text.parse().map(Self::Ip),
        }
    }
}

impl Peer {
    /// The face's remote URI, and its local one if that must be given.
    fn uris(&self) -> anyhow::Result<(String, Option<String>)> {
        Ok(match self {
            Self::Ip(uri) => (uri.resolve()?.to_string(), None),
            Self::Ethernet(uri) => (uri.split().0, Some(uri.split().1)),
        })
    }
}

/// A face as a user names it.
#[derive(Clone, Debug)]
pub(super) enum FaceRef {
    Id(u64),
    Peer(Peer),
    /// A multicast face, as a config names it.
    Group(String),
    /// Such as `fd://12` or `null://`, which can only be looked up.
    Other(String),
}

impl FromStr for FaceRef {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(key) = multicast_key(text) {
            return Ok(Self::Group(key));
        }
        let is_ours = |scheme: &str| ["udp", "tcp"].iter().any(|ours| scheme.starts_with(ours));
        match (text.parse(), text.parse(), text.to_ascii_lowercase().split_once("://")) {
            (Ok(id), ..) => Ok(Self::Id(id)),
            (_, Ok(peer), _) => Ok(Self::Peer(peer)),
            (.., Some((scheme, _))) if !is_ours(scheme) => Ok(Self::Other(text.to_owned())),
            (_, Err(cause), _) => Err(cause),
        }
    }
}

impl FaceRef {
    pub(super) fn find(&self, session: &mut Session) -> anyhow::Result<FaceStatus> {
        let by_uri = |uri: String| (FaceQuery::default().uri(uri.clone()), uri);
        let (query, shown) = match self {
            Self::Id(id) => (FaceQuery::default().face_id(*id), id.to_string()),
            Self::Peer(peer) => {
                let (uri, local_uri) = peer.uris()?;
                (FaceQuery::default().uri(uri.clone()).local_uri(local_uri), uri)
            }
            Self::Group(key) => {
                let found = all(session)?.into_iter().find(|face| name_of(face) == *key);
                (FaceQuery::default().face_id(found.map_or(0, |face| face.id)), key.clone())
            }
            Self::Other(uri) => by_uri(uri.clone()),
        };
        let (mut found, shown) = (session.connection.query_faces(&query)?, printable(&shown));
        ensure!(found.len() <= 1, "{} faces lead to {shown}; give an id", found.len());
        found
            .pop()
            .with_context(|| format!("there is no face {shown}; see `pitstop ctl face list`"))
    }
}

/// Returns the face's id, and whether it is new. One that is on-demand becomes persistent.
pub(super) fn open(
    session: &mut Session,
    peer: &Peer,
    settings: &Settings,
) -> anyhow::Result<(u64, bool)> {
    let ((uri, local_uri), mut wanted) = (peer.uris()?, settings.parameters());
    let creation = wanted.clone().uri(uri.clone()).local_uri(local_uri).to_vec();
    let response = session.connection.try_command("faces/create", &creation)?;
    let body = response.body.unwrap_or_default();
    let (200 | 409, Some(id)) = (response.code, body.face_id) else {
        bail!("cannot open {uri}: {} ({})", printable(&response.text), response.code);
    };
    if body.persistency == Some(Persistency::OnDemand as u64) {
        wanted.persistency.get_or_insert(Persistency::Persistent as u64);
    }
    if response.code == 409 && wanted != ControlParameters::default() {
        session.connection.command("faces/update", &wanted.face_id(id))?;
    }
    Ok((id, response.code == 200))
}

pub(super) fn run(session: &mut Session, action: Action) -> anyhow::Result<()> {
    if let Action::Create { settings, .. } | Action::Update { settings, .. } = &action
        && settings.shapes()
    {
        session.needs_pitstop("delay, loss or bandwidth for a face")?;
    }
    let (face, outcome) = match action {
        Action::List => return list(session),
        Action::Show { face } => {
            let face = face.find(session)?;
            let face = report(session, face)?;
            let mut facts = facts(&face);
            if session.is_pitstop() {
                facts.extend([
                    ("marked", face.congestion_marks.to_string()),
                    status::drops(&face.drops),
                ]);
            }
            return session.describe(&face, &facts);
        }
        Action::Create { uri, settings } => {
            let (id, is_new) = open(session, &uri, &settings)?;
            settings.shape(session, id)?;
            let face = FaceRef::Id(id).find(session)?;
            (report(session, face)?, if is_new { "created" } else { "exists" })
        }
        Action::Update { face, settings } => {
            ensure!(settings != Settings::default(), "give a setting to change, such as --mtu");
            let mut face = face.find(session)?;
            let wanted = settings.parameters().face_id(face.face_id);
            let now = session.connection.command("faces/update", &wanted)?;
            settings.shape(session, face.face_id)?;
            // NFD would answer the same query from its cache for a second.
            face.persistency = now.persistency.unwrap_or(face.persistency);
            (face.flags, face.mtu) = (now.flags.unwrap_or(face.flags), now.mtu.or(face.mtu));
            (report(session, face)?, "updated")
        }
        Action::Destroy { face } => {
            let face = face.find(session)?;
            let face = report(session, face)?;
            let which = ControlParameters::default().face_id(face.id);
            session.connection.command("faces/destroy", &which)?;
            (face, "destroyed")
        }
    };
    session.say(
        &face,
        format_args!("face {} {outcome}: {} ({})", face.id, name_of(&face), traits(&face)),
    )
}

fn report(session: &mut Session, face: FaceStatus) -> anyhow::Result<FaceReport> {
    let own = if session.is_pitstop() { session.connection.faces()? } else { Vec::new() };
    Ok(own.into_iter().find(|report| report.id == face.face_id).unwrap_or_else(|| from_nfd(face)))
}

fn from_nfd(face: FaceStatus) -> FaceReport {
    let mut report = FaceReport::default();
    (report.id, report.uri, report.local_uri) = (face.face_id, face.uri, face.local_uri);
    (report.local, report.up, report.flags) = (face.scope == 1, true, face.flags);
    report.multi_access = face.link_type != 0;
    report.persistency = Persistency::from_code(face.persistency).unwrap_or_default();
    report.mtu = face.mtu.unwrap_or(pitstop_wire::MAX_PACKET_SIZE as u64);
    (report.in_bytes, report.out_bytes) = (face.in_bytes, face.out_bytes);
    let t = &mut report.traffic;
    (t.in_interests, t.in_data, t.in_nacks) = (face.in_interests, face.in_data, face.in_nacks);
    (t.out_interests, t.out_data, t.out_nacks) =
        (face.out_interests, face.out_data, face.out_nacks);
    report
}

pub(super) fn all(session: &mut Session) -> anyhow::Result<Vec<FaceReport>> {
    if session.is_pitstop() {
        return session.connection.faces();
    }
    Ok(session.records("faces/list")?.into_iter().map(from_nfd).collect())
}

/// Its URI, with its interface if it takes that to tell it from others.
fn name_of(face: &FaceReport) -> String {
    face.key.clone().unwrap_or_else(|| face.uri.clone())
}

/// Its persistency, and whatever is not as usual.
fn traits(face: &FaceReport) -> String {
    let traits = [
        (!face.up).then(|| "down".to_owned()),
        face.local.then(|| "local".to_owned()),
        face.multi_access.then(|| "multicast".to_owned()),
        Some(face.persistency.to_string()),
        (face.flags & face_flag::RELIABILITY != 0).then(|| "reliable".to_owned()),
        (face.mtu < pitstop_wire::MAX_PACKET_SIZE as u64).then(|| format!("mtu {}", face.mtu)),
        (face.delay_ms > 0.0).then(|| format!("delay {}ms", face.delay_ms as f32)),
        (face.loss > 0.0).then(|| format!("loss {}%", (face.loss * 100.0) as f32)),
        face.bandwidth.map(|rate| format!("{}Mbps", rate as f64 / 1e6)),
    ];
    traits.into_iter().flatten().collect::<Vec<_>>().join(", ")
}

fn list(session: &mut Session) -> anyhow::Result<()> {
    let faces = all(session)?;
    let mut table = Table::new(["id", "uri", "packets in", "packets out", "dropped", "settings"]);
    for face in &faces {
        let t = &face.traffic;
        let sum = |counts: [u64; 3]| counts.into_iter().fold(0, u64::saturating_add).to_string();
        let dropped = session.is_pitstop().then(|| face.drops.values().sum::<u64>().to_string());
        table.row([
            face.id.to_string(),
            name_of(face),
            sum([t.in_interests, t.in_data, t.in_nacks]),
            sum([t.out_interests, t.out_data, t.out_nacks]),
            dropped.unwrap_or_default(),
            traits(face),
        ]);
    }
    session.show(&faces, &table)
}

fn facts(face: &FaceReport) -> Vec<(&'static str, String)> {
    let flags = [
        (face_flag::LOCAL_FIELDS, "local fields"),
        (face_flag::RELIABILITY, "reliability"),
        (face_flag::CONGESTION_MARKING, "congestion marking"),
    ];
    let mut facts = vec![
        ("id", face.id.to_string()),
        ("remote", face.uri.clone()),
        ("local", face.local_uri.clone()),
        ("settings", traits(face)),
        ("flags", flag_names(face.flags, &flags)),
    ];
    facts.extend(status::traffic(&face.traffic));
    facts.push(("bytes", format!("{} in, {} out", face.in_bytes, face.out_bytes)));
    facts
}
