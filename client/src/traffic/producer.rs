//! Answers Interests with made-up content.

use std::collections::BTreeMap;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Headers, NackReason};
use pitstop_wire::{DataBuilder, Interest, MAX_PACKET_SIZE, Name};
use serde::{Deserialize, Serialize};

use super::naming::{FETCH_TIME, MAX_FETCH_TIME, SEGMENT_SIZE, parse_segment, segment_count};

/// Leaves room in a packet for a name of about 200 bytes.
pub const MAX_PAYLOAD: u64 = 8500;
const MAX_DELAYED_BYTES: usize = 256 << 20;

/// Reads the size of one packet's content, such as `1024` or `1KiB`.
pub fn parse_payload(text: &str) -> Result<usize, String> {
    let bytes = pitstop_cs::parse_bytes(text).map_err(|error| error.to_string())?;
    let fits = (bytes <= MAX_PAYLOAD).then_some(bytes as usize);
    fits.ok_or(format!("a packet holds from 0 to {MAX_PAYLOAD} bytes of content, not {bytes}"))
}

#[derive(Clone, Debug)]
pub struct ProducerSettings {
    pub prefix: Name,
    /// The content's size, unless the name states one.
    pub payload: usize,
    pub freshness: Duration,
    pub delay: Duration,
    /// Whether an Interest can set the delay of its own answer.
    pub heeds_fetch_times: bool,
    /// A simulation checks no digest, and saves the time.
    pub signs: bool,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct Served {
    pub interests: u64,
    pub data: u64,
    pub nacks: u64,
    /// Interests that found the queue of delayed replies full.
    pub dropped: u64,
    /// Of content.
    pub bytes: u64,
}

/// `To` says where a reply goes.
pub struct Producer<To> {
    settings: ProducerSettings,
    pub served: Served,
    content: Vec<u8>,
    packet: Vec<u8>,
    /// By when they are due, and then in the order of their Interests.
    delayed: BTreeMap<(Time, u64), (To, Vec<u8>)>,
    delayed_count: u64,
    delayed_bytes: usize,
}

impl<To> Producer<To> {
    pub fn new(settings: ProducerSettings) -> Self {
        let content = (b'a'..=b'z').cycle().take(MAX_PACKET_SIZE).collect();
        Self {
            settings,
            served: Served::default(),
            content,
            packet: Vec::new(),
            delayed: BTreeMap::new(),
            delayed_count: 0,
            delayed_bytes: 0,
        }
    }

    #[inline]
    pub fn receive(
        &mut self,
        now: Time,
        from: To,
        frame: &Frame<'_>,
        send: impl FnOnce(To, &Headers<'_>, &[u8]),
    ) {
        let (Ok(interest), None) = (Interest::parse(frame.payload), frame.headers.nack) else {
            return;
        };
        self.served.interests += 1;
        let headers = Headers::default().with_token(frame.headers.pit_token);
        let size = match self.encode_data(&interest) {
            Ok(size) => size,
            Err(reason) => {
                self.served.nacks += 1;
                return send(from, &headers.with_nack(reason), interest.wire);
            }
        };
        let asked =
            self.settings.heeds_fetch_times.then(|| interest.extension(FETCH_TIME)).flatten();
        let delay = asked
            .map_or(self.settings.delay, |nanos| Duration::from_nanos(nanos).min(MAX_FETCH_TIME));
        if delay.is_zero() {
            send(from, &headers, &self.packet);
        } else if self.delayed_bytes < MAX_DELAYED_BYTES {
            let reply = Frame::new(headers, &self.packet).to_vec();
            self.delayed_bytes += reply.len();
            self.delayed_count += 1;
            self.delayed.insert((now + delay, self.delayed_count), (from, reply));
        } else {
            self.served.dropped += 1;
            return;
        }
        self.served.data += 1;
        self.served.bytes += size as u64;
    }

    /// Leaves the Data in `packet`, and returns the size of its content.
    #[inline]
    fn encode_data(&mut self, interest: &Interest<'_>) -> Result<usize, NackReason> {
        let name = interest.implicit_digest().map_or(interest.name, |(name, _)| name);
        if !name.starts_with(self.settings.prefix.view()) {
            return Err(NackReason::NoRoute);
        }
        let (mut data, mut size) =
            (DataBuilder::new(name).freshness(self.settings.freshness), self.settings.payload);
        if let Some((total, segment)) = parse_segment(name) {
            let last = segment_count(total) - 1;
            if segment > last {
                return Err(NackReason::Unspecified);
            }
            data = data.final_segment(last);
            size = (total - segment * SEGMENT_SIZE).min(SEGMENT_SIZE) as usize;
        }
        self.packet.clear();
        match data.content(&self.content[..size]) {
            data if self.settings.signs => data.encode(&mut self.packet),
            data => data.encode_unsigned(&mut self.packet),
        }
        if self.packet.len() <= MAX_PACKET_SIZE { Ok(size) } else { Err(NackReason::Unspecified) }
    }

    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        self.delayed.first_key_value().map(|((due, _), _)| *due)
    }

    /// Sends the delayed replies that are due.
    pub fn poll(&mut self, now: Time, mut send: impl FnMut(To, &Headers<'_>, &[u8])) {
        while self.next_deadline().is_some_and(|due| due <= now)
            && let Some((_, (to, reply))) = self.delayed.pop_first()
        {
            self.delayed_bytes -= reply.len();
            if let Ok(frame) = Frame::parse(&reply) {
                send(to, &frame.headers, frame.payload);
            }
        }
    }
}
