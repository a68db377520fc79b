//! Strategies choose upstream faces. The pipelines do the sending and keep the records.

mod best_route;
mod multicast;
mod random;
mod suppression;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use pitstop_cs::Time;
use pitstop_wire::{Component, Name};
use rand_pcg::Pcg64Mcg;
use smallvec::SmallVec;

use super::FaceId;
use super::table::pit_entry::Entry;
use suppression::Suppression;

pub(super) type FaceList = SmallVec<[FaceId; 4]>;

/// A pending Interest that could be sent upstream.
pub(super) struct Forwarding<'a> {
    pub(super) now: Time,
    pub(super) entry: &'a mut Entry,
    /// The next hops in scope, cheapest first, without the face that it came from.
    pub(super) eligible: &'a [FaceId],
    pub(super) rng: &'a mut Pcg64Mcg,
}

pub(super) trait Strategy: Send + Sync {
    /// The faces to send on, which are among the eligible ones.
    fn choose(&self, interest: Forwarding<'_>) -> FaceList;

    /// Whether downstreams are told of loops, missing routes and upstream Nacks.
    fn sends_nacks(&self) -> bool {
        true
    }

    /// Whether pending Interests are offered a next hop that is added later.
    fn watches_routes(&self) -> bool {
        false
    }
}

/// A `key~value` component after the version.
type Parameter<'a> = (&'a str, &'a str);
type Constructor = fn(&[Parameter<'_>]) -> Result<Arc<dyn Strategy>, String>;

/// Name, NFD's version of it, and constructor.
const STRATEGIES: [(&str, u64, Constructor); 3] = [
    ("best-route", 5, |given| Ok(Arc::new(best_route::BestRoute(Suppression::new(given)?)))),
    ("multicast", 5, |given| Ok(Arc::new(multicast::Multicast(Suppression::new(given)?)))),
    ("random", 1, |given| match given {
        [] => Ok(Arc::new(random::Random)),
        _ => Err("random takes no parameters".to_owned()),
    }),
];

/// Why a name selects no strategy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StrategyError {
    #[error("unknown strategy {0}; allowed: best-route (v=5), multicast (v=5), random (v=1)")]
    Unknown(String),
    #[error("strategy {0}: {1}")]
    Invalid(Name, String),
}

/// A strategy with its parameters.
#[derive(Clone)]
pub struct StrategyChoice {
    name: Name,
    pub(super) strategy: Arc<dyn Strategy>,
}

fn base_name() -> Name {
    Name::root().child("localhost").child("nfd").child("strategy")
}

impl StrategyChoice {
    /// Reads one of NFD's strategy names. With no version, the newest is meant.
    pub fn from_name(name: &Name) -> Result<Self, StrategyError> {
        let unknown = || StrategyError::Unknown(name.to_string());
        let invalid = |cause: String| StrategyError::Invalid(name.clone(), cause);
        let base = base_name();
        let mut parts = name.view().strip_prefix(base.view()).ok_or_else(unknown)?.components();
        let short = parts.next().ok_or_else(unknown)?;
        let &(short, newest, construct) =
            STRATEGIES.iter().find(|(known, ..)| short.is(known)).ok_or_else(unknown)?;
        let full = match parts.next().map(|part| part.number(Component::VERSION)) {
            None => base.child(short).with_number(Component::VERSION, newest),
            Some(Some(version)) if version == newest => name.clone(),
            Some(Some(version)) if version < newest => {
                return Err(invalid(format!("only version {newest} is supported")));
            }
            Some(_) => return Err(unknown()),
        };
        let parameters: Option<Vec<_>> =
            parts.map(|part| str::from_utf8(part.value).ok()?.split_once('~')).collect();
        let parameters =
            parameters.ok_or_else(|| invalid("write parameters as key~value".into()))?;
        Ok(Self { name: full, strategy: construct(&parameters).map_err(invalid)? })
    }

    /// The full name, with its version.
    pub fn name(&self) -> &Name {
        &self.name
    }
}

/// Reads a full name, or one relative to `/localhost/nfd/strategy` such as `multicast`.
impl FromStr for StrategyChoice {
    type Err = StrategyError;

    fn from_str(text: &str) -> Result<Self, StrategyError> {
        let name: Name = text.parse().map_err(|_| StrategyError::Unknown(format!("{text:?}")))?;
        let is_full = name.view().is_localhost();
        Self::from_name(&if is_full { name } else { base_name().join(name.view()) })
    }
}

impl Default for StrategyChoice {
    fn default() -> Self {
        "best-route".parse().expect("best-route is registered")
    }
}

impl fmt::Debug for StrategyChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}
