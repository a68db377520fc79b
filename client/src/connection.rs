//! A non-blocking, batching face for applications.

use std::cell::RefCell;
use std::io::{self, Read};
use std::net::{SocketAddr, TcpStream};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow, bail};
use pitstop_fwd::keys::PrivateKey;
use pitstop_fwd::link::{Deframer, Reassembler};
use pitstop_fwd::uri::{Protocol, with_hint};
use pitstop_os::{self as os, Clock, Inbox, Lane, Outgoing, Peer, UdpSocket};
use pitstop_wire::lp::Frame;
use socket2::Socket;

use super::advice::advice_on_unix;
use super::ethernet::Wire;
use super::sender::{Carrier, Sender};
use super::target::Target;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const MAX_SET_ASIDE: usize = 1024;

thread_local! {
    /// One for all of a thread's UDP connections, of which an experiment has hundreds.
    static INBOX: RefCell<Inbox> = RefCell::default();
}

enum Buffers {
    /// In [`INBOX`].
    Datagrams,
    Stream(Vec<u8>, Deframer),
}

/// A face to a forwarder, or a UDP listener.
pub struct Connection {
    pub sender: Sender,
    /// For messages.
    pub name: String,
    /// What it signs commands with, in place of a digest.
    pub key: Option<Arc<PrivateKey>>,
    buffers: Buffers,
    reassembler: Reassembler,
    /// Frames that came while a command waited for its reply.
    pub(super) set_aside: Vec<Vec<u8>>,
    /// Once a UDP peer has answered, a refusal may be only a restart.
    has_heard: bool,
    clock: Clock,
}

impl Connection {
    /// An error advises the user, which takes a look at every process.
    pub fn open(target: &Target) -> anyhow::Result<Self> {
        Self::try_open(target).map_err(|cause| {
            let advice = match target {
                Target::Unix(_) => format!("{cause}; {}", advice_on_unix()),
                Target::Network(uri, _) if uri.resolve().is_ok_and(|to| is_far(to.address)) => {
                    with_hint(&cause, true)
                }
                _ => format!("{cause}; start one with `pitstop run`, or give --socket or --via"),
            };
            anyhow!("cannot reach a forwarder at {target}: {advice}")
        })
    }

    /// For a caller that tries again until the forwarder is there.
    pub fn try_open(target: &Target) -> io::Result<Self> {
        match target {
            Target::Unix(path) => Self::over_stream(UnixStream::connect(path)?.into(), target),
            Target::Network(uri, _) if uri.protocol == Protocol::Udp => {
                Self::to_udp(uri.resolve()?.address)
            }
            Target::Network(uri, _) => {
                let stream = TcpStream::connect_timeout(&uri.resolve()?.address, CONNECT_TIMEOUT)?;
                stream.set_nodelay(true)?;
                Self::over_stream(stream.into(), target)
            }
        }
    }

    pub fn to_udp(remote: SocketAddr) -> io::Result<Self> {
        Self::from_udp(UdpSocket::bind_toward(remote, os::offload_enabled())?, remote)
    }

    pub fn from_udp(mut socket: UdpSocket, remote: SocketAddr) -> io::Result<Self> {
        socket.connect(remote)?;
        Ok(Self::over_udp(socket, Some(remote.into()), remote))
    }

    /// Takes packets from any peer.
    pub fn listen(address: SocketAddr) -> anyhow::Result<(Self, SocketAddr)> {
        let socket = UdpSocket::bind(address, os::offload_enabled());
        let socket = socket.with_context(|| format!("cannot listen on udp://{address}"))?;
        let bound = socket.address();
        Ok((Self::over_udp(socket, None, bound), bound))
    }

    pub fn over_udp(socket: UdpSocket, remote: Option<Peer>, shown: SocketAddr) -> Self {
        let outgoing = Box::new(Outgoing::new(&socket));
        let carrier = Carrier::Udp { socket, outgoing, lane: Lane::default(), remote };
        Self::new(carrier, Buffers::Datagrams, format!("udp://{shown}"))
    }

    /// To one address or group, from an interface of this thread's namespace.
    pub fn over_ethernet(interface: &os::Interface, to: [u8; 6]) -> io::Result<Self> {
        let carrier = Carrier::Ethernet(Box::new(Wire::open(interface, to)?));
        let mut connection =
            Self::new(carrier, Buffers::Datagrams, format!("dev://{}", interface.name));
        connection.sender.set_mtu(interface.mtu);
        Ok(connection)
    }

    fn over_stream(socket: Socket, target: &Target) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        let buffers = Buffers::Stream(vec![0; 256 << 10], Deframer::default());
        Ok(Self::new(Carrier::Stream { socket, queue: Vec::new() }, buffers, target.to_string()))
    }

    fn new(carrier: Carrier, buffers: Buffers, name: String) -> Self {
        let sender = Sender::new(carrier);
        let (reassembler, clock) = (Reassembler::new(32 << 20), Clock::start());
        Self {
            sender,
            name,
            key: None,
            buffers,
            reassembler,
            set_aside: Vec::new(),
            has_heard: false,
            clock,
        }
    }

    pub fn is_udp(&self) -> bool {
        matches!(self.sender.carrier, Carrier::Udp { .. })
    }

    /// Whether a forwarder is sure to take it for another machine.
    pub(super) fn is_remote(&self) -> bool {
        !matches!(self.sender.carrier, Carrier::Stream { .. })
    }

    pub(super) fn keep_for_later(set_aside: &mut Vec<Vec<u8>>, frame: &Frame<'_>) {
        if set_aside.len() < MAX_SET_ASIDE {
            set_aside.push(frame.to_vec());
        }
    }

    /// Sends what the socket takes now. The rest waits for the next call.
    pub fn flush(&mut self) -> anyhow::Result<()> {
        let mut failure = None;
        match &mut self.sender.carrier {
            Carrier::Udp { socket, outgoing, .. } => {
                _ = outgoing.flush(socket, |_, _, error| failure = Some(error))
            }
            Carrier::Ethernet(wire) => wire.flush(),
            Carrier::Stream { queue, .. } if queue.is_empty() => {}
            Carrier::Stream { socket, queue } => {
                match socket.send_with_flags(queue, libc::MSG_NOSIGNAL) {
                    Ok(count) => _ = queue.drain(..count),
                    Err(error) => failure = Some(error),
                }
            }
        }
        failure.map_or(Ok(()), |error| self.judge(error))
    }

    fn judge(&self, error: io::Error) -> anyhow::Result<()> {
        match error.kind() {
            io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted => Ok(()),
            _ if self.is_udp() && self.has_heard => Ok(()),
            io::ErrorKind::ConnectionRefused => {
                let is_far = matches!(self.sender.carrier, Carrier::Udp { remote: Some(peer), .. } if is_far(peer.address));
                bail!(
                    "nothing listens at {}; is the router running? {}",
                    self.name,
                    with_hint(&error, is_far)
                )
            }
            _ => bail!("lost the forwarder at {}: {error}", self.name),
        }
    }

    /// Flushes, and waits until there is something to receive. False if the time ran out first.
    pub fn wait(&mut self, timeout: Duration) -> anyhow::Result<bool> {
        Ok(wait_on(std::slice::from_mut(self), timeout)?[0])
    }

    /// Hands each whole packet of one batch to `handle`, with its UDP sender. It does not block.
    #[inline]
    pub fn receive(
        &mut self,
        mut handle: impl FnMut(&mut Sender, Option<Peer>, &Frame<'_>),
    ) -> anyhow::Result<()> {
        let (reassembler, now) = (&mut self.reassembler, self.clock.now());
        self.sender.now = now;
        reassembler.expire(now).for_each(drop);
        let mut deliver = |sender: &mut Sender, peer: Option<Peer>, wire: &[u8]| {
            if let Some(frame) = sender.unwrap(peer, wire, reassembler) {
                handle(sender, peer, &frame);
            }
        };
        for wire in std::mem::take(&mut self.set_aside) {
            deliver(&mut self.sender, None, &wire);
        }
        let outcome = match (&mut self.buffers, &self.sender.carrier) {
            (_, Carrier::Ethernet(_)) => INBOX.with_borrow_mut(|inbox| {
                let Carrier::Ethernet(wire) = &self.sender.carrier else { return Ok(()) };
                inbox.receive(&wire.socket)?;
                let payloads = inbox.frames(&wire.socket).filter_map(Wire::payload);
                payloads.for_each(|payload| deliver(&mut self.sender, None, payload));
                Ok(())
            }),
            (Buffers::Datagrams, _) => INBOX.with_borrow_mut(|inbox| {
                let Carrier::Udp { socket, .. } = &self.sender.carrier else { return Ok(()) };
                inbox.receive(socket)?;
                for (peer, datagrams) in inbox.messages() {
                    self.has_heard = true;
                    datagrams.for_each(|wire| deliver(&mut self.sender, Some(peer), wire));
                }
                Ok(())
            }),
            (Buffers::Stream(buffer, deframer), Carrier::Stream { socket, .. }) => {
                (&*socket).read(buffer).and_then(|count| {
                    let frames = |wire: Result<&[u8], _>| {
                        wire.into_iter().for_each(|w| deliver(&mut self.sender, None, w))
                    };
                    let goes_on = count > 0 && deframer.feed(&buffer[..count], frames);
                    if goes_on { Ok(()) } else { Err(io::Error::other("it closed the connection")) }
                })
            }
            _ => Ok(()),
        };
        outcome.or_else(|error| self.judge(error))
    }
}

fn is_far(address: SocketAddr) -> bool {
    !address.ip().is_loopback()
}

/// Flushes every connection, waits until one can go on, and says which can.
pub fn wait_on(connections: &mut [Connection], timeout: Duration) -> anyhow::Result<Vec<bool>> {
    connections.iter_mut().try_for_each(Connection::flush)?;
    if connections.iter().any(|connection| !connection.set_aside.is_empty()) {
        return Ok(vec![true; connections.len()]);
    }
    let sockets: Vec<_> =
        connections.iter().map(|c| (c.sender.descriptor(), c.sender.queued() > 0)).collect();
    os::wait_for(&sockets, timeout).context("cannot wait for packets")
}
