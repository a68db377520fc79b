//! A request as every format gives it.

use std::time::Duration;

/// One request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Record<'a> {
    /// Never empty. UTF-8, unless the file is in a code page that no option named.
    pub key: &'a [u8],
    /// Stands for `key`.
    pub(crate) key_hash: u64,
    /// The object's size in bytes, at least 1, once the trace has given it.
    pub size: Option<u64>,
    /// Whether the object's earlier requests all lacked the size that this one has.
    pub(crate) size_came_late: bool,
    /// Since the first request. It never runs backwards.
    pub time: Option<Duration>,
    pub client: Option<&'a [u8]>,
    /// How long the origin takes to deliver the object.
    pub fetch_time: Option<Duration>,
    /// False where a recording or a capture says that no Data came, so there is nothing to cache.
    pub(crate) answered: bool,
}
