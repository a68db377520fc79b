//! The link layer, with no I/O and no clock.

mod congestion;
mod deframer;
mod fragments;
mod shaper;

pub(crate) use congestion::CongestionMarker;
pub use deframer::Deframer;
pub use fragments::{MIN_MTU, Reassembler, fragment};
pub use shaper::{Shaper, Shaping};
