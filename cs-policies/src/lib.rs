//! Cache policies for Pitstop, and the interface for writing one.
//!
//! A store owns the content and does all counting. An [`Eviction`] policy owns order and
//! admission, and a [`Placement`] policy decides which router on a path keeps a copy. Neither
//! sees a packet or a clock, so one policy object serves the router, a shadow, the simulator
//! and trace replay.

mod event;
mod plugin;

pub use event::{Candidate, Face, Key, Outcome, Request, Slot, Time};
pub use plugin::{Eviction, Path, Placement};

/// The policies that a name can select.
#[derive(Clone)]
pub struct Registry {}

impl Registry {
    /// Every policy that Pitstop ships.
    pub fn builtin() -> Self {
        Self {}
    }
}
