//! Experiments: a file becomes a plan of runs, each of which is live, simulated or on other
//! machines, and all three end in the same measures.

mod ansible;
mod builtin;
mod cautions;
mod clients;
mod description;
mod execute;
mod file;
mod header;
mod live;
mod measures;
mod network;
mod plan;
mod resources;
mod router_config;
mod run;
mod scenario;
mod simulate;
mod sizing;
mod source;
mod sweep;
mod workload;

pub use ansible::Machines;
pub use builtin::BuiltIn;
pub use description::{Experiment, Venue};
pub use execute::Folder;
pub use plan::Plan;
pub use source::Overrides;
