//! Pitstop's own link header, which carries hop counts and placement bids between routers.
//!
//! Its value is `hops` (2 bytes), `distance` (2), `source` (1), then optionally a bid: the node
//! (8) and its score (an IEEE 754 double), all big-endian. Later bytes are ignored.
//!
//! With bit 7 of `source` set, the first four bytes are `hops` (1), `distance` (1) and `server`
//! (2). The size is the same, so asking who served changes no link's load.

const HAS_SERVER: u8 = 0x80;

/// A router's claim to cache some content.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bid {
    pub node: u64,
    /// Always finite once parsed.
    pub score: f64,
}

impl Bid {
    #[inline]
    fn parse(value: &[u8]) -> Option<Self> {
        let (node, rest) = value.split_first_chunk()?;
        let score = f64::from_be_bytes(*rest.first_chunk()?);
        score.is_finite().then_some(Self { node: u64::from_be_bytes(*node), score })
    }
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

    /// Sets the server, unless a count leaves no room to send it.
    #[inline]
    #[must_use]
    pub fn with_server(self, server: Option<u16>) -> Self {
        Self { server: server.filter(|_| self.hops.max(self.distance) <= 0xff), ..self }
    }

    /// A hint is only advice, so a broken one counts as absent and spares its packet.
    #[inline]
    pub(super) fn parse(value: &[u8]) -> Option<Self> {
        let (&[a, b, c, d, source], bid) = value.split_first_chunk()?;
        let (hops, distance, server) = match source & HAS_SERVER {
            0 => (u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]), None),
            _ => (a.into(), b.into(), Some(u16::from_be_bytes([c, d]))),
        };
        let source = match source & !HAS_SERVER {
            1 => Source::Cache,
            2 => Source::Aggregated,
            _ => Source::Origin,
        };
        Some(Self { hops, distance, source, bid: Bid::parse(bid), server })
    }

    #[inline]
    pub(super) fn size(&self) -> usize {
        if self.bid.is_some() { 21 } else { 5 }
    }

    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let (first, second, flag) = match self.with_server(self.server).server {
            Some(server) => (self.hops << 8 | self.distance, server, HAS_SERVER),
            None => (self.hops, self.distance, 0),
        };
        let ([a, b], [c, d]) = (first.to_be_bytes(), second.to_be_bytes());
        out.extend_from_slice(&[a, b, c, d, self.source as u8 | flag]);
        if let Some(bid) = self.bid {
            out.extend_from_slice(&bid.node.to_be_bytes());
            out.extend_from_slice(&bid.score.to_be_bytes());
        }
    }
}
