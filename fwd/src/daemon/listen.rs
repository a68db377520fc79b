//! Opens a router's listeners, and says what they expose.

use std::io;
use std::net::SocketAddr;

use pitstop_os::Interface;
use tracing::{info, warn};

use super::router::Router;
use super::turn::Handle;
use crate::transport::{Lan, Listeners, subnets};
use crate::web::{Question, RouteList, RouteRow};

/// The dashboard shows no more.
const SHOWN_ROUTES: usize = 200;

pub(super) fn listen(router: &mut Router, daemon: Handle) -> Result<(), String> {
    let announce = |uri: &String| info!("listening on {uri}");
    let (listeners, mut opened) = (router.config.listen.clone(), Vec::new());
    let http = listeners.http.map(|address| {
        serve_http(router, address, daemon)
            .map_err(|e| Listeners::failure(format!("http://{address}"), &e))
    });
    let http = http.transpose()?.inspect(announce);
    let present = pitstop_os::interfaces().unwrap_or_default();
    let chosen = listeners.multicast.iter().map(|it| &it.interfaces).chain([&listeners.ethernet]);
    let missing = std::collections::BTreeSet::from_iter(chosen.flat_map(|it| it.missing(&present)));
    for name in missing.into_iter().filter(|name| *name != "*") {
        let all = Vec::from_iter(present.iter().map(|it| it.name.as_str())).join(", ");
        warn!("there is no interface {name} yet; this machine has: {all}");
    }
    listeners.lan.iter().for_each(|lan| describe_lan(lan, &present));
    router.transports.clone().listen(&listeners, router, |uri| {
        announce(&uri);
        opened.push(uri);
    })?;
    router.listeners = opened.into_iter().chain(http).collect();
    if listeners.is_only_on_loopback() {
        info!(
            "other machines cannot reach this router, which listens only on loopback; \
             --lan, --udp 0.0.0.0:6363 or `listen.udp` lets them"
        );
    }
    if listeners.unix.is_none() && !listeners.automatic {
        info!(
            "there is no Unix socket for `pitstop ctl` and applications; --unix or `listen.unix` adds one"
        );
    }
    Ok(())
}

fn describe_lan(lan: &Lan, present: &[Interface]) {
    let describe = |interface: &Interface| {
        let subnets = Vec::from_iter(subnets(interface).map(|subnet| subnet.to_string()));
        format!("{} ({})", interface.name, subnets.join(", "))
    };
    let usable =
        present.iter().filter(|it| it.is_up && it.can_multicast && !it.addresses.is_empty());
    let places = Vec::from_iter(usable.filter(|it| lan.interfaces.has(it)).map(describe));
    match places.is_empty() {
        true => warn!("no interface for the LAN is up with an address; each is used once it is"),
        false => info!(
            "open to the LAN on {}, and on chosen interfaces that come later",
            places.join(", ")
        ),
    }
    let others =
        if lan.udp.is_empty() { "; `--udp` or `listen.udp` takes other hosts too" } else { "" };
    info!(
        "any host there can fetch what this machine serves, caches or has a route to, sees the \
         names that it looks for, and can answer for them; it cannot manage the router{others}"
    );
}

/// Returns its URI.
fn serve_http(router: &mut Router, address: SocketAddr, daemon: Handle) -> io::Result<String> {
    let (ask, mut questions) = tokio::sync::mpsc::channel(1);
    let (limit, directory) =
        (router.config.limits.http_connections, router.forwarder.directory.clone());
    let peers = router.config.listen.http_peers.clone();
    let bound = crate::web::serve(address, limit, ask, directory, peers)?;
    router.forwarder.faces.tap.tell(|observer| observer.count_names());
    tokio::task::spawn_local(async move {
        while let Some(question) = questions.recv().await {
            match question {
                Question::Status(answer) => {
                    let Some(status) = daemon.turn(Router::status) else { break };
                    let _ = answer.send(status.await);
                }
                Question::Routes(answer) => _ = daemon.turn(|router| answer.send(routes(router))),
            }
        }
    });
    Ok(format!("http://{bound}"))
}

fn routes(router: &Router) -> RouteList {
    let (rib, now) = (&router.forwarder.rib, router.forwarder.now());
    let all =
        rib.iter().flat_map(|(prefix, routes)| routes.iter().map(move |route| (prefix, route)));
    let rows = all.take(SHOWN_ROUTES).map(|(prefix, route)| RouteRow {
        prefix: prefix.to_string(),
        face: route.face.0,
        origin: pitstop_wire::mgmt::origin::name(route.origin),
        cost: route.cost,
        expires_in_seconds: route.expiry.map(|at| at.since(now).as_secs_f64()),
    });
    RouteList { total: rib.len(), routes: rows.collect() }
}
