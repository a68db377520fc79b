//! Multicast: every next hop, each with its own suppression. It never sends a Nack.

use super::parameters::Parameters;
use super::pending::Pending;
use super::plugin::Strategy;
use super::suppression::Suppression;
use crate::engine::FaceId;

pub(super) struct Multicast(Suppression);

impl Multicast {
    pub(super) fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        Suppression::new(parameters).map(Self)
    }
}

impl Strategy for Multicast {
    type Measurements = ();
    const SENDS_NACKS: bool = false;
    const FOLLOWS_INTERESTS: bool = false;
    const WATCHES_ROUTES: bool = true;

    fn on_interest(&self, pending: &mut Pending<'_>, (): &mut ()) {
        for hop in pending.next_hops() {
            if !self.0.holds_for(pending, hop.face) {
                pending.send(hop.face);
            }
        }
    }

    fn on_next_hop(&self, pending: &mut Pending<'_>, face: FaceId, (): &mut ()) {
        pending.send(face);
    }
}
