//! Time, and waiting with a precision finer than the millisecond that `epoll` offers.

use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::time::{Duration, Instant};

use pitstop_cs::Time;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::ethernet::EthernetSocket;
use super::options::check;
use super::udp::UdpSocket;

/// Monotonic time since it was started.
#[derive(Clone, Copy, Debug)]
pub struct Clock(Instant);

impl Clock {
    pub fn start() -> Self {
        Self(Instant::now())
    }

    #[inline]
    pub fn now(&self) -> Time {
        Time(0) + self.0.elapsed()
    }
}

fn timespec(span: Duration) -> libc::timespec {
    let tv_sec = span.as_secs().min(i32::MAX as u64) as _;
    libc::timespec { tv_sec, tv_nsec: span.subsec_nanos() as _ }
}

/// A one-shot timer that becomes readable.
pub struct Timer(File);

impl Timer {
    pub fn new() -> io::Result<Self> {
        let flags = libc::TFD_NONBLOCK | libc::TFD_CLOEXEC;
        // SAFETY: takes no pointers.
        let fd = check(unsafe { libc::timerfd_create(libc::CLOCK_MONOTONIC, flags) })?;
        // SAFETY: the descriptor is new, so nothing else owns it.
        Ok(Self(unsafe { File::from_raw_fd(fd) }))
    }

    /// Replaces any earlier setting.
    pub fn set(&self, after: Duration) -> io::Result<()> {
        // Zero would switch it off.
        let it_value = timespec(after.max(Duration::from_nanos(1)));
        let setting = libc::itimerspec { it_interval: timespec(Duration::ZERO), it_value };
        let fd = self.0.as_raw_fd();
        // SAFETY: `setting` is live, and the old value may be null.
        check(unsafe { libc::timerfd_settime(fd, 0, &setting, std::ptr::null_mut()) }).map(drop)
    }

    /// Makes it unreadable again.
    pub fn acknowledge(&self) {
        let _ = (&self.0).read(&mut [0; 8]);
    }
}

impl AsRawFd for Timer {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_raw_fd()
    }
}

/// Waits until one of `sockets` can be read, or written if its flag is set, and says which.
pub fn wait_for(sockets: &[(RawFd, bool)], timeout: Duration) -> io::Result<Vec<bool>> {
    let events = |write| libc::POLLIN | if write { libc::POLLOUT } else { 0 };
    let mut polled: Vec<_> =
        sockets.iter().map(|&(fd, w)| libc::pollfd { fd, events: events(w), revents: 0 }).collect();
    let (list, count) = (polled.as_mut_ptr(), polled.len() as libc::nfds_t);
    // SAFETY: `list` holds `count` entries, the timeout is live, and the mask may be null.
    match check(unsafe { libc::ppoll(list, count, &timespec(timeout), std::ptr::null()) }) {
        Err(error) if error.kind() != io::ErrorKind::Interrupted => Err(error),
        _ => Ok(polled.iter().map(|socket| socket.revents != 0).collect()),
    }
}

mod sealed {
    /// A type that owns one descriptor for all its life.
    pub trait Descriptor: std::os::fd::AsRawFd {}
}
use sealed::Descriptor;

impl Descriptor for OwnedFd {}
impl Descriptor for socket2::Socket {}
impl Descriptor for UdpSocket {}
impl Descriptor for EthernetSocket {}
impl Descriptor for Timer {}

/// Registers a descriptor with the running `tokio` reactor.
pub fn register<T: Descriptor>(owner: T, interest: Interest) -> io::Result<AsyncFd<T>> {
    // SAFETY: `owner` keeps its descriptor open and unchanged until it is dropped.
    unsafe { AsyncFd::register_with_interest(owner, interest) }
        .map_err(|error| error.into_parts().1)
}
