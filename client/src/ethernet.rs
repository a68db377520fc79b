//! Frames to one Ethernet address, for the benchmark's load.

use std::io;

use pitstop_os::EthernetSocket;
use pitstop_wire::lp::Frame;

const HEADER_SIZE: usize = 14;

pub(super) struct Wire {
    pub(super) socket: EthernetSocket,
    /// To, and from.
    addresses: [[u8; 6]; 2],
    pub(super) queue: Vec<u8>,
    /// Where each queued frame ends.
    ends: Vec<usize>,
}

impl Wire {
    pub(super) fn open(interface: &pitstop_os::Interface, to: [u8; 6]) -> io::Result<Self> {
        let from = interface.mac.ok_or(io::ErrorKind::Unsupported)?;
        let socket = EthernetSocket::bind(interface.index)?;
        Ok(Self { socket, addresses: [to, from], queue: Vec::new(), ends: Vec::new() })
    }

    pub(super) fn push(&mut self, frame: &Frame<'_>) {
        EthernetSocket::put_frame(&mut self.queue, self.addresses, |out| frame.encode(out));
        self.ends.push(self.queue.len());
    }

    /// What the system refuses is lost.
    pub(super) fn flush(&mut self) {
        let mut sent = 0;
        while sent < self.ends.len() {
            let start = |at: usize| at.checked_sub(1).map_or(0, |before| self.ends[before]);
            let frames = (sent..self.ends.len()).map(|at| &self.queue[start(at)..self.ends[at]]);
            sent += self.socket.send(frames).unwrap_or(1);
        }
        self.queue.clear();
        self.ends.clear();
    }

    /// What a frame carries, without padding.
    pub(super) fn payload(frame: &[u8]) -> Option<&[u8]> {
        let rest = frame.get(HEADER_SIZE..)?;
        rest.get(..pitstop_wire::tlv::element_size(rest)?.try_into().ok()?)
    }
}
