//! An experiment as a caller describes it.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use pitstop_cs::Registry;
use pitstop_fwd::engine::strategy::Strategies;

use super::ansible::Machines;
use super::python::Python;
use super::source::{Overrides, Source};
use crate::error::{Error, Result};

/// Where runs happen.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Venue {
    /// In this process, under virtual time.
    Simulator,
    /// A process for each router, joined by UDP on loopback.
    Loopback,
    /// A process for each router, on other machines.
    Machines(Machines),
}

impl Venue {
    pub(super) fn is_simulator(&self) -> bool {
        matches!(self, Self::Simulator)
    }
}

/// Policies on a network, as an experiment file says. docs/experiments.md has its keys.
#[derive(Debug)]
#[non_exhaustive]
pub struct Experiment {
    pub(super) source: Source,
    pub overrides: Overrides,
    /// By default the simulator if the file says `simulate: true`, and else loopback.
    pub venue: Option<Venue>,
    /// `(i, n)` does only every n-th run, from the i-th. Share 0 is share n. By default `(1, 1)`.
    pub shard: (usize, usize),
    /// How many runs go at once; by default one for each core if simulated, and else one.
    pub jobs: Option<NonZeroUsize>,
    /// The command line that live routers run, which must know the registry's policies.
    /// By default the `pitstop` on the path.
    pub program: PathBuf,
    /// If set, live routers run from its package in place of `program`, on other machines too.
    pub python: Option<Python>,
    /// The policies that can be named; by default the built-in ones.
    pub registry: Registry,
    /// The strategies that can be named; by default the built-in ones.
    pub strategies: Strategies,
}

impl Experiment {
    /// A file, or failing that the [`BuiltIn`](crate::BuiltIn) experiment of that name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Source::open(path.as_ref()).map(Self::new).map_err(Error::new)
    }

    /// The text of a file, which may be JSON. `name` stands in messages, and for a missing title.
    /// Paths in it are relative to the working folder.
    pub fn from_yaml(name: &str, text: &str) -> Result<Self> {
        Source::from_text(name, text).map(Self::new).map_err(Error::new)
    }

    /// Whether it is to run in the simulator, by `venue` or else by its file.
    pub fn is_simulated(&self) -> bool {
        self.venue.as_ref().map_or_else(|| self.source.simulates(), Venue::is_simulator)
    }

    fn new(source: Source) -> Self {
        Self {
            source,
            overrides: Overrides::default(),
            venue: None,
            shard: (1, 1),
            jobs: None,
            program: "pitstop".into(),
            python: None,
            registry: Registry::builtin(),
            strategies: Strategies::default(),
        }
    }
}
