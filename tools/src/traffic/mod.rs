//! Consumers and producers with no I/O and no clock, so the same code runs live and simulated.

mod consumer;
mod flights;
mod naming;
mod producer;
mod schedule;
mod script;
mod tally;
mod zipf;

pub(crate) use consumer::{ConsumerSettings, Consumers};
pub(crate) use naming::{MAX_FETCH_TIME, SEGMENT_SIZE, key_name, numbered_name, per_packet};
pub(crate) use producer::{Producer, ProducerSettings, parse_payload};
pub(crate) use schedule::{MAX_WINDOW, Pace, Request, Requests, parse_rate, parse_timeout, within};
pub(crate) use script::Script;
pub(crate) use tally::Tally;
pub(crate) use zipf::{Shifts, Zipf};
