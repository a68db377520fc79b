//! The link headers that belong to a whole packet.

use std::fmt;

use super::hint::PathHint;
use super::stamps::Stamps;
use crate::WireError;
use crate::tlv::{self, Element, Elements};

const PIT_TOKEN: u32 = 98;
const NACK: u32 = 800;
const NACK_REASON: u32 = 801;
const INCOMING_FACE: u32 = 812;
const NEXT_HOP_FACE: u32 = 816;
const CACHE_POLICY: u32 = 820;
const CACHE_POLICY_TYPE: u32 = 821;
const CONGESTION_MARK: u32 = 832;
const NON_DISCOVERY: u32 = 844;
const ANNOUNCEMENT: u32 = 848;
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
    /// The Interest follows a route, so `self-learning` must not flood it.
    pub non_discovery: bool,
    /// With Data: the [announcement](crate::mgmt::PrefixAnnouncement) of its prefix.
    pub announcement: Option<&'a [u8]>,
}

impl<'a> Headers<'a> {
    #[inline]
    #[must_use]
    pub fn with_token(self, pit_token: Option<&'a [u8]>) -> Self {
        Self { pit_token, ..self }
    }

    /// Without an announcement too, so that the rest borrows nothing.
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
            non_discovery: self.non_discovery,
            announcement: None,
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
    pub(super) fn size(&self) -> usize {
        self.pit_token.map_or(0, |token| tlv::size(PIT_TOKEN, token.len()))
            + self.path.map_or(0, |path| tlv::size(PATH_HINT, path.size()))
            + if self.has_rare_fields() { self.size_of_rare_fields() } else { 0 }
    }

    /// Any but the token and the path hint.
    #[inline(always)]
    pub(super) fn has_rare_fields(&self) -> bool {
        let Self {
            nack,
            incoming_face,
            next_hop_face,
            no_cache,
            congestion_mark,
            reassembles,
            non_discovery,
            announcement,
            pit_token: _,
            path: _,
        } = self;
        nack.is_some()
            | incoming_face.is_some()
            | next_hop_face.is_some()
            | no_cache
            | (*congestion_mark > 0)
            | reassembles
            | non_discovery
            | announcement.is_some()
    }

    fn size_of_rare_fields(&self) -> usize {
        let number = |kind, number| tlv::size(kind, tlv::number_size(number));
        self.nack.map_or(0, |reason| tlv::size(NACK, number(NACK_REASON, reason.code())))
            + self.incoming_face.map_or(0, |face| number(INCOMING_FACE, face))
            + self.next_hop_face.map_or(0, |face| number(NEXT_HOP_FACE, face))
            + usize::from(self.no_cache) * tlv::size(CACHE_POLICY, number(CACHE_POLICY_TYPE, 1))
            + usize::from(self.congestion_mark > 0) * number(CONGESTION_MARK, self.congestion_mark)
            + usize::from(self.reassembles) * tlv::size(REASSEMBLES, 0)
            + usize::from(self.non_discovery) * tlv::size(NON_DISCOVERY, 0)
            + self.announcement.map_or(0, |data| tlv::size(ANNOUNCEMENT, data.len()))
    }

    /// The order of types puts a frame's stamps among them.
    #[inline]
    pub(super) fn encode(&self, stamps: Option<&Stamps<'_>>, out: &mut Vec<u8>) {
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
        if let Some(stamps) = stamps {
            stamps.encode(out);
        }
        if self.non_discovery {
            tlv::put_header(out, NON_DISCOVERY, 0);
        }
        if let Some(data) = self.announcement {
            tlv::put(out, ANNOUNCEMENT, data);
        }
        if self.reassembles {
            tlv::put_header(out, REASSEMBLES, 0);
        }
        if let Some(path) = &self.path {
            tlv::put_header(out, PATH_HINT, path.size());
            path.encode(out);
        }
    }

    #[inline]
    pub(super) fn read(&mut self, field: Element<'a>) -> Result<(), WireError> {
        match field.kind {
            PIT_TOKEN if (1..=32).contains(&field.value.len()) => {
                self.pit_token = Some(field.value);
            }
            NACK => self.nack = Some(NackReason::from_code(inner_number(field, NACK_REASON)?)),
            INCOMING_FACE => self.incoming_face = Some(field.number()?),
            NEXT_HOP_FACE => self.next_hop_face = Some(field.number()?),
            CACHE_POLICY if inner_number(field, CACHE_POLICY_TYPE)? == Some(NO_CACHE) => {
                self.no_cache = true;
            }
            PIT_TOKEN | CACHE_POLICY => return Err(WireError::Invalid(field.kind)),
            CONGESTION_MARK => self.congestion_mark = field.number()?,
            NON_DISCOVERY => self.non_discovery = true,
            ANNOUNCEMENT => self.announcement = Some(field.value),
            REASSEMBLES => self.reassembles = true,
            PATH_HINT => self.path = PathHint::parse(field.value),
            800..=959 if field.kind.is_multiple_of(4) => {}
            other => return Err(WireError::Unexpected(other)),
        }
        Ok(())
    }
}

fn inner_number(field: Element<'_>, kind: u32) -> Result<Option<u64>, WireError> {
    let first = Elements(field.value).next().transpose()?;
    first.filter(|first| first.kind == kind).map(|first| first.number()).transpose()
}
