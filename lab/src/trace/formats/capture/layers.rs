//! Finds the NDN packets in a captured frame: on Ethernet, or in UDP or TCP on any port.

use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use etherparse::{IpNumber, Ipv6ExtensionSlice, LaxIpSlice, TcpHeaderSlice, UdpHeaderSlice};
use pcap_parser::Linktype;

use super::fragments::{Fragments, Head, Piece};
use super::ndn::{self, Frame};
use super::streams::{Content, Segment, Streams};
use super::{Ends, Exchanges, Packet, Party};
use crate::results::counted;
use crate::trace::reader::{Remark, Skip, Step};

static UNKNOWN_LINK: Remark = Remark::warning(
    "packet",
    "of a link type that is not read, such as raw Wi-Fi; capture on the interface, or on `any`",
);
static WEBSOCKET: Remark = Remark::warning("packet", "of WebSocket, which is not read");

const IP_TYPES: [u16; 2] = [0x0800, 0x86dd];
const VLAN_TYPES: [u16; 3] = [0x8100, 0x88a8, 0x9100];
/// The second is ndnSIM's.
const NDN_TYPES: [u16; 2] = [0x8624, 0x7777];

/// A frame as a capture has it.
pub(in crate::trace::formats) struct Captured<'a> {
    pub(in crate::trace::formats) link: Linktype,
    pub(in crate::trace::formats) interface: u32,
    pub(in crate::trace::formats) bytes: &'a [u8],
    /// How many more it had on the wire.
    pub(in crate::trace::formats) missing: usize,
}

/// Where a frame was seen. A capture of all interfaces can have the same fragment on two.
type Tap = (u32, u32);

pub(in crate::trace::formats) struct Layers {
    datagrams: Fragments<(Tap, IpAddr, IpAddr, u32)>,
    streams: Streams,
    link: LinkLayer,
}

/// From NDN frames to packets.
struct LinkLayer {
    pieces: Fragments<(Tap, Ends, u64)>,
    tap: Tap,
    found: Vec<(Ends, Packet)>,
    unreadable: u64,
}

/// How much of a frame or a datagram was of use.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Found {
    Nothing,
    Ndn,
    /// NDN that cannot be read, or not without more of it.
    Partial,
    Unread(&'static Remark),
}

impl Layers {
    pub(in crate::trace::formats) fn new() -> Self {
        let link =
            LinkLayer { pieces: Fragments::new(), tap: (0, 0), found: Vec::new(), unreadable: 0 };
        Self { datagrams: Fragments::new(), streams: Streams::new(), link }
    }

    pub(in crate::trace::formats) fn read(
        &mut self,
        frame: &Captured<'_>,
        exchanges: &mut Exchanges,
        remarks: &mut Vec<&'static Remark>,
    ) -> Step {
        let found = self.of_link(exchanges.now(), frame).unwrap_or(Found::Nothing);
        self.link.found.drain(..).for_each(|(ends, packet)| exchanges.see(ends, packet));
        match found {
            Found::Nothing => return Step::Skip(Skip::NotNdn),
            Found::Ndn => {}
            Found::Partial => self.link.unreadable += 1,
            Found::Unread(remark) => remarks.push(remark),
        }
        Step::Taken
    }

    /// Reads what still waits for a part that will not come.
    pub(in crate::trace::formats) fn finish(&mut self, exchanges: &mut Exchanges) {
        let now = exchanges.now();
        self.streams.finish(&mut |ends, bytes| self.link.of_stream(now, ends, bytes));
        self.link.found.drain(..).for_each(|(ends, packet)| exchanges.see(ends, packet));
        self.datagrams.finish();
        self.link.pieces.finish();
    }

    pub(in crate::trace::formats) fn warnings(&self) -> impl Iterator<Item = String> {
        let partial = "lacked a fragment and could not be read; a filter by port drops all IP \
                       fragments but the first";
        let cut = "could not be read, being malformed, NDNLPv1, or cut short by the snap length";
        let gaps = "of TCP streams are missing from the capture, with any requests in them";
        [
            (self.datagrams.lost + self.link.pieces.lost, "NDN packet", partial),
            (self.link.unreadable, "NDN packet", cut),
            (self.streams.gaps, "part", gaps),
        ]
        .into_iter()
        .filter(|(count, ..)| *count > 0)
        .map(|(count, noun, text)| format!("{} {text}.", counted(count, noun)))
    }

    fn of_link(&mut self, now: Duration, frame: &Captured<'_>) -> Option<Found> {
        let bytes = frame.bytes;
        let short = |at: usize| Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?));
        let mac = |at: usize| Some(Party::Ethernet(*bytes.get(at..)?.first_chunk()?));
        let sent_by = |at| Some(Ends { from: mac(at)?, to: Party::Unknown });
        // Linux's own headers say in which direction, and the newer one on which interface.
        let (mut kind, mut start, ends, way) = match frame.link {
            Linktype::ETHERNET => (short(12)?, 14, Ends { from: mac(6)?, to: mac(0)? }, 0),
            Linktype::LINUX_SLL => (short(14)?, 16, sent_by(6)?, short(0)?.into()),
            Linktype::LINUX_SLL2 => {
                (short(0)?, 20, sent_by(12)?, u32::from(short(6)?) << 16 | u32::from(short(10)?))
            }
            Linktype::NULL | Linktype::LOOP => (IP_TYPES[0], 4, Ends::default(), 0),
            Linktype::RAW | Linktype::IPV4 | Linktype::IPV6 => (IP_TYPES[0], 0, Ends::default(), 0),
            Linktype(9) => {
                let (kind, start) = after_ppp(bytes)?;
                (kind, start, Ends::default(), 0)
            }
            _ => return Some(Found::Unread(&UNKNOWN_LINK)),
        };
        while VLAN_TYPES.contains(&kind) {
            (kind, start) = (short(start + 2)?, start + 4);
        }
        self.link.tap = (frame.interface, way);
        if IP_TYPES.contains(&kind) {
            return self.of_ip(now, bytes.get(start..)?, frame.missing);
        }
        let payload = bytes.get(start..).filter(|_| NDN_TYPES.contains(&kind))?;
        let found = self.link.of_datagram(now, ends, payload, payload.len() + frame.missing);
        Some(if found == Found::Nothing { Found::Partial } else { found })
    }

    fn of_ip(&mut self, now: Duration, bytes: &[u8], missing: usize) -> Option<Found> {
        let (ip, _) = LaxIpSlice::from_slice(bytes).ok()?;
        let (hosts, payload) = ((ip.source_addr(), ip.destination_addr()), ip.payload());
        let (protocol, bytes) = (payload.ip_number, payload.payload);
        let missing = if payload.incomplete { missing } else { 0 };
        let Some((id, start, has_more)) = fragment_of(&ip) else {
            return self.of_transport(now, hosts, protocol, bytes, missing);
        };
        let found = match (start, protocol) {
            (0, IpNumber::UDP) => self.of_transport(now, hosts, protocol, bytes, missing),
            (0, IpNumber::TCP) => Some(Found::Partial),
            (0, _) => Some(Found::Nothing),
            _ => None,
        };
        let head = Head { needs_rest: found == Some(Found::Partial), ..Head::default() };
        let end = start + bytes.len() as u64;
        let piece = Piece { start, end, is_last: !has_more, bytes, head };
        match self.datagrams.add(now, (self.link.tap, hosts.0, hosts.1, id), piece) {
            Some((whole, _)) => self.of_transport(now, hosts, protocol, &whole, 0),
            None => Some(if found == Some(Found::Nothing) { Found::Nothing } else { Found::Ndn }),
        }
    }

    fn of_transport(
        &mut self,
        now: Duration,
        (from, to): (IpAddr, IpAddr),
        protocol: IpNumber,
        bytes: &[u8],
        missing: usize,
    ) -> Option<Found> {
        let socket = |host, port| Party::Socket(SocketAddr::new(host, port));
        let ends = |[source, target]: [u16; 2]| Ends {
            from: socket(from, source),
            to: socket(to, target),
        };
        if protocol == IpNumber::UDP {
            let udp = UdpHeaderSlice::from_slice(bytes).ok()?;
            let (ends, payload) = (ends([udp.source_port(), udp.destination_port()]), &bytes[8..]);
            let len = usize::from(udp.length()).saturating_sub(8).max(payload.len());
            return Some(self.link.of_datagram(now, ends, payload, len));
        }
        let tcp = TcpHeaderSlice::from_slice(bytes).ok().filter(|_| protocol == IpNumber::TCP)?;
        let (ports, bytes) =
            ([tcp.source_port(), tcp.destination_port()], &bytes[tcp.slice().len()..]);
        let segment = Segment {
            sequence: tcp.sequence_number(),
            acknowledges: tcp.ack().then(|| tcp.acknowledgment_number()),
            is_first: tcp.syn(),
            bytes,
            len: bytes.len() + missing,
            ports,
        };
        let deliver = &mut |ends, bytes: &[u8]| self.link.of_stream(now, ends, bytes);
        Some(match self.streams.add(now, ends(ports), &segment, deliver) {
            Content::Unknown if segment.len > 0 && ndn::frame_at(bytes).is_none() => Found::Nothing,
            Content::WebSocket => Found::Unread(&WEBSOCKET),
            _ => Found::Ndn,
        })
    }
}

/// The Ethernet type that stands for a PPP frame's protocol, and where its payload starts.
fn after_ppp(bytes: &[u8]) -> Option<(u16, usize)> {
    let start = if bytes.starts_with(&[0xff, 0x03]) { 2 } else { 0 };
    match bytes[start..] {
        [0, 0x21 | 0x57, ..] => Some((IP_TYPES[0], start + 2)),
        // ndnSIM may write its protocol number twice.
        [0, 0x77, 0, _, ..] => Some((NDN_TYPES[1], start + 4)),
        [0, 0x77, ..] => Some((NDN_TYPES[1], start + 2)),
        _ => None,
    }
}

/// The datagram's number, the fragment's offset, and whether more follow.
fn fragment_of(ip: &LaxIpSlice<'_>) -> Option<(u32, u64, bool)> {
    let (id, offset, has_more) = match ip {
        _ if !ip.is_fragmenting_payload() => return None,
        LaxIpSlice::Ipv4(ip) => {
            let header = ip.header();
            (header.identification().into(), header.fragments_offset(), header.more_fragments())
        }
        LaxIpSlice::Ipv6(ip) => {
            ip.extensions().clone().into_iter().find_map(|header| match header {
                Ipv6ExtensionSlice::Fragment(it) => {
                    Some((it.identification(), it.fragment_offset(), it.more_fragments()))
                }
                _ => None,
            })?
        }
    };
    Some((id, offset.byte_offset().into(), has_more))
}

impl LinkLayer {
    /// `bytes` are the first of `len`. With segmentation offload, they hold several frames.
    fn of_datagram(&mut self, now: Duration, ends: Ends, bytes: &[u8], len: usize) -> Found {
        let (mut at, mut found) = (0, Found::Nothing);
        while let Some(outer) =
            bytes.get(at..).and_then(ndn::frame_at).filter(|it| at + it.size <= len)
        {
            found = match (self.of_frame(now, ends, &bytes[at..]), found) {
                (Found::Nothing, Found::Nothing) => break,
                (Found::Nothing, _) => return Found::Partial,
                (found, _) => found,
            };
            at += outer.size;
        }
        // Frames that the capture cut off whole.
        if found == Found::Ndn && (bytes.len()..len).contains(&at) { Found::Partial } else { found }
    }

    fn of_stream(&mut self, now: Duration, ends: Ends, bytes: &[u8]) {
        self.unreadable += u64::from(self.of_frame(now, ends, bytes) != Found::Ndn);
    }

    fn of_frame(&mut self, now: Duration, ends: Ends, bytes: &[u8]) -> Found {
        let Some(Frame { marks, piece, payload, is_whole }) = Frame::read(bytes) else {
            return Found::Nothing;
        };
        let is_first = piece.is_none_or(|(_, index, _)| index == 0);
        let packet = is_first.then(|| ndn::packet(payload, marks)).flatten();
        let is_read = packet.is_some();
        self.found.extend(packet.map(|packet| (ends, packet)));
        match piece {
            _ if !is_whole && !is_read => return Found::Partial,
            None if !is_read && !payload.is_empty() => return Found::Nothing,
            None => {}
            Some((sequence, index, count)) => {
                let (head, is_last) = (Head { marks, needs_rest: !is_read }, index + 1 == count);
                let piece = Piece { start: index, end: index + 1, is_last, bytes: payload, head };
                if let Some((whole, marks)) =
                    self.pieces.add(now, (self.tap, ends, sequence), piece)
                {
                    let packet = ndn::packet(&whole, marks);
                    self.unreadable += u64::from(packet.is_none());
                    self.found.extend(packet.map(|packet| (ends, packet)));
                }
            }
        }
        Found::Ndn
    }
}
