//! NFD's forwarding pipelines, one function each.

mod data;
mod interest;
mod learning;
mod nack;
mod path;
mod upstream;

use pitstop_cs::{Key, Time};
use pitstop_wire::lp::{Frame, Headers};
use pitstop_wire::{MAX_PACKET_SIZE, Packet};

use super::counters::Kind;
use super::table::entries::EntryId;
use super::table::pit_entry::Entry;
use super::{DropReason, Ending, Engine, FaceId, FaceProperties, LinkType, Outbox, StoreEvent};

/// When, where and with which headers a packet came.
struct Ingress<'a> {
    now: Time,
    face: FaceId,
    properties: FaceProperties,
    headers: &'a Headers<'a>,
}

impl Ingress<'_> {
    fn is_point_to_point(&self) -> bool {
        self.properties.link_type == LinkType::PointToPoint
    }

    /// Only on an ad hoc link can a packet usefully go back where it came from.
    fn may_return_to(&self, face: FaceId) -> bool {
        face != self.face || self.properties.link_type == LinkType::AdHoc
    }
}

impl Engine {
    /// Processes one whole packet. Whatever is wrong with it ends in a counted drop.
    pub fn receive(
        &mut self,
        now: Time,
        face: FaceId,
        headers: &Headers<'_>,
        packet: &[u8],
        out: &mut impl Outbox,
    ) {
        if let Err(reason) = self.dispatch(now, face, headers, packet, &mut None, out) {
            self.faces.count_drop(face, reason);
        }
    }

    /// As [`receive`](Self::receive), where engines with one [secret](super::Settings::secret) hand
    /// a packet to each other. `key` starts as `None` and must stay with the packet: the first
    /// engine sets it, and saves the others the hashing.
    #[inline]
    pub fn receive_keyed(
        &mut self,
        now: Time,
        face: FaceId,
        frame: &Frame<'_>,
        key: &mut Option<Key>,
        out: &mut impl Outbox,
    ) {
        if let Err(reason) = self.dispatch(now, face, &frame.headers, frame.payload, key, out) {
            self.faces.count_drop(face, reason);
        }
    }

    /// Hashes the name of a packet that is soon to be received, and starts to load its place in
    /// the store, which would otherwise be a wait for main memory.
    #[inline]
    pub(crate) fn foresee(&self, packet: &[u8]) -> Option<Key> {
        let key = self.hasher.key_of_encoded(Packet::peek_name(packet)?);
        self.store.prefetch(key);
        Some(key)
    }

    /// As [`receive`](Self::receive), with the key if [`foresee`](Self::foresee) gave one.
    /// The caller counts the drop.
    #[inline]
    pub(crate) fn dispatch(
        &mut self,
        now: Time,
        face: FaceId,
        headers: &Headers<'_>,
        packet: &[u8],
        key: &mut Option<Key>,
        out: &mut impl Outbox,
    ) -> Result<(), DropReason> {
        let state = self.faces.get(face).ok_or(DropReason::NotAllowed)?;
        let from = Ingress { now, face, properties: state.properties, headers };
        if packet.len() > MAX_PACKET_SIZE {
            return Err(DropReason::Oversized);
        }
        let packet = Packet::parse(packet).map_err(|_| DropReason::Malformed)?;
        let (kind, name) = match (&packet, headers.nack) {
            (Packet::Interest(interest), None) => (Kind::Interest, interest.name),
            (Packet::Interest(interest), Some(_)) => (Kind::Nack, interest.name),
            (Packet::Data(data), None) => (Kind::Data, data.name),
            (Packet::Data(_), Some(_)) => return Err(DropReason::BadHeader),
        };
        let may_steer = matches!(kind, Kind::Interest) && from.properties.local_fields;
        if (headers.next_hop_face.is_some() && !may_steer)
            || ((headers.no_cache || headers.announcement.is_some()) && !matches!(kind, Kind::Data))
            || (headers.non_discovery && !matches!(kind, Kind::Interest))
            || headers.pit_token.is_some_and(|token| token.len() > 32)
        {
            return Err(DropReason::BadHeader);
        }
        self.faces.count_received(state, kind);
        if name.is_localhost() && !from.properties.local {
            return Err(DropReason::Scope);
        }
        let key = *key.get_or_insert_with(|| self.key(name));
        debug_assert_eq!(key, self.key(name));
        match (&packet, headers.nack) {
            (Packet::Interest(interest), None) => {
                self.on_incoming_interest(&from, interest, key, out)
            }
            (Packet::Interest(interest), Some(reason)) => {
                self.on_incoming_nack(&from, interest, key, reason, out)
            }
            (Packet::Data(data), _) => self.on_incoming_data(&from, data, key, out),
        }
    }

    /// Ends an entry that got no Data.
    pub(super) fn finalize_unsatisfied(
        &mut self,
        now: Time,
        id: EntryId,
        ending: Ending,
        out: &mut impl Outbox,
    ) -> Entry {
        let entry = self.pit.remove(id);
        for record in &entry.out_records {
            self.dead_nonces.insert(now, entry.key, record.nonce);
        }
        self.unsatisfied += 1;
        observe_no_data(&entry, ending, out);
        entry
    }
}

pub(super) fn observe_no_data(entry: &Entry, ending: Ending, out: &mut impl Outbox) {
    if !entry.name().is_localhost() {
        let last_asked = entry.out_records.iter().max_by_key(|record| record.sent);
        out.observe(StoreEvent::Ended {
            key: entry.key,
            can_be_prefix: entry.can_be_prefix,
            must_be_fresh: entry.must_be_fresh,
            ending,
            upstream: last_asked.map(|record| record.face),
            size: None,
            fetch_time: None,
        });
    }
}
