//! The way out: from the engine's packets to frames in the sockets' queues.

use std::collections::{BTreeMap, VecDeque};

use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Headers};

use super::link::{Link, Transport};
use super::udp::Channel;
use crate::config::Limits;
use crate::engine::{DropReason, FaceId, Outbox, StoreEvent};
use crate::link::fragment;
use crate::observer::Tap;

/// Frames that may be in flight on delayed links, counted with their bookkeeping.
const MAX_DELAYED_BYTES: usize = 64 << 20;
const DELAYED_OVERHEAD: usize = 96;
/// When all stream queues together are full, a face that keeps up may still queue this much.
const STREAM_RESERVE: u64 = 16 << 10;

/// Everything that the engine sends into.
pub(super) struct Links {
    /// The time of the batch being processed.
    pub(super) now: Time,
    pub(super) faces: HashMap<FaceId, Link>,
    pub(super) queues: Queues,
    pub(super) tap: Tap,
}

#[derive(Default)]
pub(super) struct Queues {
    pub(super) limits: Limits,
    pub(super) channels: Vec<Channel>,
    /// Stream faces whose queue was empty before this batch.
    pub(super) streams_to_write: Vec<FaceId>,
    pub(super) stream_bytes: u64,
    /// Interests for management, with the face that each came from.
    pub(super) commands: VecDeque<(FaceId, Vec<u8>)>,
    /// Drops that the engine has yet to count.
    pub(super) drops: Vec<(FaceId, DropReason)>,
    delayed: BTreeMap<(Time, u64), (FaceId, Vec<u8>)>,
    delayed_bytes: usize,
    delayed_so_far: u64,
}

impl Outbox for Links {
    #[inline]
    fn send(&mut self, face: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        if let Some(link) = self.faces.get_mut(&face)
            && let Err(reason) = self.queues.send(self.now, face, link, *headers, packet)
        {
            self.queues.drops.push((face, reason));
        }
    }

    #[inline]
    fn observe(&mut self, event: StoreEvent<'_>) {
        self.tap.observe(self.now, event);
    }
}

impl Links {
    /// Lets the delayed frames go whose time has come.
    pub(super) fn release_delayed(&mut self) {
        let queues = &mut self.queues;
        while let Some(first) =
            queues.delayed.first_entry().filter(|first| first.key().0 <= self.now)
        {
            let (face, frame) = first.remove();
            queues.delayed_bytes -= frame.len() + DELAYED_OVERHEAD;
            if let Some(link) = self.faces.get_mut(&face)
                && let Err(reason) =
                    queues.enqueue(face, link, frame.len(), |out| out.extend(&frame))
            {
                queues.drops.push((face, reason));
            }
        }
    }
}

impl Queues {
    #[inline]
    pub(super) fn next_release(&self) -> Option<Time> {
        self.delayed.first_key_value().map(|((at, _), _)| *at)
    }

    #[inline]
    fn send(
        &mut self,
        now: Time,
        face: FaceId,
        link: &mut Link,
        mut headers: Headers<'_>,
        packet: &[u8],
    ) -> Result<(), DropReason> {
        let queued = match &link.transport {
            Transport::Udp { channel, .. } => self.channels[*channel].backlog(),
            Transport::Stream(stream) => stream.queued(),
            Transport::Internal => {
                let asker = headers.incoming_face.filter(|_| headers.nack.is_none());
                self.commands.extend(asker.map(|asker| (FaceId(asker), packet.to_vec())));
                return Ok(());
            }
            Transport::Discard => return Ok(()),
        };
        if link.marker.marks(now, queued + link.shaper.as_ref().map_or(0, |s| s.backlog(now))) {
            headers.congestion_mark = 1;
        }
        let frame = Frame::new(headers, packet);
        let size = frame.size();
        if size <= link.mtu {
            self.emit(now, face, link, &frame, size)
        } else {
            self.send_oversized(now, face, link, headers, packet)
        }
    }

    /// UDP fragments. A stream's peer would close on a longer frame, so there the headers go:
    /// first ours, then all but a Nack's.
    #[cold]
    fn send_oversized(
        &mut self,
        now: Time,
        face: FaceId,
        link: &mut Link,
        headers: Headers<'_>,
        packet: &[u8],
    ) -> Result<(), DropReason> {
        if packet.len() > pitstop_wire::MAX_PACKET_SIZE {
            return Err(DropReason::Oversized);
        }
        if link.is_udp() {
            let pieces = fragment(headers, packet, link.mtu, &mut link.next_sequence);
            let mut pieces = pieces.ok_or(DropReason::Oversized)?;
            return pieces.try_for_each(|piece| self.emit(now, face, link, &piece, piece.size()));
        }
        let mut essential = Headers::default();
        essential.nack = headers.nack;
        let frames = [headers.with_path(None), essential].map(|kept| Frame::new(kept, packet));
        let frame =
            frames.iter().find(|frame| frame.size() <= link.mtu).ok_or(DropReason::Oversized)?;
        self.emit(now, face, link, frame, frame.size())
    }

    #[inline]
    fn emit(
        &mut self,
        now: Time,
        face: FaceId,
        link: &mut Link,
        frame: &Frame<'_>,
        size: usize,
    ) -> Result<(), DropReason> {
        link.counters.out_bytes.add(size as u64);
        let arrival = link.shaper.as_mut().map_or(Ok(now), |shaper| shaper.admit(now, size))?;
        if arrival <= now {
            return self.enqueue(face, link, size, |out| frame.encode(out));
        }
        if self.delayed_bytes + size > MAX_DELAYED_BYTES {
            return Err(DropReason::QueueFull);
        }
        self.delayed_bytes += size + DELAYED_OVERHEAD;
        self.delayed_so_far += 1;
        self.delayed.insert((arrival, self.delayed_so_far), (face, frame.to_vec()));
        Ok(())
    }

    #[inline]
    fn enqueue(
        &mut self,
        face: FaceId,
        link: &mut Link,
        size: usize,
        write: impl FnOnce(&mut Vec<u8>),
    ) -> Result<(), DropReason> {
        match &mut link.transport {
            Transport::Udp { channel, peer, lane, .. } => {
                let channel = &mut self.channels[*channel];
                if channel.backlog() + size as u64 > self.limits.send_queue {
                    return Err(DropReason::QueueFull);
                }
                channel.outgoing.push(lane, *peer, face.0, size, write);
            }
            Transport::Stream(stream) if stream.is_up() => {
                let is_crowded = self.stream_bytes >= self.limits.send_queues;
                let limit = if is_crowded { STREAM_RESERVE } else { self.limits.send_queue };
                if stream.queued() + size as u64 > limit {
                    return Err(DropReason::QueueFull);
                }
                self.streams_to_write.extend((stream.queued() == 0).then_some(face));
                self.stream_bytes += size as u64;
                write(stream.queue());
            }
            _ => return Err(DropReason::SendFailed),
        }
        Ok(())
    }
}
