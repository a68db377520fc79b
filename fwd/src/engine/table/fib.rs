//! The forwarding information base.

use std::collections::BTreeSet;

use pitstop_wire::{Name, NameRef};
use smallvec::SmallVec;

use super::prefix::PrefixTable;
use crate::engine::FaceId;

#[derive(Clone, Copy, Debug)]
pub(crate) struct NextHop {
    pub(crate) face: FaceId,
    pub(crate) cost: u64,
    /// Hops to the origin, as the last Data on this route told.
    pub(crate) distance: u16,
}

impl NextHop {
    pub(crate) fn new(face: FaceId, cost: u64) -> Self {
        Self { face, cost, distance: 1 }
    }
}

/// A FIB entry's position. It may be reused once the entry is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct RouteId(u32);

struct Route {
    /// Sorted by cost, and there is at least one.
    hops: SmallVec<[NextHop; 1]>,
    /// Unlike a position, it is never reused.
    serial: u64,
}

#[derive(Default)]
pub(crate) struct Fib {
    entries: PrefixTable<Route>,
    last_serial: u64,
    /// Lets a face close without a scan of every route.
    by_face: BTreeSet<(FaceId, Name)>,
}

impl Fib {
    pub(crate) fn size(&self) -> (usize, usize) {
        (self.entries.len(), self.by_face.len())
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Name, &[NextHop])> {
        self.entries.iter().map(|(name, route)| (name, &route.hops[..]))
    }

    pub(crate) fn contains(&self, prefix: NameRef<'_>, face: FaceId) -> bool {
        self.next_hops(self.entries.find(prefix).map(RouteId)).iter().any(|hop| hop.face == face)
    }

    /// With a forwarding hint, the first of its names that has a route replaces `name`.
    #[inline]
    pub(crate) fn lookup(&self, name: NameRef<'_>, hint: &[Name]) -> Option<RouteId> {
        match hint {
            [] => self.entries.longest_match(name),
            _ => hint.iter().find_map(|name| self.entries.longest_match(name.view())),
        }
        .map(RouteId)
    }

    #[inline]
    pub(crate) fn next_hops(&self, route: Option<RouteId>) -> &[NextHop] {
        route.and_then(|route| self.entries.get(route.0)).map_or(&[], |route| &route.hops)
    }

    pub(crate) fn prefix(&self, route: Option<RouteId>) -> Option<&Name> {
        self.entries.prefix(route?.0)
    }

    /// 0 for no route.
    pub(crate) fn serial(&self, route: Option<RouteId>) -> u64 {
        route.and_then(|route| self.entries.get(route.0)).map_or(0, |route| route.serial)
    }

    pub(crate) fn note_distance(&mut self, route: RouteId, face: FaceId, distance: u16) {
        let mut hops = self.entries.get_mut(route.0).into_iter().flat_map(|route| &mut route.hops);
        if let Some(hop) = hops.find(|hop| hop.face == face) {
            hop.distance = distance;
        }
    }

    pub(crate) fn forget_distances(&mut self) {
        for hop in self.entries.values_mut().flat_map(|route| &mut route.hops) {
            *hop = NextHop::new(hop.face, hop.cost);
        }
    }

    /// Returns the entry if the face is new to it.
    pub(crate) fn add(&mut self, prefix: &Name, next_hop: NextHop) -> Option<RouteId> {
        let found = self.entries.find(prefix.view());
        let position = found.unwrap_or_else(|| {
            self.last_serial += 1;
            self.entries
                .insert(prefix.clone(), Route { hops: SmallVec::new(), serial: self.last_serial })
        });
        let hops = &mut self.entries.get_mut(position)?.hops;
        match hops.iter_mut().find(|hop| hop.face == next_hop.face) {
            Some(hop) => hop.cost = next_hop.cost,
            None => hops.push(next_hop),
        }
        hops.sort_by_key(|hop| hop.cost);
        self.by_face.insert((next_hop.face, prefix.clone())).then_some(RouteId(position))
    }

    pub(crate) fn remove(&mut self, prefix: &Name, face: FaceId) {
        self.by_face.remove(&(face, prefix.clone()));
        let found = self.entries.find(prefix.view());
        let Some(Route { hops, .. }) = found.and_then(|position| self.entries.get_mut(position))
        else {
            return;
        };
        hops.retain(|hop| hop.face != face);
        if hops.is_empty() {
            self.entries.remove(prefix.view());
        }
    }

    pub(crate) fn remove_face(&mut self, face: FaceId) {
        let own = self.by_face.range((face, Name::root())..).take_while(|(of, _)| *of == face);
        for prefix in own.map(|(_, prefix)| prefix.clone()).collect::<Vec<_>>() {
            self.remove(&prefix, face);
        }
    }
}
