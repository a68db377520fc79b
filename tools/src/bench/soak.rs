//! Memory and counters over time.

use std::io::Write;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use pitstop_client::{Connection, RouterProcess};
use pitstop_wire::mgmt::ControlParameters;

use super::Bench;
use super::load::{Shape, prefix};
use super::meter::megabytes;
use super::subject::{Forwarder, Setup};
use crate::table::Table;

const SOAK_SAMPLES: u32 = 10;
const CHURN_PERIOD: Duration = Duration::from_millis(50);

impl Bench {
    pub(super) fn soak(&self, time: Duration, out: &mut impl Write) -> anyhow::Result<()> {
        let shape = Shape { payload: None, ..Shape::MISS };
        let mut subject =
            self.start(Forwarder::Pitstop(Setup { policy: "pi-crepl", ..Setup::LRU }), shape)?;
        let router = subject.router.as_mut().context("it is a Pitstop router")?;
        let mut table = Table::new([
            "seconds",
            "exchanges",
            "lost",
            "faces opened",
            "faces open",
            "routes",
            "MB",
        ]);
        let (started, mut exchanges, mut lost, mut churns) = (Instant::now(), 0, 0, 0);
        for sample in 1..=SOAK_SAMPLES {
            while started.elapsed() < time * sample / SOAK_SAMPLES {
                let stretch = subject.load.run(|_, elapsed| elapsed >= CHURN_PERIOD)?;
                (exchanges, lost, churns) =
                    (exchanges + stretch.exchanges, lost + stretch.lost, churns + 1);
                churn(router, churns)?;
            }
            let status = router.ask(Connection::status)?;
            let counts = [
                started.elapsed().as_secs(),
                exchanges,
                lost,
                2 * churns,
                status.faces,
                status.fib_entries,
            ];
            table.row(
                counts
                    .map(|count| count.to_string())
                    .into_iter()
                    .chain([format!("{:.1}", megabytes(subject.pid, "VmRSS:"))]),
            );
        }
        table.write(out)?;

        let (status, load) = (router.ask(Connection::status)?, &subject.load);
        let store = &status.cs.stats;
        let equalities = [
            ("Interests sent = hits + misses + aggregated", load.sent, store.requests()),
            ("misses = Interests at the producer", store.misses, load.produced),
            ("Interests at the producer = Data received", load.produced, exchanges),
            (
                "insertions = evictions + entries",
                store.insertions,
                store.evictions + status.cs.entries,
            ),
        ];
        for (claim, left, right) in equalities {
            writeln!(
                out,
                "{claim}: {left} {} {right}",
                if left == right { "=" } else { "is not" }
            )?;
        }
        ensure!(
            equalities.iter().all(|(_, left, right)| left == right),
            "the counters do not add up"
        );
        Ok(())
    }
}

/// An application and a UDP face come, take ten routes each, and go.
fn churn(router: &mut RouterProcess, round: u64) -> anyhow::Result<()> {
    let mut application = Connection::open(&router.socket())?;
    let uri = format!("udp4://127.0.0.2:{}", 1024 + round % 50_000);
    let face = application.command("faces/create", &ControlParameters::default().uri(uri))?.face_id;
    for (route, face) in (0..20).zip([face, None].into_iter().cycle()) {
        let name = prefix(1 + round * 20 + route);
        application
            .command("rib/register", &ControlParameters::default().name(name).face_id(face))?;
    }
    application.command("faces/destroy", &ControlParameters::default().face_id(face)).map(drop)
}
