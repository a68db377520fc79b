//! The system calls that the standard library lacks. All of Pitstop's `unsafe` is here.
//!
//! Pitstop's own crates share this one, and are released together with it.
#![allow(unsafe_code)]

mod address;
mod ethernet;
mod interfaces;
mod network;
mod options;
mod process;
mod receive;
mod send;
mod udp;
mod wait;

pub use address::Peer;
pub use ethernet::EthernetSocket;
pub use interfaces::{Interface, interfaces};
pub use network::{Namespace, network_changes};
pub use options::{queued_bytes, unsent_bytes};
pub use process::{
    file_limit, group, hang_up, peer_user, pin_to_cpu, raise_file_limit, terminate_group, user,
};
pub use receive::Inbox;
pub use send::{Lane, Outgoing};
pub use udp::{UdpSocket, offload_enabled};
pub use wait::{Clock, Timer, register, wait_for};
