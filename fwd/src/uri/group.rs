//! Multicast groups.

use std::net::SocketAddr;
use std::str::FromStr;

use super::ethernet::{EthernetUri, Mac, is_interface_name};
use super::{Endpoint, Protocol, split_port};

const PORT: u16 = 56363;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Group {
    Udp(SocketAddr),
    Ethernet(Mac),
}

/// A URI, or a scheme alone for the group that NFD uses.
impl FromStr for Group {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.trim().to_ascii_lowercase();
        let uri = match lower.as_str() {
            "udp4" => "udp4://224.0.23.170",
            "udp6" => "udp6://[ff02::1234]",
            "ether" => "ether://[01:00:5e:00:17:aa]",
            uri => uri,
        };
        let read = || {
            let (scheme, rest) = uri.split_once("://")?;
            let (host, port) = split_port(rest).ok().filter(|(_, port)| *port != Some(0))?;
            if scheme == "ether" {
                let mac =
                    host.parse().ok().filter(|mac: &Mac| mac.is_multicast() && port.is_none());
                return mac.map(Self::Ethernet);
            }
            let address = SocketAddr::new(host.parse().ok()?, port.unwrap_or(PORT));
            let fits = ["udp", if address.is_ipv4() { "udp4" } else { "udp6" }].contains(&scheme);
            (fits && address.ip().is_multicast()).then_some(Self::Udp(address))
        };
        read().ok_or(format!(
            "{text:?} is not a multicast group: write udp4, udp6, ether, or a URI such as \
             udp4://224.0.23.170:56363"
        ))
    }
}

impl Group {
    /// What names its face on one interface.
    pub(crate) fn on(self, interface: &str) -> String {
        match self {
            Self::Udp(SocketAddr::V4(v4)) => {
                format!("udp4://{}%{interface}:{}", v4.ip(), v4.port())
            }
            Self::Udp(SocketAddr::V6(v6)) => {
                format!("udp6://[{}%{interface}]:{}", v6.ip(), v6.port())
            }
            Self::Ethernet(mac) => EthernetUri { mac, interface: interface.to_owned() }.to_string(),
        }
    }

    /// The reverse of [`on`](Self::on).
    pub(crate) fn with_interface(uri: &str) -> Option<(Self, &str)> {
        let (head, rest) = uri.trim().split_once('%')?;
        let (name, tail) = rest.split_at(rest.find([']', ':']).unwrap_or(rest.len()));
        Some((format!("{head}{tail}").parse().ok()?, name)).filter(|_| is_interface_name(name))
    }

    /// The remote URI of such a face in NFD's protocol.
    pub(crate) fn remote_uri(self, interface: &str) -> String {
        match self {
            Self::Udp(address) if address.is_ipv4() => {
                Endpoint { protocol: Protocol::Udp, address }.to_string()
            }
            Self::Udp(_) => self.on(interface),
            Self::Ethernet(mac) => EthernetUri { mac, interface: String::new() }.split().0,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_group_on_an_interface_is_read_as_it_is_written() {
        for (typed, written) in [
            ("udp4", "udp4://224.0.23.170%eth0:56363"),
            ("UDP://[ff05::1]:7000", "udp6://[ff05::1%eth0]:7000"),
            ("ether", "ether://[01:00:5e:00:17:aa%eth0]"),
        ] {
            let group: Group = typed.parse().unwrap();
            assert_eq!(group.on("eth0"), written);
            assert_eq!(Group::with_interface(written), Some((group, "eth0")));
        }
        for unicast in ["udp4://10.0.0.1", "udp6://224.0.0.1", "ether://[02:00:00:00:00:01]"] {
            assert!(unicast.parse::<Group>().is_err(), "{unicast}");
        }
    }
}
