//! Puts TCP segments in order and cuts them into frames. A capture may start in the middle of a
//! stream or miss a part of it, so the next frame's start may have to be searched for.

use std::collections::BTreeMap;
use std::time::Duration;

use super::Ends;
use super::ndn::{self, Frame};
use super::recent::Recent;

const IDLE: Duration = Duration::from_secs(600);
const MAX_STREAMS: usize = 8192;
/// For segments that wait for an earlier one: in one stream, and in all.
const MAX_EARLY_BYTES: (usize, usize) = (8 << 20, 64 << 20);
/// What a waiting segment takes besides its bytes.
const SEGMENT_OVERHEAD: usize = 96;
/// A larger frame is read, but not searched for.
const MAX_SOUGHT_BYTES: usize = pitstop_wire::MAX_PACKET_SIZE;
const WEBSOCKET_PORT: u16 = 9696;

pub(super) struct Segment<'a> {
    pub(super) sequence: u32,
    pub(super) acknowledges: Option<u32>,
    pub(super) is_first: bool,
    /// What was captured of it.
    pub(super) bytes: &'a [u8],
    pub(super) len: usize,
    pub(super) ports: [u16; 2],
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Content {
    #[default]
    Unknown,
    Ndn,
    WebSocket,
}

/// One direction of a connection.
#[derive(Default)]
struct Stream {
    content: Content,
    /// The next byte's sequence number, counted on past 2^32.
    next: u64,
    /// By sequence number: the length, and what was captured.
    early: BTreeMap<u64, (usize, Vec<u8>)>,
    early_bytes: usize,
    unread: Vec<u8>,
    /// Whether `unread` starts where a frame does.
    is_aligned: bool,
    gaps: u64,
}

type Deliver<'d> = dyn FnMut(Ends, &[u8]) + 'd;

pub(super) struct Streams {
    streams: Recent<Ends, Stream>,
    early_bytes: usize,
    /// Parts of NDN streams that the capture lacks.
    pub(super) gaps: u64,
}

impl Streams {
    pub(super) fn new() -> Self {
        Self { streams: Recent::new(IDLE, MAX_STREAMS), early_bytes: 0, gaps: 0 }
    }

    /// Delivers the frames that `segment` completes, and says what its stream carries.
    pub(super) fn add(
        &mut self,
        now: Duration,
        ends: Ends,
        segment: &Segment<'_>,
        deliver: &mut Deliver<'_>,
    ) -> Content {
        for (ends, stream) in self.streams.age(now) {
            self.close(ends, stream, deliver);
        }
        let back = Ends { from: ends.to, to: ends.from };
        let reverse_content =
            segment.acknowledges.and_then(|ack| self.acknowledge(back, ack, deliver));
        let reverse_content = reverse_content.unwrap_or_default();

        let start = segment.sequence.wrapping_add(segment.is_first.into());
        let mut known = self.streams.take(&ends);
        if let Some(earlier) = known.take_if(|it| segment.is_first && it.position(start) != it.next)
        {
            self.close(ends, earlier, deliver);
        }
        let next = u64::from(start) + (1 << 32);
        let mut stream =
            known.unwrap_or(Stream { next, is_aligned: segment.is_first, ..Stream::default() });
        if stream.content == Content::Unknown
            && (reverse_content == Content::WebSocket || is_websocket(segment))
        {
            stream.content = Content::WebSocket;
        }
        if stream.content != Content::WebSocket && segment.len > 0 {
            let deliver = &mut |frame: &[u8]| deliver(ends, frame);
            self.early_bytes -= stream.early_bytes;
            stream.add(stream.position(start), segment.len, segment.bytes, deliver);
            let room = MAX_EARLY_BYTES.0.min(MAX_EARLY_BYTES.1.saturating_sub(self.early_bytes));
            while stream.early_bytes > room {
                stream.skip_gap(deliver);
            }
            self.early_bytes += stream.early_bytes;
            self.gaps += std::mem::take(&mut stream.gaps);
        }
        let content =
            if stream.content == Content::Unknown { reverse_content } else { stream.content };
        self.streams.put(ends, stream);
        content
    }

    /// Skips the gaps before `ack`, which will not be sent again, and says what the stream carries.
    fn acknowledge(&mut self, ends: Ends, ack: u32, deliver: &mut Deliver<'_>) -> Option<Content> {
        let stream = self.streams.get(&ends)?;
        self.early_bytes -= stream.early_bytes;
        while stream.early.keys().next().is_some_and(|&start| start <= stream.position(ack)) {
            stream.skip_gap(&mut |frame| deliver(ends, frame));
        }
        self.early_bytes += stream.early_bytes;
        self.gaps += std::mem::take(&mut stream.gaps);
        Some(stream.content)
    }

    pub(super) fn finish(&mut self, deliver: &mut Deliver<'_>) {
        let mut left: Vec<_> = self.streams.drain().collect();
        left.sort_unstable_by_key(|(ends, _)| (ends.from, ends.to));
        for (ends, stream) in left {
            self.close(ends, stream, deliver);
        }
    }

    fn close(&mut self, ends: Ends, mut stream: Stream, deliver: &mut Deliver<'_>) {
        self.early_bytes -= stream.early_bytes;
        let deliver = &mut |frame: &[u8]| deliver(ends, frame);
        while !stream.early.is_empty() {
            stream.skip_gap(deliver);
        }
        stream.cut(true, deliver);
        self.gaps += stream.gaps;
    }
}

fn is_websocket(segment: &Segment<'_>) -> bool {
    let asks = || memchr::memmem::find(segment.bytes, b"Sec-WebSocket-Key").is_some();
    let is_plain = ndn::frame_at(segment.bytes).is_some() || segment.bytes.is_empty();
    (segment.ports.contains(&WEBSOCKET_PORT) && !is_plain)
        || (segment.bytes.starts_with(b"GET ") && asks())
}

impl Stream {
    /// The position nearest to the next that has this sequence number.
    fn position(&self, sequence: u32) -> u64 {
        self.next.saturating_add_signed((sequence.wrapping_sub(self.next as u32) as i32).into())
    }

    fn add(&mut self, start: u64, len: usize, bytes: &[u8], deliver: &mut impl FnMut(&[u8])) {
        if start <= self.next {
            self.append(start, len, bytes, deliver);
            return self.append_early(deliver);
        }
        if self.early.get(&start).is_none_or(|(known, _)| *known < len) {
            let replaced = self.early.insert(start, (len, bytes.to_vec()));
            self.early_bytes += bytes.len() + SEGMENT_OVERHEAD;
            self.early_bytes -= replaced.map_or(0, |(_, bytes)| bytes.len() + SEGMENT_OVERHEAD);
        }
    }

    fn append_early(&mut self, deliver: &mut impl FnMut(&[u8])) {
        while let Some(first) = self.early.first_entry().filter(|first| *first.key() <= self.next) {
            let (start, (len, bytes)) = first.remove_entry();
            self.early_bytes -= bytes.len() + SEGMENT_OVERHEAD;
            self.append(start, len, &bytes, deliver);
        }
    }

    fn append(&mut self, start: u64, len: usize, bytes: &[u8], deliver: &mut impl FnMut(&[u8])) {
        let seen = (self.next - start) as usize;
        if seen < len {
            self.next = start + len as u64;
            self.unread.extend_from_slice(bytes.get(seen..).unwrap_or_default());
            self.cut(false, deliver);
            if bytes.len() < len {
                self.lose_place(deliver);
            }
        }
    }

    fn skip_gap(&mut self, deliver: &mut impl FnMut(&[u8])) {
        self.lose_place(deliver);
        self.next = self.early.keys().next().copied().unwrap_or(self.next);
        self.append_early(deliver);
    }

    fn lose_place(&mut self, deliver: &mut impl FnMut(&[u8])) {
        self.cut(true, deliver);
        self.gaps += u64::from(self.content == Content::Ndn);
        self.is_aligned = false;
    }

    /// Delivers the whole frames, and at an end the start of the last.
    fn cut(&mut self, is_end: bool, deliver: &mut impl FnMut(&[u8])) {
        const LONGEST_HEADER: usize = 4;
        let mut rest = &self.unread[..];
        while !rest.is_empty() && (rest.len() >= LONGEST_HEADER || is_end || self.is_aligned) {
            let outer = ndn::frame_at(rest);
            let outer = outer.filter(|outer| self.is_aligned || outer.size <= MAX_SOUGHT_BYTES);
            let is_started = rest.len() < LONGEST_HEADER && ndn::may_start_frame(&rest[0]);
            if outer.map_or(is_started, |outer| !outer.is_whole) && !is_end {
                break;
            }
            let is_frame = |frame: Frame<'_>| self.is_aligned || frame.is_unmistakable();
            if let Some(outer) = outer.filter(|_| Frame::read(rest).is_some_and(is_frame)) {
                let (frame, after) = rest.split_at(outer.size.min(rest.len()));
                deliver(frame);
                (rest, self.content, self.is_aligned) = (after, Content::Ndn, true);
            } else {
                self.gaps += u64::from(self.is_aligned && self.content == Content::Ndn && !is_end);
                let next = rest[1..].iter().position(ndn::may_start_frame);
                (rest, self.is_aligned) = (&rest[next.map_or(rest.len(), |at| at + 1)..], false);
            }
        }
        let taken = self.unread.len() - rest.len();
        self.unread.drain(..taken);
        self.unread.shrink_to(2 * self.unread.len());
    }
}
