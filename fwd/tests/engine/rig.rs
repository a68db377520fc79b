//! One engine with a virtual clock, and what it sent.

use std::time::Duration;

use pitstop_cs::{Registry, Stats, Time};
use pitstop_fwd::engine::{
    Engine, FaceId, FaceProperties, LinkType, Outbox, Settings, Store, StoreEvent,
};
use pitstop_wire::lp::{Frame, Headers, NackReason};
use pitstop_wire::mgmt::PrefixAnnouncement;
use pitstop_wire::{Data, DataBuilder, Interest, InterestBuilder, Name, NameRef};

/// Point-to-point faces to other machines.
pub(crate) const A: u64 = 301;
pub(crate) const B: u64 = 302;
pub(crate) const C: u64 = 303;
pub(crate) const UP: u64 = 304;
pub(crate) const UP2: u64 = 305;
/// Local faces.
pub(crate) const APP: u64 = 306;
pub(crate) const APP2: u64 = 307;
pub(crate) const MULTI_ACCESS: u64 = 308;
pub(crate) const AD_HOC: u64 = 309;

pub(crate) const STRATEGIES: [&str; 5] =
    ["asf", "best-route", "multicast", "random", "round-robin"];
pub(crate) const NOBODY: [u64; 0] = [];

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

pub(crate) fn interest(uri: &str) -> InterestBuilder<'static> {
    InterestBuilder::new(Box::leak(Box::new(name(uri))).view())
}

pub(crate) fn data(uri: &str) -> DataBuilder<'static> {
    DataBuilder::new(Box::leak(Box::new(name(uri))).view())
}

/// Frames by the face that they left on, and the number of store events.
#[derive(Default)]
pub(crate) struct Sent {
    pub(crate) frames: Vec<(u64, Vec<u8>)>,
    pub(crate) events: usize,
    /// The faces of the routes that were learned, and of those that were dropped.
    pub(crate) learned: Vec<u64>,
    pub(crate) forgotten: Vec<u64>,
}

impl Outbox for Sent {
    fn send(&mut self, face: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        self.frames.push((face.0, Frame::new(*headers, packet).to_vec()));
    }

    fn observe(&mut self, _: StoreEvent<'_>) {
        self.events += 1;
    }

    fn announcement(&mut self, prefix: &Name) -> Option<bytes::Bytes> {
        Some(PrefixAnnouncement::build(prefix, 1, ms(1000), None))
    }

    fn learn_route(&mut self, face: FaceId, _: &[u8]) {
        self.learned.push(face.0);
    }

    fn forget_route(&mut self, face: FaceId, _: NameRef<'_>) {
        self.forgotten.push(face.0);
    }
}

impl Sent {
    pub(crate) fn faces(&self) -> Vec<u64> {
        let mut faces: Vec<_> = self.frames.iter().map(|(face, _)| *face).collect();
        faces.sort_unstable();
        faces
    }

    #[track_caller]
    pub(crate) fn to(&self, face: u64) -> Frame<'_> {
        let found = self.frames.iter().find(|(to, _)| *to == face);
        Frame::parse(&found.expect("nothing was sent there").1).unwrap()
    }

    #[track_caller]
    pub(crate) fn interest(&self, face: u64) -> Interest<'_> {
        assert_eq!(self.to(face).headers.nack, None);
        Interest::parse(self.to(face).payload).unwrap()
    }

    #[track_caller]
    pub(crate) fn data(&self, face: u64) -> Data<'_> {
        Data::parse(self.to(face).payload).unwrap()
    }

    /// Each Nack as (face, reason, nonce). Nothing else may have been sent.
    #[track_caller]
    pub(crate) fn nacks(&self) -> Vec<(u64, NackReason, u32)> {
        let nack = |face| {
            let frame = self.to(face);
            let nonce = Interest::parse(frame.payload).unwrap().nonce.unwrap();
            (face, frame.headers.nack.expect("not a Nack"), nonce)
        };
        self.faces().into_iter().map(nack).collect()
    }
}

pub(crate) struct Rig {
    pub(crate) engine: Engine,
    pub(crate) now: Time,
    last_nonce: u32,
}

impl Rig {
    /// An LRU store with room to spare, and no routes.
    pub(crate) fn unrouted() -> Self {
        Self::build("lru", "100", |_| {})
    }

    /// Everything is routed to [`UP`].
    pub(crate) fn new() -> Self {
        Self::with("lru", "100", |_| {})
    }

    pub(crate) fn with(policy: &str, capacity: &str, change: impl FnOnce(&mut Settings)) -> Self {
        let mut rig = Self::build(policy, capacity, change);
        rig.route("/", UP, 10);
        rig
    }

    fn build(policy: &str, capacity: &str, change: impl FnOnce(&mut Settings)) -> Self {
        let mut settings = Settings::default();
        change(&mut settings);
        let policy = Registry::builtin().parse(policy).unwrap();
        let engine = Engine::new(&settings, Store::new(&policy, capacity.parse().unwrap(), 1));
        let mut rig = Self { engine, now: Time(0), last_nonce: 1_000_000 };
        (A..=AD_HOC).for_each(|face| rig.set_face(face, |_| {}));
        rig
    }

    pub(crate) fn set_face(&mut self, face: u64, change: impl FnOnce(&mut FaceProperties)) {
        let mut properties = FaceProperties::default();
        properties.local = [APP, APP2].contains(&face);
        properties.application = properties.local;
        properties.link_type = match face {
            MULTI_ACCESS => LinkType::MultiAccess,
            AD_HOC => LinkType::AdHoc,
            _ => LinkType::PointToPoint,
        };
        change(&mut properties);
        self.engine.set_face(FaceId(face), properties);
    }

    fn step(&mut self, work: impl FnOnce(&mut Engine, Time, &mut Sent)) -> Sent {
        let mut sent = Sent::default();
        work(&mut self.engine, self.now, &mut sent);
        sent
    }

    pub(crate) fn close(&mut self, face: u64) -> Sent {
        self.step(|engine, now, sent| engine.remove_face(now, FaceId(face), sent))
    }

    pub(crate) fn restart(&mut self) -> Sent {
        self.step(|engine, now, sent| engine.restart(now, sent))
    }

    pub(crate) fn set_up(&mut self, face: u64, is_up: bool) -> Sent {
        self.step(|engine, now, sent| engine.set_face_up(now, FaceId(face), is_up, sent))
    }

    pub(crate) fn route(&mut self, prefix: &str, face: u64, cost: u64) -> Sent {
        self.step(|e, now, sent| _ = e.add_next_hop(now, &name(prefix), FaceId(face), cost, sent))
    }

    pub(crate) fn strategy(&mut self, strategy: &str) {
        assert!(self.engine.set_strategy(&Name::root(), strategy.parse().unwrap()));
    }

    pub(crate) fn wait(&mut self, span: Duration) -> Sent {
        self.now = self.now + span;
        self.step(|engine, now, sent| {
            while engine.next_deadline().is_some_and(|deadline| deadline <= now) {
                engine.expire(now, sent);
            }
        })
    }

    pub(crate) fn receive(&mut self, face: u64, headers: Headers<'_>, packet: &[u8]) -> Sent {
        self.step(|engine, now, sent| engine.receive(now, FaceId(face), &headers, packet, sent))
    }

    /// Sends the Interest as it is.
    pub(crate) fn send(&mut self, face: u64, interest: InterestBuilder<'_>) -> Sent {
        self.receive(face, Headers::default(), &interest.build())
    }

    pub(crate) fn nonce(&mut self) -> u32 {
        self.last_nonce += 1;
        self.last_nonce
    }

    /// Sends the Interest under a new nonce.
    pub(crate) fn ask(&mut self, face: u64, interest: InterestBuilder<'_>) -> Sent {
        let nonce = self.nonce();
        self.send(face, interest.nonce(nonce))
    }

    pub(crate) fn answer(&mut self, face: u64, data: DataBuilder<'_>) -> Sent {
        self.receive(face, Headers::default(), &data.build())
    }

    pub(crate) fn nack(&mut self, face: u64, of: InterestBuilder<'_>, why: NackReason) -> Sent {
        self.receive(face, Headers::default().with_nack(why), &of.build())
    }

    /// One request from `face`, which [`UP`] answers if it is asked. Returns whether it hit.
    pub(crate) fn fetch(&mut self, face: u64, uri: &str) -> bool {
        let hit = self.ask(face, interest(uri)).faces() == [face];
        assert!(hit || self.answer(UP, data(uri)).faces() == [face]);
        hit
    }

    pub(crate) fn holds(&self, uri: &str) -> bool {
        self.engine.store().holds(name(uri).view())
    }

    pub(crate) fn stats(&self) -> &Stats {
        self.engine.store().ledger().stats()
    }

    /// (hits, misses, aggregated)
    pub(crate) fn counts(&self) -> (u64, u64, u64) {
        (self.stats().hits, self.stats().misses, self.stats().aggregated)
    }
}
