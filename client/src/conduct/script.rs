//! One machine's share of a run, in a file.
//!
//! The first line is the settings. Then come each group's requests, a line for each and an empty
//! one after them, all as JSON. The same program writes and reads it, so it is no stable format.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, SeekFrom, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, ensure};
use pitstop_os::Clock;
use serde::{Deserialize, Serialize};

use super::conductor::{Baton, Conductor, Record};
use crate::traffic::{ConsumerSettings, Consumers, Crowd, Request, Requests, Tally};
use crate::{Cancel, Connection, exchange};

/// A group's consumers on this machine.
#[derive(Deserialize, Serialize)]
pub struct Cast {
    pub settings: ConsumerSettings,
    /// The `id` and the address of each one's router.
    pub routers: Vec<(u16, SocketAddr)>,
    /// With nothing counted yet.
    pub tally: Tally,
}

#[derive(Deserialize, Serialize)]
pub struct Script {
    pub groups: Vec<Cast>,
    pub conductor: Option<Conductor>,
    /// Whether each request is written to a file like the script's that ends in `.ended`.
    pub logs: bool,
}

#[derive(Deserialize, Serialize)]
pub struct ScriptReport {
    /// By group.
    pub tallies: Vec<Tally>,
    pub record: Record,
}

/// Position, due time, consumer, name, size, fetch time and path.
type Line = (u64, Duration, usize, String, Option<u64>, Option<Duration>, u64);

impl Script {
    /// `requests` are by group.
    pub fn write(
        &self,
        requests: impl IntoIterator<Item = impl Iterator<Item = Request>>,
        path: &Path,
    ) -> anyhow::Result<()> {
        let mut out = BufWriter::new(File::create(path)?);
        writeln!(out, "{}", serde_json::to_string(self)?)?;
        for group in requests {
            for Request { position, due, consumer, name, size, fetch_time, path } in group {
                let line: Line =
                    (position, due, consumer, name.to_string(), size, fetch_time, path);
                writeln!(out, "{}", serde_json::to_string(&line)?)?;
            }
            writeln!(out)?;
        }
        Ok(out.flush()?)
    }

    /// Does what the file says.
    pub fn run(path: &Path, cancel: &Cancel) -> anyhow::Result<ScriptReport> {
        let (mut input, mut line) = (BufReader::new(File::open(path)?), String::new());
        input.read_line(&mut line)?;
        let Self { groups, conductor, logs } = serde_json::from_str(&line)?;
        let (mut crowd, mut connections) = (Vec::new(), Vec::new());
        for Cast { settings, routers, tally } in groups {
            let requests = read_requests(path, input.stream_position()?, routers.len())?;
            while input.skip_until(b'\n')? > 1 {}
            for &(_, router) in &routers {
                connections.push(Connection::to_udp(router).context("cannot open a socket")?);
            }
            let mut group =
                Consumers::new(settings, routers.len(), requests, tally, rand::random());
            if logs {
                group.log_at(routers.iter().map(|&(id, _)| id).collect());
            }
            crowd.push(group);
        }
        let log = logs.then(|| File::create(path.with_extension("ended")).map(BufWriter::new));
        let (mut crowd, mut log) = (Crowd::from_iter(crowd), log.transpose()?);
        let mut consume = |baton: &Baton| {
            let watch = |crowd: &mut Crowd<'_>| {
                baton.pass(crowd);
                let Some(log) = &mut log else { return Ok(()) };
                crowd.drain_log().try_for_each(|it| Ok(writeln!(log, "{}", serde_json::json!(it))?))
            };
            exchange::consume(Clock::start(), &mut crowd, None, &mut connections, cancel, watch)
        };
        let (outcome, record) = match conductor {
            Some(conductor) => conductor.around(cancel, consume)?,
            None => (consume(&Baton::default()), Record::default()),
        };
        outcome?;
        log.iter_mut().try_for_each(io::Write::flush)?;
        Ok(ScriptReport { tallies: crowd.into_tallies(), record })
    }
}

fn read_requests(path: &Path, offset: u64, consumers: usize) -> io::Result<Requests<'static>> {
    let mut file = File::open(path)?;
    file.seek(SeekFrom::Start(offset))?;
    let lines =
        BufReader::new(file).lines().take_while(|it| !it.as_ref().is_ok_and(String::is_empty));
    Ok(Box::new(lines.map(move |line| {
        let (position, due, consumer, name, size, fetch_time, path): Line =
            serde_json::from_str(&line?)?;
        ensure!(consumer < consumers, "request {position} is for a consumer with no router");
        Ok(Request { position, due, consumer, name: name.parse()?, size, fetch_time, path })
    })))
}
