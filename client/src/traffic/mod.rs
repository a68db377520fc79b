//! Consumers and producers with no I/O and no clock, so the same code runs live and simulated.

mod consumer;
mod flights;
mod naming;
mod producer;
mod schedule;
mod script;
mod tally;
mod zipf;

pub use consumer::{ConsumerSettings, Consumers};
pub use naming::{MAX_FETCH_TIME, key_name, numbered_name, packet_count, per_packet};
pub use producer::{Producer, ProducerSettings, parse_payload};
pub use schedule::{MAX_WINDOW, Pace, Request, Requests, parse_rate, parse_timeout, within};
pub use script::Script;
pub use tally::Tally;
pub use zipf::{Shifts, Zipf};
