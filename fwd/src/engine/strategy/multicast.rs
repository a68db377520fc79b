//! Multicast: every next hop, each with its own suppression. It never sends a Nack.

use super::{FaceList, Forwarding, Strategy, Suppression};

pub(super) struct Multicast(pub(super) Suppression);

impl Strategy for Multicast {
    fn choose(&self, Forwarding { now, entry, eligible, .. }: Forwarding<'_>) -> FaceList {
        let is_due = |&face: &_| match entry.out_record_mut(face) {
            Some(record) if record.expiry > now => {
                self.0.lets_pass(now.since(record.sent), &mut record.retransmissions)
            }
            _ => true,
        };
        eligible.iter().copied().filter(is_due).collect()
    }

    fn sends_nacks(&self) -> bool {
        false
    }

    fn watches_routes(&self) -> bool {
        true
    }
}
