//! Socket options and counters that `socket2` lacks.

use std::io;
use std::os::fd::AsRawFd;

/// Turns a C return value into a result.
pub(super) fn check(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}

const INT_SIZE: libc::socklen_t = size_of::<i32>() as _;

/// Asked of the kernel, which caps it at `net.core.rmem_max` and `wmem_max` for all but root.
const BUFFER_SIZE: i32 = 4 << 20;
/// The send buffer for one peer, which is what Linux gives any user. The rest of a long queue
/// waits in the router, where it is in no other peer's way.
const PEER_SEND_BUFFER: i32 = 208 << 10;

pub(super) fn set_option(
    socket: &impl AsRawFd,
    level: i32,
    option: i32,
    value: i32,
) -> io::Result<()> {
    set_options(socket, level, option, [value])
}

/// Sets an option whose value is several numbers.
pub(super) fn set_options<const N: usize>(
    socket: &impl AsRawFd,
    level: i32,
    option: i32,
    values: [i32; N],
) -> io::Result<()> {
    let (fd, size) = (socket.as_raw_fd(), N as libc::socklen_t * INT_SIZE);
    // SAFETY: the pointer is to a live array, and `size` is its size.
    check(unsafe { libc::setsockopt(fd, level, option, values.as_ptr().cast(), size) }).map(drop)
}

/// Gives a socket of datagrams or frames its buffers.
pub(super) fn set_buffers(socket: &impl AsRawFd, is_for_one_peer: bool) -> io::Result<()> {
    let set = |option, size| set_option(socket, libc::SOL_SOCKET, option, size);
    let send_buffer = if is_for_one_peer { PEER_SEND_BUFFER } else { BUFFER_SIZE };
    set(libc::SO_RCVBUFFORCE, BUFFER_SIZE).or_else(|_| set(libc::SO_RCVBUF, BUFFER_SIZE))?;
    set(libc::SO_SNDBUFFORCE, send_buffer).or_else(|_| set(libc::SO_SNDBUF, send_buffer))
}

/// The first numbers of an option's value.
pub(super) fn option<const N: usize>(
    socket: &impl AsRawFd,
    level: i32,
    option: i32,
) -> io::Result<[i32; N]> {
    let (fd, mut value, mut size) = (socket.as_raw_fd(), [0; N], N as libc::socklen_t * INT_SIZE);
    // SAFETY: the pointer is to a live array, and `size` is its size.
    check(unsafe { libc::getsockopt(fd, level, option, (&raw mut value).cast(), &mut size) })?;
    Ok(value)
}

fn count(socket: &impl AsRawFd, request: u32) -> u64 {
    let mut bytes: libc::c_int = 0;
    // SAFETY: both requests that come here write one `int`, and `bytes` is a live one.
    let _ = unsafe { libc::ioctl(socket.as_raw_fd(), request as _, &raw mut bytes) };
    bytes.max(0) as u64
}

/// The memory of what a UDP, packet or Unix socket has sent and the kernel still holds.
pub fn queued_bytes(socket: &impl AsRawFd) -> u64 {
    count(socket, libc::TIOCOUTQ as u32)
}

/// What a TCP socket has yet to send, or has waiting for this machine's interface. Bytes in flight
/// are no queue.
pub fn unsent_bytes(socket: &impl AsRawFd) -> u64 {
    const SIOCOUTQNSD: u32 = 0x894B;
    let memory: io::Result<[i32; 3]> = option(socket, libc::SOL_SOCKET, libc::SO_MEMINFO);
    count(socket, SIOCOUTQNSD) + memory.map_or(0, |[_, _, at_interface]| at_interface.max(0) as u64)
}
