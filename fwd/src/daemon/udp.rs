//! UDP channels: one socket each, shared by all its faces.

use std::future::poll_fn;
use std::io;
use std::net::SocketAddr;
use std::rc::Rc;

use pitstop_cs::Key;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tracing::warn;

use super::link::{Link, Transport};
use super::router::{Router, Shared};
use crate::control::Persistency;
use crate::engine::{DropReason, FaceId};
use crate::sys::{self, Inbox, Lane, Outgoing, Peer, UdpSocket};
use crate::uri::{Endpoint, Protocol};

pub(super) struct Channel {
    socket: Rc<AsyncFd<UdpSocket>>,
    pub(super) outgoing: Outgoing,
    /// A listener takes strangers; a socket opened only to reach a configured peer does not.
    is_listener: bool,
    /// The socket's buffer is full, and a task waits for room in it.
    is_blocked: bool,
}

impl Channel {
    /// Bytes that wait for more than the end of this turn.
    #[inline]
    pub(super) fn backlog(&self) -> u64 {
        if self.is_blocked { self.outgoing.queued() as u64 } else { 0 }
    }

    fn address(&self) -> SocketAddr {
        self.socket.get_ref().address()
    }

    fn reaches(&self, remote: SocketAddr) -> bool {
        let local = self.address().ip();
        local.is_ipv4() == remote.is_ipv4()
            && (local.is_unspecified() || local.is_loopback() == remote.ip().is_loopback())
    }
}

fn endpoint(address: SocketAddr) -> Endpoint {
    Endpoint { protocol: Protocol::Udp, address }
}

impl Router {
    pub(super) fn listen_udp(&mut self, address: SocketAddr) -> io::Result<()> {
        let socket = UdpSocket::bind(address, sys::offload_enabled())?;
        let uri = endpoint(socket.address()).to_string();
        self.add_channel(socket, true)?;
        self.note_listener(uri);
        Ok(())
    }

    fn add_channel(&mut self, socket: UdpSocket, is_listener: bool) -> io::Result<usize> {
        let outgoing = Outgoing::new(&socket);
        let socket = Rc::new(crate::sys::register(socket, Interest::READABLE)?);
        let index = self.links.queues.channels.len();
        self.spawn(|router| receive(router, index, Rc::clone(&socket)));
        self.links.queues.channels.push(Channel {
            socket,
            outgoing,
            is_listener,
            is_blocked: false,
        });
        Ok(index)
    }

    /// Opens a face that sends from a listening port, if there is one that reaches `remote`.
    pub(super) fn open_udp_face(
        &mut self,
        remote: SocketAddr,
        persistency: Persistency,
    ) -> io::Result<FaceId> {
        let channel = match self.links.queues.channels.iter().position(|c| c.reaches(remote)) {
            Some(channel) => channel,
            None => {
                self.add_channel(UdpSocket::bind_toward(remote, sys::offload_enabled())?, false)?
            }
        };
        Ok(self.open_on_channel(channel, remote.into(), persistency))
    }

    fn open_on_channel(&mut self, channel: usize, peer: Peer, persistency: Persistency) -> FaceId {
        let (remote, local) =
            (endpoint(peer.address), endpoint(self.links.queues.channels[channel].address()));
        let transport = Transport::Udp { channel, peer, lane: Lane::default(), heard: true };
        let mut link = Link::new(remote.to_string(), local.to_string(), persistency, transport);
        link.endpoint = Some(remote);
        link.mtu = self.config.limits.udp_mtu;
        self.open_face(link)
    }

    #[inline]
    fn face_of(&mut self, channel: usize, sender: Peer) -> Result<FaceId, DropReason> {
        if let Some(&face) = self.by_endpoint.get(&endpoint(sender.address)) {
            return Ok(face);
        }
        if !self.links.queues.channels[channel].is_listener || sender.address.port() == 0 {
            return Err(DropReason::NotAllowed);
        }
        self.admit(Some(sender.address.ip()), false)?;
        Ok(self.open_on_channel(channel, sender, Persistency::OnDemand))
    }

    #[inline]
    fn on_datagrams(&mut self, arrived_on: usize, inbox: &Inbox, keys: &mut Vec<Option<Key>>) {
        let all = inbox.messages().flat_map(|(_, datagrams)| datagrams);
        keys.extend(all.map(|datagram| self.foresee(datagram)));
        let mut keys = keys.drain(..);
        for (sender, datagrams) in inbox.messages() {
            let keyed = datagrams.clone().zip(&mut keys);
            let face = match self.face_of(arrived_on, sender) {
                Ok(face) => face,
                Err(reason) => {
                    keyed.for_each(|_| self.engine.count_drop(FaceId(0), reason));
                    continue;
                }
            };
            if let Some(link) = self.links.faces.get_mut(&face)
                && let Transport::Udp { channel, peer, lane, heard } = &mut link.transport
            {
                // Replies leave from the socket and the address that were asked.
                if *channel != arrived_on {
                    (*channel, *lane) = (arrived_on, Lane::default());
                }
                (*peer, *heard) = (sender, true);
                link.counters.in_bytes.add(datagrams.map(|bytes| bytes.len() as u64).sum());
            }
            keyed.for_each(|(datagram, key)| self.on_frame(face, datagram, key));
        }
    }

    #[inline]
    pub(super) fn flush_udp(&mut self) {
        for index in 0..self.links.queues.channels.len() {
            let (queues, now) = (&mut self.links.queues, self.links.now);
            let channel = &mut queues.channels[index];
            if channel.is_blocked || channel.outgoing.queued() == 0 {
                continue;
            }
            channel.is_blocked =
                !channel.outgoing.flush(channel.socket.get_ref(), |face, count, error| {
                    queues
                        .drops
                        .extend(std::iter::repeat_n((FaceId(face), DropReason::SendFailed), count));
                    if self.log_limit.allows(now) {
                        warn!("face {face} cannot send: {error}");
                    }
                });
            if channel.is_blocked {
                let socket = Rc::clone(&channel.socket);
                self.spawn(|router| unblock(router, index, socket));
            }
        }
    }
}

async fn receive(router: Shared, channel: usize, socket: Rc<AsyncFd<UdpSocket>>) {
    let (mut inbox, mut keys) = (Inbox::default(), Vec::new());
    while let Ok(mut ready) = poll_fn(|context| socket.poll_read_ready(context)).await {
        let may_have_more = inbox.receive(socket.get_ref()).unwrap_or(false);
        router.borrow_mut().turn(|router| router.on_datagrams(channel, &inbox, &mut keys));
        if may_have_more {
            // Other sockets get their turn between two batches.
            tokio::task::yield_now().await;
        } else {
            ready.clear_ready();
        }
    }
}

async fn unblock(router: Shared, channel: usize, socket: Rc<AsyncFd<UdpSocket>>) {
    super::writable::writable(socket.get_ref()).await;
    router.borrow_mut().turn(|router| router.links.queues.channels[channel].is_blocked = false);
}
