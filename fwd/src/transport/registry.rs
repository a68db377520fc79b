//! The kinds of transport.

use std::rc::Rc;

use super::host::Host;
use super::interface::{Connecting, Listeners, Opened, Protocol, Remote};
use super::{tcp, udp, unix};

struct Kind {
    /// Those of the faces that it can open.
    schemes: &'static [&'static str],
    /// Reads such a URI, and looks its host up if asked to.
    parse: fn(&str, bool) -> Result<Remote, String>,
    start: fn(&Rc<Host>) -> Box<dyn Protocol>,
}

/// The Unix socket is the last to listen, so whoever can reach it finds all ready.
const KINDS: [Kind; 3] = [
    Kind { schemes: &["udp", "udp4", "udp6"], parse: Remote::over_ip, start: udp::start },
    Kind { schemes: &["tcp", "tcp4", "tcp6"], parse: Remote::over_ip, start: tcp::start },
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
    (KINDS[kind_of(typed)?].parse)(typed, look_up).map_err(UriError::Invalid)
}

/// Every kind, running for one router.
pub(crate) struct Transports([Box<dyn Protocol>; KINDS.len()]);

impl Transports {
    pub(crate) fn start(host: &Rc<Host>) -> Self {
        Self(KINDS.map(|kind| (kind.start)(host)))
    }

    pub(crate) fn listen(
        &self,
        listeners: &Listeners,
        mut opened: impl FnMut(String),
    ) -> Result<(), String> {
        self.0.iter().try_for_each(|protocol| protocol.listen(listeners, &mut opened))
    }

    /// A transport to a canonical URI, at once. It may start down.
    pub(crate) fn open(&self, uri: &str) -> Opened {
        self.0[kind_of(uri).map_err(std::io::Error::other)?].open(uri)
    }

    /// A transport that is up, if that takes a wait.
    pub(crate) fn connect(&self, uri: &str) -> Option<Connecting> {
        self.0[kind_of(uri).ok()?].connect(uri)
    }
}
