//! One pending Interest, with its in- and out-records.

use std::time::Duration;

use pitstop_cs::{Key, Time};
use pitstop_wire::lp::{Bid, NackReason};
use pitstop_wire::{Interest, Name, NameRef};
use smallvec::SmallVec;

use super::fib::RouteId;
use crate::engine::FaceId;

/// Names of a forwarding hint beyond this many are not tried.
const MAX_HINT_NAMES: usize = 16;
const MAX_LIFETIME: Duration = Duration::from_secs(10 * 24 * 60 * 60);

#[inline]
pub(crate) fn record_expiry(now: Time, lifetime: Duration) -> Time {
    now + lifetime.min(MAX_LIFETIME)
}

/// A downstream face's latest Interest.
pub(crate) struct InRecord {
    pub(crate) face: FaceId,
    pub(crate) nonce: u32,
    pub(crate) expiry: Time,
    /// The Interest, followed by its PIT token.
    bytes: SmallVec<[u8; 56]>,
    token_length: u8,
    /// Interests from this face, retransmissions included.
    pub(crate) requests: u32,
    /// Whether this face's Interest made the entry.
    pub(crate) first: bool,
    /// Links from the consumer, if the downstream sent a path hint and so wants one back.
    pub(crate) hops: Option<u16>,
    /// Whether that hint asked who serves the request.
    pub(crate) wants_server: bool,
    /// It lacked the NonDiscovery header.
    pub(crate) is_discovery: bool,
    /// The highest bid from the consumer up to and including this router.
    pub(crate) bid: Option<Bid>,
    /// The bytes that count against the face's limit.
    pub(super) charge: u64,
}

impl InRecord {
    #[inline]
    pub(crate) fn new(
        face: FaceId,
        nonce: u32,
        expiry: Time,
        interest: &[u8],
        token: Option<&[u8]>,
    ) -> Self {
        let token = token.unwrap_or_default();
        let bytes = match token {
            [] => SmallVec::from_slice(interest),
            _ => {
                let mut bytes = SmallVec::with_capacity(interest.len() + token.len());
                bytes.extend_from_slice(interest);
                bytes.extend_from_slice(token);
                bytes
            }
        };
        Self {
            face,
            nonce,
            expiry,
            bytes,
            token_length: token.len() as u8,
            requests: 1,
            first: false,
            hops: None,
            wants_server: false,
            is_discovery: true,
            bid: None,
            charge: 0,
        }
    }

    #[inline]
    pub(crate) fn interest(&self) -> &[u8] {
        &self.bytes[..self.bytes.len() - usize::from(self.token_length)]
    }

    #[inline]
    pub(crate) fn token(&self) -> Option<&[u8]> {
        (self.token_length > 0).then(|| &self.bytes[self.interest().len()..])
    }
}

/// The latest Interest sent on an upstream face.
#[derive(Clone, Copy)]
pub(crate) struct OutRecord {
    pub(crate) face: FaceId,
    pub(crate) nonce: u32,
    pub(crate) first_sent: Time,
    pub(crate) sent: Time,
    pub(crate) expiry: Time,
    pub(crate) nack: Option<NackReason>,
    /// How often it was sent there again.
    pub(crate) resends: u8,
    /// It went to every neighbour.
    pub(crate) is_discovery: bool,
}

impl OutRecord {
    #[inline]
    pub(crate) fn is_pending(&self, now: Time) -> bool {
        self.expiry > now && self.nack.is_none()
    }
}

pub(crate) struct Entry {
    /// The name's components. A short one takes no allocation.
    pub(super) encoded_name: SmallVec<[u8; 40]>,
    pub(crate) key: Key,
    pub(crate) can_be_prefix: bool,
    pub(crate) must_be_fresh: bool,
    pub(super) has_digest: bool,
    /// The forwarding hint of the first Interest.
    pub(crate) hint: Box<[Name]>,
    /// Never empty: an entry ends with its last downstream.
    pub(crate) in_records: SmallVec<[InRecord; 1]>,
    pub(crate) out_records: SmallVec<[OutRecord; 1]>,
    /// How often it was sent again, to any face, while an answer was still awaited.
    pub(crate) resends: u8,
    pub(super) has_timer: bool,
    /// Whether its strategy hears how it ends.
    pub(crate) is_followed: bool,
    /// Whether Data has come, so that it lingers only for its other upstreams.
    pub(crate) is_answered: bool,
    pub(crate) route: Option<RouteId>,
}

#[cold]
fn hint_of(interest: &Interest<'_>) -> Box<[Name]> {
    interest.forwarding_hint().take(MAX_HINT_NAMES).map(NameRef::to_name).collect()
}

impl Entry {
    #[inline]
    pub(super) fn new(interest: &Interest<'_>, key: Key) -> Self {
        Self {
            encoded_name: SmallVec::from_slice(interest.name.as_bytes()),
            key,
            can_be_prefix: interest.can_be_prefix,
            must_be_fresh: interest.must_be_fresh,
            has_digest: interest.implicit_digest().is_some(),
            hint: if interest.has_forwarding_hint() { hint_of(interest) } else { Box::default() },
            in_records: SmallVec::new(),
            out_records: SmallVec::new(),
            resends: 0,
            has_timer: false,
            is_followed: false,
            is_answered: false,
            route: None,
        }
    }

    pub(crate) fn name(&self) -> NameRef<'_> {
        NameRef::parse(&self.encoded_name).unwrap_or_default()
    }

    #[inline]
    pub(crate) fn in_record(&self, face: FaceId) -> Option<&InRecord> {
        self.in_records.iter().find(|record| record.face == face)
    }

    #[inline]
    pub(crate) fn out_record(&self, face: FaceId) -> Option<&OutRecord> {
        self.out_records.iter().find(|record| record.face == face)
    }

    #[inline]
    pub(crate) fn out_record_mut(&mut self, face: FaceId) -> Option<&mut OutRecord> {
        self.out_records.iter_mut().find(|record| record.face == face)
    }

    #[inline]
    pub(crate) fn has_pending_upstream(&self, now: Time) -> bool {
        self.out_records.iter().any(|record| record.is_pending(now))
    }

    /// Whether `nonce` was seen before, other than from the same peer retransmitting.
    pub(crate) fn is_loop(&self, face: FaceId, point_to_point: bool, nonce: u32) -> bool {
        let retransmitted = self.in_record(face).is_some_and(|record| record.nonce == nonce);
        let seen = self.in_records.iter().any(|record| record.nonce == nonce)
            || self.out_records.iter().any(|record| record.nonce == nonce);
        seen && !(point_to_point && retransmitted)
    }
}
