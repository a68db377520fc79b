//! The packet socket of one interface, with the queue that its Ethernet faces share.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::rc::Rc;

use pitstop_cs::Time;
use pitstop_os::{self as os, EthernetSocket};
use pitstop_wire::lp::Frame;
use pitstop_wire::tlv;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::datagram::{INBOX, MAX_SHARED_QUEUE};
use super::host::{Event, Host, Intake, Task};
use super::queue::{Gauge, Stall};
use crate::engine::{DropReason, FaceId};
use crate::link::Conditions;
use crate::uri::Mac;

const HEADER_SIZE: usize = 14;
const KEPT_CAPACITY: usize = 256 << 10;

/// A frame that came.
pub(crate) struct Arrival<'a> {
    pub(crate) to: Mac,
    pub(crate) from: Mac,
    pub(crate) payload: &'a [u8],
}

impl<'a> Arrival<'a> {
    pub(crate) fn parse(frame: &'a [u8]) -> Option<Self> {
        let (header, rest) = frame.split_first_chunk::<HEADER_SIZE>()?;
        let (to, from) = (Mac(*header.first_chunk()?), Mac(*header[6..].first_chunk()?));
        let payload = rest.get(..tlv::element_size(rest)?.try_into().ok()?)?;
        (!from.is_multicast()).then_some(Self { to, from, payload })
    }
}

#[derive(Default)]
struct Queue {
    bytes: Vec<u8>,
    frames: VecDeque<(FaceId, Range<usize>)>,
    gauge: Gauge,
    stall: Stall,
}

pub(super) struct Port {
    host: Rc<Host>,
    socket: AsyncFd<EthernetSocket>,
    queue: RefCell<Queue>,
}

impl Port {
    pub(super) fn open(host: &Rc<Host>, interface: u32) -> io::Result<Rc<Self>> {
        let socket = EthernetSocket::bind(interface).map_err(|error| match error.kind() {
            io::ErrorKind::PermissionDenied => io::Error::new(
                error.kind(),
                "Ethernet needs the capability CAP_NET_RAW: give it with `sudo setcap \
                 cap_net_raw=ep` and the program's path, or with AmbientCapabilities under systemd",
            ),
            _ => error,
        })?;
        let socket = os::register(socket, Interest::READABLE)?;
        Ok(Rc::new(Self { host: Rc::clone(host), socket, queue: RefCell::default() }))
    }

    pub(super) fn join(&self, group: Mac) -> io::Result<()> {
        self.socket.get_ref().join(group.0)
    }

    pub(super) fn conditions(&self, now: Time) -> Conditions {
        let queue = &mut *self.queue.borrow_mut();
        let in_kernel = queue.gauge.read(now, || os::queued_bytes(self.socket.get_ref()));
        let waiting = if queue.stall.is_on() { queue.bytes.len() as u64 } else { 0 };
        Conditions { backlog: in_kernel + waiting, ..Conditions::default() }
    }

    pub(super) fn push(
        &self,
        face: FaceId,
        [to, from]: [Mac; 2],
        frame: &Frame<'_>,
    ) -> Result<(), DropReason> {
        let Queue { bytes, frames, gauge, .. } = &mut *self.queue.borrow_mut();
        let start = bytes.len();
        if start as u64 > MAX_SHARED_QUEUE {
            return Err(DropReason::QueueFull);
        }
        EthernetSocket::put_frame(bytes, [to.0, from.0], |out| frame.encode(out));
        gauge.note_frame(bytes.len() - start);
        frames.push_back((face, start..bytes.len()));
        Ok(())
    }

    /// Sends what the socket takes. The rest follows by itself.
    pub(super) fn flush(self: &Rc<Self>) {
        let Queue { bytes, frames, stall, .. } = &mut *self.queue.borrow_mut();
        if stall.is_on() {
            return;
        }
        let mut has_retried = false;
        while let Some(&(face, _)) = frames.front() {
            match self.socket.get_ref().send(frames.iter().map(|(_, at)| &bytes[at.clone()])) {
                Ok(count) => drop(frames.drain(..count)),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => break,
                // An interface that has been down fails one send after it is up again.
                Err(error) if error.kind() == io::ErrorKind::NetworkDown && !has_retried => {
                    has_retried = true
                }
                Err(error) => {
                    let is_full = error.raw_os_error() == Some(libc::ENOBUFS);
                    let reason =
                        if is_full { DropReason::QueueFull } else { DropReason::SendFailed };
                    self.host.report(face, Event::Lost(reason, 1));
                    frames.pop_front();
                }
            }
        }
        let sent = frames.front().map_or(bytes.len(), |(_, at)| at.start);
        bytes.drain(..sent);
        frames.iter_mut().for_each(|(_, at)| *at = at.start - sent..at.end - sent);
        if frames.is_empty() {
            return bytes.shrink_to(KEPT_CAPACITY);
        }
        let this = Rc::downgrade(self);
        stall.begin(self.socket.get_ref(), move || {
            if let Some(this) = this.upgrade() {
                this.host.turn(|_| this.flush());
            }
        });
    }

    /// Gives `sort` the frames that come, a batch a turn, for as long as the task is kept.
    pub(super) fn receive(
        self: &Rc<Self>,
        sort: impl Fn(&mut dyn Intake, Arrival<'_>) + 'static,
    ) -> Task {
        let this = Rc::clone(self);
        Task::spawn(async move {
            while let Ok(mut ready) = this.socket.readable().await {
                let (socket, mut may_have_more) = (this.socket.get_ref(), false);
                this.host.turn(|intake| {
                    INBOX.with_borrow_mut(|(inbox, _)| {
                        // An interface that goes down fails one read.
                        may_have_more = inbox.receive(socket).unwrap_or(true);
                        for arrival in inbox.frames(socket).map(Arrival::parse) {
                            let malformed = Event::Lost(DropReason::Malformed, 1);
                            match arrival {
                                Some(arrival) => sort(intake, arrival),
                                None => this.host.report(FaceId(0), malformed),
                            }
                        }
                    });
                });
                if may_have_more { tokio::task::yield_now().await } else { ready.clear_ready() }
            }
        })
    }
}
