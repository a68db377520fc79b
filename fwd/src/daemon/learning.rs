//! Turns what `self-learning` has found out into routes.

use std::time::{Duration, SystemTime};

use bytes::Bytes;
use pitstop_wire::mgmt::{PrefixAnnouncement, origin, route_flag};
use pitstop_wire::{Data, Name, Signature};
use tracing::{debug, warn};

use super::face::Quota;
use super::lessons::{Lesson, ROUTE_LIFETIME};
use super::router::Router;
use crate::config::{Config, Privilege};
use crate::engine::{FaceId, MAX_PREFIX_LENGTH};
use crate::rib::Route;
use crate::transport::Intake;

/// What NFD gives the route of an announcement.
pub(super) const COST: u64 = 2048;

#[cold]
pub(super) fn learn(router: &mut Router) {
    for lesson in std::mem::take(&mut router.forwarder.faces.lessons) {
        match lesson {
            Lesson::Announced { face, announcement, unicast } => {
                if let Err(cause) = add_route(router, face, announcement, unicast)
                    && router.forwarder.may_log(Quota::Stranger)
                {
                    warn!("an announcement on face {face} is ignored: {cause}");
                }
            }
            Lesson::Refused { face, name } => {
                let rib = &mut router.forwarder.rib;
                let prefixes =
                    name.view().prefixes().take(MAX_PREFIX_LENGTH + 1).map(|it| it.to_name());
                let learned =
                    prefixes.filter(|it| rib.flags(it, face, origin::ANNOUNCED).is_some());
                if let Some(prefix) = learned.last() {
                    rib.unregister(&prefix, face, origin::ANNOUNCED);
                }
            }
        }
    }
}

/// The prefix of an announcement whose signer may make one, and how long it holds.
pub(super) fn validate(config: &Config, wire: &[u8]) -> Result<(Name, Duration), (u64, String)> {
    let announcement = PrefixAnnouncement::parse(wire);
    let announcement = announcement.ok_or((400, "not a prefix announcement".to_owned()))?;
    let signature = || Signature::of_data(&Data::parse(wire).ok()?);
    config.grants.check(Privilege::Announcements, signature).map_err(|cause| (403, cause))?;
    Ok((announcement.prefix.clone(), announcement.time_left(SystemTime::now())))
}

/// A prefix has one learned route: the latest to answer replaces one that has fallen silent.
fn add_route(
    router: &mut Router,
    heard_on: FaceId,
    announcement: Bytes,
    unicast: Option<String>,
) -> Result<(), String> {
    let (prefix, time_left) =
        validate(&router.config, &announcement).map_err(|(_, cause)| cause)?;
    let is_fit = prefix.view().len() <= MAX_PREFIX_LENGTH && !prefix.view().is_localhop();
    if time_left.is_zero() || !is_fit {
        return Err("it has expired, or its prefix cannot have a route".to_owned());
    }
    if !router.has_room_for_route(heard_on) {
        return Err("limits.routes is reached".to_owned());
    }
    let face = unicast.and_then(|key| neighbour(router, &key)).unwrap_or(heard_on);
    let forwarder = &mut router.forwarder;
    if forwarder.face(face).is_none() {
        return Ok(());
    }
    for Route { face: other, origin, .. } in forwarder.rib.routes(&prefix).to_vec() {
        if origin == origin::ANNOUNCED && forwarder.face(other).is_some_and(|it| !it.is_local()) {
            forwarder.rib.unregister(&prefix, other, origin);
        }
    }
    let until = forwarder.now() + time_left.min(ROUTE_LIFETIME);
    let (origin, flags) = (origin::ANNOUNCED, route_flag::CHILD_INHERIT);
    forwarder.rib.register(&prefix, Route { face, origin, cost: COST, flags, expiry: Some(until) });
    forwarder.faces.announcements.keep(&prefix, announcement, until);
    debug!("learned {prefix} on face {face}");
    Ok(())
}

/// A face to one neighbour. It is on-demand, so it closes when that has gone or is not used.
fn neighbour(router: &mut Router, key: &str) -> Option<FaceId> {
    router.forwarder.face_to(key).or_else(|| {
        let transport = router.transports.open(key).ok()?;
        router.accept(transport).ok()
    })
}
