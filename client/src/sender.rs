//! The sending half of a connection, which can be used while a batch is being received.

use std::hash::BuildHasher;
use std::net::SocketAddr;
use std::os::fd::{AsRawFd, RawFd};

use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_fwd::engine::FaceId;
use pitstop_fwd::link::{Conditions, Framing, LinkService, Reassembler};
use pitstop_os::{self as os, Lane, Outgoing, Peer, UdpSocket};
use pitstop_wire::lp::{Frame, Headers};
use socket2::Socket;

use super::ethernet::Wire;

/// Beyond this, packets are lost as they would be on a link.
const MAX_QUEUED: usize = 64 << 20;
/// A listener that meets more peers than this starts anew with all of them.
const MAX_PEERS: usize = 4096;

pub(super) enum Carrier {
    /// With no `remote`, it listens.
    Udp {
        socket: UdpSocket,
        outgoing: Box<Outgoing>,
        lane: Lane,
        remote: Option<Peer>,
    },
    Stream {
        socket: Socket,
        queue: Vec<u8>,
    },
    Ethernet(Box<Wire>),
}

struct Link {
    service: LinkService,
    conditions: Conditions,
}

impl Link {
    fn new(framing: Framing, path_mtu: Option<usize>) -> Self {
        let mut conditions = Conditions::default();
        conditions.path_mtu = path_mtu.unwrap_or(conditions.path_mtu);
        Self { service: LinkService::new(framing, rand::random()), conditions }
    }

    #[cold]
    fn toward(remote: SocketAddr) -> Self {
        let socket = UdpSocket::bind_toward(remote, os::offload_enabled()).ok();
        let path_mtu =
            socket.and_then(|mut socket| socket.connect(remote).ok().and(socket.path_mtu()));
        Self::new(Framing::Datagrams, path_mtu)
    }
}

struct Links {
    /// To the forwarder, or to all of a listener's peers on loopback.
    main: Link,
    /// To a listener's peers on other machines.
    others: Option<HashMap<SocketAddr, Link>>,
}

impl Links {
    #[inline]
    fn to(&mut self, peer: Option<Peer>) -> &mut Link {
        let remote = peer.map(|peer| peer.address).filter(|remote| !remote.ip().is_loopback());
        let Some((others, remote)) = self.others.as_mut().zip(remote) else {
            return &mut self.main;
        };
        if others.len() > MAX_PEERS {
            others.clear();
        }
        others.entry(remote).or_insert_with(|| Link::toward(remote))
    }
}

pub struct Sender {
    pub(super) carrier: Carrier,
    links: Links,
    /// When the latest batch came.
    pub(super) now: Time,
}

impl Sender {
    pub(super) fn new(carrier: Carrier) -> Self {
        let main = match &carrier {
            Carrier::Udp { socket, .. } => Link::new(Framing::Datagrams, socket.path_mtu()),
            Carrier::Stream { .. } => Link::new(Framing::Stream, None),
            Carrier::Ethernet(_) => Link::new(Framing::Datagrams, None),
        };
        let others = matches!(carrier, Carrier::Udp { remote: None, .. }).then(HashMap::default);
        Self { carrier, links: Links { main, others }, now: Time(0) }
    }

    pub(super) fn set_mtu(&mut self, mtu: usize) {
        self.links.main.service.set_mtu(mtu);
    }

    /// Neither asks for link fragments nor sends them early, as other NDN software does not.
    pub fn leave_fragments_to_ip(&mut self) {
        (self.links.main.conditions, self.links.others) = (Conditions::default(), None);
    }

    /// Queues a packet for the forwarder.
    #[inline]
    pub fn send(&mut self, headers: &Headers<'_>, packet: &[u8]) {
        self.send_to(None, headers, packet);
    }

    /// Queues a packet for `peer`, which a listening connection needs.
    #[inline]
    pub fn send_to(&mut self, peer: Option<Peer>, headers: &Headers<'_>, packet: &[u8]) {
        if self.queued() > MAX_QUEUED {
            return;
        }
        let Link { service, conditions } = self.links.to(peer);
        let _ = service.send(self.now, *headers, packet, *conditions, |frame, size, _| {
            match &mut self.carrier {
                Carrier::Stream { queue, .. } => frame.encode(queue),
                Carrier::Ethernet(wire) => wire.push(frame),
                Carrier::Udp { outgoing, lane, remote, .. } => {
                    if let Some(peer) = remote.or(peer) {
                        outgoing.push(lane, peer, 0, size, |out| frame.encode(out));
                    }
                }
            }
            Ok(())
        });
    }

    /// The packet that a frame from `peer` is or completes.
    #[inline]
    pub(super) fn unwrap<'a>(
        &mut self,
        peer: Option<Peer>,
        wire: &'a [u8],
        reassembler: &'a mut Reassembler,
    ) -> Option<Frame<'a>> {
        // Each of a listener's peers has its own share of the reassembler.
        let hash = |peer: Peer| foldhash::fast::FixedState::default().hash_one(peer.address);
        let source = FaceId(self.links.others.as_ref().and(peer).map_or(0, hash));
        self.links.to(peer).service.receive(self.now, source.into(), wire, reassembler).ok()?
    }

    #[inline]
    pub(super) fn queued(&self) -> usize {
        match &self.carrier {
            Carrier::Udp { outgoing, .. } => outgoing.queued(),
            Carrier::Stream { queue, .. } => queue.len(),
            Carrier::Ethernet(wire) => wire.queue.len(),
        }
    }

    pub(super) fn descriptor(&self) -> RawFd {
        match &self.carrier {
            Carrier::Udp { socket, .. } => socket.as_raw_fd(),
            Carrier::Stream { socket, .. } => socket.as_raw_fd(),
            Carrier::Ethernet(wire) => wire.socket.as_raw_fd(),
        }
    }
}
