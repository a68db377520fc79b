//! A policy that runs on the real request stream but holds no packets.

mod fetches;
mod names;
mod overlap;

use std::time::{Duration, Instant};

use pitstop_cs::{
    Candidate, Capacity, Key, Ledger, Outcome, PolicySpec, Registry, Request, Surroundings, Time,
};

use super::Basis;
use super::batch::Batch;
use crate::control::{ShadowStatus, ratio};
use crate::engine::StoreEvent;
use fetches::Fetches;
use names::Names;
use overlap::Overlap;

/// Once a batch has waited this long, a plug-in gets only a slice of time for it, or none if it
/// used up its last one. So it holds up neither other shadows nor a question about the router.
const PATIENCE: Duration = Duration::from_secs(1);
const SLICE: Duration = Duration::from_millis(50);

/// A policy, and after an `@` its own capacity: `a2lfu:alpha=0.4@1000`.
#[derive(Clone, Debug)]
pub(crate) struct ShadowSpec {
    typed: String,
    policy: PolicySpec,
    capacity: Option<Capacity>,
}

impl ShadowSpec {
    pub(crate) fn parse(registry: &Registry, typed: &str) -> Result<Self, String> {
        let (policy, capacity) = typed.split_once('@').map_or((typed, None), |(p, c)| (p, Some(c)));
        let capacity = capacity.map(str::parse).transpose().map_err(|error| format!("{error}"))?;
        Ok(Self {
            typed: typed.trim().to_owned(),
            policy: registry.parse_live(policy).map_err(|error| error.to_string())?,
            capacity,
        })
    }
}

/// The settings of a store's policy and of its shadows that cannot take effect.
pub(crate) fn caveats(
    policy: &PolicySpec,
    capacity: Capacity,
    shadows: &[ShadowSpec],
) -> Vec<String> {
    let of_shadows = shadows.iter().flat_map(|shadow| {
        let mut surroundings = Surroundings::new(shadow.capacity.unwrap_or(capacity));
        surroundings.has_other_routers = false;
        shadow.policy.caveats(&surroundings).into_iter().map(|caveat| format!("shadow {caveat}"))
    });
    policy.caveats(&Surroundings::new(capacity)).into_iter().chain(of_shadows).collect()
}

impl PartialEq for ShadowSpec {
    fn eq(&self, other: &Self) -> bool {
        (&self.policy, self.capacity) == (&other.policy, other.capacity)
    }
}

pub(super) struct Shadow {
    spec: ShadowSpec,
    basis: Basis,
    names: Names,
    fetches: Fetches,
    overlap: Overlap,
    store_hits: u64,
    missed: u64,
    is_plugin: bool,
    is_slow: bool,
}

/// A sample of the names meets a store of the same share, as in SHARDS (Waldspurger et al.).
fn scaled(capacity: Capacity, sampling: f64) -> Capacity {
    let scale = |limit: u64| (limit as f64 * sampling).ceil() as u64;
    match capacity {
        Capacity::Entries(entries) => Capacity::Entries(scale(entries)),
        Capacity::Bytes(bytes) => Capacity::Bytes(scale(bytes)),
    }
}

fn named<'a>(content: &Candidate<'a>, name: &'a str) -> Candidate<'a> {
    let mut named = *content;
    named.name = name;
    named
}

impl Shadow {
    pub(super) fn new(spec: ShadowSpec, basis: Basis) -> Self {
        let capacity = scaled(spec.capacity.unwrap_or(basis.capacity), basis.sampling);
        let ledger = Ledger::new(&spec.policy, capacity, basis.seed);
        Self {
            is_plugin: !spec.policy.digests().is_empty(),
            is_slow: false,
            spec,
            basis,
            names: Names::new(ledger),
            fetches: Fetches::default(),
            overlap: Overlap::new(basis.has_aggregated),
            store_hits: 0,
            missed: 0,
        }
    }

    pub(super) fn continues(&self, spec: &ShadowSpec, basis: Basis) -> bool {
        self.spec == *spec && self.basis.sampling == basis.sampling
    }

    pub(super) fn follow_capacity(&mut self, store: Capacity, now: Time) {
        self.basis.capacity = store;
        let capacity = scaled(self.spec.capacity.unwrap_or(store), self.basis.sampling);
        self.names.set_capacity(capacity, now);
    }

    fn samples(&self, key: Key) -> bool {
        self.basis.sampling >= 1.0 || (key.0 as f64) < self.basis.sampling * u64::MAX as f64
    }

    pub(super) fn needs_names(&self) -> bool {
        self.names.ledger.needs_names()
    }

    pub(super) fn observe_all(&mut self, batch: &Batch) {
        self.missed += batch.missed_before;
        let Some(sent) = batch.sent.filter(|_| self.is_plugin) else {
            return batch.replay(|event| self.observe(&event));
        };
        let slice = if self.is_slow { Duration::ZERO } else { SLICE };
        let deadline = (sent + PATIENCE).max(Instant::now() + slice);
        self.spec.policy.clone().in_scope(|| {
            batch.replay(|event| {
                self.is_slow = Instant::now() >= deadline;
                match event {
                    _ if !self.is_slow => self.observe(&event),
                    StoreEvent::Hit { .. } | StoreEvent::Miss { .. } => self.missed += 1,
                    _ => {}
                }
            });
        });
    }

    fn observe(&mut self, event: &StoreEvent<'_>) {
        self.overlap.observe(event);
        let name = match event {
            StoreEvent::Hit { name, .. }
            | StoreEvent::Miss { name, .. }
            | StoreEvent::Arrived { name, .. }
                if self.needs_names() =>
            {
                name.to_string()
            }
            _ => String::new(),
        };
        match *event {
            StoreEvent::Hit { request, must_be_fresh, content, .. }
                if self.samples(request.key) =>
            {
                self.store_hits += 1;
                // No fetch follows a hit in the real store, so its copy stands in for the Data.
                let misses = self.request(&request, &name, must_be_fresh, false) == Outcome::Miss;
                let content = &named(content, &name);
                if misses
                    && !(self.overlap.is_seen()
                        && self.fetches.start(&request, &name, Some(content)))
                {
                    self.names.arrive(content);
                }
            }
            StoreEvent::Miss { request, must_be_fresh, aggregated, .. }
                if self.samples(request.key) =>
            {
                let misses =
                    self.request(&request, &name, must_be_fresh, aggregated) == Outcome::Miss;
                let is_own = misses
                    && (aggregated || self.fetches.has_spare(&request))
                    && self.fetches.start(&request, &name, None);
                if !aggregated {
                    self.fetches.store_fetches(request.key, misses && !is_own);
                }
            }
            StoreEvent::Arrived { content, .. } if self.samples(content.key) => {
                let content = &named(content, &name);
                self.fetches.end(content.time, |content| self.names.arrive(content));
                if self.fetches.shares(content) {
                    self.names.arrive(content);
                }
            }
            _ => {}
        }
    }

    /// `store_waits` says that the request joined a pending one in the store.
    fn request(
        &mut self,
        request: &Request,
        name: &str,
        must_be_fresh: bool,
        store_waits: bool,
    ) -> Outcome {
        self.fetches.end(request.time, |content| self.names.arrive(content));
        let outcome = if self.fetches.join(request, store_waits)
            || (store_waits && !self.fetches.is_unasked(request.key))
        {
            Outcome::Aggregated
        } else {
            self.names.find(request, must_be_fresh).map_or(Outcome::Miss, Outcome::Hit)
        };
        self.names.ledger.name_next(name);
        self.names.ledger.request(request, outcome);
        outcome
    }

    pub(super) fn erase(&mut self, key: Key) {
        self.names.erase(key);
    }

    /// Loses what the store loses in a power cut.
    pub(super) fn restart(&mut self) {
        self.names.clear();
        self.fetches = Fetches::default();
    }

    pub(super) fn reset_counters(&mut self) {
        self.names.ledger.reset_stats();
        (self.store_hits, self.missed) = (0, 0);
    }

    pub(super) fn status(&self) -> ShadowStatus {
        let stats = self.names.ledger.stats();
        ShadowStatus {
            policy: self.spec.typed.clone(),
            label: self.spec.policy.label(&self.spec.typed),
            following: self.names.ledger.following(),
            capacity: self.spec.capacity.unwrap_or(self.basis.capacity),
            entries: self.names.ledger.entries(),
            requests: stats.requests(),
            hits: stats.hits,
            hit_ratio: ratio(stats.hits, stats.requests()),
            store_hit_ratio: ratio(self.store_hits, stats.requests()),
            evictions: stats.evictions,
            sampling: self.basis.sampling,
            missed: self.missed,
            policy_errors: self.names.ledger.errors().count,
        }
    }
}

#[cfg(test)]
mod tests;
