//! Consumers and producers with no I/O and no clock, so the same code runs live and simulated.

pub mod arrivals;
mod consumer;
mod crowd;
mod flights;
mod log;
mod naming;
mod producer;
mod schedule;
mod tally;
mod timeline;
mod zipf;

pub use consumer::{ConsumerSettings, Consumers};
pub use crowd::Crowd;
pub use log::{Logged, Outcome};
pub use naming::{MAX_FETCH_TIME, key_name, numbered_name, packet_count, per_packet};
pub use producer::{MAX_PAYLOAD, Producer, ProducerSettings, parse_payload};
pub use schedule::{MAX_WINDOW, Pace, Request, Requests, lasting, parse_timeout, within};
pub use tally::Tally;
pub use timeline::{Timeline, Window};
pub use zipf::{Shifts, Zipf};
