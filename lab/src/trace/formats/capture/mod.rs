//! From packets on a wire to requests: `layers` finds the NDN in a captured frame, with the help
//! of `fragments` and `streams`; `ndn` reads it; and `exchanges` pairs Interests with their Data.

mod counts;
mod exchanges;
mod fragments;
mod layers;
mod ndn;
mod recent;
mod side;
mod streams;

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

pub(super) use exchanges::Exchanges;
pub(super) use layers::{Captured, Layers};

/// Who sent a packet, or whom it was sent to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Party {
    #[default]
    Unknown,
    Ethernet([u8; 6]),
    Host(IpAddr),
    Socket(SocketAddr),
}

impl fmt::Display for Party {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unknown => Ok(()),
            Self::Ethernet(bytes) => {
                f.write_str(&bytes.map(|byte| format!("{byte:02x}")).join(":"))
            }
            Self::Host(address) => address.fmt(f),
            Self::Socket(address) => address.fmt(f),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Ends {
    pub(super) from: Party,
    pub(super) to: Party,
}

/// An NDN packet, as far as a cache cares.
#[derive(Debug)]
pub(super) struct Packet {
    /// As a URI, with no implicit digest.
    pub(super) name: String,
    pub(super) kind: Kind,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Kind {
    Interest(Interest),
    Nack { nonce: Option<u32> },
    Data { size: Option<u64>, is_cacheable: bool },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Interest {
    pub(super) nonce: Option<u32>,
    pub(super) lifetime: Duration,
    pub(super) can_be_prefix: bool,
    pub(super) must_be_fresh: bool,
}

impl Default for Interest {
    fn default() -> Self {
        let lifetime = pitstop_wire::Interest::DEFAULT_LIFETIME;
        Self { nonce: None, lifetime, can_be_prefix: false, must_be_fresh: false }
    }
}

impl Packet {
    pub(super) fn new(mut name: String, kind: Kind) -> Self {
        if let Some(last) = name.rfind('/').filter(|&at| at > 0)
            && name[last..].starts_with("/sha256digest=")
            && !matches!(kind, Kind::Data { .. })
        {
            name.truncate(last);
        }
        Self { name, kind }
    }
}
