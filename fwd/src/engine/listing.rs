//! What is in the store and the PIT, a page at a time. Nothing is counted or reordered by a look.

use pitstop_cs::{Slot, Time};
use pitstop_wire::NameRef;
use serde::{Deserialize, Serialize};

use super::Engine;
use super::table::pit_entry::Entry;

/// With these a page takes well under a millisecond.
const PLACES_PER_PAGE: usize = 4096;
const BYTES_PER_PAGE: usize = 64 << 10;
/// About the JSON of one entry or record, without a name.
const ITEM_BYTES: usize = 100;

/// An entry that stays while the pages are read is on exactly one of them.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Page<T> {
    pub entries: Vec<T>,
    /// Where the next page starts, unless this is the last.
    pub next: Option<u64>,
}

/// A packet in the store.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct CachedPacket {
    pub name: String,
    pub size: u64,
    pub age_seconds: f64,
    /// Since it was cached.
    pub hits: u64,
    /// 0 once it is stale.
    pub fresh_for_seconds: f64,
}

/// An entry of the PIT.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct PendingInterest {
    pub name: String,
    pub can_be_prefix: bool,
    pub must_be_fresh: bool,
    pub in_records: Vec<FaceRecord>,
    pub out_records: Vec<FaceRecord>,
}

/// A face that waits for Data, or that was asked for it.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct FaceRecord {
    pub face: u64,
    /// The Interests from it or to it, retransmissions included. Those to it count up to 256.
    pub requests: u64,
    pub expires_in_seconds: f64,
    /// The reason, if it has refused.
    pub nack: Option<String>,
}

/// `read` gives the entry in a place, with its size.
fn page<T>(from: u64, places: usize, read: impl Fn(usize) -> Option<(T, usize)>) -> Page<T> {
    let (start, mut entries, mut bytes) = (from.min(places as u64) as usize, Vec::new(), 0);
    let mut place = start;
    while place < places.min(start + PLACES_PER_PAGE) && bytes < BYTES_PER_PAGE {
        if let Some((entry, size)) = read(place) {
            entries.push(entry);
            bytes += size;
        }
        place += 1;
    }
    Page { entries, next: (place < places).then_some(place as u64) }
}

impl Engine {
    pub(crate) fn list_store(
        &self,
        now: Time,
        prefix: NameRef<'_>,
        from: u64,
    ) -> Page<CachedPacket> {
        page(from, self.store.slots(), |place| {
            let slot = Slot(place as u32);
            let stored = self.store.get(slot).filter(|stored| stored.name().starts_with(prefix))?;
            let packet = CachedPacket {
                name: stored.name().to_string(),
                size: stored.wire.len() as u64,
                age_seconds: now.since(stored.arrived).as_secs_f64(),
                hits: self.store.ledger().hits_of(slot),
                fresh_for_seconds: stored.fresh_until.since(now).as_secs_f64(),
            };
            let size = packet.name.len() + ITEM_BYTES;
            Some((packet, size))
        })
    }

    /// Management shows only under its own prefix.
    pub(crate) fn list_pit(
        &self,
        now: Time,
        prefix: NameRef<'_>,
        from: u64,
    ) -> Page<PendingInterest> {
        let is_shown = |entry: &&Entry| {
            entry.name().starts_with(prefix)
                && (prefix.is_localhost() || !entry.name().is_localhost())
        };
        page(from, self.pit.places(), |place| {
            let entry = self.pit.at(place).filter(is_shown)?;
            let record = |face: super::FaceId, requests, expiry: Time, nack| FaceRecord {
                face: face.0,
                requests,
                expires_in_seconds: expiry.since(now).as_secs_f64(),
                nack,
            };
            let asking = entry
                .in_records
                .iter()
                .map(|it| record(it.face, it.requests.into(), it.expiry, None));
            let asked = entry.out_records.iter().map(|it| {
                record(
                    it.face,
                    1 + u64::from(it.resends),
                    it.expiry,
                    it.nack.map(|it| it.to_string()),
                )
            });
            let pending = PendingInterest {
                name: entry.name().to_string(),
                can_be_prefix: entry.can_be_prefix,
                must_be_fresh: entry.must_be_fresh,
                in_records: asking.collect(),
                out_records: asked.collect(),
            };
            let records = 1 + entry.in_records.len() + entry.out_records.len();
            let size = pending.name.len() + records * ITEM_BYTES;
            Some((pending, size))
        })
    }
}
