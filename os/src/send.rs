//! Batched send, with segmentation offload and a fallback where a path refuses it.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::net::IpAddr;
use std::os::fd::AsRawFd;

use foldhash::HashMap;

use super::address::{Ancillary, Peer, RawAddress};
use super::options::{check, queued_bytes};
use super::udp::UdpSocket;

/// The kernel's limits on one segmented message.
const MAX_SEGMENTS: usize = 64;
const MAX_RUN_BYTES: usize = 65000;
const MESSAGES_PER_CALL: usize = 256;
/// The places that an emptied queue keeps, of which there may be thousands.
const RUNS_FOR_ONE_PEER: usize = 32;
const MAX_REMEMBERED_PATHS: usize = 4096;
/// Emptied buffers that are kept for reuse.
const MAX_SPARES: usize = 64;
const RECENT_BYTES: u64 = 256 << 10;

/// What a thread's sockets share, so that each of thousands takes little memory.
#[derive(Default)]
struct Scratch {
    spares: Vec<Vec<u8>>,
    envelopes: Vec<(RawAddress, Ancillary, libc::iovec)>,
    headers: Vec<libc::mmsghdr>,
}

thread_local!(static SCRATCH: RefCell<Scratch> = RefCell::default());

/// Datagrams for one peer that go out as one message: all of one size, but the last may be less.
struct Run {
    peer: Peer,
    tag: u64,
    bytes: Vec<u8>,
    segment: usize,
    count: usize,
    /// The largest segment that the path is known to take, or 0 once the run is closed.
    segment_limit: usize,
}

/// Remembers a peer's open run, so that its datagrams join although others come between.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lane(Option<u64>);

/// The datagrams that wait for one socket. Each peer's keep their order.
pub struct Outgoing {
    segments: bool,
    runs: VecDeque<Run>,
    /// How many runs have left, which makes a [`Lane`] a position.
    finished: u64,
    bytes: usize,
    /// How many runs, counted as in `finished`, have been cut to their size.
    trimmed: u64,
    /// Of the bytes sent lately: all, and those in runs of several datagrams.
    recent: (u64, u64),
    /// Paths that refused a segment size, which is then above their MTU.
    refused: HashMap<IpAddr, usize>,
}

impl Outgoing {
    pub fn new(socket: &UdpSocket) -> Self {
        Self {
            segments: socket.segments,
            runs: VecDeque::new(),
            finished: 0,
            bytes: 0,
            trimmed: 0,
            recent: (0, 0),
            refused: HashMap::default(),
        }
    }

    /// The bytes that wait.
    #[inline]
    pub fn queued(&self) -> usize {
        self.bytes
    }

    /// The memory of what waits.
    #[inline]
    pub fn memory(&self) -> usize {
        self.bytes + self.runs.len() * size_of::<Run>()
    }

    /// The kernel's queue for `socket`, as it would be counted without offload. The kernel counts a
    /// single datagram at about twice its size, and NFD's threshold for marks is made for that.
    pub fn in_kernel(&self, socket: &UdpSocket) -> u64 {
        let (all, joined) = self.recent;
        queued_bytes(socket) * (all + joined) / all.max(1)
    }

    /// Tries offload again, after the path has changed.
    pub fn forget_refusals(&mut self) {
        self.refused.clear();
    }

    /// Frees what the waiting runs do not use, which a spare buffer can make much.
    pub fn trim(&mut self) {
        let done = self.trimmed.saturating_sub(self.finished) as usize;
        self.runs.iter_mut().skip(done.saturating_sub(1)).for_each(|run| run.bytes.shrink_to_fit());
        self.trimmed = self.finished + self.runs.len() as u64;
    }

    /// Queues the `size` bytes that `write` appends. `tag` comes back if they cannot be sent.
    #[inline]
    pub fn push(
        &mut self,
        lane: &mut Lane,
        peer: Peer,
        tag: u64,
        size: usize,
        write: impl FnOnce(&mut Vec<u8>),
    ) {
        self.bytes += size;
        let position = lane.0.and_then(|run| run.checked_sub(self.finished));
        if let Some(run) = position.and_then(|position| self.runs.get_mut(position as usize))
            && size <= run.segment
            && run.segment <= run.segment_limit
            && run.count < MAX_SEGMENTS
            && run.bytes.len() + size <= MAX_RUN_BYTES
            && run.peer == peer
        {
            write(&mut run.bytes);
            run.count += 1;
            if size < run.segment {
                run.segment_limit = 0;
            }
            return;
        }
        let mut bytes = SCRATCH.with_borrow_mut(|scratch| scratch.spares.pop()).unwrap_or_default();
        write(&mut bytes);
        let segment_limit = match self.segments {
            true => self.refused.get(&peer.address.ip()).map_or(usize::MAX, |size| size - 1),
            false => 0,
        };
        *lane = Lane(Some(self.finished + self.runs.len() as u64));
        self.runs.push_back(Run {
            peer,
            tag,
            bytes,
            segment: size.max(1),
            count: 1,
            segment_limit,
        });
    }

    /// Sends until nothing waits, or returns false because the socket's buffer is full.
    /// `failed` hears the tag, the number and the error of datagrams that were refused.
    pub fn flush(
        &mut self,
        socket: &UdpSocket,
        mut failed: impl FnMut(u64, usize, io::Error),
    ) -> bool {
        let mut is_retry = false;
        while let Some(first) = self.runs.front() {
            let (tag, count, segment, path) =
                (first.tag, first.count, first.segment, first.peer.address.ip());
            let outcome = SCRATCH.with_borrow_mut(|scratch| self.send_some(socket, scratch));
            let may_retry = !std::mem::take(&mut is_retry) && socket.queues_errors;
            match outcome {
                Ok(sent) => (0..sent).for_each(|_| self.finish_first()),
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => return false,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                // An error that came back, for any peer, also fails the next send once.
                Err(error) if may_retry && error.raw_os_error() != Some(libc::ENOBUFS) => {
                    is_retry = true
                }
                Err(error) if count > 1 && refuses_offload(&error) => {
                    if self.refused.len() >= MAX_REMEMBERED_PATHS {
                        self.refused.clear();
                    }
                    self.refused.insert(path, segment);
                    self.split_runs(|run| run.peer.address.ip() == path && run.segment >= segment);
                }
                Err(error) => {
                    self.finish_first();
                    failed(tag, count, error);
                }
            }
        }
        self.runs.shrink_to(if socket.is_connected {
            RUNS_FOR_ONE_PEER
        } else {
            MESSAGES_PER_CALL
        });
        true
    }

    fn finish_first(&mut self) {
        let Some(mut run) = self.runs.pop_front() else { return };
        self.finished += 1;
        self.bytes -= run.bytes.len();
        let (size, fade) = (run.bytes.len() as u64, u32::from(self.recent.0 > RECENT_BYTES));
        let joined = if run.count > 1 { size } else { 0 };
        self.recent = ((self.recent.0 >> fade) + size, (self.recent.1 >> fade) + joined);
        SCRATCH.with_borrow_mut(|Scratch { spares, .. }| {
            if spares.len() < MAX_SPARES {
                run.bytes.clear();
                spares.push(run.bytes);
            }
        });
    }

    /// Makes single datagrams of the chosen runs.
    #[cold]
    fn split_runs(&mut self, chosen: impl Fn(&Run) -> bool) {
        // Positions change, so every lane is made stale.
        self.finished += self.runs.len() as u64;
        for run in std::mem::take(&mut self.runs) {
            if run.count == 1 || !chosen(&run) {
                self.runs.push_back(run);
                continue;
            }
            for datagram in run.bytes.chunks(run.segment) {
                self.runs.push_back(Run {
                    bytes: datagram.to_vec(),
                    count: 1,
                    segment_limit: 0,
                    ..run
                });
            }
        }
    }

    fn send_some(&self, socket: &UdpSocket, scratch: &mut Scratch) -> io::Result<usize> {
        let Scratch { envelopes, headers, .. } = scratch;
        let runs = self.runs.iter().take(MESSAGES_PER_CALL);
        envelopes.clear();
        envelopes.extend(runs.clone().map(|run| {
            let iov_base = run.bytes.as_ptr().cast_mut().cast();
            let buffer = libc::iovec { iov_base, iov_len: run.bytes.len() };
            (RawAddress::new(run.peer.address), Ancillary::default(), buffer)
        }));
        headers.clear();
        for (run, (address, ancillary, buffer)) in runs.zip(envelopes) {
            // SAFETY: all zeros is a valid `mmsghdr`: null pointers and no lengths.
            let mut message: libc::mmsghdr = unsafe { std::mem::zeroed() };
            let header = &mut message.msg_hdr;
            let segment = (run.count > 1).then_some(run.segment as u16);
            // A connected socket that is told no addresses uses the route that it has.
            let peer = (!socket.is_connected).then_some(&run.peer);
            header.msg_controllen = ancillary.write(peer, segment) as _;
            header.msg_control = std::ptr::from_mut(ancillary).cast();
            if peer.is_some() {
                header.msg_name = std::ptr::from_mut(address).cast();
                header.msg_namelen = size_of::<RawAddress>() as _;
            }
            (header.msg_iov, header.msg_iovlen) = (buffer, 1);
            headers.push(message);
        }
        let (fd, count) = (socket.as_raw_fd(), headers.len() as _);
        // SAFETY: there are `count` headers. They point into `envelopes` and `runs`, which do
        // not change until the call returns, and the kernel only reads those.
        check(unsafe { libc::sendmmsg(fd, headers.as_mut_ptr(), count, 0) }).map(|n| n as usize)
    }
}

fn refuses_offload(error: &io::Error) -> bool {
    matches!(error.raw_os_error(), Some(libc::EINVAL | libc::EMSGSIZE | libc::EIO))
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::{Inbox, wait_for};

    #[test]
    fn datagrams_keep_their_sizes_and_order_with_and_without_offload() {
        let sizes: Vec<usize> = [[100; 70].as_slice(), &[99, 99, 100, 1], &[8800; 9]].concat();
        for offload in [true, false] {
            let bind = || UdpSocket::bind("127.0.0.1:0".parse().unwrap(), offload).unwrap();
            let (sender, receivers) = (bind(), [bind(), bind()]);
            let (mut outgoing, mut lanes) = (Outgoing::new(&sender), [Lane::default(); 2]);
            for (number, &size) in sizes.iter().enumerate() {
                for (lane, receiver) in lanes.iter_mut().zip(&receivers) {
                    let write = |out: &mut Vec<u8>| out.extend(vec![number as u8; size]);
                    outgoing.push(lane, receiver.address().into(), 0, size, write);
                }
            }
            assert!(outgoing.flush(&sender, |_, _, error| panic!("{error}")));
            assert_eq!(outgoing.queued(), 0);
            for receiver in &receivers {
                let (mut inbox, mut got) = (Inbox::default(), Vec::new());
                while got.len() < sizes.len() {
                    let socket = [(receiver.as_raw_fd(), false)];
                    assert_eq!(wait_for(&socket, Duration::from_secs(20)).unwrap(), [true]);
                    inbox.receive(receiver).unwrap();
                    let datagrams = inbox.messages().flat_map(|(_, datagrams)| datagrams);
                    got.extend(datagrams.map(|bytes| (bytes[0] as usize, bytes.len())));
                }
                assert_eq!(got, sizes.iter().copied().enumerate().collect::<Vec<_>>());
            }
        }
    }
}
