//! The routing information base: who registered what, and the next hops that follow from it.

use std::collections::{BTreeMap, BTreeSet};

use pitstop_cs::Time;
use pitstop_wire::Name;
use pitstop_wire::mgmt::route_flag::{CAPTURE, CHILD_INHERIT};

use crate::engine::FaceId;

/// One registration. Its name, face and origin identify it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    pub(crate) face: FaceId,
    pub(crate) origin: u64,
    pub(crate) cost: u64,
    pub(crate) flags: u64,
    pub(crate) expiry: Option<Time>,
}

/// A next hop to set at this cost, or to remove.
pub(crate) type FibUpdate = (Name, FaceId, Option<u64>);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Hop {
    cost: u64,
    /// How many components shorter the prefix is that has the route.
    steps_up: usize,
}

#[derive(Default)]
struct Entry {
    routes: Vec<Route>,
    /// What the FIB was last told.
    installed: Vec<(FaceId, Hop)>,
}

#[derive(Default)]
pub(crate) struct Rib {
    entries: BTreeMap<Name, Entry>,
    by_face: BTreeSet<(FaceId, Name, u64)>,
    by_expiry: BTreeSet<(Time, Name, FaceId, u64)>,
    /// What the FIB has yet to be told.
    pub(crate) updates: Vec<FibUpdate>,
    /// The prefixes whose own routes have changed since this was last emptied.
    pub(crate) changed: Vec<Name>,
}

impl Rib {
    pub(crate) fn len(&self) -> usize {
        self.by_face.len()
    }

    /// The flags of a route, if it is there.
    pub(crate) fn flags(&self, name: &Name, face: FaceId, origin: u64) -> Option<u64> {
        let mut routes = self.routes(name).iter();
        routes.find(|route| (route.face, route.origin) == (face, origin)).map(|route| route.flags)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Name, &[Route])> {
        self.entries.iter().map(|(name, entry)| (name, &entry.routes[..]))
    }

    pub(crate) fn routes(&self, name: &Name) -> &[Route] {
        self.entries.get(name).map_or(&[], |entry| &entry.routes)
    }

    /// `prefix` and the longer ones that start with it.
    pub(crate) fn under<'a>(
        &'a self,
        prefix: &'a Name,
    ) -> impl Iterator<Item = (&'a Name, &'a [Route])> {
        let later =
            self.entries.range::<Name, _>(prefix..).map(|(name, it)| (name, &it.routes[..]));
        later.take_while(|(name, _)| name.view().starts_with(prefix.view()))
    }

    pub(crate) fn register(&mut self, name: &Name, route: Route) {
        let old = self.take(name, route.face, route.origin);
        self.by_face.insert((route.face, name.clone(), route.origin));
        self.by_expiry.extend(route.expiry.map(|at| (at, name.clone(), route.face, route.origin)));
        self.entries.entry(name.clone()).or_default().routes.push(route);
        if old.is_none_or(|old| (old.cost, old.flags) != (route.cost, route.flags)) {
            self.recompute(name, route.flags | old.map_or(0, |old| old.flags));
        }
    }

    pub(crate) fn unregister(&mut self, name: &Name, face: FaceId, origin: u64) {
        if let Some(old) = self.take(name, face, origin) {
            self.recompute(name, old.flags);
        }
    }

    pub(crate) fn remove_face(&mut self, face: FaceId) {
        let own = self.by_face.range((face, Name::root(), 0)..).take_while(|key| key.0 == face);
        for (_, name, origin) in own.cloned().collect::<Vec<_>>() {
            self.unregister(&name, face, origin);
        }
    }

    #[inline]
    pub(crate) fn next_deadline(&self) -> Option<Time> {
        self.by_expiry.first().map(|(at, ..)| *at)
    }

    /// Does a bounded amount of work, so the next deadline may still lie in the past.
    pub(crate) fn expire(&mut self, now: Time) {
        let due = self.by_expiry.iter().take_while(|(at, ..)| *at <= now).take(256);
        for (_, name, face, origin) in due.cloned().collect::<Vec<_>>() {
            self.unregister(&name, face, origin);
        }
    }

    fn take(&mut self, name: &Name, face: FaceId, origin: u64) -> Option<Route> {
        let routes = &mut self.entries.get_mut(name)?.routes;
        let old = routes.remove(routes.iter().position(|r| (r.face, r.origin) == (face, origin))?);
        self.by_face.remove(&(face, name.clone(), origin));
        if let Some(at) = old.expiry {
            self.by_expiry.remove(&(at, name.clone(), face, origin));
        }
        Some(old)
    }

    /// Brings the FIB up to date after a route with these flags changed at `name`.
    fn recompute(&mut self, name: &Name, flags: u64) {
        let reach = if flags & (CHILD_INHERIT | CAPTURE) == 0 { 1 } else { usize::MAX };
        self.changed.push(name.clone());
        for name in Vec::from_iter(self.under(name).take(reach).map(|(below, _)| below.clone())) {
            let wanted = self.next_hops(&name);
            let Some(entry) = self.entries.get_mut(&name) else { continue };
            let gone = entry.installed.iter().filter(|(face, _)| !wanted.contains_key(face));
            self.updates.extend(gone.map(|&(face, _)| (name.clone(), face, None)));
            let mut hops: Vec<_> = wanted.iter().map(|(&face, &hop)| (face, hop)).collect();
            hops.sort_by_key(|(_, hop)| hop.steps_up);
            // The FIB breaks a tie by age, so a farther route is added again behind a nearer one.
            let mut nearest_change = BTreeMap::new();
            for (face, hop) in hops {
                let is_changed = entry.installed.binary_search(&(face, hop)).is_err();
                let is_behind = nearest_change.get(&hop.cost).is_some_and(|&up| up < hop.steps_up);
                if is_changed || is_behind {
                    nearest_change.entry(hop.cost).or_insert(hop.steps_up);
                    self.updates.extend((hop.steps_up > 0).then(|| (name.clone(), face, None)));
                    self.updates.push((name.clone(), face, Some(hop.cost)));
                }
            }
            entry.installed = wanted.into_iter().collect();
            if entry.routes.is_empty() {
                self.entries.remove(&name);
            }
        }
    }

    /// The entry's own faces, then those that it inherits. The nearest route on a face wins.
    fn next_hops(&self, name: &Name) -> BTreeMap<FaceId, Hop> {
        let mut hops = BTreeMap::new();
        let prefixes: Vec<_> = name.view().prefixes().collect();
        for (steps_up, prefix) in prefixes.into_iter().rev().enumerate() {
            let is_own = steps_up == 0;
            let routes = self.routes(&prefix.to_name());
            let mut usable: Vec<_> =
                routes.iter().filter(|route| is_own || route.flags & CHILD_INHERIT != 0).collect();
            usable.sort_by_key(|route| route.cost);
            for route in usable {
                hops.entry(route.face).or_insert(Hop { cost: route.cost, steps_up });
            }
            if (is_own && routes.is_empty()) || routes.iter().any(|r| r.flags & CAPTURE != 0) {
                break;
            }
        }
        hops
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Default)]
    struct Tables {
        rib: Rib,
        fib: BTreeMap<(Name, u64), u64>,
    }

    impl Tables {
        fn add(&mut self, name: &str, face: u64, cost: u64, flags: u64) {
            let route = Route { face: FaceId(face), origin: cost, cost, flags, expiry: None };
            self.rib.register(&name.parse().unwrap(), route);
        }

        fn hops(&mut self, name: &str) -> Vec<(u64, u64)> {
            for (name, face, cost) in self.rib.updates.drain(..) {
                match cost {
                    Some(cost) => self.fib.insert((name, face.0), cost),
                    None => self.fib.remove(&(name, face.0)),
                };
            }
            let own = self.fib.iter().filter(|((at, _), _)| at.to_string() == name);
            own.map(|((_, face), cost)| (*face, *cost)).collect()
        }
    }

    #[test]
    fn children_inherit_only_routes_that_say_so() {
        let mut tables = Tables::default();
        tables.add("/a/b", 3, 30, 0);
        tables.add("/", 1, 10, CHILD_INHERIT);
        tables.add("/a", 2, 20, 0);
        assert_eq!(tables.hops("/a/b"), [(1, 10), (3, 30)]);
        tables.rib.remove_face(FaceId(1));
        assert_eq!(tables.hops("/a/b"), [(3, 30)]);
        assert_eq!(tables.hops("/"), []);
    }

    #[test]
    fn the_nearest_route_on_a_face_wins_at_its_lowest_cost() {
        let mut tables = Tables::default();
        tables.add("/", 1, 1, CHILD_INHERIT);
        tables.add("/a", 1, 60, 0);
        tables.add("/a", 1, 50, 0);
        assert_eq!(tables.hops("/a"), [(1, 50)]);
    }

    #[test]
    fn capture_blocks_what_lies_above_until_it_goes() {
        let mut tables = Tables::default();
        tables.add("/", 1, 10, CHILD_INHERIT);
        tables.add("/a/b", 3, 30, 0);
        tables.add("/a", 2, 20, CHILD_INHERIT | CAPTURE);
        assert_eq!(tables.hops("/a"), [(2, 20)]);
        assert_eq!(tables.hops("/a/b"), [(2, 20), (3, 30)]);
        tables.rib.remove_face(FaceId(2));
        assert_eq!(tables.hops("/a"), []);
        assert_eq!(tables.hops("/a/b"), [(1, 10), (3, 30)]);
    }

    #[test]
    fn registering_again_moves_the_expiry() {
        let mut tables = Tables::default();
        for expiry in [Some(Time(10)), Some(Time(20))] {
            let route = Route { face: FaceId(1), origin: 0, cost: 0, flags: 0, expiry };
            tables.rib.register(&"/a".parse().unwrap(), route);
        }
        tables.rib.expire(Time(15));
        assert_eq!(tables.hops("/a"), [(1, 0)]);
        tables.rib.expire(Time(20));
        assert_eq!((tables.hops("/a"), tables.rib.next_deadline()), (vec![], None));
    }
}
