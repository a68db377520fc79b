//! Pitstop's own link header, which carries hop counts and placement bids between routers.
//!
//! Its value is `hops` (2 bytes), `distance` (2), `source` (1), then optionally a bid: the node
//! (8) and its score (an IEEE 754 double), all big-endian. Later bytes are ignored.
//!
//! With bit 7 of `source` set, the first four bytes are `hops` (1), `distance` (1) and `server`
//! (2). The size is the same, so asking who served changes no link's load.

use bytes::BufMut;
use nom::Parser;
use nom::combinator::opt;
use nom::number::complete::{be_f64, be_u8, be_u16, be_u64};

use crate::WireError;

const HAS_SERVER: u8 = 0x80;

/// A router's claim to cache some content.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bid {
    pub node: u64,
    /// Always finite once parsed.
    pub score: f64,
}

/// What answered an Interest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Source {
    /// The producer, or something beyond the last Pitstop router.
    #[default]
    Origin,
    Cache,
    /// It joined another Interest on the way.
    Aggregated,
}

/// Where a packet is on its path. Link counts include the link that it is crossing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PathHint {
    /// Links from the consumer for an Interest; from the node that answered for Data.
    pub hops: u16,
    /// Links from the origin of Data; 0 on an Interest.
    pub distance: u16,
    pub source: Source,
    /// The highest bid so far on an Interest; the winner on Data.
    pub bid: Option<Bid>,
    /// `Some(0)` on an Interest asks for it. On Data it is the id of the router whose store
    /// answered, or where the request joined another. It is not sent with a count above 255.
    pub server: Option<u16>,
}

impl PathHint {
    #[inline]
    pub fn for_interest(hops: u16, bid: Option<Bid>) -> Self {
        Self { hops, distance: 0, source: Source::Origin, bid, server: None }
    }

    #[inline]
    pub fn for_data(hops: u16, distance: u16, source: Source, bid: Option<Bid>) -> Self {
        Self { hops, distance, source, bid, server: None }
    }

    #[inline]
    #[must_use]
    pub fn with_server(self, server: Option<u16>) -> Self {
        Self { server, ..self }
    }

    /// A hint is only advice, so a broken one counts as absent and spares its packet.
    pub(super) fn parse(value: &[u8]) -> Option<Self> {
        let mut fields = (be_u16::<_, WireError>, be_u16, be_u8, opt((be_u64, be_f64)));
        let (_, (hops, distance, source, bid)) = fields.parse(value).ok()?;
        let (hops, distance, server) = match source & HAS_SERVER {
            0 => (hops, distance, None),
            _ => (hops >> 8, hops & 0xff, Some(distance)),
        };
        let source = match source & !HAS_SERVER {
            1 => Source::Cache,
            2 => Source::Aggregated,
            _ => Source::Origin,
        };
        let bid = bid.map(|(node, score)| Bid { node, score }).filter(|bid| bid.score.is_finite());
        Some(Self { hops, distance, source, bid, server })
    }

    #[inline]
    pub(super) fn size(&self) -> usize {
        if self.bid.is_some() { 21 } else { 5 }
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let (first, second, flag) = match self.server {
            Some(server) if self.hops.max(self.distance) <= 0xff => {
                (self.hops << 8 | self.distance, server, HAS_SERVER)
            }
            _ => (self.hops, self.distance, 0),
        };
        out.put_u16(first);
        out.put_u16(second);
        out.put_u8(self.source as u8 | flag);
        if let Some(bid) = self.bid {
            out.put_u64(bid.node);
            out.put_f64(bid.score);
        }
    }
}
