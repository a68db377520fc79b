//! A non-blocking UDP socket, set up for NDN.

use std::io;
use std::net::SocketAddr;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use socket2::{Domain, InterfaceIndexOrAddress, Socket, Type};

use super::address::{Ancillary, RawAddress};
use super::options::{check, option, set_buffers, set_option, set_options};

/// A path that claims less is left to IP.
const LEAST_PATH_MTU: usize = 512;

/// Whether segmentation and receive offload are tried. `PITSTOP_OFFLOAD=off` says no.
pub fn offload_enabled() -> bool {
    std::env::var_os("PITSTOP_OFFLOAD").is_none_or(|value| value != "off")
}

pub struct UdpSocket {
    socket: Socket,
    address: SocketAddr,
    pub(super) segments: bool,
    pub(super) is_connected: bool,
    pub(super) queues_errors: bool,
}

impl UdpSocket {
    /// With `offload`, datagrams of one size cross the kernel as one, where it allows that.
    pub fn bind(address: SocketAddr, offload: bool) -> io::Result<Self> {
        Self::open(address, offload, false)
    }

    /// A socket for one peer, on the address of one that [shares its port](Self::share_port).
    pub fn bind_beside(address: SocketAddr, remote: SocketAddr, offload: bool) -> io::Result<Self> {
        let mut socket = Self::open(address, offload, true)?;
        socket.connect(remote).map(|()| socket)
    }

    /// A socket that hears a multicast group on one interface alone, and sends to it there.
    /// Its [address](Self::address) is the group's.
    pub fn join(mut group: SocketAddr, interface: u32) -> io::Result<Self> {
        if let SocketAddr::V6(v6) = &mut group {
            v6.set_scope_id(interface);
        }
        let joined = Self::open(group, false, false)?;
        let socket = &joined.socket;
        match group {
            SocketAddr::V4(v4) => {
                socket.set_multicast_all_v4(false)?;
                socket.set_multicast_loop_v4(false)?;
                socket.join_multicast_v4_n(v4.ip(), &InterfaceIndexOrAddress::Index(interface))?;
                // An `ip_mreqn`, which unlike an address stays right when that changes.
                set_options(
                    socket,
                    libc::IPPROTO_IP,
                    libc::IP_MULTICAST_IF,
                    [0, 0, interface as _],
                )?;
            }
            SocketAddr::V6(v6) => {
                // A link-local group has bound it already. Before Linux 5.7 this takes root.
                let _ = socket.bind_device_by_index_v6(interface.try_into().ok());
                socket.set_multicast_loop_v6(false)?;
                socket.join_multicast_v6(v6.ip(), interface)?;
                socket.set_multicast_if_v6(interface)?;
            }
        }
        Ok(joined)
    }

    fn open(address: SocketAddr, offload: bool, is_for_one: bool) -> io::Result<Self> {
        let socket = Socket::new(Domain::for_address(address), Type::DGRAM.nonblocking(), None)?;
        socket.set_reuse_port(is_for_one)?;
        socket.set_reuse_address(address.ip().is_multicast())?;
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
        set_buffers(&socket, is_for_one)?;
        // A kernel that refuses these options simply runs without them.
        let segments = offload && set(libc::SOL_UDP, libc::UDP_SEGMENT, 0).is_ok();
        let _ = set(libc::SOL_UDP, libc::UDP_GRO, offload.into());
        socket.bind(&address.into())?;
        let address = socket.local_addr()?.as_socket().unwrap_or(address);
        Ok(Self { socket, address, segments, is_connected: false, queues_errors: false })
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
    pub fn connect(&mut self, remote: SocketAddr) -> io::Result<()> {
        self.socket.connect(&remote.into())?;
        self.is_connected = true;
        Ok(())
    }

    /// Lets this user's sockets [bind beside it](Self::bind_beside). Since that was not allowed
    /// when it was bound, a second router on the port is still refused.
    pub fn share_port(&self) -> io::Result<()> {
        self.socket.set_reuse_port(true)
    }

    /// Has the kernel keep each error that comes back, for [`take_error`](Self::take_error).
    pub fn queue_errors(&mut self) -> io::Result<()> {
        match self.address {
            SocketAddr::V4(_) => set_option(&self.socket, libc::IPPROTO_IP, libc::IP_RECVERR, 1)?,
            SocketAddr::V6(_) => {
                set_option(&self.socket, libc::IPPROTO_IPV6, libc::IPV6_RECVERR, 1)?
            }
        }
        self.queues_errors = true;
        Ok(())
    }

    /// The oldest queued error, with where its datagram was going.
    pub fn take_error(&self) -> Option<(Option<SocketAddr>, io::Error)> {
        let (mut address, mut ancillary) = (RawAddress::default(), Ancillary::<256>::default());
        // SAFETY: all zeros is a valid `msghdr`: null pointers and no lengths.
        let mut header: libc::msghdr = unsafe { std::mem::zeroed() };
        (header.msg_name, header.msg_namelen) =
            ((&raw mut address).cast(), size_of_val(&address) as _);
        header.msg_control = (&raw mut ancillary).cast();
        header.msg_controllen = size_of_val(&ancillary) as _;
        // SAFETY: the header points to the two live values above, with their sizes.
        check(unsafe { libc::recvmsg(self.as_raw_fd(), &mut header, libc::MSG_ERRQUEUE) } as _)
            .ok()?;
        let number = ancillary.error(header.msg_controllen as _).unwrap_or_default();
        Some((address.get(), io::Error::from_raw_os_error(number)))
    }

    /// The longest datagram that reaches the connected peer whole. `None` without offload, since
    /// it is then no gain to keep to that.
    pub fn path_mtu(&self) -> Option<usize> {
        let (level, name, headers) = match self.address {
            _ if !self.segments || !self.is_connected => return None,
            SocketAddr::V4(_) => (libc::IPPROTO_IP, libc::IP_MTU, 28),
            SocketAddr::V6(_) => (libc::IPPROTO_IPV6, libc::IPV6_MTU, 48),
        };
        let [mtu] = option(&self.socket, level, name).ok()?;
        usize::try_from(mtu - headers).ok().filter(|&mtu| mtu >= LEAST_PATH_MTU)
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
