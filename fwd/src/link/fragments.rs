//! NDNLPv2 fragmentation and reassembly.

use std::collections::BTreeMap;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::{Frame, Headers, Piece};

use crate::engine::{DropReason, FaceId};

/// The smallest MTU that a face accepts.
pub const MIN_MTU: usize = 64;
const MAX_PIECES: usize = 400;
/// LpPacket, Sequence, FragIndex, FragCount and Fragment at their largest.
const PIECE_OVERHEAD: usize = 4 + 10 + 4 + 4 + 4;
const TIMEOUT: Duration = Duration::from_millis(500);
const MAX_PARTIALS_PER_FACE: usize = 128;
/// A partial packet is charged at its largest: the payload and a table of pieces.
const PARTIAL_COST: u64 = (MAX_PACKET_SIZE + MAX_PIECES * 48) as u64;

/// Splits a packet into frames of at most `mtu` bytes; `None` if the headers leave no room.
pub fn fragment<'a>(
    headers: Headers<'a>,
    packet: &'a [u8],
    mtu: usize,
    next_sequence: &mut u64,
) -> Option<impl Iterator<Item = Frame<'a>> + use<'a>> {
    let room = mtu.checked_sub(PIECE_OVERHEAD)?;
    let first_room = room.checked_sub(Frame::new(headers, &[]).size()).filter(|&room| room > 0)?;
    let (head, tail) = packet.split_at(first_room.min(packet.len()));
    let count = Some(1 + tail.len().div_ceil(room)).filter(|&count| count <= MAX_PIECES)? as u64;
    let first = *next_sequence;
    *next_sequence = first.wrapping_add(count);
    Some(std::iter::once(head).chain(tail.chunks(room)).zip(0..).map(move |(payload, index)| {
        let piece = Piece { sequence: first.wrapping_add(index), index, count };
        Frame::fragment(if index == 0 { headers } else { Headers::default() }, piece, payload)
    }))
}

struct Partial {
    pieces: Vec<Option<Box<[u8]>>>,
    missing: usize,
    size: usize,
    /// The first piece's headers, encoded around a filler byte.
    headers: Vec<u8>,
    expiry: Time,
}

impl Partial {
    fn into_frame(self) -> Vec<u8> {
        let mut packet = Vec::with_capacity(self.size);
        self.pieces.iter().flatten().for_each(|piece| packet.extend_from_slice(piece));
        let headers = Frame::parse(&self.headers).map(|frame| frame.headers).unwrap_or_default();
        Frame::new(headers, &packet).to_vec()
    }
}

/// The partial packets of every face.
pub struct Reassembler {
    /// By face and the first piece's sequence number, so a face's oldest comes first.
    partials: BTreeMap<(FaceId, u64), Partial>,
    limit: usize,
    next_sweep: Option<Time>,
    abandoned: Vec<FaceId>,
}

impl Reassembler {
    pub fn new(max_bytes: u64) -> Self {
        let limit = (max_bytes / PARTIAL_COST).max(1) as usize;
        Self { partials: BTreeMap::new(), limit, next_sweep: None, abandoned: Vec::new() }
    }

    /// Takes a fragment. With the last one it returns the whole as one encoded frame.
    pub fn add(
        &mut self,
        now: Time,
        face: FaceId,
        piece: Piece,
        frame: &Frame<'_>,
    ) -> Result<Option<Vec<u8>>, DropReason> {
        if piece.count > MAX_PIECES as u64 || piece.index >= piece.count {
            return Err(DropReason::BadFragment);
        }
        let key = (face, piece.sequence.wrapping_sub(piece.index));
        if !self.partials.contains_key(&key) {
            self.make_room(face)?;
        }
        let partial = self.partials.entry(key).or_insert_with(|| Partial {
            pieces: vec![None; piece.count as usize],
            missing: piece.count as usize,
            size: 0,
            headers: Vec::new(),
            expiry: now,
        });
        self.next_sweep.get_or_insert(now + TIMEOUT);
        let index = piece.index as usize;
        if partial.pieces.len() as u64 != piece.count || partial.pieces[index].is_some() {
            return Err(DropReason::BadFragment);
        }
        partial.size += frame.payload.len();
        if partial.size > MAX_PACKET_SIZE {
            self.partials.remove(&key);
            return Err(DropReason::Oversized);
        }
        partial.pieces[index] = Some(frame.payload.into());
        partial.missing -= 1;
        partial.expiry = now + TIMEOUT;
        if index == 0 {
            partial.headers = Frame::new(frame.headers, &[0]).to_vec();
        }
        let is_whole = partial.missing == 0;
        Ok(is_whole.then(|| self.partials.remove(&key)).flatten().map(Partial::into_frame))
    }

    /// A face at its limit gives up its own oldest packet, which has most likely lost a piece.
    fn make_room(&mut self, face: FaceId) -> Result<(), DropReason> {
        let mut own = self.partials.range((face, 0)..=(face, u64::MAX)).map(|(key, _)| *key);
        if self.partials.len() >= self.limit || own.clone().count() >= MAX_PARTIALS_PER_FACE {
            let oldest = own.next().ok_or(DropReason::Reassembly)?;
            self.partials.remove(&oldest);
            self.abandoned.push(face);
        }
        Ok(())
    }

    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        self.next_sweep
    }

    /// Gives up on packets that have waited too long, and yields the face of each packet given
    /// up since the last call.
    pub fn expire(&mut self, now: Time) -> impl Iterator<Item = FaceId> + use<'_> {
        if self.next_sweep.is_some_and(|due| due <= now) {
            self.partials.retain(|&(face, _), partial| {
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

    const FACE: FaceId = FaceId(300);

    fn packet() -> Vec<u8> {
        let name: pitstop_wire::Name = "/a".parse().unwrap();
        let content: Vec<u8> = (0..8000).map(|n| n as u8).collect();
        pitstop_wire::DataBuilder::new(name.view()).content(&content).build().to_vec()
    }

    fn add(reassembler: &mut Reassembler, wire: &[u8]) -> Result<Option<Vec<u8>>, DropReason> {
        let frame = Frame::parse(wire).unwrap();
        reassembler.add(Time(0), FACE, frame.piece.unwrap(), &frame)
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
