//! A router's configuration, from its file and flags.

mod access;
mod checked;
mod error;
mod file;
mod listen;
mod listen_keys;
mod load;
mod nfd;
mod options;
mod values;

pub(crate) use access::{Grants, Privilege};
pub(crate) use checked::{Config, FaceConfig, Limits, Propagation};
pub use error::Error;
pub use nfd::NfdConfig;
pub use options::Options;
