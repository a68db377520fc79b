//! A closed loop of consumers and a producer that never sleeps, and does as little as it can.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use anyhow::ensure;
use pitstop_client::Connection;
use pitstop_wire::lp::Headers;
use pitstop_wire::{DataBuilder, Interest, InterestBuilder, Name, NameRef, tlv};

use crate::interrupt;

/// The Interests in flight are then taken for lost.
const LOSS_TIMEOUT: Duration = Duration::from_millis(500);
const MAX_SILENCE: Duration = Duration::from_secs(10);
const DATA: u8 = 6;

#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// How many names are asked in turn; `None` for a new name each time.
    pub(super) names: Option<u64>,
    /// Bytes of content; `None` for sizes from 100 to 1,400 by name.
    pub(super) payload: Option<usize>,
    pub(super) window: usize,
    pub(super) consumers: usize,
    /// The names are spread over this many prefixes.
    pub(super) prefixes: u64,
    pub(super) link: Link,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Link {
    Loopback,
    /// With a load that agrees on link fragments, as Pitstop's routers and tools do.
    Veth,
    /// With one that leaves fragmentation to IP.
    PlainVeth,
    /// With no IP: one veth link for the consumer, and one for the producer.
    Ethernet,
}

impl Shape {
    pub(super) const HIT: Self = Self {
        names: Some(1000),
        payload: Some(1024),
        window: 64,
        consumers: 1,
        prefixes: 1,
        link: Link::Loopback,
    };
    pub(super) const MISS: Self = Self { names: None, ..Self::HIT };
}

pub(super) fn prefix(number: u64) -> Name {
    Name::root().child("bench").child((number as u32).to_be_bytes())
}

/// What one stretch of load did.
#[derive(Default)]
pub(super) struct Stretch {
    pub(super) exchanges: u64,
    pub(super) lost: u64,
    /// The longest time with no Data.
    pub(super) longest_gap: Duration,
    /// Every such time, kept with one Interest in flight, where it is the round trip.
    pub(super) round_trips: Vec<f64>,
}

pub(super) struct Load {
    shape: Shape,
    consumers: Vec<Connection>,
    producer: Connection,
    /// The consumer of each Interest in flight, oldest first.
    waiting: VecDeque<usize>,
    pub(super) sent: u64,
    pub(super) produced: u64,
    /// Keeps this load's names and nonces apart from those of earlier ones.
    salt: u64,
    name: Vec<u8>,
    packet: Vec<u8>,
}

/// Spreads a counter, so that no table gains from names that come in order.
fn scramble(number: u64) -> u64 {
    number.wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

impl Load {
    pub(super) fn new(shape: Shape, consumers: Vec<Connection>, producer: Connection) -> Self {
        let (waiting, name, packet) = Default::default();
        Self {
            shape,
            consumers,
            producer,
            waiting,
            sent: 0,
            produced: 0,
            salt: rand::random(),
            name,
            packet,
        }
    }

    /// Runs until `is_enough`, then waits for what is in flight.
    pub(super) fn run(
        &mut self,
        is_enough: impl Fn(u64, Duration) -> bool,
    ) -> anyhow::Result<Stretch> {
        let (started, mut stretch) = (Instant::now(), Stretch::default());
        let (mut last_data, mut last_progress) = (started, started);
        loop {
            let now = Instant::now();
            if !is_enough(stretch.exchanges, now - started) {
                self.fill_window()?;
            } else if self.waiting.is_empty() {
                return Ok(stretch);
            }
            self.produce()?;
            let (answers, now) = (self.collect()?, Instant::now());
            if answers > 0 {
                let gap = now - last_data;
                stretch.exchanges += answers;
                stretch.longest_gap = stretch.longest_gap.max(gap);
                stretch.round_trips.extend((self.shape.window == 1).then_some(gap.as_secs_f64()));
                (last_data, last_progress) = (now, now);
            } else if now - last_progress > LOSS_TIMEOUT {
                stretch.lost += self.waiting.drain(..).count() as u64;
                last_progress = now;
            }
            ensure!(
                now - last_data < MAX_SILENCE,
                "no Data comes back; does /bench lead to {}?",
                self.producer.name
            );
            ensure!(!interrupt::requested(), "interrupted");
        }
    }

    fn fill_window(&mut self) -> anyhow::Result<()> {
        while self.waiting.len() < self.shape.window {
            let number = scramble(
                self.shape
                    .names
                    .map_or(self.sent, |names| self.sent % names)
                    .wrapping_add(self.salt),
            );
            self.name.clear();
            tlv::put(&mut self.name, 8, b"bench");
            tlv::put(
                &mut self.name,
                8,
                &(((number >> 32) % self.shape.prefixes) as u32).to_be_bytes(),
            );
            tlv::put(&mut self.name, 8, &number.to_be_bytes());
            tlv::put(&mut self.name, 8, b"object");
            self.packet.clear();
            let nonce = self.sent.wrapping_add(self.salt) as u32;
            InterestBuilder::new(NameRef::parse(&self.name)?).nonce(nonce).encode(&mut self.packet);
            let consumer = self.sent as usize % self.consumers.len();
            self.consumers[consumer].sender.send(&Headers::default(), &self.packet);
            if self.consumers.len() > 1 {
                self.consumers[consumer].flush()?;
            }
            self.waiting.push_back(consumer);
            self.sent += 1;
        }
        self.consumers[0].flush()
    }

    fn produce(&mut self) -> anyhow::Result<()> {
        static CONTENT: [u8; 8500] = [0; 8500];
        self.producer.receive(|sender, peer, frame| {
            let Ok(interest) = Interest::parse(frame.payload) else { return };
            let by_name = || {
                100 + interest
                    .name
                    .as_bytes()
                    .iter()
                    .fold(0, |sum, &byte| (sum * 31 + usize::from(byte)) % 1301)
            };
            self.packet.clear();
            let data = DataBuilder::new(interest.name)
                .content(&CONTENT[..self.shape.payload.unwrap_or_else(by_name)]);
            data.freshness(Duration::from_secs(3600)).encode_unsigned(&mut self.packet);
            sender.send_to(
                peer,
                &Headers::default().with_token(frame.headers.pit_token),
                &self.packet,
            );
            self.produced += 1;
        })?;
        self.producer.flush()
    }

    /// Reads the consumers in the order that they asked, as far as answers have come.
    fn collect(&mut self) -> anyhow::Result<u64> {
        let mut total = 0;
        while let Some(&consumer) = self.waiting.front() {
            let mut answers = 0;
            self.consumers[consumer].receive(|_, _, frame| {
                answers += usize::from(frame.payload.first() == Some(&DATA))
            })?;
            self.waiting.drain(..answers.min(self.waiting.len()));
            total += answers as u64;
            if answers == 0 || self.consumers.len() == 1 {
                break;
            }
        }
        Ok(total)
    }
}
