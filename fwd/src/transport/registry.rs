//! The kinds of transport.

use std::io::{self, Read};
use std::rc::Rc;
use std::time::Duration;

use pitstop_os as os;
use tokio::io::Interest;

use super::host::{Host, Intake};
use super::listeners::Listeners;
use super::protocol::{Connecting, Opened, Protocol, Remote};
use super::{ethernet, multicast, tcp, udp, unix, websocket};
use crate::link::Framing;
use crate::uri::Group;

/// A burst of changes to the network is taken as one.
const SETTLING: Duration = Duration::from_millis(100);

struct Kind {
    /// Those of the faces that it can open.
    schemes: &'static [&'static str],
    /// Reads such a URI, and looks its host up if asked to.
    parse: fn(&str, bool) -> Result<Remote, String>,
    start: fn(&Rc<Host>) -> Box<dyn Protocol>,
}

/// The Unix socket is the last to listen, so whoever can reach it finds all ready.
const KINDS: [Kind; 6] = [
    Kind { schemes: &["udp", "udp4", "udp6"], parse: Remote::over_ip, start: udp::start },
    Kind { schemes: &["tcp", "tcp4", "tcp6"], parse: Remote::over_ip, start: tcp::start },
    Kind { schemes: &["ether"], parse: ethernet::parse, start: ethernet::start },
    Kind { schemes: &[], parse: Remote::over_ip, start: multicast::start },
    Kind { schemes: &[], parse: Remote::over_ip, start: websocket::start },
    Kind { schemes: &[], parse: Remote::over_ip, start: unix::start },
];

#[derive(Debug, thiserror::Error)]
pub(crate) enum UriError {
    #[error("{0:?} is not a face URI: allowed schemes: {all}", all = schemes())]
    Scheme(String),
    #[error("{0}")]
    Invalid(String),
}

fn schemes() -> String {
    KINDS.map(|kind| kind.schemes).concat().join(", ")
}

fn kind_of(uri: &str) -> Result<usize, UriError> {
    let Some((scheme, _)) = uri.trim().split_once("://") else {
        let cause = format!("{uri:?} is not a face URI: write udp://HOST:PORT or tcp://HOST:PORT");
        return Err(UriError::Invalid(cause));
    };
    let has_it = |kind: &Kind| kind.schemes.iter().any(|own| own.eq_ignore_ascii_case(scheme));
    KINDS.iter().position(has_it).ok_or_else(|| UriError::Scheme(uri.to_owned()))
}

/// Reads the URI of a face to open. With `look_up` it may block, and the result is canonical.
pub(crate) fn parse_remote(typed: &str, look_up: bool) -> Result<Remote, UriError> {
    if let Some((group, interface)) = Group::with_interface(typed) {
        let framing = if let Group::Udp(_) = group { Framing::Stream } else { Framing::Datagrams };
        return Ok(Remote { group: Some(group), ..Remote::new(group.on(interface), framing) });
    }
    (KINDS[kind_of(typed)?].parse)(typed, look_up).map_err(UriError::Invalid)
}

/// Every kind, running for one router.
#[derive(Clone)]
pub(crate) struct Transports {
    host: Rc<Host>,
    kinds: Rc<[Box<dyn Protocol>]>,
}

impl Transports {
    pub(crate) fn start(host: &Rc<Host>) -> Self {
        Self { host: Rc::clone(host), kinds: KINDS.map(|kind| (kind.start)(host)).into() }
    }

    /// From then on it follows the machine's interfaces.
    pub(crate) fn listen(
        &self,
        listeners: &Listeners,
        intake: &mut dyn Intake,
        mut opened: impl FnMut(String),
    ) -> Result<(), String> {
        if let Err(error) = self.watch_network(listeners.clone()) {
            tracing::warn!("changes of interface and address are seen late or not at all: {error}");
        }
        self.read_interfaces(intake);
        self.kinds.iter().try_for_each(|protocol| {
            protocol.listen(listeners, &mut opened).map(|()| protocol.follow(listeners, intake))
        })
    }

    pub(crate) fn channels(&self) -> impl Iterator<Item = String> {
        self.kinds.iter().flat_map(|protocol| protocol.channels())
    }

    fn read_interfaces(&self, intake: &mut dyn Intake) {
        match os::interfaces() {
            Ok(all) => _ = self.host.interfaces.replace(all.into()),
            Err(cause) => intake.warn(format_args!("cannot list the interfaces: {cause}")),
        }
    }

    fn watch_network(&self, listeners: Listeners) -> io::Result<()> {
        let changes = os::register(os::network_changes()?, Interest::READABLE)?;
        let (host, kinds) = (Rc::clone(&self.host), Rc::downgrade(&self.kinds));
        tokio::task::spawn_local(async move {
            while let Ok(mut ready) = changes.readable().await {
                // An overflow is an error too, and loses nothing that a review would not find.
                let is_empty = |error: io::Error| error.kind() == io::ErrorKind::WouldBlock;
                while !changes.get_ref().read(&mut [0]).is_err_and(is_empty) {}
                ready.clear_ready();
                host.turn(|intake| {
                    let Some(kinds) = kinds.upgrade() else { return };
                    let this = Self { host: Rc::clone(&host), kinds };
                    this.read_interfaces(intake);
                    this.kinds.iter().for_each(|protocol| protocol.follow(&listeners, intake));
                });
                tokio::time::sleep(SETTLING).await;
            }
        });
        Ok(())
    }

    /// A transport to a canonical URI, at once. It may start down.
    pub(crate) fn open(&self, uri: &str) -> Opened {
        self.kinds[kind_of(uri).map_err(io::Error::other)?].open(uri)
    }

    /// A transport that is up, if that takes a wait.
    pub(crate) fn connect(&self, uri: &str) -> Option<Connecting> {
        self.kinds[kind_of(uri).ok()?].connect(uri)
    }
}
