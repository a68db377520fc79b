//! ASF, adaptive forwarding by smoothed round-trip time (Lehman, Gawande, Aldecoa, Krioukov,
//! Zhang, Zhang and Wang, "An Experimental Investigation of Hyperbolic Routing with a Smart
//! Forwarding Plane in NDN").
//!
//! Interests go to the fastest next hop that answers, and now and then a probe goes to another.
//! The ranking and the parameters are NFD's. Unlike NFD's, it does not wait for the consumer to
//! retransmit: what a face refused or left unanswered in silence goes on to the next best.

use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::lp::NackReason;

use super::parameters::Parameters;
use super::pending::{Hop, Pending, Upstream};
use super::plugin::Strategy;
use super::suppression::Suppression;
use crate::engine::FaceId;

const FIRST_PROBE_WITHIN_MS: usize = 5000;
const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
const LEAST_TIMEOUT: Duration = Duration::from_millis(200);
/// A face has failed once it leaves this share of Interests to others, whatever it still answers.
const MAX_PASSED_OVER: f64 = 0.25;
/// Beyond this many for one route, the face that was used longest ago is forgotten.
const MAX_FACES: usize = 32;

pub(super) struct Asf {
    suppression: Suppression,
    probing_interval: Duration,
    max_timeouts: u64,
    lifetime: Duration,
}

/// Best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Working(Duration),
    Unmeasured,
    TimedOut,
}

struct Record {
    face: FaceId,
    used: Time,
    heard: Time,
    /// The smoothed round-trip time and its variation.
    round_trip: Option<(Duration, Duration)>,
    /// Since the last Data.
    timeouts: u64,
    /// The smoothed share of Interests that it sat on, until another face answered them.
    passed_over: f64,
    has_failed: bool,
}

impl Record {
    fn standing(&self) -> Standing {
        match self.round_trip {
            _ if self.has_failed => Standing::TimedOut,
            Some((mean, _)) => Standing::Working(mean),
            None => Standing::Unmeasured,
        }
    }

    fn timeout(&self) -> Duration {
        self.round_trip
            .map_or(FIRST_TIMEOUT, |(mean, spread)| (mean + 4 * spread).max(LEAST_TIMEOUT))
    }
}

#[derive(Default)]
pub(super) struct Measurements {
    records: Vec<Record>,
    next_probe: Option<Time>,
}

impl Measurements {
    fn standing(&self, face: FaceId) -> Standing {
        let record = self.records.iter().find(|record| record.face == face);
        record.map_or(Standing::Unmeasured, Record::standing)
    }

    fn rank(&self, hop: &Hop) -> (Standing, u64, FaceId) {
        (self.standing(hop.face), hop.cost, hop.face)
    }

    fn record(&mut self, face: FaceId, now: Time) -> &mut Record {
        let at = self.records.iter().position(|record| record.face == face).unwrap_or_else(|| {
            if self.records.len() == MAX_FACES {
                self.records.sort_by_key(|record| record.used);
                self.records.remove(0);
            }
            let (round_trip, timeouts, has_failed) = (None, 0, false);
            self.records.push(Record {
                face,
                used: now,
                heard: Time(0),
                round_trip,
                timeouts,
                passed_over: 0.0,
                has_failed,
            });
            self.records.len() - 1
        });
        self.records[at].used = now;
        &mut self.records[at]
    }

    /// The best of the next hops that `may_use` allows.
    fn best(&self, pending: &Pending<'_>, may_use: impl Fn(FaceId) -> bool) -> Option<FaceId> {
        let hops = pending.next_hops().iter().filter(|hop| may_use(hop.face));
        hops.min_by_key(|hop| self.rank(hop)).map(|hop| hop.face)
    }

    /// Sends, and sets the timer early enough to leave the Interest time for another way.
    fn send(&mut self, pending: &mut Pending<'_>, face: FaceId) {
        let (now, left) = (pending.now(), pending.expiry().since(pending.now()));
        pending.send(face);
        let record = self.record(face, now);
        let earliest = record.round_trip.map_or(Duration::ZERO, |(mean, _)| 2 * mean);
        pending.set_timer(record.timeout().min((left / 2).max(earliest)));
    }

    fn send_another_way(&mut self, pending: &mut Pending<'_>) {
        if let Some(face) = self.best(pending, |face| pending.upstream(face).is_none()) {
            self.send(pending, face);
        }
    }

    /// A router that has lost its own way on still answers from its cache, so it never falls silent.
    fn note_passed_over(&mut self, pending: &Pending<'_>, answered: Upstream) {
        let earlier = pending.upstreams().filter(|it| it.sent < answered.sent && it.nack.is_none());
        for upstream in earlier {
            let record = self.record(upstream.face, pending.now());
            let waited = pending.now().since(upstream.sent);
            if record.heard > upstream.sent && waited > record.timeout() {
                record.passed_over = (7.0 * record.passed_over + 1.0) / 8.0;
                record.has_failed |= record.passed_over > MAX_PASSED_OVER;
            }
        }
    }

    /// One that was never measured, or else one drawn with a weight that falls with its rank.
    fn face_to_probe(&self, pending: &mut Pending<'_>, used: FaceId) -> Option<FaceId> {
        let mut others: Vec<&Hop> = pending.next_hops().iter().filter(|h| h.face != used).collect();
        others.sort_by_key(|hop| self.rank(hop));
        let unmeasured = others.iter().find(|hop| self.standing(hop.face) == Standing::Unmeasured);
        let count = others.len();
        let mut lots =
            others.iter().zip(0..).flat_map(|(hop, rank)| std::iter::repeat_n(hop, count - rank));
        unmeasured.or_else(|| lots.nth(pending.draw(count * (count + 1) / 2))).map(|hop| hop.face)
    }
}

impl Asf {
    pub(super) fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        let probing_interval = parameters.millis("probing-interval", 60_000, 1000)?;
        let max_timeouts = parameters.number("max-timeouts", 3, 0)?;
        let lifetime = parameters.millis("measurements-lifetime", 300_000, 1)?;
        if lifetime <= probing_interval {
            return Err("measurements-lifetime must be above probing-interval".to_owned());
        }
        Ok(Self {
            suppression: Suppression::new(parameters)?,
            probing_interval,
            max_timeouts,
            lifetime,
        })
    }

    fn probe_if_due(&self, pending: &mut Pending<'_>, used: FaceId, measured: &mut Measurements) {
        let now = pending.now();
        let first = || now + Duration::from_millis(pending.draw(FIRST_PROBE_WITHIN_MS) as u64);
        if *measured.next_probe.get_or_insert_with(first) <= now
            && let Some(face) = measured.face_to_probe(pending, used)
        {
            pending.probe(face);
            measured.next_probe = Some(now + self.probing_interval);
        }
    }

    fn count_timeout(&self, record: &mut Record) {
        record.timeouts += 1;
        record.has_failed |= record.timeouts >= self.max_timeouts;
    }
}

impl Strategy for Asf {
    type Measurements = Measurements;

    fn on_interest(&self, pending: &mut Pending<'_>, measured: &mut Measurements) {
        let now = pending.now();
        measured.records.retain(|record| now.since(record.used) < self.lifetime);
        if !pending.is_forwarded() {
            if let Some(face) = measured.best(pending, |_| true) {
                measured.send(pending, face);
                self.probe_if_due(pending, face, measured);
            }
        } else if !self.suppression.holds(pending) {
            let unused = measured.best(pending, |face| pending.is_unused(face));
            if let Some(face) = unused.or_else(|| pending.used_longest_ago()) {
                measured.send(pending, face);
            }
        }
    }

    fn on_data(&self, pending: &Pending<'_>, face: FaceId, measured: &mut Measurements) {
        let (now, Some(upstream)) = (pending.now(), pending.upstream(face)) else { return };
        measured.note_passed_over(pending, upstream);
        let (record, sample) = (measured.record(face, now), now.since(upstream.sent));
        (record.heard, record.timeouts, record.has_failed) = (now, 0, false);
        record.passed_over *= 7.0 / 8.0;
        record.round_trip = match record.round_trip {
            None => Some((sample, sample / 2)),
            // It is unknown which of several Interests was answered.
            known if upstream.resends > 0 => known,
            Some((mean, spread)) => {
                Some(((mean * 7 + sample) / 8, (spread * 3 + mean.abs_diff(sample)) / 4))
            }
        };
    }

    fn on_nack(
        &self,
        pending: &mut Pending<'_>,
        face: FaceId,
        reason: NackReason,
        measured: &mut Measurements,
    ) {
        // Where two ways meet, the second copy of an Interest that is still pending is a duplicate.
        let met_itself = reason == NackReason::Duplicate && pending.is_forwarded();
        measured.record(face, pending.now()).has_failed |= !met_itself;
        if !pending.is_forwarded() {
            measured.send_another_way(pending);
        }
    }

    fn on_timer(&self, pending: &mut Pending<'_>, measured: &mut Measurements) {
        let now = pending.now();
        // Of an Interest and its probe, the Interest comes first.
        let waiting = pending.upstreams().filter(|upstream| upstream.nack.is_none());
        let Some(latest) = waiting.min_by_key(|upstream| now.since(upstream.sent)) else { return };
        let record = measured.record(latest.face, now);
        let (silence, timeout) = (now.since(record.heard), record.timeout());
        // While a face answers others, this name may only be slow, and it gets half of its time.
        if record.heard > latest.sent && silence < timeout {
            let half = latest.sent + pending.expiry().since(latest.sent) / 2;
            if now < half {
                return pending.set_timer((timeout - silence).min(half.since(now)));
            }
        } else {
            self.count_timeout(record);
        }
        measured.send_another_way(pending);
    }

    fn on_timeout(&self, pending: &Pending<'_>, measured: &mut Measurements) {
        for upstream in pending.upstreams() {
            let record = measured.record(upstream.face, pending.now());
            // This is how a dead face that is only probed is found out.
            record.has_failed |= record.round_trip.is_none();
        }
    }

    fn measurements_lifetime(&self) -> Duration {
        self.lifetime
    }
}
