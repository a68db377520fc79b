//! A socket's queue in the kernel: how long it is, and waiting for room in it.

use std::cell::Cell;
use std::os::fd::AsFd;
use std::rc::Rc;
use std::time::Duration;

use pitstop_cs::Time;
use tokio::io::Interest;

use super::host::Task;

/// Marks go by tenths of a second, so this is fine enough.
const SAMPLE_PERIOD: Duration = Duration::from_millis(1);
/// An empty queue is not looked at again until so much has been sent.
const SAMPLE_BYTES: u64 = 16 << 10;
/// About what the kernel adds to a small frame.
const FRAME_OVERHEAD: u64 = 1 << 10;

/// The length of the queue, at the cost of few system calls.
#[derive(Default)]
pub(super) struct Gauge {
    bytes: u64,
    sent_since: u64,
    next_sample: Time,
}

impl Gauge {
    #[inline]
    pub(super) fn note_frame(&mut self, size: usize) {
        self.sent_since += size as u64 + FRAME_OVERHEAD;
    }

    #[inline]
    pub(super) fn read(&mut self, now: Time, sample: impl FnOnce() -> u64) -> u64 {
        if now >= self.next_sample && (self.bytes > 0 || self.sent_since >= SAMPLE_BYTES) {
            *self = Self { bytes: sample(), sent_since: 0, next_sample: now + SAMPLE_PERIOD };
        }
        self.bytes
    }
}

/// A wait for room.
///
/// Sockets are registered for reading alone, since being told of room would wake the thread after
/// nearly every send. One that is full waits on a copy of its descriptor instead.
#[derive(Default)]
pub(super) struct Stall {
    is_on: Rc<Cell<bool>>,
    task: Option<Task>,
}

impl Stall {
    #[inline]
    pub(super) fn is_on(&self) -> bool {
        self.is_on.get()
    }

    pub(super) fn begin(&mut self, socket: &impl AsFd, then: impl FnOnce() + 'static) {
        let (is_on, copy) = (Rc::clone(&self.is_on), socket.as_fd().try_clone_to_owned());
        is_on.set(true);
        self.task = Some(Task::spawn(async move {
            match copy.and_then(|copy| pitstop_os::register(copy, Interest::WRITABLE)) {
                Ok(copy) => drop(copy.writable().await),
                // With no descriptor to spare, try again shortly.
                Err(_) => tokio::time::sleep(Duration::from_millis(10)).await,
            }
            is_on.set(false);
            then();
        }));
    }
}
