//! The machine's network: word of its changes, and namespaces for benchmarks.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use socket2::{Domain, Socket, Type};

use super::options::check;

/// A socket that becomes readable when an address or a route comes or goes.
pub fn network_changes() -> io::Result<Socket> {
    let protocol = Some(libc::NETLINK_ROUTE.into());
    let socket = Socket::new(Domain::from(libc::AF_NETLINK), Type::RAW.nonblocking(), protocol)?;
    // SAFETY: all zeros is a valid `sockaddr_nl`.
    let mut address: libc::sockaddr_nl = unsafe { std::mem::zeroed() };
    address.nl_family = libc::AF_NETLINK as _;
    address.nl_groups = (libc::RTMGRP_LINK
        | libc::RTMGRP_IPV4_IFADDR
        | libc::RTMGRP_IPV4_ROUTE
        | libc::RTMGRP_IPV6_IFADDR
        | libc::RTMGRP_IPV6_ROUTE) as _;
    let (fd, size) = (socket.as_raw_fd(), size_of_val(&address) as _);
    // SAFETY: `address` is live, and `size` is its size.
    check(unsafe { libc::bind(fd, (&raw const address).cast(), size) })?;
    Ok(socket)
}

/// A network namespace. A new one ends with its last process, socket and value of this type.
pub struct Namespace(File);

impl Namespace {
    /// It takes root, or a user namespace.
    pub fn new() -> io::Result<Self> {
        Self::current()?.within(|| {
            // SAFETY: takes no pointers.
            check(unsafe { libc::unshare(libc::CLONE_NEWNET) })?;
            Self::current()
        })?
    }

    pub fn of_process(id: u32) -> io::Result<Self> {
        File::open(format!("/proc/{id}/ns/net")).map(Self)
    }

    fn current() -> io::Result<Self> {
        File::open("/proc/thread-self/ns/net").map(Self)
    }

    /// How another process can name it.
    pub fn path(&self) -> String {
        format!("/proc/{}/fd/{}", std::process::id(), self.0.as_raw_fd())
    }

    /// The sockets and children that `work` makes belong to this namespace.
    pub fn within<T>(&self, work: impl FnOnce() -> T) -> io::Result<T> {
        let before = Self::current()?;
        self.enter()?;
        let result = work();
        before.enter().map(|()| result)
    }

    fn enter(&self) -> io::Result<()> {
        // SAFETY: takes no pointers.
        check(unsafe { libc::setns(self.0.as_raw_fd(), libc::CLONE_NEWNET) }).map(drop)
    }
}
