//! A router's UDP ports, and which of them and of its addresses leads to a peer.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::rc::Rc;

use pitstop_os::{Interface, Peer};

use super::datagram::Datagrams;
use super::interfaces::{Interfaces, link_of};

/// A port that any number of peers can be reached from.
#[derive(Clone)]
pub(super) struct Channel {
    pub(super) socket: Rc<Datagrams>,
    /// A listener takes strangers; a port opened only to reach a configured peer does not.
    pub(super) is_listener: bool,
    /// Beyond loopback, it takes only the neighbours on these.
    pub(super) only_from: Option<Rc<Interfaces>>,
}

impl Channel {
    /// Whether a peer that speaks first may get a face.
    pub(super) fn takes(&self, peer: SocketAddr, all: &[Interface]) -> bool {
        let is_near = |chosen: &Rc<Interfaces>| {
            peer.ip().is_loopback() || link_of(all, peer).is_some_and(|link| chosen.has(link))
        };
        self.is_listener && peer.port() != 0 && self.only_from.as_ref().is_none_or(is_near)
    }
}

/// The way to a peer.
#[derive(Clone)]
pub(super) struct Path {
    pub(super) channel: Channel,
    pub(super) peer: Peer,
}

impl Path {
    #[inline]
    pub(super) fn is(&self, channel: &Channel, peer: &Peer) -> bool {
        Rc::ptr_eq(&self.channel.socket, &channel.socket) && self.peer == *peer
    }

    /// Our own end.
    pub(super) fn source(&self) -> SocketAddr {
        let bound = self.channel.socket.address();
        self.peer.source(bound.port()).unwrap_or(bound)
    }
}

/// Whether this machine no longer has the IP address.
pub(super) fn is_gone(mut address: SocketAddr) -> bool {
    address.set_port(0);
    UdpSocket::bind(address).is_err_and(|error| error.kind() == io::ErrorKind::AddrNotAvailable)
}

/// The address that the system's routes would send from, if they lead to `remote`. An error
/// means that there was no socket to ask with.
pub(super) fn source_toward(remote: SocketAddr) -> io::Result<Option<SocketAddr>> {
    let socket = match remote {
        _ if remote.ip().is_loopback() => return Ok(None),
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0))?,
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0))?,
    };
    Ok(socket.connect(remote).and_then(|()| socket.local_addr()).ok())
}

/// The best way to `remote`: from a listener on the address that its route has as the `source`,
/// else from one on all addresses, from any other, or from a port of no listener.
pub(super) fn choose(
    channels: &[Channel],
    remote: SocketAddr,
    source: Option<SocketAddr>,
) -> Option<Path> {
    let rank = |channel: &Channel| {
        let bound = channel.socket.address();
        let is_source = source.is_some_and(|mut source| {
            source.set_port(bound.port());
            source == bound
        });
        let is_near = bound.ip().is_loopback() == remote.ip().is_loopback();
        match (bound.is_ipv4() == remote.is_ipv4(), bound.ip().is_unspecified()) {
            (true, false) if is_source => Some(0),
            (true, true) => Some(1),
            (true, false) if is_near && !is_gone(bound) => Some(2),
            _ => None,
        }
    };
    let ranked = channels.iter().filter_map(|c| Some(((!c.is_listener, rank(c)?), c)));
    let (_, channel) = ranked.min_by_key(|(rank, _)| *rank)?;
    let source = source.filter(|_| channel.socket.address().ip().is_unspecified());
    let peer = source.map_or(remote.into(), |source| Peer::from(remote).reached_from(source));
    Some(Path { channel: channel.clone(), peer })
}
