//! Where a router listens.

use std::io;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use ipnet::IpNet;

use super::interfaces::Interfaces;
use crate::engine::LinkType;
use crate::uri::Group;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Listeners {
    pub(crate) udp: Vec<SocketAddr>,
    pub(crate) tcp: Vec<SocketAddr>,
    pub(crate) tcp_local: LocalAddresses,
    pub(crate) websocket: Vec<SocketAddr>,
    /// The web pages that count as local applications, beside those served from loopback.
    pub(crate) websocket_origins: Vec<String>,
    /// Where an Ethernet peer that speaks first gets a face.
    pub(crate) ethernet: Interfaces,
    pub(crate) multicast: Vec<Multicast>,
    pub(crate) lan: Option<Lan>,
    pub(crate) unix: Option<PathBuf>,
    pub(crate) unix_mode: u32,
    pub(crate) http: Option<SocketAddr>,
    /// The dashboards, each `HOST:PORT`, that are shown beside this router's.
    pub(crate) http_peers: Vec<String>,
    /// Nobody chose these: IPv6 may be missing, and the Unix socket is wherever it can be.
    pub(crate) automatic: bool,
}

/// A TCP face is local if the addresses at both its ends are among these. `None` is loopback.
/// Each network comes with whether it is excluded.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LocalAddresses(pub(crate) Option<Vec<(IpNet, bool)>>);

impl LocalAddresses {
    pub(super) fn has(&self, ip: IpAddr) -> bool {
        self.0.as_ref().map_or(ip.is_loopback(), |networks| {
            let any = |kind| {
                networks.iter().any(|(net, excludes)| *excludes == kind && net.contains(&ip))
            };
            any(false) && !any(true)
        })
    }
}

/// A group that has a face on each of some interfaces.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Multicast {
    pub(crate) group: Group,
    pub(crate) interfaces: Interfaces,
    pub(crate) link_type: LinkType,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Lan {
    pub(crate) interfaces: Interfaces,
    /// UDP listeners that take only loopback and the neighbours on those interfaces.
    pub(crate) udp: Vec<SocketAddr>,
}

impl Listeners {
    /// Has `open` listen on each of `addresses`. A machine may lack IPv6, unless that alone was
    /// asked for.
    pub(super) fn each(
        &self,
        scheme: &str,
        addresses: &[SocketAddr],
        mut open: impl FnMut(SocketAddr) -> io::Result<()>,
    ) -> Result<(), String> {
        let has_ipv4 = addresses.iter().any(SocketAddr::is_ipv4);
        addresses.iter().try_for_each(|&address| match open(address) {
            Err(cause)
                if address.is_ipv6()
                    && ((self.automatic && cause.kind() != io::ErrorKind::AddrInUse)
                        || (has_ipv4 && cause.raw_os_error() == Some(libc::EAFNOSUPPORT))) =>
            {
                tracing::info!("no IPv6 for {scheme}: {cause}");
                Ok(())
            }
            other => other.map_err(|cause| Self::failure(format!("{scheme}://{address}"), &cause)),
        })
    }

    /// Says why nothing listens at `uri`.
    pub(crate) fn failure(uri: String, cause: &io::Error) -> String {
        let in_use = cause.kind() == io::ErrorKind::AddrInUse;
        let hint = if in_use { "; is another forwarder running?" } else { "" };
        format!("cannot listen on {uri}: {cause}{hint}")
    }

    /// The port on which other machines reach this router over the IP version of `like`.
    pub(super) fn public_port(&self, like: SocketAddr) -> Option<u16> {
        let mut all = self.udp.iter().chain(self.lan.iter().flat_map(|lan| &lan.udp));
        all.find(|own| own.is_ipv4() == like.is_ipv4() && !own.ip().is_loopback() && own.port() > 0)
            .map(SocketAddr::port)
    }

    pub(crate) fn is_only_on_loopback(&self) -> bool {
        let mut addresses = self.udp.iter().chain(&self.tcp).chain(&self.websocket);
        addresses.all(|address| address.ip().is_loopback())
            && self.ethernet.0.is_empty()
            && self.multicast.is_empty()
    }
}
