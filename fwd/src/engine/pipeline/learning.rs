//! What the pipelines do for a strategy that learns its routes: discovery, and announcements.

use bytes::Bytes;
use pitstop_cs::Time;
use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::PrefixAnnouncement;
use pitstop_wire::{Data, NameRef};

use super::Ingress;
use crate::engine::table::pit_entry::Entry;
use crate::engine::{Engine, FaceId, FaceProperties, LinkType, Outbox};

/// Strangers can open faces, and must not make each discovery cost thousands of packets.
const MAX_NEIGHBOURS: usize = 256;

impl Engine {
    #[inline]
    pub(super) fn learns(&self, name: NameRef<'_>) -> bool {
        self.has_learner && self.strategy_for(name).learns_routes
    }

    /// Whether the peers of `face` have heard what came on the shared link `from`.
    pub(super) fn has_overheard(&self, face: FaceId, from: &FaceProperties) -> bool {
        from.link_type == LinkType::MultiAccess
            && from.segment != 0
            && self.faces.get(face).is_some_and(|face| face.properties.segment == from.segment)
    }

    /// The faces that reach every other router once, in order. There are none while a producer on
    /// this machine has the Interest.
    pub(super) fn neighbours(&self, now: Time, entry: &Entry) -> Vec<FaceId> {
        let is_local = |face| self.faces.get(face).is_some_and(|face| face.properties.local);
        if entry.out_records.iter().any(|record| record.is_pending(now) && is_local(record.face)) {
            return Vec::new();
        }
        let is_router = |it: &FaceProperties| !it.local && !it.application;
        let is_covered =
            |it: &FaceProperties| it.segment != 0 && it.link_type == LinkType::PointToPoint;
        let faces = self.faces.that_are_up().filter(|(_, it)| is_router(it) && !is_covered(it));
        let mut faces = Vec::from_iter(faces.map(|(id, _)| id));
        faces.sort_unstable();
        faces.truncate(MAX_NEIGHBOURS);
        faces
    }

    /// The announcement of this router's route for `name`, for a downstream that discovers. It gets
    /// none for a route that leads back to its own link, where it can find the producer itself.
    #[cold]
    pub(super) fn announcement_for(
        &self,
        name: NameRef<'_>,
        downstream: FaceId,
        out: &mut impl Outbox,
    ) -> Option<Bytes> {
        let to = self.faces.get(downstream)?.properties;
        let route = self.fib.lookup(name, &[]).filter(|_| !to.local && !to.application);
        let mut hops = self.fib.next_hops(route).iter().map(|hop| hop.face);
        let leads_away = hops.any(|face| face != downstream && !self.has_overheard(face, &to));
        out.announcement(self.fib.prefix(route).filter(|_| leads_away)?)
    }

    /// The announcement that came with Data, if it answers a discovery and covers the Data's name.
    #[inline]
    pub(super) fn discovered<'a>(
        from: &Ingress<'a>,
        data: &Data<'_>,
        entry: &Entry,
    ) -> Option<&'a [u8]> {
        let Headers { announcement, .. } = *from.headers;
        announcement.filter(|wire| {
            entry.out_record(from.face).is_some_and(|record| record.is_discovery)
                && PrefixAnnouncement::parse(wire)
                    .is_some_and(|it| data.name.starts_with(it.prefix.view()))
        })
    }
}
