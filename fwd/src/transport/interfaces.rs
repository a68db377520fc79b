//! Choosing among the machine's interfaces.

use std::net::SocketAddr;
use std::str::FromStr;

use ipnet::IpNet;
use pitstop_os::Interface;

use crate::uri::{Mac, is_interface_name};

/// A name with `*` and `?`, an Ethernet address or a subnet. After `not`, it excludes.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    excludes: bool,
    test: Test,
}

#[derive(Clone, Debug, PartialEq)]
enum Test {
    Name(String),
    Mac(Mac),
    Subnet(IpNet),
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(typed: &str) -> Result<Self, String> {
        let excluded = typed.strip_prefix("not ");
        let text = excluded.unwrap_or(typed).trim();
        let test = match (text.parse(), text.parse()) {
            (Ok(mac), _) => Test::Mac(mac),
            (_, Ok(subnet)) => Test::Subnet(subnet),
            _ if is_interface_name(text) && !text.contains(['[', '!']) => {
                Test::Name(text.to_owned())
            }
            _ => {
                return Err(format!(
                    "{typed:?} names no interface: write a name, which may have * and ?, an \
                     Ethernet address or a subnet, or `not` and one of those"
                ));
            }
        };
        Ok(Self { excludes: excluded.is_some(), test })
    }
}

impl Pattern {
    fn matches(&self, interface: &Interface) -> bool {
        match &self.test {
            Test::Name(pattern) => glob(pattern.as_bytes(), interface.name.as_bytes()),
            Test::Mac(mac) => interface.mac == Some(mac.0),
            Test::Subnet(subnet) => interface.addresses.iter().any(|(ip, _)| subnet.contains(ip)),
        }
    }
}

/// Both have at most 15 bytes.
fn glob(pattern: &[u8], name: &[u8]) -> bool {
    match (pattern, name) {
        ([b'*', b'*', ..], _) => glob(&pattern[1..], name),
        ([b'*', rest @ ..], _) => (0..=name.len()).any(|skipped| glob(rest, &name[skipped..])),
        ([wanted, rest @ ..], [letter, more @ ..]) => {
            [*letter, b'?'].contains(wanted) && glob(rest, more)
        }
        _ => pattern.is_empty() && name.is_empty(),
    }
}

/// A choice of interfaces. With no pattern it has none, and with only exclusions all others.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Interfaces(pub(crate) Vec<Pattern>);

impl Interfaces {
    pub(crate) fn all() -> Self {
        Self(vec![Pattern { excludes: false, test: Test::Name("*".to_owned()) }])
    }

    pub(crate) fn has(&self, interface: &Interface) -> bool {
        let any =
            |excludes| self.0.iter().any(|it| it.excludes == excludes && it.matches(interface));
        let only_excludes = !self.0.is_empty() && self.0.iter().all(|it| it.excludes);
        (only_excludes || any(false)) && !any(true)
    }

    /// The names in it that none of `present` has.
    pub(crate) fn missing<'a>(&'a self, present: &'a [Interface]) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter_map(|pattern| match &pattern.test {
            Test::Name(name)
                if !pattern.excludes && !present.iter().any(|i| pattern.matches(i)) =>
            {
                Some(name.as_str())
            }
            _ => None,
        })
    }
}

/// The subnets of an interface.
pub(crate) fn subnets(interface: &Interface) -> impl Iterator<Item = IpNet> {
    interface
        .addresses
        .iter()
        .filter_map(|&(ip, length)| Some(IpNet::new(ip, length).ok()?.trunc()))
}

/// The interface on whose link `peer` is, with no IP router between.
pub(super) fn link_of(all: &[Interface], peer: SocketAddr) -> Option<&Interface> {
    all.iter().find(|interface| match peer {
        SocketAddr::V6(v6) if v6.scope_id() != 0 => v6.scope_id() == interface.index,
        _ => subnets(interface).any(|subnet| subnet.contains(&peer.ip())),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_choose_by_name_address_and_subnet() {
        let interface = Interface {
            name: "wlp3s0".to_owned(),
            mac: Some([2, 0, 0, 0, 0, 10]),
            addresses: vec![([192, 0, 2, 7].into(), 24)],
            ..Interface::default()
        };
        for (patterns, is_chosen) in [
            ("*", true),
            ("eth0,wlp?s*", true),
            ("wlp3", false),
            ("02:00:00:00:00:0A", true),
            ("192.0.0.0/16", true),
            ("2001:db8::/32", false),
            ("not eth*", true),
            ("*,not 192.0.2.0/24", false),
        ] {
            let chosen = Interfaces(patterns.split(',').map(|it| it.parse().unwrap()).collect());
            assert_eq!(chosen.has(&interface), is_chosen, "{patterns}");
        }
        assert!(!Interfaces::default().has(&interface));
    }
}
