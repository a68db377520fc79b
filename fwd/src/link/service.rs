//! All that lies between a packet and its frames: congestion marks, fragments, reliability and
//! shaping. The daemon, the simulator and the tools each have one for every face.

use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::lp::{Frame, Headers};

use super::congestion::CongestionMarker;
use super::fragments::{MIN_MTU, fragment};
use super::reassembly::{Reassembler, Source};
use super::reliability::{Reliability, STAMPS_SIZE};
use super::shaper::{Shaper, Shaping};
use crate::engine::DropReason;

/// How often a peer that leaves fragmentation to IP is told that it need not.
const OFFER_PERIOD: Duration = Duration::from_secs(5);

/// What a link does with a frame that is too long.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Framing {
    /// It is sent as fragments.
    Datagrams,
    /// It loses its headers, since applications take no fragments.
    Stream,
}

/// What the carrier of a link's frames knows at the moment.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Conditions {
    /// Bytes that wait to leave.
    pub backlog: u64,
    /// Longer frames do cross the link, but cost more than fragments of this size.
    pub path_mtu: usize,
}

impl Default for Conditions {
    #[inline]
    fn default() -> Self {
        Self { backlog: 0, path_mtu: MAX_PACKET_SIZE }
    }
}

/// What became of a packet.
#[non_exhaustive]
pub struct Sent {
    /// Of all the frames made, lost or not.
    pub bytes: u64,
    pub is_marked: bool,
    pub outcome: Result<(), DropReason>,
}

/// One face's congestion marks, fragments, reliability and shaping.
pub struct LinkService {
    pub(crate) mtu: usize,
    pub(crate) marker: CongestionMarker,
    framing: Framing,
    shaper: Option<Box<Shaper>>,
    /// There once either end has turned it on.
    reliability: Option<Box<Reliability>>,
    next_sequence: u64,
    /// Only a peer that has shown this gets fragments below the face's MTU.
    peer_reassembles: bool,
    /// Since the last offer.
    longest_heard: usize,
    next_offer: Time,
}

impl LinkService {
    /// With a random `first_sequence`, a restarted program does not continue a packet that its
    /// peer has half of.
    pub fn new(framing: Framing, first_sequence: u32) -> Self {
        Self {
            mtu: MAX_PACKET_SIZE,
            marker: CongestionMarker::default(),
            framing,
            shaper: None,
            reliability: None,
            next_sequence: first_sequence.into(),
            peer_reassembles: false,
            longest_heard: 0,
            next_offer: Time(0),
        }
    }

    /// The longest frame, which is kept between 64 and 8,800 bytes.
    pub fn set_mtu(&mut self, mtu: usize) {
        self.mtu = mtu.clamp(MIN_MTU, MAX_PACKET_SIZE);
    }

    #[inline]
    pub(crate) fn shaping(&self) -> Shaping {
        self.shaper.as_ref().map(|shaper| shaper.shaping).unwrap_or_default()
    }

    /// `seed` is for the losses, unless the link has been shaped before: they then go on where
    /// they were. Frames that are on their way keep their times.
    pub fn shape(&mut self, shaping: Shaping, seed: u64) {
        match &mut self.shaper {
            Some(shaper) => shaper.shaping = shaping,
            None if shaping == Shaping::default() => {}
            None => self.shaper = Some(Box::new(Shaper::new(shaping, seed))),
        }
    }

    /// Whether lost frames are sent again, which takes calls of [`on_timer`](Self::on_timer).
    /// Those of a peer that asks for it are acknowledged either way.
    pub fn set_reliable(&mut self, is_reliable: bool) {
        if is_reliable != self.is_reliable() {
            let first = is_reliable.then_some(self.next_sequence);
            self.reliability.get_or_insert_default().resend_from(first);
        }
    }

    #[inline]
    pub fn is_reliable(&self) -> bool {
        self.reliability.as_ref().is_some_and(|reliability| reliability.resends())
    }

    /// When [`on_timer`](Self::on_timer) next has work. Sending and receiving can bring it forward.
    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        self.reliability.as_ref()?.next_deadline()
    }

    /// Sends again what was lost, and the Acks that found no frame to ride on, as
    /// [`send`](Self::send) does. `lost` hears of each frame that goes no further.
    pub fn on_timer(
        &mut self,
        now: Time,
        mut emit: impl FnMut(&Frame<'_>, usize, Time) -> Result<(), DropReason>,
        mut lost: impl FnMut(DropReason),
    ) -> u64 {
        let (Some(reliability), mut bytes) = (&mut self.reliability, 0) else { return 0 };
        let given_up = reliability.on_timer(now, self.mtu, &mut |frame| {
            let outcome = shape(&mut self.shaper, now, frame, &mut bytes, &mut emit);
            outcome.unwrap_or_else(&mut lost);
        });
        (0..given_up).for_each(|_| lost(DropReason::Unacknowledged));
        bytes
    }

    /// Another program may be there when the link comes back.
    pub(crate) fn forget_peer(&mut self) {
        (self.peer_reassembles, self.next_offer) = (false, Time(0));
    }

    /// Gives `emit` each frame of a packet, with its size and the time at which to let it go.
    #[inline]
    pub fn send(
        &mut self,
        now: Time,
        mut headers: Headers<'_>,
        packet: &[u8],
        conditions: Conditions,
        mut emit: impl FnMut(&Frame<'_>, usize, Time) -> Result<(), DropReason>,
    ) -> Sent {
        let shaped = self.shaper.as_ref().map_or(0, |shaper| shaper.backlog(now));
        let is_marked = self.marker.marks(now, conditions.backlog + shaped);
        headers.congestion_mark = headers.congestion_mark.max(is_marked.into());
        if self.longest_heard > conditions.path_mtu && now >= self.next_offer {
            (headers.reassembles, self.longest_heard) = (true, 0);
            self.next_offer = now + OFFER_PERIOD;
        }
        // A set loss is for each frame, so more frames would lose more packets than on loopback.
        let splits_early = self.peer_reassembles && self.shaping() == Shaping::default();
        let mtu = if splits_early { self.mtu.min(conditions.path_mtu) } else { self.mtu };
        let frame = Frame::new(headers, packet);
        let size = frame.size();
        let (bytes, outcome) = match size <= mtu && !self.is_reliable() {
            true => {
                let at = release_time(&mut self.shaper, now, size);
                (size as u64, at.and_then(|at| emit(&frame, size, at)))
            }
            false => self.send_slowly(now, frame, mtu, &mut emit),
        };
        Sent { bytes, is_marked, outcome }
    }

    /// Sends a frame that is over `mtu` or needs stamps, and returns the bytes that this made.
    #[inline(never)]
    fn send_slowly(
        &mut self,
        now: Time,
        frame: Frame<'_>,
        mtu: usize,
        emit: &mut impl FnMut(&Frame<'_>, usize, Time) -> Result<(), DropReason>,
    ) -> (u64, Result<(), DropReason>) {
        let Self { framing, shaper, reliability, next_sequence, .. } = self;
        let mut reliability = reliability.as_mut().filter(|reliability| reliability.resends());
        let room = if reliability.is_some() { mtu - STAMPS_SIZE } else { mtu };
        let (sequence, mut bytes, mut first_loss) = (*next_sequence, 0, Ok(()));
        let mut pass = |frame: Frame<'_>| {
            let mut put = |frame: &Frame<'_>| shape(shaper, now, frame, &mut bytes, emit);
            let Some(reliability) = &mut reliability else { return put(&frame) };
            // The other pieces still go, since this one will be sent again.
            first_loss = first_loss.and(reliability.send(now, frame, sequence, mtu, put));
            Ok(())
        };
        let outcome = match framing {
            _ if frame.payload.len() > MAX_PACKET_SIZE => Err(DropReason::Oversized),
            _ if frame.size() <= room => {
                *next_sequence += 1;
                pass(frame)
            }
            Framing::Datagrams => fragment(frame.headers, frame.payload, room, next_sequence)
                .ok_or(DropReason::Oversized)
                .and_then(|mut pieces| pieces.try_for_each(pass)),
            Framing::Stream => {
                trimmed(frame, mtu).and_then(|frame| shape(shaper, now, &frame, &mut bytes, emit))
            }
        };
        (bytes, outcome.and(first_loss))
    }

    /// Takes a frame, and returns the packet that it is or completes.
    #[inline(always)]
    pub fn receive<'a>(
        &mut self,
        now: Time,
        source: Source,
        wire: &'a [u8],
        reassembler: &'a mut Reassembler,
    ) -> Result<Option<Frame<'a>>, DropReason> {
        if wire.len() > MAX_PACKET_SIZE {
            return Err(DropReason::Oversized);
        }
        let frame = Frame::parse(wire).map_err(|_| DropReason::Malformed)?;
        self.longest_heard = self.longest_heard.max(wire.len());
        // Only Pitstop sends path hints, and every release of it reassembles.
        self.peer_reassembles |=
            frame.headers.reassembles || frame.headers.path.is_some() || frame.piece.is_some();
        match frame.piece {
            _ if frame.stamps.is_some() && self.is_repeat(now, source, &frame) => Ok(None),
            _ if frame.payload.is_empty() => Ok(None),
            Some(piece) => reassembler.add(now, source, piece, &frame),
            None => Ok(Some(frame)),
        }
    }

    /// Where several peers share a face, nobody can know whose Acks to wait for.
    #[inline(never)]
    fn is_repeat(&mut self, now: Time, source: Source, frame: &Frame<'_>) -> bool {
        source.sender == 0 && self.reliability.get_or_insert_default().is_repeat(now, frame)
    }
}

#[inline]
fn release_time(
    shaper: &mut Option<Box<Shaper>>,
    now: Time,
    size: usize,
) -> Result<Time, DropReason> {
    shaper.as_mut().map_or(Ok(now), |shaper| shaper.admit(now, size))
}

/// Passes a frame through the shaper, and adds its size to `bytes`.
#[inline]
fn shape(
    shaper: &mut Option<Box<Shaper>>,
    now: Time,
    frame: &Frame<'_>,
    bytes: &mut u64,
    emit: &mut impl FnMut(&Frame<'_>, usize, Time) -> Result<(), DropReason>,
) -> Result<(), DropReason> {
    let size = frame.size();
    *bytes += size as u64;
    emit(frame, size, release_time(shaper, now, size)?)
}

/// A stream's peer would close on a longer frame, so headers go: first ours, then all but a Nack's.
#[cold]
fn trimmed(frame: Frame<'_>, mtu: usize) -> Result<Frame<'_>, DropReason> {
    let mut essential = Headers::default();
    essential.nack = frame.headers.nack;
    let frames =
        [frame.headers.with_path(None), essential].map(|kept| Frame::new(kept, frame.payload));
    frames.into_iter().find(|frame| frame.size() <= mtu).ok_or(DropReason::Oversized)
}

#[cfg(test)]
mod tests {
    use pitstop_wire::{DataBuilder, InterestBuilder, Name};

    use super::*;
    use crate::engine::FaceId;

    const ETHERNET: Conditions = Conditions { backlog: 0, path_mtu: 1472 };

    /// Passes a packet from one end to the other, and returns the frames that it took.
    fn pass(
        from: &mut LinkService,
        to: &mut LinkService,
        packet: &[u8],
        path: Conditions,
    ) -> Vec<Vec<u8>> {
        let (mut wires, mut reassembler) = (Vec::new(), Reassembler::new(1 << 20));
        let keep = |frame: &Frame<'_>, _, _| {
            wires.push(frame.to_vec());
            Ok(())
        };
        from.send(Time(0), Headers::default(), packet, path, keep).outcome.unwrap();
        let mut receive = |wire: &Vec<u8>| {
            let whole = to.receive(Time(0), FaceId(0).into(), wire, &mut reassembler).unwrap();
            whole.map(|whole| whole.payload.to_vec())
        };
        assert_eq!(wires.iter().find_map(&mut receive).unwrap(), packet);
        wires
    }

    fn packets() -> [Vec<u8>; 2] {
        let name = Name::root().child("a");
        let data = DataBuilder::new(name.view()).content(&[0; 8000]).build();
        [InterestBuilder::new(name.view()).build().to_vec(), data.to_vec()]
    }

    #[test]
    fn a_large_packet_is_split_only_for_a_peer_that_has_said_that_it_reassembles() {
        let [mut down, mut up] = [0, 1].map(|_| LinkService::new(Framing::Datagrams, 0));
        let [interest, data] = packets();
        assert_eq!(pass(&mut down, &mut up, &interest, ETHERNET), [&interest[..]]);
        assert_eq!(pass(&mut up, &mut down, &data, ETHERNET), [&data[..]]);
        assert_ne!(pass(&mut down, &mut up, &interest, ETHERNET), [&interest[..]]);
        assert_eq!(pass(&mut up, &mut down, &data, ETHERNET).len(), 6);
        assert_eq!(
            pass(&mut down, &mut up, &interest, ETHERNET),
            [&interest[..]],
            "it is said once"
        );

        up.shape(Shaping { delay: Duration::from_millis(1), ..Shaping::default() }, 1);
        assert_eq!(pass(&mut up, &mut down, &data, ETHERNET).len(), 1);
        up.shape(Shaping::default(), 1);
        up.forget_peer();
        assert_eq!(pass(&mut up, &mut down, &data, ETHERNET).len(), 1);
    }

    #[test]
    fn where_a_whole_packet_fits_the_path_it_stays_bare() {
        let [mut down, mut up] = [0, 1].map(|_| LinkService::new(Framing::Datagrams, 0));
        let [interest, data] = packets();
        for _ in 0..2 {
            assert_eq!(pass(&mut down, &mut up, &interest, Conditions::default()), [&interest[..]]);
            assert_eq!(pass(&mut up, &mut down, &data, Conditions::default()), [&data[..]]);
        }
    }

    #[test]
    fn losses_go_on_where_they_were_after_a_time_without_shaping() {
        let (lossy, [interest, _]) = (Shaping { loss: 0.5, ..Shaping::default() }, packets());
        let losses = |pauses: bool| {
            let mut link = LinkService::new(Framing::Datagrams, 0);
            let lose = |_| {
                if pauses {
                    link.shape(Shaping::default(), 1);
                }
                link.shape(lossy, 1);
                let sent =
                    link.send(Time(0), Headers::default(), &interest, ETHERNET, |_, _, _| Ok(()));
                sent.outcome.is_err()
            };
            (0..40).map(lose).collect::<Vec<_>>()
        };
        assert_eq!(losses(true), losses(false));
    }
}
