//! Socket addresses and ancillary data in the kernel's layout, as plain bytes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

/// The two ends of a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    pub address: SocketAddr,
    /// Our own address, on a socket that listens on several.
    pub local: Option<IpAddr>,
}

impl From<SocketAddr> for Peer {
    fn from(address: SocketAddr) -> Self {
        Self { address, local: None }
    }
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

/// A `sockaddr_in` or `sockaddr_in6`.
#[derive(Clone, Copy, Default)]
#[repr(C, align(4))]
pub(super) struct RawAddress([u8; 28]);

impl RawAddress {
    #[inline]
    pub(super) fn new(address: SocketAddr) -> Self {
        let mut raw = [0; 28];
        let family = if address.is_ipv4() { libc::AF_INET } else { libc::AF_INET6 };
        raw[..2].copy_from_slice(&(family as u16).to_ne_bytes());
        raw[2..4].copy_from_slice(&address.port().to_be_bytes());
        match address {
            SocketAddr::V4(v4) => raw[4..8].copy_from_slice(&v4.ip().octets()),
            SocketAddr::V6(v6) => {
                raw[8..24].copy_from_slice(&v6.ip().octets());
                raw[24..].copy_from_slice(&v6.scope_id().to_ne_bytes());
            }
        }
        Self(raw)
    }

    #[inline]
    pub(super) fn get(&self) -> Option<SocketAddr> {
        let port = u16::from_be_bytes(field(&self.0, 2)?);
        match u16::from_ne_bytes(field(&self.0, 0)?).into() {
            libc::AF_INET => Some((field::<4>(&self.0, 4)?, port).into()),
            libc::AF_INET6 => {
                let scope = u32::from_ne_bytes(field(&self.0, 24)?);
                Some(SocketAddrV6::new(field::<16>(&self.0, 8)?.into(), port, 0, scope).into())
            }
            _ => None,
        }
    }
}

const WORD: usize = size_of::<usize>();
const HEADER: usize = size_of::<libc::cmsghdr>();

/// Room for a packet-info message and an offload message.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(super) struct Ancillary([u8; 64]);

impl Default for Ancillary {
    fn default() -> Self {
        Self([0; 64])
    }
}

impl Ancillary {
    /// Asks for a source address and for segmentation. Returns the length used.
    #[inline]
    pub(super) fn write(&mut self, local: Option<IpAddr>, segment: Option<u16>) -> usize {
        let mut used = 0;
        let mut put = |level: i32, kind: i32, parts: &[&[u8]]| {
            let length = HEADER + parts.iter().map(|part| part.len()).sum::<usize>();
            let header: [&[u8]; 3] =
                [&length.to_ne_bytes(), &level.to_ne_bytes(), &kind.to_ne_bytes()];
            for part in header.iter().chain(parts) {
                self.0[used..][..part.len()].copy_from_slice(part);
                used += part.len();
            }
            used = used.next_multiple_of(WORD);
        };
        match local {
            Some(IpAddr::V4(ip)) => {
                put(libc::IPPROTO_IP, libc::IP_PKTINFO, &[&[0; 4], &ip.octets(), &[0; 4]]);
            }
            Some(IpAddr::V6(ip)) => {
                put(libc::IPPROTO_IPV6, libc::IPV6_PKTINFO, &[&ip.octets(), &[0; 4]]);
            }
            None => {}
        }
        if let Some(segment) = segment {
            put(libc::SOL_UDP, libc::UDP_SEGMENT, &[&segment.to_ne_bytes()]);
        }
        used
    }

    /// The address that was asked, and the segment size if several datagrams came as one.
    #[inline]
    pub(super) fn read(&self, used: usize) -> (Option<IpAddr>, Option<usize>) {
        let (mut local, mut segment) = (None, None);
        let mut rest = &self.0[..used.min(self.0.len())];
        while let Some(length) = field(rest, 0).map(usize::from_ne_bytes) {
            let Some(value) = rest.get(HEADER..length) else { break };
            let number = |bytes, at| field(bytes, at).map(i32::from_ne_bytes);
            match number(rest, WORD).zip(number(rest, WORD + 4)) {
                Some((libc::IPPROTO_IP, libc::IP_PKTINFO)) => {
                    local = field::<4>(value, 4).map(|ip| Ipv4Addr::from(ip).into());
                }
                Some((libc::IPPROTO_IPV6, libc::IPV6_PKTINFO)) => {
                    let asked = field::<16>(value, 0).map(Ipv6Addr::from);
                    local = asked.filter(|ip| !ip.is_multicast()).map(IpAddr::from);
                }
                Some((libc::SOL_UDP, libc::UDP_GRO)) => {
                    segment = number(value, 0).and_then(|size| usize::try_from(size).ok());
                }
                _ => {}
            }
            rest = rest.get(length.next_multiple_of(WORD)..).unwrap_or_default();
        }
        (local, segment)
    }
}
