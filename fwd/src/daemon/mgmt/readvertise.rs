//! Registers this router's prefixes elsewhere: its applications' at a gateway, and its clients'
//! with NLSR.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record, origin};
use pitstop_wire::{Data, InterestBuilder, Name};
use tracing::{info, warn};

use crate::config::Propagation;
use crate::daemon::face::{Face, Quota};
use crate::daemon::forwarder::Forwarder;
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::keys::next_timestamp;
use crate::rib::Route;

const MAX_PREFIXES: usize = 16_384;
const WITHDRAWAL_TRIES: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Destination {
    Gateway,
    Nlsr,
}

impl Destination {
    fn base(self) -> Name {
        let [scope, daemon] =
            if self == Self::Gateway { ["localhop", "nfd"] } else { ["localhost", "nlsr"] };
        Name::root().child(scope).child(daemon)
    }

    fn settings(self, router: &Router) -> Option<Propagation> {
        let for_nlsr = Propagation { refresh: Duration::from_secs(3600), ..Propagation::default() };
        match self {
            Self::Gateway => router.config.propagate,
            Self::Nlsr => router.config.readvertise_nlsr.then_some(for_nlsr),
        }
    }

    /// The prefix that stands for the routes of `name`, and its cost if it is to be registered.
    fn wanted(self, router: &Router, name: &Name) -> (Name, Option<u64>) {
        let (forwarder, settings) = (&router.forwarder, self.settings(router));
        if self == Self::Nlsr {
            let clients =
                forwarder.rib.routes(name).iter().filter(|it| it.origin == origin::CLIENT);
            return (name.clone(), settings.and(clients.map(|route| route.cost).min()));
        }
        let is_served = |(name, routes): (&Name, &[Route])| {
            let is_local = |route: &Route| forwarder.face(route.face).is_some_and(Face::is_local);
            let name = name.view();
            !(name.is_empty() || name.is_localhost() || name.is_localhop())
                && routes.iter().any(is_local)
        };
        // As in NFD, a router with a key claims that key's identity and nothing else.
        let (prefix, is_wanted) = match router.config.key.as_ref().map(|key| &key.identity) {
            None => (name, is_served((name, forwarder.rib.routes(name)))),
            Some(identity) if name.view().starts_with(identity.view()) => {
                (identity, forwarder.rib.under(identity).any(is_served))
            }
            Some(_) => (name, false),
        };
        (prefix.clone(), settings.filter(|_| is_wanted).map(|settings| settings.cost))
    }
}

struct Claim {
    /// `None` while it is being withdrawn.
    cost: Option<u64>,
    due: Time,
    failures: u32,
}

/// A command that waits for its reply. There is one at a time, so their times are in order.
struct Asked {
    name: Name,
    prefix: Name,
    cost: Option<u64>,
    deadline: Time,
}

pub(super) struct Readvertiser {
    to: Destination,
    /// The faces that lead there and are up.
    faces: Vec<FaceId>,
    claims: BTreeMap<Name, Claim>,
    schedule: BTreeSet<(Time, Name)>,
    asked: Option<Asked>,
}

impl Readvertiser {
    pub(super) fn new(to: Destination) -> Self {
        let (faces, claims, schedule, asked) = Default::default();
        Self { to, faces, claims, schedule, asked }
    }

    /// Catches up with the routes of `changed`, and with the way to the destination.
    pub(super) fn review(&mut self, router: &mut Router, changed: &[Name]) {
        let (now, Forwarder { rib, faces, .. }) = (router.forwarder.now(), &router.forwarder);
        let is_up = |id: &FaceId| faces.open.get(id).is_some_and(|face| face.down_since.is_none());
        let ways = rib.routes(&self.to.base()).iter().map(|route| route.face).filter(is_up);
        let before = std::mem::replace(&mut self.faces, ways.collect());
        // A gateway that is new or has come back knows nothing of us.
        if self.faces.iter().any(|face| !before.contains(face)) {
            self.asked = None;
            self.schedule.clear();
            for (prefix, Claim { cost, .. }) in std::mem::take(&mut self.claims) {
                self.set(&prefix, cost.map(|_| Claim { cost, due: now, failures: 0 }));
            }
        }
        for name in changed {
            let (prefix, cost) = self.to.wanted(router, name);
            match self.claims.get(&prefix).map(|claim| claim.cost) {
                known if known.flatten() == cost => {}
                _ if cost.is_none() && self.faces.is_empty() => self.set(&prefix, None),
                None if self.claims.len() >= MAX_PREFIXES => {
                    if router.forwarder.may_log(Quota::Application) {
                        warn!("{prefix} is not readvertised, since {MAX_PREFIXES} others are");
                    }
                }
                _ => self.set(&prefix, Some(Claim { cost, due: now, failures: 0 })),
            }
        }
    }

    fn set(&mut self, prefix: &Name, claim: Option<Claim>) {
        if let Some(old) = self.claims.remove(prefix) {
            self.schedule.remove(&(old.due, prefix.clone()));
        }
        if let Some(claim) = claim {
            self.schedule.insert((claim.due, prefix.clone()));
            self.claims.insert(prefix.clone(), claim);
        }
    }

    #[inline]
    pub(super) fn next_deadline(&self) -> Option<Time> {
        match &self.asked {
            _ if self.faces.is_empty() => None,
            Some(asked) => Some(asked.deadline),
            None => self.schedule.first().map(|(due, _)| *due),
        }
    }

    pub(super) fn on_timer(&mut self, router: &mut Router) {
        let now = router.forwarder.now();
        if self.next_deadline().is_none_or(|due| due > now) {
            return;
        }
        if self.asked.is_some() {
            return self.conclude(router, Err("there was no reply".to_owned()));
        }
        let Some((_, prefix)) = self.schedule.first().cloned() else { return };
        let (cost, timeout) = (self.claims[&prefix].cost, self.timing(router).timeout);
        let origin = (self.to == Destination::Gateway).then_some(origin::CLIENT);
        let parameters =
            ControlParameters::default().name(prefix.clone()).origin(origin).cost(cost);
        let verb = if cost.is_some() { "register" } else { "unregister" };
        let name = self.to.base().child("rib").child(verb).child(parameters.to_vec());
        let interest = InterestBuilder::new(name.view()).must_be_fresh(true).lifetime(timeout);
        let interest = interest.nonce(rand::random()).signed(rand::random(), next_timestamp());
        let wire = interest.signed_by(router.config.signer());
        self.asked = Some(Asked { name, prefix, cost, deadline: now + timeout });
        let Forwarder { engine, faces, .. } = &mut router.forwarder;
        engine.receive(now, FaceId::INTERNAL, &Headers::default(), &wire, faces);
    }

    pub(super) fn on_data(&mut self, router: &mut Router, data: &Data<'_>) {
        if self.asked.as_ref().is_some_and(|asked| data.name.starts_with(asked.name.view())) {
            let outcome = match ControlResponse::parse(data.content) {
                Ok(response) if response.code < 400 => Ok(()),
                Ok(response) => Err(format!("{:?} ({})", response.text, response.code)),
                Err(_) => Err("the reply is not valid".to_owned()),
            };
            self.conclude(router, outcome);
        }
    }

    fn timing(&self, router: &Router) -> Propagation {
        self.to.settings(router).unwrap_or_default()
    }

    fn conclude(&mut self, router: &mut Router, outcome: Result<(), String>) {
        let Some(Asked { prefix, cost, .. }) = self.asked.take() else { return };
        let Some(claim) = self.claims.get(&prefix).filter(|claim| claim.cost == cost) else {
            return;
        };
        let (timing, now) = (self.timing(router), router.forwarder.now());
        let failures = if outcome.is_ok() { 0 } else { claim.failures + 1 };
        let wait = match failures {
            0 => timing.refresh,
            _ => timing.retry.saturating_mul(1 << (failures - 1).min(20)).min(timing.max_retry),
        };
        let stays = cost.is_some() || (1..WITHDRAWAL_TRIES).contains(&failures);
        self.set(&prefix, stays.then_some(Claim { cost, due: now + wait, failures }));
        let (what, base) = (if cost.is_some() { "register" } else { "unregister" }, self.to.base());
        match outcome {
            _ if !router.forwarder.may_log(Quota::Application) => {}
            Ok(()) => info!("{what}ed {prefix} at {base}"),
            Err(cause) => warn!("cannot {what} {prefix} at {base}: {cause}"),
        }
    }
}
