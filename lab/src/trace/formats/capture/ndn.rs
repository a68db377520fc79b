//! Reads NDN packets as an onlooker may. Unlike a router it takes a packet's start for the whole,
//! link headers that it does not know, such as ndnSIM's, and the Interests of format v0.2.

use std::time::Duration;

use pitstop_wire::NameRef;

use super::{Interest, Kind, Packet};

const INTEREST: u64 = 5;
const DATA: u64 = 6;
const NAME: u64 = 7;
const SELECTORS: u64 = 9;
const NONCE: u64 = 10;
const LIFETIME: u64 = 12;
const MUST_BE_FRESH: u64 = 18;
const SIGNATURE_VALUE: u64 = 23;
const CAN_BE_PREFIX: u64 = 33;
const FRAGMENT: u64 = 80;
const SEQUENCE: u64 = 81;
const FRAG_INDEX: u64 = 82;
const FRAG_COUNT: u64 = 83;
const LP_PACKET: u64 = 100;
const NACK: u64 = 800;
const CACHE_POLICY: u64 = 820;

/// Simulators allow more than a router's 8,800.
pub(super) const MAX_FRAME_BYTES: usize = 65_535;

/// A TLV, whose value may be cut short.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    kind: u64,
    value: &'a [u8],
    /// Of the whole element, as its header states.
    pub(super) size: usize,
    pub(super) is_whole: bool,
}

fn var_number(bytes: &[u8]) -> Option<(u64, &[u8])> {
    let (&first, rest) = bytes.split_first()?;
    let Some(power) = first.checked_sub(252).filter(|&power| power > 0) else {
        return Some((first.into(), rest));
    };
    rest.split_at_checked(1 << power).map(|(digits, rest)| (number(digits), rest))
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte))
}

fn element(bytes: &[u8]) -> Option<Element<'_>> {
    let (kind, rest) = var_number(bytes)?;
    let (len, rest) = var_number(rest).filter(|&(len, _)| len <= MAX_FRAME_BYTES as u64)?;
    let (len, header) = (len as usize, bytes.len() - rest.len());
    let value = &rest[..len.min(rest.len())];
    Some(Element { kind, value, size: header + len, is_whole: value.len() == len })
}

fn elements(mut bytes: &[u8]) -> impl Iterator<Item = Element<'_>> {
    std::iter::from_fn(move || {
        let next = element(bytes)?;
        bytes = bytes.get(next.size..).unwrap_or_default();
        Some(next)
    })
}

/// The frame that `bytes` start with, if they could start one.
pub(super) fn frame_at(bytes: &[u8]) -> Option<Element<'_>> {
    let outer = element(bytes.first().is_some_and(may_start_frame).then_some(bytes)?)?;
    let first = var_number(outer.value).map(|(kind, _)| kind);
    let fits = match outer.kind {
        LP_PACKET => first.is_none_or(|kind| matches!(kind, 80..=98 | 800..=959)),
        _ => first.map_or(!outer.is_whole, |kind| kind == NAME),
    };
    fits.then_some(outer)
}

pub(super) fn may_start_frame(byte: &u8) -> bool {
    [INTEREST, DATA, LP_PACKET].contains(&u64::from(*byte))
}

/// What link headers say of their packet.
#[derive(Clone, Copy, Default)]
pub(super) struct Marks {
    is_nack: bool,
    is_uncacheable: bool,
}

#[derive(Default)]
pub(super) struct Frame<'a> {
    pub(super) marks: Marks,
    /// The sequence number of the packet's first piece, this piece's index, and their count.
    pub(super) piece: Option<(u64, u64, u64)>,
    /// A packet or a piece of one; empty in an idle frame.
    pub(super) payload: &'a [u8],
    pub(super) is_whole: bool,
}

impl<'a> Frame<'a> {
    /// `bytes` start with a frame, and may end before or after it does.
    pub(super) fn read(bytes: &'a [u8]) -> Option<Self> {
        let outer = frame_at(bytes)?;
        let mut frame = Self { is_whole: outer.is_whole, ..Self::default() };
        if outer.kind != LP_PACKET {
            return Some(Self { payload: &bytes[..outer.size.min(bytes.len())], ..frame });
        }
        let (mut sequence, mut index, mut count, mut size) = (0, 0, 1, 0);
        for field in elements(outer.value) {
            size += field.size;
            match field.kind {
                FRAGMENT => frame.payload = field.value,
                SEQUENCE => sequence = number(field.value),
                FRAG_INDEX => index = number(field.value),
                FRAG_COUNT => count = number(field.value),
                NACK => frame.marks.is_nack = true,
                CACHE_POLICY => frame.marks.is_uncacheable = true,
                _ => {}
            }
        }
        frame.piece = (count > 1).then_some((sequence.wrapping_sub(index), index, count));
        (index < count && (size == outer.value.len() || !outer.is_whole)).then_some(frame)
    }

    /// Whether other bytes are most unlikely to look like this by chance.
    pub(super) fn is_unmistakable(&self) -> bool {
        let Some(outer) = element(self.payload).filter(|outer| outer.is_whole) else {
            return false;
        };
        let has_proof = |field: Element<'_>| match outer.kind {
            INTEREST => field.kind == NONCE && field.value.len() == 4,
            _ => field.kind == SIGNATURE_VALUE,
        };
        elements(outer.value).map(|field| field.size).sum::<usize>() == outer.value.len()
            && elements(outer.value).any(has_proof)
            && packet(self.payload, self.marks).is_some()
    }
}

/// Of Data, the start is enough: it has the name and the size.
pub(super) fn packet(bytes: &[u8], marks: Marks) -> Option<Packet> {
    let outer = element(bytes)?;
    let mut fields = elements(outer.value);
    let name = fields.next().filter(|first| first.kind == NAME && first.is_whole)?;
    let name = NameRef::parse(name.value).ok()?;
    let kind = match outer.kind {
        DATA => Kind::Data { size: Some(outer.size as u64), is_cacheable: !marks.is_uncacheable },
        INTEREST if outer.is_whole && !name.is_empty() => match interest(fields) {
            Interest { nonce, .. } if marks.is_nack => Kind::Nack { nonce },
            interest => Kind::Interest(interest),
        },
        _ => return None,
    };
    Some(Packet::new(name.to_string(), kind))
}

fn interest<'a>(fields: impl Iterator<Item = Element<'a>>) -> Interest {
    let mut interest = Interest::default();
    for field in fields {
        match field.kind {
            CAN_BE_PREFIX => interest.can_be_prefix = true,
            MUST_BE_FRESH => interest.must_be_fresh = true,
            NONCE => interest.nonce = Some(number(field.value) as u32),
            LIFETIME => interest.lifetime = Duration::from_millis(number(field.value)),
            SELECTORS => {
                interest.can_be_prefix = true;
                interest.must_be_fresh = elements(field.value).any(|it| it.kind == MUST_BE_FRESH);
            }
            _ => {}
        }
    }
    interest
}
