//! `pitstop run`: the router.

#[derive(Debug, clap::Args)]
pub(crate) struct Args {}

pub(crate) fn run(_args: Args, _registry: &pitstop_cs::Registry) -> anyhow::Result<()> {
    anyhow::bail!("this build has no router")
}
