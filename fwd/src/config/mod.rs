//! A router's configuration, from its file and flags.

mod checked;
mod file;
mod load;
mod options;
mod values;

pub(crate) use checked::{Config, Limits};
pub use options::Options;
