//! Pitstop's laboratory: which cache policy is best on this traffic?
//!
//! Describe a [`Replay`] of a trace on one cache, or an [`Experiment`] on a network. Run it, with a
//! callback for [`Progress`] and a [`Cancel`] switch. Read the [`Results`], or save them with
//! their report. An [`Analyzer`] says what is in a trace.
//!
//! ```
//! use pitstop_lab::{Cancel, Experiment};
//!
//! let yaml = "
//! simulate: true
//! topology: line:2
//! workload: {zipf: {contents: 500, s: 1}, requests: 2000}
//! policies: [lru, s3-fifo]
//! capacities: [20]";
//! let plan = Experiment::from_yaml("mine", yaml)?.plan()?;
//! let results = plan.run(|_| {}, &Cancel::default())?;
//! assert!(results.results[1].hit_ratio > results.results[0].hit_ratio);
//! println!("{}", results.answer());
//! # Ok::<(), pitstop_lab::Error>(())
//! ```
//!
//! It prints nothing, reads no flags and installs no signal handler. Its messages name a setting
//! as experiment files or the command line spell it.

mod analysis;
mod capacities;
mod error;
mod experiment;
mod folder;
#[cfg(feature = "fuzzing")]
pub mod fuzzing;
mod league;
mod output;
mod parallel;
mod progress;
mod replay;
mod report;
mod results;
mod selection;
mod topology;
mod trace;

pub use analysis::{Analysis, Analyzer, CurvePoint, RankPoint, RatePoint, SizePoint, ZipfFit};
pub use error::{Error, Result};
pub use experiment::{
    BuiltIn, Experiment, Folder, Machines, Overrides, Plan, PluginFiles, Python, Venue,
};
pub use folder::prepare_folder;
pub use league::{Case, Gaps, League, Score, Standing};
pub use pitstop_client::Cancel;
pub use pitstop_cs::{self as cs, Capacity, Registry};
pub use pitstop_fwd::engine::strategy::Strategies;
pub use progress::Progress;
pub use replay::Replay;
pub use report::REPORT_FILE;
#[doc(hidden)]
pub use report::look;
pub use results::{
    Estimate, EventRow, Group, GroupRow, Kind, LinkRow, Results, RouterPoint, RouterRow, Row,
    TimelinePoint, Variant,
};
pub use selection::parse_seeds;
pub use topology::TopologyFormat;
pub use trace::{Column, Format, Record, Trace, TraceOptions};
