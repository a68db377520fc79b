//! The engine with its faces and routes: opening, changing and closing faces.

use std::collections::BTreeSet;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_wire::mgmt::FaceEvent;
use tracing::{debug, info, warn};

use super::face::{Change, Face, Quota};
use super::faces::Faces;
use super::log_limit::LogLimit;
use crate::config::{Config, Limits};
use crate::control::Persistency;
use crate::directory::Directory;
use crate::engine::{Engine, FaceId, Store};
use crate::observer::Tap;
use crate::rib::Rib;
use crate::transport::{Commands, Event, Internal};
use crate::uri::with_hint;

/// A face that is not permanent outlasts so long a time with no way to its peer, since a change of
/// address looks the same.
const GRACE: Duration = Duration::from_secs(3);

pub(super) struct Forwarder {
    pub(super) engine: Engine,
    pub(super) faces: Faces,
    pub(super) rib: Rib,
    pub(super) directory: Directory,
    /// What management has yet to announce.
    pub(super) events: Vec<FaceEvent>,
    pub(super) next_idle_check: Option<Time>,
    by_key: HashMap<String, FaceId>,
    /// The multicast faces, by interface.
    shared: BTreeSet<(u32, FaceId)>,
    /// These three are by [`Quota`]. Neither strangers nor many faces opening can hide from the log
    /// that a configured face is down.
    counts: [u64; 3],
    log_limits: [LogLimit; 3],
    state_log_limits: [LogLimit; 3],
    last_face: FaceId,
}

impl Forwarder {
    /// Interests for management are put into `commands`.
    pub(super) fn new(config: &Config, commands: Commands) -> io::Result<Self> {
        let mut settings = config.engine.clone();
        (settings.node, settings.seed, settings.secret) = rand::random();
        settings.node = config.id.map_or(settings.node, u64::from);
        let store = Store::new(&config.store.policy, config.store.capacity, config.store.seed);
        let mut forwarder = Self {
            engine: Engine::new(&settings, store),
            faces: Faces::new(Tap::start()?),
            rib: Rib::default(),
            directory: Directory::default(),
            events: Vec::new(),
            next_idle_check: None,
            by_key: HashMap::default(),
            shared: BTreeSet::new(),
            counts: [0; 3],
            log_limits: Default::default(),
            state_log_limits: Default::default(),
            last_face: FaceId::NULL,
        };
        for (id, uri, commands) in [
            (FaceId::INTERNAL, "internal://", Some(commands)),
            (FaceId::CONTENT_STORE, "contentstore://", None),
            (FaceId::NULL, "null://", None),
        ] {
            let transport = Box::new(Internal { uri, commands });
            let mut face = Face::new(transport, Persistency::Permanent, &config.limits);
            face.link.marker.enabled = false;
            forwarder.install(id, face);
        }
        Ok(forwarder)
    }

    #[inline]
    pub(super) fn now(&self) -> Time {
        self.faces.now
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.faces.queues.limits
    }

    pub(super) fn face(&self, id: FaceId) -> Option<&Face> {
        self.faces.open.get(&id)
    }

    /// The face that a canonical URI names, with its interface if it needs one.
    pub(super) fn face_to(&self, key: &str) -> Option<FaceId> {
        self.by_key.get(key).copied()
    }

    /// Without the reserved ones.
    pub(super) fn face_count(&self) -> u64 {
        self.counts.iter().sum()
    }

    pub(super) fn has_room_for(&self, quota: Quota) -> bool {
        self.counts[quota as usize] < self.limits().faces
    }

    pub(super) fn may_log(&mut self, quota: Quota) -> bool {
        self.log_limits[quota as usize].allows(self.faces.now)
    }

    pub(super) fn open_face(&mut self, mut face: Face) -> FaceId {
        self.last_face.0 += 1;
        let (id, is_up) = (self.last_face, face.down_since.is_none());
        self.counts[face.quota() as usize] += 1;
        self.by_key.insert(face.about.key.clone(), id);
        self.shared.extend(face.is_shared().then_some((face.about.interface, id)));
        self.log(id, &face, "opened");
        self.events.push(face.event(id, Change::Created));
        face.outlet.transport.start(id);
        self.install(id, face);
        self.engine.set_face_up(self.faces.now, id, is_up, &mut self.faces);
        id
    }

    fn install(&mut self, id: FaceId, mut face: Face) {
        // A face that was asked for may lead to a neighbour that takes no multicast.
        let interface = face.about.interface;
        let is_covered = face.persistency == Persistency::OnDemand
            && self
                .shared
                .range((interface, FaceId(0))..(interface + 1, FaceId(0)))
                .next()
                .is_some();
        face.about.properties.segment = if is_covered || face.is_shared() { interface } else { 0 };
        self.engine.set_face(id, face.about.properties);
        face.counters = self.engine.face_counters(id).map(Arc::clone).unwrap_or_default();
        self.directory.publish(face.describe(id), Arc::clone(&face.counters));
        if face.closes_when_idle() {
            self.next_idle_check.get_or_insert(self.faces.now + self.faces.queues.limits.udp_idle);
        }
        self.faces.open.insert(id, face);
    }

    /// Changes a face, and tells the engine and the directory.
    pub(super) fn update_face(&mut self, id: FaceId, change: impl FnOnce(&mut Face)) {
        let Some(mut face) = self.faces.open.remove(&id) else { return };
        let before = face.quota();
        change(&mut face);
        if face.quota() != before {
            self.counts[before as usize] -= 1;
            self.counts[face.quota() as usize] += 1;
        }
        self.install(id, face);
    }

    /// The reserved faces stay. What was waiting on this one goes another way if there is one.
    pub(super) fn close_face(&mut self, id: FaceId, why: &str) {
        let Some(face) = (id > FaceId::NULL).then(|| self.faces.remove(id)).flatten() else {
            return;
        };
        self.events.push(face.event(id, Change::Destroyed));
        self.log(id, &face, &format!("closed: {why}"));
        self.counts[face.quota() as usize] -= 1;
        if self.face_to(&face.about.key) == Some(id) {
            self.by_key.remove(&face.about.key);
        }
        self.shared.remove(&(face.about.interface, id));
        self.directory.remove(id);
        self.rib.remove_face(id);
        self.engine.set_face_up(self.faces.now, id, false, &mut self.faces);
        self.engine.remove_face(self.faces.now, id, &mut self.faces);
    }

    pub(super) fn close_idle_faces(&mut self) {
        let (mut idle, mut any_left) = (Vec::new(), false);
        for (id, face) in self.faces.open.iter_mut().filter(|(_, face)| face.closes_when_idle()) {
            any_left |= face.heard;
            idle.extend((!std::mem::take(&mut face.heard)).then_some(*id));
        }
        idle.into_iter().for_each(|id| self.close_face(id, "idle"));
        self.next_idle_check = any_left.then(|| self.now() + self.limits().udp_idle);
    }

    /// Acts on what a transport reported.
    pub(super) fn on_event(&mut self, id: FaceId, event: Event) {
        match event {
            Event::Lost(reason, count) => {
                (0..count).for_each(|_| self.engine.count_drop(id, reason))
            }
            Event::Failed(error) => self.on_error(id, &error, false),
            Event::Unreachable(error) => self.on_error(id, &error, true),
            Event::Up => self.on_up(id),
            Event::Gone => self.close_face(id, "its interface has gone"),
            Event::Moved => self.update_face(id, Face::follow_transport),
            Event::Writable => self.faces.flush(id),
        }
    }

    fn on_error(&mut self, id: FaceId, error: &io::Error, may_pass: bool) {
        let now = self.now();
        let Some(face) = self.faces.open.get_mut(&id) else { return };
        let is_far = face.about.peer.is_some_and(|peer| !peer.is_loopback());
        let cause = with_hint(error, is_far);
        let is_in_grace = may_pass && face.down_since.is_none_or(|since| now < since + GRACE);
        if face.persistency != Persistency::Permanent && !is_in_grace {
            return self.close_face(id, &cause);
        }
        face.outlet.transport.recover(error.kind());
        if face.down_since.is_none() {
            face.link.forget_peer();
            if self.state_log_limits[face.quota() as usize].allows(now) {
                warn!("face {id} ({}) is down: {cause}", face.about.key);
            }
            self.set_state(id, Change::Down);
        }
        self.faces.flush(id);
    }

    fn on_up(&mut self, id: FaceId) {
        let Some(face) = self.faces.open.get(&id).filter(|face| face.down_since.is_some()) else {
            return;
        };
        if self.state_log_limits[face.quota() as usize].allows(self.faces.now) {
            info!("face {id} ({}) is up", face.about.key);
        }
        self.on_event(id, Event::Moved);
        self.set_state(id, Change::Up);
    }

    fn set_state(&mut self, id: FaceId, change: Change) {
        let (now, is_up) = (self.now(), matches!(change, Change::Up));
        self.update_face(id, |face| face.down_since = (!is_up).then_some(now));
        self.events.extend(self.faces.open.get(&id).map(|face| face.event(id, change)));
        self.engine.set_face_up(now, id, is_up, &mut self.faces);
    }

    #[inline]
    pub(super) fn update_fib(&mut self) {
        for (prefix, face, cost) in std::mem::take(&mut self.rib.updates) {
            let now = self.now();
            match cost {
                Some(cost) => {
                    _ = self.engine.add_next_hop(now, &prefix, face, cost, &mut self.faces)
                }
                None => self.engine.remove_next_hop(&prefix, face),
            }
        }
    }

    /// Every run of `pitstop ctl` is a local on-demand face, which is no news.
    fn log(&mut self, id: FaceId, face: &Face, what: &str) {
        if face.quota() == Quota::Application {
            debug!("face {id} ({}) {what}", face.about.key);
        } else if self.may_log(face.quota()) {
            info!("face {id} ({}) {what}", face.about.key);
        }
    }
}
