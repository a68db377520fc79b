//! The forwarding thread's end of the queue to the observer.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use pitstop_cs::{Candidate, Face, Key, Request, Time};
use pitstop_wire::NameRef;
use tokio::sync::oneshot;

use super::Observer;
use crate::engine::StoreEvent;

const BATCH_EVENTS: usize = 2048;
const BATCH_NAME_BYTES: usize = 128 << 10;
const MAX_BATCHES: usize = 64;
/// How long an event waits for its batch to fill.
const MAX_WAIT: Duration = Duration::from_millis(50);

#[derive(Clone, Copy)]
enum Kind {
    Hit,
    Miss,
    Aggregated,
    Ended,
    Arrived,
}

/// A [`StoreEvent`] in a fixed 48 bytes, since every byte crosses between two cores.
#[derive(Clone, Copy)]
struct Packed {
    key: Key,
    time: Time,
    /// The face, or for an arrival its requests.
    subject: u64,
    fetch_nanos: u64,
    fresh_nanos: u64,
    size: u16,
    /// Of the name, or for an arrival of its list of faces.
    length: u16,
    distance: u8,
    kind: Kind,
    must_be_fresh: bool,
}

const UNKNOWN: u64 = u64::MAX;
/// The bits of [`Tap::listeners`]. Shadows alone need no names, and no word of entries ending.
pub(super) const SHADOWS: usize = 1;
pub(super) const EVERYTHING: usize = 2;
const CALL: usize = 4;

#[inline]
fn nanos(span: Option<Duration>) -> u64 {
    span.map_or(UNKNOWN, |span| u64::try_from(span.as_nanos()).unwrap_or(UNKNOWN))
}

impl Packed {
    #[inline]
    fn new(kind: Kind, key: Key, time: Time, subject: u64, length: usize) -> Self {
        let length = length as u16;
        Self {
            key,
            time,
            subject,
            fetch_nanos: UNKNOWN,
            fresh_nanos: UNKNOWN,
            size: 0,
            length,
            distance: 1,
            kind,
            must_be_fresh: false,
        }
    }

    #[inline]
    fn with_content(self, content: &Candidate<'_>) -> Self {
        let (fetch_nanos, fresh_nanos) = (nanos(content.fetch_time), nanos(content.fresh_for));
        Self {
            fetch_nanos,
            fresh_nanos,
            size: content.size as u16,
            distance: content.distance as u8,
            ..self
        }
    }

    fn content<'a>(&self, faces: &'a [Face]) -> Candidate<'a> {
        let span = |nanos| (nanos != UNKNOWN).then(|| Duration::from_nanos(nanos));
        let mut content = Candidate::new(self.key, self.size.into(), self.time, faces);
        (content.fetch_time, content.fresh_for) = (span(self.fetch_nanos), span(self.fresh_nanos));
        content.distance = self.distance.into();
        content
    }
}

#[derive(Default)]
pub(super) struct Batch {
    events: Vec<Packed>,
    names: Vec<u8>,
    faces: Vec<Face>,
    /// Requests that were dropped since the batch before.
    pub(super) missed_before: u64,
}

impl Batch {
    #[inline]
    fn push(&mut self, event: StoreEvent<'_>, is_brief: bool) {
        let mut request = |kind, name: NameRef<'_>, request: Request, must_be_fresh| {
            let name = if is_brief { NameRef::default() } else { name };
            self.names.extend_from_slice(name.as_bytes());
            let packed =
                Packed::new(kind, request.key, request.time, request.face.0, name.as_bytes().len());
            Packed { must_be_fresh, ..packed }
        };
        self.events.push(match event {
            StoreEvent::Hit { name, request: asked, must_be_fresh, content } => {
                request(Kind::Hit, name, asked, must_be_fresh).with_content(content)
            }
            StoreEvent::Miss { name, request: asked, must_be_fresh, aggregated } => request(
                if aggregated { Kind::Aggregated } else { Kind::Miss },
                name,
                asked,
                must_be_fresh,
            ),
            StoreEvent::Ended { key, size, fetch_time } => Packed {
                size: size.unwrap_or(0) as u16,
                fetch_nanos: nanos(fetch_time),
                ..Packed::new(Kind::Ended, key, Time(0), 0, 0)
            },
            StoreEvent::Arrived { content } => {
                let faces = &content.faces[..content.faces.len().min(u16::MAX.into())];
                self.faces.extend_from_slice(faces);
                Packed::new(
                    Kind::Arrived,
                    content.key,
                    content.time,
                    content.requests.into(),
                    faces.len(),
                )
                .with_content(content)
            }
        });
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.events.len() >= BATCH_EVENTS
            || self.names.len() + 8 * self.faces.len() >= BATCH_NAME_BYTES
    }

    /// Unpacks the events in order.
    pub(super) fn replay(&self, mut visit: impl FnMut(StoreEvent<'_>)) {
        let (mut names, mut faces) = (&self.names[..], &self.faces[..]);
        for packed in &self.events {
            let Packed { key, must_be_fresh, kind, .. } = *packed;
            let request = Request::new(key, Face(packed.subject), packed.time);
            let mut name = || {
                let bytes = names.split_off(..usize::from(packed.length)).unwrap_or_default();
                NameRef::parse(bytes).unwrap_or_default()
            };
            match kind {
                Kind::Hit => {
                    let asker = [request.face];
                    visit(StoreEvent::Hit {
                        name: name(),
                        request,
                        must_be_fresh,
                        content: &packed.content(&asker),
                    });
                }
                Kind::Miss | Kind::Aggregated => {
                    let aggregated = matches!(kind, Kind::Aggregated);
                    visit(StoreEvent::Miss { name: name(), request, must_be_fresh, aggregated });
                }
                Kind::Ended => {
                    let size = (packed.size > 0).then_some(packed.size.into());
                    visit(StoreEvent::Ended {
                        key,
                        size,
                        fetch_time: packed.content(&[]).fetch_time,
                    });
                }
                Kind::Arrived => {
                    let mut content = packed
                        .content(faces.split_off(..usize::from(packed.length)).unwrap_or_default());
                    content.requests = packed.subject as u32;
                    visit(StoreEvent::Arrived { content: &content });
                }
            }
        }
    }
}

enum Message {
    Events(Batch),
    Call(Box<dyn FnOnce(&mut Observer) + Send>),
}

pub(crate) struct Tap {
    /// `None` while every batch is with the observer.
    filling: Option<Batch>,
    due: Option<Time>,
    missed: u64,
    /// What the observer listens to, and above those bits the calls that it has yet to run.
    listeners: Arc<AtomicUsize>,
    queue: Sender<Message>,
    emptied: Receiver<Batch>,
    unused_batches: usize,
}

impl Tap {
    /// Starts the observer's thread, which sleeps until it is given work.
    pub(crate) fn start() -> std::io::Result<Self> {
        let ((queue, messages), (give_back, emptied)) = (channel(), channel());
        std::thread::Builder::new().name("observer".to_owned()).spawn(move || {
            let mut observer = Observer::default();
            for message in messages {
                match message {
                    Message::Events(batch) => {
                        observer.observe(&batch);
                        let _ = give_back.send(batch);
                    }
                    Message::Call(call) => call(&mut observer),
                }
            }
        })?;
        Ok(Self {
            filling: None,
            due: None,
            missed: 0,
            listeners: Arc::default(),
            queue,
            emptied,
            unused_batches: MAX_BATCHES,
        })
    }

    #[inline]
    pub(crate) fn observe(&mut self, now: Time, event: StoreEvent<'_>) {
        let listeners = self.listeners.load(Relaxed);
        let is_brief = listeners == SHADOWS;
        if listeners == 0 || (is_brief && matches!(event, StoreEvent::Ended { .. })) {
            return;
        }
        if self.filling.is_none() {
            self.begin_batch(now);
        }
        let Some(batch) = &mut self.filling else {
            self.missed +=
                u64::from(matches!(event, StoreEvent::Hit { .. } | StoreEvent::Miss { .. }));
            return;
        };
        batch.push(event, is_brief);
        if batch.is_full() {
            self.flush();
        }
    }

    #[cold]
    fn begin_batch(&mut self, now: Time) {
        self.filling = self.emptied.try_recv().ok();
        if self.filling.is_none() && self.unused_batches > 0 {
            self.unused_batches -= 1;
            self.filling = Some(Batch::default());
        }
        if let Some(batch) = &mut self.filling {
            batch.events.clear();
            batch.names.clear();
            batch.faces.clear();
            batch.missed_before = std::mem::take(&mut self.missed);
            self.due = Some(now + MAX_WAIT);
        }
    }

    #[inline]
    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.due
    }

    pub(crate) fn flush(&mut self) {
        self.due = None;
        if let Some(batch) = self.filling.take() {
            let _ = self.queue.send(Message::Events(batch));
        }
    }

    /// Runs `call` on the observer once it has seen every event so far.
    pub(crate) fn tell(&mut self, call: impl FnOnce(&mut Observer) + Send + 'static) {
        self.flush();
        let missed = Batch { missed_before: std::mem::take(&mut self.missed), ..Batch::default() };
        // The call may start something that listens, so events flow until it is known not to.
        self.listeners.fetch_add(CALL, Relaxed);
        let listeners = Arc::clone(&self.listeners);
        let _ = self.queue.send(Message::Call(Box::new(move |observer| {
            observer.observe(&missed);
            call(observer);
            let standing = observer.listens_to();
            let _ = listeners
                .fetch_update(Relaxed, Relaxed, |old| Some(old - old % CALL - CALL + standing));
        })));
    }

    /// As [`tell`](Self::tell), with the result to wait for.
    pub(crate) fn ask<T: Send + 'static>(
        &mut self,
        call: impl FnOnce(&mut Observer) -> T + Send + 'static,
    ) -> oneshot::Receiver<T> {
        let (answer, result) = oneshot::channel();
        self.tell(move |observer| _ = answer.send(call(observer)));
        result
    }
}

#[cfg(test)]
mod tests {
    use pitstop_cs::{Capacity, Registry};

    use super::*;
    use crate::observer::{Basis, ShadowSpec};

    #[test]
    fn shadows_that_fall_behind_say_how_much_they_missed() {
        let mut tap = Tap::start().unwrap();
        let shadow = ShadowSpec::parse(&Registry::builtin(), "lru").unwrap();
        let basis = Basis { capacity: Capacity::Entries(10), seed: 1, sampling: 1.0 };
        tap.ask(move |o| o.set_shadows(vec![shadow], basis, Time(0))).blocking_recv().unwrap();
        let (release, held) = channel::<()>();
        tap.tell(move |_| _ = held.recv());

        let room = (MAX_BATCHES * BATCH_EVENTS) as u64;
        for key in 0..room + 500 {
            let request = Request::new(Key(key), Face(1), Time(0));
            let name = NameRef::default();
            tap.observe(
                Time(0),
                StoreEvent::Miss { name, request, must_be_fresh: false, aggregated: false },
            );
        }
        drop(release);
        let report = tap.ask(|observer| observer.report()).blocking_recv().unwrap();
        assert_eq!((report.shadows[0].requests, report.shadows[0].missed), (room, 500));
    }
}
