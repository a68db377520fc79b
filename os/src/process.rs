//! Users, limits and CPUs.

use std::io;
use std::os::fd::AsRawFd;

use super::options::check;

/// The effective user id.
pub fn user() -> u32 {
    // SAFETY: takes no arguments and cannot fail.
    unsafe { libc::geteuid() }
}

/// The effective group id.
pub fn group() -> u32 {
    // SAFETY: takes no arguments and cannot fail.
    unsafe { libc::getegid() }
}

/// The user at the other end of a Unix socket.
pub fn peer_user(socket: &impl AsRawFd) -> io::Result<u32> {
    let mut credentials = libc::ucred { pid: 0, uid: u32::MAX, gid: 0 };
    let mut size = size_of::<libc::ucred>() as libc::socklen_t;
    let (fd, value) = (socket.as_raw_fd(), (&raw mut credentials).cast());
    // SAFETY: `value` points to a live `ucred`, and `size` is its size.
    check(unsafe { libc::getsockopt(fd, libc::SOL_SOCKET, libc::SO_PEERCRED, value, &mut size) })?;
    Ok(credentials.uid)
}

fn file_limits() -> io::Result<libc::rlimit> {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is a live `rlimit`.
    check(unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) })?;
    Ok(limit)
}

/// How many files may be open.
pub fn file_limit() -> usize {
    file_limits().map_or(1024, |limit| limit.rlim_cur.try_into().unwrap_or(usize::MAX))
}

/// Allows as many open files as the hard limit does. The usual soft limit is below 1,000 faces.
pub fn raise_file_limit() -> io::Result<()> {
    let mut limit = file_limits()?;
    limit.rlim_cur = limit.rlim_max;
    // SAFETY: `limit` is a live `rlimit`.
    check(unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &limit) }).map(drop)
}

/// Keeps a thread (0 for this one) on the given CPU.
pub fn pin_to_cpu(thread: u32, cpu: usize) -> io::Result<()> {
    let mut mask = [0 as libc::c_ulong; 16];
    let bits = libc::c_ulong::BITS as usize;
    *mask.get_mut(cpu / bits).ok_or(io::ErrorKind::InvalidInput)? = 1 << (cpu % bits);
    let (thread, size) = (thread as libc::pid_t, size_of_val(&mask));
    // SAFETY: a CPU set is an array of words, and `size` is the size of this one.
    check(unsafe { libc::sched_setaffinity(thread, size, mask.as_ptr().cast()) }).map(drop)
}

/// Sends SIGHUP to a child that has not been waited for.
pub fn hang_up(child: &std::process::Child) -> io::Result<()> {
    // SAFETY: takes no pointers.
    check(unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGHUP) }).map(drop)
}

/// Sends SIGTERM to the process group that such a child leads.
pub fn terminate_group(child: &std::process::Child) -> io::Result<()> {
    // SAFETY: takes no pointers.
    check(unsafe { libc::killpg(child.id() as libc::pid_t, libc::SIGTERM) }).map(drop)
}
