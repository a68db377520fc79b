//! Unix and TCP faces. A slow reader only ever fills its own queue.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io::{self, Read};
use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::rc::Rc;
use std::time::Duration;

use socket2::{Domain, Socket, TcpKeepalive, Type};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;
use tokio::task::JoinHandle;
use tracing::{info, warn};

use super::link::{Link, Transport};
use super::mgmt::FaceEventKind;
use super::router::{Router, Shared};
use crate::control::Persistency;
use crate::engine::FaceId;
use crate::link::Deframer;
use crate::uri::{Endpoint, Protocol};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(8);
const FIRST_REDIAL: Duration = Duration::from_secs(1);
const LAST_REDIAL: Duration = Duration::from_secs(300);
/// An emptied queue keeps no more memory than this.
const KEPT_CAPACITY: usize = 128 << 10;

thread_local! {
    static READ_BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; 128 << 10]);
}

/// A task that ends when its face does.
struct Task(JoinHandle<()>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

#[derive(Default)]
pub(super) struct Stream {
    /// `None` while a permanent face is down.
    socket: Option<Rc<AsyncFd<Socket>>>,
    queue: Vec<u8>,
    written: usize,
    /// Reads, or dials while the face is down.
    task: Option<Task>,
    /// Waits for room in the socket.
    writer: Option<Task>,
    /// The user at the other end of a Unix socket.
    pub(super) user: Option<u32>,
    /// Whether this end made the connection, and so can make it again.
    pub(super) dialled: bool,
}

impl Stream {
    #[inline]
    pub(super) fn is_up(&self) -> bool {
        self.socket.is_some()
    }

    #[inline]
    pub(super) fn queued(&self) -> u64 {
        (self.queue.len() - self.written) as u64
    }

    #[inline]
    pub(super) fn queue(&mut self) -> &mut Vec<u8> {
        &mut self.queue
    }

    /// Writes what the socket takes, and says whether that was all.
    fn write(&mut self, socket: &Socket) -> io::Result<bool> {
        match socket.send_with_flags(&self.queue[self.written..], libc::MSG_NOSIGNAL) {
            Ok(count) => self.written += count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) => return Err(error),
        }
        if self.written >= self.queue.len() / 2 {
            self.queue.drain(..std::mem::take(&mut self.written));
        }
        if self.queue.is_empty() {
            self.queue.shrink_to(KEPT_CAPACITY);
        }
        Ok(self.queue.is_empty())
    }
}

fn tcp(address: SocketAddr) -> Endpoint {
    Endpoint { protocol: Protocol::Tcp, address }
}

/// A TCP face with no connection yet. As in NFD, loopback counts as local.
fn tcp_link(remote: SocketAddr, persistency: Persistency) -> Link {
    let stream = Stream { dialled: persistency != Persistency::OnDemand, ..Stream::default() };
    let unbound = if remote.is_ipv4() { "tcp4://0.0.0.0:0" } else { "tcp6://[::]:0" };
    let mut link = Link::new(
        tcp(remote).to_string(),
        unbound.to_owned(),
        persistency,
        Transport::Stream(stream),
    );
    link.endpoint = Some(tcp(remote));
    link.properties.local = remote.ip().is_loopback();
    link
}

pub(super) async fn dial(remote: SocketAddr) -> io::Result<Socket> {
    let connecting = tokio::time::timeout(CONNECT_TIMEOUT, tokio::net::TcpStream::connect(remote));
    let stream = connecting.await??;
    // Dialling a closed port on this machine can draw that very port, and connect to itself.
    if stream.local_addr()? == remote {
        return Err(io::ErrorKind::ConnectionRefused.into());
    }
    Ok(stream.into_std()?.into())
}

impl Router {
    pub(super) fn listen_tcp(&mut self, address: SocketAddr) -> io::Result<()> {
        let socket = Socket::new(Domain::for_address(address), Type::STREAM, None)?;
        socket.set_reuse_address(true)?;
        if address.is_ipv6() {
            socket.set_only_v6(true)?;
        }
        socket.bind(&address.into())?;
        socket.listen(1024)?;
        let uri = tcp(socket.local_addr()?.as_socket().unwrap_or(address)).to_string();
        self.accept_on(socket, uri)
    }

    pub(super) fn listen_unix(&mut self, listener: UnixListener, path: &Path) -> io::Result<()> {
        self.accept_on(listener.into(), format!("unix://{}", path.display()))
    }

    fn accept_on(&mut self, listener: Socket, uri: String) -> io::Result<()> {
        listener.set_nonblocking(true)?;
        let listener = crate::sys::register(listener, Interest::READABLE)?;
        self.note_listener(uri.clone());
        self.spawn(|router| accept(router, listener, uri));
        Ok(())
    }

    fn on_accepted(&mut self, socket: Socket, remote: Option<SocketAddr>, listener: &str) {
        let link = match remote {
            Some(remote) => tcp_link(remote, Persistency::OnDemand),
            None => {
                let stream =
                    Stream { user: crate::sys::peer_user(&socket).ok(), ..Stream::default() };
                let uri = format!("fd://{}", socket.as_raw_fd());
                let mut link = Link::new(
                    uri,
                    listener.to_owned(),
                    Persistency::OnDemand,
                    Transport::Stream(stream),
                );
                (link.properties.local, link.properties.application) = (true, true);
                link
            }
        };
        match self.admit(remote.map(|remote| remote.ip()), link.properties.local) {
            Ok(()) => _ = self.open_connected(link, socket),
            Err(reason) => self.engine.count_drop(FaceId(0), reason),
        }
    }

    pub(super) fn open_dialled_face(
        &mut self,
        remote: SocketAddr,
        persistency: Persistency,
        socket: Socket,
    ) -> FaceId {
        self.open_connected(tcp_link(remote, persistency), socket)
    }

    /// Opens a face that is down until its connection has been made.
    pub(super) fn open_tcp_face(&mut self, remote: SocketAddr, persistency: Persistency) -> FaceId {
        let face = self.open_face(tcp_link(remote, persistency));
        self.redial(face, remote, Duration::ZERO);
        face
    }

    fn open_connected(&mut self, mut link: Link, socket: Socket) -> FaceId {
        if let Some(local) = socket.local_addr().ok().and_then(|local| local.as_socket()) {
            link.local_uri = tcp(local).to_string();
        }
        let face = self.open_face(link);
        self.attach(face, socket);
        face
    }

    fn attach(&mut self, face: FaceId, socket: Socket) {
        let local = socket.local_addr().ok().and_then(|local| local.as_socket());
        if local.is_some() {
            // Keepalive finds a peer that vanished without closing.
            let _ =
                socket.set_tcp_keepalive(&TcpKeepalive::new().with_time(Duration::from_secs(60)));
            let _ = socket.set_tcp_nodelay(true);
        }
        let ready = socket.set_nonblocking(true);
        let socket = match ready.and_then(|()| crate::sys::register(socket, Interest::READABLE)) {
            Ok(socket) => Rc::new(socket),
            Err(error) => return self.on_stream_failure(face, &error),
        };
        let task = Task(self.spawn(|router| read(router, face, Rc::clone(&socket))));
        self.update_face(face, |link| {
            link.local_uri = local.map_or(link.local_uri.clone(), |local| tcp(local).to_string());
            if let Some(stream) = link.stream() {
                (stream.socket, stream.task) = (Some(socket), Some(task));
            }
        });
    }

    fn redial(&mut self, face: FaceId, remote: SocketAddr, mut wait: Duration) {
        let task = Task(self.spawn(|router| async move {
            let socket = loop {
                tokio::time::sleep(wait).await;
                match dial(remote).await {
                    Ok(socket) => break socket,
                    Err(error) if wait.is_zero() => {
                        warn!("face {face} ({}) is down: {error}", tcp(remote))
                    }
                    Err(_) => {}
                }
                wait = (wait * 2).clamp(FIRST_REDIAL, LAST_REDIAL);
            };
            router.borrow_mut().turn(|router| {
                if router.log_limit.allows(router.links.now) {
                    info!("face {face} ({}) is up", tcp(remote));
                }
                router.attach(face, socket);
                router.announce(FaceEventKind::Up, face);
            });
        }));
        if let Some(stream) = self.links.faces.get_mut(&face).and_then(Link::stream) {
            stream.task = Some(task);
        }
    }

    fn on_stream_failure(&mut self, face: FaceId, error: &io::Error) {
        let Some(link) = self.links.faces.get_mut(&face) else { return };
        let redials = link.endpoint.filter(|_| link.persistency == Persistency::Permanent);
        let (Some(remote), Some(stream)) = (redials, link.stream()) else {
            return self.close_face(face, &error.to_string());
        };
        self.links.queues.stream_bytes -= stream.queued();
        *stream = Stream { dialled: true, ..Stream::default() };
        if self.log_limit.allows(self.links.now) {
            warn!("face {face} ({remote}) is down: {error}");
        }
        self.update_face(face, |_| {});
        self.announce(FaceEventKind::Down, face);
        self.redial(face, remote.address, FIRST_REDIAL);
    }

    /// Writes a face's queue, leaving the rest to a task. False if the connection failed.
    pub(super) fn write_stream(&mut self, face: FaceId) -> bool {
        let Some(stream) = self.links.faces.get_mut(&face).and_then(Link::stream) else {
            return true;
        };
        let Some(socket) = stream.socket.clone() else { return true };
        let before = stream.queued();
        let result = stream.write(socket.get_ref());
        self.links.queues.stream_bytes -= before - stream.queued();
        match &result {
            Ok(true) => {}
            Ok(false) => {
                let writer = Task(self.spawn(|router| write_later(router, face, socket)));
                if let Some(stream) = self.links.faces.get_mut(&face).and_then(Link::stream) {
                    stream.writer = Some(writer);
                }
            }
            Err(error) => self.on_stream_failure(face, error),
        }
        result.is_ok()
    }

    /// Returns whether more may be waiting.
    fn read_stream(
        &mut self,
        face: FaceId,
        mut socket: &Socket,
        deframer: &mut Deframer,
        buffer: &mut [u8],
    ) -> io::Result<bool> {
        let count = match socket.read(buffer) {
            Ok(0) => return Err(io::Error::other("the peer closed the connection")),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Ok(false),
            other => other?,
        };
        self.links.faces.get(&face).inspect(|link| link.counters.in_bytes.add(count as u64));
        let is_readable = deframer.feed(&buffer[..count], |frame| match frame {
            Ok(frame) => self.on_frame(face, frame, None),
            Err(reason) => self.engine.count_drop(face, reason),
        });
        if is_readable {
            Ok(count == buffer.len())
        } else {
            Err(io::Error::other("the stream is not TLV"))
        }
    }
}

async fn accept(router: Shared, listener: AsyncFd<Socket>, uri: String) {
    loop {
        match listener.async_io(Interest::READABLE, Socket::accept).await {
            Ok((socket, remote)) => {
                router
                    .borrow_mut()
                    .turn(|router| router.on_accepted(socket, remote.as_socket(), &uri));
                tokio::task::yield_now().await;
            }
            Err(error) => {
                if router.borrow_mut().turn(|router| router.log_limit.allows(router.links.now)) {
                    warn!("cannot accept on {uri}: {error}");
                }
                // Most likely out of descriptors. The connection waits until one is free.
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        }
    }
}

async fn read(router: Shared, face: FaceId, socket: Rc<AsyncFd<Socket>>) {
    let mut deframer = Deframer::default();
    while let Ok(mut ready) = poll_fn(|context| socket.poll_read_ready(context)).await {
        let outcome = router.borrow_mut().turn(|router| {
            READ_BUFFER
                .with_borrow_mut(|buffer| {
                    router.read_stream(face, socket.get_ref(), &mut deframer, buffer)
                })
                .inspect_err(|error| router.on_stream_failure(face, error))
        });
        match outcome {
            Ok(true) => tokio::task::yield_now().await,
            Ok(false) => ready.clear_ready(),
            Err(_) => return,
        }
    }
}

async fn write_later(router: Shared, face: FaceId, socket: Rc<AsyncFd<Socket>>) {
    super::writable::writable(socket.get_ref()).await;
    router.borrow_mut().turn(|router| router.links.queues.streams_to_write.push(face));
}
