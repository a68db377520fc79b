//! Asks the strategy, sends where it says, and tells it what came of that.

use pitstop_cs::Time;
use pitstop_wire::lp::{Headers, NackReason};
use pitstop_wire::{Interest, NameRef};
use rand::Rng;

use super::{Ingress, path};
use crate::engine::counters::Kind;
use crate::engine::strategy::{Event, Hop, Hops, Orders, Pending, Way};
use crate::engine::table::entries::EntryId;
use crate::engine::table::fib::{Fib, RouteId};
use crate::engine::table::measurements::Measurements;
use crate::engine::table::pit_entry::{Entry, InRecord, OutRecord, record_expiry};
use crate::engine::table::prefix::PrefixTable;
use crate::engine::{DropReason, Ending, Engine, FaceId, Outbox, StrategyChoice};

/// Takes the table rather than the engine, so that the others can be borrowed beside it.
#[inline]
fn choice_for<'a>(table: &'a PrefixTable<StrategyChoice>, name: NameRef<'_>) -> &'a StrategyChoice {
    let choice = table.longest_match(name).and_then(|position| table.get(position));
    choice.expect("the root always has a strategy")
}

/// Gives `event` to a strategy, with its measurements of the entry's route.
#[inline]
fn consult(
    choice: &StrategyChoice,
    event: Event,
    mut pending: Pending<'_>,
    fib: &Fib,
    measurements: &mut Measurements,
) -> Orders {
    match choice.measurements_lifetime {
        None => choice.strategy.handle(event, &mut pending, None),
        Some(lifetime) => {
            let subject = (choice.serial, fib.serial(pending.entry.route));
            let new = || choice.strategy.new_measurements();
            let measured = measurements.renew(subject, pending.now() + lifetime, new);
            choice.strategy.handle(event, &mut pending, Some(measured));
        }
    }
    pending.orders
}

impl Engine {
    #[inline]
    pub(super) fn strategy_for(&self, name: NameRef<'_>) -> &StrategyChoice {
        choice_for(&self.strategies, name)
    }

    pub(super) fn run_strategy(
        &mut self,
        from: &Ingress<'_>,
        id: EntryId,
        interest: &Interest<'_>,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        let route = self.pit.get(id).route;
        let hops = self
            .next_hops(route, interest.name, |face| self.is_eligible(from, interest.name, face));
        let (choice, entry) = (choice_for(&self.strategies, interest.name), self.pit.get_mut(id));
        let was_pending = entry.has_pending_upstream(from.now);
        let is_stranded = hops.is_empty() && choice.sends_nacks && !was_pending;
        if is_stranded && !choice.learns_routes {
            return self.on_no_route(from, id, out);
        }
        entry.is_followed = choice.follows_interests;
        let pending = Pending::new(from.now, entry, &hops, &mut self.rng);
        let mut orders =
            consult(choice, Event::Interest, pending, &self.fib, &mut self.measurements);
        let is_resent = was_pending && (orders.discovers || !orders.sends.is_empty());
        entry.resends = entry.resends.saturating_add(is_resent.into());
        if choice.watches_routes {
            self.pit.watching_routes.insert(id);
        }
        self.complete(from.now, id, &mut orders, out);
        if orders.discovers {
            orders.sends.retain(|(face, _)| self.is_eligible(from, interest.name, *face));
        }
        if is_stranded && orders.sends.is_empty() {
            return self.on_no_route(from, id, out);
        }
        for &(face, way) in &orders.sends {
            self.send_upstream(from, id, interest, face, way, out);
        }
        Ok(())
    }

    fn on_no_route(
        &mut self,
        from: &Ingress<'_>,
        id: EntryId,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        self.on_outgoing_nack(id, from.face, NackReason::NoRoute, out);
        self.finalize_unsatisfied(from.now, id, Ending::NoRoute, out);
        Err(DropReason::NoRoute)
    }

    /// Carries out all but the sending, and adds the faces of a discovery to that.
    #[inline]
    fn complete(&mut self, now: Time, id: EntryId, orders: &mut Orders, out: &mut impl Outbox) {
        if orders.timer.is_some() {
            self.pit.set_timer(id, orders.timer);
        }
        if let Some(face) = orders.forgets {
            out.forget_route(face, self.pit.get(id).name());
        }
        if orders.discovers {
            let neighbours = self.neighbours(now, self.pit.get(id));
            orders.sends.retain(|(face, _)| !neighbours.contains(face));
            orders.sends.extend(neighbours.into_iter().map(|face| (face, Way::Discovery)));
        }
    }

    /// The eligible next hops that are up. If none is, those that are down get their chance,
    /// unless the strategy can look for another.
    #[inline]
    fn next_hops(
        &self,
        route: Option<RouteId>,
        name: NameRef<'_>,
        is_eligible: impl Fn(FaceId) -> bool,
    ) -> Hops {
        let mut hops = Hops::new();
        for hop in self.fib.next_hops(route).iter().filter(|hop| is_eligible(hop.face)) {
            hops.push(Hop { face: hop.face, cost: hop.cost });
        }
        let any_is_up = || hops.iter().any(|hop| !self.faces.is_down(hop.face));
        if (hops.len() > 1 && any_is_up()) || self.learns(name) {
            hops.retain(|hop| !self.faces.is_down(hop.face));
        }
        hops
    }

    #[inline]
    fn is_eligible(&self, from: &Ingress<'_>, name: NameRef<'_>, face: FaceId) -> bool {
        let stays_local = name.is_localhost() || (name.is_localhop() && !from.properties.local);
        from.may_return_to(face)
            && !(self.has_overheard(face, &from.properties) && self.learns(name))
            && (!stays_local || self.faces.get(face).is_some_and(|face| face.properties.local))
    }

    /// A downstream that still waits, and whose Interest may go to `face`.
    fn asker<'a>(
        &self,
        now: Time,
        entry: &'a Entry,
        face: FaceId,
        headers: &'a Headers<'a>,
    ) -> Option<(Ingress<'a>, &'a InRecord)> {
        entry.in_records.iter().filter(|record| record.expiry > now).find_map(|record| {
            let properties = self.faces.get(record.face)?.properties;
            let from = Ingress { now, face: record.face, properties, headers };
            self.is_eligible(&from, entry.name(), face).then_some((from, record))
        })
    }

    /// Where an entry may go when no Interest has just come.
    fn later_hops(&self, now: Time, id: EntryId) -> Hops {
        let (entry, headers) = (self.pit.get(id), Headers::default());
        let route = self.fib.lookup(entry.name(), &entry.hint);
        self.next_hops(route, entry.name(), |face| self.asker(now, entry, face, &headers).is_some())
    }

    /// Gives the strategy an event other than an Interest, and sends a waiting one where it says.
    fn reconsider(
        &mut self,
        now: Time,
        id: EntryId,
        event: Event,
        hops: &[Hop],
        out: &mut impl Outbox,
    ) {
        let entry = self.pit.get_mut(id);
        entry.route = self.fib.lookup(entry.name(), &entry.hint);
        let choice = choice_for(&self.strategies, entry.name());
        let pending = Pending::new(now, entry, hops, &mut self.rng);
        let mut orders = consult(choice, event, pending, &self.fib, &mut self.measurements);
        self.complete(now, id, &mut orders, out);
        let headers = &Headers::default();
        for (face, way) in orders.sends {
            let Some((from, record)) = self.asker(now, self.pit.get(id), face, headers) else {
                continue;
            };
            let from = Ingress { now, face: from.face, properties: from.properties, headers };
            let wire = record.interest().to_vec();
            if let Ok(interest) = Interest::parse(&wire) {
                self.send_upstream(&from, id, &interest, face, way, out);
            }
        }
    }

    pub(in crate::engine) fn on_strategy_timer(
        &mut self,
        now: Time,
        id: EntryId,
        out: &mut impl Outbox,
    ) {
        self.pit.set_timer(id, None);
        self.reconsider(now, id, Event::Timer, &self.later_hops(now, id), out);
    }

    pub(super) fn tell_of_nack(
        &mut self,
        from: &Ingress<'_>,
        id: EntryId,
        reason: NackReason,
        out: &mut impl Outbox,
    ) {
        if self.pit.get(id).is_followed {
            let hops = self.later_hops(from.now, id);
            self.reconsider(from.now, id, Event::Nack(from.face, reason), &hops, out);
        }
    }

    /// With nowhere better to go, the entry goes on waiting: the face may yet answer.
    pub(in crate::engine) fn on_upstream_down(
        &mut self,
        now: Time,
        id: EntryId,
        face: FaceId,
        out: &mut impl Outbox,
    ) {
        let hops = self.later_hops(now, id);
        if hops.iter().any(|hop| !self.faces.is_down(hop.face))
            || self.learns(self.pit.get(id).name())
        {
            self.pit.remove_upstream(id, face);
            self.reconsider(now, id, Event::Down(face), &hops, out);
        }
    }

    /// Offers `face` to the pending Interests that `route` governs and whose strategy wants it.
    pub(in crate::engine) fn on_new_next_hop(
        &mut self,
        now: Time,
        route: RouteId,
        face: FaceId,
        out: &mut impl Outbox,
    ) {
        for id in self.pit.watching_routes.clone() {
            let entry = self.pit.get(id);
            if self.fib.lookup(entry.name(), &entry.hint) == Some(route) {
                self.reconsider(now, id, Event::NextHop(face), &self.later_hops(now, id), out);
            }
        }
    }

    #[inline]
    pub(super) fn tell_of_data(&mut self, from: &Ingress<'_>, entry: &Entry) {
        self.tell_of_end(from.now, entry, Event::Data(from.face));
    }

    pub(in crate::engine) fn tell_of_timeout(&mut self, now: Time, entry: &Entry) {
        self.tell_of_end(now, entry, Event::Timeout);
    }

    #[inline]
    fn tell_of_end(&mut self, now: Time, entry: &Entry, event: Event) {
        if entry.is_followed {
            let choice = choice_for(&self.strategies, entry.name());
            let pending = Pending::new(now, entry, &[], &mut self.rng);
            consult(choice, event, pending, &self.fib, &mut self.measurements);
        }
    }

    #[inline]
    fn send_upstream(
        &mut self,
        from: &Ingress<'_>,
        id: EntryId,
        interest: &Interest<'_>,
        face: FaceId,
        way: Way,
        out: &mut impl Outbox,
    ) {
        if way != Way::Probe {
            return self.on_outgoing_interest(from, id, interest, face, way == Way::Discovery, out);
        }
        let mut wire = Vec::new();
        interest.rewrite(self.rng.random(), interest.hop_limit, true, &mut wire);
        if let Ok(probe) = Interest::parse(&wire) {
            self.on_outgoing_interest(from, id, &probe, face, false, out);
        }
    }

    pub(super) fn on_outgoing_interest(
        &mut self,
        from: &Ingress<'_>,
        id: EntryId,
        interest: &Interest<'_>,
        face: FaceId,
        is_discovery: bool,
        out: &mut impl Outbox,
    ) {
        let Some(egress) = self.faces.get(face).map(|face| face.properties) else { return };
        if !egress.local && interest.hop_limit == Some(0) {
            return self.faces.count_drop(face, DropReason::HopLimit);
        }
        if !egress.local && interest.name.is_localhost() {
            return self.faces.count_drop(face, DropReason::Scope);
        }
        let record = OutRecord {
            face,
            nonce: interest.nonce.unwrap_or_default(),
            first_sent: from.now,
            sent: from.now,
            expiry: record_expiry(from.now, interest.lifetime),
            nack: None,
            resends: 0,
            is_discovery,
        };
        self.pit.add_upstream(id, from.face, record);

        let mut headers = Headers::default();
        headers.incoming_face = Some(from.face.0);
        headers.congestion_mark = from.headers.congestion_mark;
        if !egress.application {
            headers.non_discovery = !is_discovery && !egress.local && self.learns(interest.name);
            let needed_here = self.store.ledger().needs_path();
            headers.path = path::for_interest(self.pit.get(id), from.face, needed_here);
        }
        self.faces.send(face, Kind::Interest, &mut headers, interest.wire, out);
    }
}
