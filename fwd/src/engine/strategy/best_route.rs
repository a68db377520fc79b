//! Best-route: the cheapest next hop, and another one when the consumer retransmits.

use super::parameters::Parameters;
use super::pending::Pending;
use super::plugin::Strategy;
use super::suppression::Suppression;

pub(super) struct BestRoute(Suppression);

impl BestRoute {
    pub(super) fn new(parameters: &mut Parameters<'_>) -> Result<Self, String> {
        Suppression::new(parameters).map(Self)
    }
}

impl Strategy for BestRoute {
    type Measurements = ();
    const FOLLOWS_INTERESTS: bool = false;

    fn on_interest(&self, pending: &mut Pending<'_>, (): &mut ()) {
        let mut faces = pending.next_hops().iter().map(|hop| hop.face);
        let chosen = if !pending.is_forwarded() {
            faces.next()
        } else if self.0.holds(pending) {
            None
        } else {
            faces.find(|&face| pending.is_unused(face)).or_else(|| pending.used_longest_ago())
        };
        if let Some(face) = chosen {
            pending.send(face);
        }
    }
}
