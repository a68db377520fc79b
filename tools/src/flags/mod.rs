//! Flags that several commands share.

mod plugins;
mod printing;
mod saving;
mod target;
mod trace;

pub(crate) use plugins::Plugins;
pub(crate) use printing::{Printing, write_remarks};
pub(crate) use saving::{Saving, point_to_report};
pub(crate) use target::TargetArgs;
pub(crate) use trace::TraceArgs;
