//! Experiments: a file becomes a plan of runs, each of which is live, simulated or on other
//! machines, and all three end in the same measures.

mod allocation;
mod ansible;
mod builtin;
mod cautions;
mod description;
mod events;
mod execute;
mod file;
mod footprint;
mod header;
mod limits;
mod live;
mod measures;
mod network;
mod observed;
mod patience;
mod plan;
mod python;
mod request_log;
mod resources;
mod router_config;
mod routes;
mod run;
mod sampling;
mod scenario;
mod settings;
mod simulate;
mod sizes;
mod sizing;
mod source;
mod sweep;
mod timelines;
mod traces;
mod traffic;
mod values;

pub use ansible::Machines;
pub use builtin::BuiltIn;
pub use description::{Experiment, Venue};
pub use execute::Folder;
pub use plan::Plan;
pub use python::{PluginFiles, Python};
pub use source::Overrides;
