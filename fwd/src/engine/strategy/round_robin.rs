//! Round-robin: a route's next hops take turns, whatever their costs. A retransmission goes to
//! one that has not had that Interest, or had it longest ago.

use super::parameters::Parameters;
use super::pending::Pending;
use super::plugin::Strategy;
use super::suppression::Suppression;
use crate::engine::FaceId;

pub(super) struct RoundRobin(Suppression);

impl RoundRobin {
    pub(super) fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        Suppression::new(parameters).map(Self)
    }
}

impl Strategy for RoundRobin {
    /// The face that had the last turn. Turns go by id, so next hops may come and go.
    type Measurements = Option<FaceId>;
    const FOLLOWS_INTERESTS: bool = false;

    fn on_interest(&self, pending: &mut Pending<'_>, last: &mut Option<FaceId>) {
        if self.0.holds(pending) {
            return;
        }
        let faces = pending.next_hops().iter().map(|hop| hop.face);
        let turn =
            |&face: &_| (pending.upstream(face).map(|up| up.sent), Some(face) <= *last, face);
        if let Some(face) = faces.min_by_key(turn) {
            // Were a retransmission a turn, every new Interest could meet the face that lost it.
            if pending.upstreams().next().is_none() {
                *last = Some(face);
            }
            pending.send(face);
        }
    }
}
