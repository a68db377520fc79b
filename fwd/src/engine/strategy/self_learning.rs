//! NFD's self-learning. An Interest with no route goes to every neighbour, and the announcement
//! that comes back with its Data makes the route.

use std::time::Duration;

use pitstop_wire::lp::NackReason;

use super::parameters::Parameters;
use super::pending::Pending;
use super::plugin::Strategy;
use super::suppression::Suppression;
use crate::engine::FaceId;

/// After so long with no answer, or half the Interest's lifetime, the producer may have moved.
const PATIENCE: Duration = Duration::from_secs(1);

pub(super) struct SelfLearning(Suppression);

impl SelfLearning {
    pub(super) fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        Suppression::new(parameters).map(Self)
    }
}

fn has_discovered(pending: &Pending<'_>) -> bool {
    pending.upstreams().any(|upstream| upstream.is_discovery)
}

fn untried(pending: &Pending<'_>) -> Option<FaceId> {
    pending.next_hops().iter().map(|hop| hop.face).find(|&face| pending.upstream(face).is_none())
}

impl Strategy for SelfLearning {
    type Measurements = ();
    const LEARNS_ROUTES: bool = true;

    fn on_interest(&self, pending: &mut Pending<'_>, (): &mut ()) {
        if self.0.holds(pending) {
            return;
        }
        let face = untried(pending).or_else(|| pending.used_longest_ago());
        if face.is_none() || has_discovered(pending) {
            pending.discover();
        } else if !pending.is_forwarded() {
            pending.set_timer(PATIENCE.min(pending.expiry().since(pending.now()) / 2));
        }
        face.into_iter().for_each(|face| pending.send(face));
    }

    fn on_timer(&self, pending: &mut Pending<'_>, (): &mut ()) {
        if !has_discovered(pending) {
            pending.discover();
        }
    }

    fn on_nack(&self, pending: &mut Pending<'_>, face: FaceId, reason: NackReason, (): &mut ()) {
        if reason == NackReason::NoRoute {
            pending.forget(face);
        }
        match untried(pending) {
            Some(other) => pending.send(other),
            None if reason == NackReason::NoRoute => self.on_timer(pending, &mut ()),
            None => {}
        }
    }
}
