//! A forwarder with its config and transports, and the way in for frames.

use std::fmt::Arguments;
use std::io;
use std::rc::Rc;
use std::time::{Duration, Instant};

use pitstop_cs::{Capacity, Key, PolicySpec, Registry, Time};
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::{Frame, Headers};
use tracing::{info, warn};

use super::face::{Face, Quota};
use super::forwarder::Forwarder;
use super::lessons::Lesson;
use crate::config::Config;
use crate::control::{self, Persistency, Status, StoreStatus, ratio};
use crate::engine::strategy::Strategies;
use crate::engine::{DropReason, FaceId};
use crate::link::{Reassembler, Shaping, Source};
use crate::observer::{Basis, Observer, ShadowSpec, caveats};
use crate::transport::{Commands, Host, Intake, Neighbour, Transport, Transports};

/// How long forwarding waits at a time while entries go over to a new policy.
const HANDOVER_TURN: Duration = Duration::from_millis(1);
/// Enough for all of a small store, whose hits then do not depend on the machine's speed.
const SMALL_STORE_TURN: Duration = Duration::from_millis(15);
const LARGE_STORE: u64 = 10_000;

pub(super) struct Router {
    pub(super) config: Config,
    pub(super) registry: Registry,
    pub(super) strategies: Strategies,
    pub(super) forwarder: Forwarder,
    pub(super) transports: Transports,
    pub(super) shadows: Vec<ShadowSpec>,
    /// Those that were opened at the start.
    pub(super) listeners: Vec<String>,
    /// The keys of the faces that interfaces have brought, whose config is yet to be applied.
    pub(super) appeared: Vec<String>,
    reassembler: Reassembler,
    host_name: String,
    has_power: bool,
}

impl Intake for Router {
    fn accept(&mut self, transport: Box<dyn Transport>) -> Result<FaceId, DropReason> {
        let face = Face::new(transport, Persistency::OnDemand, &self.config.limits);
        if face.about.peer.is_some_and(|peer| !self.config.allows(peer)) {
            return Err(DropReason::NotAllowed);
        }
        let has_room = self.forwarder.has_room_for(face.quota());
        has_room.then(|| self.forwarder.open_face(face)).ok_or(DropReason::TooManyFaces)
    }

    fn open(&mut self, transport: Box<dyn Transport>) {
        let face = Face::new(transport, Persistency::Permanent, &self.config.limits);
        self.appeared.push(face.about.key.clone());
        self.forwarder.open_face(face);
    }

    fn foresee(&self, wire: &[u8]) -> Option<Key> {
        self.forwarder.engine.foresee(Frame::peek_packet(wire)?)
    }

    fn receive(&mut self, source: Source, wire: &[u8], mut key: Option<Key>) {
        let Forwarder { engine, faces, .. } = &mut self.forwarder;
        let (now, id) = (faces.now, source.face);
        let Some(face) = faces.open.get_mut(&id) else { return };
        face.heard = true;
        if !self.has_power && !face.is_local() {
            return;
        }
        face.counters.in_bytes.add(wire.len() as u64);
        let received = face.link.receive(now, source, wire, &mut self.reassembler);
        faces.queues.arm(id, face);
        if faces.dumps.are_on() {
            faces.dumps.begin();
        }
        let outcome = match &received {
            Ok(Some(frame)) => {
                engine.dispatch(now, id, &frame.headers, frame.payload, &mut key, faces)
            }
            Ok(None) => return,
            Err(reason) => Err(*reason),
        };
        if faces.dumps.are_on() {
            let start = Frame::new(Headers::default(), &wire[..wire.len().min(MAX_PACKET_SIZE)]);
            faces.dumps.add(now, id, true, &received.ok().flatten().unwrap_or(start), outcome);
        }
        if let Err(reason) = outcome {
            engine.count_drop(id, reason);
        }
    }

    fn receive_shared(&mut self, face: FaceId, from: Neighbour<'_>, wire: &[u8]) {
        if from.ip.is_some_and(|ip| !self.config.allows(ip)) {
            return self.forwarder.engine.count_drop(face, DropReason::NotAllowed);
        }
        let earlier = self.forwarder.faces.lessons.len();
        self.receive(Source { face, sender: from.id.max(1) }, wire, None);
        for lesson in &mut self.forwarder.faces.lessons[earlier..] {
            if let Lesson::Announced { unicast, .. } = lesson {
                *unicast = (from.unicast)();
            }
        }
    }

    fn warn(&mut self, message: Arguments<'_>) {
        if self.forwarder.may_log(Quota::Application) {
            warn!("{message}");
        }
    }
}

impl Router {
    pub(super) fn new(
        config: Config,
        registry: Registry,
        strategies: Strategies,
        host: &Rc<Host>,
        commands: Commands,
    ) -> io::Result<Self> {
        Ok(Self {
            forwarder: Forwarder::new(&config, commands)?,
            transports: Transports::start(host),
            reassembler: Reassembler::new(config.limits.reassembly_bytes),
            config,
            registry,
            strategies,
            shadows: Vec::new(),
            listeners: Vec::new(),
            appeared: Vec::new(),
            host_name: std::fs::read_to_string("/proc/sys/kernel/hostname")
                .unwrap_or_default()
                .trim()
                .into(),
            has_power: true,
        })
    }

    #[inline]
    pub(super) fn next_deadline(&self) -> Option<Time> {
        let Forwarder { engine, faces, rib, next_idle_check, .. } = &self.forwarder;
        let deadlines = [
            engine.next_deadline(),
            faces.queues.next_release(),
            faces.queues.next_link_timer(),
            faces.tap.next_deadline(),
            self.reassembler.next_deadline(),
            rib.next_deadline(),
            *next_idle_check,
            self.is_handing_over().then_some(Time(0)),
        ];
        deadlines.into_iter().flatten().min()
    }

    pub(super) fn on_timer(&mut self) {
        let (now, forwarder) = (self.forwarder.now(), &mut self.forwarder);
        let is_due = |deadline: Option<Time>| deadline.is_some_and(|deadline| deadline <= now);
        forwarder.faces.release_delayed();
        forwarder.faces.run_link_timers();
        forwarder.engine.expire(now, &mut forwarder.faces);
        forwarder.rib.expire(now);
        if is_due(forwarder.next_idle_check) {
            forwarder.close_idle_faces();
        }
        if is_due(forwarder.faces.tap.next_deadline()) {
            forwarder.faces.tap.flush();
        }
        if self.is_handing_over() {
            self.hand_over(HANDOVER_TURN);
        }
    }

    /// Counts what was lost outside the engine in this turn.
    #[inline]
    pub(super) fn count_drops(&mut self) {
        let Forwarder { engine, faces, .. } = &mut self.forwarder;
        faces.queues.drops.drain(..).for_each(|(face, reason)| engine.count_drop(face, reason));
        self.reassembler
            .expire(faces.now)
            .for_each(|id| engine.count_drop(id, DropReason::Reassembly));
    }

    /// Remote faces get half of the room, so that they cannot lock out applications.
    pub(super) fn has_room_for_route(&self, asker: FaceId) -> bool {
        let is_local = self.forwarder.face(asker).is_some_and(Face::is_local);
        let routes = self.forwarder.rib.len().max(self.forwarder.engine.fib_size().1) as u64;
        routes < self.config.limits.routes / if is_local { 1 } else { 2 }
    }

    /// The URIs that it listens on, with the Unix socket last.
    pub(super) fn listeners(&self) -> Vec<String> {
        let mut all =
            Vec::from_iter(self.listeners.iter().cloned().chain(self.transports.channels()));
        all.sort_by_key(|uri| uri.starts_with("unix:"));
        all
    }

    pub(super) fn set_power(&mut self, is_on: bool) {
        if !is_on {
            let Forwarder { engine, faces, .. } = &mut self.forwarder;
            engine.restart(faces.now, faces);
            faces.tap.tell(Observer::restart_shadows);
        }
        self.has_power = is_on;
        info!("power is {}", if is_on { "on" } else { "off: only local faces are heard" });
    }

    pub(super) fn shape_face(&mut self, id: FaceId, shaping: Shaping) {
        let seed = self.config.store.seed ^ id.0.rotate_left(32);
        self.forwarder.update_face(id, |face| face.link.shape(shaping, seed));
    }

    /// No cached packet is lost, beyond what a smaller capacity must evict.
    pub(super) fn change_store(&mut self, policy: Option<PolicySpec>, capacity: Option<Capacity>) {
        let (now, store) = (self.forwarder.now(), self.forwarder.engine.store_mut());
        let old = store.ledger().spec().clone();
        let policy = policy.filter(|policy| *policy != old).unwrap_or(old.clone());
        let capacity = capacity.unwrap_or(store.ledger().capacity());
        let retired = old.in_scope(|| store.begin_change(&policy, capacity, now));
        if store.ledger().awaiting_handover() > LARGE_STORE {
            // To free it would be a pause. If no thread can be had, that is done here after all.
            let _ = std::thread::Builder::new().spawn(move || drop(retired));
        } else {
            self.hand_over(SMALL_STORE_TURN);
        }
        info!("content store: {}, capacity {capacity}", policy.as_typed());
        self.update_shadows();
    }

    /// Gives a new policy the store's entries, for so long.
    fn hand_over(&mut self, turn: Duration) {
        let (now, store) = (self.forwarder.now(), self.forwarder.engine.store_mut());
        let start = Instant::now();
        store.ledger().spec().clone().in_scope(|| {
            while store.ledger().awaiting_handover() > 0 && start.elapsed() < turn {
                store.hand_over_some(now);
            }
        });
    }

    fn is_handing_over(&self) -> bool {
        self.forwarder.engine.store().ledger().awaiting_handover() > 0
    }

    pub(super) fn update_shadows(&mut self) {
        let (store, shadows, now) =
            (&self.config.store, self.shadows.clone(), self.forwarder.now());
        let ledger = self.forwarder.engine.store().ledger();
        let (capacity, has_aggregated) = (ledger.capacity(), ledger.stats().aggregated > 0);
        let basis =
            Basis { capacity, seed: store.seed, sampling: store.shadow_sampling, has_aggregated };
        caveats(ledger.spec(), capacity, &shadows).iter().for_each(|caveat| warn!("{caveat}"));
        self.forwarder.faces.tap.tell(move |observer| observer.set_shadows(shadows, basis, now));
    }

    /// The store and its shadows are reported at the same point of the request stream.
    pub(super) fn status(&mut self) -> impl Future<Output = Status> + use<> {
        let report = self.forwarder.faces.tap.ask(|observer| observer.report());
        let (engine, store) = (&self.forwarder.engine, self.forwarder.engine.store());
        let (ledger, (satisfied, unsatisfied)) = (store.ledger(), engine.outcomes());
        let (digests, errors) = (ledger.spec().digests(), ledger.errors());
        let mut warnings = caveats(ledger.spec(), ledger.capacity(), &self.shadows);
        if let waiting @ 1.. = ledger.awaiting_handover() {
            warnings.push(format!("{waiting} entries have yet to go over to the new policy."));
        }
        let mut status = Status {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            host: self.host_name.clone(),
            uptime_seconds: self.forwarder.now().0 as f64 / 1e9,
            listeners: self.listeners(),
            faces: self.forwarder.face_count(),
            fib_entries: engine.fib_size().0 as u64,
            pit_entries: engine.pit_entries() as u64,
            traffic: engine.traffic(),
            satisfied,
            unsatisfied,
            drops: control::drops(|reason| engine.drops(reason)),
            cs: StoreStatus {
                policy: ledger.spec().as_typed().to_owned(),
                label: ledger.spec().label(ledger.spec().as_typed()),
                parameters: ledger.spec().canonical(),
                warnings,
                following: ledger.following(),
                capacity: ledger.capacity(),
                entries: ledger.entries(),
                awaiting_handover: ledger.awaiting_handover(),
                bytes: ledger.bytes(),
                admit: store.admit,
                serve: store.serve,
                requests: ledger.stats().requests(),
                hit_ratio: ratio(ledger.stats().hits, ledger.stats().requests()),
                stats: ledger.stats().clone(),
                plugins: digests.into_iter().map(|(name, it)| (name.into(), it.into())).collect(),
                policy_errors: errors.count,
                first_policy_error: errors.first,
                shadows: Vec::new(),
                recording: None,
            },
            top_names: Vec::new(),
        };
        async move {
            if let Ok(report) = report.await {
                (status.cs.shadows, status.cs.recording) = (report.shadows, report.recording);
                status.top_names = report.top_names;
            }
            let cs = &mut status.cs;
            let shadows =
                cs.shadows.iter().map(|it| (format!("shadow {}", it.policy), it.policy_errors));
            for (policy, count) in shadows.chain([(cs.policy.clone(), cs.policy_errors)]) {
                let cause = format!(
                    "its figures are not its own, as it failed in {count} calls; see the log"
                );
                cs.warnings.extend((count > 0).then(|| format!("{policy}: {cause}.")));
            }
            status
        }
    }
}
