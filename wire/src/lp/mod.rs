//! NDNLPv2: the link headers around a packet.

mod hint;

use std::fmt;

pub use hint::{Bid, PathHint, Source};

use crate::WireError;
use crate::tlv::{self, Element, Elements};

const FRAGMENT: u32 = 80;
const SEQUENCE: u32 = 81;
const FRAG_INDEX: u32 = 82;
const FRAG_COUNT: u32 = 83;
const PIT_TOKEN: u32 = 98;
const LP_PACKET: u32 = 100;
const NACK: u32 = 800;
const NACK_REASON: u32 = 801;
const INCOMING_FACE: u32 = 812;
const NEXT_HOP_FACE: u32 = 816;
const CACHE_POLICY: u32 = 820;
const CACHE_POLICY_TYPE: u32 = 821;
const CONGESTION_MARK: u32 = 832;
const ACK: u32 = 836;
// These two are ours. Other forwarders skip types from 800 to 959 that divide by 4.
const REASSEMBLES: u32 = 952;
const PATH_HINT: u32 = 956;

const NO_CACHE: u64 = 1;

/// Why an Interest was refused, from the least severe reason to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum NackReason {
    Congestion = 50,
    Duplicate = 100,
    NoRoute = 150,
    /// No reason, or one that is not known here.
    Unspecified = 255,
}

impl NackReason {
    fn code(self) -> u64 {
        if self == Self::Unspecified { 0 } else { self as u64 }
    }

    fn from_code(code: Option<u64>) -> Self {
        let known = [Self::Congestion, Self::Duplicate, Self::NoRoute];
        known.into_iter().find(|reason| Some(reason.code()) == code).unwrap_or(Self::Unspecified)
    }
}

impl fmt::Display for NackReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, f)
    }
}

/// The headers that belong to a whole packet. All absent, the packet is sent bare.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Headers<'a> {
    /// 1 to 32 bytes that a downstream wants echoed.
    pub pit_token: Option<&'a [u8]>,
    /// Makes the Interest a Nack.
    pub nack: Option<NackReason>,
    pub incoming_face: Option<u64>,
    pub next_hop_face: Option<u64>,
    pub no_cache: bool,
    /// 0 for none.
    pub congestion_mark: u64,
    /// The sender says that it takes NDNLPv2 fragments.
    pub reassembles: bool,
    pub path: Option<PathHint>,
}

impl<'a> Headers<'a> {
    #[inline]
    #[must_use]
    pub fn with_token(self, pit_token: Option<&'a [u8]>) -> Self {
        Self { pit_token, ..self }
    }

    /// The rest borrows nothing.
    #[inline]
    #[must_use]
    pub fn without_token(self) -> Headers<'static> {
        Headers {
            pit_token: None,
            nack: self.nack,
            incoming_face: self.incoming_face,
            next_hop_face: self.next_hop_face,
            no_cache: self.no_cache,
            congestion_mark: self.congestion_mark,
            reassembles: self.reassembles,
            path: self.path,
        }
    }

    #[inline]
    #[must_use]
    pub fn with_nack(self, reason: NackReason) -> Self {
        Self { nack: Some(reason), ..self }
    }

    #[inline]
    #[must_use]
    pub fn with_path(self, path: Option<PathHint>) -> Self {
        Self { path, ..self }
    }

    #[inline(always)]
    fn size(&self) -> usize {
        self.pit_token.map_or(0, |token| tlv::size(PIT_TOKEN, token.len()))
            + self.path.map_or(0, |path| tlv::size(PATH_HINT, path.size()))
            + if self.has_rare_fields() { self.size_of_rare_fields() } else { 0 }
    }

    /// Any but the token and the path hint.
    #[inline(always)]
    fn has_rare_fields(&self) -> bool {
        let Self {
            nack,
            incoming_face,
            next_hop_face,
            no_cache,
            congestion_mark,
            reassembles,
            pit_token: _,
            path: _,
        } = self;
        nack.is_some()
            | incoming_face.is_some()
            | next_hop_face.is_some()
            | no_cache
            | (*congestion_mark > 0)
            | reassembles
    }

    fn size_of_rare_fields(&self) -> usize {
        let number = |kind, number| tlv::size(kind, tlv::number_size(number));
        self.nack.map_or(0, |reason| tlv::size(NACK, number(NACK_REASON, reason.code())))
            + self.incoming_face.map_or(0, |face| number(INCOMING_FACE, face))
            + self.next_hop_face.map_or(0, |face| number(NEXT_HOP_FACE, face))
            + usize::from(self.no_cache) * tlv::size(CACHE_POLICY, number(CACHE_POLICY_TYPE, 1))
            + usize::from(self.congestion_mark > 0) * number(CONGESTION_MARK, self.congestion_mark)
            + usize::from(self.reassembles) * tlv::size(REASSEMBLES, 0)
    }

    #[inline]
    fn encode(&self, out: &mut Vec<u8>) {
        if let Some(token) = self.pit_token {
            tlv::put(out, PIT_TOKEN, token);
        }
        if let Some(reason) = self.nack {
            // Even when there is none: without a reason python-ndn sees a plain Interest.
            tlv::put_nested(out, NACK, |out| tlv::put_number(out, NACK_REASON, reason.code()));
        }
        if let Some(face) = self.incoming_face {
            tlv::put_number(out, INCOMING_FACE, face);
        }
        if let Some(face) = self.next_hop_face {
            tlv::put_number(out, NEXT_HOP_FACE, face);
        }
        if self.no_cache {
            tlv::put_nested(out, CACHE_POLICY, |o| tlv::put_number(o, CACHE_POLICY_TYPE, NO_CACHE));
        }
        if self.congestion_mark > 0 {
            tlv::put_number(out, CONGESTION_MARK, self.congestion_mark);
        }
        if self.reassembles {
            tlv::put_header(out, REASSEMBLES, 0);
        }
        if let Some(path) = &self.path {
            tlv::put_header(out, PATH_HINT, path.size());
            path.encode(out);
        }
    }
}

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
    wide_index: bool,
}

impl<'a> Frame<'a> {
    /// An IDLE frame: an LpPacket with nothing in it, which a forwarder drops in silence.
    pub const IDLE: [u8; 2] = [LP_PACKET as u8, 0];

    #[inline]
    pub fn new(headers: Headers<'a>, payload: &'a [u8]) -> Self {
        Self { headers, piece: None, payload, wide_index: false }
    }

    pub fn fragment(headers: Headers<'a>, piece: Piece, payload: &'a [u8]) -> Self {
        Self { headers, piece: Some(piece), payload, wide_index: false }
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
        let mut previous = 0;
        for field in Elements(value) {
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
                _ => frame.read_header(field)?,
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

    #[inline]
    fn read_header(&mut self, field: Element<'a>) -> Result<(), WireError> {
        let headers = &mut self.headers;
        match field.kind {
            PIT_TOKEN if (1..=32).contains(&field.value.len()) => {
                headers.pit_token = Some(field.value);
            }
            NACK => headers.nack = Some(NackReason::from_code(inner_number(field, NACK_REASON)?)),
            INCOMING_FACE => headers.incoming_face = Some(field.number()?),
            NEXT_HOP_FACE => headers.next_hop_face = Some(field.number()?),
            CACHE_POLICY if inner_number(field, CACHE_POLICY_TYPE)? == Some(NO_CACHE) => {
                headers.no_cache = true;
            }
            PIT_TOKEN | CACHE_POLICY => return Err(WireError::Invalid(field.kind)),
            CONGESTION_MARK => headers.congestion_mark = field.number()?,
            REASSEMBLES => headers.reassembles = true,
            PATH_HINT => headers.path = PathHint::parse(field.value),
            800..=959 if field.kind.is_multiple_of(4) => {}
            other => return Err(WireError::Unexpected(other)),
        }
        Ok(())
    }

    /// Cheaper than finding that its fields have no size.
    #[inline(always)]
    fn is_bare(&self) -> bool {
        let Self { headers, piece, .. } = self;
        headers.path.is_none()
            && headers.pit_token.is_none()
            && piece.is_none()
            && !headers.has_rare_fields()
    }

    #[inline(always)]
    fn fields_size(&self) -> usize {
        let piece = self.piece.map_or(0, |piece| {
            tlv::size(SEQUENCE, 8)
                + tlv::size(FRAG_INDEX, self.index_size(piece))
                + tlv::size(FRAG_COUNT, tlv::number_size(piece.count))
        });
        piece + self.headers.size()
    }

    /// How many bytes [`encode`](Self::encode) appends.
    #[inline(always)]
    pub fn size(&self) -> usize {
        if self.is_bare() {
            return self.payload.len();
        }
        tlv::size(LP_PACKET, self.fields_size() + tlv::size(FRAGMENT, self.payload.len()))
    }

    /// Appends the frame: the bare packet if it needs no header.
    #[inline]
    pub fn encode(&self, out: &mut Vec<u8>) {
        if self.is_bare() { out.extend_from_slice(self.payload) } else { self.encode_packet(out) }
    }

    fn encode_packet(&self, out: &mut Vec<u8>) {
        let fields = self.fields_size();
        tlv::put_header(out, LP_PACKET, fields + tlv::size(FRAGMENT, self.payload.len()));
        if let Some(piece) = self.piece {
            tlv::put(out, SEQUENCE, &piece.sequence.to_be_bytes());
            tlv::put(out, FRAG_INDEX, &piece.index.to_be_bytes()[8 - self.index_size(piece)..]);
            tlv::put_number(out, FRAG_COUNT, piece.count);
        }
        self.headers.encode(out);
        tlv::put(out, FRAGMENT, self.payload);
    }

    pub fn to_vec(&self) -> Vec<u8> {
        let mut out = Vec::with_capacity(self.size());
        self.encode(&mut out);
        out
    }
}

fn inner_number(field: Element<'_>, kind: u32) -> Result<Option<u64>, WireError> {
    let first = Elements(field.value).next().transpose()?;
    first.filter(|first| first.kind == kind).map(|first| first.number()).transpose()
}
