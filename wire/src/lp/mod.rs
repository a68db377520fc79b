//! NDNLPv2: the frames that carry packets.

mod headers;
mod hint;
mod stamps;

pub use headers::{Headers, NackReason};
pub use hint::{Bid, PathHint, Source};
pub use stamps::Stamps;

use crate::WireError;
use crate::tlv::{self, Element, Elements};
use stamps::{ACK, TX_SEQUENCE};

const FRAGMENT: u32 = 80;
const SEQUENCE: u32 = 81;
const FRAG_INDEX: u32 = 82;
const FRAG_COUNT: u32 = 83;
const LP_PACKET: u32 = 100;

/// A fragment's place in its packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub sequence: u64,
    pub index: u64,
    pub count: u64,
}

/// What one datagram, or one element of a stream, holds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Frame<'a> {
    pub headers: Headers<'a>,
    /// Set if the payload is a fragment.
    pub piece: Option<Piece>,
    /// A packet or a fragment of one; empty in an IDLE frame.
    pub payload: &'a [u8],
    pub stamps: Option<Stamps<'a>>,
    wide_index: bool,
}

impl<'a> Frame<'a> {
    /// An IDLE frame: an LpPacket with nothing in it, which a forwarder drops in silence.
    pub const IDLE: [u8; 2] = [LP_PACKET as u8, 0];

    #[inline]
    pub fn new(headers: Headers<'a>, payload: &'a [u8]) -> Self {
        Self { headers, piece: None, payload, stamps: None, wide_index: false }
    }

    pub fn fragment(headers: Headers<'a>, piece: Piece, payload: &'a [u8]) -> Self {
        Self { piece: Some(piece), ..Self::new(headers, payload) }
    }

    /// Writes a fragment's index in two bytes, which makes one of the first 256 a byte longer.
    /// Segmentation offload joins only frames of one size.
    #[must_use]
    pub fn padded(self, wide_index: bool) -> Self {
        Self { wide_index, ..self }
    }

    #[inline]
    fn index_size(&self, piece: Piece) -> usize {
        tlv::number_size(piece.index).max(1 + usize::from(self.wide_index))
    }

    /// Parses exactly one LpPacket or bare packet. The payload is not looked into.
    #[inline]
    pub fn parse(wire: &'a [u8]) -> Result<Self, WireError> {
        let outer = tlv::whole_element(wire)?;
        match outer.kind {
            tlv::kind::INTEREST | tlv::kind::DATA => Ok(Self::new(Headers::default(), wire)),
            LP_PACKET => Self::parse_fields(outer.value),
            other => Err(WireError::Unexpected(other)),
        }
    }

    /// The payload that [`parse`](Self::parse) would find, unless it is a fragment. Nothing is
    /// checked.
    #[inline]
    pub fn peek_packet(wire: &'a [u8]) -> Option<&'a [u8]> {
        let (_, outer) = tlv::element(wire).ok()?;
        if outer.kind != LP_PACKET {
            return Some(wire);
        }
        let field =
            Elements(outer.value).flatten().find(|f| matches!(f.kind, FRAGMENT | FRAG_COUNT))?;
        (field.kind == FRAGMENT).then_some(field.value)
    }

    fn parse_fields(value: &'a [u8]) -> Result<Self, WireError> {
        let mut frame = Self::default();
        let (mut sequence, mut index, mut count) = (None, 0, 1);
        let (mut previous, mut fields) = (0, Elements(value));
        while let Some(field) = fields.next() {
            let field = field?;
            let in_order = field.kind > previous || (field.kind, previous) == (ACK, ACK);
            if previous == FRAGMENT || !(in_order || field.kind == FRAGMENT) {
                return Err(WireError::Unexpected(field.kind));
            }
            previous = field.kind;
            match field.kind {
                FRAGMENT if field.value.is_empty() => return Err(WireError::Invalid(FRAGMENT)),
                FRAGMENT => frame.payload = field.value,
                SEQUENCE => sequence = Some(u64::from_be_bytes(field.array()?)),
                FRAG_INDEX => index = field.number()?,
                FRAG_COUNT => count = field.number()?,
                ACK | TX_SEQUENCE => {
                    frame.read_stamp(field, sequence, &value[..value.len() - fields.0.len()])?
                }
                _ => frame.headers.read(field)?,
            }
        }
        if index >= count {
            return Err(WireError::Invalid(FRAG_INDEX));
        }
        if count > 1 {
            let sequence = sequence.ok_or(WireError::Missing(SEQUENCE))?;
            frame.piece = Some(Piece { sequence, index, count });
        }
        Ok(frame)
    }

    /// `so_far` is the fields up to and including this one.
    fn read_stamp(
        &mut self,
        field: Element<'a>,
        sequence: Option<u64>,
        so_far: &'a [u8],
    ) -> Result<(), WireError> {
        let number = u64::from_be_bytes(field.array()?);
        let stamps = self.stamps.get_or_insert(Stamps { sequence, ..Stamps::default() });
        match field.kind {
            ACK => stamps.acks = &so_far[so_far.len() - stamps.acks.len() - field.wire.len()..],
            _ => stamps.tx_sequence = Some(number),
        }
        Ok(())
    }

    /// Cheaper than finding that its fields have no size.
    #[inline(always)]
    fn is_bare(&self) -> bool {
        let Self { headers, piece, stamps, .. } = self;
        headers.path.is_none()
            && headers.pit_token.is_none()
            && piece.is_none()
            && stamps.is_none()
            && !headers.has_rare_fields()
    }

    #[inline(always)]
    fn sequence(&self) -> Option<u64> {
        self.piece.map(|piece| piece.sequence).or_else(|| self.stamps?.sequence)
    }

    #[inline(always)]
    fn fields_size(&self) -> usize {
        let piece = self.piece.map_or(0, |piece| {
            tlv::size(FRAG_INDEX, self.index_size(piece))
                + tlv::size(FRAG_COUNT, tlv::number_size(piece.count))
        });
        self.sequence().map_or(0, |_| tlv::size(SEQUENCE, 8))
            + piece
            + self.headers.size()
            + self.stamps.map_or(0, |stamps| stamps.size())
            + if self.payload.is_empty() { 0 } else { tlv::size(FRAGMENT, self.payload.len()) }
    }

    /// How many bytes [`encode`](Self::encode) appends.
    #[inline(always)]
    pub fn size(&self) -> usize {
        if self.is_bare() {
            return self.payload.len();
        }
        tlv::size(LP_PACKET, self.fields_size())
    }

    /// Appends the frame: the bare packet if it needs no header.
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        if self.is_bare() { out.extend_from_slice(self.payload) } else { self.encode_packet(out) }
    }

    fn encode_packet(&self, out: &mut Vec<u8>) {
        tlv::put_header(out, LP_PACKET, self.fields_size());
        if let Some(sequence) = self.sequence() {
            tlv::put(out, SEQUENCE, &sequence.to_be_bytes());
        }
        if let Some(piece) = self.piece {
            tlv::put(out, FRAG_INDEX, &piece.index.to_be_bytes()[8 - self.index_size(piece)..]);
            tlv::put_number(out, FRAG_COUNT, piece.count);
        }
        self.headers.encode(self.stamps.as_ref(), out);
        if !self.payload.is_empty() {
            tlv::put(out, FRAGMENT, self.payload);
        }
    }

    pub fn to_vec(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.size());
        self.encode(&mut out);
        out
    }
}
