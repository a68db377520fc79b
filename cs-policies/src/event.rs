//! What a store tells its policies.

use std::ops::Add;
use std::time::Duration;

/// Nanoseconds since a start of the caller's choosing. It never runs backwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(pub u64);

impl Time {
    /// How long after `earlier` this is, or zero.
    #[inline]
    pub fn since(self, earlier: Time) -> Duration {
        Duration::from_nanos(self.0.saturating_sub(earlier.0))
    }
}

impl Add<Duration> for Time {
    type Output = Time;

    /// Saturates, because durations come from packets.
    #[inline]
    fn add(self, span: Duration) -> Time {
        let whole = span.as_secs().saturating_mul(1_000_000_000);
        Time(self.0.saturating_add(whole).saturating_add(span.subsec_nanos().into()))
    }
}

/// Stands for a name, cached or not.
///
/// A router derives it with a secret hash key, so a policy's decisions must depend only on
/// whether two keys are equal. That keeps live, simulated and replayed results the same;
/// only `auto` gives it up, to sample the names of a large store.
/// Two cached entries share a key when different Data packets have one name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Key(pub u64);

/// Stands for a cached entry. Slots are small and reused, so they can index a `Vec`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Slot(pub u32);

impl Slot {
    /// The slot as an index.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a request came from: a router's face or a trace's client. Only equality has meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Face(pub u64);

/// One request for a name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request {
    /// The name asked for; on a hit, the name of the entry that answered.
    pub key: Key,
    pub face: Face,
    pub time: Time,
    /// The position in the trace of the next request for this name. Replay alone knows it.
    pub next_use: Option<u64>,
}

impl Request {
    /// A request whose future is unknown.
    #[inline]
    pub fn new(key: Key, face: Face, time: Time) -> Self {
        Self { key, face, time, next_use: None }
    }
}

/// What became of a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// This entry answered it.
    Hit(Slot),
    /// Nothing cached answered it. A candidate follows later, or never.
    Miss,
    /// It joined a request that is still pending.
    Aggregated,
}

/// Content that has arrived and could be cached.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Candidate<'a> {
    pub key: Key,
    /// An NDN name as a URI, or a trace's key. Empty unless the policy
    /// [asked for names](crate::About::needs_names).
    pub name: &'a str,
    /// Bytes, at least 1.
    pub size: u64,
    pub time: Time,
    /// The requests that waited for it in the PIT; 0 if it is unsolicited.
    pub requests: u32,
    /// The distinct faces that those requests came from.
    pub faces: &'a [Face],
    /// How long the fetch took, where that is known.
    pub fetch_time: Option<Duration>,
    /// Hops to the origin, at least 1.
    pub distance: u32,
    /// How long it stays fresh; `None` if it never goes stale, as in a trace.
    pub fresh_for: Option<Duration>,
    /// As [`Request::next_use`].
    pub next_use: Option<u64>,
    /// The hits that it had under the store's previous policy; 0 for a newcomer.
    pub earlier_hits: u32,
}

impl<'a> Candidate<'a> {
    /// Content from one hop away that each of `faces` asked for once.
    #[inline]
    pub fn new(key: Key, size: u64, time: Time, faces: &'a [Face]) -> Self {
        Self {
            key,
            name: "",
            size: size.max(1),
            time,
            requests: u32::try_from(faces.len()).unwrap_or(u32::MAX),
            faces,
            fetch_time: None,
            distance: 1,
            fresh_for: None,
            next_use: None,
            earlier_hits: 0,
        }
    }
}
