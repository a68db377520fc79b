//! The `rib` and `fib` commands.

use std::time::Duration;

use bytes::Bytes;
use pitstop_wire::Interest;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, origin, route_flag};

use super::command::{Command, Outcome, done, refusal};
use crate::daemon::face::Face;
use crate::daemon::forwarder::Forwarder;
use crate::daemon::learning;
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::rib::Route;

/// NLSR's way of saying never.
const NEVER: u64 = i64::MAX as u64;

/// A remote face may register only for itself, and only what the config allows its address.
pub(super) fn authorize(
    router: &Router,
    command: &Command,
    is_remote: bool,
) -> Result<(), Box<ControlResponse>> {
    let face = router.forwarder.face(command.asker);
    if !is_remote || face.is_some_and(Face::is_local) {
        return Ok(());
    }
    let (prefix, peer) = (command.prefix()?, face.and_then(|face| face.about.peer));
    let is_allowed = router.config.remote_registration.iter().any(|(allowed, networks)| {
        prefix.view().starts_with(allowed.view())
            // An Ethernet peer has no IP address, so only a rule for all addresses covers it.
            && networks.iter().any(|net| peer.map_or(net.prefix_len() == 0, |ip| net.contains(&ip)))
    });
    // Each origin is a route of its own, so only the known ones are taken.
    let origin = command.parameters.origin.unwrap_or(origin::APP);
    let is_plain = origin::NAMES.iter().any(|(_, known)| *known == origin)
        && command.face() == command.asker
        && !prefix.view().is_localhost();
    if is_allowed && is_plain {
        return Ok(());
    }
    Err(refusal(403, "remote_registration does not allow this"))
}

fn check_route_limit(router: &Router, asker: FaceId) -> Result<(), Box<ControlResponse>> {
    let has_room = router.has_room_for_route(asker);
    if has_room { Ok(()) } else { Err(refusal(503, "limits.routes is reached")) }
}

pub(super) fn register(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name"], &["FaceId", "Origin", "Cost", "Flags", "ExpirationPeriod"])?;
    let (prefix, given) = (command.prefix()?, &command.parameters);
    let period = given.expiration_period.filter(|&millis| millis < NEVER);
    let route = Route {
        face: command.face(),
        origin: given.origin.unwrap_or(origin::APP),
        cost: given.cost.unwrap_or(0),
        flags: given.flags.unwrap_or(route_flag::CHILD_INHERIT),
        expiry: period.map(|millis| router.forwarder.now() + Duration::from_millis(millis)),
    };
    // New flags can add a next hop to every longer prefix.
    if router.forwarder.rib.flags(&prefix, route.face, route.origin) != Some(route.flags) {
        check_route_limit(router, command.asker)?;
    }
    // NFD too answers 200 for an unknown face or an expired route, and adds nothing.
    if route.face != FaceId::INTERNAL
        && router.forwarder.face(route.face).is_some()
        && period != Some(0)
    {
        router.forwarder.rib.register(&prefix, route);
    }
    let body = ControlParameters::default().name(prefix).face_id(route.face.0).origin(route.origin);
    done(body.cost(route.cost).flags(route.flags).expiration_period(given.expiration_period))
}

pub(super) fn unregister(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name"], &["FaceId", "Origin"])?;
    let prefix = command.parameters.name.clone().unwrap_or_default();
    let origin = command.parameters.origin.unwrap_or(origin::APP);
    router.forwarder.rib.unregister(&prefix, command.face(), origin);
    done(ControlParameters::default().name(prefix).face_id(command.face().0).origin(origin))
}

/// Registers the prefix of an announcement for as long as that is valid.
pub(super) fn announce_prefix(
    router: &mut Router,
    command: &mut Command,
    interest: &Interest<'_>,
    is_remote: bool,
) -> Outcome {
    let wire = interest.parameters.unwrap_or_default();
    let (prefix, period) =
        learning::validate(&router.config, wire).map_err(|(code, cause)| refusal(code, &cause))?;
    command.parameters = ControlParameters::default()
        .name(prefix.clone())
        .origin(origin::ANNOUNCED)
        .cost(learning::COST)
        .expiration_period(period.as_millis() as u64);
    authorize(router, command, is_remote)?;
    let reply = register(router, command)?;
    let faces = &mut router.forwarder.faces;
    faces.announcements.keep(&prefix, Bytes::copy_from_slice(wire), faces.now + period);
    Ok(reply)
}

pub(super) fn add_next_hop(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name"], &["FaceId", "Cost"])?;
    let (prefix, face, cost) =
        (command.prefix()?, command.face(), command.parameters.cost.unwrap_or(0));
    if !router.forwarder.engine.has_next_hop(&prefix, face) {
        check_route_limit(router, command.asker)?;
    }
    let Forwarder { engine, faces, .. } = &mut router.forwarder;
    if !engine.add_next_hop(faces.now, &prefix, face, cost, faces) {
        return Err(refusal(410, "no such face"));
    }
    done(ControlParameters::default().name(prefix).face_id(face.0).cost(cost))
}

pub(super) fn remove_next_hop(router: &mut Router, command: &Command) -> Outcome {
    command.expect(&["Name"], &["FaceId"])?;
    let (prefix, face) = (command.parameters.name.clone().unwrap_or_default(), command.face());
    if face == FaceId::INTERNAL && prefix.view().is_localhost() {
        return Err(refusal(403, "management needs this route"));
    }
    router.forwarder.engine.remove_next_hop(&prefix, face);
    done(ControlParameters::default().name(prefix).face_id(face.0))
}
