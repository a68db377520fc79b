//! TCP faces.

use std::cell::RefCell;
use std::io;
use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_os as os;
use pitstop_wire::lp::Frame;
use socket2::{Domain, Socket, TcpKeepalive, Type};

use super::host::{Event, Host, Task};
use super::interface::{About, Transport};
use super::listeners::{Listeners, LocalAddresses};
use super::protocol::{Connecting, Opened, Protocol, socket_address};
use super::stream::{Stream, accept_on};
use crate::engine::{DropReason, FaceId};
use crate::link::{Conditions, Framing};
use crate::uri::{Endpoint, Protocol as Scheme};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const FIRST_REDIAL: Duration = Duration::from_secs(1);
const LAST_REDIAL: Duration = Duration::from_secs(16);
/// A connection to another machine fails once that has taken nothing for so long. The kernel
/// would try for a quarter of an hour.
const MAX_SILENCE: Duration = Duration::from_secs(20);
const KEEPALIVE: Duration = Duration::from_secs(5);

pub(super) fn start(host: &Rc<Host>) -> Box<dyn Protocol> {
    Box::new(Tcp { host: Rc::clone(host), local: Rc::default() })
}

fn uri(address: SocketAddr) -> String {
    Endpoint { protocol: Scheme::Tcp, address }.to_string()
}

#[derive(Clone)]
struct Tcp {
    host: Rc<Host>,
    local: Rc<RefCell<LocalAddresses>>,
}

impl Protocol for Tcp {
    fn listen(&self, listeners: &Listeners, opened: &mut dyn FnMut(String)) -> Result<(), String> {
        self.local.replace(listeners.tcp_local.clone());
        listeners.each("tcp", &listeners.tcp, |address| {
            let (socket, bound) = listen_on(address)?;
            let (uri, tcp) = (uri(bound), self.clone());
            accept_on(&self.host, socket, uri.clone(), move |host, socket, remote| {
                let remote = remote.as_socket().ok_or(io::ErrorKind::InvalidData)?;
                Ok(Some(TcpFace::boxed(&tcp, remote, Some(stream(host, socket, remote)?))))
            })
            .map(|()| opened(uri))
        })
    }

    fn open(&self, uri: &str) -> Opened {
        Ok(TcpFace::boxed(self, socket_address(uri)?, None))
    }

    fn connect(&self, uri: &str) -> Option<Connecting> {
        let (tcp, remote) = (self.clone(), socket_address(uri).ok()?);
        Some(Box::pin(async move {
            Ok(TcpFace::boxed(&tcp, remote, Some(dial(&tcp.host, remote).await?)))
        }))
    }
}

/// With the address that it got.
pub(super) fn listen_on(address: SocketAddr) -> io::Result<(Socket, SocketAddr)> {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
    socket.set_reuse_address(true)?;
    if address.is_ipv6() {
        socket.set_only_v6(true)?;
    }
    socket.bind(&address.into())?;
    socket.listen(1024)?;
    let bound = socket.local_addr()?.as_socket().unwrap_or(address);
    Ok((socket, bound))
}

pub(super) fn stream(host: &Rc<Host>, socket: Socket, remote: SocketAddr) -> io::Result<Stream> {
    let _ = socket.set_tcp_nodelay(true);
    // An application on this machine cannot vanish unseen, but may be held in a debugger.
    if !remote.ip().is_loopback() {
        let _ = socket
            .set_tcp_keepalive(&TcpKeepalive::new().with_time(KEEPALIVE).with_interval(KEEPALIVE));
        let _ = socket.set_tcp_user_timeout(Some(MAX_SILENCE));
    }
    Stream::new(host, socket, os::unsent_bytes)
}

async fn dial(host: &Rc<Host>, remote: SocketAddr) -> io::Result<Stream> {
    let connecting = tokio::time::timeout(CONNECT_TIMEOUT, tokio::net::TcpStream::connect(remote));
    let connected = connecting.await??;
    // Dialling a closed port on this machine can draw that very port, and connect to itself.
    if connected.local_addr()? == remote {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    stream(host, connected.into_std()?.into(), remote)
}

struct TcpFace {
    tcp: Tcp,
    face: FaceId,
    remote: SocketAddr,
    /// `None` while it is down.
    stream: Rc<RefCell<Option<Stream>>>,
    dialler: Option<Task>,
}

impl TcpFace {
    fn boxed(tcp: &Tcp, remote: SocketAddr, stream: Option<Stream>) -> Box<dyn Transport> {
        let (tcp, stream) = (tcp.clone(), Rc::new(RefCell::new(stream)));
        Box::new(Self { tcp, face: FaceId(0), remote, stream, dialler: None })
    }

    fn redial(&mut self, mut wait: Duration) {
        let (host, place) = (Rc::clone(&self.tcp.host), Rc::clone(&self.stream));
        let (face, remote) = (self.face, self.remote);
        self.dialler = Some(Task::spawn(async move {
            let stream = loop {
                tokio::time::sleep(wait).await;
                match dial(&host, remote).await {
                    Ok(stream) => break stream,
                    Err(error) if wait.is_zero() => {
                        tracing::warn!("face {face} ({}) is down: {error}", uri(remote))
                    }
                    Err(_) => {}
                }
                wait = (wait * 2).clamp(FIRST_REDIAL, LAST_REDIAL);
            };
            place.borrow_mut().insert(stream).start(face);
            host.tell(face, Event::Up);
        }));
    }
}

impl Transport for TcpFace {
    fn about(&self) -> About {
        let stream = self.stream.borrow();
        let local = stream.as_ref().and_then(|s| s.socket().local_addr().ok()?.as_socket());
        let unbound = if self.remote.is_ipv4() { "tcp4://0.0.0.0:0" } else { "tcp6://[::]:0" };
        let mut about =
            About::new(uri(self.remote), local.map_or(unbound.to_owned(), uri), Framing::Stream);
        about.properties.local =
            local.iter().chain([&self.remote]).all(|end| self.tcp.local.borrow().has(end.ip()));
        About {
            peer: Some(self.remote.ip()),
            can_recover: true,
            starts_down: stream.is_none(),
            ..about
        }
    }

    fn start(&mut self, face: FaceId) {
        self.face = face;
        let started = self.stream.borrow_mut().as_mut().map(|stream| stream.start(face));
        started.unwrap_or_else(|| self.redial(Duration::ZERO));
    }

    fn conditions(&mut self, now: Time) -> Conditions {
        self.stream.borrow_mut().as_mut().map(|stream| stream.conditions(now)).unwrap_or_default()
    }

    fn send(&mut self, frame: &Frame<'_>, size: usize) -> Result<(), DropReason> {
        let mut stream = self.stream.borrow_mut();
        stream.as_mut().map(|stream| stream.send(frame, size)).ok_or(DropReason::SendFailed)
    }

    fn flush(&mut self) -> u64 {
        self.stream.borrow_mut().as_mut().map_or(0, Stream::flush)
    }

    fn recover(&mut self, _: io::ErrorKind) {
        self.stream.take();
        self.redial(FIRST_REDIAL);
    }
}
