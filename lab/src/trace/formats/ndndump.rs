//! What ndndump prints: `time IP from > to, UDP, length 36, INTEREST: /name?Nonce=0a0b0c00`.

use std::time::Duration;

use super::capture::{Ends, Exchanges, Interest, Kind, Packet, Party};
use super::line::{content, is_comment};
use crate::trace::lines::Lines;
use crate::trace::reader::{Entry, Format, Reader, Reading, Remark, Sign, Skip, Step, Takes};
use crate::trace::values::{SECOND, span};

pub(super) static FORMAT: Format = Format {
    name: "ndndump",
    aliases: &[],
    about: "The text that ndndump prints",
    item: "a line of ndndump",
    sign: Sign::Lines(|sample| {
        let lines = content(sample);
        let read: Vec<_> = lines.iter().filter_map(|(_, line)| parse(line)).collect();
        let is_ndn = |line: &Line| !matches!(line.content, Content::Other);
        read.iter().any(is_ndn) && read.len() * 3 >= lines.len()
    }),
    takes: Takes::Side,
    open: |_, options| Ok(Box::new(Dump(Exchanges::new(options)?))),
};

static IN_PIECES: Remark = Remark::warning(
    "line",
    "with a fragment or a truncated packet, which ndndump cannot read; a pcap file has them whole",
);
static OVER_TCP: Remark = Remark::warning(
    "line",
    "of TCP, where ndndump shows only each segment's first packet; a pcap file has them all",
);

struct Line {
    time: Option<Duration>,
    ends: Ends,
    is_tcp: bool,
    content: Content,
}

enum Content {
    Packet(Packet),
    Piece,
    Other,
}

struct Dump(Exchanges);

impl Reader for Dump {
    fn next(&mut self, lines: &mut Lines, entry: &mut Entry) -> anyhow::Result<Step> {
        let exchanges = &mut self.0;
        if exchanges.next_request(entry) {
            return Ok(Step::Request);
        }
        let Some(line) = lines.next()? else {
            let is_done = exchanges.has_ended || !lines.is_last_file;
            exchanges.has_ended = lines.is_last_file;
            return Ok(if is_done { Step::End } else { Step::Taken });
        };
        if is_comment(line) || line.starts_with(b"ndndump: ") {
            return Ok(Step::Skip(Skip::Comment));
        }
        let Some(Line { time, ends, is_tcp, content }) = parse(line) else {
            return Ok(Step::Skip(Skip::Malformed));
        };
        exchanges.set_time(time);
        exchanges.hides_data |= is_tcp || matches!(content, Content::Piece);
        match content {
            Content::Packet(packet) => {
                entry.remarks.extend(is_tcp.then_some(&OVER_TCP));
                exchanges.see(ends, packet);
            }
            Content::Piece => entry.remarks.push(&IN_PIECES),
            Content::Other => return Ok(Step::Skip(Skip::NotNdn)),
        }
        Ok(Step::Taken)
    }

    fn reading(&self) -> Reading {
        self.0.reading()
    }

    fn has_unreliable_sizes(&self) -> bool {
        true
    }

    fn spans_files(&self) -> bool {
        true
    }
}

fn parse(line: &[u8]) -> Option<Line> {
    let line = str::from_utf8(line).ok()?.trim();
    let (first, rest) = line.split_once(' ')?;
    let time = span(first.as_bytes(), SECOND);
    let mut parts = if time.is_some() { rest } else { line }.split(", ");
    let mut line = Line { time, ends: Ends::default(), is_tcp: false, content: Content::Other };
    match parts.next()? {
        "Ethernet" | "PPP" => {}
        link if link.starts_with("IP truncated") || link.starts_with("IP6 truncated") => {
            line.content = Content::Piece;
        }
        link if link.starts_with("[Unsupported") || link.starts_with("[Invalid") => {}
        // Early releases have `From: a, To: b, Tunnel Type: UDP`.
        link if link.starts_with("From: ") => {
            line.ends =
                Ends { from: host(&link[6..])?, to: host(parts.next()?.strip_prefix("To: ")?)? };
        }
        "Tunnel Type: EthernetFrame" => {}
        link => {
            let (from, to) =
                link.strip_prefix("IP ").or(link.strip_prefix("IP6 "))?.split_once(" > ")?;
            line.ends = Ends { from: host(from)?, to: host(to)? };
        }
    }
    let mut size = None;
    for part in parts {
        match part.split_once(": ") {
            Some(("DATA", name)) => {
                let kind = Kind::Data { size: size.filter(|_| !line.is_tcp), is_cacheable: true };
                line.content = Content::Packet(Packet::new(uri(name)?, kind));
            }
            Some((kind, text)) if kind == "INTEREST" || kind.starts_with("NACK") => {
                line.content = Content::Packet(interest(text, kind != "INTEREST")?);
            }
            _ if part.contains("truncated") || part.to_lowercase().ends_with("fragment") => {
                line.content = Content::Piece;
            }
            _ if part.ends_with("TCP") => line.is_tcp = true,
            _ => {
                size =
                    part.strip_prefix("length ").and_then(|n| n.parse::<u32>().ok()).map(u64::from)
            }
        }
    }
    Some(line)
}

fn host(text: &str) -> Option<Party> {
    text.parse().ok().map(Party::Host)
}

fn uri(text: &str) -> Option<String> {
    text.starts_with('/').then(|| text.to_owned())
}

fn interest(text: &str, is_nack: bool) -> Option<Packet> {
    let (name, fields) = text.split_once('?').unwrap_or((text, ""));
    let mut interest = Interest::default();
    for field in fields.split('&') {
        match field.split_once('=').unwrap_or((field, "")) {
            ("CanBePrefix" | "ndn.ChildSelector", _) => interest.can_be_prefix = true,
            ("MustBeFresh" | "ndn.MustBeFresh", _) => interest.must_be_fresh = true,
            ("Nonce", digits) => interest.nonce = Some(u32::from_str_radix(digits, 16).ok()?),
            ("ndn.Nonce", digits) => interest.nonce = Some(digits.parse().ok()?),
            ("Lifetime" | "ndn.InterestLifetime", millis) => {
                interest.lifetime = Duration::from_millis(millis.parse().ok()?);
            }
            _ => {}
        }
    }
    let kind =
        if is_nack { Kind::Nack { nonce: interest.nonce } } else { Kind::Interest(interest) };
    Some(Packet::new(uri(name)?, kind))
}
