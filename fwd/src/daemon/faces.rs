//! The way out: from the engine's packets to frames in the transports' queues.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;
use foldhash::HashMap;
use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Headers};
use pitstop_wire::{Name, NameRef};

use super::dumps::Dumps;
use super::face::{Face, Outlet};
use super::lessons::{Announcements, Lesson};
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
    pub(super) dumps: Dumps,
    pub(super) lessons: Vec<Lesson>,
    pub(super) announcements: Announcements,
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
    link_timers: BTreeSet<(Time, FaceId)>,
}

impl Outbox for Faces {
    #[inline]
    fn send(&mut self, id: FaceId, headers: &Headers<'_>, packet: &[u8]) {
        let Some(face) = self.open.get_mut(&id) else { return };
        let (Face { link, outlet, counters, .. }, now, queues) =
            (&mut *face, self.now, &mut self.queues);
        let conditions = outlet.transport.conditions(now);
        let sent = link.send(now, *headers, packet, conditions, |frame, size, at| {
            queues.put(id, outlet, frame, size, (at > now).then_some(at))
        });
        counters.out_bytes.add(sent.bytes);
        counters.marks.add(sent.is_marked.into());
        if let Err(reason) = sent.outcome {
            queues.drops.push((id, reason));
        }
        if self.dumps.are_on() {
            // On a reliable link a frame that is lost is sent again.
            let outcome =
                sent.outcome.or_else(|why| if link.is_reliable() { Ok(()) } else { Err(why) });
            self.dumps.add(now, id, false, &Frame::new(*headers, packet), outcome);
        }
        queues.arm(id, face);
    }

    #[inline]
    fn observe(&mut self, event: StoreEvent<'_>) {
        if self.dumps.are_on() {
            self.dumps.observe(&event);
        }
        self.tap.observe(self.now, event);
    }

    fn announcement(&mut self, prefix: &Name) -> Option<Bytes> {
        Some(self.announcements.of(prefix, self.now))
    }

    fn learn_route(&mut self, face: FaceId, announcement: &[u8]) {
        let announcement = Bytes::copy_from_slice(announcement);
        self.lessons.push(Lesson::Announced { face, announcement, unicast: None });
    }

    fn forget_route(&mut self, face: FaceId, name: NameRef<'_>) {
        self.lessons.push(Lesson::Refused { face, name: name.to_name() });
    }
}

impl Faces {
    pub(super) fn new(tap: Tap) -> Self {
        let (open, queues, dumps, lessons, announcements) = Default::default();
        Self { now: Time(0), open, queues, tap, dumps, lessons, announcements }
    }

    /// Flushes each face that was sent something. False if there was none.
    #[inline]
    pub(super) fn flush_all(&mut self) -> bool {
        if self.dumps.are_on() {
            self.deliver_dumps();
        }
        let mut listed = std::mem::take(&mut self.queues.to_flush);
        let any = !listed.is_empty();
        listed.drain(..).for_each(|id| self.flush(id));
        self.queues.to_flush = listed;
        any
    }

    /// They pass by the link service, and wait while a reader's queue is full.
    fn deliver_dumps(&mut self) {
        self.dumps.deliver(|id, wire| {
            let (outlet, frame) = (
                self.open.get_mut(&id).map(|it| &mut it.outlet),
                Frame::new(Headers::default(), wire),
            );
            outlet.is_some_and(|outlet| self.queues.enqueue(id, outlet, &frame, wire.len()).is_ok())
        });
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
        self.dumps.stop(id);
        let face = self.open.remove(&id)?;
        self.queues.held -= face.outlet.held;
        face.armed.map(|at| self.queues.link_timers.remove(&(at, id)));
        Some(face)
    }

    /// Has each link service whose time has come send its resends and Acks.
    pub(super) fn run_link_timers(&mut self) {
        let (now, queues, mut lost) = (self.now, &mut self.queues, Vec::new());
        while let Some((at, id)) = queues.link_timers.first().copied().filter(|it| it.0 <= now) {
            queues.link_timers.remove(&(at, id));
            let Some(face) = self.open.get_mut(&id) else { continue };
            let put = |frame: &Frame<'_>, size, at| {
                queues.put(id, &mut face.outlet, frame, size, (at > now).then_some(at))
            };
            let bytes = face.link.on_timer(now, put, |reason| lost.push((id, reason)));
            face.counters.out_bytes.add(bytes);
            face.armed = None;
            queues.arm(id, face);
        }
        queues.drops.append(&mut lost);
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

    #[inline]
    pub(super) fn next_link_timer(&self) -> Option<Time> {
        self.link_timers.first().map(|(at, _)| *at)
    }

    /// For after a face has sent or received.
    #[inline]
    pub(super) fn arm(&mut self, id: FaceId, face: &mut Face) {
        if let Some(due) = face.link.next_deadline()
            && face.armed.is_none_or(|armed| due < armed)
        {
            face.armed.replace(due).map(|old| self.link_timers.remove(&(old, id)));
            self.link_timers.insert((due, id));
        }
    }

    #[inline]
    fn put(
        &mut self,
        id: FaceId,
        outlet: &mut Outlet,
        frame: &Frame<'_>,
        size: usize,
        until: Option<Time>,
    ) -> Result<(), DropReason> {
        match until {
            None => self.enqueue(id, outlet, frame, size),
            Some(until) => self.delay(id, frame, until),
        }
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
