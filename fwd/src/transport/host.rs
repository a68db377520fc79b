//! The router as its transports see it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt::Arguments;
use std::io;
use std::net::IpAddr;
use std::rc::Rc;

use pitstop_cs::Key;
use pitstop_os::Interface;
use tokio::task::JoinHandle;

use super::interface::Transport;
use crate::engine::{DropReason, FaceId};
use crate::link::Source;

/// What happened to a transport.
pub(crate) enum Event {
    /// So many frames went no further.
    Lost(DropReason, usize),
    /// The peer has gone.
    Failed(io::Error),
    /// There is no way to the peer, which is also so for a moment while an address changes.
    Unreachable(io::Error),
    Up,
    /// Its interface is no more, which closes even a permanent face.
    Gone,
    /// Its local URI, its interface or its MTU may be another.
    Moved,
    /// It has something to flush.
    Writable,
}

/// The sender of a frame on a face that several peers share.
pub(crate) struct Neighbour<'a> {
    pub(crate) id: u64,
    pub(crate) ip: Option<IpAddr>,
    /// The key of a face to it alone, if it can be expected to take one.
    pub(crate) unicast: &'a dyn Fn() -> Option<String>,
}

/// The way into the router, for the length of a turn.
pub(crate) trait Intake {
    /// Makes an on-demand face for a peer that spoke first.
    fn accept(&mut self, transport: Box<dyn Transport>) -> Result<FaceId, DropReason>;

    /// Makes a permanent face, for an interface that has come.
    fn open(&mut self, transport: Box<dyn Transport>);

    /// Tells of a frame that is soon to come, so that its place in the store can be loaded.
    fn foresee(&self, wire: &[u8]) -> Option<Key>;

    /// Takes one datagram, or one element of a stream, with its key if it was foreseen.
    fn receive(&mut self, source: Source, wire: &[u8], key: Option<Key>);

    /// Takes a frame on a multicast face.
    fn receive_shared(&mut self, face: FaceId, from: Neighbour<'_>, wire: &[u8]);

    /// Logs a warning that strangers can cause, unless there are too many.
    fn warn(&mut self, message: Arguments<'_>);
}

type Turn = dyn Fn(&mut dyn FnMut(&mut dyn Intake));

pub(crate) struct Host {
    turn: Box<Turn>,
    /// Emptied at the end of each turn.
    events: RefCell<VecDeque<(FaceId, Event)>>,
    pub(super) interfaces: RefCell<Rc<[Interface]>>,
}

impl Host {
    pub(crate) fn new(turn: impl Fn(&mut dyn FnMut(&mut dyn Intake)) + 'static) -> Self {
        Self { turn: Box::new(turn), events: RefCell::default(), interfaces: RefCell::default() }
    }

    /// As they were after the latest change.
    pub(super) fn interfaces(&self) -> Rc<[Interface]> {
        Rc::clone(&self.interfaces.borrow())
    }

    /// Does `work`, after which the router sends all that it led to. It is for a transport's
    /// tasks: the router's calls to a transport are within a turn already.
    #[inline]
    pub(super) fn turn(&self, work: impl FnOnce(&mut dyn Intake)) {
        let mut work = Some(work);
        (self.turn)(&mut |intake| work.take().map_or((), |work| work(intake)));
    }

    /// Within a turn. `FaceId(0)` stands for no face.
    pub(super) fn report(&self, face: FaceId, event: Event) {
        self.events.borrow_mut().push_back((face, event));
    }

    /// Reports in a turn of its own.
    pub(super) fn tell(&self, face: FaceId, event: Event) {
        self.report(face, event);
        self.turn(|_| {});
    }

    #[inline]
    pub(crate) fn next_event(&self) -> Option<(FaceId, Event)> {
        self.events.borrow_mut().pop_front()
    }
}

/// A task that ends when this is dropped.
pub(super) struct Task(JoinHandle<()>);

impl Task {
    pub(super) fn spawn(task: impl Future<Output = ()> + 'static) -> Self {
        Self(tokio::task::spawn_local(task))
    }

    pub(super) fn is_running(&self) -> bool {
        !self.0.is_finished()
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}
