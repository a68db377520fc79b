//! What makes the transports of one kind.

use std::io;
use std::net::SocketAddr;
use std::pin::Pin;

use super::host::Intake;
use super::interface::Transport;
use super::listeners::Listeners;
use crate::link::Framing;
use crate::uri::{FaceUri, Group, Protocol as Scheme};

pub(crate) type Opened = io::Result<Box<dyn Transport>>;
pub(crate) type Connecting = Pin<Box<dyn Future<Output = Opened>>>;

/// Makes the transports of one kind for one router.
pub(super) trait Protocol {
    /// Opens those of the listeners that are its own, and tells `opened` each one's URI.
    fn listen(&self, _: &Listeners, _opened: &mut dyn FnMut(String)) -> Result<(), String> {
        Ok(())
    }

    /// Catches up with the machine's interfaces, addresses and routes: once it listens, and after
    /// each change.
    fn follow(&self, _: &Listeners, _: &mut dyn Intake) {}

    /// The URIs of the listeners that come and go with interfaces.
    fn channels(&self) -> Vec<String> {
        Vec::new()
    }

    /// A transport to a canonical URI, at once. It may start down.
    fn open(&self, _uri: &str) -> Opened {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// A transport that is up, for a protocol that must wait for that.
    fn connect(&self, _uri: &str) -> Option<Connecting> {
        None
    }
}

/// What a face's URI says before the face is there.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Remote {
    /// Canonical, unless it has a host name that was not looked up.
    pub(crate) uri: String,
    pub(crate) is_canonical: bool,
    pub(crate) framing: Framing,
    pub(crate) is_local: bool,
    /// For a multicast face, which only its listener can open.
    pub(crate) group: Option<Group>,
}

impl Remote {
    pub(super) fn new(uri: String, framing: Framing) -> Self {
        Self { uri, is_canonical: true, framing, is_local: false, group: None }
    }

    /// Reads a UDP or TCP URI. As in NFD, TCP on loopback counts as local.
    pub(super) fn over_ip(typed: &str, look_up: bool) -> Result<Self, String> {
        let uri: FaceUri = typed.parse()?;
        let found = look_up.then(|| uri.resolve()).transpose().map_err(|e| e.to_string())?;
        let (endpoint, is_tcp) = (found.or(uri.numeric()), uri.protocol == Scheme::Tcp);
        Ok(Self {
            uri: endpoint.map_or(typed.to_owned(), |endpoint| endpoint.to_string()),
            is_canonical: endpoint.is_some(),
            framing: if is_tcp { Framing::Stream } else { Framing::Datagrams },
            is_local: is_tcp && endpoint.is_some_and(|e| e.address.ip().is_loopback()),
            group: None,
        })
    }
}

/// The address in a canonical UDP or TCP URI.
pub(super) fn socket_address(uri: &str) -> io::Result<SocketAddr> {
    let endpoint = uri.parse().ok().as_ref().and_then(FaceUri::numeric);
    endpoint.map(|endpoint| endpoint.address).ok_or(io::ErrorKind::InvalidInput.into())
}
