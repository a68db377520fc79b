//! A pending Interest as a strategy sees it, and what it can ask for.

use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::NameRef;
use pitstop_wire::lp::NackReason;
use rand::Rng;
use rand_pcg::Pcg64Mcg;
use smallvec::SmallVec;

use crate::engine::FaceId;
use crate::engine::table::pit_entry::{Entry, OutRecord};

/// So that a timer which sets itself again lets time pass.
const SHORTEST_TIMER: Duration = Duration::from_millis(1);

/// A way onward.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hop {
    pub face: FaceId,
    pub cost: u64,
}

pub(crate) type Hops = SmallVec<[Hop; 4]>;

/// A face that the Interest was sent to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Upstream {
    pub face: FaceId,
    /// When it was last sent there.
    pub sent: Time,
    /// When that Interest's lifetime ends.
    pub expiry: Time,
    /// How often it was sent there again.
    pub resends: u8,
    pub nack: Option<NackReason>,
    /// It went there by [`Pending::discover`].
    pub is_discovery: bool,
}

impl Upstream {
    #[inline]
    fn new(record: &OutRecord) -> Self {
        let OutRecord { face, sent, expiry, resends, nack, is_discovery, .. } = *record;
        Self { face, sent, expiry, resends, nack, is_discovery }
    }
}

/// How an Interest is sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Way {
    Plain,
    Probe,
    Discovery,
}

/// What a strategy asked for, which the pipelines carry out once it has returned.
#[derive(Default)]
pub(crate) struct Orders {
    pub(crate) sends: SmallVec<[(FaceId, Way); 2]>,
    pub(crate) discovers: bool,
    pub(crate) forgets: Option<FaceId>,
    pub(crate) timer: Option<Time>,
}

/// One entry of the PIT, for the length of a call to a strategy.
pub struct Pending<'a> {
    now: Time,
    pub(crate) entry: &'a Entry,
    hops: &'a [Hop],
    rng: &'a mut Pcg64Mcg,
    pub(crate) orders: Orders,
}

impl<'a> Pending<'a> {
    #[inline]
    pub(crate) fn new(now: Time, entry: &'a Entry, hops: &'a [Hop], rng: &'a mut Pcg64Mcg) -> Self {
        Self { now, entry, hops, rng, orders: Orders::default() }
    }

    #[inline]
    pub fn now(&self) -> Time {
        self.now
    }

    pub fn name(&self) -> NameRef<'a> {
        self.entry.name()
    }

    /// When the last downstream stops waiting.
    pub fn expiry(&self) -> Time {
        self.entry.in_records.iter().map(|record| record.expiry).max().unwrap_or(self.now)
    }

    /// Where it may go, cheapest first: the next hops in scope, without the face that it came
    /// from, and without those that are down unless all are. Empty once it has ended.
    #[inline]
    pub fn next_hops(&self) -> &'a [Hop] {
        self.hops
    }

    /// Where it has been sent, before this call.
    pub fn upstreams(&self) -> impl Iterator<Item = Upstream> + use<'a> {
        self.entry.out_records.iter().map(Upstream::new)
    }

    #[inline]
    pub fn upstream(&self, face: FaceId) -> Option<Upstream> {
        self.entry.out_record(face).map(Upstream::new)
    }

    /// Whether `face` has not had it, or only with a lifetime that has ended.
    pub(super) fn is_unused(&self, face: FaceId) -> bool {
        self.upstream(face).is_none_or(|upstream| upstream.expiry <= self.now)
    }

    /// The first next hop that has never had it, or else the one that had it longest ago.
    pub(super) fn used_longest_ago(&self) -> Option<FaceId> {
        let faces = self.hops.iter().map(|hop| hop.face);
        faces.min_by_key(|&face| self.upstream(face).map(|upstream| upstream.sent))
    }

    /// Whether some upstream may still answer.
    #[inline]
    pub fn is_forwarded(&self) -> bool {
        self.entry.has_pending_upstream(self.now)
    }

    /// How often a repeated Interest was let through, to any face.
    pub fn resends(&self) -> u8 {
        self.entry.resends
    }

    /// Sends it on `face`, once. A face that is not among the next hops is ignored.
    #[inline]
    pub fn send(&mut self, face: FaceId) {
        self.order(face, Way::Plain);
    }

    /// As [`send`](Self::send), under a new nonce, so that it is no loop where two ways meet.
    /// Nor is a real loop caught, so probes must be rare.
    pub fn probe(&mut self, face: FaceId) {
        self.order(face, Way::Probe);
    }

    /// Sends it to every other router, for a strategy that [learns](super::Strategy::LEARNS_ROUTES).
    /// Nothing is sent if it came by a neighbour's route, or while a local producer has it.
    pub fn discover(&mut self) {
        self.orders.discovers = self.entry.in_records.iter().any(|record| record.is_discovery);
    }

    /// Drops the learned route that leads this name to `face`.
    pub fn forget(&mut self, face: FaceId) {
        self.orders.forgets = Some(face);
    }

    #[inline]
    fn order(&mut self, face: FaceId, way: Way) {
        let is_new = self.orders.sends.iter().all(|&(ordered, _)| ordered != face);
        if is_new && self.hops.iter().any(|hop| hop.face == face) {
            self.orders.sends.push((face, way));
        }
    }

    /// Sets or moves this Interest's one timer, to 1 ms or more from now. It ends with the entry.
    pub fn set_timer(&mut self, after: Duration) {
        self.orders.timer = Some(self.now + after.max(SHORTEST_TIMER));
    }

    /// A number below `bound`, or 0, from the engine's seeded source.
    pub fn draw(&mut self, bound: usize) -> usize {
        self.rng.random_range(0..bound.max(1))
    }
}
