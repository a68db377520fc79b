//! The requests of one group, which depend on the run's seed and never on its policy.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use pitstop_client::traffic::{
    Request, Requests, Shifts, Zipf, numbered_name, packet_count, per_packet,
};
use pitstop_fwd::engine::TraceKeys;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::{Value, json};

use super::catalogue::Catalogue;
use super::clients::Clients;
use super::timing::Timing;
use super::{Given, stream};
use crate::experiment::network::Network;
use crate::experiment::source::Source;
use crate::trace::{LoadedRequest, LoadedTrace};

const MAX_SHIFTS: u64 = 10_000;
const DEFAULT_REQUESTS: u64 = 10_000;
const TIMELINE_POINTS: u64 = 200;
const MAX_TIMELINE_POINTS: u64 = 10_000;
/// A clock counts nanoseconds for 584 years.
pub(in crate::experiment) const LONGEST_SPAN: Duration = Duration::from_secs(200 * 365 * 86400);
/// Both limits on contents are below 10^8.
const OBJECT_DIGITS: usize = TraceKeys::DIGITS;
/// A request's path is its group, its consumer and its producer's node, in so many bits each.
const PATH_BITS: u32 = 16;

pub(in crate::experiment) enum Popularity {
    Zipf { contents: u64, s: f64, q: f64, ranking: Option<String>, shifts: Shifts },
    Trace(Arc<LoadedTrace>),
}

pub(in crate::experiment) struct Workload {
    /// `None` for the experiment's one `workload`.
    pub(in crate::experiment) name: Option<String>,
    index: usize,
    pub(in crate::experiment) popularity: Popularity,
    pub(in crate::experiment) catalogue: Arc<Catalogue>,
    pub(in crate::experiment) clients: Clients,
    pub(in crate::experiment) timing: Timing,
    /// With the warm-up.
    pub(in crate::experiment) requests: u64,
    pub(in crate::experiment) warmup: u64,
    /// Set where the producer takes the trace's fetch times: what it takes for a request with none.
    pub(in crate::experiment) default_fetch_time: Option<Duration>,
    own_timeline_window: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::experiment) enum Phase {
    WarmUp,
    Counted,
}

/// The group and the producer's node that a request's `path` stands for.
pub(in crate::experiment) fn ends_of(path: u64) -> (usize, usize) {
    ((path >> (2 * PATH_BITS)) as usize, path as usize % (1 << PATH_BITS))
}

impl Popularity {
    pub(super) fn new(given: &Given<'_>, source: &Source) -> anyhow::Result<Self> {
        let (spec, fail) = (given.spec, |cause| given.error(source, "", cause));
        let every = spec.shift_every.as_ref().map(|every| every.0);
        let shifts = Shifts { every, at: spec.shift_at.0.clone() };
        match (&spec.zipf, &given.trace) {
            (Some(zipf), None) => {
                let (contents, s, q) = (zipf.contents.0, zipf.s, zipf.q);
                Zipf::check(contents, s, q).map_err(|cause| given.error(source, "zipf", cause))?;
                let ranking = zipf.ranking.as_ref().map(|name| name.0.clone());
                Ok(Self::Zipf { contents, s, q, ranking, shifts })
            }
            (None, Some(_)) if every.is_some() || !shifts.at.is_empty() => {
                Err(fail("only a zipf workload can have shifts"))
            }
            (None, Some(trace)) => Ok(Self::Trace(trace.clone())),
            (None, None) => {
                Err(fail("it needs `trace` or `zipf`; a trace can also be given with --trace"))
            }
            _ => Err(fail("it has both `trace` and `zipf`; keep one")),
        }
    }
}

impl Workload {
    pub(super) fn new(
        given: &Given<'_>,
        popularity: Popularity,
        catalogue: Arc<Catalogue>,
        clients: Clients,
        producer_delay: Duration,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let (spec, timing) = (given.spec, Timing::new(given, clients.nodes.len(), source)?);
        let in_span = spec.stop.as_ref().map(|stop| timing.count_until(stop.0, spec.warmup));
        let limits = [
            spec.requests.as_ref().map(|requests| requests.0),
            in_span.map(|count| count.saturating_add(spec.warmup)),
            given.trace.as_ref().map(|trace| trace.requests.len() as u64),
            timing.is_silent().then_some(0),
        ];
        let has_fetch_times =
            given.trace.as_ref().is_some_and(|trace| trace.summary.requests_with_fetch_time > 0);
        Ok(Self {
            name: given.name.map(str::to_owned),
            index: given.index,
            popularity,
            catalogue,
            clients,
            requests: limits.into_iter().flatten().min().unwrap_or(DEFAULT_REQUESTS),
            warmup: if timing.is_silent() { 0 } else { spec.warmup },
            timing,
            default_fetch_time: (has_fetch_times && !spec.ignore_fetch_times)
                .then_some(producer_delay),
            own_timeline_window: spec.timeline_window.as_ref().map(|window| window.0),
        })
    }

    /// What depends on the number of requests, once that is settled.
    pub(super) fn check(&self, given: &Given<'_>, source: &Source) -> anyhow::Result<()> {
        let (requests, fail) =
            (self.requests, |key, cause: String| given.error(source, key, cause));
        if let Popularity::Zipf { shifts, .. } = &self.popularity {
            let count = shifts.every.map_or(0, |every| requests / every) + shifts.at.len() as u64;
            let cause = format!("it makes more than {MAX_SHIFTS} shifts");
            ensure!(count <= MAX_SHIFTS, fail("shift_every", cause));
        }
        let cause = format!("it leaves none of the {requests} requests to count");
        ensure!(self.warmup == 0 || self.warmup < requests, fail("warmup", cause));
        let cause = format!("it makes more than {MAX_TIMELINE_POINTS} points");
        let points = requests / self.timeline_window();
        ensure!(points <= MAX_TIMELINE_POINTS, fail("timeline_window", cause));
        let span = self.timing.span(0..requests).unwrap_or_default();
        let cause = "its requests take more than 200 years".to_owned();
        ensure!(span.saturating_add(self.timing.start) <= LONGEST_SPAN, fail("", cause));
        Ok(())
    }

    /// A sentence on it, with its name if it has one.
    pub(in crate::experiment) fn about(&self, sentence: String) -> String {
        self.name
            .as_ref()
            .map_or_else(|| sentence.clone(), |name| format!("Group {name}: {sentence}"))
    }

    pub(in crate::experiment) fn timeline_window(&self) -> u64 {
        self.own_timeline_window.unwrap_or((self.requests / TIMELINE_POINTS).max(100))
    }

    pub(in crate::experiment) fn trace(&self) -> Option<&LoadedTrace> {
        if let Popularity::Trace(trace) = &self.popularity { Some(trace) } else { None }
    }

    /// The trace's requests that are made, each with the size that it asks for under one seed.
    pub(in crate::experiment) fn traced(
        &self,
    ) -> impl Iterator<Item = (&LoadedRequest, Option<u64>)> {
        self.trace().into_iter().flat_map(|trace| {
            let size_of = self.catalogue.sizer(0);
            trace.requests[..self.requests as usize].iter().map(move |r| (r, size_of(r.object)))
        })
    }

    /// The longest that the trace's fetch times ask the producer to take over one packet.
    pub(in crate::experiment) fn slowest_fetch(&self) -> Duration {
        let timed = self.traced().filter(|_| self.default_fetch_time.is_some());
        let times = timed.filter_map(|(request, size)| Some(per_packet(request.fetch_time?, size)));
        times.max().unwrap_or_default()
    }

    pub(in crate::experiment) fn shifts(&self) -> Vec<u64> {
        match &self.popularity {
            Popularity::Zipf { shifts, .. } => shifts.positions(self.requests),
            Popularity::Trace(_) => Vec::new(),
        }
    }

    pub(in crate::experiment) fn positions(&self, phase: Phase) -> Range<u64> {
        if phase == Phase::WarmUp { 0..self.warmup } else { self.warmup..self.requests }
    }

    /// When it is expected to be done, from the start of counting, unless answers set its pace.
    pub(in crate::experiment) fn end(&self) -> Option<Duration> {
        let start = if self.requests == 0 { Duration::ZERO } else { self.timing.start };
        Some(start + self.timing.span(self.positions(Phase::Counted))?)
    }

    /// A group's draws go by its name, so that they stay the same when other groups change.
    pub(in crate::experiment) fn own_seed(&self, seed: u64) -> u64 {
        seed ^ self.name.as_deref().map_or(0, stream)
    }

    /// A trace's client keeps to one consumer; other requests go to a random one.
    pub(in crate::experiment) fn requests<'a>(
        &'a self,
        network: &Network,
        seed: u64,
        phase: Phase,
    ) -> anyhow::Result<Requests<'a>> {
        let (positions, own_seed) = (self.positions(phase), self.own_seed(seed));
        if positions.is_empty() {
            return Ok(Box::new(std::iter::empty()));
        }
        let (clients, catalogue) = (&self.clients, &*self.catalogue);
        let mut askers = Pcg64Mcg::seed_from_u64(!own_seed);
        let mut drawn =
            (0..positions.end).zip(self.draws(seed)?).map(move |(position, request)| {
                let consumer = request.client.map_or_else(
                    || clients.shared[askers.random_range(0..clients.shared.len())],
                    |client| clients.consumer_of(client),
                );
                (position, request, consumer)
            });
        // Now, and not when the first request is due.
        drawn.by_ref().take(positions.start as usize).for_each(drop);
        let homes = catalogue.producers.iter();
        let homes: Vec<_> =
            homes.map(|&node| (node, catalogue.prefix_of(network.producer_at(node)))).collect();
        let start = if phase == Phase::Counted { self.timing.start } else { Duration::ZERO };
        let size_of = catalogue.sizer(seed);
        let timed = drawn.zip(self.timing.times(own_seed, positions));
        Ok(Box::new(timed.map(move |((position, request, consumer), due)| {
            let LoadedRequest { object, fetch_time, .. } = request;
            let home = Pcg64Mcg::seed_from_u64(seed.rotate_left(32) ^ u64::from(object))
                .random_range(0..homes.len());
            let ((node, prefix), size) = (&homes[home], size_of(object));
            // `producer.delay` is for each packet, and a fetch time for a whole object.
            let usual = |delay: Duration| delay * packet_count(size) as u32;
            Ok(Request {
                position,
                due: start.saturating_add(due),
                consumer,
                name: numbered_name(prefix, object.into(), OBJECT_DIGITS),
                size,
                fetch_time: self.default_fetch_time.map(|delay| fetch_time.unwrap_or(usual(delay))),
                path: [self.index, consumer, *node]
                    .iter()
                    .fold(0, |path, &part| path << PATH_BITS | part as u64),
            })
        })))
    }

    fn draws(&self, seed: u64) -> anyhow::Result<Box<dyn Iterator<Item = LoadedRequest> + '_>> {
        Ok(match &self.popularity {
            Popularity::Zipf { contents, s, q, ranking, shifts } => {
                let mut zipf = Zipf::new(*contents, *s, *q, shifts.clone(), self.own_seed(seed))?;
                if let Some(name) = ranking {
                    zipf.rank_as(&self.catalogue.shuffled(seed, &format!("ranking {name}")));
                }
                Box::new(std::iter::repeat_with(move || LoadedRequest {
                    object: zipf.draw(),
                    client: None,
                    fetch_time: None,
                }))
            }
            Popularity::Trace(trace) => Box::new(trace.requests.iter().copied()),
        })
    }

    pub(in crate::experiment) fn describe(&self, ignores_sizes: bool) -> Value {
        let mut described = match &self.popularity {
            Popularity::Zipf { contents, s, q, ranking, shifts } => {
                let mut zipf = json!({"contents": contents, "s": s, "q": q});
                ranking.iter().for_each(|name| zipf["ranking"] = json!(name));
                json!({"zipf": zipf, "shift_every": shifts.every, "shift_at": shifts.at})
            }
            Popularity::Trace(_) => {
                json!({"ignore_sizes": ignores_sizes, "uses_fetch_times": self.default_fetch_time.is_some()})
            }
        };
        (described["requests"], described["warmup"]) = (self.requests.into(), self.warmup.into());
        self.timing.describe(&mut described);
        self.catalogue.sizes.iter().for_each(|sizes| described["size"] = sizes.to_string().into());
        described
    }
}
