//! The way out: from the engine's packets to frames in the transports' queues.

use std::collections::BTreeMap;

use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Headers};

use super::face::{Face, Outlet};
use crate::config::Limits;
use crate::engine::{DropReason, FaceId, Outbox, StoreEvent};
use crate::observer::Tap;

/// Frames that may be in flight on delayed links, counted with their bookkeeping.
const MAX_DELAYED_BYTES: usize = 64 << 20;
const DELAYED_OVERHEAD: usize = 96;
/// When all queues together are full, a face that keeps up may still queue this much.
const RESERVE: u64 = 16 << 10;

/// Everything that the engine sends into.
pub(super) struct Faces {
    /// The time of the batch being processed.
    pub(super) now: Time,
    pub(super) open: HashMap<FaceId, Face>,
    pub(super) queues: Queues,
    pub(super) tap: Tap,
}

#[derive(Default)]
pub(super) struct Queues {
    pub(super) limits: Limits,
    /// Drops that the engine has yet to count.
    pub(super) drops: Vec<(FaceId, DropReason)>,
    to_flush: Vec<FaceId>,
    held: u64,
    delayed: BTreeMap<(Time, u64), (FaceId, Vec<u8>)>,
    delayed_bytes: usize,
    delayed_so_far: u64,
}

impl Outbox for Faces {
    #[inline]
    fn send(&mut self, id: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        let Some(Face { link, outlet, counters, .. }) = self.open.get_mut(&id) else { return };
        let (now, queues) = (self.now, &mut self.queues);
        let conditions = outlet.transport.conditions(now);
        let sent = link.send(now, *headers, packet, conditions, |frame, size, at| {
            if at <= now {
                queues.enqueue(id, outlet, frame, size)
            } else {
                queues.delay(id, frame, at)
            }
        });
        counters.out_bytes.add(sent.bytes);
        counters.marks.add(sent.is_marked.into());
        if let Err(reason) = sent.outcome {
            queues.drops.push((id, reason));
        }
    }

    #[inline]
    fn observe(&mut self, event: StoreEvent<'_>) {
        self.tap.observe(self.now, event);
    }
}

impl Faces {
    /// Flushes each face that was sent something. False if there was none.
    #[inline]
    pub(super) fn flush_all(&mut self) -> bool {
        let mut listed = std::mem::take(&mut self.queues.to_flush);
        let any = !listed.is_empty();
        listed.drain(..).for_each(|id| self.flush(id));
        self.queues.to_flush = listed;
        any
    }

    #[inline]
    pub(super) fn flush(&mut self, id: FaceId) {
        if let Some(face) = self.open.get_mut(&id) {
            face.outlet.is_listed = false;
            self.queues.flush(&mut face.outlet);
        }
    }

    /// What it was sent still leaves, as far as the system takes it.
    pub(super) fn remove(&mut self, id: FaceId) -> Option<Face> {
        self.flush(id);
        self.open.remove(&id).inspect(|face| self.queues.held -= face.outlet.held)
    }

    /// Lets the delayed frames go whose time has come.
    pub(super) fn release_delayed(&mut self) {
        let queues = &mut self.queues;
        while let Some(first) =
            queues.delayed.first_entry().filter(|first| first.key().0 <= self.now)
        {
            let (id, wire) = first.remove();
            queues.delayed_bytes -= wire.len() + DELAYED_OVERHEAD;
            if let (Some(face), Ok(frame)) = (self.open.get_mut(&id), Frame::parse(&wire))
                && let Err(reason) = queues.enqueue(id, &mut face.outlet, &frame, frame.size())
            {
                queues.drops.push((id, reason));
            }
        }
    }
}

impl Queues {
    #[inline]
    pub(super) fn next_release(&self) -> Option<Time> {
        self.delayed.first_key_value().map(|((at, _), _)| *at)
    }

    fn delay(&mut self, id: FaceId, frame: &Frame<'_>, until: Time) -> Result<(), DropReason> {
        if self.delayed_bytes + frame.size() > MAX_DELAYED_BYTES {
            return Err(DropReason::QueueFull);
        }
        self.delayed_bytes += frame.size() + DELAYED_OVERHEAD;
        self.delayed_so_far += 1;
        self.delayed.insert((until, self.delayed_so_far), (id, frame.to_vec()));
        Ok(())
    }

    #[inline]
    fn has_room(&self, outlet: &Outlet, size: usize) -> bool {
        let is_crowded = self.held >= self.limits.send_queues;
        outlet.held + size as u64 <= if is_crowded { RESERVE } else { self.limits.send_queue }
    }

    #[inline]
    fn enqueue(
        &mut self,
        id: FaceId,
        outlet: &mut Outlet,
        frame: &Frame<'_>,
        size: usize,
    ) -> Result<(), DropReason> {
        if !self.has_room(outlet, size) {
            // What waits only for the end of the turn is no queue.
            self.flush(outlet);
            if !self.has_room(outlet, size) {
                return Err(DropReason::QueueFull);
            }
        }
        outlet.transport.send(frame, size)?;
        outlet.held += size as u64;
        self.held += size as u64;
        if !std::mem::replace(&mut outlet.is_listed, true) {
            self.to_flush.push(id);
        }
        Ok(())
    }

    #[inline]
    fn flush(&mut self, outlet: &mut Outlet) {
        let held = outlet.transport.flush();
        self.held = self.held - std::mem::replace(&mut outlet.held, held) + held;
    }
}
