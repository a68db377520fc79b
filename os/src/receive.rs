//! Batched receive.

use std::io;
use std::os::fd::AsRawFd;

use super::address::{Ancillary, Peer, RawAddress};
use super::ethernet::EthernetSocket;
use super::options::check;

const BATCH: usize = 64;
/// Offload joins datagrams up to 64 KiB. The odd lines keep the buffers in different cache sets.
const STRIDE: usize = 65536 + 17 * 64;

#[derive(Clone, Copy)]
struct Envelope {
    address: RawAddress,
    ancillary: Ancillary,
    buffer: libc::iovec,
}

/// Buffers for one batch, which any number of sockets can share.
/// Only the pages that datagrams reach take memory.
pub struct Inbox {
    bytes: Vec<u8>,
    envelopes: Vec<Envelope>,
    /// These point into the two vectors above, which are never resized.
    headers: Vec<libc::mmsghdr>,
    received: usize,
}

impl Default for Inbox {
    fn default() -> Self {
        let mut bytes = vec![0; BATCH * STRIDE];
        let start = bytes.as_mut_ptr();
        let envelope = |index: usize| Envelope {
            address: RawAddress::default(),
            ancillary: Ancillary::default(),
            buffer: libc::iovec {
                iov_base: start.wrapping_add(index * STRIDE).cast(),
                iov_len: 65536,
            },
        };
        // SAFETY: all zeros is a valid `mmsghdr`: null pointers and no lengths.
        let headers = vec![unsafe { std::mem::zeroed() }; BATCH];
        let mut inbox =
            Self { bytes, envelopes: (0..BATCH).map(envelope).collect(), headers, received: 0 };
        inbox.prepare(BATCH);
        inbox
    }
}

impl Inbox {
    /// Resets the headers that the kernel has overwritten.
    fn prepare(&mut self, count: usize) {
        let envelopes = self.envelopes.as_mut_ptr();
        for (index, header) in self.headers[..count].iter_mut().enumerate() {
            let envelope = envelopes.wrapping_add(index);
            let header = &mut header.msg_hdr;
            header.msg_name =
                envelope.wrapping_byte_add(std::mem::offset_of!(Envelope, address)).cast();
            header.msg_namelen = size_of::<RawAddress>() as _;
            header.msg_control =
                envelope.wrapping_byte_add(std::mem::offset_of!(Envelope, ancillary)).cast();
            header.msg_controllen = size_of::<Ancillary>() as _;
            header.msg_iov =
                envelope.wrapping_byte_add(std::mem::offset_of!(Envelope, buffer)).cast();
            header.msg_iovlen = 1;
        }
    }

    /// Reads what is there, and says whether more may be. A blocking socket waits for the first.
    pub fn receive(&mut self, socket: &impl AsRawFd) -> io::Result<bool> {
        let used = std::mem::take(&mut self.received);
        self.prepare(used);
        let (fd, headers) = (socket.as_raw_fd(), self.headers.as_mut_ptr());
        let (flags, no_timeout) = (libc::MSG_WAITFORONE as _, std::ptr::null_mut());
        // SAFETY: there are BATCH headers, and each points to its own buffers within `self`,
        // with their true sizes.
        match check(unsafe { libc::recvmmsg(fd, headers, BATCH as _, flags, no_timeout) }) {
            Ok(count) => self.received = count as usize,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok(true),
            Err(error) => return Err(error),
        }
        Ok(self.received == BATCH)
    }

    #[inline]
    fn batch(&self) -> impl Iterator<Item = (&libc::mmsghdr, &Envelope, &[u8])> {
        let messages = self.headers[..self.received].iter().zip(&self.envelopes);
        messages.zip(self.bytes.chunks(STRIDE)).filter_map(|((header, envelope), bytes)| {
            Some((header, envelope, bytes.get(..header.msg_len as usize)?))
        })
    }

    /// The last batch from `socket`, without the frames for other hosts, VLANs and bridges.
    #[inline]
    pub fn frames(&self, socket: &EthernetSocket) -> impl Iterator<Item = &[u8]> + use<'_> {
        let interface = socket.interface;
        let is_ours = move |envelope: &Envelope| envelope.address.is_frame_for(interface);
        self.batch().filter_map(move |(_, envelope, bytes)| is_ours(envelope).then_some(bytes))
    }

    /// The last batch: each sender with its datagrams.
    #[inline]
    pub fn messages(&self) -> impl Iterator<Item = (Peer, std::slice::Chunks<'_, u8>)> {
        self.batch().filter_map(|(header, envelope, bytes)| {
            let used = header.msg_hdr.msg_controllen as _;
            let (peer, segment) = envelope.ancillary.read(used, envelope.address.get()?);
            Some((peer, bytes.chunks(segment.unwrap_or(bytes.len()).max(1))))
        })
    }
}
