//! An application's side of a face: finding a forwarder, exchanging packets, managing it.

mod connection;
mod management;
mod sender;
mod server;
mod target;

pub(crate) use connection::{Connection, wait_on};
pub(crate) use sender::Sender;
pub(crate) use server::{note, serve, stay_attached};
pub(crate) use target::{Target, TargetArgs};
