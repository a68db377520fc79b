//! What consumers saw. Tallies from several machines add up exactly.

use std::collections::BTreeMap;
use std::time::Duration;

use foldhash::HashMap;
use hdrhistogram::Histogram;
use pitstop_cs::Time;
use pitstop_wire::lp::{NackReason, PathHint, Source};
use serde::{Deserialize, Serialize};

use super::log::Outcome;
use super::timeline::{Timeline, Window};

/// The Data for one Interest.
pub(super) struct Answer {
    pub(super) latency: Duration,
    /// What the request asked the producer to take, whoever answered.
    pub(super) fetch_time: Duration,
    pub(super) bytes: u64,
    /// Absent where the forwarder is not Pitstop.
    pub(super) path: Option<PathHint>,
}

impl Answer {
    pub(super) fn source(&self) -> Source {
        self.path.map_or(Source::Origin, |path| path.source)
    }
}

/// How a request ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Satisfied(Source),
    TimedOut,
    Nacked(NackReason),
}

impl Ending {
    /// An object is a hit only if every segment is, and fails if any does.
    pub(super) fn and(self, segment: Self) -> Self {
        match (self, segment) {
            (Self::Satisfied(Source::Origin), Self::Satisfied(_)) => self,
            (Self::Satisfied(_), Self::Satisfied(Source::Cache)) => self,
            (Self::Satisfied(_), _) => segment,
            _ => self,
        }
    }

    pub(super) fn outcome(self) -> Outcome {
        match self {
            Self::Satisfied(Source::Cache) => Outcome::Hit,
            Self::Satisfied(Source::Aggregated) => Outcome::Aggregated,
            Self::Satisfied(_) => Outcome::Miss,
            Self::TimedOut => Outcome::Timeout,
            Self::Nacked(_) => Outcome::Nack,
        }
    }
}

/// A count and a sum of nanoseconds.
type Total = (u64, f64);

/// The round trips on one path.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
struct PathTimes {
    all: Total,
    /// Those that went as far as the producer, without their fetch times.
    to_origin: Total,
    /// The fetch times of all, in nanoseconds.
    fetching: f64,
}

/// Request latencies in nanoseconds, to three digits.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(from = "Vec<(u64, u64)>", into = "Vec<(u64, u64)>")]
struct Latencies(Histogram<u64>);

impl Default for Latencies {
    fn default() -> Self {
        Self(Histogram::new(3).expect("three digits are within the histogram's range"))
    }
}

impl Latencies {
    fn add(&mut self, nanos: u64, count: u64) {
        let _ = self.0.record_n(nanos.min(1 << 60), count);
    }
}

impl From<Vec<(u64, u64)>> for Latencies {
    fn from(buckets: Vec<(u64, u64)>) -> Self {
        let mut latencies = Self::default();
        buckets.into_iter().for_each(|(nanos, count)| latencies.add(nanos, count));
        latencies
    }
}

impl From<Latencies> for Vec<(u64, u64)> {
    fn from(latencies: Latencies) -> Self {
        latencies
            .0
            .iter_recorded()
            .map(|bucket| (bucket.value_iterated_to(), bucket.count_at_value()))
            .collect()
    }
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Tally {
    pub satisfied: u64,
    pub timed_out: u64,
    /// Requests that ended in a Nack, by its reason.
    pub nacked: BTreeMap<String, u64>,
    pub hits: u64,
    pub aggregated: u64,
    /// Packets, with retransmissions and duplicates.
    pub interests: u64,
    pub data: u64,
    pub nacks: u64,
    pub retransmissions: u64,
    /// Of content.
    pub bytes: u64,
    pub hit_bytes: u64,
    /// The run was abandoned because nothing came back.
    pub gave_up: bool,
    /// Answers that told their path, and the links that they crossed and would have uncached.
    with_path: u64,
    hops: u64,
    distance: u64,
    latency_sum: f64,
    latencies: Latencies,
    paths: HashMap<u64, PathTimes>,
    /// When the last request ended.
    pub duration: Duration,
    /// The most that a request started after it was due, where no window held it back.
    pub lateness: Duration,
    /// When the first of the lost requests ended, and when the last of them started.
    pub losses: Option<(Duration, Duration)>,
    /// By the requests' positions, and by the nanoseconds at which they started.
    pub by_position: Timeline,
    pub by_time: Timeline,
}

#[inline]
fn nanos(span: Duration) -> f64 {
    (Time(0) + span).0 as f64
}

fn quotient(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

impl Tally {
    pub fn with_timelines(by_position: Timeline, by_time: Timeline) -> Self {
        Self { by_position, by_time, ..Self::default() }
    }

    /// Forgets all but the timeline by position, at the end of a warm-up.
    pub fn restarted(mut self, by_time: Timeline) -> Self {
        self.by_position.forget_times();
        Self { gave_up: self.gave_up, ..Self::with_timelines(self.by_position, by_time) }
    }

    #[inline]
    pub(super) fn add_answer(&mut self, path: u64, answer: &Answer) {
        self.bytes += answer.bytes;
        let Some(hint) = answer.path else { return };
        self.hit_bytes += if hint.source == Source::Cache { answer.bytes } else { 0 };
        self.with_path += 1;
        self.hops += u64::from(hint.hops);
        self.distance += u64::from(hint.distance);
        let times = self.paths.entry(path).or_default();
        let [latency, fetching] = [answer.latency, answer.fetch_time].map(nanos);
        add(&mut times.all, (1, latency));
        times.fetching += fetching;
        if hint.source == Source::Origin {
            add(&mut times.to_origin, (1, latency - fetching));
        }
    }

    #[inline]
    pub(super) fn add_request(
        &mut self,
        position: u64,
        started: Duration,
        latency: Duration,
        ending: Ending,
    ) {
        let is_hit = u64::from(ending == Ending::Satisfied(Source::Cache));
        let is_lost = !matches!(ending, Ending::Satisfied(_));
        let counts =
            Window { requests: 1, hits: is_hit, lost: is_lost.into(), last_start: Some(started) };
        self.by_position.add(position, counts);
        self.by_time.add(started.as_nanos() as u64, counts);
        self.duration = started + latency;
        if is_lost {
            self.note_losses((self.duration, started));
        }
        match ending {
            Ending::Satisfied(source) => {
                self.satisfied += 1;
                self.hits += is_hit;
                self.aggregated += u64::from(source == Source::Aggregated);
                self.latency_sum += nanos(latency);
                self.latencies.add(latency.as_nanos() as u64, 1);
            }
            Ending::TimedOut => self.timed_out += 1,
            Ending::Nacked(reason) => *self.nacked.entry(reason.to_string()).or_default() += 1,
        }
    }

    fn note_losses(&mut self, (first, last): (Duration, Duration)) {
        let known = self.losses.unwrap_or((first, last));
        self.losses = Some((known.0.min(first), known.1.max(last)));
    }

    pub fn merge(&mut self, other: Self) {
        macro_rules! sum { ($($field:ident),*) => { $(self.$field += other.$field;)* }; }
        sum!(satisfied, timed_out, hits, aggregated, interests, data, nacks, retransmissions);
        sum!(bytes, hit_bytes, with_path, hops, distance, latency_sum);
        self.gave_up |= other.gave_up;
        for (reason, count) in other.nacked {
            *self.nacked.entry(reason).or_default() += count;
        }
        Vec::from(other.latencies)
            .into_iter()
            .for_each(|(nanos, count)| self.latencies.add(nanos, count));
        for (path, times) in other.paths {
            let own = self.paths.entry(path).or_default();
            add(&mut own.all, times.all);
            add(&mut own.to_origin, times.to_origin);
            own.fetching += times.fetching;
        }
        self.duration = self.duration.max(other.duration);
        self.lateness = self.lateness.max(other.lateness);
        other.losses.into_iter().for_each(|losses| self.note_losses(losses));
        self.by_position.merge(&other.by_position);
        self.by_time.merge(&other.by_time);
    }

    pub fn total_nacked(&self) -> u64 {
        self.nacked.values().sum()
    }

    /// The requests that have ended.
    pub fn requests(&self) -> u64 {
        self.satisfied + self.timed_out + self.total_nacked()
    }

    /// Says so if requests started later than a passing stall of the machine explains.
    pub fn fell_behind(&self) -> Option<String> {
        let is_behind = self.lateness > (self.duration / 10).max(Duration::from_millis(500));
        is_behind.then(|| format!("requests started up to {:.1?} late", self.lateness))
    }

    /// Whether the forwarder said where answers came from.
    pub fn knows_paths(&self) -> bool {
        self.with_path > 0
    }

    pub fn mean_hops(&self) -> Option<f64> {
        quotient(self.hops as f64, self.with_path as f64)
    }

    pub fn hop_reduction(&self) -> Option<f64> {
        quotient(self.hops as f64, self.distance as f64).map(|share| 1.0 - share)
    }

    pub fn mean_latency_ms(&self) -> Option<f64> {
        quotient(self.latency_sum / 1e6, self.satisfied as f64)
    }

    pub fn latency_ms_at(&self, quantile: f64) -> Option<f64> {
        let histogram = &self.latencies.0;
        (self.satisfied > 0).then(|| {
            histogram.median_equivalent(histogram.value_at_quantile(quantile)) as f64 / 1e6
        })
    }

    /// The share of waiting saved, if every answer on a path had taken its own fetch time and
    /// travelled as long as those that came from the producer.
    pub fn latency_saving(&self) -> Option<f64> {
        // In order, since a sum of floats depends on it.
        let paths = BTreeMap::from_iter(&self.paths);
        let known = paths.into_values().filter(|times| times.to_origin.0 > 0);
        let (actual, uncached) =
            known.fold((0.0, 0.0), |(actual, uncached), PathTimes { all, to_origin, fetching }| {
                (
                    actual + all.1,
                    uncached + fetching + to_origin.1 / to_origin.0 as f64 * all.0 as f64,
                )
            });
        quotient(actual, uncached).map(|share| 1.0 - share)
    }
}

fn add(total: &mut Total, more: Total) {
    *total = (total.0 + more.0, total.1 + more.1);
}
