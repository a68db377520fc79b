//! Puts together what IP or NDNLPv2 cut into pieces.

use std::collections::BTreeMap;
use std::hash::Hash;
use std::time::Duration;

use super::ndn::{MAX_FRAME_BYTES, Marks};
use super::recent::Recent;

const PATIENCE: Duration = Duration::from_secs(2);
const MAX_PARTIALS: usize = 1024;
const MAX_PIECES: usize = 400;

/// A piece covers the places from `start` to `end`, which count bytes for IP and pieces for NDNLPv2.
pub(super) struct Piece<'a> {
    pub(super) start: u64,
    pub(super) end: u64,
    pub(super) is_last: bool,
    pub(super) bytes: &'a [u8],
    pub(super) head: Head,
}

/// What the first piece showed.
#[derive(Clone, Copy, Default)]
pub(super) struct Head {
    pub(super) marks: Marks,
    /// It starts an NDN packet that cannot be read without the rest.
    pub(super) needs_rest: bool,
}

#[derive(Default)]
struct Partial {
    /// By start: the end and the bytes.
    pieces: BTreeMap<u64, (u64, Vec<u8>)>,
    bytes: usize,
    end: Option<u64>,
    head: Head,
}

impl Partial {
    fn is_whole(&self) -> bool {
        let follow = |at, (&start, &(end, _)): (_, &(u64, _))| (start == at).then_some(end);
        self.end.is_some() && self.pieces.iter().try_fold(0, follow) == self.end
    }
}

pub(super) struct Fragments<K> {
    partials: Recent<K, Partial>,
    /// NDN packets that were begun and could not be read.
    pub(super) lost: u64,
}

impl<K: Eq + Hash> Fragments<K> {
    pub(super) fn new() -> Self {
        Self { partials: Recent::new(PATIENCE, MAX_PARTIALS), lost: 0 }
    }

    /// With the last piece to come, gives the whole, if its head was not enough.
    pub(super) fn add(
        &mut self,
        now: Duration,
        key: K,
        piece: Piece<'_>,
    ) -> Option<(Vec<u8>, Marks)> {
        self.lost += self.partials.age(now).filter(|(_, old)| old.head.needs_rest).count() as u64;
        let mut partial = self.partials.take(&key).unwrap_or_default();
        if piece.start == 0 {
            partial.head = piece.head;
        }
        partial.end = partial.end.or(piece.is_last.then_some(piece.end));
        if partial.bytes + piece.bytes.len() <= MAX_FRAME_BYTES && partial.pieces.len() < MAX_PIECES
        {
            partial.pieces.entry(piece.start).or_insert_with(|| {
                partial.bytes += piece.bytes.len();
                (piece.end, piece.bytes.to_vec())
            });
        }
        if !partial.is_whole() {
            self.partials.put(key, partial);
            return None;
        }
        let pieces = partial.pieces.into_values().flat_map(|(_, bytes)| bytes);
        partial.head.needs_rest.then(|| (pieces.collect(), partial.head.marks))
    }

    pub(super) fn finish(&mut self) {
        self.lost += self.partials.drain().filter(|(_, left)| left.head.needs_rest).count() as u64;
    }
}
