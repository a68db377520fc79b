//! The flag for policies in Python.

use std::path::PathBuf;

#[derive(Debug, clap::Args)]
#[command(about = None, long_about = None)]
pub(crate) struct Plugins {
    /// Run this Python file, and add its policies; it needs the `pitstop` that pip installs
    #[arg(long, value_name = "FILE")]
    pub(crate) plugin: Vec<PathBuf>,
}
