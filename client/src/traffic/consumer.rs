//! Sends the Interests for a stream of requests, retries them, and counts what comes back.

use std::collections::VecDeque;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Headers, NackReason, PathHint, Source};
use pitstop_wire::{Component, Data, InterestBuilder, NameRef, Packet};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use slab::Slab;

use super::flights::{Flight, FlightId, Flights};
use super::log::{Log, Logged};
use super::naming::{FETCH_TIME, MAX_FETCH_TIME, packet_count, per_packet, segment_name};
use super::schedule::{MAX_WINDOW, Pace, Request, Requests, Schedule};
use super::tally::{Answer, Ending, Tally};

/// A consumer that is behind catches up in steps, and receives between them.
const MAX_BURST: usize = 256;
/// By rate no window holds back the segments of a large object, so this does.
const SEGMENTS_AT_ONCE: u64 = 32;

#[derive(Clone, Copy, Debug, serde::Deserialize, serde::Serialize)]
pub struct ConsumerSettings {
    pub pace: Pace,
    /// How long each try waits for its answer.
    pub timeout: Duration,
    /// The Interests' lifetime, if it is not the timeout. A router tries another route only for
    /// an Interest that comes again while the first is pending.
    #[serde(default)]
    pub lifetime: Option<Duration>,
    pub retries: u32,
    /// How long no Data at all may come before the run is abandoned.
    pub patience: Duration,
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
}

/// A request that has started.
struct Fetch {
    request: Request,
    started: Time,
    next_segment: u64,
    in_flight: u64,
    ending: Ending,
    /// For the log: the path of the answer that decided `ending`.
    path: Option<PathHint>,
}

impl Fetch {
    #[inline]
    fn time_per_packet(&self) -> Option<Duration> {
        self.request.fetch_time.map(|time| per_packet(time, self.request.size).min(MAX_FETCH_TIME))
    }

    fn has_unsent(&self) -> bool {
        let segments = packet_count(self.request.size);
        self.next_segment < segments && matches!(self.ending, Ending::Satisfied(_))
    }
}

#[derive(Default)]
struct Consumer {
    in_flight: u64,
    /// The fetches that have a segment to send as soon as the window allows.
    sending: VecDeque<usize>,
}

/// Any number of consumers that share one stream of requests.
pub struct Consumers<'a> {
    settings: ConsumerSettings,
    schedule: Schedule<'a>,
    consumers: Vec<Consumer>,
    fetches: Slab<Fetch>,
    flights: Flights,
    /// Consumers whose window has opened since the last poll.
    ready: Vec<usize>,
    next_token: u64,
    /// Since when Interests have been out with no Data coming.
    silent_since: Option<Time>,
    is_behind: bool,
    nonces: Pcg64Mcg,
    packet: Vec<u8>,
    pub(super) started: u64,
    pub(super) log: Option<Log>,
    pub(super) tally: Tally,
}

impl<'a> Consumers<'a> {
    pub fn new(
        settings: ConsumerSettings,
        count: usize,
        requests: Requests<'a>,
        tally: Tally,
        nonce_seed: u64,
    ) -> Self {
        Self {
            settings,
            schedule: Schedule::new(requests, count, settings.pace),
            consumers: std::iter::repeat_with(Consumer::default).take(count).collect(),
            fetches: Slab::new(),
            flights: Flights::default(),
            ready: Vec::new(),
            next_token: 0,
            silent_since: None,
            is_behind: false,
            nonces: Pcg64Mcg::seed_from_u64(nonce_seed),
            packet: Vec::new(),
            started: 0,
            log: None,
            tally,
        }
    }

    /// Logs each request. `routers` has the `id` of each consumer's router.
    pub fn log_at(&mut self, routers: Vec<u16>) {
        self.log = Some(Log { routers, ended: Vec::new() });
    }

    pub(super) fn count(&self) -> usize {
        self.consumers.len()
    }

    /// The Interests that a consumer may have in flight, in all and for one object.
    #[inline]
    fn windows(&self) -> (u64, u64) {
        match self.settings.pace {
            Pace::Window(window) => (window, u64::MAX),
            Pace::Timed => (MAX_WINDOW, SEGMENTS_AT_ONCE),
        }
    }

    #[inline]
    pub(super) fn is_done(&self) -> bool {
        self.tally.gave_up || (self.schedule.is_exhausted() && self.fetches.is_empty())
    }

    /// Why the stream of requests broke off, if it did.
    pub(super) fn take_failure(&mut self) -> Option<anyhow::Error> {
        self.schedule.failure.take()
    }

    /// When [`poll`](Self::poll) has work although nothing was received.
    #[inline]
    pub(super) fn next_deadline(&self) -> Option<Time> {
        let timeout = self.flights.earliest().map(|(deadline, _)| deadline);
        match (timeout, self.schedule.next_deadline()) {
            _ if self.tally.gave_up => None,
            _ if self.is_behind => Some(Time(0)),
            (Some(timeout), Some(due)) => Some(timeout.min(due)),
            (timeout, due) => timeout.or(due),
        }
    }

    /// Sends what is due. `send` is told which consumer sends.
    pub(super) fn poll(&mut self, now: Time, mut send: impl FnMut(usize, &Headers<'_>, &[u8])) {
        if self.tally.gave_up {
            return;
        }
        while let Some((_, id)) = self.flights.earliest().filter(|&(due, _)| due <= now) {
            self.on_timeout(now, id, &mut send);
        }
        while let Some(consumer) = self.ready.pop() {
            self.fill_window(now, consumer, &mut send);
        }
        self.is_behind = (0..MAX_BURST).all(|_| {
            let released = self.schedule.release(now);
            released.map(|consumer| self.fill_window(now, consumer, &mut send)).is_some()
        });
    }

    #[inline]
    fn fill_window(
        &mut self,
        now: Time,
        consumer: usize,
        send: &mut impl FnMut(usize, &Headers<'_>, &[u8]),
    ) {
        let (window, per_object) = self.windows();
        while self.consumers[consumer].in_flight < window {
            let begun = self.consumers[consumer].sending.pop_front();
            let Some(id) = begun.or_else(|| self.start_fetch(now, consumer)) else { return };
            let fetch = &mut self.fetches[id];
            let name = match fetch.request.size {
                Some(size) => segment_name(&fetch.request.name, size, fetch.next_segment),
                None => std::mem::take(&mut fetch.request.name),
            };
            fetch.next_segment += 1;
            fetch.in_flight += 1;
            let state = &mut self.consumers[consumer];
            if fetch.has_unsent() && fetch.in_flight < per_object {
                state.sending.push_front(id);
            }
            state.in_flight += 1;
            let flight = self.flights.insert(Flight {
                fetch: id,
                consumer,
                name,
                first_token: self.next_token,
                first_sent: now,
                deadline: now + self.settings.timeout,
                retries_left: self.settings.retries,
                nack: None,
            });
            self.transmit(now, flight, send);
        }
    }

    #[inline]
    fn start_fetch(&mut self, now: Time, consumer: usize) -> Option<usize> {
        let request = self.schedule.take(consumer)?;
        let ending = Ending::Satisfied(Source::Cache);
        self.started += 1;
        if self.settings.pace == Pace::Timed {
            let lateness = self.schedule.elapsed(now).saturating_sub(request.due);
            self.tally.lateness = self.tally.lateness.max(lateness);
        }
        Some(self.fetches.insert(Fetch {
            request,
            started: now,
            next_segment: 0,
            in_flight: 0,
            ending,
            path: None,
        }))
    }

    #[inline]
    fn transmit(
        &mut self,
        now: Time,
        id: FlightId,
        send: &mut impl FnMut(usize, &Headers<'_>, &[u8]),
    ) {
        let flight = self.flights.get_mut(id);
        self.packet.clear();
        let mut interest = InterestBuilder::new(flight.name.view())
            .can_be_prefix(self.settings.can_be_prefix)
            .must_be_fresh(self.settings.must_be_fresh)
            .nonce(self.nonces.random())
            .lifetime(self.settings.lifetime.unwrap_or(self.settings.timeout));
        if let Some(time) = self.fetches[flight.fetch].time_per_packet() {
            interest = interest.extension(FETCH_TIME, time.as_nanos() as u64);
        }
        interest.encode(&mut self.packet);
        let token = self.next_token.to_be_bytes();
        let mut hint = PathHint::for_interest(1, None);
        hint.server = self.log.as_ref().map(|_| 0);
        let headers = Headers::default().with_token(Some(&token)).with_path(Some(hint));
        send(flight.consumer, &headers, &self.packet);
        self.tally.interests += 1;
        self.silent_since.get_or_insert(now);
        self.next_token += 1;
    }

    fn on_timeout(
        &mut self,
        now: Time,
        id: FlightId,
        send: &mut impl FnMut(usize, &Headers<'_>, &[u8]),
    ) {
        let flight = self.flights.get_mut(id);
        if flight.retries_left > 0 {
            (flight.retries_left, flight.nack) = (flight.retries_left - 1, None);
            self.flights.postpone(id, now + self.settings.timeout);
            self.tally.retransmissions += 1;
            return self.transmit(now, id, send);
        }
        let flight = self.flights.remove(id);
        self.tally.gave_up |=
            self.silent_since.is_some_and(|since| now.since(since) >= self.settings.patience);
        self.land(now, &flight, flight.nack.map_or(Ending::TimedOut, Ending::Nacked), None);
    }

    /// Takes a packet that came to `consumer`. Call [`poll`](Self::poll) after a batch of them.
    #[inline]
    pub(super) fn receive(&mut self, now: Time, consumer: usize, frame: &Frame<'_>) {
        let token = frame.headers.pit_token.and_then(|token| token.try_into().ok());
        let token = token.map_or(u64::MAX, u64::from_be_bytes);
        match (Packet::parse(frame.payload), frame.headers.nack) {
            (Ok(Packet::Data(data)), None) => {
                self.on_data(now, consumer, token, &data, frame.headers.path)
            }
            (Ok(Packet::Interest(interest)), Some(reason)) => {
                self.on_nack(now, consumer, token, interest.name, reason)
            }
            _ => {}
        }
    }

    #[inline]
    fn on_data(
        &mut self,
        now: Time,
        consumer: usize,
        token: u64,
        data: &Data<'_>,
        mut path: Option<PathHint>,
    ) {
        self.tally.data += 1;
        self.silent_since = None;
        let bytes = data.content.len() as u64;
        let mut satisfy = |this: &mut Self, id| {
            let flight = this.flights.remove(id);
            let (fetch, latency) = (&this.fetches[flight.fetch], now.since(flight.first_sent));
            let fetch_time = fetch.time_per_packet().unwrap_or_default();
            let answer = Answer { latency, fetch_time, bytes, path };
            this.tally.add_answer(fetch.request.path, &answer);
            this.land(now, &flight, Ending::Satisfied(answer.source()), path);
            // The first of them had the router's pending entry, and the others joined it.
            if let Some(path) = &mut path {
                let router = this.log.as_ref().map(|log| log.routers[consumer]);
                (path.source, path.server) = (Source::Aggregated, router);
            }
        };
        if self.for_each_answered(consumer, data.name, token, &mut satisfy) {
            return;
        }
        let full = data.name.to_name().with(Component::IMPLICIT_DIGEST, &data.digest());
        let can_be_prefix = self.settings.can_be_prefix;
        for name in full.view().prefixes().filter(|name| can_be_prefix || *name == full.view()) {
            self.for_each_answered(consumer, name, token, &mut satisfy);
        }
    }

    fn on_nack(
        &mut self,
        now: Time,
        consumer: usize,
        token: u64,
        name: NameRef<'_>,
        reason: NackReason,
    ) {
        self.tally.nacks += 1;
        // These pass, so the Interest waits out its timeout and is then sent again.
        let is_passing = matches!(reason, NackReason::Congestion | NackReason::Duplicate);
        self.for_each_answered(consumer, name, token, |this, id| {
            let flight = this.flights.get_mut(id);
            flight.nack = Some(reason);
            if !is_passing || flight.retries_left == 0 {
                let flight = this.flights.remove(id);
                this.land(now, &flight, Ending::Nacked(reason), None);
            }
        });
    }

    /// Visits the flights for `name` that were out when `token` was sent, oldest first, and says
    /// whether there were any. `visit` may remove the one that it is given.
    #[inline]
    fn for_each_answered(
        &mut self,
        consumer: usize,
        name: NameRef<'_>,
        token: u64,
        mut visit: impl FnMut(&mut Self, FlightId),
    ) -> bool {
        let (mut next, mut found) = (self.flights.oldest_for(consumer, name), false);
        while let Some(id) = next.filter(|&id| self.flights.get_mut(id).first_token <= token) {
            (next, found) = (self.flights.younger(id), true);
            visit(self, id);
        }
        found
    }

    /// Ends a flight, and with the last one its request.
    #[inline]
    fn land(&mut self, now: Time, flight: &Flight, ending: Ending, path: Option<PathHint>) {
        let (_, per_object) = self.windows();
        let (state, fetch) =
            (&mut self.consumers[flight.consumer], &mut self.fetches[flight.fetch]);
        let (had_unsent, was_held) = (fetch.has_unsent(), fetch.in_flight == per_object);
        state.in_flight -= 1;
        fetch.in_flight -= 1;
        let before = fetch.ending;
        fetch.ending = before.and(ending);
        let hops = |path: Option<PathHint>| path.map(|path| path.hops);
        if fetch.ending != before || (ending == before && hops(path) > hops(fetch.path)) {
            fetch.path = path;
        }
        if self.ready.last() != Some(&flight.consumer) {
            self.ready.push(flight.consumer);
        }
        match (had_unsent, fetch.has_unsent()) {
            (_, true) => return state.sending.extend(was_held.then_some(flight.fetch)),
            (true, false) => state.sending.retain(|&other| other != flight.fetch),
            (false, false) => {}
        }
        if fetch.in_flight == 0 {
            self.end_fetch(now, flight);
        }
    }

    #[inline]
    fn end_fetch(&mut self, now: Time, last: &Flight) {
        let Fetch { request, started, ending, path, .. } = self.fetches.remove(last.fetch);
        let (started, latency) = (self.schedule.elapsed(started), now.since(started));
        self.tally.add_request(request.position, started, latency, ending);
        if let Some(log) = &mut self.log {
            log.ended.push(Logged {
                started,
                latency,
                consumer: log.routers[last.consumer],
                path: request.path,
                name: if request.size.is_some() { &request.name } else { &last.name }.to_string(),
                outcome: ending.outcome(),
                server: path.and_then(|path| path.server),
                hops: path.map(|path| path.hops),
            });
        }
    }
}
