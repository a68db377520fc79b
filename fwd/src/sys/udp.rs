//! A non-blocking UDP socket, set up for NDN.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use socket2::{Domain, Socket, Type};

use super::check;

/// Asked of the kernel, which caps it at `net.core.rmem_max` and `wmem_max` for all but root.
const BUFFER_SIZE: i32 = 4 << 20;

/// Whether segmentation and receive offload are tried. `PITSTOP_OFFLOAD=off` says no.
pub fn offload_enabled() -> bool {
    std::env::var_os("PITSTOP_OFFLOAD").is_none_or(|value| value != "off")
}

fn set_option(socket: &Socket, level: i32, option: i32, value: i32) -> io::Result<()> {
    let (fd, size) = (socket.as_raw_fd(), size_of::<i32>() as libc::socklen_t);
    // SAFETY: the pointer is to a live `i32`, and `size` is its size.
    check(unsafe { libc::setsockopt(fd, level, option, (&raw const value).cast(), size) }).map(drop)
}

pub struct UdpSocket {
    socket: Socket,
    address: SocketAddr,
    pub(super) segments: bool,
}

impl UdpSocket {
    /// With `offload`, datagrams of one size cross the kernel as one, where it allows that.
    pub fn bind(address: SocketAddr, offload: bool) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM.nonblocking(), None)?;
        let set = |level, option, value| set_option(&socket, level, option, value);
        let on_several = i32::from(address.ip().is_unspecified());
        if address.is_ipv4() {
            // Large Data relies on IP fragmentation, so the don't-fragment bit must stay clear.
            set(libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, libc::IP_PMTUDISC_DONT)?;
            set(libc::IPPROTO_IP, libc::IP_PKTINFO, on_several)?;
        } else {
            socket.set_only_v6(true)?;
            set(libc::IPPROTO_IPV6, libc::IPV6_RECVPKTINFO, on_several)?;
        }
        for (forced, capped) in
            [(libc::SO_RCVBUFFORCE, libc::SO_RCVBUF), (libc::SO_SNDBUFFORCE, libc::SO_SNDBUF)]
        {
            set(libc::SOL_SOCKET, forced, BUFFER_SIZE)
                .or_else(|_| set(libc::SOL_SOCKET, capped, BUFFER_SIZE))?;
        }
        // A kernel that refuses these options simply runs without them.
        let segments = offload && set(libc::SOL_UDP, libc::UDP_SEGMENT, 0).is_ok();
        let _ = set(libc::SOL_UDP, libc::UDP_GRO, offload.into());
        socket.bind(&address.into())?;
        let address = socket.local_addr()?.as_socket().unwrap_or(address);
        Ok(Self { socket, address, segments })
    }

    /// A socket on a free port from which `remote` can be reached.
    pub fn bind_toward(remote: SocketAddr, offload: bool) -> io::Result<Self> {
        let local: std::net::IpAddr = match (remote.is_ipv4(), remote.ip().is_loopback()) {
            (true, true) => std::net::Ipv4Addr::LOCALHOST.into(),
            (true, false) => std::net::Ipv4Addr::UNSPECIFIED.into(),
            (false, true) => std::net::Ipv6Addr::LOCALHOST.into(),
            (false, false) => std::net::Ipv6Addr::UNSPECIFIED.into(),
        };
        Self::bind((local, 0).into(), offload)
    }

    /// Hears only from `remote`, and learns when nothing listens there.
    pub fn connect(&self, remote: SocketAddr) -> io::Result<()> {
        self.socket.connect(&remote.into())
    }

    /// Has the kernel split segmented messages before they arrive, as for an ordinary socket.
    pub fn refuse_joined_datagrams(&self) {
        let _ = set_option(&self.socket, libc::SOL_UDP, libc::UDP_GRO, 0);
    }

    pub fn set_blocking(&self) -> io::Result<()> {
        self.socket.set_nonblocking(false)
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }
}

impl AsRawFd for UdpSocket {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}

impl AsFd for UdpSocket {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}
