//! How a consumer tells `pitstop produce` an object's size, `<object>/32=bytes-<size>/seg=<n>`,
//! and its fetch time.

use std::time::Duration;

use pitstop_wire::{Component, Name, NameRef};
use sha2::{Digest, Sha256};

/// The content of every segment but the last, as in ndn-tools.
pub(super) const SEGMENT_SIZE: u64 = 8000;
/// A longer key would not leave room for a full segment.
const MAX_KEY_BYTES: usize = 256;
const SIZE_KEYWORD: &str = "bytes-";
/// The Interest's element that holds the nanoseconds that its answer is to take. A name cannot,
/// since a log has many fetch times for one object.
pub(super) const FETCH_TIME: u32 = 252;
/// For one packet.
pub const MAX_FETCH_TIME: Duration = Duration::from_secs(3600);

/// The segments of an object share its fetch time, so that one at a time they take all of it.
pub fn per_packet(fetch_time: Duration, size: Option<u64>) -> Duration {
    fetch_time / packet_count(size).try_into().unwrap_or(u32::MAX)
}

/// A trace's key as one component under `prefix`. A long one ends in a digest of the whole.
pub fn key_name(prefix: &Name, key: &[u8]) -> Name {
    match key.get(..MAX_KEY_BYTES - 32).filter(|_| key.len() > MAX_KEY_BYTES) {
        Some(head) => prefix.child([head, &Sha256::digest(key)].concat()),
        None => prefix.child(key),
    }
}

/// `number` in decimal as one component under `prefix`. Leading zeros make packets of one size.
#[inline]
pub fn numbered_name(prefix: &Name, mut number: u64, width: usize) -> Name {
    let mut digits = [0; 20];
    for digit in digits[..width].iter_mut().rev() {
        (*digit, number) = (b'0' + (number % 10) as u8, number / 10);
    }
    prefix.child(&digits[..width])
}

/// The packets of an object. One of no stated size is a single packet.
#[inline]
pub fn packet_count(size: Option<u64>) -> u64 {
    size.map_or(1, segment_count)
}

pub(super) fn segment_count(size: u64) -> u64 {
    size.div_ceil(SEGMENT_SIZE).max(1)
}

pub(super) fn segment_name(object: &Name, size: u64, segment: u64) -> Name {
    let sized = object.with(Component::KEYWORD, format!("{SIZE_KEYWORD}{size}").as_bytes());
    sized.with_number(Component::SEGMENT, segment)
}

/// The object's size and the segment's number, if the name ends that way.
#[inline]
pub(super) fn parse_segment(name: NameRef<'_>) -> Option<(u64, u64)> {
    let (before, last) = name.components().fold((None, None), |(_, last), next| (last, Some(next)));
    let segment = last?.number(Component::SEGMENT)?;
    let keyword = before.filter(|before| before.kind == Component::KEYWORD)?;
    let size = str::from_utf8(keyword.value).ok()?.strip_prefix(SIZE_KEYWORD)?;
    Some((size.parse().ok()?, segment))
}
