//! Cache policies for Pitstop, and the interface for writing one.
//!
//! A store owns the content and does all counting. An [`Eviction`] policy owns order and
//! admission, and a [`Placement`] policy decides which router on a path keeps a copy. Neither
//! sees a packet or a clock, so one policy object serves the router, a shadow, the simulator
//! and trace replay.
//!
//! ```
//! use pitstop_cs::{Capacity, Face, Key, KeyCache, Registry, Request, Time};
//!
//! let policy = Registry::builtin().parse("lru")?;
//! let mut cache = KeyCache::new(&policy, Capacity::Entries(2), 1);
//! for key in [1, 2, 1, 3, 1, 2] {
//!     cache.access(&Request::new(Key(key), Face(0), Time(0)), 1, None);
//! }
//! assert_eq!(cache.ledger().stats().hits, 2);
//! # Ok::<(), pitstop_cs::PolicyError>(())
//! ```

mod builtin;
mod capacity;
mod collections;
mod conformance;
mod event;
mod eviction;
mod key_cache;
mod ledger;
mod placement;
mod plugin;
mod popularity;
mod registry;
mod stats;

pub use capacity::{Capacity, SizeError, parse_bytes};
pub use conformance::{check_policy, try_policy};
pub use event::{Candidate, Face, Key, Outcome, Request, Slot, Time};
pub use key_cache::KeyCache;
pub use ledger::Ledger;
pub use plugin::{Errors, Eviction, Path, Placement};
pub use registry::{About, Parameter, PolicyError, PolicySpec, Registry, Setup, Surroundings};
pub use stats::{Lifetimes, Stats};
