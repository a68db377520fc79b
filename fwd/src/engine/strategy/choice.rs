//! A strategy that is ready to run.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use pitstop_wire::Name;

use super::plugin::{AnyStrategy, Strategy};

/// A strategy with its parameters.
#[derive(Clone)]
pub struct StrategyChoice {
    name: Name,
    pub(crate) strategy: Arc<dyn AnyStrategy>,
    /// Keeps its measurements apart from those of other choices.
    pub(crate) serial: u64,
    /// `None` if it measures nothing.
    pub(crate) measurements_lifetime: Option<Duration>,
    pub(crate) sends_nacks: bool,
    pub(crate) follows_interests: bool,
    pub(crate) watches_routes: bool,
    pub(crate) learns_routes: bool,
}

impl StrategyChoice {
    pub(super) fn new<S: Strategy>(name: Name, strategy: S) -> Self {
        static SERIAL: AtomicU64 = AtomicU64::new(0);
        let measures = size_of::<S::Measurements>() > 0;
        Self {
            name,
            measurements_lifetime: measures.then(|| strategy.measurements_lifetime()),
            strategy: Arc::new(strategy),
            serial: SERIAL.fetch_add(1, Relaxed),
            sends_nacks: S::SENDS_NACKS,
            follows_interests: S::FOLLOWS_INTERESTS,
            watches_routes: S::WATCHES_ROUTES,
            learns_routes: S::LEARNS_ROUTES,
        }
    }

    /// Whether it finds its own routes, which takes a daemon's RIB.
    pub fn learns_routes(&self) -> bool {
        self.learns_routes
    }

    /// The full name, with its version.
    pub fn name(&self) -> &Name {
        &self.name
    }
}

impl fmt::Debug for StrategyChoice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}
