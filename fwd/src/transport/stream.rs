//! What TCP and Unix faces share. A slow reader only ever fills its own queue.

use std::cell::RefCell;
use std::future::poll_fn;
use std::io::{self, Read};
use std::rc::Rc;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_os as os;
use pitstop_wire::lp::Frame;
use socket2::{SockAddr, Socket};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::host::{Event, Host, Task};
use super::interface::Opened;
use super::queue::{Gauge, Stall};
use crate::engine::{DropReason, FaceId};
use crate::link::{Conditions, Deframer};

/// An emptied queue keeps no more memory than this.
const KEPT_CAPACITY: usize = 128 << 10;

thread_local! {
    static READ_BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; 128 << 10]);
}

/// One connection.
pub(super) struct Stream {
    host: Rc<Host>,
    face: FaceId,
    socket: Rc<AsyncFd<Socket>>,
    /// Asks the kernel for its part of the backlog.
    kernel_queue: fn(&Socket) -> u64,
    queue: Vec<u8>,
    written: usize,
    gauge: Gauge,
    stall: Stall,
    reader: Option<Task>,
}

impl Stream {
    pub(super) fn new(
        host: &Rc<Host>,
        socket: Socket,
        kernel_queue: fn(&Socket) -> u64,
    ) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        let socket = Rc::new(os::register(socket, Interest::READABLE)?);
        let (queue, written, gauge, stall, reader) = Default::default();
        let (host, face) = (Rc::clone(host), FaceId(0));
        Ok(Self { host, face, socket, kernel_queue, queue, written, gauge, stall, reader })
    }

    pub(super) fn socket(&self) -> &Socket {
        self.socket.get_ref()
    }

    pub(super) fn start(&mut self, face: FaceId) {
        self.face = face;
        self.reader = Some(Task::spawn(read(Rc::clone(&self.host), face, Rc::clone(&self.socket))));
    }

    #[inline]
    fn queued(&self) -> u64 {
        (self.queue.len() - self.written) as u64
    }

    #[inline]
    pub(super) fn conditions(&mut self, now: Time) -> Conditions {
        let in_kernel = self.gauge.read(now, || (self.kernel_queue)(self.socket.get_ref()));
        let waiting = if self.stall.is_on() { self.queued() } else { 0 };
        Conditions { backlog: in_kernel + waiting, ..Conditions::default() }
    }

    #[inline]
    pub(super) fn send(&mut self, frame: &Frame<'_>, size: usize) {
        self.gauge.note_frame(size);
        frame.encode(&mut self.queue);
    }

    pub(super) fn flush(&mut self) -> u64 {
        if self.stall.is_on() || self.queue.is_empty() {
            return self.queued();
        }
        match self.socket().send_with_flags(&self.queue[self.written..], libc::MSG_NOSIGNAL) {
            Ok(count) => self.written += count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) => {
                self.written = self.queue.len();
                self.host.report(self.face, Event::Failed(error));
            }
        }
        if self.written >= self.queue.len() / 2 {
            self.queue.drain(..std::mem::take(&mut self.written));
            self.queue.shrink_to(KEPT_CAPACITY.max(4 * self.queue.len()));
        }
        if !self.queue.is_empty() {
            let (host, face) = (Rc::clone(&self.host), self.face);
            self.stall.begin(self.socket.get_ref(), move || host.tell(face, Event::Writable));
        }
        self.queued()
    }
}

async fn read(host: Rc<Host>, face: FaceId, socket: Rc<AsyncFd<Socket>>) {
    let mut deframer = Deframer::default();
    while let Ok(mut ready) = poll_fn(|context| socket.poll_read_ready(context)).await {
        let mut outcome = Ok(false);
        host.turn(|intake| {
            outcome = READ_BUFFER.with_borrow_mut(|buffer| {
                read_some(socket.get_ref(), buffer, &mut deframer, |frame| match frame {
                    Ok(frame) => intake.receive(face.into(), frame, None),
                    Err(reason) => host.report(face, Event::Lost(reason, 1)),
                })
            });
        });
        match outcome {
            Ok(true) => tokio::task::yield_now().await,
            Ok(false) => ready.clear_ready(),
            Err(error) => return host.tell(face, Event::Failed(error)),
        }
    }
}

/// Returns whether more may be waiting.
fn read_some(
    mut socket: &Socket,
    buffer: &mut [u8],
    deframer: &mut Deframer,
    deliver: impl FnMut(Result<&[u8], DropReason>),
) -> io::Result<bool> {
    match socket.read(buffer) {
        Ok(0) => Err(io::Error::other("the peer closed the connection")),
        Ok(count) if deframer.feed(&buffer[..count], deliver) => Ok(count == buffer.len()),
        Ok(_) => Err(io::Error::other("the stream is not TLV")),
        Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(false),
        Err(error) => Err(error),
    }
}

/// Makes a face of each connection to `listener`, with the transport that `wrap` gives it.
pub(super) fn accept_on(
    host: &Rc<Host>,
    listener: Socket,
    uri: String,
    wrap: impl Fn(&Rc<Host>, Socket, SockAddr) -> Opened + 'static,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (host, listener) = (Rc::clone(host), os::register(listener, Interest::READABLE)?);
    tokio::task::spawn_local(async move {
        loop {
            let accepted = listener.async_io(Interest::READABLE, Socket::accept).await;
            match accepted.and_then(|(socket, remote)| wrap(&host, socket, remote)) {
                Ok(transport) => {
                    host.turn(|intake| {
                        if let Err(reason) = intake.accept(transport) {
                            host.report(FaceId(0), Event::Lost(reason, 1));
                        }
                    });
                    tokio::task::yield_now().await;
                }
                Err(error) => {
                    host.turn(|intake| {
                        intake.warn(format_args!("cannot accept on {uri}: {error}"))
                    });
                    // Most likely out of descriptors. The connection waits until one is free.
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    });
    Ok(())
}
