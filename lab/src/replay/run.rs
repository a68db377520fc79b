//! One cache, and what is measured of it.

use pitstop_cs::{Capacity, KeyCache, PolicySpec, Time};

use super::feed::Access;
use super::plan::Plan;
use crate::results::{Fit, Row, TimelinePoint};

/// As [`KeyCache::foresee`] asks.
const LOOK_AHEAD: usize = 8;

/// A timeline has up to this many windows, and at least half as many once it is long enough.
const MAX_WINDOWS: usize = 100;
const FIRST_WINDOW: u64 = 25;

pub(super) struct Run {
    cache: KeyCache,
    seed: u64,
    warmup: u64,
    played: u64,
    bytes: Share,
    latency: Share,
    timeline: Timeline,
    pub(super) fit: Fit,
}

/// A quantity summed over hits and over all requests.
#[derive(Default)]
struct Share {
    hits: u128,
    all: u128,
}

impl Share {
    #[inline]
    fn add(&mut self, amount: u64, is_hit: bool) {
        self.all += u128::from(amount);
        self.hits += u128::from(amount * u64::from(is_hit));
    }

    fn ratio(&self) -> Option<f64> {
        (self.all > 0).then(|| self.hits as f64 / self.all as f64)
    }
}

impl Run {
    pub(super) fn new(policy: &PolicySpec, capacity: Capacity, seed: u64, plan: &Plan) -> Self {
        Self {
            cache: KeyCache::new(policy, capacity, seed),
            seed,
            warmup: plan.warmup,
            played: 0,
            bytes: Share::default(),
            latency: Share::default(),
            timeline: Timeline::new(),
            fit: Fit::default(),
        }
    }

    pub(super) fn entries(&self) -> u64 {
        self.cache.ledger().entries()
    }

    /// `names` are by access, unless no policy needs them.
    pub(super) fn play<'a>(
        &mut self,
        accesses: &'a [Access],
        names: &mut impl Iterator<Item = &'a str>,
    ) -> anyhow::Result<()> {
        let policy = self.cache.ledger().spec().clone();
        policy.in_scope(|| match self.cache.ledger().needs_names() {
            true => self.play_named(accesses, names),
            false => self.play_named(accesses, std::iter::repeat("")),
        });
        self.cache.ledger().errors().first.map_or(Ok(()), |error| Err(anyhow::anyhow!(error)))
    }

    #[inline]
    fn play_named<'a>(&mut self, accesses: &[Access], names: impl Iterator<Item = &'a str>) {
        let capacity = self.cache.ledger().capacity();
        let is_in_bytes = matches!(capacity, Capacity::Bytes(_));
        for ((at, access), name) in accesses.iter().enumerate().zip(names) {
            if let Some(later) = accesses.get(at + 2 * LOOK_AHEAD) {
                self.cache.foresee(accesses[at + LOOK_AHEAD].request.key, later.request.key);
            }
            // A copy that was charged a made-up size must not stand for the real object.
            if access.size_came_late && is_in_bytes {
                self.cache.erase(access.request.key);
            }
            let is_hit = if access.answered {
                self.cache.access_named(
                    &access.request,
                    name,
                    access.size.max(1),
                    access.fetch_time,
                )
            } else {
                self.cache.name_next(name);
                self.cache.request(&access.request)
            };
            self.bytes.add(access.size, is_hit);
            self.latency.add(access.fetch_time.map_or(0, |time| (Time(0) + time).0), is_hit);
            self.timeline.add(is_hit);
            self.fit.add(access.size, capacity.weight(access.size) <= capacity.limit());
            self.played += 1;
            if self.played == self.warmup {
                self.cache.reset_stats();
                (self.bytes, self.latency) = Default::default();
            }
        }
    }

    pub(super) fn row(self) -> Row {
        let ledger = self.cache.ledger();
        let (stats, faults) = (ledger.stats(), ledger.stats().policy_faults);
        let per_request = |count: u64| count as f64 / stats.requests().max(1) as f64;
        let flag = format!("the policy named a victim that was not cached, {faults} times");
        Row {
            policy: ledger.spec().as_typed().to_owned(),
            parameters: ledger.spec().canonical(),
            capacity: ledger.capacity(),
            seed: self.seed,
            requests: stats.requests(),
            hits: stats.hits,
            hit_ratio: per_request(stats.hits),
            byte_hit_ratio: self.bytes.ratio(),
            latency_saving: self.latency.ratio(),
            cache_operations: Some(stats.insertions + stats.evictions),
            evictions: Some(stats.evictions),
            evictions_per_1000: Some(per_request(stats.evictions) * 1000.0),
            lifetime_mean: stats.lifetimes.mean(),
            lifetime_median: stats.lifetimes.median(),
            lifetime_mean_all: stats.mean_stay(ledger.entries()),
            following: ledger.following(),
            flags: (faults > 0).then_some(flag).into_iter().collect(),
            timeline: self.timeline.points(),
            ..Row::default()
        }
    }
}

/// Hits by window. The trace's length is unknown, so windows are joined in pairs as it grows.
struct Timeline {
    window: u64,
    hits: Vec<u64>,
    open_requests: u64,
    open_hits: u64,
}

impl Timeline {
    fn new() -> Self {
        Self { window: FIRST_WINDOW, hits: Vec::new(), open_requests: 0, open_hits: 0 }
    }

    #[inline]
    fn add(&mut self, is_hit: bool) {
        self.open_hits += u64::from(is_hit);
        self.open_requests += 1;
        if self.open_requests < self.window {
            return;
        }
        self.hits.push(self.open_hits);
        (self.open_requests, self.open_hits) = (0, 0);
        if self.hits.len() == MAX_WINDOWS {
            self.hits = self.hits.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.window *= 2;
        }
    }

    /// Whole windows only: a short last one would be noisier than the rest.
    fn points(self) -> Vec<TimelinePoint> {
        let point = |(&hits, count): (&u64, u64)| TimelinePoint {
            requests: count * self.window,
            hit_ratio: hits as f64 / self.window as f64,
            ..TimelinePoint::default()
        };
        self.hits.iter().zip(1..).map(point).collect()
    }
}
