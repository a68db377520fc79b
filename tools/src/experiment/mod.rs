//! Experiments: a file becomes a plan of runs, each of which is live, simulated or on other
//! machines, and all three end in the same measures.

mod ansible;
pub(crate) mod builtin;
mod cautions;
mod clients;
mod file;
mod header;
mod live;
mod measures;
mod network;
mod plan;
mod resources;
mod router_config;
mod scenario;
mod simulate;
mod sizing;
mod source;
mod sweep;
mod workload;

pub(crate) use ansible::{Cluster, ClusterOptions};
pub(crate) use plan::{Plan, Run};
pub(crate) use resources::threads_that_fit;
pub(crate) use source::{Overrides, Source};

use crate::results::Row;

/// Where runs happen.
pub(crate) enum Venue {
    Simulator,
    Loopback,
    Machines(Box<Cluster>),
}

impl Venue {
    /// `progress` hears how many more requests have ended.
    pub(crate) fn run(&self, run: &Run<'_>, progress: &dyn Fn(u64)) -> anyhow::Result<Row> {
        let observed = match self {
            Self::Simulator => simulate::run(run, progress),
            Self::Loopback => live::run(run, progress),
            Self::Machines(cluster) => cluster.run(run).inspect(|_| progress(run.requests())),
        }?;
        Ok(measures::row(run, observed))
    }
}
