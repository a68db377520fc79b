//! The two plug-in interfaces.

use crate::{Candidate, Key, Outcome, Request, Slot, Time};

/// Failures that a policy caught, such as Python's exceptions. A replay or an experiment stops
/// at the first, and a router counts them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Errors {
    pub count: u64,
    /// What the first said, such as its traceback.
    pub first: Option<String>,
}

impl Errors {
    /// Counts one more. Only the first is described.
    pub fn add(&mut self, describe: impl FnOnce() -> String) {
        self.count += 1;
        self.first.get_or_insert_with(describe);
    }

    pub(crate) fn and(self, later: Self) -> Self {
        Self { count: self.count + later.count, first: self.first.or(later.first) }
    }
}

/// Decides which entry leaves a full store, and may refuse a newcomer.
///
/// For a candidate that does not fit, the store calls [`admit`](Self::admit), then
/// [`evict`](Self::evict) until there is room, then [`on_insert`](Self::on_insert).
pub trait Eviction: Send {
    /// Hears the name of the request that comes next, if it [asked for names](crate::About::needs_names).
    fn on_name(&mut self, _name: &str) {}

    /// Hears of every request, once.
    fn on_request(&mut self, request: &Request, outcome: Outcome);

    /// Whether `candidate` is worth an eviction. Not asked while there is room for it.
    fn admit(&mut self, _candidate: &Candidate<'_>) -> bool {
        true
    }

    /// Chooses a resident entry and forgets it. Never called on an empty store.
    ///
    /// `needed` is the room still missing, in the unit of the capacity. `newcomer` is `None`
    /// when the capacity has shrunk.
    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, now: Time) -> Slot;

    /// `slot` now holds `candidate`, and can be chosen by [`evict`](Self::evict).
    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>);

    /// The content of `slot` arrived again, and is fresh again. It stays resident.
    /// [`Candidate::requests`] counts the misses that waited for it, and may be 0.
    fn on_refresh(&mut self, _slot: Slot, _candidate: &Candidate<'_>) {}

    /// The store dropped `slot` by itself. It must not be chosen until it is inserted again.
    fn on_erase(&mut self, slot: Slot);

    /// A cheap guess at the next victim or the one after, whose memory the store then loads early.
    /// It decides nothing.
    fn likely_victim(&self) -> Option<Slot> {
        None
    }

    /// A replay's hint that `key` is requested soon, and is probably in `slot`, so that the policy
    /// can load its memory early. It decides nothing, and the slot may be one that it does not have.
    fn foresee(&mut self, _key: Key, _slot: Option<Slot>) {}

    /// Whether the policy reads [`Candidate::distance`], which routers then work out together.
    fn needs_path(&self) -> bool {
        false
    }

    /// The policy that this one imitates at present, if it chooses among several.
    fn following(&self) -> Option<String> {
        None
    }

    /// For a policy that catches its own failures and goes on: those so far.
    fn errors(&self) -> Errors {
        Errors::default()
    }

    /// For a policy registered with a placement of its own: that placement, where the two share
    /// their state. The store then uses it instead of building a separate one.
    fn as_placement(&mut self) -> Option<&mut dyn Placement> {
        None
    }
}

/// Where this router lies on the path that a Data packet is taking back.
///
/// The values come from link headers, so any neighbour can choose them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Path {
    /// Links from the node that answered to this router, at least 1.
    pub from_source: u32,
    /// Links from this router to the consumer, at least 1.
    pub to_consumer: u32,
    /// Whether this router's bid was the highest on the path.
    pub won_bid: bool,
}

impl Path {
    /// Counts below 1 are raised to 1.
    #[inline]
    pub fn new(from_source: u32, to_consumer: u32, won_bid: bool) -> Self {
        Self { from_source: from_source.max(1), to_consumer: to_consumer.max(1), won_bid }
    }
}

/// Decides whether this router, among those on the path, keeps a copy.
pub trait Placement: Send {
    /// Hears the name of the request that comes next, if it [asked for names](crate::About::needs_names).
    fn on_name(&mut self, _name: &str) {}

    /// Hears of every request, once, before [`bid`](Self::bid).
    fn on_request(&mut self, _request: &Request, _outcome: Outcome) {}

    /// This router's claim on content that it lacks and that is `distance` hops away.
    /// The Interest carries the highest claim upstream and the Data names the winner.
    fn bid(&mut self, _key: Key, _distance: u32) -> Option<f64> {
        None
    }

    /// Whether to offer `candidate` to the eviction policy. `has_room` says it fits as it is.
    fn keep(&mut self, candidate: &Candidate<'_>, path: &Path, has_room: bool) -> bool;

    /// `slot` now holds `candidate`.
    fn on_insert(&mut self, _slot: Slot, _candidate: &Candidate<'_>) {}

    /// `slot` was evicted or erased.
    fn on_remove(&mut self, _slot: Slot) {}

    /// Whether the policy reads [`Path`] or bids, which takes link headers.
    fn needs_path(&self) -> bool {
        true
    }

    /// For a policy that catches its own failures and goes on: those so far.
    fn errors(&self) -> Errors {
        Errors::default()
    }
}
