//! Real routers on real sockets, and the commands that talk to them.

mod authorize;
mod bounds;
mod config;
mod ctl;
mod datasets;
mod down;
mod faces;
mod faults;
mod files;
mod inside;
mod management;
mod nfd_conf;
mod power;
mod readvertise;
mod recording;
mod reload;
mod shadows;
mod startup;
mod stories;
mod web;
mod websocket;

use pitstop_integration_tests::{Peer, Router, name};
use pitstop_wire::mgmt::ControlParameters;

const WITH_HTTP: &str = "listen: {udp: 0, unix: sock, http: 0}\n";

fn parameters() -> ControlParameters {
    ControlParameters::default()
}

fn named(prefix: &str) -> ControlParameters {
    parameters().name(name(prefix))
}

/// An application that has registered `prefix`.
fn producer(router: &Router, prefix: &str) -> Peer {
    let mut app = Peer::app(router);
    app.register(prefix);
    app
}

/// The config of a route for everything.
fn default_route(via: &str) -> String {
    format!("routes: [{{prefix: /, via: '{via}'}}]\n")
}
