//! Transports carry a face's frames. Each is one file here, and one line in the registry.

mod datagram;
mod host;
mod interface;
mod internal;
mod queue;
mod registry;
mod stream;
mod tcp;
mod udp;
mod udp_channels;
mod unix;

pub(crate) use host::{Event, Host, Intake};
pub(crate) use interface::{About, Listeners, Opened, Remote, Transport};
pub(crate) use internal::{Commands, Internal};
pub(crate) use registry::{Transports, UriError, parse_remote};
