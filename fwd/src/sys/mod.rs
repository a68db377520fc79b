//! The system calls that the standard library lacks. All of Pitstop's `unsafe` is here.
#![allow(unsafe_code)]

mod address;
mod process;
mod receive;
mod send;
mod udp;
mod wait;

use std::io;

pub use address::Peer;
pub use process::{hang_up, peer_user, pin_to_cpu, raise_file_limit, terminate_group, user};
pub use receive::Inbox;
pub use send::{Lane, Outgoing};
pub use udp::{UdpSocket, offload_enabled};
pub(crate) use wait::register;
pub use wait::{Clock, Timer, wait_for};

/// Turns a C return value into a result.
fn check(result: libc::c_int) -> io::Result<libc::c_int> {
    if result < 0 { Err(io::Error::last_os_error()) } else { Ok(result) }
}
