//! A UDP socket with its send queue, for one face or for many.

use std::cell::RefCell;
use std::io;
use std::net::SocketAddr;
use std::rc::Rc;

use pitstop_cs::{Key, Time};
use pitstop_os::{self as os, Inbox, Lane, Outgoing, Peer, UdpSocket};
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::Frame;
use tokio::io::unix::AsyncFd;
use tokio::io::{Interest, Ready};

use super::host::{Event, Host, Intake, Task};
use super::queue::{Gauge, Stall};
use crate::engine::{DropReason, FaceId};
use crate::link::Conditions;

const ERRORS_PER_TURN: usize = 64;
/// What may wait for a socket that faces share.
pub(super) const MAX_SHARED_QUEUE: u64 = 4 << 20;

thread_local! {
    pub(super) static INBOX: RefCell<(Inbox, Vec<Option<Key>>)> = RefCell::default();
}

/// Knows which face a datagram or an error belongs to.
pub(super) trait Receiver: 'static {
    fn face_of(&self, intake: &mut dyn Intake, sender: Peer) -> Result<FaceId, DropReason>;

    fn face_to(&self, destination: SocketAddr) -> Option<FaceId>;

    #[inline]
    fn hand_in(
        &self,
        intake: &mut dyn Intake,
        face: FaceId,
        _: Peer,
        wire: &[u8],
        key: Option<Key>,
    ) {
        intake.receive(face.into(), wire, key);
    }
}

struct Sending {
    outgoing: Outgoing,
    gauge: Gauge,
    stall: Stall,
    path_mtu: usize,
}

pub(super) struct Datagrams {
    host: Rc<Host>,
    socket: AsyncFd<UdpSocket>,
    sending: RefCell<Sending>,
}

fn path_mtu(socket: &UdpSocket) -> usize {
    socket.path_mtu().unwrap_or(MAX_PACKET_SIZE)
}

impl Datagrams {
    pub(super) fn new(host: &Rc<Host>, mut socket: UdpSocket) -> io::Result<Rc<Self>> {
        socket.queue_errors()?;
        let (outgoing, path_mtu) = (Outgoing::new(&socket), path_mtu(&socket));
        let sending =
            Sending { outgoing, gauge: Gauge::default(), stall: Stall::default(), path_mtu };
        let socket = os::register(socket, Interest::READABLE | Interest::ERROR)?;
        Ok(Rc::new(Self { host: Rc::clone(host), socket, sending: RefCell::new(sending) }))
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.socket.get_ref().address()
    }

    #[inline]
    pub(super) fn conditions(&self, now: Time) -> Conditions {
        let sending = &mut *self.sending.borrow_mut();
        let in_kernel = sending.gauge.read(now, || {
            let latest = path_mtu(self.socket.get_ref());
            if std::mem::replace(&mut sending.path_mtu, latest) != latest {
                sending.outgoing.forget_refusals();
            }
            sending.outgoing.in_kernel(self.socket.get_ref())
        });
        let waiting = if sending.stall.is_on() { sending.outgoing.queued() as u64 } else { 0 };
        Conditions { backlog: in_kernel + waiting, path_mtu: sending.path_mtu }
    }

    /// The memory of what waits for room in the socket.
    #[inline]
    pub(super) fn held(&self) -> u64 {
        let sending = self.sending.borrow();
        if sending.stall.is_on() { sending.outgoing.memory() as u64 } else { 0 }
    }

    #[inline]
    pub(super) fn push(
        &self,
        face: FaceId,
        lane: &mut Lane,
        peer: Peer,
        frame: &Frame<'_>,
        size: usize,
    ) {
        let sending = &mut *self.sending.borrow_mut();
        sending.gauge.note_frame(size);
        sending.outgoing.push(lane, peer, face.0, size, |out| frame.encode(out));
    }

    /// Sends what the socket takes. The rest follows by itself, and `face` then hears of it.
    pub(super) fn flush(self: &Rc<Self>, face: FaceId) {
        let sending = &mut *self.sending.borrow_mut();
        let failed = |face, count, error| self.report_loss(FaceId(face), count, error);
        if sending.outgoing.queued() == 0 {
            return;
        }
        if !sending.stall.is_on() && !sending.outgoing.flush(self.socket.get_ref(), failed) {
            let this = Rc::downgrade(self);
            sending.stall.begin(self.socket.get_ref(), move || {
                if let Some(this) = this.upgrade() {
                    this.flush(face);
                    this.host.tell(face, Event::Writable);
                }
            });
        }
        sending.outgoing.trim();
    }

    fn report_loss(&self, face: FaceId, count: usize, error: io::Error) {
        let (reason, event) = match error.raw_os_error().unwrap_or_default() {
            libc::ENOBUFS => (DropReason::QueueFull, None),
            // One packet was too long for the path, lost a fragment, or met a firewall here.
            libc::EMSGSIZE | libc::ETIMEDOUT | libc::EPERM | libc::ENOMEM => {
                (DropReason::SendFailed, None)
            }
            libc::ECONNREFUSED => (DropReason::SendFailed, Some(Event::Failed(error))),
            _ => (DropReason::SendFailed, Some(Event::Unreachable(error))),
        };
        self.host.report(face, Event::Lost(reason, count));
        event.into_iter().for_each(|event| self.host.report(face, event));
    }

    /// Hands in datagrams and errors, a batch a turn, for as long as the task is kept.
    pub(super) fn receive(self: &Rc<Self>, receiver: impl Receiver) -> Task {
        let this = Rc::clone(self);
        Task::spawn(async move {
            while let Ok(mut guard) = this.socket.ready(Interest::READABLE | Interest::ERROR).await
            {
                let (ready, mut drained) = (guard.ready(), Ready::ALL);
                this.host.turn(|intake| {
                    if ready.is_readable() && this.read_batch(intake, &receiver) {
                        drained = drained - Ready::READABLE;
                    }
                    if ready.is_error() && this.read_errors(&receiver) {
                        drained = drained - Ready::ERROR;
                    }
                });
                guard.clear_ready_matching(drained);
                if drained != Ready::ALL {
                    // Other sockets get their turn between two batches.
                    tokio::task::yield_now().await;
                }
            }
        })
    }

    /// Returns whether more may be waiting.
    #[inline]
    fn read_batch(&self, intake: &mut dyn Intake, receiver: &impl Receiver) -> bool {
        INBOX.with_borrow_mut(|(inbox, keys)| {
            // An error that came back fails one read, and is in the error queue too.
            let may_have_more = inbox.receive(self.socket.get_ref()).unwrap_or(true);
            let all = inbox.messages().flat_map(|(_, datagrams)| datagrams);
            keys.extend(all.map(|datagram| intake.foresee(datagram)));
            let mut keys = keys.drain(..);
            for (sender, datagrams) in inbox.messages() {
                let keyed = datagrams.zip(&mut keys);
                match receiver.face_of(intake, sender) {
                    Ok(face) => keyed
                        .for_each(|(wire, key)| receiver.hand_in(intake, face, sender, wire, key)),
                    Err(reason) => self.host.report(FaceId(0), Event::Lost(reason, keyed.count())),
                }
            }
            may_have_more
        })
    }

    /// Returns whether more may be waiting.
    fn read_errors(&self, receiver: &impl Receiver) -> bool {
        let errors =
            std::iter::from_fn(|| self.socket.get_ref().take_error()).take(ERRORS_PER_TURN);
        let report = |(destination, error): (Option<SocketAddr>, _)| {
            if let Some(face) = destination.and_then(|destination| receiver.face_to(destination)) {
                self.report_loss(face, 1, error);
            }
        };
        errors.map(report).count() == ERRORS_PER_TURN
    }
}
