//! The simulated links, and the queue of frames on them.

mod arrivals;
mod carried;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use pitstop_cs::{Key, Time};
use pitstop_fwd::engine::{DropReason, Engine, FaceId, Outbox};
use pitstop_fwd::link::{Conditions, Framing, LinkService, Reassembler, Shaping};
use pitstop_wire::lp::{Frame, Headers};

use arrivals::Arrivals;
use carried::{Carried, Carriers};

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
    /// The time under which that is among the timers.
    armed: Option<Time>,
    packets: u64,
    bytes: u64,
}

pub(super) struct Wires {
    pub(super) now: Time,
    seed: u64,
    directions: Vec<Direction>,
    arrivals: Arrivals<Box<Carried>>,
    carriers: Carriers,
    timers: BinaryHeap<Reverse<(Time, usize)>>,
    /// Where the latest packet went.
    latest: End,
}

impl Wires {
    pub(super) fn new(seed: u64) -> Self {
        let (directions, carriers, timers) = Default::default();
        Self {
            now: Time(0),
            seed,
            directions,
            arrivals: Arrivals::new(),
            carriers,
            timers,
            latest: End::Producer,
        }
    }

    /// Returns the direction from `near` to `far`.
    pub(super) fn join(&mut self, near: End, far: End, shaping: Shaping) -> Wire {
        for to in [far, near] {
            let link = LinkService::new(Framing::Datagrams, 0);
            self.directions.push(Direction { to, link, armed: None, packets: 0, bytes: 0 });
            self.shape(Wire(self.directions.len() - 1), shaping);
        }
        Wire(self.directions.len() - 2)
    }

    /// Changes one direction. Frames that are on it keep their times, so later ones may pass them.
    pub(super) fn shape(&mut self, wire: Wire, shaping: Shaping) {
        self.directions[wire.0].link.shape(shaping, self.seed ^ (wire.0 as u64) << 32);
    }

    /// In both directions.
    pub(super) fn make_reliable(&mut self, wire: Wire) {
        [wire, wire.back()].iter().for_each(|it| self.directions[it.0].link.set_reliable(true));
    }

    #[inline]
    pub(super) fn put(&mut self, wire: Wire, headers: &Headers<'_>, packet: &[u8]) {
        let direction = &mut self.directions[wire.0];
        let emit = carry(&mut self.carriers, &mut self.arrivals, wire, self.now);
        let sent = direction.link.send(self.now, *headers, packet, Conditions::default(), emit);
        self.latest = direction.to;
        direction.packets += 1;
        direction.bytes += sent.bytes;
        self.arm(wire);
    }

    #[inline]
    fn arm(&mut self, wire: Wire) {
        let direction = &mut self.directions[wire.0];
        if let Some(due) = direction.link.next_deadline()
            && direction.armed.is_none_or(|armed| due < armed)
        {
            direction.armed = Some(due);
            self.timers.push(Reverse((due, wire.0)));
        }
    }

    /// When a reliable link next has something to send.
    #[inline]
    pub(super) fn next_timer(&self) -> Option<Time> {
        self.timers.peek().map(|Reverse((due, _))| *due)
    }

    pub(super) fn on_timer(&mut self) {
        let Some(Reverse((due, wire))) = self.timers.pop() else { return };
        let direction = &mut self.directions[wire];
        if direction.armed.take_if(|armed| *armed == due).is_some() {
            let emit = carry(&mut self.carriers, &mut self.arrivals, Wire(wire), self.now);
            direction.bytes += direction.link.on_timer(self.now, emit, drop);
            self.arm(Wire(wire));
        }
    }

    #[inline]
    pub(super) fn next_arrival(&self) -> Option<Time> {
        self.arrivals.next_time()
    }

    /// The next frame, with its wire and where that leads.
    #[inline]
    pub(super) fn take(&mut self) -> Option<(Wire, End, Box<Carried>)> {
        let carried = self.arrivals.pop()?;
        self.carriers.deliver(&carried);
        Some((Wire(carried.wire), self.directions[carried.wire].to, carried))
    }

    /// The packet that a frame from `wire` is or completes.
    #[inline(always)]
    pub(super) fn unwrap<'a>(
        &mut self,
        wire: Wire,
        carried: &'a Carried,
        reassembler: &'a mut Reassembler,
    ) -> Option<Frame<'a>> {
        if reassembler.next_deadline().is_some() {
            reassembler.expire(self.now).for_each(drop);
        }
        // From a whole frame, a link service learns only what matters on a path with a smaller MTU.
        match carried.is_encoded {
            false => Some(carried.whole()),
            true => self.decode(wire, carried.bytes(), reassembler),
        }
    }

    #[cold]
    fn decode<'a>(
        &mut self,
        wire: Wire,
        bytes: &'a [u8],
        reassembler: &'a mut Reassembler,
    ) -> Option<Frame<'a>> {
        let link = &mut self.directions[wire.back().0].link;
        let frame = link.receive(self.now, wire.back().face().into(), bytes, reassembler);
        self.arm(wire.back());
        frame.ok()?
    }

    /// Gives an engine the packet that was taken. Returns the router that was sent something last,
    /// which is most often this packet, with the packet's key.
    #[inline]
    pub(super) fn hand_to(
        &mut self,
        engine: &mut Engine,
        wire: Wire,
        frame: &Frame<'_>,
    ) -> Option<(usize, Key)> {
        let mut key = self.carriers.key();
        engine.receive_keyed(self.now, wire.back().face(), frame, &mut key, self);
        self.carriers.set_key(key);
        if let End::Router(next) = self.latest { Some((next, key?)) } else { None }
    }

    #[inline]
    pub(super) fn recycle(&mut self, carried: Box<Carried>) {
        self.carriers.give_back(carried);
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

/// Puts the frames that a link service makes on `wire`.
#[inline(always)]
fn carry<'a>(
    carriers: &'a mut Carriers,
    arrivals: &'a mut Arrivals<Box<Carried>>,
    wire: Wire,
    now: Time,
) -> impl FnMut(&Frame<'_>, usize, Time) -> Result<(), DropReason> + 'a {
    #[inline(always)]
    move |frame, _, arrival| {
        arrivals.push(arrival + TRANSIT, arrival == now, carriers.load(wire.0, frame));
        Ok(())
    }
}

impl Outbox for Wires {
    #[inline]
    fn send(&mut self, face: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        self.put(Wire((face.0 - FIRST_FACE) as usize), headers, packet);
    }
}

#[cfg(test)]
mod tests {
    use pitstop_wire::lp::{NackReason, PathHint};

    use super::*;

    fn delayed(millis: u64) -> Shaping {
        let mut shaping = Shaping::default();
        shaping.delay = Duration::from_millis(millis);
        shaping
    }

    /// Each packet that arrives, encoded with its headers.
    fn drain(wires: &mut Wires) -> Vec<Vec<u8>> {
        let (mut reassembler, mut frames) = (Reassembler::new(1 << 20), Vec::new());
        while let Some((wire, _, carried)) = wires.take() {
            frames.extend(wires.unwrap(wire, &carried, &mut reassembler).map(|it| it.to_vec()));
            wires.recycle(carried);
        }
        frames
    }

    #[test]
    fn packets_arrive_as_they_were_sent_whole_or_in_fragments() {
        let mut wires = Wires::new(1);
        let wire = wires.join(End::Router(0), End::Router(1), delayed(1));
        let hint = PathHint::for_interest(2, None).with_server(Some(0));
        let full = Headers::default().with_token(Some(b"token")).with_path(Some(hint));
        let nack = Headers::default().with_nack(NackReason::NoRoute);
        for (headers, size) in [(full, 50), (nack, 9), (full, 8800), (Headers::default(), 50)] {
            let packet = vec![size as u8; size];
            wires.put(wire, &headers, &packet);
            assert_eq!(drain(&mut wires), [Frame::new(headers, &packet).to_vec()]);
        }
    }

    #[test]
    fn a_packet_that_is_passed_on_outlasts_its_frame_and_a_shorter_delay_overtakes_it() {
        let mut wires = Wires::new(1);
        let wire = wires.join(End::Router(0), End::Router(1), delayed(10));
        wires.put(wire, &Headers::default(), b"first");
        let (.., carried) = wires.take().unwrap();
        wires.put(wire, &Headers::default(), carried.bytes());
        wires.recycle(carried);
        wires.shape(wire, delayed(1));
        wires.put(wire, &Headers::default(), b"later");
        assert_eq!(drain(&mut wires), [b"later", b"first"]);
    }
}
