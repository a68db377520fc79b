//! What the engine yields.

use std::time::Duration;

use bytes::Bytes;
use pitstop_cs::{Candidate, Key, Request};
use pitstop_wire::lp::Headers;
use pitstop_wire::{Name, NameRef};

use super::FaceId;

/// Takes the engine's output. Packets are borrowed from its tables, so a hit allocates nothing.
pub trait Outbox {
    /// Sends an Interest, a Nack or Data.
    fn send(&mut self, face: FaceId, headers: &Headers<'_>, packet: &[u8]);

    /// Hears of the store's request stream, which leaves out `/localhost`.
    #[inline]
    fn observe(&mut self, _event: StoreEvent<'_>) {}

    /// The announcement of a prefix that has a route, to answer a discovery with.
    fn announcement(&mut self, _prefix: &Name) -> Option<Bytes> {
        None
    }

    /// A discovery was answered on `face` with this announcement, which may become a route.
    fn learn_route(&mut self, _face: FaceId, _announcement: &[u8]) {}

    /// A learned route that leads `name` to `face` is wrong.
    fn forget_route(&mut self, _face: FaceId, _name: NameRef<'_>) {}
}

/// One step of the request stream.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum StoreEvent<'a> {
    /// `content` answered from the store.
    #[non_exhaustive]
    Hit { name: NameRef<'a>, request: Request, must_be_fresh: bool, content: &'a Candidate<'a> },
    /// The store had no answer, or the request joined a pending one.
    #[non_exhaustive]
    Miss {
        name: NameRef<'a>,
        request: Request,
        can_be_prefix: bool,
        must_be_fresh: bool,
        aggregated: bool,
    },
    /// The requests pending under `key` with these two flags ended. `size` is set if Data came
    /// that may be cached. `upstream` is the face that it came from, or else the last one asked.
    #[non_exhaustive]
    Ended {
        key: Key,
        can_be_prefix: bool,
        must_be_fresh: bool,
        ending: Ending,
        upstream: Option<FaceId>,
        size: Option<u64>,
        fetch_time: Option<Duration>,
    },
    /// Data arrived that may be cached.
    #[non_exhaustive]
    Arrived { name: NameRef<'a>, content: &'a Candidate<'a> },
}

/// What became of requests that the store could not answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    Data,
    /// The upstreams refused.
    Nack,
    NoRoute,
    PitFull,
    Timeout,
    /// The last face that waited was closed.
    Abandoned,
    Restart,
}
