//! The link layer, with no I/O and no clock.

mod congestion;
mod deframer;
mod fragments;
mod reassembly;
mod service;
mod shaper;

pub use deframer::Deframer;
pub use fragments::{MIN_MTU, fragment};
pub use reassembly::{Reassembler, Source};
pub use service::{Conditions, Framing, LinkService, Sent};
pub use shaper::Shaping;
