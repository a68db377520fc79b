//! NDNLPv2's link reliability: stamps on the frames that leave, and what those that come say.

use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Stamps};

use super::receipts::Receipts;
use super::resender::{Resender, Unacked};

/// LpPacket, Sequence, TxSequence and Fragment, around a packet that would have gone bare.
pub(super) const STAMPS_SIZE: usize = 4 + 10 + 12 + 4;
/// Acks can make the frame's length take this much more.
const LONGER_LENGTH: usize = 2;
/// What a timer sends gets Acks only up to this size, which needs no knowledge of the path.
const ANY_PATH: usize = 1200;

#[derive(Default)]
pub(super) struct Reliability {
    resender: Option<Resender>,
    receipts: Receipts,
}

impl Reliability {
    /// With `None`, frames are only acknowledged.
    pub(super) fn resend_from(&mut self, tx_sequence: Option<u64>) {
        self.resender = tx_sequence.map(Resender::new);
    }

    #[inline]
    pub(super) fn resends(&self) -> bool {
        self.resender.is_some()
    }

    pub(super) fn next_deadline(&self) -> Option<Time> {
        let lost = self.resender.as_ref().and_then(Resender::next_deadline);
        lost.into_iter().chain(self.receipts.due).min()
    }

    /// Stamps a frame for `put`, and keeps it. `sequence` is for one that is no fragment.
    pub(super) fn send<T>(
        &mut self,
        now: Time,
        frame: Frame<'_>,
        sequence: u64,
        mtu: usize,
        put: impl FnOnce(&Frame<'_>) -> T,
    ) -> T {
        let sequence = frame.piece.map_or(sequence, |piece| piece.sequence);
        let result = self.stamp(frame, sequence, mtu, put);
        if let Some(resender) = &mut self.resender {
            resender.keep(now, Unacked::new(frame.to_vec(), sequence));
        }
        result
    }

    fn stamp<T>(
        &mut self,
        mut frame: Frame<'_>,
        sequence: u64,
        mtu: usize,
        put: impl FnOnce(&Frame<'_>) -> T,
    ) -> T {
        let stamps = frame.stamps.insert(Stamps::default());
        stamps.sequence = Some(sequence);
        stamps.tx_sequence = self.resender.as_ref().map(Resender::next_tx_sequence);
        self.add_acks(frame, mtu, put)
    }

    fn add_acks<T>(
        &mut self,
        frame: Frame<'_>,
        mtu: usize,
        put: impl FnOnce(&Frame<'_>) -> T,
    ) -> T {
        let room = mtu.saturating_sub(frame.size().max(Frame::IDLE.len()) + LONGER_LENGTH);
        self.receipts.take(room, |acks| {
            let mut frame = frame;
            frame.stamps.get_or_insert_default().acks = acks;
            put(&frame)
        })
    }

    /// Takes in a frame's stamps, and says whether the frame came before.
    pub(super) fn is_repeat(&mut self, now: Time, frame: &Frame<'_>) -> bool {
        let stamps = frame.stamps.unwrap_or_default();
        if let Some(resender) = &mut self.resender {
            stamps.acknowledged().for_each(|tx_sequence| resender.on_ack(now, tx_sequence));
        }
        let to_acknowledge = stamps.tx_sequence.filter(|_| !frame.payload.is_empty());
        to_acknowledge.is_some_and(|tx| self.receipts.is_repeat(now, stamps.sequence, tx))
    }

    /// Returns how many frames it has given up.
    pub(super) fn on_timer(
        &mut self,
        now: Time,
        mtu: usize,
        put: &mut dyn FnMut(&Frame<'_>),
    ) -> usize {
        let mtu = mtu.min(ANY_PATH);
        while let Some(lost) = self.resender.as_mut().and_then(|it| it.take_lost(now)) {
            let Ok(frame) = Frame::parse(&lost.wire) else { continue };
            self.stamp(frame, lost.sequence, mtu, &mut *put);
            if let Some(resender) = &mut self.resender {
                resender.keep(now, lost);
            }
        }
        while self.receipts.due.is_some_and(|due| due <= now) {
            self.add_acks(Frame::default(), mtu, &mut *put);
        }
        self.resender.as_mut().map_or(0, |resender| std::mem::take(&mut resender.given_up))
    }
}
