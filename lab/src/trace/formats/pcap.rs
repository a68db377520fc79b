//! Captures of tcpdump and Wireshark: pcap and pcapng.

use std::ops::Range;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use pcap_parser::nom::Err::Incomplete;
use pcap_parser::{Block, Linktype, PcapError, PcapHeader, nom};

use super::capture::{Captured, Exchanges, Layers};
use crate::trace::lines::Lines;
use crate::trace::reader::{Entry, Format, Reader, Reading, Remark, Sign, Step, Takes};

const MAX_BLOCK_BYTES: usize = 16 << 20;
const MAX_INTERFACES: usize = 65_536;
const PCAPNG: [u8; 4] = [0x0a, 0x0d, 0x0d, 0x0a];

pub(super) static FORMAT: Format = Format {
    name: "pcap",
    aliases: &["pcapng"],
    about: "A pcap or pcapng capture of NDN over UDP, TCP or Ethernet",
    item: "a captured packet",
    sign: Sign::Bytes { fits: recognises, unit: "packet" },
    takes: Takes::Side,
    open: |_, options| {
        let (exchanges, layers) = (Exchanges::new(options)?, Layers::new());
        Ok(Box::new(Capture { file: None, layers, exchanges }))
    },
};

static CUT_OFF: Remark = Remark::warning("file", "cut off inside a packet, and read up to there");
static DROPPED: Remark = Remark::warning(
    "interface",
    "with packets that the capture dropped, so that requests and Data may be missing",
);

fn recognises(head: &[u8]) -> bool {
    let has_byte_order = matches!(head.get(8..12), Some(b"\x1a\x2b\x3c\x4d" | b"\x4d\x3c\x2b\x1a"));
    (head.starts_with(&PCAPNG) && has_byte_order) || pcap_parser::parse_pcap_header(head).is_ok()
}

struct Capture {
    /// `None` before a file's header.
    file: Option<File>,
    layers: Layers,
    exchanges: Exchanges,
}

enum File {
    Pcap(PcapHeader),
    Pcapng { is_big_endian: bool, interfaces: Vec<Interface> },
}

#[derive(Clone, Copy)]
struct Interface {
    link: Linktype,
    /// The resolution of its times, as `if_tsresol` has it.
    resolution: u8,
    offset: Duration,
}

/// What a record or a block is.
enum Item {
    Packet(PacketAt),
    Dropped,
    Other,
}

struct PacketAt {
    time: Option<Duration>,
    link: Linktype,
    interface: u32,
    /// In its record or block.
    place: Range<usize>,
    len_on_wire: u32,
}

type Parsed<'a, T> = nom::IResult<&'a [u8], T, PcapError<&'a [u8]>>;

impl Reader for Capture {
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        if self.exchanges.next_request(entry) {
            return Ok(Step::Request);
        }
        let Some((len, item)) = self.next_item(lines)? else {
            let left = lines.ahead(1)?.len();
            if left > 0 {
                lines.take(left, 1);
                entry.remarks.push(&CUT_OFF);
            } else if lines.is_last_file && !self.exchanges.has_ended {
                self.layers.finish(&mut self.exchanges);
                self.exchanges.has_ended = true;
            } else {
                self.file = None;
                return Ok(Step::End);
            }
            return Ok(Step::Taken);
        };
        let bytes = lines.take(len, matches!(item, Item::Packet(_)).into());
        let Item::Packet(PacketAt { time, link, interface, place, len_on_wire }) = item else {
            entry.remarks.extend(matches!(item, Item::Dropped).then_some(&DROPPED));
            return Ok(Step::Taken);
        };
        let missing = (len_on_wire as usize).saturating_sub(place.len());
        let bytes = bytes.get(place).context("the capture is damaged after this packet")?;
        self.exchanges.set_time(time);
        let frame = Captured { link, interface, bytes, missing };
        Ok(self.layers.read(&frame, &mut self.exchanges, &mut entry.remarks))
    }

    fn reading(&self) -> Reading {
        let mut reading = self.exchanges.reading();
        reading.warnings.extend(self.layers.warnings());
        reading
    }

    fn has_unreliable_sizes(&self) -> bool {
        true
    }

    fn spans_files(&self) -> bool {
        true
    }
}

impl Capture {
    /// The next whole item and its length.
    fn next_item(&mut self, lines: &mut Lines) -> anyhow::Result<Option<(usize, Item)>> {
        let mut wanted = 1;
        loop {
            let bytes = lines.ahead(wanted)?;
            match self.parse(bytes) {
                Ok((rest, item)) => return Ok(Some((bytes.len() - rest.len(), item?))),
                Err(Incomplete(needed)) => {
                    let more = if let nom::Needed::Size(more) = needed { more.get() } else { 1 };
                    ensure!(
                        more <= MAX_BLOCK_BYTES.saturating_sub(bytes.len()),
                        "the capture is damaged after this packet, or has a block over 16 MiB"
                    );
                    if bytes.len() < wanted {
                        return Ok(None);
                    }
                    wanted = bytes.len() + more;
                }
                Err(_) if self.file.is_none() => bail!("this is not a pcap or pcapng file"),
                Err(_) => bail!("the capture is damaged after this packet"),
            }
        }
    }

    fn parse<'a>(&mut self, bytes: &'a [u8]) -> Parsed<'a, anyhow::Result<Item>> {
        match &mut self.file {
            None if bytes.starts_with(&PCAPNG) => {
                self.file = Some(File::Pcapng { is_big_endian: false, interfaces: Vec::new() });
                Ok((bytes, Ok(Item::Other)))
            }
            None => {
                let (rest, header) = pcap_parser::parse_pcap_header(bytes)?;
                self.file = Some(File::Pcap(header));
                Ok((rest, Ok(Item::Other)))
            }
            Some(File::Pcap(header)) => {
                parse_record(header, bytes).map(|(rest, it)| (rest, Ok(it)))
            }
            Some(File::Pcapng { is_big_endian, interfaces }) => {
                let (rest, block) = match is_big_endian {
                    true => pcap_parser::parse_block_be(bytes)?,
                    false => pcap_parser::parse_block_le(bytes)?,
                };
                Ok((rest, of_block(&block, is_big_endian, interfaces)))
            }
        }
    }
}

fn parse_record<'a>(header: &PcapHeader, bytes: &'a [u8]) -> Parsed<'a, Item> {
    let (rest, record) = match header {
        _ if header.is_modified_format() => pcap_parser::parse_pcap_frame_modified(bytes)?,
        _ if header.is_bigendian() => pcap_parser::parse_pcap_frame_be(bytes)?,
        _ => pcap_parser::parse_pcap_frame(bytes)?,
    };
    let tick = if header.is_nanosecond_precision() { 1 } else { 1000 };
    let fraction = Duration::from_nanos(u64::from(record.ts_usec) * tick);
    let end = bytes.len() - rest.len();
    let packet = PacketAt {
        time: Some(Duration::from_secs(record.ts_sec.into()) + fraction),
        // The upper half describes a checksum.
        link: Linktype(header.network.0 & 0xffff),
        interface: 0,
        place: end - record.data.len()..end,
        len_on_wire: record.origlen,
    };
    Ok((rest, Item::Packet(packet)))
}

fn of_block(
    block: &Block<'_>,
    is_big_endian: &mut bool,
    interfaces: &mut Vec<Interface>,
) -> anyhow::Result<Item> {
    let (interface, ticks, place, len_on_wire) = match block {
        Block::EnhancedPacket(it) => {
            let ticks = u64::from(it.ts_high) << 32 | u64::from(it.ts_low);
            (it.if_id, Some(ticks), 28..28 + it.caplen as usize, it.origlen)
        }
        Block::SimplePacket(it) => {
            (0, None, 12..12 + it.data.len().min(it.origlen as usize), it.origlen)
        }
        Block::SectionHeader(section) => {
            (*is_big_endian, *interfaces) = (section.big_endian(), Vec::new());
            return Ok(Item::Other);
        }
        Block::InterfaceDescription(it) => {
            ensure!(interfaces.len() < MAX_INTERFACES, "over {MAX_INTERFACES} interfaces follow");
            let seconds = if *is_big_endian { it.if_tsoffset.swap_bytes() } else { it.if_tsoffset };
            let offset = Duration::from_secs(u32::try_from(seconds).unwrap_or(0).into());
            interfaces.push(Interface { link: it.linktype, resolution: it.if_tsresol, offset });
            return Ok(Item::Other);
        }
        Block::InterfaceStatistics(it) => {
            let has_drops =
                [it.isb_ifdrop(), it.isb_osdrop()].iter().any(|n| matches!(n, Some(Ok(1..))));
            return Ok(if has_drops { Item::Dropped } else { Item::Other });
        }
        Block::Unknown(it) if matches!(it.block_type, 2 | 0x0200_0000) => {
            bail!("an obsolete Packet Block follows; `editcap` rewrites the file without")
        }
        _ => return Ok(Item::Other),
    };
    let described = interfaces.get(interface as usize);
    let &Interface { link, resolution, offset } =
        described.context("the next packet is of an interface that is not described")?;
    let base: u128 = if resolution & 0x80 == 0 { 10 } else { 2 };
    let time = ticks.and_then(|ticks| {
        let nanos =
            u128::from(ticks) * 1_000_000_000 / base.checked_pow((resolution & 0x7f).into())?;
        Some(offset + Duration::from_nanos(nanos.try_into().ok()?))
    });
    Ok(Item::Packet(PacketAt { time, link, interface, place, len_on_wire }))
}
