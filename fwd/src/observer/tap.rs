//! The forwarding thread's end of the queue to the observer.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use pitstop_cs::Time;
use tokio::sync::oneshot;

use super::Observer;
use super::batch::Batch;
use crate::engine::StoreEvent;

const MAX_BATCHES: usize = 64;
/// How long an event waits for its batch to fill.
const MAX_WAIT: Duration = Duration::from_millis(50);

/// The bits of [`Tap::listeners`]. Most shadows need no names, and no word of entries ending.
pub(super) const SHADOWS: usize = 1;
pub(super) const EVERYTHING: usize = 2;
const CALL: usize = 4;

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
            batch.restart(std::mem::take(&mut self.missed));
            self.due = Some(now + MAX_WAIT);
        }
    }

    #[inline]
    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.due
    }

    pub(crate) fn flush(&mut self) {
        self.due = None;
        if let Some(mut batch) = self.filling.take() {
            batch.sent = Some(std::time::Instant::now());
            let _ = self.queue.send(Message::Events(batch));
        }
    }

    /// Runs `call` on the observer once it has seen every event so far.
    pub(crate) fn tell(&mut self, call: impl FnOnce(&mut Observer) + Send + 'static) {
        self.flush();
        let mut missed = Batch::default();
        missed.restart(std::mem::take(&mut self.missed));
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
    use pitstop_cs::{Capacity, Face, Key, Registry, Request};
    use pitstop_wire::NameRef;

    use super::*;
    use crate::observer::batch::BATCH_EVENTS;
    use crate::observer::{Basis, ShadowSpec};

    #[test]
    fn shadows_that_fall_behind_say_how_much_they_missed() {
        let mut tap = Tap::start().unwrap();
        let shadow = ShadowSpec::parse(&Registry::builtin(), "lru").unwrap();
        let basis = Basis {
            capacity: Capacity::Entries(10),
            seed: 1,
            sampling: 1.0,
            has_aggregated: false,
        };
        tap.ask(move |o| o.set_shadows(vec![shadow], basis, Time(0))).blocking_recv().unwrap();
        let (release, held) = channel::<()>();
        tap.tell(move |_| _ = held.recv());

        let room = (MAX_BATCHES * BATCH_EVENTS) as u64;
        for key in 0..room + 500 {
            let request = Request::new(Key(key), Face(1), Time(0));
            let name = NameRef::default();
            tap.observe(
                Time(0),
                StoreEvent::Miss {
                    name,
                    request,
                    can_be_prefix: false,
                    must_be_fresh: false,
                    aggregated: false,
                },
            );
        }
        drop(release);
        let report = tap.ask(|observer| observer.report()).blocking_recv().unwrap();
        assert_eq!((report.shadows[0].requests, report.shadows[0].missed), (room, 500));
    }
}
