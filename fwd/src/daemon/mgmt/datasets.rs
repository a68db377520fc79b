//! The content of the status datasets.

use pitstop_wire::Name;
use pitstop_wire::mgmt::{
    ChannelStatus, CsInfo, FaceQuery, FaceStatus, FibEntry, GeneralStatus, NextHop, Record,
    RibEntry, Route, Strategy, StrategyChoice,
};

use super::tables::{capacity_in_packets, store_flags};
use crate::control::{PRODUCT, PageRequest};
use crate::daemon::face::Face;
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::keys::unix_millis;

/// The datasets that need nothing but the router.
pub(super) fn plain(module: &str, verb: &str) -> Option<fn(&Router) -> Vec<u8>> {
    Some(match (module, verb) {
        ("faces", "list") => |router| face_list(router, &FaceQuery::default()),
        ("faces", "channels") => channel_list,
        ("fib", "list") => fib_list,
        ("rib", "list") => rib_list,
        ("cs", "info") => store_info,
        ("strategy-choice", "list") => strategy_list,
        ("pitstop", "faces") => {
            |router| serde_json::to_vec(&router.forwarder.directory.list()).unwrap_or_default()
        }
        _ => return None,
    })
}

/// A page of `pitstop/cs` or `pitstop/pit`.
pub(super) fn page(router: &Router, table: &str, request: &[u8]) -> Option<Vec<u8>> {
    let PageRequest { prefix, from } = serde_json::from_slice(request).ok()?;
    let (prefix, engine, now) =
        (prefix.parse::<Name>().ok()?, &router.forwarder.engine, router.forwarder.now());
    match table {
        "cs" => serde_json::to_vec(&engine.list_store(now, prefix.view(), from)).ok(),
        _ => serde_json::to_vec(&engine.list_pit(now, prefix.view(), from)).ok(),
    }
}

fn encode_all<R: Record>(records: impl Iterator<Item = R>) -> Vec<u8> {
    let mut content = Vec::new();
    records.for_each(|record| record.encode(&mut content));
    content
}

fn matches(query: &FaceQuery, face: &FaceStatus) -> bool {
    let has_scheme = |scheme: &String| {
        [&face.uri, &face.local_uri].iter().any(|uri| uri.split("://").next() == Some(scheme))
    };
    query.face_id.is_none_or(|id| id == face.face_id)
        && query.scheme.as_ref().is_none_or(has_scheme)
        && query.uri.as_ref().is_none_or(|uri| *uri == face.uri)
        && query.local_uri.as_ref().is_none_or(|uri| *uri == face.local_uri)
        && query.scope.is_none_or(|scope| scope == face.scope)
        && query.persistency.is_none_or(|persistency| persistency == face.persistency)
        && query.link_type.is_none_or(|link_type| link_type == face.link_type)
}

pub(super) fn general_status(router: &Router, started: u64) -> Vec<u8> {
    let (engine, mut content) = (&router.forwarder.engine, Vec::new());
    let (traffic, (satisfied, unsatisfied)) = (engine.traffic(), engine.outcomes());
    let (fib, pit) = (engine.fib_size().0 as u64, engine.pit_entries() as u64);
    GeneralStatus::default()
        .version(format!("{PRODUCT} {}", env!("CARGO_PKG_VERSION")))
        .start_time(started)
        .current_time(unix_millis())
        .name_tree_entries(fib + pit + engine.strategies().count() as u64)
        .fib_entries(fib)
        .pit_entries(pit)
        .measurements_entries(engine.measurement_entries() as u64)
        .cs_entries(engine.store().ledger().entries())
        .in_interests(traffic.in_interests)
        .in_data(traffic.in_data)
        .in_nacks(traffic.in_nacks)
        .out_interests(traffic.out_interests)
        .out_data(traffic.out_data)
        .out_nacks(traffic.out_nacks)
        .satisfied_interests(satisfied)
        .unsatisfied_interests(unsatisfied)
        .encode_fields(&mut content);
    content
}

pub(super) fn face_list(router: &Router, query: &FaceQuery) -> Vec<u8> {
    let all = router.forwarder.faces.open.iter().map(|(id, face)| face_status(router, *id, face));
    let mut faces: Vec<_> = all.filter(|face| matches(query, face)).collect();
    faces.sort_unstable_by_key(|face| face.face_id);
    encode_all(faces.into_iter())
}

fn face_status(router: &Router, id: FaceId, face: &Face) -> FaceStatus {
    let traffic = face.counters.traffic();
    let grace = if face.heard { router.config.limits.udp_idle } else { Default::default() };
    let expiry = router
        .forwarder
        .next_idle_check
        .filter(|_| face.closes_when_idle())
        .map(|check| check + grace);
    FaceStatus::default()
        .face_id(id.0)
        .uri(face.about.uri.clone())
        .local_uri(face.about.local_uri.clone())
        .expiration_period(expiry.map(|at| at.since(router.forwarder.now()).as_millis() as u64))
        .scope(face.is_local())
        .persistency(face.persistency as u64)
        .link_type(face.about.properties.link_type as u64)
        .marking_interval(face.link.marker.interval.as_nanos() as u64)
        .congestion_threshold(face.link.marker.threshold)
        .mtu(face.link.mtu as u64)
        .in_interests(traffic.in_interests)
        .in_data(traffic.in_data)
        .in_nacks(traffic.in_nacks)
        .out_interests(traffic.out_interests)
        .out_data(traffic.out_data)
        .out_nacks(traffic.out_nacks)
        .in_bytes(face.counters.in_bytes.get())
        .out_bytes(face.counters.out_bytes.get())
        .flags(face.flags())
}

fn channel_list(router: &Router) -> Vec<u8> {
    let channels = router.listeners().into_iter().filter(|uri| !uri.starts_with("http"));
    encode_all(channels.map(|uri| ChannelStatus::default().local_uri(uri)))
}

fn fib_list(router: &Router) -> Vec<u8> {
    encode_all(router.forwarder.engine.routes().map(|(prefix, hops)| {
        let hops = hops.map(|(face, cost)| NextHop::default().face_id(face.0).cost(cost));
        FibEntry::default().name(prefix.clone()).next_hops(hops.collect::<Vec<_>>())
    }))
}

fn rib_list(router: &Router) -> Vec<u8> {
    let route = |route: &crate::rib::Route| {
        let left = route.expiry.map(|at| at.since(router.forwarder.now()).as_millis() as u64);
        let record = Route::default().face_id(route.face.0).origin(route.origin).cost(route.cost);
        record.flags(route.flags).expiration_period(left)
    };
    encode_all(router.forwarder.rib.iter().map(|(prefix, routes)| {
        RibEntry::default()
            .name(prefix.clone())
            .routes(routes.iter().map(route).collect::<Vec<_>>())
    }))
}

fn store_info(router: &Router) -> Vec<u8> {
    let ledger = router.forwarder.engine.store().ledger();
    let info = CsInfo::default().capacity(capacity_in_packets(router)).flags(store_flags(router));
    info.entries(ledger.entries()).hits(ledger.stats().hits).misses(ledger.stats().misses).to_vec()
}

fn strategy_list(router: &Router) -> Vec<u8> {
    encode_all(router.forwarder.engine.strategies().map(|(prefix, choice)| {
        let strategy = Strategy::default().name(choice.name().clone());
        StrategyChoice::default().name(prefix.clone()).strategy(strategy)
    }))
}
