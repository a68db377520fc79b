//! The incoming Interest pipelines.

use pitstop_cs::{Face, Key, Request, Slot};
use pitstop_wire::Interest;
use pitstop_wire::lp::{Bid, Headers, NackReason};
use rand::Rng;

use super::{Ingress, path};
use crate::engine::counters::Kind;
use crate::engine::table::entries::EntryId;
use crate::engine::table::pit_entry::{InRecord, record_expiry};
use crate::engine::{DropReason, Ending, Engine, FaceId, Outbox, StoreEvent};

impl Engine {
    #[inline]
    pub(super) fn on_incoming_interest(
        &mut self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        key: Key,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        if interest.hop_limit == Some(0) {
            return Err(DropReason::HopLimit);
        }
        let entry = self.pit.find(interest, key);
        if let Some(nonce) = interest.nonce {
            let loops = |id| self.pit.get(id).is_loop(from.face, from.is_point_to_point(), nonce);
            if self.dead_nonces.contains(from.now, key, nonce) || entry.is_some_and(loops) {
                return self.on_interest_loop(from, interest, out);
            }
            // A discovery comes on each multicast face of a link, and is one request.
            if !from.is_point_to_point() && self.learns(interest.name) {
                self.dead_nonces.insert(from.now, key, nonce);
            }
        }
        if entry.is_none() && !interest.name.is_localhost() {
            let data_key = interest.implicit_digest().map_or(key, |(name, _)| self.key(name));
            if let Some(slot) = self.store.find(from.now, interest, data_key) {
                self.on_content_store_hit(from, interest, slot, out);
                return Ok(());
            }
        }
        let mut rewritten = Vec::new();
        let altered = self.alter(interest, &mut rewritten)?;
        self.on_content_store_miss(from, altered.as_ref().unwrap_or(interest), key, entry, out)
    }

    /// The Interest as it goes upstream, if its nonce, HopLimit or hint must change.
    #[inline]
    fn alter<'b>(
        &mut self,
        interest: &Interest<'_>,
        buffer: &'b mut Vec<u8>,
    ) -> Result<Option<Interest<'b>>, DropReason> {
        let hop_limit = interest.hop_limit.map(|limit| limit - 1).or(self.default_hop_limit);
        let is_here = |hint| self.regions.iter().any(|region| region.view().starts_with(hint));
        let has_arrived = interest.has_forwarding_hint() && interest.forwarding_hint().any(is_here);
        if interest.nonce.is_some() && hop_limit.is_none() && !has_arrived {
            return Ok(None);
        }
        let nonce = interest.nonce.unwrap_or_else(|| self.rng.random());
        buffer.reserve(interest.wire.len() + 16);
        interest.rewrite(nonce, hop_limit, !has_arrived, buffer);
        Interest::parse(buffer).map(Some).map_err(|_| DropReason::Malformed)
    }

    fn on_interest_loop(
        &self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        if self.strategy_for(interest.name).sends_nacks {
            self.refuse(from, interest, NackReason::Duplicate, out);
        }
        Err(DropReason::Loop)
    }

    #[inline]
    fn on_content_store_hit(
        &mut self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        slot: Slot,
        out: &mut impl Outbox,
    ) {
        let asker = [Face(from.face.0)];
        let is_discovery = !from.headers.non_discovery && self.learns(interest.name);
        let announcement =
            if is_discovery { self.announcement_for(interest.name, from.face, out) } else { None };
        let Some((request, stored)) = self.store.hit(slot, asker[0], from.now) else { return };
        let is_exact = !interest.can_be_prefix && interest.implicit_digest().is_none();
        out.observe(StoreEvent::Hit {
            name: if is_exact { interest.name } else { stored.name() },
            request,
            must_be_fresh: interest.must_be_fresh,
            content: &stored.as_candidate(from.now, &asker),
        });
        let mut headers = Headers::default().with_token(from.headers.pit_token).with_path(
            from.headers.path.map(|hint| path::for_hit(&hint, stored.distance, self.node)),
        );
        headers.incoming_face = Some(FaceId::CONTENT_STORE.0);
        headers.announcement = announcement.as_deref();
        self.faces.send(from.face, Kind::Data, &mut headers, &stored.wire, out);
        self.satisfied += 1;
    }

    fn on_content_store_miss(
        &mut self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        key: Key,
        entry: Option<EntryId>,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        let Interest { name, can_be_prefix, must_be_fresh, .. } = *interest;
        let has_room = self.pit.has_room(from.face, interest, entry);
        // A refused Interest for a pending name neither reaches the store nor joins the entry.
        if !name.is_localhost() && (has_room || entry.is_none()) {
            let (request, aggregated) =
                (Request::new(key, Face(from.face.0), from.now), entry.is_some());
            self.store.miss(name, &request, aggregated);
            out.observe(StoreEvent::Miss {
                name,
                request,
                can_be_prefix,
                must_be_fresh,
                aggregated,
            });
            if !has_room {
                out.observe(StoreEvent::Ended {
                    key,
                    can_be_prefix,
                    must_be_fresh,
                    ending: Ending::PitFull,
                    upstream: None,
                    size: None,
                    fetch_time: None,
                });
            }
        }
        if !has_room {
            self.refuse(from, interest, NackReason::Congestion, out);
            return Err(DropReason::PitFull);
        }
        let id = self.record_downstream(from, interest, key, entry);
        match from.headers.next_hop_face {
            Some(face) => self.on_outgoing_interest(from, id, interest, FaceId(face), false, out),
            None => return self.run_strategy(from, id, interest, out),
        }
        Ok(())
    }

    /// Writes the in-record, with this router's placement bid if it beats the downstream's.
    fn record_downstream(
        &mut self,
        from: &Ingress<'_>,
        interest: &Interest<'_>,
        key: Key,
        entry: Option<EntryId>,
    ) -> EntryId {
        let expiry = record_expiry(from.now, interest.lifetime);
        let nonce = interest.nonce.unwrap_or_default();
        let mut record =
            InRecord::new(from.face, nonce, expiry, interest.wire, from.headers.pit_token);
        record.hops = from.headers.path.map(|hint| hint.hops.max(1));
        record.wants_server = from.headers.path.is_some_and(|hint| hint.server.is_some());
        record.is_discovery = !from.headers.non_discovery;
        let id = self.pit.add_downstream(entry, interest, key, record);

        let entry = self.pit.get_mut(id);
        entry.route = self.fib.lookup(interest.name, &entry.hint);
        let upstream = self.fib.next_hops(entry.route).iter().find(|hop| hop.face != from.face);
        let score = match interest.name.is_localhost() {
            true => None,
            false => self.store.bid(key, upstream.map_or(1, |hop| hop.distance)),
        };
        let own = score.map(|score| Bid { node: self.node, score });
        if let Some(record) = entry.in_records.last_mut() {
            record.bid = path::higher(from.headers.path.and_then(|hint| hint.bid), own);
        }
        id
    }
}
