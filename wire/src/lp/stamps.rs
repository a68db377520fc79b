//! The fields of link reliability.

use crate::tlv::{self, Elements};

pub(super) const ACK: u32 = 836;
pub(super) const TX_SEQUENCE: u32 = 840;

/// What link reliability adds to a frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stamps<'a> {
    /// Stays the same when the frame is sent again. A fragment has it in its piece too.
    pub sequence: Option<u64>,
    /// New for each time that it is sent, and what an Ack names.
    pub tx_sequence: Option<u64>,
    /// Whole elements, as [`put_ack`](Self::put_ack) writes them.
    pub acks: &'a [u8],
}

impl<'a> Stamps<'a> {
    /// The bytes of one Ack.
    pub const ACK_SIZE: usize = 12;

    pub fn put_ack(out: &mut Vec<u8>, tx_sequence: u64) {
        tlv::put(out, ACK, &tx_sequence.to_be_bytes());
    }

    /// The frames that it acknowledges.
    pub fn acknowledged(&self) -> impl Iterator<Item = u64> + use<'a> {
        Elements(self.acks).filter_map(|ack| ack.ok()?.array().ok().map(u64::from_be_bytes))
    }

    /// Without the Sequence, which stands elsewhere in the frame.
    pub(super) fn size(&self) -> usize {
        self.acks.len() + self.tx_sequence.map_or(0, |_| tlv::size(TX_SEQUENCE, 8))
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(self.acks);
        if let Some(number) = self.tx_sequence {
            tlv::put(out, TX_SEQUENCE, &number.to_be_bytes());
        }
    }
}
