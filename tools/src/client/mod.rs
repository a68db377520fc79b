//! An application's side of a face: finding a forwarder, exchanging packets, managing it.

mod connection;
mod management;
mod target;

pub(crate) use connection::{Connection, Sender, wait_on};
pub(crate) use target::{Target, TargetArgs};
