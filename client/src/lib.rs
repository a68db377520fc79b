//! An application's side of a face: a [`Connection`] to a forwarder and its management, the
//! consumers and producers of [`traffic`], a [`RouterProcess`] to run them against, and what it
//! takes to [`conduct`] an experiment.
//!
//! Pitstop's own crates share this one, and are released together with it.

mod advice;
mod cancel;
pub mod conduct;
mod connection;
mod ethernet;
pub mod exchange;
mod management;
mod program;
mod router_process;
mod sender;
mod target;
pub mod traffic;

pub use cancel::Cancel;
pub use connection::{Connection, wait_on};
pub use program::Program;
pub use router_process::{RouterProcess, scratch_folder};
pub use sender::Sender;
pub use target::Target;
