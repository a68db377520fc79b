//! Unicast UDP faces.
//!
//! A peer on another machine gets a connected socket on the listener's port, so that the kernel
//! keeps a queue for it alone. Peers on loopback, where nothing queues, share the listener's
//! socket and its batches. So do those for which there is no descriptor. Errors name their peer
//! on either kind of socket.

use std::cell::RefCell;
use std::io;
use std::net::SocketAddr;
use std::rc::{Rc, Weak};
use std::time::Duration;

use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_os::{self as os, Lane, Peer, UdpSocket};
use pitstop_wire::lp::{Frame, Headers};

use super::datagram::{Datagrams, MAX_SHARED_QUEUE, Receiver};
use super::host::{Event, Host, Intake, Task};
use super::interface::{About, Transport};
use super::interfaces::{Interfaces, link_of};
use super::listeners::Listeners;
use super::protocol::{Opened, Protocol, socket_address};
use super::udp_channels::{Channel, Path, choose, is_gone, source_toward};
use crate::engine::{DropReason, FaceId};
use crate::link::{Conditions, Framing};
use crate::uri::{Endpoint, Protocol as Scheme};

/// Between two tries to give a peer a socket, and between two probes of one that is down.
const PERIOD: Duration = Duration::from_secs(1);
/// Periods with no error after which a face is up. A host limits its refusals to about one a
/// second, and it takes three seconds to learn that a host is off.
const QUIET_AFTER_REFUSAL: u8 = 3;
const QUIET_AFTER_UNREACHABLE: u8 = 6;

pub(super) fn start(host: &Rc<Host>) -> Box<dyn Protocol> {
    let (channels, tasks, neighbours, own_sockets) = Default::default();
    let (host, offload) = (Rc::clone(host), os::offload_enabled());
    Box::new(Rc::new(Udp { host, offload, channels, tasks, neighbours, own_sockets }))
}

fn uri(address: SocketAddr) -> String {
    Endpoint { protocol: Scheme::Udp, address }.to_string()
}

struct Udp {
    host: Rc<Host>,
    offload: bool,
    channels: RefCell<Vec<Channel>>,
    tasks: RefCell<Vec<Task>>,
    neighbours: RefCell<HashMap<SocketAddr, Rc<RefCell<Neighbour>>>>,
    /// Each peer's own socket holds a reference.
    own_sockets: Rc<()>,
}

impl Protocol for Rc<Udp> {
    fn listen(&self, listeners: &Listeners, opened: &mut dyn FnMut(String)) -> Result<(), String> {
        let mut listen = |addresses, only_from: Option<&Interfaces>| {
            listeners.each("udp", addresses, |address| {
                let socket = UdpSocket::bind(address, self.offload)?;
                let channel = self.add_channel(socket, true, only_from.cloned().map(Rc::new))?;
                opened(uri(channel.socket.address()));
                Ok(())
            })
        };
        listen(&listeners.udp, None)?;
        listeners.lan.iter().try_for_each(|lan| listen(&lan.udp, Some(&lan.interfaces)))
    }

    fn follow(&self, _: &Listeners, _: &mut dyn Intake) {
        self.neighbours.borrow().values().for_each(|neighbour| neighbour.borrow_mut().review(self));
    }

    fn open(&self, uri: &str) -> Opened {
        let remote = socket_address(uri)?;
        Ok(self.transport(self.path_to(remote, source_toward(remote).unwrap_or(None))?, false))
    }
}

impl Udp {
    fn add_channel(
        self: &Rc<Self>,
        socket: UdpSocket,
        is_listener: bool,
        only_from: Option<Rc<Interfaces>>,
    ) -> io::Result<Channel> {
        socket.share_port()?;
        let channel =
            Channel { socket: Datagrams::new(&self.host, socket)?, is_listener, only_from };
        let arrivals = Arrivals { udp: Rc::downgrade(self), channel: channel.clone(), to: None };
        self.tasks.borrow_mut().push(channel.socket.receive(arrivals));
        self.channels.borrow_mut().push(channel.clone());
        Ok(channel)
    }

    fn path_to(
        self: &Rc<Self>,
        remote: SocketAddr,
        source: Option<SocketAddr>,
    ) -> io::Result<Path> {
        let best = || choose(&self.channels.borrow(), remote, source);
        if let Some(path) = best() {
            return Ok(path);
        }
        self.add_channel(UdpSocket::bind_toward(remote, self.offload)?, false, None)?;
        best().ok_or(io::ErrorKind::AddrNotAvailable.into())
    }

    fn transport(self: &Rc<Self>, path: Path, was_asked: bool) -> Box<dyn Transport> {
        let (own, lane, next_try, outage) = Default::default();
        let (face, socket) = (FaceId(0), Rc::clone(&path.channel.socket));
        let neighbour = Neighbour { face, path, was_asked, own, socket, lane, next_try, outage };
        Box::new(UdpFace { udp: Rc::clone(self), neighbour: Rc::new(RefCell::new(neighbour)) })
    }
}

/// Sorts what comes in on one socket. A peer's own socket gets the datagrams of others too, in
/// the moment before it is connected.
struct Arrivals {
    udp: Weak<Udp>,
    channel: Channel,
    /// Which of the channel's addresses, for a peer's own socket.
    to: Option<SocketAddr>,
}

impl Receiver for Arrivals {
    #[inline]
    fn face_of(&self, intake: &mut dyn Intake, sender: Peer) -> Result<FaceId, DropReason> {
        let udp = self.udp.upgrade().ok_or(DropReason::NotAllowed)?;
        let peer = self.to.map_or(sender, |to| sender.reached_from(to));
        let path = || Path { channel: self.channel.clone(), peer };
        if let Some(neighbour) = udp.neighbours.borrow().get(&peer.address) {
            let neighbour = &mut *neighbour.borrow_mut();
            // Replies leave from the port and the address that were asked.
            if !neighbour.path.is(&self.channel, &peer) {
                neighbour.was_asked = true;
                neighbour.take_path(&udp.host, path());
            }
            if neighbour.outage.take().is_some() {
                udp.host.report(neighbour.face, Event::Up);
            }
            return Ok(neighbour.face);
        }
        if !self.channel.takes(peer.address, &udp.host.interfaces()) {
            return Err(DropReason::NotAllowed);
        }
        intake.accept(udp.transport(path(), true))
    }

    fn face_to(&self, destination: SocketAddr) -> Option<FaceId> {
        Some(self.udp.upgrade()?.neighbours.borrow().get(&destination)?.borrow().face)
    }
}

struct OwnSocket {
    path: Path,
    socket: Rc<Datagrams>,
    _reader: Task,
    _counted: Rc<()>,
}

struct Outage {
    quiet_periods_left: u8,
    _prober: Task,
}

struct Neighbour {
    face: FaceId,
    path: Path,
    /// Whether the peer chose the path.
    was_asked: bool,
    own: Option<OwnSocket>,
    /// What it sends on: its own socket if that is for this path, and else the channel's.
    socket: Rc<Datagrams>,
    lane: Lane,
    next_try: Time,
    outage: Option<Outage>,
}

impl Neighbour {
    #[inline]
    fn shares(&self) -> bool {
        Rc::ptr_eq(&self.socket, &self.path.channel.socket)
    }

    fn take_path(&mut self, host: &Host, path: Path) {
        self.socket.flush(self.face);
        if !Rc::ptr_eq(&path.channel.socket, &self.path.channel.socket) {
            host.report(self.face, Event::Moved);
        }
        let own = self.own.as_ref().filter(|own| own.path.is(&path.channel, &path.peer));
        self.socket = Rc::clone(own.map_or(&path.channel.socket, |own| &own.socket));
        (self.path, self.lane) = (path, Lane::default());
    }

    /// Follows the system's routes, unless the peer asked at an address that is still ours.
    fn review(&mut self, udp: &Rc<Udp>) {
        let remote = self.path.peer.address;
        if remote.ip().is_loopback() || (self.was_asked && !is_gone(self.path.source())) {
            return;
        }
        if let Ok(path) = source_toward(remote).and_then(|source| udp.path_to(remote, source))
            && !self.path.is(&path.channel, &path.peer)
        {
            (self.was_asked, self.own, self.next_try) = (false, None, Time(0));
            self.take_path(&udp.host, path);
        }
    }

    /// Half of the descriptors are left for connections.
    #[cold]
    fn try_own_socket(&mut self, udp: &Rc<Udp>, now: Time) {
        self.next_try = now + PERIOD;
        let (path, source) = (self.path.clone(), self.path.source());
        let has_room = Rc::strong_count(&udp.own_sockets) <= os::file_limit() / 2;
        let has_source = !source.ip().is_unspecified() || path.peer.address.ip().is_loopback();
        if has_room
            && has_source
            && let Ok(socket) = UdpSocket::bind_beside(source, path.peer.address, udp.offload)
            && let Ok(socket) = Datagrams::new(&udp.host, socket)
        {
            let (channel, to) = (path.channel.clone(), path.peer.source(0));
            let _reader = socket.receive(Arrivals { udp: Rc::downgrade(udp), channel, to });
            let _counted = Rc::clone(&udp.own_sockets);
            self.own = Some(OwnSocket { path: path.clone(), socket, _reader, _counted });
            self.take_path(&udp.host, path);
        }
    }

    /// An IDLE frame draws an error from a peer that is still down, and nothing from a forwarder.
    fn probe(&mut self, udp: &Rc<Udp>) {
        let Some(outage) = &mut self.outage else { return };
        outage.quiet_periods_left -= 1;
        if outage.quiet_periods_left == 0 {
            self.outage = None;
            return udp.host.report(self.face, Event::Up);
        }
        self.review(udp);
        let _ = self.send(&Frame::new(Headers::default(), &Frame::IDLE), Frame::IDLE.len());
        udp.host.report(self.face, Event::Writable);
    }

    #[inline]
    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason> {
        if self.shares() && self.socket.held() > MAX_SHARED_QUEUE {
            return Err(DropReason::QueueFull);
        }
        self.socket.push(self.face, &mut self.lane, self.path.peer, frame, size);
        Ok(())
    }
}

struct UdpFace {
    udp: Rc<Udp>,
    neighbour: Rc<RefCell<Neighbour>>,
}

impl Transport for UdpFace {
    fn about(&self) -> About {
        let Path { channel, peer } = &self.neighbour.borrow().path;
        let about =
            About::new(uri(peer.address), uri(channel.socket.address()), Framing::Datagrams);
        let interface = link_of(&self.udp.host.interfaces(), peer.address).map_or(0, |it| it.index);
        About { peer: Some(peer.address.ip()), interface, can_recover: true, ..about }
    }

    fn start(&mut self, face: FaceId) {
        let neighbour = &mut *self.neighbour.borrow_mut();
        neighbour.face = face;
        self.udp
            .neighbours
            .borrow_mut()
            .insert(neighbour.path.peer.address, Rc::clone(&self.neighbour));
    }

    fn conditions(&mut self, now: Time) -> Conditions {
        let neighbour = &mut *self.neighbour.borrow_mut();
        let conditions = neighbour.socket.conditions(now);
        // Loopback too can be given a queue.
        let may_queue =
            || conditions.backlog > 0 || !neighbour.path.peer.address.ip().is_loopback();
        if neighbour.shares() && may_queue() && now >= neighbour.next_try {
            neighbour.try_own_socket(&self.udp, now);
            return neighbour.socket.conditions(now);
        }
        conditions
    }

    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason> {
        self.neighbour.borrow_mut().send(frame, size)
    }

    fn flush(&mut self) -> u64 {
        let neighbour = self.neighbour.borrow();
        neighbour.socket.flush(neighbour.face);
        if neighbour.shares() { 0 } else { neighbour.socket.held() }
    }

    fn recover(&mut self, cause: io::ErrorKind) {
        let (udp, neighbour) = (Rc::clone(&self.udp), Rc::downgrade(&self.neighbour));
        let prober = async move {
            loop {
                tokio::time::sleep(PERIOD).await;
                udp.host.turn(|_| neighbour.upgrade().map_or((), |n| n.borrow_mut().probe(&udp)));
            }
        };
        let new = || Outage { quiet_periods_left: 0, _prober: Task::spawn(prober) };
        self.neighbour.borrow_mut().outage.get_or_insert_with(new).quiet_periods_left = match cause
        {
            io::ErrorKind::ConnectionRefused => QUIET_AFTER_REFUSAL,
            _ => QUIET_AFTER_UNREACHABLE,
        };
    }
}

impl Drop for UdpFace {
    fn drop(&mut self) {
        let (address, mut all) =
            (self.neighbour.borrow().path.peer.address, self.udp.neighbours.borrow_mut());
        if all.get(&address).is_some_and(|listed| Rc::ptr_eq(listed, &self.neighbour)) {
            all.remove(&address);
        }
    }
}
