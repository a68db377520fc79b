//! The requests of a run, which depend on its seed and never on its policy.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use pitstop_client::traffic::{
    Request, Requests, Shifts, Zipf, numbered_name, packet_count, per_packet,
};
use pitstop_wire::Name;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::{Value, json};

use super::file::WorkloadSpec;
use super::network::{Network, producer_prefix};
use super::source::Source;
use crate::trace::{LoadedRequest, LoadedTrace};

const MAX_REQUESTS: u64 = 1_000_000_000;
const MAX_SHIFTS: u64 = 10_000;
const DEFAULT_REQUESTS: u64 = 10_000;
/// Both limits on contents are below 10^8.
const OBJECT_DIGITS: usize = 8;

pub(super) enum Popularity {
    Zipf { contents: u64, s: f64, q: f64, shifts: Shifts },
    Trace { trace: Arc<LoadedTrace>, uses_sizes: bool },
}

pub(super) struct Workload {
    pub(super) popularity: Popularity,
    /// With the warm-up.
    pub(super) requests: u64,
    pub(super) warmup: u64,
    /// Set where the producer takes the trace's fetch times: what it takes for a request with none.
    pub(super) default_fetch_time: Option<Duration>,
}

impl Workload {
    pub(super) fn new(
        spec: &WorkloadSpec,
        trace: Option<Arc<LoadedTrace>>,
        producer_delay: Duration,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let wanted = spec.requests.as_ref().map(|requests| requests.0);
        let shifts = Shifts {
            every: spec.shift_every.as_ref().map(|every| every.0),
            at: spec.shift_at.0.clone(),
        };
        let has_fetch_times =
            trace.as_ref().is_some_and(|t| t.summary.requests_with_fetch_time > 0);
        let default_fetch_time =
            (has_fetch_times && !spec.ignore_fetch_times).then_some(producer_delay);
        let (popularity, requests) = match (&spec.zipf, trace) {
            (Some(zipf), None) => {
                let (contents, s, q) = (zipf.contents.0, zipf.s, zipf.q);
                Zipf::check(contents, s, q)
                    .map_err(|cause| source.error("workload.zipf", cause))?;
                let requests = wanted.unwrap_or(DEFAULT_REQUESTS);
                let count =
                    shifts.every.map_or(0, |every| requests / every) + shifts.at.len() as u64;
                ensure!(
                    count <= MAX_SHIFTS,
                    source.error(
                        "workload.shift_every",
                        format!("it makes more than {MAX_SHIFTS} shifts")
                    )
                );
                (Popularity::Zipf { contents, s, q, shifts }, requests)
            }
            (None, Some(trace)) => {
                ensure!(
                    shifts.every.is_none() && shifts.at.is_empty(),
                    source.error("workload", "only a zipf workload can have shifts")
                );
                let length = trace.requests.len() as u64;
                (
                    Popularity::Trace { trace, uses_sizes: !spec.ignore_sizes },
                    wanted.map_or(length, |w| w.min(length)),
                )
            }
            (None, None) => {
                return Err(source.error(
                    "workload",
                    "it needs `trace` or `zipf`; a trace can also be given with --trace",
                ));
            }
            _ => return Err(source.error("workload", "it has both `trace` and `zipf`; keep one")),
        };
        let workload = Self { popularity, requests, warmup: spec.warmup, default_fetch_time };
        let packets = workload.packets();
        ensure!(packets <= MAX_REQUESTS, source.error("workload", format!("it takes {packets} Interests, above the limit of {MAX_REQUESTS}; lower `requests`, or set `ignore_sizes`")));
        ensure!(
            spec.warmup < requests,
            source.error(
                "workload.warmup",
                format!("it leaves none of the {requests} requests to count")
            )
        );
        Ok(workload)
    }

    /// The trace's requests that are made, each with the size that it asks for.
    pub(super) fn traced(&self) -> impl Iterator<Item = (&LoadedRequest, Option<u64>)> {
        let trace = match &self.popularity {
            Popularity::Trace { trace, uses_sizes } => Some((trace, *uses_sizes)),
            Popularity::Zipf { .. } => None,
        };
        trace.into_iter().flat_map(|(trace, uses_sizes)| {
            let requests = trace.requests[..self.requests as usize].iter();
            requests.map(move |r| (r, trace.sizes[r.object as usize].filter(|_| uses_sizes)))
        })
    }

    /// The Interests that it takes, segments counted.
    fn packets(&self) -> u64 {
        let further = self.traced().map(|(_, size)| packet_count(size) - 1);
        further.fold(self.requests, u64::saturating_add)
    }

    /// The longest that the trace's fetch times ask the producer to take over one packet.
    pub(super) fn slowest_fetch(&self) -> Duration {
        let timed = self.traced().filter(|_| self.default_fetch_time.is_some());
        let times = timed.filter_map(|(request, size)| Some(per_packet(request.fetch_time?, size)));
        times.max().unwrap_or_default()
    }

    /// An upper bound on the distinct packets, and on their bytes of content.
    pub(super) fn footprint(&self, payload: u64) -> (u64, u64) {
        match &self.popularity {
            Popularity::Zipf { contents, .. } => {
                let distinct = self.requests.min(*contents);
                (distinct, distinct * payload)
            }
            Popularity::Trace { trace, uses_sizes } => {
                trace.sizes.iter().fold((0, 0), |(packets, bytes), size| {
                    let size = size.filter(|_| *uses_sizes);
                    let more = packet_count(size);
                    (
                        u64::saturating_add(packets, more),
                        u64::saturating_add(bytes, size.unwrap_or(payload)),
                    )
                })
            }
        }
    }

    pub(super) fn shifts(&self) -> Vec<u64> {
        match &self.popularity {
            Popularity::Zipf { shifts, .. } => shifts.positions(self.requests),
            Popularity::Trace { .. } => Vec::new(),
        }
    }

    /// The positions of the warm-up, and of the requests that count.
    pub(super) fn phases(&self) -> [Range<u64>; 2] {
        [0..self.warmup, self.warmup..self.requests]
    }

    /// The requests at `positions`. A trace's client keeps to one consumer; other requests go to
    /// a random one.
    pub(super) fn requests<'a>(
        &'a self,
        network: &'a Network,
        seed: u64,
        positions: Range<u64>,
    ) -> anyhow::Result<Requests<'a>> {
        type Draws<'a> = Box<dyn Iterator<Item = (LoadedRequest, Option<u64>)> + 'a>;
        let draws: Draws<'_> = match &self.popularity {
            Popularity::Zipf { contents, s, q, shifts } => {
                let mut zipf = Zipf::new(*contents, *s, *q, shifts.clone(), seed)?;
                let draw =
                    move || LoadedRequest { object: zipf.draw(), client: None, fetch_time: None };
                Box::new(std::iter::repeat_with(draw).map(|request| (request, None)))
            }
            Popularity::Trace { .. } => {
                Box::new(self.traced().map(|(&request, size)| (request, size)))
            }
        };
        let (clients, producers) = (&network.clients, network.producers.len());
        let prefixes: Vec<Name> = (0..producers).map(producer_prefix).collect();
        let mut askers = Pcg64Mcg::seed_from_u64(!seed);
        let drawn = (0..positions.end).zip(draws).map(move |(position, (request, size))| {
            let consumer = request.client.map_or_else(
                || clients.shared[askers.random_range(0..clients.shared.len())],
                |client| clients.consumer_of(client),
            );
            (position, request, consumer, size)
        });
        Ok(Box::new(drawn.skip(positions.start as usize).map(
            move |(position, LoadedRequest { object, fetch_time, .. }, consumer, size)| {
                let home = Pcg64Mcg::seed_from_u64(seed.rotate_left(32) ^ u64::from(object))
                    .random_range(0..producers);
                // `producer.delay` is for each packet, and a fetch time for a whole object.
                let packets = packet_count(size) as u32;
                Ok(Request {
                    position,
                    consumer,
                    name: numbered_name(&prefixes[home], object.into(), OBJECT_DIGITS),
                    size,
                    fetch_time: self
                        .default_fetch_time
                        .map(|delay| fetch_time.unwrap_or(delay * packets)),
                    path: (consumer * producers + home) as u64,
                })
            },
        )))
    }

    pub(super) fn describe(&self) -> Value {
        let mut described = match &self.popularity {
            Popularity::Zipf { contents, s, q, shifts } => {
                json!({"zipf": {"contents": contents, "s": s, "q": q}, "shift_every": shifts.every, "shift_at": shifts.at})
            }
            Popularity::Trace { uses_sizes, .. } => {
                json!({"ignore_sizes": !uses_sizes, "uses_fetch_times": self.default_fetch_time.is_some()})
            }
        };
        (described["requests"], described["warmup"]) = (self.requests.into(), self.warmup.into());
        described
    }
}
