//! What a ledger knows of one entry.

use std::time::Duration;

use crate::{Candidate, Face, Key, Time};

/// Stands for "unknown" and "never" in an [`Entry`], which then takes 64 bytes.
const UNKNOWN: u64 = u64::MAX;

/// The era of a slot that is not in use.
pub(super) const VACANT: u8 = 0;

/// What is counted about an entry, and what a new policy is told of it.
///
/// A large table starts 16 bytes into a cache line, so what a hit needs is in the first 48.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Entry {
    pub(crate) key: Key,
    pub(crate) size: u64,
    /// The store's request count at insertion.
    pub(crate) born: u64,
    /// Orders entries by recency.
    pub(crate) used: u64,
    pub(crate) face: Face,
    pub(crate) hits: u32,
    pub(crate) requests: u16,
    pub(crate) distance: u8,
    /// Which of the store's successive policy objects has heard of it.
    pub(super) era: u8,
    pub(crate) fetch_nanos: u64,
    pub(crate) stale_at: u64,
}

impl Entry {
    #[inline]
    pub(crate) fn new(candidate: &Candidate<'_>, born: u64, used: u64, era: u8) -> Self {
        Self {
            key: candidate.key,
            size: candidate.size,
            born,
            used,
            fetch_nanos: candidate.fetch_time.map_or(UNKNOWN, |time| (Time(0) + time).0),
            stale_at: candidate.fresh_for.map_or(UNKNOWN, |span| (candidate.time + span).0),
            face: candidate.faces.first().copied().unwrap_or(Face(0)),
            hits: candidate.earlier_hits,
            requests: candidate.requests.try_into().unwrap_or(u16::MAX),
            distance: candidate.distance.try_into().unwrap_or(u8::MAX),
            era,
        }
    }

    pub(crate) fn as_candidate(&self, now: Time) -> Candidate<'_> {
        let asked = self.requests > 0 || self.hits > 0;
        let faces = if asked { std::slice::from_ref(&self.face) } else { &[] };
        Candidate {
            requests: self.requests.into(),
            earlier_hits: self.hits,
            distance: self.distance.into(),
            fetch_time: (self.fetch_nanos != UNKNOWN)
                .then(|| Duration::from_nanos(self.fetch_nanos)),
            fresh_for: (self.stale_at != UNKNOWN).then(|| Time(self.stale_at).since(now)),
            ..Candidate::new(self.key, self.size, now, faces)
        }
    }
}
