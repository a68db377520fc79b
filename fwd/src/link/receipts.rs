//! The receiving half of link reliability: Acks to send, and frames that came twice.

use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::lp::Stamps;

/// How long an Ack waits for a frame to ride on.
const ACK_DELAY: Duration = Duration::from_millis(5);
/// So many are sent at once, which keeps a fast sender's window open.
const ENOUGH_ACKS: usize = 64;
const MAX_ACKS: usize = 1024;
/// How many Sequence numbers back a repeat is recognised.
const WINDOW: u64 = 16_384;

pub(super) struct Receipts {
    /// Encoded, oldest first.
    acks: Vec<u8>,
    pub(super) due: Option<Time>,
    /// A bit for each Sequence of the window that ends at `latest`.
    seen: [u64; WINDOW as usize / 64],
    latest: u64,
    latest_tx: u64,
}

impl Default for Receipts {
    fn default() -> Self {
        Self { acks: Vec::new(), due: None, seen: [0; _], latest: 0, latest_tx: 0 }
    }
}

fn is_after(number: u64, other: u64) -> bool {
    number.wrapping_sub(other).cast_signed() > 0
}

impl Receipts {
    /// Notes a frame, and says whether it came before.
    pub(super) fn is_repeat(&mut self, now: Time, sequence: Option<u64>, tx: u64) -> bool {
        if self.acks.len() < MAX_ACKS * Stamps::ACK_SIZE {
            Stamps::put_ack(&mut self.acks, tx);
        }
        let is_enough = self.acks.len() >= ENOUGH_ACKS * Stamps::ACK_SIZE;
        self.due = if is_enough { Some(now) } else { self.due.or(Some(now + ACK_DELAY)) };
        let Some(sequence) = sequence else { return false };
        let is_new_sending = is_after(tx, self.latest_tx);
        let distance = sequence.wrapping_sub(self.latest).cast_signed();
        // A repeat has a new TxSequence. With an old one, the peer has begun to count anew.
        let has_restarted = distance <= 0 && self.has(sequence) && !is_new_sending;
        if has_restarted || distance.unsigned_abs() >= WINDOW {
            (self.seen, self.latest, self.latest_tx) = ([0; _], sequence, tx);
        }
        while is_after(sequence, self.latest) {
            self.latest = self.latest.wrapping_add(1);
            self.set(self.latest, false);
        }
        self.latest_tx = if is_new_sending { tx } else { self.latest_tx };
        let is_repeat = self.has(sequence);
        self.set(sequence, true);
        is_repeat
    }

    fn has(&self, sequence: u64) -> bool {
        self.seen[(sequence % WINDOW / 64) as usize] >> (sequence % 64) & 1 == 1
    }

    fn set(&mut self, sequence: u64, is_seen: bool) {
        let word = &mut self.seen[(sequence % WINDOW / 64) as usize];
        *word = *word & !(1 << (sequence % 64)) | u64::from(is_seen) << (sequence % 64);
    }

    /// Hands `send` the oldest Acks that fit in `room` bytes.
    pub(super) fn take<T>(&mut self, room: usize, send: impl FnOnce(&[u8]) -> T) -> T {
        let size = self.acks.len().min(room - room % Stamps::ACK_SIZE);
        let result = send(&self.acks[..size]);
        self.acks.drain(..size);
        self.due = self.due.filter(|_| !self.acks.is_empty());
        result
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn repeats(frames: &[(u64, u64)]) -> Vec<bool> {
        let mut receipts = Receipts::default();
        frames
            .iter()
            .map(|&(sequence, tx)| receipts.is_repeat(Time(0), Some(sequence), tx))
            .collect()
    }

    #[test]
    fn a_frame_is_a_repeat_only_if_its_sequence_came_before() {
        let (last, far) = (u64::MAX, 3 + WINDOW);
        let frames = [(last, 0), (1, 2), (0, 3), (last, 4), (3, 5), (1, 6), (far, 7), (far, 8)];
        assert_eq!(repeats(&frames), [false, false, false, true, false, true, false, true]);
    }

    #[test]
    fn a_peer_that_has_restarted_repeats_nothing() {
        assert_eq!(repeats(&[(0, 0), (1, 1), (2, 2), (0, 0), (1, 1), (2, 2), (3, 3)]), [false; 7]);
    }
}
