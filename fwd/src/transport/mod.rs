//! Transports carry a face's frames. Each is one file here, and one line in the registry.

mod datagram;
mod ethernet;
mod ethernet_port;
mod host;
mod interface;
mod interfaces;
mod internal;
mod listeners;
mod multicast;
mod protocol;
mod queue;
mod registry;
mod stream;
mod tcp;
mod udp;
mod udp_channels;
mod unix;
mod websocket;
mod websocket_codec;

#[cfg(feature = "fuzzing")]
pub(crate) use {
    ethernet_port::Arrival,
    websocket_codec::{Handshake, Messages},
};

pub(crate) use host::{Event, Host, Intake, Neighbour};
pub(crate) use interface::{About, Transport};
pub(crate) use interfaces::{Interfaces, Pattern, subnets};
pub(crate) use internal::{Commands, Internal};
pub(crate) use listeners::{Lan, Listeners, LocalAddresses, Multicast};
pub(crate) use protocol::{Opened, Remote};
pub(crate) use registry::{Transports, UriError, parse_remote};
