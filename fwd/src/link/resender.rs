//! The sending half of link reliability: frames that wait for their Ack, with NFD's rules.

use std::collections::VecDeque;
use std::time::Duration;

use pitstop_cs::Time;

const MAX_RESENDS: u8 = 3;
const FIRST_TIMEOUT: Duration = Duration::from_secs(1);
const LEAST_TIMEOUT: Duration = Duration::from_millis(200);
const MOST_TIMEOUT: Duration = Duration::from_secs(60);
/// Beyond either, the oldest frame is not sent again.
const MAX_FRAMES: usize = 8192;
const MAX_BYTES: usize = 8 << 20;

pub(super) struct Unacked {
    /// The frame without its stamps.
    pub(super) wire: Vec<u8>,
    pub(super) sequence: u64,
    sent: Time,
    resends: u8,
}

impl Unacked {
    pub(super) fn new(wire: Vec<u8>, sequence: u64) -> Self {
        Self { wire, sequence, sent: Time(0), resends: 0 }
    }
}

#[derive(Default)]
pub(super) struct Resender {
    /// By TxSequence, from `first`. The oldest is never `None`.
    window: VecDeque<Option<Unacked>>,
    first: u64,
    bytes: usize,
    /// The three highest that were acknowledged, lowest first. A frame below them all is lost.
    highest: [u64; 3],
    /// The smoothed round trip, and its variation.
    round_trip: Option<(Duration, Duration)>,
    /// How often the time-out has doubled since the last Ack, and when it last did. Without that,
    /// a round trip above the time-out would never be measured.
    backoff: (u32, Time),
    /// Frames given up since the caller last took this count.
    pub(super) given_up: usize,
}

impl Resender {
    pub(super) fn new(first: u64) -> Self {
        Self { first, ..Self::default() }
    }

    pub(super) fn next_tx_sequence(&self) -> u64 {
        self.first + self.window.len() as u64
    }

    /// Keeps a frame that was sent under the next TxSequence.
    pub(super) fn keep(&mut self, now: Time, frame: Unacked) {
        self.bytes += frame.wire.len();
        self.window.push_back(Some(Unacked { sent: now, ..frame }));
        while self.window.len() > MAX_FRAMES || self.bytes > MAX_BYTES {
            self.given_up += usize::from(self.remove(0).is_some());
        }
    }

    fn remove(&mut self, at: usize) -> Option<Unacked> {
        let frame = self.window.get_mut(at)?.take()?;
        self.bytes -= frame.wire.len();
        while self.window.front().is_some_and(Option::is_none) {
            self.window.pop_front();
            self.first += 1;
        }
        Some(frame)
    }

    pub(super) fn on_ack(&mut self, now: Time, tx_sequence: u64) {
        let at = tx_sequence.checked_sub(self.first).and_then(|at| at.try_into().ok());
        let Some(frame) = at.and_then(|at| self.remove(at)) else { return };
        self.highest[0] = self.highest[0].max(tx_sequence);
        self.highest.sort_unstable();
        self.backoff.0 = 0;
        // RFC 6298. Each sending has its own number, so a resend is a true sample too.
        let sample = now.since(frame.sent);
        self.round_trip = Some(self.round_trip.map_or((sample, sample / 2), |(mean, spread)| {
            ((7 * mean + sample) / 8, (3 * spread + mean.abs_diff(sample)) / 4)
        }));
    }

    /// When the oldest frame counts as lost.
    pub(super) fn next_deadline(&self) -> Option<Time> {
        let oldest = self.window.front()?.as_ref()?;
        let timeout = self.round_trip.map_or(FIRST_TIMEOUT, |(mean, spread)| mean + 4 * spread);
        Some(match self.first < self.highest[0] {
            true => oldest.sent,
            false => {
                oldest.sent + (timeout.max(LEAST_TIMEOUT) * (1 << self.backoff.0)).min(MOST_TIMEOUT)
            }
        })
    }

    /// The next frame to send again.
    pub(super) fn take_lost(&mut self, now: Time) -> Option<Unacked> {
        while self.next_deadline()? <= now {
            let (is_timeout, frame) = (self.first >= self.highest[0], self.remove(0)?);
            if is_timeout && frame.resends > 0 && frame.sent >= self.backoff.1 {
                self.backoff = ((self.backoff.0 + 1).min(9), now);
            }
            if frame.resends < MAX_RESENDS {
                return Some(Unacked { resends: frame.resends + 1, ..frame });
            }
            self.given_up += 1;
        }
        None
    }
}
