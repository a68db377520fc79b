//! The Pitstop forwarder: an [`engine`] and a [`link`] service that do no I/O, and the [`daemon`]
//! around them. A program finds a running one by a [`uri`], and asks and changes it in the
//! messages of [`control`].

pub mod control;
pub mod daemon;
pub mod engine;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
#[doc(hidden)]
pub mod keys;
pub mod link;
pub mod uri;

mod config;
mod directory;
mod observer;
mod rib;
mod transport;
mod web;
