//! Whether `consume` and `produce` can each keep a router busy: they can if they cost less.

use std::io::Write;
use std::process::Stdio;

use anyhow::{Context, ensure};
use pitstop_client::{Connection, RouterProcess, scratch_folder};
use pitstop_os::pin_to_cpu;
use serde_json::json;

use super::Bench;
use super::meter::cpu_time;
use super::subject::Owned;
use crate::interrupt;
use crate::plugins::this_program;
use crate::table::Table;

impl Bench {
    pub(super) fn tools(&self, out: &mut impl Write) -> anyhow::Result<()> {
        let mut table =
            Table::new(["CPU µs for each exchange", "router", "consume", "produce", "exchanges/s"]);
        for (label, names) in
            [("hit", &["--contents", "1000", "--zipf-s", "0"][..]), ("miss", &["--sequential"])]
        {
            let folder = scratch_folder()?;
            let (_, upstream) = Connection::listen(([127, 0, 0, 1], 0).into())?;
            let routes = json!([{"prefix": "/bench", "via": format!("udp://{upstream}")}]);
            let config = json!({"listen": {"udp": 0, "unix": "socket"}, "routes": routes});
            let mut router = RouterProcess::start(
                &this_program(),
                "under test",
                folder.path(),
                &config,
                &interrupt::switch(),
            )?;
            let via = format!("udp://{}", router.udp_address()?);
            pin_to_cpu(router.id(), self.forwarder_cpu)?;

            // Both end by themselves, should this process be killed.
            let duration = format!("{}s", (self.time * (self.rounds + 2)).as_secs() + 10);
            let start = |arguments: &[&str]| {
                let child = this_program()
                    .command()
                    .args(arguments)
                    .stdout(Stdio::null())
                    .stderr(Stdio::null())
                    .spawn();
                child.map(Owned).with_context(|| format!("cannot start {}", arguments[0]))
            };
            let producer = start(&[
                "produce",
                "/bench",
                "--listen",
                &upstream.to_string(),
                "--duration",
                &duration,
            ])?;
            let consume = [
                "consume",
                "/bench",
                "--via",
                &via,
                "-n",
                "9000000000",
                "-w",
                "256",
                "--timeout",
                "200ms",
            ];
            let consumer = start(&[&consume[..], names].concat())?;

            let processes = [router.id(), consumer.0.id(), producer.0.id()];
            let mut read_after = |wait| -> anyhow::Result<_> {
                std::thread::sleep(wait);
                let times = processes
                    .iter()
                    .map(|&pid| cpu_time(pid, false))
                    .collect::<anyhow::Result<Vec<_>>>()?;
                Ok((router.ask(Connection::status)?, times))
            };
            let (before, after) = (
                read_after(self.time.max(std::time::Duration::from_secs(1)))?,
                read_after(self.time * self.rounds)?,
            );
            let exchanges = (after.0.satisfied - before.0.satisfied) as f64;
            ensure!(after.0.cs.requests > before.0.cs.requests, "consume sent nothing");
            let costs = after.1.iter().zip(&before.1).map(|(after, before)| {
                format!("{:.2}", (*after - *before).as_secs_f64() * 1e6 / exchanges)
            });
            let rate =
                format!("{:.0}", exchanges / (after.0.uptime_seconds - before.0.uptime_seconds));
            table.row([label.to_owned()].into_iter().chain(costs).chain([rate]));
        }
        Ok(table.write(out)?)
    }
}
