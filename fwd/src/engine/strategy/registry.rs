//! Strategies by name.

use std::fmt;
use std::panic::RefUnwindSafe;
use std::str::FromStr;
use std::sync::Arc;

use pitstop_wire::{Component, Name};

use super::choice::StrategyChoice;
use super::parameters::Parameters;
use super::plugin::Strategy;
use super::{asf, best_route, multicast, random, round_robin, self_learning};

type Constructor = dyn Fn(Name, &mut Parameters<'_>) -> Result<StrategyChoice, String>
    + Send
    + Sync
    + RefUnwindSafe;

/// The strategies that names can choose. The default has those that are built in.
#[derive(Clone)]
pub struct Strategies(Vec<(&'static str, u64, Arc<Constructor>)>);

impl Default for Strategies {
    fn default() -> Self {
        let mut all = Self(Vec::new());
        // A version is NFD's, where NFD has the strategy.
        all.add("asf", 5, asf::Asf::new);
        all.add("best-route", 5, best_route::BestRoute::new);
        all.add("multicast", 5, multicast::Multicast::new);
        all.add("random", 1, |_| Ok(random::Random));
        all.add("round-robin", 1, round_robin::RoundRobin::new);
        all.add("self-learning", 1, self_learning::SelfLearning::new);
        all
    }
}

/// Why a name selects no strategy.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StrategyError {
    #[error("unknown strategy {0}; allowed: {all:?}", all = Strategies::default())]
    Unknown(String),
    #[error("strategy {0}: {1}")]
    Invalid(Name, String),
}

fn base_name() -> Name {
    Name::root().child("localhost").child("nfd").child("strategy")
}

/// Older scripts write a version as the byte 0xFD and a number, as in `%FD%05`.
fn version(part: Component<'_>) -> Option<u64> {
    match (part.kind, part.value) {
        (Component::GENERIC, [0xFD, value @ ..]) => {
            Component { kind: Component::VERSION, value }.number(Component::VERSION)
        }
        _ => part.number(Component::VERSION),
    }
}

impl Strategies {
    /// Adds `/localhost/nfd/strategy/NAME/v=VERSION`, in place of any of that name.
    pub fn add<S: Strategy>(
        &mut self,
        name: &'static str,
        version: u64,
        construct: fn(&mut Parameters<'_>) -> Result<S, String>,
    ) {
        let construct = move |name, parameters: &mut Parameters<'_>| {
            Ok(StrategyChoice::new(name, construct(parameters)?))
        };
        self.0.retain(|(other, ..)| *other != name);
        self.0.push((name, version, Arc::new(construct)));
    }

    /// Reads a name under `/localhost/nfd/strategy`. With no version, the newest is meant.
    pub fn choose(&self, name: &Name) -> Result<StrategyChoice, StrategyError> {
        let unknown = || StrategyError::Unknown(name.to_string());
        let invalid = |cause: String| StrategyError::Invalid(name.clone(), cause);
        let base = base_name();
        let mut parts = name.view().strip_prefix(base.view()).ok_or_else(unknown)?.components();
        let short = parts.next().ok_or_else(unknown)?;
        let (short, newest, construct) =
            self.0.iter().find(|(known, ..)| short.is(known)).ok_or_else(unknown)?;
        let full = match parts.next().map(version) {
            None => base.child(short).with_number(Component::VERSION, *newest),
            Some(Some(version)) if version == *newest => name.clone(),
            Some(Some(version)) if version < *newest => {
                return Err(invalid(format!("only version {newest} is supported")));
            }
            Some(_) => return Err(unknown()),
        };
        let given: Option<Vec<_>> =
            parts.map(|part| str::from_utf8(part.value).ok()?.split_once('~')).collect();
        let given = given.ok_or_else(|| invalid("write parameters as key~value".into()))?;
        let mut parameters = Parameters::new(given);
        let choice = construct(full, &mut parameters).map_err(invalid)?;
        parameters.check_all_known().map_err(invalid)?;
        Ok(choice)
    }

    /// Reads a full name, or one relative to `/localhost/nfd/strategy` such as `multicast`.
    pub fn parse(&self, text: &str) -> Result<StrategyChoice, StrategyError> {
        let name: Name = text.parse().map_err(|_| StrategyError::Unknown(format!("{text:?}")))?;
        let is_full = name.view().is_localhost();
        self.choose(&if is_full { name } else { base_name().join(name.view()) })
    }
}

impl fmt::Debug for Strategies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let each = self.0.iter().map(|(name, version, _)| format!("{name} (v={version})"));
        f.write_str(&each.collect::<Vec<_>>().join(", "))
    }
}

impl StrategyChoice {
    /// Chooses among the built-in strategies, as [`Strategies::choose`] does.
    pub fn from_name(name: &Name) -> Result<Self, StrategyError> {
        Strategies::default().choose(name)
    }
}

/// Chooses among the built-in strategies, as [`Strategies::parse`] does.
impl FromStr for StrategyChoice {
    type Err = StrategyError;

    fn from_str(text: &str) -> Result<Self, StrategyError> {
        Strategies::default().parse(text)
    }
}

impl Default for StrategyChoice {
    fn default() -> Self {
        "best-route".parse().expect("best-route is registered")
    }
}
