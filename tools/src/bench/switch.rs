//! What a change of policy does to forwarding.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow};
use pitstop_client::{Connection, RouterProcess};
use pitstop_cs::Registry;
use pitstop_fwd::control::Command;

use super::Bench;
use super::load::Shape;
use super::subject::{Forwarder, Setup};
use crate::table::Table;

const POLL_PERIOD: Duration = Duration::from_millis(100);

impl Bench {
    /// A full store under misses goes from each policy to the next, and at last back to `lru`.
    pub(super) fn switch(&self, out: &mut impl Write) -> anyhow::Result<()> {
        let setup = Setup { capacity: 1_000_000, ..Setup::LRU };
        let mut subject = self.warm(Forwarder::Pitstop(setup), Shape::MISS)?;
        let router = subject.router.as_mut().context("it is a Pitstop router")?;
        let registry = Registry::builtin();
        let is_live = |name: &&str| registry.parse(name).is_ok_and(|spec| !spec.needs_future());
        let policies = registry.evictions().map(|about| about.name).filter(is_live);
        let mut table = Table::new(["1,000,000 entries, to", "longest gap ms", "seconds", "lost"]);
        for policy in policies.chain([setup.policy]) {
            let (stretch, took) = std::thread::scope(|scope| {
                let change = scope.spawn(|| change_policy(router, policy));
                let stretch = subject.load.run(|_, _| change.is_finished());
                (stretch, change.join().unwrap_or_else(|_| Err(anyhow!("the change failed"))))
            });
            let stretch = stretch?;
            table.row([
                policy.to_owned(),
                format!("{:.1}", stretch.longest_gap.as_secs_f64() * 1e3),
                format!("{:.1}", took?.as_secs_f64()),
                stretch.lost.to_string(),
            ]);
        }
        Ok(table.write(out)?)
    }
}

/// Returns how long the whole handover took.
fn change_policy(router: &mut RouterProcess, policy: &str) -> anyhow::Result<Duration> {
    std::thread::sleep(POLL_PERIOD);
    let (started, policy) = (Instant::now(), Some(policy.to_owned()));
    let command = Command::SetStore { policy, capacity: None, admit: None, serve: None };
    router.ask(|connection| connection.control(&command))?;
    while router.ask(Connection::status)?.cs.awaiting_handover > 0 {
        std::thread::sleep(POLL_PERIOD);
    }
    Ok(started.elapsed())
}
