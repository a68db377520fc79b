//! Best-route: the cheapest next hop, and another one when the consumer retransmits.

use super::{FaceList, Forwarding, Strategy, Suppression};

pub(super) struct BestRoute(pub(super) Suppression);

impl Strategy for BestRoute {
    fn choose(&self, Forwarding { now, entry, eligible, .. }: Forwarding<'_>) -> FaceList {
        let mut faces = eligible.iter().copied();
        if !entry.has_pending_upstream(now) {
            return faces.take(1).collect();
        }
        let last_send = entry.out_records.iter().map(|record| record.sent).max();
        if !self.0.lets_pass(now.since(last_send.unwrap_or(now)), &mut entry.retransmissions) {
            return FaceList::new();
        }
        let used_longest_ago = faces.clone().min_by_key(|&f| entry.out_record(f).map(|r| r.sent));
        let unused = faces.find(|&f| entry.out_record(f).is_none_or(|r| r.expiry <= now));
        unused.or(used_longest_ago).into_iter().collect()
    }
}
