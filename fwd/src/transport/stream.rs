//! What TCP, WebSocket and Unix faces share. A slow reader only ever fills its own queue.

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

use super::host::{Event, Host, Intake, Task};
use super::interface::Transport;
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

    /// For a stream of frames, back to back.
    pub(super) fn start(&mut self, face: FaceId) {
        let (mut deframer, mut is_first) = (Deframer::default(), true);
        self.start_with(face, move |input, reader| {
            // Any web page can post to a port on loopback, with commands in the body.
            let is_http = std::mem::take(&mut is_first) && matches!(input[0], b'G' | b'P');
            let goes_on = !is_http && deframer.feed(input, |frame| reader.deliver(frame));
            if goes_on { Ok(()) } else { Err(io::Error::other("the stream is not TLV")) }
        });
    }

    /// `decode` finds the frames in each read.
    pub(super) fn start_with(
        &mut self,
        face: FaceId,
        decode: impl FnMut(&[u8], &mut Reader<'_>) -> io::Result<()> + 'static,
    ) {
        let (host, socket) = (Rc::clone(&self.host), Rc::clone(&self.socket));
        (self.face, self.reader) = (face, Some(Task::spawn(read(host, face, socket, decode))));
    }

    /// For bytes that are no frame.
    pub(super) fn queue(&mut self) -> &mut Vec<u8> {
        &mut self.queue
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.stall.is_on()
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

/// Where a stream's frames go.
pub(super) struct Reader<'a> {
    host: &'a Host,
    intake: &'a mut dyn Intake,
    face: FaceId,
}

impl Reader<'_> {
    #[inline]
    pub(super) fn deliver(&mut self, frame: Result<&[u8], DropReason>) {
        match frame {
            Ok(frame) => self.intake.receive(self.face.into(), frame, None),
            Err(reason) => self.report(Event::Lost(reason, 1)),
        }
    }

    pub(super) fn report(&self, event: Event) {
        self.host.report(self.face, event);
    }
}

async fn read(
    host: Rc<Host>,
    face: FaceId,
    socket: Rc<AsyncFd<Socket>>,
    mut decode: impl FnMut(&[u8], &mut Reader<'_>) -> io::Result<()>,
) {
    while let Ok(mut ready) = poll_fn(|context| socket.poll_read_ready(context)).await {
        // Whether more may be waiting.
        let mut outcome = Ok(false);
        host.turn(|intake| {
            outcome = READ_BUFFER.with_borrow_mut(|buffer| match socket.get_ref().read(buffer) {
                Ok(0) => Err(io::Error::other("the peer closed the connection")),
                Ok(count) => decode(&buffer[..count], &mut Reader { host: &host, intake, face })
                    .map(|()| count == buffer.len()),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => Ok(false),
                Err(error) => Err(error),
            });
        });
        match outcome {
            Ok(true) => tokio::task::yield_now().await,
            Ok(false) => ready.clear_ready(),
            Err(error) => return host.tell(face, Event::Failed(error)),
        }
    }
}

/// Makes an on-demand face of a connection.
pub(super) fn admit(host: &Host, transport: Box<dyn Transport>) {
    host.turn(|intake| {
        if let Err(reason) = intake.accept(transport) {
            host.report(FaceId(0), Event::Lost(reason, 1));
        }
    });
}

/// Makes a face of each connection to `listener`, if `wrap` gives it a transport at once.
pub(super) fn accept_on(
    host: &Rc<Host>,
    listener: Socket,
    uri: String,
    mut wrap: impl FnMut(&Rc<Host>, Socket, SockAddr) -> io::Result<Option<Box<dyn Transport>>>
    + 'static,
) -> io::Result<()> {
    listener.set_nonblocking(true)?;
    let (host, listener) = (Rc::clone(host), os::register(listener, Interest::READABLE)?);
    tokio::task::spawn_local(async move {
        loop {
            let accepted = listener.async_io(Interest::READABLE, Socket::accept).await;
            match accepted.and_then(|(socket, remote)| wrap(&host, socket, remote)) {
                Ok(transport) => {
                    transport.into_iter().for_each(|transport| admit(&host, transport));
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
