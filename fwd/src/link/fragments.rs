//! NDNLPv2 fragmentation.

use pitstop_wire::lp::{Frame, Headers, Piece};

/// The smallest MTU that a face accepts.
pub(crate) const MIN_MTU: usize = 64;
pub(super) const MAX_PIECES: usize = 400;
/// LpPacket, Sequence, FragIndex, FragCount and Fragment at their largest.
const PIECE_OVERHEAD: usize = 4 + 10 + 4 + 4 + 4;
/// From here on a length takes three bytes, and below it an index takes one.
const WIDE: usize = 256;

/// Splits a packet into frames of at most `mtu` bytes; `None` if the headers leave no room.
///
/// Unless they are tiny, the frames are all of one size. Segmentation offload can then take the
/// frames of many packets as one train, where a short last frame would end it.
pub(crate) fn fragment<'a>(
    headers: Headers<'a>,
    mut packet: &'a [u8],
    mtu: usize,
    next_sequence: &mut u64,
) -> Option<impl Iterator<Item = Frame<'a>> + use<'a>> {
    let size = |headers| {
        Frame::fragment(headers, Piece { sequence: 0, index: 0, count: 2 }, packet).size()
    };
    let header_size = size(headers) - size(Headers::default());
    let room = mtu.checked_sub(PIECE_OVERHEAD).filter(|&room| room > header_size)?;
    let total = header_size + packet.len();
    let count = Some(total.div_ceil(room)).filter(|count| (1..=MAX_PIECES).contains(count))?;
    let (share, unpadded) = match total.div_ceil(count) {
        even if even > header_size + WIDE && count < WIDE => (even, count - (even * count - total)),
        _ => (room, count),
    };
    let first = *next_sequence;
    *next_sequence = first.wrapping_add(count as u64);
    Some((0..count).map(move |at| {
        let (index, is_padded) = (at as u64, at >= unpadded);
        let piece = Piece { sequence: first.wrapping_add(index), index, count: count as u64 };
        let (headers, used) = if at == 0 { (headers, header_size) } else { Default::default() };
        let payload;
        (payload, packet) =
            packet.split_at(packet.len().min(share - used - usize::from(is_padded)));
        Frame::fragment(headers, piece, payload).padded(is_padded)
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_frames_of_a_packet_are_of_one_size_and_hold_all_of_it() {
        let bytes: Vec<u8> = (0..8800).map(|n| n as u8).collect();
        for headers in [Headers::default(), Headers::default().with_token(Some(b"token"))] {
            for packet in (1473..=8800).map(|size| &bytes[..size]) {
                let wires: Vec<_> =
                    fragment(headers, packet, 1472, &mut 0).unwrap().map(|f| f.to_vec()).collect();
                assert!(
                    wires.iter().all(|wire| wire.len() == wires[0].len() && wire.len() <= 1472)
                );
                let payloads = wires.iter().map(|wire| Frame::parse(wire).unwrap().payload);
                assert!(payloads.collect::<Vec<_>>().concat() == packet);
            }
        }
    }
}
