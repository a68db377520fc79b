//! An application's side of a face: finding a forwarder, exchanging packets, managing it.

mod connection;
mod management;
mod server;
mod target;

pub(crate) use connection::{Connection, Sender, wait_on};
pub(crate) use server::{note, serve, stay_attached};
pub(crate) use target::{Target, TargetArgs};
