//! The `rib` and `fib` commands.

use std::time::Duration;

use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record, origin, route_flag};
use pitstop_wire::{Component, Data, Interest};

use super::{Command, Outcome, done, refusal};
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::rib::Route;

/// NLSR's way of saying never.
const NEVER: u64 = i64::MAX as u64;
const PREFIX_ANNOUNCEMENT: u64 = 5;

impl Router {
    /// A remote face may register only for itself, and only what the config allows its address.
    pub(super) fn authorize(
        &self,
        command: &Command,
        is_remote: bool,
    ) -> Result<(), Box<ControlResponse>> {
        let link = self.links.faces.get(&command.asker);
        if !is_remote || link.is_some_and(|link| link.properties.local) {
            return Ok(());
        }
        let (prefix, peer) = (command.prefix()?, link.and_then(|link| link.endpoint));
        let is_allowed = self.config.remote_registration.iter().any(|(allowed, networks)| {
            prefix.view().starts_with(allowed.view())
                && peer
                    .is_some_and(|peer| networks.iter().any(|net| net.contains(&peer.address.ip())))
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

    /// Remote faces get half of the room, so that they cannot lock out applications.
    fn check_route_limit(&self, asker: FaceId) -> Result<(), Box<ControlResponse>> {
        let is_local = self.links.faces.get(&asker).is_some_and(|link| link.properties.local);
        let limit = self.config.limits.routes / if is_local { 1 } else { 2 };
        let routes = self.rib.len().max(self.engine.fib_size().1) as u64;
        if routes < limit { Ok(()) } else { Err(refusal(503, "limits.routes is reached")) }
    }

    pub(super) fn register(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name"], &["FaceId", "Origin", "Cost", "Flags", "ExpirationPeriod"])?;
        let (prefix, given) = (command.prefix()?, &command.parameters);
        let period = given.expiration_period.filter(|&millis| millis < NEVER);
        let route = Route {
            face: command.face(),
            origin: given.origin.unwrap_or(origin::APP),
            cost: given.cost.unwrap_or(0),
            flags: given.flags.unwrap_or(route_flag::CHILD_INHERIT),
            expiry: period.map(|millis| self.links.now + Duration::from_millis(millis)),
        };
        // New flags can add a next hop to every longer prefix.
        if self.rib.flags(&prefix, route.face, route.origin) != Some(route.flags) {
            self.check_route_limit(command.asker)?;
        }
        // NFD too answers 200 for a face that it does not know, and adds nothing.
        if route.face != FaceId::INTERNAL && self.links.faces.contains_key(&route.face) {
            self.rib.register(&prefix, route);
        }
        let body =
            ControlParameters::default().name(prefix).face_id(route.face.0).origin(route.origin);
        done(body.cost(route.cost).flags(route.flags).expiration_period(given.expiration_period))
    }

    pub(super) fn unregister(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name"], &["FaceId", "Origin"])?;
        let prefix = command.parameters.name.clone().unwrap_or_default();
        let origin = command.parameters.origin.unwrap_or(origin::APP);
        self.rib.unregister(&prefix, command.face(), origin);
        done(ControlParameters::default().name(prefix).face_id(command.face().0).origin(origin))
    }

    /// Registers the prefix of an announcement, a Data named `<prefix>/32=PA/<version>/<segment>`.
    pub(super) fn announce_prefix(
        &mut self,
        command: &mut Command,
        interest: &Interest<'_>,
    ) -> Outcome {
        let read = || {
            let data = Data::parse(interest.parameters?)
                .ok()
                .filter(|d| d.content_type == PREFIX_ANNOUNCEMENT)?;
            let length = data.name.len().checked_sub(3)?;
            let keyword = Component { kind: Component::KEYWORD, value: b"PA" };
            let period = ControlParameters::parse_fields(data.content).ok()?.expiration_period?;
            (data.name.get(length)? == keyword)
                .then(|| (data.name.prefix(length).to_name(), period))
        };
        let (prefix, period) = read().ok_or_else(|| refusal(400, "not a prefix announcement"))?;
        command.parameters = ControlParameters::default()
            .name(prefix)
            .origin(129)
            .cost(2048)
            .expiration_period(period);
        self.register(command)
    }

    pub(super) fn add_next_hop(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name"], &["FaceId", "Cost"])?;
        let (prefix, face, cost) =
            (command.prefix()?, command.face(), command.parameters.cost.unwrap_or(0));
        if !self.engine.has_next_hop(&prefix, face) {
            self.check_route_limit(command.asker)?;
        }
        if !self.engine.add_next_hop(self.links.now, &prefix, face, cost, &mut self.links) {
            return Err(refusal(410, "no such face"));
        }
        done(ControlParameters::default().name(prefix).face_id(face.0).cost(cost))
    }

    pub(super) fn remove_next_hop(&mut self, command: &Command) -> Outcome {
        command.expect(&["Name"], &["FaceId"])?;
        let (prefix, face) = (command.parameters.name.clone().unwrap_or_default(), command.face());
        if face == FaceId::INTERNAL && prefix.view().is_localhost() {
            return Err(refusal(403, "management needs this route"));
        }
        self.engine.remove_next_hop(&prefix, face);
        done(ControlParameters::default().name(prefix).face_id(face.0))
    }
}
