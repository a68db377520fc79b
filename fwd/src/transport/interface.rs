//! What a transport implements.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::pin::Pin;

use pitstop_cs::Time;
use pitstop_wire::lp::Frame;

use crate::engine::{DropReason, FaceId, FaceProperties};
use crate::link::{Conditions, Framing};
use crate::uri::{FaceUri, Protocol as Scheme};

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
        let (properties, peer, user, can_recover, starts_down) = Default::default();
        Self { uri, local_uri, properties, framing, peer, user, can_recover, starts_down }
    }
}

pub(crate) type Opened = io::Result<Box<dyn Transport>>;
pub(crate) type Connecting = Pin<Box<dyn Future<Output = Opened>>>;

/// Makes the transports of one kind for one router.
pub(super) trait Protocol {
    /// Opens those of the listeners that are its own, and tells `opened` each one's URI.
    fn listen(&self, listeners: &Listeners, opened: &mut dyn FnMut(String)) -> Result<(), String>;

    /// A transport to a canonical URI, at once. It may start down.
    fn open(&self, _uri: &str) -> Opened {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// A transport that is up, for a protocol that must wait for that.
    fn connect(&self, _uri: &str) -> Option<Connecting> {
        None
    }
}

/// What a face's URI says before the face is there.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Remote {
    /// Canonical, unless it has a host name that was not looked up.
    pub(crate) uri: String,
    pub(crate) is_canonical: bool,
    pub(crate) framing: Framing,
    pub(crate) is_local: bool,
}

impl Remote {
    /// Reads a UDP or TCP URI. As in NFD, TCP on loopback counts as local.
    pub(super) fn over_ip(typed: &str, look_up: bool) -> Result<Self, String> {
        let uri: FaceUri = typed.parse()?;
        let found = look_up.then(|| uri.resolve()).transpose().map_err(|e| e.to_string())?;
        let (endpoint, is_tcp) = (found.or(uri.numeric()), uri.protocol == Scheme::Tcp);
        Ok(Self {
            uri: endpoint.map_or(typed.to_owned(), |endpoint| endpoint.to_string()),
            is_canonical: endpoint.is_some(),
            framing: if is_tcp { Framing::Stream } else { Framing::Datagrams },
            is_local: is_tcp && endpoint.is_some_and(|e| e.address.ip().is_loopback()),
        })
    }
}

/// The address in a canonical UDP or TCP URI.
pub(super) fn socket_address(uri: &str) -> io::Result<SocketAddr> {
    let endpoint = uri.parse().ok().as_ref().and_then(FaceUri::numeric);
    endpoint.map(|endpoint| endpoint.address).ok_or(io::ErrorKind::InvalidInput.into())
}

/// Where a router listens.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Listeners {
    pub(crate) udp: Vec<SocketAddr>,
    pub(crate) tcp: Vec<SocketAddr>,
    pub(crate) unix: Option<PathBuf>,
    pub(crate) unix_mode: u32,
    pub(crate) http: Option<SocketAddr>,
    /// Nobody chose these: IPv6 may be missing, and the Unix socket is wherever it can be.
    pub(crate) automatic: bool,
}

impl Listeners {
    /// Has `open` listen on each of `addresses`.
    pub(super) fn each(
        &self,
        scheme: Scheme,
        addresses: &[SocketAddr],
        mut open: impl FnMut(SocketAddr) -> io::Result<()>,
    ) -> Result<(), String> {
        addresses.iter().try_for_each(|&address| match open(address) {
            Err(cause)
                if self.automatic
                    && address.is_ipv6()
                    && cause.kind() != io::ErrorKind::AddrInUse =>
            {
                tracing::info!("no IPv6 for {scheme}: {cause}");
                Ok(())
            }
            other => other.map_err(|cause| Self::failure(format!("{scheme}://{address}"), &cause)),
        })
    }

    /// Says why nothing listens at `uri`.
    pub(crate) fn failure(uri: String, cause: &io::Error) -> String {
        let in_use = cause.kind() == io::ErrorKind::AddrInUse;
        let hint = if in_use { "; is another forwarder running?" } else { "" };
        format!("cannot listen on {uri}: {cause}{hint}")
    }
}
