//! Path hints: how hop counts and placement bids pass through a router.
//!
//! A router sends hints only if its policy needs them or its downstream sent one, so plain
//! traffic stays byte for byte what NFD would send.

use pitstop_cs::Path;
use pitstop_wire::lp::{Bid, PathHint, Source};

use crate::engine::FaceId;
use crate::engine::table::pit_entry::{Entry, InRecord};

/// A neighbour can claim any count; policies see no more than this.
const MAX_POLICY_HOPS: u16 = 255;

/// A tie goes to `downstream`, the bid nearer the consumer.
#[inline]
pub(super) fn higher(downstream: Option<Bid>, upstream: Option<Bid>) -> Option<Bid> {
    match (downstream, upstream) {
        (Some(down), Some(up)) if up.score > down.score => upstream,
        _ => downstream.or(upstream),
    }
}

#[inline]
pub(super) fn for_interest(entry: &Entry, asker: FaceId, needed_here: bool) -> Option<PathHint> {
    let record = entry.in_record(asker)?;
    let hops = record.hops.or(needed_here.then_some(1))?;
    // Upstream keeps only our latest Interest, so each must carry the wish of all that wait.
    let wish = entry.in_records.iter().any(|record| record.wants_server).then_some(0);
    Some(PathHint::for_interest(hops.saturating_add(1), record.bid).with_server(wish))
}

#[inline]
pub(super) fn for_hit(asked: &PathHint, distance: u16, node: u64) -> PathHint {
    PathHint::for_data(1, distance.saturating_add(1), Source::Cache, asked.bid)
        .with_server(asked.server.map(|_| node as u16))
}

/// The way that Data came. Without a hint, the neighbour counts as its origin.
#[derive(Clone, Copy)]
pub(super) struct Return(PathHint);

impl Return {
    #[inline]
    pub(super) fn new(hint: Option<PathHint>) -> Self {
        let mut hint = hint.unwrap_or(PathHint::for_data(1, 1, Source::Origin, None));
        hint.hops = hint.hops.max(1);
        hint.distance = hint.distance.max(hint.hops);
        Self(hint)
    }

    #[inline]
    pub(super) fn distance(&self) -> u16 {
        self.0.distance.min(MAX_POLICY_HOPS)
    }

    #[inline]
    pub(super) fn path(&self, to_consumer: u16, won_bid: bool) -> Path {
        let bounded = |hops: u16| hops.min(MAX_POLICY_HOPS).into();
        Path::new(bounded(self.0.hops), bounded(to_consumer), won_bid)
    }

    /// The winner if it lies upstream, and so on every downstream's path.
    #[inline]
    pub(super) fn upstream_bid(&self, entry: &Entry) -> Option<Bid> {
        self.0.bid.filter(|winner| {
            !entry.in_records.iter().any(|r| r.bid.is_some_and(|bid| bid.node == winner.node))
        })
    }

    /// Each downstream gets the winner among the routers on its own path.
    #[inline]
    pub(super) fn hint_for(
        &self,
        record: &InRecord,
        upstream_bid: Option<Bid>,
        node: u64,
    ) -> PathHint {
        let (source, server) = match self.0.source {
            _ if !record.first => (Source::Aggregated, Some(node as u16)),
            Source::Origin => (Source::Origin, Some(0)),
            source => (source, self.0.server),
        };
        PathHint::for_data(
            self.0.hops.saturating_add(1),
            self.0.distance.saturating_add(1),
            source,
            higher(record.bid, upstream_bid),
        )
        .with_server(server.filter(|_| record.wants_server))
    }
}
