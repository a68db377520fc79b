//! The single values of a config file, each with its range.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use ipnet::IpNet;
use pitstop_text::yaml::List;
use pitstop_text::{scalar, units};
use pitstop_wire::{MAX_PACKET_SIZE, Name};
use serde::{Deserialize, Deserializer};

use crate::control::MAX_LINK_DELAY;
use crate::engine::{MAX_PREFIX_LENGTH, Settings};
use crate::link::MIN_MTU;
use crate::transport::{Pattern, Remote, parse_remote};
use crate::uri::{DEFAULT_PORT, Group, host_and_port, listen_address};

pub(super) const HTTP_PORT: u16 = 9363;
const WEBSOCKET_PORT: u16 = 9696;

pub(super) fn parse_prefix(text: &str) -> Result<Name, String> {
    let name: Name = text.parse().map_err(|error| format!("{error}"))?;
    let fits = name.view().len() <= MAX_PREFIX_LENGTH;
    fits.then_some(name).ok_or(format!("a prefix has at most {MAX_PREFIX_LENGTH} components"))
}

pub(super) fn parse_uri(text: &str) -> Result<Remote, String> {
    parse_remote(text, false).map_err(|error| error.to_string())
}

fn whole_number(text: &str, least: u64, most: u64) -> Result<u64, String> {
    let number = text.parse().ok().filter(|number| (least..=most).contains(number));
    number.ok_or(format!("{text:?} is not a whole number from {least} to {most}"))
}

scalar!(pub(super) Listen(SocketAddr) = |text| listen_address(text, DEFAULT_PORT));
scalar!(pub(super) HttpListen(SocketAddr) = |text| listen_address(text, HTTP_PORT));
scalar!(pub(super) WebSocketListen(SocketAddr) = |text| listen_address(text, WEBSOCKET_PORT));
scalar!(pub(super) InterfacePattern(Pattern) = str::parse);
scalar!(pub(super) MulticastGroup(Group) = str::parse);
scalar!(pub(super) Uri(Remote) = parse_uri);
scalar!(pub(super) Prefix(Name) = parse_prefix);
scalar!(pub(super) Count(u64) = |text| whole_number(text, 1, Settings::MAX_COUNT));
scalar!(pub(super) Size(u64) = Settings::parse_size);
scalar!(pub(super) HopLimit(u8) = |text| whole_number(text, 0, 255).map(|limit| limit as u8));
scalar!(pub(super) Id(u16) = |text| whole_number(text, 0, 65_535).map(|id| id as u16));
scalar!(pub(super) Fraction(f64) = units::parse_fraction);
scalar!(pub(super) Bandwidth(u64) = units::parse_bandwidth);

scalar!(pub(super) HttpPeer(String) = |text| {
    host_and_port(text.strip_prefix("http://").unwrap_or(text).trim_end_matches('/'), HTTP_PORT)
});

scalar!(pub(super) Origin(String) = |text| {
    let origin = text.trim_end_matches('/');
    let is_origin = origin.split_once("://").is_some_and(|(_, host)| host_and_port(host, 1).is_ok());
    is_origin.then(|| origin.to_owned()).ok_or(format!("{text:?} is not an origin such as https://app.example"))
});

scalar!(pub(super) Mtu(usize) = |text| {
    whole_number(text, MIN_MTU as u64, MAX_PACKET_SIZE as u64).map(|mtu| mtu as usize)
});

scalar!(pub(super) Delay(Duration) = |text| {
    let delay = units::parse_duration(text)?;
    (delay <= MAX_LINK_DELAY).then_some(delay).ok_or(format!("{text:?} is not from 0 to 60s"))
});

scalar!(pub(super) Timeout(Duration) = |text| {
    let timeout = units::parse_duration(text)?;
    (timeout.as_millis() >= 10).then_some(timeout).ok_or(format!("{text:?} is below 10ms"))
});

scalar!(pub(super) Network(IpNet) = |text| {
    let network = text.parse().or_else(|_| text.parse().map(|ip: IpAddr| ip.into()));
    network.map_err(|_| format!("{text:?} is not an address or a network such as 192.0.2.0/24"))
});

scalar!(
    /// With whether `not` excludes it.
    pub(super) LocalNetwork((IpNet, bool)) = |text| {
        let excluded = text.strip_prefix("not ");
        Network::from_text(excluded.unwrap_or(text).trim()).map(|net| (net.0, excluded.is_some()))
    }
);

/// Octal, however YAML would read it.
pub(super) fn parse_mode(text: &str) -> Result<u32, String> {
    let mode = u32::from_str_radix(text.trim_start_matches("0o"), 8).ok().filter(|&m| m <= 0o777);
    mode.ok_or(format!("{text:?} is not an octal mode from 0000 to 0777"))
}

/// A key with no value is an empty list, so that commenting out its last line opens nothing.
pub(super) fn present<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    input: D,
) -> Result<Option<List<T>>, D::Error> {
    List::deserialize(input).map(Some)
}
