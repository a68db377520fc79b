//! A non-blocking packet socket for NDN's frames on one interface.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use socket2::{Domain, Socket, Type};

use super::options::{check, set_buffers};

const FRAMES_PER_CALL: usize = 64;
const ETHERTYPE: u16 = 0x8624;
/// NFD drops a shorter frame, and a veth link does not pad it.
const LEAST_SIZE: usize = 60;

pub struct EthernetSocket {
    socket: Socket,
    pub(super) interface: u32,
}

impl EthernetSocket {
    /// Appends a whole frame, with what `payload` appends.
    pub fn put_frame(
        out: &mut Vec<u8>,
        [to, from]: [[u8; 6]; 2],
        payload: impl FnOnce(&mut Vec<u8>),
    ) {
        let start = out.len();
        [&to[..], &from, &ETHERTYPE.to_be_bytes()]
            .iter()
            .for_each(|part| out.extend_from_slice(part));
        payload(out);
        out.resize(out.len().max(start + LEAST_SIZE), 0);
    }

    /// It takes `CAP_NET_RAW`.
    pub fn bind(interface: u32) -> io::Result<Self> {
        // With no protocol until it is bound, it hears nothing from other interfaces.
        let socket = Socket::new(Domain::PACKET, Type::RAW.nonblocking(), None)?;
        set_buffers(&socket, false)?;
        // SAFETY: all zeros is a valid `sockaddr_ll`.
        let mut address: libc::sockaddr_ll = unsafe { std::mem::zeroed() };
        address.sll_family = libc::AF_PACKET as _;
        (address.sll_protocol, address.sll_ifindex) = (ETHERTYPE.to_be(), interface as _);
        let (fd, size) = (socket.as_raw_fd(), size_of_val(&address) as _);
        // SAFETY: `address` is live, and `size` is its size.
        check(unsafe { libc::bind(fd, (&raw const address).cast(), size) })?;
        Ok(Self { socket, interface })
    }

    /// Has the interface pass on the frames to a multicast address.
    pub fn join(&self, [a, b, c, d, e, f]: [u8; 6]) -> io::Result<()> {
        let request = libc::packet_mreq {
            mr_ifindex: self.interface as _,
            mr_type: libc::PACKET_MR_MULTICAST as _,
            mr_alen: 6,
            mr_address: [a, b, c, d, e, f, 0, 0],
        };
        let (value, size) = ((&raw const request).cast(), size_of_val(&request) as _);
        let (fd, option) = (self.as_raw_fd(), libc::PACKET_ADD_MEMBERSHIP);
        // SAFETY: `value` points to `request`, which is live, and `size` is its size.
        check(unsafe { libc::setsockopt(fd, libc::SOL_PACKET, option, value, size) }).map(drop)
    }

    /// Sends the first of these whole frames, and says how many. An error is the first frame's.
    pub fn send<'a>(&self, frames: impl Iterator<Item = &'a [u8]>) -> io::Result<usize> {
        // SAFETY: all zeros is valid for both: null pointers and no lengths.
        let (mut buffers, mut headers): (
            [libc::iovec; FRAMES_PER_CALL],
            [libc::mmsghdr; FRAMES_PER_CALL],
        ) = unsafe { std::mem::zeroed() };
        let mut count = 0;
        for ((buffer, header), frame) in buffers.iter_mut().zip(&mut headers).zip(frames) {
            (buffer.iov_base, buffer.iov_len) = (frame.as_ptr().cast_mut().cast(), frame.len());
            (header.msg_hdr.msg_iov, header.msg_hdr.msg_iovlen) = (buffer, 1);
            count += 1;
        }
        // SAFETY: `count` headers point to `buffers`, and those to frames that outlive the call.
        let sent = unsafe { libc::sendmmsg(self.as_raw_fd(), headers.as_mut_ptr(), count, 0) };
        check(sent).map(|sent| sent as usize)
    }
}

impl AsRawFd for EthernetSocket {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

impl AsFd for EthernetSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
