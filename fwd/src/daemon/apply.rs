//! Puts a config into effect, at the start and on reload.

use std::collections::HashSet;

use pitstop_wire::Name;
use pitstop_wire::mgmt::origin;
use tracing::{error, info, warn};

use super::face::Face;
use super::forwarder::Forwarder;
use super::router::Router;
use crate::config::{Config, FaceConfig};
use crate::control::Persistency;
use crate::engine::FaceId;
use crate::rib::Route;
use crate::uri::Group;

pub(super) fn reload(router: &mut Router, mut config: Config) {
    if config.listen != router.config.listen {
        warn!("a change to `listen` or `dashboard_peers` takes a restart");
        config.listen = router.config.listen.clone();
    }
    if config.id != router.config.id {
        warn!("a change to `id` takes a restart");
        config.id = router.config.id;
    }
    let fixed = |c: &Config| (c.limits.reassembly_bytes, c.limits.http_connections, c.store.seed);
    if fixed(&config) != fixed(&router.config) {
        warn!("a change to `reassembly_bytes`, `http_connections` or `seed` takes a restart");
        (config.limits.reassembly_bytes, config.limits.http_connections, config.store.seed) =
            fixed(&router.config);
    }
    config.warnings.iter().for_each(|warning| warn!("{warning}"));
    let old = std::mem::replace(&mut router.config, config);
    // What is readvertised may be another set now.
    let rib = &mut router.forwarder.rib;
    rib.changed = rib.iter().map(|(prefix, _)| prefix.clone()).collect();
    rib.changed.extend(old.key.iter().map(|key| key.identity.clone()));
    apply(router, Some(&old));
    info!("config reloaded");
}

/// Faces and content stay; routes and strategies that only `old` had are taken back.
pub(super) fn apply(router: &mut Router, old: Option<&Config>) {
    let Router { forwarder, config, .. } = router;
    forwarder.faces.queues.limits = config.limits;
    forwarder.faces.announcements.key.clone_from(&config.key);
    forwarder.engine.reconfigure(&config.engine);
    let latest = forwarder.now() + config.limits.udp_idle;
    forwarder.next_idle_check = forwarder.next_idle_check.map(|check| check.min(latest));
    apply_store(router);
    apply_strategies(router, old);
    apply_faces(router, old);
    apply_routes(router, old);
    route_to_management(router);
    close_unwelcome_faces(router);
}

fn apply_store(router: &mut Router) {
    let config = &router.config.store;
    let store = router.forwarder.engine.store_mut();
    (store.admit, store.serve) = (config.admit, config.serve);
    store.set_trace_keys(config.trace_keys.clone());
    router.shadows.clone_from(&config.shadows);
    router.change_store(Some(config.policy.clone()), Some(config.capacity));
}

fn apply_strategies(router: &mut Router, old: Option<&Config>) {
    for (prefix, _) in old.iter().flat_map(|old| &old.strategies) {
        router.forwarder.engine.unset_strategy(prefix);
    }
    for (prefix, choice) in &router.config.strategies {
        router.forwarder.engine.set_strategy(prefix, choice.clone());
    }
}

fn apply_faces(router: &mut Router, old: Option<&Config>) {
    let listed: HashSet<String> = router.config.faces.iter().map(|f| f.uri.clone()).collect();
    for unlisted in old.iter().flat_map(|old| &old.faces).filter(|f| !listed.contains(&f.uri)) {
        if let Some(id) = router.forwarder.face_to(&unlisted.uri) {
            set_link(router, id, &FaceConfig::default());
        }
    }
    for config in router.config.faces.clone() {
        set_up_face(router, &config);
    }
}

/// For a multicast face, which is there only once its interface is.
pub(super) fn apply_to_face(router: &mut Router, key: &str) {
    if let Some(config) = router.config.faces.iter().rfind(|face| face.uri == key) {
        set_up_face(router, &config.clone());
    }
    for index in 0..router.config.routes.len() {
        if router.config.routes[index].via == key {
            add_route(router, index);
        }
    }
}

fn set_up_face(router: &mut Router, config: &FaceConfig) {
    if let Some(id) = configured_face(router, &config.uri) {
        router.forwarder.update_face(id, |face| face.persistency = config.persistency);
        set_link(router, id, config);
    }
}

fn set_link(router: &mut Router, id: FaceId, config: &FaceConfig) {
    let limits = router.config.limits;
    router.forwarder.update_face(id, |face| {
        face.set_mtu(config.mtu.unwrap_or(face.default_mtu(&limits)));
        face.link.marker.enabled = config.congestion_marking.unwrap_or(limits.marks_congestion);
        face.link.set_reliable(config.reliability);
    });
    router.shape_face(id, config.shaping);
}

/// The face to `uri`, opened or made permanent if need be.
fn configured_face(router: &mut Router, uri: &str) -> Option<FaceId> {
    let Router { forwarder, config, transports, .. } = router;
    if let Some(id) = forwarder.face_to(uri) {
        if forwarder.face(id)?.persistency == Persistency::OnDemand {
            forwarder.update_face(id, |face| face.persistency = Persistency::Permanent);
        }
        return Some(id);
    }
    if Group::with_interface(uri).is_some() {
        info!("{uri} waits for its interface");
        return None;
    }
    let opened =
        transports.open(uri).inspect_err(|cause| error!("cannot open a face to {uri}: {cause}"));
    Some(forwarder.open_face(Face::new(opened.ok()?, Persistency::Permanent, &config.limits)))
}

fn add_route(router: &mut Router, index: usize) -> Option<(Name, FaceId)> {
    let face = configured_face(router, &router.config.routes[index].via.clone())?;
    let config = &router.config.routes[index];
    let (cost, flags) = (config.cost, config.flags);
    let route = Route { face, origin: origin::STATIC, cost, flags, expiry: None };
    router.forwarder.rib.register(&config.prefix, route);
    Some((config.prefix.clone(), face))
}

fn apply_routes(router: &mut Router, old: Option<&Config>) {
    let current: HashSet<_> =
        (0..router.config.routes.len()).filter_map(|index| add_route(router, index)).collect();
    for route in old.iter().flat_map(|old| &old.routes) {
        let face = router.forwarder.face_to(&route.via);
        if let Some(face) = face.filter(|&face| !current.contains(&(route.prefix.clone(), face))) {
            router.forwarder.rib.unregister(&route.prefix, face, origin::STATIC);
        }
    }
}

fn close_unwelcome_faces(router: &mut Router) {
    let unwelcome = router.forwarder.faces.open.iter().filter(|(_, face)| {
        face.persistency == Persistency::OnDemand
            && face.about.peer.is_some_and(|peer| !router.config.allows(peer))
    });
    for id in unwelcome.map(|(id, _)| *id).collect::<Vec<_>>() {
        router.forwarder.close_face(id, "`allow` no longer has its address");
    }
}

fn route_to_management(router: &mut Router) {
    let Forwarder { engine, faces, .. } = &mut router.forwarder;
    let [local, remote] =
        ["localhost", "localhop"].map(|scope| Name::root().child(scope).child("nfd"));
    engine.add_next_hop(faces.now, &local, FaceId::INTERNAL, 0, faces);
    if router.config.remote_registration.is_empty() {
        engine.remove_next_hop(&remote, FaceId::INTERNAL);
    } else {
        engine.add_next_hop(faces.now, &remote, FaceId::INTERNAL, 0, faces);
    }
}
