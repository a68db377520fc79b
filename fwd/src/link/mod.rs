//! All that lies between a packet and its frames, with no I/O and no clock. The daemon, the
//! simulator and applications each drive a [`LinkService`] for every face.

mod congestion;
mod deframer;
mod fragments;
mod reassembly;
mod receipts;
mod reliability;
mod resender;
mod service;
mod shaper;

pub use deframer::Deframer;
pub(crate) use fragments::MIN_MTU;
#[cfg(feature = "fuzzing")]
pub(crate) use fragments::fragment;
pub use reassembly::{Reassembler, Source};
pub use service::{Conditions, Framing, LinkService, Sent};
pub use shaper::Shaping;
