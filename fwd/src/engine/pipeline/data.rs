//! The Data pipelines.

use std::time::Duration;

use pitstop_cs::{Candidate, Face, Key};
use pitstop_wire::Data;
use pitstop_wire::lp::Headers;
use smallvec::SmallVec;

use super::Ingress;
use super::path::Return;
use crate::engine::counters::Kind;
use crate::engine::table::dead_nonces::DeadNonces;
use crate::engine::table::pit_entry::Entry;
use crate::engine::{DropReason, Engine, FaceId, Outbox, StoreEvent};

/// What the satisfied entries hand to the store with the Data.
#[derive(Default)]
struct Demand {
    requests: u32,
    faces: SmallVec<[Face; 4]>,
    fetch_time: Option<Duration>,
    /// Links to the farthest consumer.
    hops: u16,
    won_bid: bool,
    /// The faces that have their copy.
    served: SmallVec<[FaceId; 4]>,
}

impl Engine {
    pub(super) fn on_incoming_data(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        key: Key,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        let matches = self.pit.matches(data, key, &self.hasher);
        let mut demand = Demand::default();
        for &id in &matches {
            let entry = self.pit.remove(id);
            self.on_outgoing_data(from, data, &entry, &mut demand, out);
            self.finalize_satisfied(from, data, &entry, &mut demand, out);
        }
        if matches.is_empty() && !self.unsolicited.admits(from.properties.local) {
            // Management announces its events whether or not anyone listens.
            let is_event = from.face == FaceId::INTERNAL;
            return if is_event { Ok(()) } else { Err(DropReason::Unsolicited) };
        }
        if !from.headers.no_cache && !data.name.is_localhost() {
            self.offer_to_store(from, data, key, &demand, out);
        }
        Ok(())
    }

    #[inline]
    fn on_outgoing_data(
        &self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        entry: &Entry,
        demand: &mut Demand,
        out: &mut impl Outbox,
    ) {
        let way_back = Return::new(from.headers.path);
        let upstream_bid = way_back.upstream_bid(entry);
        for record in &entry.in_records {
            let hint = way_back.hint_for(record, upstream_bid);
            demand.requests = demand.requests.saturating_add(record.requests);
            demand.hops = demand.hops.max(record.hops.unwrap_or(1));
            demand.won_bid |= hint.bid.is_some_and(|bid| bid.node == self.node);
            if !demand.faces.contains(&Face(record.face.0)) {
                demand.faces.push(Face(record.face.0));
            }
            let is_waiting = record.expiry >= from.now && !demand.served.contains(&record.face);
            if !is_waiting || !from.may_return_to(record.face) {
                continue;
            }
            demand.served.push(record.face);
            let mut headers =
                Headers::default().with_token(record.token()).with_path(record.hops.map(|_| hint));
            headers.incoming_face = Some(from.face.0);
            headers.congestion_mark = from.headers.congestion_mark;
            self.faces.send(record.face, Kind::Data, &mut headers, data.wire, out);
        }
    }

    #[inline]
    fn finalize_satisfied(
        &mut self,
        from: &Ingress<'_>,
        data: &Data<'_>,
        entry: &Entry,
        demand: &mut Demand,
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
        let fetch_time = entry.out_record(from.face).map(|sent| from.now.since(sent.first_sent));
        demand.fetch_time = demand.fetch_time.max(fetch_time);
        self.satisfied += 1;
        if !data.name.is_localhost() {
            let size = (!from.headers.no_cache).then_some(data.wire.len() as u64);
            out.observe(StoreEvent::Ended { key: entry.key, size, fetch_time });
        }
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
        out.observe(StoreEvent::Arrived { content: &content });
        if self.store.admit {
            self.store.offer(data, &content, &way_back.path(demand.hops, demand.won_bid));
        }
    }
}
