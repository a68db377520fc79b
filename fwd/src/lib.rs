//! The Pitstop forwarder: an [`engine`] that does no I/O, and the [`daemon`] around it.

pub mod daemon;
pub mod engine;

mod config;
mod directory;
mod observer;
mod rib;
mod transport;
mod web;

// Shared with the `pitstop` command line, which is released together with this crate.
// They are no part of the stable interface.
#[doc(hidden)]
pub mod control;
#[cfg(feature = "fuzzing")]
#[doc(hidden)]
pub mod fuzzing;
#[doc(hidden)]
pub mod link;
#[doc(hidden)]
pub mod sys;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod units;
#[doc(hidden)]
pub mod uri;
#[doc(hidden)]
pub mod yaml;
