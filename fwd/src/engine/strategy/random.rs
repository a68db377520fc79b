//! Random: one next hop drawn for each Interest, with no suppression.

use super::pending::Pending;
use super::plugin::Strategy;

pub(super) struct Random;

impl Strategy for Random {
    type Measurements = ();
    const FOLLOWS_INTERESTS: bool = false;

    fn on_interest(&self, pending: &mut Pending<'_>, (): &mut ()) {
        let hops = pending.next_hops();
        if let Some(hop) = hops.get(pending.draw(hops.len())) {
            pending.send(hop.face);
        }
    }
}
