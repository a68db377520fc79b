//! What goes on around the consumers of an experiment: its events, and samples of its routers.
//!
//! The [`Programme`] and the [`Sampler`] do no I/O, so the simulator uses them too. A
//! [`Conductor`] serves them from running routers, and a [`Script`] takes it all to another machine.

mod conductor;
mod peers;
mod programme;
mod sampler;
mod script;

pub use conductor::{Baton, Conductor, Managed, Record};
pub use peers::Peers;
pub use programme::{Change, Cue, Happening, LinkChange, LinkState, Order, Programme, Trigger};
pub use sampler::{Reading, Sampler};
pub use script::{Cast, Script, ScriptReport};
