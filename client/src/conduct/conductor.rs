//! Changes and reads running routers while consumers send, from a thread of its own, so that no
//! request waits for management.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use anyhow::Context;
use pitstop_fwd::control::{Command, FaceReport};
use pitstop_fwd::uri::{Endpoint, Protocol};
use pitstop_wire::mgmt::{ControlParameters, origin};
use serde::{Deserialize, Serialize};

use super::peers::{Meeting, Peers};
use super::programme::{Happening, Order, Programme};
use super::sampler::{Reading, Sampler};
use crate::traffic::Crowd;
use crate::{Cancel, Connection, Target};

/// How often it looks at the count of requests, and at other machines.
const TICK: Duration = Duration::from_millis(1);

/// A router on this machine.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Managed {
    pub socket: PathBuf,
    /// By node.
    pub neighbours: BTreeMap<usize, SocketAddr>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Conductor {
    pub programme: Programme,
    pub sampler: Sampler,
    /// By node. Orders for other nodes are another machine's.
    pub routers: BTreeMap<usize, Managed>,
    pub peers: Option<Peers>,
}

/// What a conductor did and saw.
#[derive(Debug, Default, Deserialize, Serialize)]
pub struct Record {
    /// By cue.
    pub happened: Vec<Option<Happening>>,
    /// By node.
    pub series: BTreeMap<usize, Vec<Reading>>,
    /// Why a node did not take an order.
    pub failures: BTreeMap<usize, String>,
    /// Why this machine started without some of the others.
    pub out_of_step: Option<String>,
}

struct Line {
    connection: Connection,
    /// The face to each neighbour.
    faces: BTreeMap<usize, u64>,
    has_policy_errors: bool,
}

impl Line {
    fn open(router: &Managed) -> anyhow::Result<Self> {
        let mut connection = Connection::try_open(&Target::Unix(router.socket.clone()))?;
        let open = connection.faces()?;
        let faces = router.neighbours.iter().filter_map(|(&node, &address)| {
            let uri = Endpoint { protocol: Protocol::Udp, address }.to_string();
            Some((node, open.iter().find(|face| face.uri == uri)?.id))
        });
        Ok(Self { faces: faces.collect(), connection, has_policy_errors: false })
    }

    fn obey(&mut self, order: Order<'_>) -> anyhow::Result<()> {
        let face = |to| self.faces.get(&to).copied().context("it has no face to a neighbour");
        match order {
            Order::Power(is_on) => self.connection.control(&Command::SetPower(is_on)),
            Order::Shape { to, shaping } => self.connection.control(&Command::SetLink {
                face: face(to)?,
                delay: Some(shaping.delay),
                loss: Some(shaping.loss),
                bandwidth: shaping.bandwidth,
            }),
            Order::Route { prefix, via, cost } => {
                let mut route =
                    ControlParameters::default().name(prefix.parse::<pitstop_wire::Name>()?);
                (route.face_id, route.origin, route.cost) =
                    (Some(face(via)?), Some(origin::STATIC), cost);
                let verb = if cost.is_some() { "rib/register" } else { "rib/unregister" };
                self.connection.command(verb, &route).map(drop)
            }
        }
    }

    fn read(&mut self, start: Instant) -> anyhow::Result<Reading> {
        let (status, faces) = (self.connection.status()?, self.connection.faces()?);
        self.has_policy_errors = status.cs.policy_errors > 0;
        let is_link = |face: &&FaceReport| self.faces.values().any(|&id| id == face.id);
        Ok(Reading {
            time: start.elapsed(),
            hits: status.cs.stats.hits,
            misses: status.cs.stats.misses,
            entries: status.cs.entries,
            // Our own question is pending too.
            pit_entries: status.pit_entries.saturating_sub(1),
            link_bytes: faces.iter().filter(is_link).map(|face| face.out_bytes).sum(),
        })
    }
}

/// A router that has failed once is not asked again, since each try may wait long.
struct Lines(BTreeMap<usize, anyhow::Result<Line>>);

impl Lines {
    fn ask<T>(
        line: &mut anyhow::Result<Line>,
        question: impl FnOnce(&mut Line) -> anyhow::Result<T>,
    ) -> Result<T, String> {
        let answer = question(line.as_mut().map_err(|cause| format!("{cause:#}"))?);
        answer.map_err(|cause| {
            let text = format!("{cause:#}");
            *line = Err(cause);
            text
        })
    }

    fn read(&mut self, start: Instant) -> impl Iterator<Item = (usize, Reading)> {
        self.0.iter_mut().filter_map(move |(&node, line)| {
            Some((node, Self::ask(line, |line| line.read(start)).ok()?))
        })
    }
}

/// What the consumers' thread and the conductor's tell each other.
#[derive(Default)]
pub struct Baton {
    started: AtomicU64,
    is_done: AtomicBool,
    is_in_vain: AtomicBool,
}

impl Baton {
    /// Tells how far the consumers are. They give up once some router's policy has failed.
    pub fn pass(&self, crowd: &mut Crowd<'_>) {
        self.started.store(crowd.started(), Relaxed);
        if self.is_in_vain.load(Relaxed) {
            crowd.give_up();
        }
    }
}

impl Conductor {
    /// Conducts while `consume` runs, and then until the other machines are done too. `consume`
    /// passes the baton often.
    pub fn around<T>(
        mut self,
        cancel: &Cancel,
        consume: impl FnOnce(&Baton) -> T,
    ) -> anyhow::Result<(T, Record)> {
        let mut record = Record::default();
        let has_work = self.programme.next() != (None, None) || self.sampler.next().is_some();
        let routers = self.routers.iter().filter(|_| has_work);
        let mut lines = Lines(routers.map(|(&node, router)| (node, Line::open(router))).collect());
        if self.sampler.next().is_some() {
            let before = |(node, it)| (node, Reading { time: Duration::ZERO, ..it });
            self.sampler.add(Duration::ZERO, lines.read(Instant::now()).map(before));
        }
        let meeting = self.peers.take().and_then(|peers| {
            let own = peers.own;
            let meeting = Meeting::gather(peers, cancel);
            record.out_of_step = match &meeting {
                Ok(meeting) if meeting.is_complete() => None,
                Ok(_) => Some(format!("it did not hear all the others on udp://{own}")),
                Err(cause) => Some(format!("it cannot listen on udp://{own}: {cause}")),
            };
            meeting.ok()
        });
        let (baton, start) = (Baton::default(), Instant::now());
        let consumed = std::thread::scope(|scope| {
            let work = || self.conduct(start, lines, meeting, &baton, cancel, &mut record.failures);
            let thread = std::thread::Builder::new().spawn_scoped(scope, work)?;
            let consumed = consume(&baton);
            baton.is_done.store(true, Relaxed);
            thread.thread().unpark();
            std::io::Result::Ok(consumed)
        });
        (record.happened, record.series) = (self.programme.happened, self.sampler.series);
        Ok((consumed.context("cannot start a thread")?, record))
    }

    fn conduct(
        &mut self,
        start: Instant,
        mut lines: Lines,
        mut meeting: Option<Meeting>,
        baton: &Baton,
        cancel: &Cancel,
        failures: &mut BTreeMap<usize, String>,
    ) {
        while !cancel.is_cancelled() {
            let own = (baton.started.load(Relaxed), baton.is_done.load(Relaxed));
            let (requests, is_done) = meeting.as_mut().map_or(own, |it| it.exchange(own.0, own.1));
            if is_done {
                return self.sampler.finish(lines.read(start));
            }
            self.programme.poll(Happening { time: start.elapsed(), requests }, |node, order| {
                let Some(line) = lines.0.get_mut(&node) else { return };
                if let Err(cause) = Lines::ask(line, |line| line.obey(order)) {
                    failures.insert(node, cause);
                }
            });
            if self.sampler.next().is_some_and(|due| due <= start.elapsed()) {
                self.sampler.add(start.elapsed(), lines.read(start));
                let has_failed = lines.0.values().flatten().any(|line| line.has_policy_errors);
                baton.is_in_vain.store(has_failed, Relaxed);
            }
            let (time, count) = self.programme.next();
            let longest = if meeting.is_some() || count.is_some() { TICK } else { Cancel::POLL };
            let due = time.into_iter().chain(self.sampler.next()).min().unwrap_or(Duration::MAX);
            std::thread::park_timeout(due.saturating_sub(start.elapsed()).min(longest));
        }
    }
}
