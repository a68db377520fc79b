//! The forwarding engine: NFD's tables and pipelines, with no I/O and no clock.
//!
//! It takes (time, face, packet) and yields packets to send and its next deadline. The daemon
//! drives it from sockets and the simulator from an event queue.

mod counters;
mod face;
mod face_id;
mod listing;
mod outbox;
mod pipeline;
mod settings;
pub mod strategy;
mod table;

use std::sync::Arc;

use pitstop_cs::{Key, Time};
use pitstop_wire::{Name, NameRef};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

pub(crate) use counters::FaceCounters;
pub use counters::{DropReason, Traffic};
pub use face::{FaceProperties, LinkType};
pub use face_id::FaceId;
#[doc(hidden)]
pub use listing::{CachedPacket, FaceRecord, Page, PendingInterest};
pub use outbox::{Ending, Outbox, StoreEvent};
pub use settings::{PitLimits, Settings, Unsolicited};

pub use strategy::{StrategyChoice, StrategyError};
pub use table::store::Store;
#[doc(hidden)]
pub use table::trace_keys::TraceKeys;

use face::Faces;
use table::dead_nonces::DeadNonces;
use table::fib::{Fib, NextHop};
use table::lingering::Lingering;
use table::measurements::Measurements;
use table::pit::Pit;
use table::prefix::PrefixTable;

/// The most components that a route's or a strategy's prefix can have.
pub const MAX_PREFIX_LENGTH: usize = 32;

/// A burst of expiries is spread over several calls, so that forwarding goes on between them.
const EXPIRIES_PER_CALL: usize = 1024;

#[inline]
fn earlier(a: Option<Time>, b: Option<Time>) -> Option<Time> {
    match (a, b) {
        (Some(a), Some(b)) => Some(a.min(b)),
        _ => a.or(b),
    }
}

/// One forwarder.
pub struct Engine {
    node: u64,
    regions: Vec<Name>,
    unsolicited: Unsolicited,
    default_hop_limit: Option<u8>,
    hasher: table::NameHasher,
    rng: Pcg64Mcg,
    faces: Faces,
    pit: Pit,
    lingering: Lingering,
    fib: Fib,
    strategies: PrefixTable<StrategyChoice>,
    /// Whether one that learns routes was ever chosen.
    has_learner: bool,
    measurements: Measurements,
    dead_nonces: DeadNonces,
    store: Store,
    satisfied: u64,
    unsatisfied: u64,
}

impl Engine {
    /// An engine with no faces or routes, and best-route as its strategy.
    pub fn new(settings: &Settings, store: Store) -> Self {
        let mut strategies = PrefixTable::default();
        strategies.insert(Name::root(), StrategyChoice::default());
        Self {
            node: settings.node,
            regions: settings.regions.clone(),
            unsolicited: settings.unsolicited,
            default_hop_limit: settings.default_hop_limit,
            hasher: table::NameHasher::new(settings.secret),
            rng: Pcg64Mcg::seed_from_u64(settings.seed),
            faces: Faces::default(),
            pit: Pit::new(settings.pit),
            lingering: Lingering::default(),
            fib: Fib::default(),
            strategies,
            has_learner: false,
            measurements: Measurements::new(settings.measurements),
            dead_nonces: DeadNonces::new(settings.dead_nonces),
            store,
            satisfied: 0,
            unsatisfied: 0,
        }
    }

    /// Takes over the settings that can change while running: all but node, seed and secret.
    pub fn reconfigure(&mut self, settings: &Settings) {
        self.regions.clone_from(&settings.regions);
        self.unsolicited = settings.unsolicited;
        self.default_hop_limit = settings.default_hop_limit;
        self.pit.limits = settings.pit;
        self.dead_nonces.limit = settings.dead_nonces;
        self.measurements.limit = settings.measurements;
    }

    /// Forgets what a power cut would: content, pending Interests and all that was learned from
    /// traffic. Nothing is sent. Faces, routes, strategies and counters stay, and so do
    /// Interests under `/localhost`, since management must still answer the one that asked for this.
    pub fn restart(&mut self, _now: Time, out: &mut impl Outbox) {
        for id in self.pit.select(|entry| !entry.name().is_localhost()) {
            pipeline::observe_no_data(&self.pit.remove(id), Ending::Restart, out);
        }
        self.lingering = Lingering::default();
        self.dead_nonces = DeadNonces::new(self.dead_nonces.limit);
        self.measurements = Measurements::new(self.measurements.limit);
        self.fib.forget_distances();
        self.store.clear();
    }

    /// Adds a face under an id of the caller's choosing, or changes its properties.
    pub fn set_face(&mut self, id: FaceId, properties: FaceProperties) {
        self.faces.set(id, properties);
    }

    /// Says whether a face works. Strategies are offered one that is down only if no other next
    /// hop is up, and they may send elsewhere what was waiting on it.
    pub fn set_face_up(&mut self, now: Time, id: FaceId, is_up: bool, out: &mut impl Outbox) {
        if self.faces.set_down(id, !is_up) && !is_up {
            for entry in self.pit.waiting_on(id, now) {
                self.on_upstream_down(now, entry, id, out);
            }
        }
    }

    /// Removes a face with its next hops and PIT records. Nothing is sent. Data that it asked
    /// for is still cached when it comes.
    pub fn remove_face(&mut self, now: Time, id: FaceId, out: &mut impl Outbox) {
        if self.faces.remove(id) {
            self.fib.remove_face(id);
            for abandoned in self.pit.remove_face(id) {
                let entry = self.finalize_unsatisfied(now, abandoned, Ending::Abandoned, out);
                self.lingering.keep(now, entry);
            }
            self.pit.forget_face(id);
        }
    }

    /// Adds a next hop or changes its cost. False if the face is unknown or the prefix too long.
    pub fn add_next_hop(
        &mut self,
        now: Time,
        prefix: &Name,
        face: FaceId,
        cost: u64,
        out: &mut impl Outbox,
    ) -> bool {
        let is_valid = self.faces.get(face).is_some() && prefix.view().len() <= MAX_PREFIX_LENGTH;
        if is_valid && let Some(route) = self.fib.add(prefix, NextHop::new(face, cost)) {
            self.on_new_next_hop(now, route, face, out);
        }
        is_valid
    }

    pub fn remove_next_hop(&mut self, prefix: &Name, face: FaceId) {
        self.fib.remove(prefix, face);
    }

    /// Every prefix with its (face, cost) pairs, cheapest first.
    pub fn routes(&self) -> impl Iterator<Item = (&Name, impl Iterator<Item = (FaceId, u64)>)> {
        self.fib.iter().map(|(name, hops)| (name, hops.iter().map(|hop| (hop.face, hop.cost))))
    }

    /// Chooses the strategy for a prefix. False if the prefix is too long.
    pub fn set_strategy(&mut self, prefix: &Name, choice: StrategyChoice) -> bool {
        let fits = prefix.view().len() <= MAX_PREFIX_LENGTH;
        if fits {
            self.has_learner |= choice.learns_routes;
            self.strategies.insert(prefix.clone(), choice);
        }
        fits
    }

    /// Lets a prefix inherit its strategy again. For the root that means best-route.
    pub fn unset_strategy(&mut self, prefix: &Name) {
        if prefix.view().is_empty() {
            self.strategies.insert(Name::root(), StrategyChoice::default());
        } else {
            self.strategies.remove(prefix.view());
        }
    }

    pub fn strategies(&self) -> impl Iterator<Item = (&Name, &StrategyChoice)> {
        self.strategies.iter()
    }

    /// When [`expire`](Self::expire) next has work.
    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        let due = |first: Option<(Time, _)>| first.map(|(due, _)| due);
        let pending = earlier(due(self.pit.earliest()), due(self.pit.earliest_timer()));
        earlier(pending, earlier(due(self.lingering.earliest()), self.measurements.next_expiry()))
    }

    /// Runs the strategies' timers, and ends what has expired, in the order of their times. A call
    /// does a bounded amount of work, so the next deadline may still lie in the past.
    pub fn expire(&mut self, now: Time, out: &mut impl Outbox) {
        for _ in 0..EXPIRIES_PER_CALL {
            let Some(due) = self.next_deadline().filter(|&due| due <= now) else { break };
            let is_due = |&(deadline, _): &(Time, _)| deadline == due;
            if let Some((_, id)) = self.pit.earliest().filter(is_due) {
                let entry = self.finalize_unsatisfied(now, id, Ending::Timeout, out);
                self.tell_of_timeout(now, &entry);
            } else if let Some((_, id)) = self.pit.earliest_timer().filter(is_due) {
                self.on_strategy_timer(now, id, out);
            } else if let Some((_, id)) = self.lingering.earliest().filter(is_due) {
                let entry = self.lingering.remove(id);
                self.tell_of_timeout(now, &entry);
            } else {
                self.measurements.remove_earliest();
            }
        }
    }

    pub fn store(&self) -> &Store {
        &self.store
    }

    pub fn store_mut(&mut self) -> &mut Store {
        &mut self.store
    }

    pub fn pit_entries(&self) -> usize {
        self.pit.len()
    }

    /// For how many routes the strategies have measurements.
    pub fn measurement_entries(&self) -> usize {
        self.measurements.len()
    }

    /// Packets over all faces, closed ones included.
    pub fn traffic(&self) -> Traffic {
        self.faces.totals.traffic()
    }

    /// Packets dropped for `reason` over all faces, closed ones included.
    pub fn drops(&self, reason: DropReason) -> u64 {
        self.faces.totals.drops(reason).get()
    }

    /// How many PIT entries and cache hits ended with Data, and how many entries without.
    pub fn outcomes(&self) -> (u64, u64) {
        (self.satisfied, self.unsatisfied)
    }

    /// Counts a packet that was lost outside the engine, so that drops have one account.
    pub fn count_drop(&self, face: FaceId, reason: DropReason) {
        self.faces.count_drop(face, reason);
    }

    pub(crate) fn face_counters(&self, face: FaceId) -> Option<&Arc<FaceCounters>> {
        self.faces.get(face).map(|face| &face.counters)
    }

    /// (prefixes, next hops over all prefixes)
    pub(crate) fn fib_size(&self) -> (usize, usize) {
        self.fib.size()
    }

    pub(crate) fn has_next_hop(&self, prefix: &Name, face: FaceId) -> bool {
        self.fib.contains(prefix.view(), face)
    }

    #[inline]
    fn key(&self, name: NameRef<'_>) -> Key {
        self.hasher.key(name)
    }
}
