//! NDNLPv2 reassembly.

use std::collections::BTreeMap;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::{Frame, Headers, Piece};

use super::fragments::MAX_PIECES;
use crate::engine::{DropReason, FaceId};

const TIMEOUT: Duration = Duration::from_millis(500);
const MAX_PARTIALS_PER_FACE: usize = 128;
/// A partial packet is charged at its largest: the payload, a table of pieces, and headers.
const PARTIAL_COST: u64 = (MAX_PACKET_SIZE + 2 * MAX_PIECES * size_of::<Span>() + 512) as u64;

/// Where a frame came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Source {
    pub face: FaceId,
    /// Tells apart the peers of a face that has several, and is 0 on any other.
    pub sender: u64,
}

impl From<FaceId> for Source {
    #[inline]
    fn from(face: FaceId) -> Self {
        Self { face, sender: 0 }
    }
}

/// A piece's index, and where its bytes start and end.
type Span = (u16, u16, u16);

#[derive(Default)]
struct Partial {
    count: u64,
    /// In the order that they came.
    bytes: Vec<u8>,
    spans: Vec<Span>,
    /// The first piece's headers, encoded around a filler byte.
    headers: Vec<u8>,
    expiry: Time,
}

impl Partial {
    fn restart(mut self, count: u64) -> Self {
        self.count = count;
        self.bytes.clear();
        self.bytes.reserve_exact(MAX_PACKET_SIZE);
        self.spans.clear();
        self.headers.clear();
        self
    }

    fn frame(&mut self) -> Frame<'_> {
        if !self.spans.is_sorted() {
            self.spans.sort_unstable();
            let pieces =
                self.spans.iter().map(|&(_, from, to)| &self.bytes[from.into()..to.into()]);
            self.bytes = pieces.collect::<Vec<_>>().concat();
        }
        let headers = Frame::parse(&self.headers).map_or(Headers::default(), |frame| frame.headers);
        Frame::new(headers, &self.bytes)
    }
}

/// The partial packets of every face.
pub struct Reassembler {
    /// By source and the first piece's sequence number, so a sender's oldest comes first.
    partials: BTreeMap<(Source, u64), Partial>,
    /// The latest whole packet, whose buffers the next one takes over.
    whole: Partial,
    limit: usize,
    next_sweep: Option<Time>,
    abandoned: Vec<FaceId>,
}

impl Reassembler {
    pub fn new(max_bytes: u64) -> Self {
        let (partials, whole, next_sweep, abandoned) = Default::default();
        Self {
            partials,
            whole,
            limit: (max_bytes / PARTIAL_COST).max(1) as usize,
            next_sweep,
            abandoned,
        }
    }

    /// Takes a fragment, and with the last one returns the whole.
    pub(crate) fn add(
        &mut self,
        now: Time,
        source: Source,
        piece: Piece,
        frame: &Frame<'_>,
    ) -> Result<Option<Frame<'_>>, DropReason> {
        if piece.count > MAX_PIECES as u64 || piece.index >= piece.count {
            return Err(DropReason::BadFragment);
        }
        let (key, index) = ((source, piece.sequence.wrapping_sub(piece.index)), piece.index as u16);
        if !self.partials.contains_key(&key) {
            self.make_room(source.face);
        }
        let new = || std::mem::take(&mut self.whole).restart(piece.count);
        let partial = self.partials.entry(key).or_insert_with(new);
        self.next_sweep.get_or_insert(now + TIMEOUT);
        if partial.count != piece.count || partial.spans.iter().any(|span| span.0 == index) {
            return Err(DropReason::BadFragment);
        }
        let (from, to) = (partial.bytes.len(), partial.bytes.len() + frame.payload.len());
        if to > MAX_PACKET_SIZE {
            self.partials.remove(&key);
            return Err(DropReason::Oversized);
        }
        partial.bytes.extend_from_slice(frame.payload);
        partial.spans.push((index, from as u16, to as u16));
        partial.expiry = now + TIMEOUT;
        if index == 0 {
            Frame::new(frame.headers, &[0]).encode(&mut partial.headers);
        }
        if partial.spans.len() as u64 != partial.count {
            return Ok(None);
        }
        self.whole = self.partials.remove(&key).unwrap_or_default();
        Ok(Some(self.whole.frame()))
    }

    /// A face at its limit gives up its own oldest packet, which has most likely lost a piece. If
    /// others have filled the table, the newest of those faces gives one up.
    fn make_room(&mut self, face: FaceId) {
        let (first, last) = (Source { face, sender: 0 }, Source { face, sender: u64::MAX });
        let mut own = self.partials.range((first, 0)..=(last, u64::MAX)).map(|(key, _)| *key);
        if (self.partials.len() >= self.limit || own.clone().count() >= MAX_PARTIALS_PER_FACE)
            && let Some(key) = own.next().or(self.partials.keys().next_back().copied())
        {
            self.partials.remove(&key);
            self.abandoned.push(key.0.face);
        }
    }

    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        self.next_sweep
    }

    /// Gives up on packets that have waited too long, and yields the face of each packet given
    /// up since the last call.
    pub fn expire(&mut self, now: Time) -> impl Iterator<Item = FaceId> + use<'_> {
        if self.next_sweep.is_some_and(|due| due <= now) {
            self.partials.retain(|&(Source { face, .. }, _), partial| {
                self.abandoned.extend((partial.expiry <= now).then_some(face));
                partial.expiry > now
            });
            self.next_sweep = (!self.partials.is_empty()).then(|| now + TIMEOUT / 4);
        }
        self.abandoned.drain(..)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::fragments::{MIN_MTU, fragment};

    const FACE: FaceId = FaceId(300);

    fn packet() -> Vec<u8> {
        let name: pitstop_wire::Name = "/a".parse().unwrap();
        let content: Vec<u8> = (0..8000).map(|n| n as u8).collect();
        pitstop_wire::DataBuilder::new(name.view()).content(&content).build().to_vec()
    }

    fn add(reassembler: &mut Reassembler, wire: &[u8]) -> Result<Option<Vec<u8>>, DropReason> {
        let frame = Frame::parse(wire).unwrap();
        let whole = reassembler.add(Time(0), FACE.into(), frame.piece.unwrap(), &frame)?;
        Ok(whole.map(|whole| whole.to_vec()))
    }

    fn pieces(packet: &[u8], mtu: usize, mut sequence: u64) -> Vec<Vec<u8>> {
        let headers = Headers::default().with_token(Some(b"token"));
        fragment(headers, packet, mtu, &mut sequence).unwrap().map(|f| f.to_vec()).collect()
    }

    #[test]
    fn edge_24_pieces_in_any_order_make_the_packet_with_its_headers() {
        let packet = packet();
        for mtu in [MIN_MTU, 1420, 8000] {
            let pieces = pieces(&packet, mtu, u64::MAX - 1);
            assert!(pieces.iter().all(|piece| piece.len() <= mtu));
            let mut reassembler = Reassembler::new(1 << 20);
            let whole =
                pieces.iter().rev().find_map(|p| add(&mut reassembler, p).unwrap()).unwrap();
            let frame = Frame::parse(&whole).unwrap();
            assert_eq!(
                (frame.payload, frame.headers.pit_token),
                (&packet[..], Some(&b"token"[..]))
            );
        }
    }

    #[test]
    fn edge_24_a_first_piece_may_omit_its_index() {
        let first = b"\x64\x11\x51\x08\0\0\0\0\0\0\0\x07\x53\x01\x02\x50\x02\x05\x05";
        let second =
            b"\x64\x17\x51\x08\0\0\0\0\0\0\0\x08\x52\x01\x01\x53\x01\x02\x50\x05\x07\x03\x08\x01A";
        let mut reassembler = Reassembler::new(1 << 20);
        assert_eq!(add(&mut reassembler, first), Ok(None));
        assert_eq!(add(&mut reassembler, second).unwrap().unwrap(), b"\x05\x05\x07\x03\x08\x01A");
    }

    #[test]
    fn repeated_and_mismatched_pieces_are_refused() {
        let mut reassembler = Reassembler::new(1 << 20);
        let (narrow, wide) = (pieces(&packet(), 1000, 0), pieces(&packet(), 3000, 0));
        assert_eq!(add(&mut reassembler, &narrow[0]), Ok(None));
        assert_eq!(add(&mut reassembler, &narrow[0]), Err(DropReason::BadFragment));
        assert_eq!(add(&mut reassembler, &wide[1]), Err(DropReason::BadFragment));
    }

    #[test]
    fn the_senders_on_one_face_are_kept_apart() {
        let (mut reassembler, mut wholes) = (Reassembler::new(1 << 20), 0);
        for wire in pieces(&packet(), 3000, 0) {
            let frame = Frame::parse(&wire).unwrap();
            for sender in [1, 2] {
                let source = Source { face: FACE, sender };
                let whole = reassembler.add(Time(0), source, frame.piece.unwrap(), &frame).unwrap();
                wholes += whole.iter().filter(|whole| whole.payload == packet()).count();
            }
        }
        assert_eq!(wholes, 2);
    }

    #[test]
    fn a_face_that_has_filled_the_table_keeps_no_other_from_reassembling() {
        let (mut reassembler, stranger) = (Reassembler::new(4 * PARTIAL_COST), FaceId(999));
        for sequence in [0, 2, 4, 6] {
            let piece = Piece { sequence, index: 0, count: 2 };
            let frame = Frame::fragment(Headers::default(), piece, b"x");
            reassembler.add(Time(0), stranger.into(), piece, &frame).unwrap();
        }
        let whole =
            pieces(&packet(), 1472, 0).iter().find_map(|p| add(&mut reassembler, p).unwrap());
        assert_eq!(Frame::parse(&whole.unwrap()).unwrap().payload, packet());
        assert_eq!(reassembler.expire(Time(0)).collect::<Vec<_>>(), [stranger]);
    }

    #[test]
    fn partial_packets_are_bounded_and_expire() {
        let mut reassembler = Reassembler::new(1 << 30);
        for n in 0..200 {
            add(&mut reassembler, &pieces(&packet(), 5000, n * 2)[0]).unwrap();
        }
        assert_eq!(reassembler.expire(Time(0)).count(), 200 - MAX_PARTIALS_PER_FACE);
        assert_eq!(reassembler.expire(Time(0) + TIMEOUT).count(), MAX_PARTIALS_PER_FACE);
        assert_eq!(reassembler.next_deadline(), None);
    }
}
