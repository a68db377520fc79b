//! Socket addresses and ancillary data in the kernel's layout, as plain bytes.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, SocketAddrV6};

/// The two ends of a datagram.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer {
    pub address: SocketAddr,
    /// Our own address, on a socket that listens on several.
    pub local: Option<IpAddr>,
    /// The interface that has that address if it is link-local, and else 0.
    pub interface: u32,
}

impl Peer {
    /// The same peer, reached from the IP address of `local`.
    pub fn reached_from(self, local: SocketAddr) -> Self {
        let interface = if let SocketAddr::V6(v6) = local { v6.scope_id() } else { 0 };
        Self { local: Some(local.ip()), interface, ..self }
    }

    /// Our own end, with the given port.
    pub fn source(&self, port: u16) -> Option<SocketAddr> {
        Some(match self.local? {
            IpAddr::V6(ip) => SocketAddrV6::new(ip, port, 0, self.interface).into(),
            ip => (ip, port).into(),
        })
    }
}

impl From<SocketAddr> for Peer {
    fn from(address: SocketAddr) -> Self {
        Self { address, local: None, interface: 0 }
    }
}

fn field<const N: usize>(bytes: &[u8], at: usize) -> Option<[u8; N]> {
    bytes.get(at..)?.first_chunk().copied()
}

/// A `sockaddr_in`, `sockaddr_in6` or `sockaddr_ll`.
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
    pub(super) fn is_frame_for(&self, interface: u32) -> bool {
        field(&self.0, 4) == Some(interface.to_ne_bytes()) && self.0[10] <= libc::PACKET_MULTICAST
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

/// By default, room for a packet-info message and an offload message.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(super) struct Ancillary<const SIZE: usize = 64>([u8; SIZE]);

impl<const SIZE: usize> Default for Ancillary<SIZE> {
    fn default() -> Self {
        Self([0; SIZE])
    }
}

impl<const SIZE: usize> Ancillary<SIZE> {
    /// Asks for a source address and for segmentation. Returns the length used.
    #[inline]
    pub(super) fn write(&mut self, peer: Option<&Peer>, segment: Option<u16>) -> usize {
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
        match peer.and_then(|peer| Some((peer.local?, peer.interface))) {
            Some((IpAddr::V4(ip), _)) => {
                put(libc::IPPROTO_IP, libc::IP_PKTINFO, &[&[0; 4], &ip.octets(), &[0; 4]]);
            }
            Some((IpAddr::V6(ip), interface)) => {
                put(
                    libc::IPPROTO_IPV6,
                    libc::IPV6_PKTINFO,
                    &[&ip.octets(), &interface.to_ne_bytes()],
                );
            }
            None => {}
        }
        if let Some(segment) = segment {
            put(libc::SOL_UDP, libc::UDP_SEGMENT, &[&segment.to_ne_bytes()]);
        }
        used
    }

    /// Each message's level and type, and its value.
    #[inline]
    fn messages(&self, used: usize) -> impl Iterator<Item = ((i32, i32), &[u8])> {
        let mut rest = &self.0[..used.min(SIZE)];
        std::iter::from_fn(move || {
            let length = field(rest, 0).map(usize::from_ne_bytes)?;
            let message =
                ((number(rest, WORD)?, number(rest, WORD + 4)?), rest.get(HEADER..length)?);
            rest = rest.get(length.next_multiple_of(WORD)..).unwrap_or_default();
            Some(message)
        })
    }

    /// The sender with the address that it asked, and the segment size if several datagrams came
    /// as one.
    #[inline]
    pub(super) fn read(&self, used: usize, sender: SocketAddr) -> (Peer, Option<usize>) {
        let (mut peer, mut segment) = (Peer::from(sender), None);
        for (kind, value) in self.messages(used) {
            match kind {
                (libc::IPPROTO_IP, libc::IP_PKTINFO) => {
                    peer.local = field::<4>(value, 4).map(|ip| Ipv4Addr::from(ip).into());
                }
                (libc::IPPROTO_IPV6, libc::IPV6_PKTINFO) => {
                    let asked = field::<16>(value, 0).map(Ipv6Addr::from);
                    peer.local = asked.filter(|ip| !ip.is_multicast()).map(IpAddr::from);
                    if asked.is_some_and(|ip| ip.is_unicast_link_local()) {
                        peer.interface = field(value, 16).map_or(0, u32::from_ne_bytes);
                    }
                }
                (libc::SOL_UDP, libc::UDP_GRO) => {
                    segment = number(value, 0).and_then(|size| usize::try_from(size).ok());
                }
                _ => {}
            }
        }
        (peer, segment)
    }

    /// The error number in a message from a socket's error queue.
    pub(super) fn error(&self, used: usize) -> Option<i32> {
        let kinds =
            [(libc::IPPROTO_IP, libc::IP_RECVERR), (libc::IPPROTO_IPV6, libc::IPV6_RECVERR)];
        let (_, value) = self.messages(used).find(|(kind, _)| kinds.contains(kind))?;
        // A peer's "reassembly time exceeded" tells of one lost fragment, long ago. The kernel
        // passes it on as if the host were unreachable.
        let is_lost_fragment = field(value, 4) == Some([libc::SO_EE_ORIGIN_ICMP6, 3, 1]);
        if is_lost_fragment { Some(libc::ETIMEDOUT) } else { number(value, 0) }
    }
}

fn number(bytes: &[u8], at: usize) -> Option<i32> {
    field(bytes, at).map(i32::from_ne_bytes)
}
