//! One module per subcommand: its arguments and a `run` function.

pub(crate) mod analyze;
pub(crate) mod bench;
pub(crate) mod compare;
pub(crate) mod consume;
pub(crate) mod ctl;
pub(crate) mod dump;
pub(crate) mod get;
pub(crate) mod manual;
pub(crate) mod ping;
pub(crate) mod policies;
pub(crate) mod produce;
pub(crate) mod put;
pub(crate) mod replay;
pub(crate) mod report;
pub(crate) mod run;
