//! The simulated links, and the queue of frames on them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_fwd::engine::{FaceId, Outbox};
use pitstop_fwd::link::{Conditions, Framing, LinkService, Reassembler, Shaping};
use pitstop_wire::lp::{Frame, Headers};
use slab::Slab;

/// What any link takes beyond its set delay: about a hop on loopback.
const TRANSIT: Duration = Duration::from_micros(25);
const FIRST_FACE: u64 = 256;

#[derive(Clone, Copy)]
pub(super) enum End {
    Router(usize),
    Consumer(usize),
    Producer,
}

/// One direction of a link. The two directions are neighbours in number.
#[derive(Clone, Copy)]
pub(super) struct Wire(usize);

impl Wire {
    pub(super) fn back(self) -> Self {
        Self(self.0 ^ 1)
    }

    /// The face that sends on it.
    pub(super) fn face(self) -> FaceId {
        FaceId(FIRST_FACE + self.0 as u64)
    }
}

struct Direction {
    to: End,
    /// The sending end's, which also takes what comes the other way.
    link: LinkService,
    packets: u64,
    bytes: u64,
}

pub(super) struct Wires {
    pub(super) now: Time,
    seed: u64,
    directions: Vec<Direction>,
    /// Frames that arrive together keep the order in which they were sent.
    arrivals: BinaryHeap<Reverse<(Time, u64, usize)>>,
    frames: Slab<(Wire, Vec<u8>)>,
    sent: u64,
    spare_buffers: Vec<Vec<u8>>,
}

impl Wires {
    pub(super) fn new(seed: u64) -> Self {
        let (directions, arrivals, frames, spare_buffers) = Default::default();
        Self { now: Time(0), seed, directions, arrivals, frames, sent: 0, spare_buffers }
    }

    /// Returns the direction from `near` to `far`.
    pub(super) fn join(&mut self, near: End, far: End, shaping: Shaping) -> Wire {
        for to in [far, near] {
            let link = LinkService::new(Framing::Datagrams, 0);
            self.directions.push(Direction { to, link, packets: 0, bytes: 0 });
            self.shape(Wire(self.directions.len() - 1), shaping);
        }
        Wire(self.directions.len() - 2)
    }

    /// Changes one direction. Frames that are on it keep their times, so later ones may pass them.
    pub(super) fn shape(&mut self, wire: Wire, shaping: Shaping) {
        self.directions[wire.0].link.shape(shaping, self.seed ^ (wire.0 as u64) << 32);
    }

    #[inline]
    pub(super) fn put(&mut self, wire: Wire, headers: &Headers<'_>, packet: &[u8]) {
        let direction = &mut self.directions[wire.0];
        let emit = |frame: &Frame<'_>, _, arrival| {
            let mut bytes = self.spare_buffers.pop().unwrap_or_default();
            frame.encode(&mut bytes);
            self.sent += 1;
            self.arrivals.push(Reverse((
                arrival + TRANSIT,
                self.sent,
                self.frames.insert((wire, bytes)),
            )));
            Ok(())
        };
        let sent = direction.link.send(self.now, *headers, packet, Conditions::default(), emit);
        direction.packets += 1;
        direction.bytes += sent.bytes;
    }

    #[inline]
    pub(super) fn next_arrival(&self) -> Option<Time> {
        self.arrivals.peek().map(|Reverse((at, ..))| *at)
    }

    /// The next frame, with its wire and where that leads.
    #[inline]
    pub(super) fn take(&mut self) -> Option<(Wire, End, Vec<u8>)> {
        let Reverse((.., frame)) = self.arrivals.pop()?;
        let (wire, bytes) = self.frames.remove(frame);
        Some((wire, self.directions[wire.0].to, bytes))
    }

    /// The packet that a frame from `wire` is or completes.
    #[inline]
    pub(super) fn unwrap<'a>(
        &mut self,
        wire: Wire,
        bytes: &'a [u8],
        reassembler: &'a mut Reassembler,
    ) -> Option<Frame<'a>> {
        if reassembler.next_deadline().is_some() {
            reassembler.expire(self.now).for_each(drop);
        }
        let link = &mut self.directions[wire.back().0].link;
        link.receive(self.now, wire.back().face().into(), bytes, reassembler).ok()?
    }

    #[inline]
    pub(super) fn recycle(&mut self, mut bytes: Vec<u8>) {
        bytes.clear();
        self.spare_buffers.push(bytes);
    }

    /// (packets, bytes)
    pub(super) fn load(&self, wire: Wire) -> (u64, u64) {
        (self.directions[wire.0].packets, self.directions[wire.0].bytes)
    }

    pub(super) fn reset_loads(&mut self) {
        self.directions
            .iter_mut()
            .for_each(|direction| (direction.packets, direction.bytes) = (0, 0));
    }
}

impl Outbox for Wires {
    #[inline]
    fn send(&mut self, face: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        self.put(Wire((face.0 - FIRST_FACE) as usize), headers, packet);
    }
}
