//! `pitstop manual`: shell completions and manual pages, made from the command line itself.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Context;

#[derive(Debug, clap::Args)]
#[group(required = true, multiple = false)]
pub(crate) struct Args {
    /// Print the completions for this shell
    #[arg(long, value_name = "SHELL")]
    completions: Option<clap_complete::Shell>,
    /// Write a manual page for each command into this folder
    #[arg(long, value_name = "DIR")]
    pages: Option<PathBuf>,
}

pub(crate) fn run(args: Args, mut command: clap::Command) -> anyhow::Result<()> {
    if let Some(folder) = args.pages {
        let written = std::fs::create_dir_all(&folder)
            .and_then(|()| clap_mangen::generate_to(command.clone(), &folder));
        written.with_context(|| format!("cannot write {}", folder.display()))?;
    }
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    if let Some(shell) = args.completions {
        clap_complete::generate(shell, &mut command, "pitstop", &mut script);
    }
    Ok(io::stdout().write_all(&script)?)
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::cli::Cli;

    #[test]
    fn the_command_line_is_consistent_and_every_command_gets_a_page() {
        Cli::command().debug_assert();
        let folder = tempfile::tempdir().unwrap();
        run(Args { completions: None, pages: Some(folder.path().into()) }, Cli::command()).unwrap();
        for page in ["pitstop.1", "pitstop-compare.1", "pitstop-ctl-cs.1"] {
            assert!(folder.path().join(page).exists(), "{page}");
        }
    }
}
