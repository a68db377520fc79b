//! Text files, [`units`], [`yaml`] and [`info`] as people write them.
//!
//! Pitstop's own crates share this one, and are released together with it.

mod decode;
pub mod info;
pub mod units;
pub mod yaml;

pub use decode::{TextError, Utf8Reader, decode, printable, read_bytes, read_text, sniff};
