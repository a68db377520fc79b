//! What a transport implements.

use std::io;
use std::net::IpAddr;

use pitstop_cs::Time;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::Frame;

use crate::engine::{DropReason, FaceId, FaceProperties};
use crate::link::{Conditions, Framing};

/// One face's carrier of frames. It never blocks, and dropping it closes it.
///
/// What happens to it, it reports to its [`Host`](super::Host).
pub(crate) trait Transport {
    fn about(&self) -> About;

    /// From here on it may hand in frames, and report, as this face.
    fn start(&mut self, face: FaceId);

    /// Asked before each packet, so it must be cheap.
    fn conditions(&mut self, now: Time) -> Conditions;

    /// Queues a frame of `size` bytes.
    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason>;

    /// Sends what the system takes now, and returns the memory of what is left. With anything
    /// left, it reports when it is writable again.
    fn flush(&mut self) -> u64;

    /// It has reported `cause`, and its face stays open. It reports when it is up again.
    fn recover(&mut self, _cause: io::ErrorKind) {}
}

/// A transport's description of itself.
pub(crate) struct About {
    pub(crate) uri: String,
    pub(crate) local_uri: String,
    /// Names the face in a config: its URI, with its interface if that is needed.
    pub(crate) key: String,
    /// The index of the interface on whose link its peers are, or 0.
    pub(crate) interface: u32,
    /// The longest frame that it can carry.
    pub(crate) max_mtu: usize,
    pub(crate) properties: FaceProperties,
    /// An on-demand face of datagrams closes when idle, since no connection tells of its end.
    pub(crate) framing: Framing,
    /// The address that `allow` and `remote_registration` go by.
    pub(crate) peer: Option<IpAddr>,
    /// The user at the other end.
    pub(crate) user: Option<u32>,
    /// Whether it can reach its peer again, and so can have any persistency.
    pub(crate) can_recover: bool,
    pub(crate) starts_down: bool,
}

impl About {
    /// A link to another machine, which cannot recover.
    pub(super) fn new(uri: String, local_uri: String, framing: Framing) -> Self {
        Self {
            key: uri.clone(),
            uri,
            local_uri,
            interface: 0,
            max_mtu: MAX_PACKET_SIZE,
            properties: FaceProperties::default(),
            framing,
            peer: None,
            user: None,
            can_recover: false,
            starts_down: false,
        }
    }
}
