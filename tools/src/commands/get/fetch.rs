//! Asks for an object's segments and hands them on in order. It does no I/O.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use pitstop_client::traffic::within;
use pitstop_wire::lp::{Frame, NackReason};
use pitstop_wire::{Component, Data, InterestBuilder, Name, NameRef, Packet};

use super::window::Window;

/// Segments that may be asked for beyond the first missing one, which bounds what is held.
const MAX_AHEAD: u64 = 4096;

#[derive(Clone, Copy)]
pub(super) struct Patience {
    pub(super) timeout: Duration,
    pub(super) retries: u32,
}

impl Patience {
    /// The wait after a try. Any but the last ends while the routers still have the Interest.
    pub(super) fn wait(&self, wanted: Duration, retries: u32) -> Duration {
        wanted.min(if retries < self.retries { within(self.timeout) } else { self.timeout })
    }
}

struct Pending {
    sent: Instant,
    wait: Duration,
    retries: u32,
}

pub(super) struct Fetch {
    name: Name,
    patience: Patience,
    window: Window,
    pending: BTreeMap<u64, Pending>,
    /// A failure counts only once its turn comes, since it may lie beyond the last segment.
    ended: BTreeMap<u64, Result<Vec<u8>, String>>,
    next_to_ask: u64,
    next_to_take: u64,
    last: Option<u64>,
    /// When the latest Interest to be answered was sent, and when its answer came.
    progress: Option<(Instant, Instant)>,
    pub(super) retransmissions: u64,
    pub(super) saw_keyed_signature: bool,
}

pub(super) fn check(data: &Data<'_>) -> Result<(), String> {
    match (data.has_valid_digest(), data.content_type) {
        (Some(false), _) => Err("its digest is wrong".to_owned()),
        (_, Data::NACK_CONTENT) => Err("its producer says that it does not exist".to_owned()),
        _ => Ok(()),
    }
}

pub(super) fn refusal(reason: NackReason) -> String {
    match reason {
        NackReason::NoRoute => "there is no route to it (Nack NoRoute); is it being served?",
        _ => "its producer does not have it (Nack)",
    }
    .to_owned()
}

impl Fetch {
    pub(super) fn new(name: Name, patience: Patience) -> Self {
        Self {
            name,
            patience,
            window: Window::default(),
            pending: BTreeMap::new(),
            ended: BTreeMap::new(),
            next_to_ask: 0,
            next_to_take: 0,
            last: None,
            progress: None,
            retransmissions: 0,
            saw_keyed_signature: false,
        }
    }

    pub(super) fn segments(&self) -> Option<u64> {
        self.last.map(|last| last.saturating_add(1))
    }

    pub(super) fn taken(&self) -> u64 {
        self.next_to_take
    }

    pub(super) fn is_done(&self) -> bool {
        self.last.is_some_and(|last| self.next_to_take > last)
    }

    /// Sends again what is overdue and fills the window. Returns how long it can then rest.
    pub(super) fn send_due(&mut self, now: Instant, mut send: impl FnMut(&[u8])) -> Duration {
        let overdue = self.pending.iter().filter(|(_, pending)| self.due(pending) <= now);
        for (segment, retries) in overdue.map(|(n, p)| (*n, p.retries)).collect::<Vec<_>>() {
            if retries == self.patience.retries {
                self.end(segment, Err(format!("no answer came in {} tries", retries + 1)));
                return Duration::ZERO;
            }
            self.window.shrink(segment, self.next_to_ask);
            self.retransmissions += 1;
            self.ask(now, segment, retries + 1, &mut send);
        }
        // The first segment usually tells how many there are.
        let ahead = if self.next_to_take == 0 { 1 } else { MAX_AHEAD };
        let end = self.segments().unwrap_or(u64::MAX).min(self.next_to_take + ahead);
        while self.next_to_ask < end && self.pending.len() < self.window.size() {
            self.ask(now, self.next_to_ask, 0, &mut send);
            self.next_to_ask += 1;
        }
        self.pending.values().map(|pending| self.due(pending) - now).min().unwrap_or_default()
    }

    /// While answers to earlier Interests still come, this one's is behind them in a queue.
    fn due(&self, pending: &Pending) -> Instant {
        let ahead = self.progress.filter(|&(sent, _)| sent <= pending.sent);
        let waited = ahead.map_or(Duration::ZERO, |(_, answered)| answered - pending.sent);
        pending.sent + self.patience.wait(waited.saturating_add(pending.wait), pending.retries)
    }

    fn ask(&mut self, now: Instant, segment: u64, retries: u32, send: &mut impl FnMut(&[u8])) {
        let (name, timeout) =
            (self.name.with_number(Component::SEGMENT, segment), self.patience.timeout);
        send(&InterestBuilder::new(name.view()).nonce(rand::random()).lifetime(timeout).build());
        let wait = self.window.timeout(retries);
        self.pending.insert(segment, Pending { sent: now, wait, retries });
    }

    fn pending_segment(&self, name: NameRef<'_>) -> Option<u64> {
        let rest = name.strip_prefix(self.name.view()).filter(|rest| rest.len() == 1)?;
        rest.last()?.number(Component::SEGMENT).filter(|n| self.pending.contains_key(n))
    }

    pub(super) fn receive(&mut self, now: Instant, frame: &Frame<'_>) {
        match (Packet::parse(frame.payload), frame.headers.nack) {
            (Ok(Packet::Data(data)), _) => self.on_data(now, &data, frame.headers.congestion_mark),
            (Ok(Packet::Interest(interest)), Some(reason)) => {
                let Some(segment) = self.pending_segment(interest.name) else { return };
                // These two are sent again when they fall due.
                match reason {
                    NackReason::Congestion => self.window.shrink(segment, self.next_to_ask),
                    NackReason::Duplicate => {}
                    _ => self.end(segment, Err(refusal(reason))),
                }
            }
            _ => {}
        }
    }

    fn on_data(&mut self, now: Instant, data: &Data<'_>, congestion_mark: u64) {
        let Some(segment) = self.pending_segment(data.name) else { return };
        if let Err(cause) = check(data) {
            return self.end(segment, Err(cause));
        }
        match self.pending[&segment] {
            Pending { sent, retries: 0, .. } => {
                self.window.measure(now - sent);
                self.progress =
                    Some((self.progress.map_or(sent, |(latest, _)| latest.max(sent)), now));
            }
            Pending { sent, .. } => self.window.guess(now - sent),
        }
        match congestion_mark {
            0 => self.window.grow(),
            _ => self.window.shrink(segment, self.next_to_ask),
        }
        let last = data.final_block.and_then(|last| last.number(Component::SEGMENT));
        if last.is_some_and(|last| last < segment || self.last.is_some_and(|known| known != last)) {
            return self.end(segment, Err("segments disagree on which is the last".to_owned()));
        }
        self.last = self.last.or(last);
        self.saw_keyed_signature |= data.signature_type != 0;
        self.end(segment, Ok(data.content.to_vec()));
    }

    fn end(&mut self, segment: u64, outcome: Result<Vec<u8>, String>) {
        self.pending.remove(&segment);
        self.ended.insert(segment, outcome);
    }

    /// The content of the next segment in order, if it has come.
    pub(super) fn take_next(&mut self) -> anyhow::Result<Option<Vec<u8>>> {
        let segment = self.next_to_take;
        let Some(outcome) = self.ended.remove(&segment).filter(|_| !self.is_done()) else {
            return Ok(None);
        };
        self.next_to_take += 1;
        outcome
            .map(Some)
            .map_err(|cause| anyhow!("cannot get {}/seg={segment}: {cause}", self.name))
    }
}
