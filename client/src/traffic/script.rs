//! A consumer's whole job in a file, for a run on another machine.
//!
//! The first line is the settings and each later one a request, all as JSON. The same program
//! writes and reads it, so it is no stable format.

use std::io::{BufRead, Write};
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, ensure};
use serde::{Deserialize, Serialize};

use super::{ConsumerSettings, Request, Requests};

#[derive(Deserialize, Serialize)]
pub struct Script {
    pub settings: ConsumerSettings,
    /// Each consumer's router.
    pub routers: Vec<SocketAddr>,
    pub timeline_window: u64,
}

/// Position, consumer, name, size, fetch time and path.
type Line = (u64, usize, String, Option<u64>, Option<Duration>, u64);

impl Script {
    pub fn write(
        &self,
        requests: impl Iterator<Item = Request>,
        mut out: impl Write,
    ) -> anyhow::Result<()> {
        writeln!(out, "{}", serde_json::to_string(self)?)?;
        for Request { position, consumer, name, size, fetch_time, path } in requests {
            let line: Line = (position, consumer, name.to_string(), size, fetch_time, path);
            writeln!(out, "{}", serde_json::to_string(&line)?)?;
        }
        Ok(out.flush()?)
    }

    pub fn read<'a>(input: impl BufRead + 'a) -> anyhow::Result<(Self, Requests<'a>)> {
        let mut lines = input.lines();
        let script: Self = serde_json::from_str(&lines.next().context("it is empty")??)?;
        let consumers = script.routers.len();
        ensure!(consumers > 0, "it names no router");
        let requests = lines.map(move |line| {
            let (position, consumer, name, size, fetch_time, path): Line =
                serde_json::from_str(&line?)?;
            ensure!(consumer < consumers, "request {position} is for a consumer with no router");
            Ok(Request { position, consumer, name: name.parse()?, size, fetch_time, path })
        });
        Ok((script, Box::new(requests)))
    }
}
