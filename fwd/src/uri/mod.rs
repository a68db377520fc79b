//! Face URIs and listening addresses.

mod ethernet;
mod group;

use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV6, ToSocketAddrs};
use std::path::PathBuf;
use std::str::FromStr;
use std::{fmt, io};

use pitstop_os as os;

pub use ethernet::EthernetUri;
pub(crate) use ethernet::{Mac, is_interface_name};
pub(crate) use group::Group;

/// NDN's port, for UDP and TCP.
pub const DEFAULT_PORT: u16 = 6363;
/// Where NDN libraries look for a forwarder.
pub const NFD_SOCKET: &str = "/run/nfd/nfd.sock";

/// `error` in words, with its likeliest reason if it is a refusal from another machine.
pub fn with_hint(error: &io::Error, is_far: bool) -> String {
    let hint = "a Pitstop router listens only on loopback unless it is given an address, \
                as in --udp 0.0.0.0:6363";
    let is_refusal = error.kind() == io::ErrorKind::ConnectionRefused;
    if is_refusal && is_far { format!("{error}; {hint}") } else { error.to_string() }
}

/// Where a router listens when it cannot have [`NFD_SOCKET`].
pub fn user_socket() -> PathBuf {
    let runtime = std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from).filter(|dir| dir.is_dir());
    let fallback = || std::env::temp_dir().join(format!("pitstop-{}", os::user()));
    runtime.unwrap_or_else(fallback).join("pitstop.sock")
}

/// What carries a face.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    Udp,
    Tcp,
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Udp { "udp" } else { "tcp" })
    }
}

/// A protocol with a numeric address. It prints as NFD's canonical URI.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Endpoint {
    pub protocol: Protocol,
    pub address: SocketAddr,
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.address {
            SocketAddr::V4(v4) => write!(f, "{}4://{v4}", self.protocol),
            SocketAddr::V6(v6) if v6.scope_id() == 0 => write!(f, "{}6://{v6}", self.protocol),
            SocketAddr::V6(v6) => match interfaces().find(|(_, index)| *index == v6.scope_id()) {
                Some((name, _)) => {
                    write!(f, "{}6://[{}%{name}]:{}", self.protocol, v6.ip(), v6.port())
                }
                None => write!(f, "{}6://{v6}", self.protocol),
            },
        }
    }
}

/// A URI as typed, such as `udp://host` or `tcp6://[::1]:6363`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FaceUri {
    pub protocol: Protocol,
    /// Whether the scheme asks for IPv6, for IPv4, or for neither.
    wants_v6: Option<bool>,
    host: String,
    port: u16,
}

impl FromStr for FaceUri {
    type Err = String;

    fn from_str(uri: &str) -> Result<Self, String> {
        let invalid = |cause: &str| format!("{uri:?} is not a face URI: {cause}");
        let (scheme, rest) = uri
            .trim()
            .split_once("://")
            .ok_or_else(|| invalid("write udp://HOST:PORT or tcp://HOST:PORT"))?;
        let (protocol, wants_v6) = match scheme.to_ascii_lowercase().as_str() {
            "udp" => (Protocol::Udp, None),
            "udp4" => (Protocol::Udp, Some(false)),
            "udp6" => (Protocol::Udp, Some(true)),
            "tcp" => (Protocol::Tcp, None),
            "tcp4" => (Protocol::Tcp, Some(false)),
            "tcp6" => (Protocol::Tcp, Some(true)),
            _ => return Err(invalid("allowed schemes: udp, udp4, udp6, tcp, tcp4, tcp6")),
        };
        let (host, port) = split_port(rest.strip_suffix('/').unwrap_or(rest)).map_err(invalid)?;
        match numeric(host, 0) {
            Some(address) if wants_v6.is_some_and(|v6| v6 != address.is_ipv6()) => {
                return Err(invalid("the address is not of the scheme's IP version"));
            }
            Some(address) if address.ip().is_multicast() || address.ip().is_unspecified() => {
                return Err(invalid(
                    "a face needs the unicast address of its peer, or a group with its interface, as in udp4://224.0.23.170%eth0",
                ));
            }
            None if !is_host_name(host) => {
                return Err(invalid("the host is not valid"));
            }
            _ if port == Some(0) => return Err(invalid("the port must be from 1 to 65535")),
            _ => {}
        }
        Ok(Self { protocol, wants_v6, host: host.to_owned(), port: port.unwrap_or(DEFAULT_PORT) })
    }
}

impl FaceUri {
    /// The endpoint, if that takes no name lookup.
    pub fn numeric(&self) -> Option<Endpoint> {
        numeric(&self.host, self.port).map(|address| Endpoint { protocol: self.protocol, address })
    }

    /// Looks the host up, which may block. Of both IP versions, 4 is taken.
    pub fn resolve(&self) -> io::Result<Endpoint> {
        if let Some(endpoint) = self.numeric() {
            return Ok(endpoint);
        }
        let failed = |cause: &dyn fmt::Display| {
            io::Error::other(format!("cannot resolve {}: {cause}", self.host))
        };
        let found = (self.host.as_str(), self.port).to_socket_addrs().map_err(|e| failed(&e))?;
        let fitting = found.filter(|found| self.wants_v6.is_none_or(|v6| v6 == found.is_ipv6()));
        let address = fitting.min_by_key(SocketAddr::is_ipv6);
        let address = address.ok_or_else(|| failed(&"it has no address of that IP version"))?;
        Ok(Endpoint { protocol: self.protocol, address })
    }
}

/// Reads `IP:PORT`, `IP`, or a port alone, which means loopback.
pub fn listen_address(text: &str, default_port: u16) -> Result<SocketAddr, String> {
    let invalid = |cause: &str| format!("{text:?} is not an address to listen on: {cause}");
    let text = text.trim();
    let only_port = text.bytes().all(|byte| byte.is_ascii_digit()).then(|| format!(":{text}"));
    let (host, port) = split_port(only_port.as_deref().unwrap_or(text)).map_err(invalid)?;
    let port = port.unwrap_or(default_port);
    if host.is_empty() || host.eq_ignore_ascii_case("localhost") {
        return Ok((Ipv4Addr::LOCALHOST, port).into());
    }
    numeric(host, port).ok_or_else(|| invalid("write 127.0.0.1:6363, '[::1]:6363' or a port"))
}

/// The usual spelling of a multicast group with an interface, if `text` is one.
#[doc(hidden)]
pub fn multicast_key(text: &str) -> Option<String> {
    Group::with_interface(text).map(|(group, interface)| group.on(interface))
}

/// Checks `HOST` or `HOST:PORT`, and writes it with its port.
pub(crate) fn host_and_port(text: &str, default_port: u16) -> Result<String, String> {
    let invalid = |cause: &str| format!("{text:?} is not a host with a port: {cause}");
    let (host, port) = split_port(text).map_err(invalid)?;
    let port = port.unwrap_or(default_port);
    let named = || is_host_name(host).then(|| format!("{host}:{port}"));
    numeric(host, port)
        .map(|it| it.to_string())
        .or_else(named)
        .ok_or_else(|| invalid("the host is not valid"))
}

fn is_host_name(host: &str) -> bool {
    !host.is_empty() && host.chars().all(|c| c.is_ascii_alphanumeric() || "-._".contains(c))
}

fn split_port(authority: &str) -> Result<(&str, Option<u16>), &'static str> {
    let (host, port) = match authority.strip_prefix('[') {
        Some(rest) => rest.split_once(']').ok_or("a `]` is missing")?,
        None if authority.matches(':').count() > 1 => (authority, ""),
        None => authority.split_at(authority.find(':').unwrap_or(authority.len())),
    };
    let number = port.strip_prefix(':').and_then(|port| port.parse().ok());
    if port.is_empty() || number.is_some() {
        Ok((host, number))
    } else {
        Err("the port must be from 1 to 65535")
    }
}

fn numeric(host: &str, port: u16) -> Option<SocketAddr> {
    let Some((ip, zone)) = host.split_once('%') else {
        return host.parse().ok().map(|ip: IpAddr| (ip.to_canonical(), port).into());
    };
    let named = || interfaces().find(|(name, _)| name == zone).map(|(_, index)| index);
    Some(SocketAddrV6::new(ip.parse().ok()?, port, 0, zone.parse().ok().or_else(named)?).into())
}

/// The name and index of each interface that has IPv6.
fn interfaces() -> impl Iterator<Item = (String, u32)> {
    let table = std::fs::read_to_string("/proc/net/if_inet6").unwrap_or_default();
    let interface = |line: &str| {
        let mut columns = line.split_whitespace();
        let index = u32::from_str_radix(columns.nth(1)?, 16).ok()?;
        Some((columns.next_back()?.to_owned(), index))
    };
    table.lines().filter_map(interface).collect::<Vec<_>>().into_iter()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn uris_resolve_to_their_canonical_form() {
        for (typed, canonical) in [
            ("udp://127.0.0.1", "udp4://127.0.0.1:6363"),
            ("UDP4://localhost:7000/", "udp4://127.0.0.1:7000"),
            ("tcp://[0:0::1]:80", "tcp6://[::1]:80"),
            ("udp6://[fe80::1%lo]", "udp6://[fe80::1%lo]:6363"),
        ] {
            assert_eq!(typed.parse::<FaceUri>().unwrap().resolve().unwrap().to_string(), canonical);
        }
    }

    #[test]
    fn a_bad_uri_says_what_is_wrong() {
        for (typed, cause) in [
            ("127.0.0.1:7000", "write udp://"),
            ("ws://localhost", "allowed schemes"),
            ("udp://localhost:70000", "port"),
            ("udp6://127.0.0.1", "IP version"),
            ("udp://a b", "host"),
        ] {
            let error = typed.parse::<FaceUri>().unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }

    #[test]
    fn a_port_alone_listens_on_loopback() {
        for (typed, meant) in [("80", "127.0.0.1:80"), (":80", "127.0.0.1:80"), ("::", "[::]:6363")]
        {
            assert_eq!(listen_address(typed, DEFAULT_PORT).unwrap().to_string(), meant);
        }
    }
}
