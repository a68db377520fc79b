//! Flags that several commands share.

mod printing;
mod target;
mod trace;

pub(crate) use printing::Printing;
pub(crate) use target::TargetArgs;
pub(crate) use trace::TraceArgs;
