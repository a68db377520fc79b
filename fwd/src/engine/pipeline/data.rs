//! The Data pipelines.

use std::time::Duration;

use pitstop_cs::{Candidate, Face, Key};
use pitstop_wire::Data;
use pitstop_wire::lp::Headers;
use smallvec::SmallVec;

use super::Ingress;
use super::path::{self, Return};
use crate::engine::counters::Kind;
use crate::engine::table::dead_nonces::DeadNonces;
use crate::engine::table::pit_entry::{Entry, OutRecord};
use crate::engine::{DropReason, Ending, Engine, FaceId, Outbox, StoreEvent};

/// What the satisfied entries hand to the store with the Data.
#[derive(Default)]
struct Demand {
    requests: u32,
    faces: SmallVec<[Face; 4]>,
    fetch_time: Option<Duration>,
    /// Links to the farthest consumer.
    hops: u16,
    won_bid: bool,
}

impl Demand {
    #[inline]
    fn add(&mut self, node: u64, from: &Ingress<'_>, entry: &Entry) {
        let way_back = Return::new(from.headers.path);
        let upstream_bid = way_back.upstream_bid(entry);
        for record in &entry.in_records {
            let winner = path::higher(record.bid, upstream_bid);
            self.requests = self.requests.saturating_add(record.requests);
            self.hops = self.hops.max(record.hops.unwrap_or(1));
            self.won_bid |= winner.is_some_and(|bid| bid.node == node);
            if !self.faces.contains(&Face(record.face.0)) {
                self.faces.push(Face(record.face.0));
            }
        }
        self.fetch_time = self.fetch_time.max(fetch_time(from, entry));
    }
}

#[inline]
fn fetch_time(from: &Ingress<'_>, entry: &Entry) -> Option<Duration> {
    entry.out_record(from.face).map(|sent| from.now.since(sent.first_sent))
}

/// The copies of one Data that have left: each with its face, and the PIT token that it bore.
type Copies = Vec<(FaceId, Option<Box<[u8]>>)>;

impl Engine {
    pub(super) fn on_incoming_data(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        key: Key,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        let matches = self.pit.matches(data, key, &self.hasher);
        let (mut demand, late) = (Demand::default(), self.lingering.take(data, key, &self.hasher));
        let mut copies = (matches.len() > 1).then(Copies::new);
        for &id in &matches {
            let entry = self.pit.remove(id);
            demand.add(self.node, from, &entry);
            self.on_outgoing_data(from, data, &entry, copies.as_mut(), out);
            self.finalize_satisfied(from, data, &entry, out);
            if entry.is_followed {
                self.tell_of_answer(from, data, entry, out);
            }
        }
        if !late.is_empty() {
            let is_first_answer = self.on_late_data(from, data, late, &mut demand, out);
            if matches.is_empty() && !is_first_answer {
                return Ok(());
            }
        } else if matches.is_empty() && !self.unsolicited.admits(from.properties.local) {
            // Management announces its events whether or not anyone listens.
            let is_event = from.face == FaceId::INTERNAL;
            return if is_event { Ok(()) } else { Err(DropReason::Unsolicited) };
        }
        if !from.headers.no_cache && !data.name.is_localhost() {
            self.offer_to_store(from, data, key, &demand, out);
        }
        Ok(())
    }

    /// Data for entries that nobody waits for. Returns whether any had no answer before.
    fn on_late_data(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        late: Vec<Entry>,
        demand: &mut Demand,
        out: &mut impl Outbox,
    ) -> bool {
        let unanswered = late.iter().filter(|entry| !entry.is_answered);
        let count = unanswered.map(|entry| demand.add(self.node, from, entry)).count();
        late.into_iter()
            .filter(|e| e.is_followed)
            .for_each(|e| self.tell_of_answer(from, data, e, out));
        count > 0
    }

    #[inline]
    fn on_outgoing_data(
        &self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        entry: &Entry,
        mut copies: Option<&mut Copies>,
        out: &mut impl Outbox,
    ) {
        let way_back = Return::new(from.headers.path);
        let upstream_bid = way_back.upstream_bid(entry);
        for record in &entry.in_records {
            if record.expiry < from.now || !from.may_return_to(record.face) {
                continue;
            }
            // A downstream that finds its requests by token needs a copy for each.
            if let Some(copies) = &mut copies {
                let copy = (record.face, record.token().map(Box::from));
                if copies.contains(&copy) {
                    continue;
                }
                copies.push(copy);
            }
            let hint = record.hops.map(|_| way_back.hint_for(record, upstream_bid, self.node));
            let mut headers = Headers::default().with_token(record.token()).with_path(hint);
            headers.incoming_face = Some(from.face.0);
            headers.congestion_mark = from.headers.congestion_mark;
            let own;
            if record.is_discovery && self.learns(data.name) {
                let is_router = self.faces.get(record.face).is_some_and(|it| !it.properties.local);
                headers.announcement = Self::discovered(from, data, entry).filter(|_| is_router);
                if headers.announcement.is_none() {
                    own = self.announcement_for(data.name, record.face, out);
                    headers.announcement = own.as_deref();
                }
            }
            self.faces.send(record.face, Kind::Data, &mut headers, data.wire, out);
        }
    }

    #[inline]
    fn finalize_satisfied(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        entry: &Entry,
        out: &mut impl Outbox,
    ) {
        // Once this Data is stale, the store no longer stops a looping copy of the Interest.
        if entry.must_be_fresh && data.freshness < DeadNonces::LIFETIME {
            for record in &entry.out_records {
                self.dead_nonces.insert(from.now, entry.key, record.nonce);
            }
        }
        if let Some(route) = entry.route {
            self.fib.note_distance(route, from.face, Return::new(from.headers.path).distance());
        }
        self.satisfied += 1;
        if !data.name.is_localhost() {
            let size = (!from.headers.no_cache).then_some(data.wire.len() as u64);
            out.observe(StoreEvent::Ended {
                key: entry.key,
                can_be_prefix: entry.can_be_prefix,
                must_be_fresh: entry.must_be_fresh,
                ending: Ending::Data,
                upstream: Some(from.face),
                size,
                fetch_time: fetch_time(from, entry),
            });
        }
    }

    /// A strategy that follows the entry also hears of the upstreams that are slower.
    fn tell_of_answer(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        mut entry: Entry,
        out: &mut impl Outbox,
    ) {
        self.tell_of_data(from, &entry);
        if let Some(announcement) = Self::discovered(from, data, &entry) {
            return out.learn_route(from.face, announcement);
        }
        // On a shared link a neighbour's cache may answer before the producer's router does.
        let may_announce = |record: &OutRecord| record.is_discovery && !from.is_point_to_point();
        entry.out_records.retain(|record| record.face != from.face || may_announce(record));
        entry.is_answered = true;
        self.lingering.keep(from.now, entry);
    }

    #[inline]
    fn offer_to_store(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        key: Key,
        demand: &Demand,
        out: &mut impl Outbox,
    ) {
        let way_back = Return::new(from.headers.path);
        let mut content = Candidate::new(key, data.wire.len() as u64, from.now, &demand.faces);
        content.requests = demand.requests;
        content.fetch_time = demand.fetch_time;
        content.distance = way_back.distance().into();
        content.fresh_for = Some(data.freshness);
        let name = self.store.spelled(data.name);
        content.name = name.as_deref().unwrap_or_default();
        out.observe(StoreEvent::Arrived { name: data.name, content: &content });
        if self.store.admit {
            self.store.offer(data, &content, &way_back.path(demand.hops, demand.won_bid));
        }
    }
}
