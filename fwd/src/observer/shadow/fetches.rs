//! The fetches that a shadow would make where the store makes none, and the reverse.
//!
//! Where both miss, the store's fetch serves for both and nothing is kept here.
//!
//! A strategy sends a pending Interest again when it is repeated after a while, so more Data is on
//! its way when a fetch ends. If the entry is evicted at once, that ends its next fetch early.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use foldhash::{HashMap, HashSet};
use pitstop_cs::{Candidate, Face, Key, Request, Time};
use smallvec::{SmallVec, smallvec};

use crate::engine::strategy::Suppression;

/// For each shadow. Beyond it, content comes at once.
const MAX_FETCHES: usize = 65_536;
const MAX_FACES: usize = 64;
const MAX_IN_FLIGHT: usize = 16;

/// The Interests for one name whose Data has yet to come.
#[derive(Default)]
struct Upstream {
    /// When each was sent, oldest first.
    sent: SmallVec<[Time; 2]>,
    /// `None` until the store's own fetch has shown what the content is like.
    content: Option<Candidate<'static>>,
}

impl Upstream {
    fn next_arrival(&self) -> Option<Time> {
        Some(*self.sent.first()? + self.content?.fetch_time.unwrap_or(Duration::ZERO))
    }
}

/// The requests that wait for one name.
pub(super) struct Fetch {
    /// Empty unless the policy needs it.
    name: Box<str>,
    started: Time,
    resends: u8,
    requests: u32,
    faces: SmallVec<[Face; 2]>,
    upstream: Upstream,
}

#[derive(Default)]
pub(super) struct Fetches {
    own: HashMap<Key, Fetch>,
    due: BinaryHeap<Reverse<(Time, u64, u64)>>,
    /// Orders fetches that end together, since keys differ from run to run.
    count: u64,
    /// What ended fetches have left in flight.
    spare: HashMap<Key, Upstream>,
    /// What the store is fetching, but this shadow had or was fetching already.
    unasked: HashSet<Key>,
}

impl Fetches {
    /// Whether `request` joined a fetch. `store_waits` says that it joined one in the store.
    #[inline]
    pub(super) fn join(&mut self, request: &Request, store_waits: bool) -> bool {
        let Some(fetch) = self.own.get_mut(&request.key) else { return false };
        let Upstream { sent, content } = &mut fetch.upstream;
        if content.is_none() && !store_waits {
            // The store's fetch brought nothing, so nor did this one.
            self.own.remove(&request.key);
            return false;
        }
        let is_held = |&last| Suppression::DEFAULT.is_early(request.time, last, fetch.resends);
        if sent.len() < MAX_IN_FLIGHT && !sent.last().is_some_and(is_held) {
            sent.push(request.time);
            fetch.resends += 1;
        }
        fetch.requests = fetch.requests.saturating_add(1);
        if fetch.faces.len() < MAX_FACES && !fetch.faces.contains(&request.face) {
            fetch.faces.push(request.face);
        }
        true
    }

    /// Notes that the store has begun to fetch `key`, and whether the shadow has too.
    #[inline]
    pub(super) fn store_fetches(&mut self, key: Key, is_shared: bool) {
        if !is_shared {
            if self.unasked.len() >= MAX_FETCHES {
                // Most are fetches that failed.
                self.unasked.clear();
                self.own.retain(|_, fetch| fetch.upstream.content.is_some());
            }
            self.unasked.insert(key);
        } else if !self.unasked.is_empty() {
            self.unasked.remove(&key);
        }
    }

    pub(super) fn is_unasked(&self, key: Key) -> bool {
        self.unasked.contains(&key)
    }

    /// Whether Data of an earlier fetch is still on its way to answer `request`.
    #[inline]
    pub(super) fn has_spare(&mut self, request: &Request) -> bool {
        let Some(spare) = self.spare.get_mut(&request.key) else { return false };
        while spare.next_arrival().is_some_and(|arrival| arrival <= request.time) {
            spare.sent.remove(0);
        }
        let has_any = !spare.sent.is_empty();
        if !has_any {
            self.spare.remove(&request.key);
        }
        has_any
    }

    /// Starts a fetch for `request`, if there is room. `content` is the store's copy, if it has one.
    pub(super) fn start(
        &mut self,
        request: &Request,
        name: &str,
        content: Option<&Candidate<'_>>,
    ) -> bool {
        if self.own.len() >= MAX_FETCHES {
            return false;
        }
        let spare = self.has_spare(request).then(|| self.spare.remove(&request.key));
        let mut upstream = spare.flatten().unwrap_or_default();
        upstream.sent.push(request.time);
        let (known, faces) = (upstream.content.take(), smallvec![request.face]);
        let fetch = Fetch {
            name: name.into(),
            started: request.time,
            resends: 0,
            requests: 1,
            faces,
            upstream,
        };
        self.own.insert(request.key, fetch);
        known.as_ref().or(content).inspect(|content| self.schedule(content, request.time));
        true
    }

    /// Lets a fetch of `content` take as long as the store's did, and end no sooner than `now`.
    fn schedule(&mut self, content: &Candidate<'_>, now: Time) {
        let upstream = self.own.get_mut(&content.key).map(|fetch| &mut fetch.upstream);
        let Some(upstream) = upstream.filter(|upstream| upstream.content.is_none()) else { return };
        let mut own = Candidate::new(content.key, content.size, now, &[]);
        (own.fetch_time, own.fresh_for) = (content.fetch_time, content.fresh_for);
        own.distance = content.distance;
        upstream.content = Some(own);
        self.count += 1;
        let due = upstream.next_arrival().unwrap_or(now).max(now);
        self.due.push(Reverse((due, self.count, content.key.0)));
    }

    /// Whether Data that came to the store is the shadow's too.
    #[inline]
    pub(super) fn shares(&mut self, content: &Candidate<'_>) -> bool {
        let is_unasked = !self.unasked.is_empty() && self.unasked.remove(&content.key);
        if is_unasked {
            self.schedule(content, content.time);
        }
        !is_unasked
    }

    /// Gives `arrive` the content of each fetch that has ended by `now`.
    #[inline]
    pub(super) fn end(&mut self, now: Time, mut arrive: impl FnMut(&Candidate<'_>)) {
        while let Some(&Reverse((due, _, key))) = self.due.peek().filter(|next| next.0.0 <= now) {
            self.due.pop();
            let Some(fetch) = self.own.remove(&Key(key)) else { continue };
            let Fetch { name, started, requests, faces, mut upstream, .. } = fetch;
            let Some(mut content): Option<Candidate<'_>> = upstream.content else { continue };
            (content.time, content.fetch_time) = (due, Some(due.since(started)));
            (content.name, content.requests, content.faces) = (&name, requests, &faces);
            arrive(&content);
            upstream.sent.remove(0);
            if !upstream.sent.is_empty() {
                if self.spare.len() >= MAX_FETCHES {
                    // Most have long since come.
                    self.spare.clear();
                }
                self.spare.insert(Key(key), upstream);
            }
        }
    }
}
