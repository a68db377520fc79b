//! The status of other routers. This one fetches it, so a browser needs to reach only one.

use std::time::{Duration, Instant};

use serde::Serialize;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::sync::Mutex;
use tokio::task::JoinSet;

use crate::control::Status;

const TIMEOUT: Duration = Duration::from_secs(2);
const MAX_REPLY_BYTES: u64 = 1 << 20;
/// However many pages are open, a peer is asked no more often.
const KEPT_FOR: Duration = Duration::from_millis(500);

#[derive(Serialize)]
struct Report {
    address: String,
    status: Option<Status>,
    error: Option<String>,
}

pub(super) struct Peers {
    /// Each `HOST:PORT`.
    addresses: Vec<String>,
    latest: Mutex<Option<(Instant, String)>>,
}

impl Peers {
    pub(super) fn new(addresses: Vec<String>) -> Self {
        Self { addresses, latest: Mutex::default() }
    }

    pub(super) async fn json(&self) -> String {
        let mut latest = self.latest.lock().await;
        if let Some((_, json)) = latest.as_ref().filter(|(at, _)| at.elapsed() < KEPT_FOR) {
            return json.clone();
        }
        let asked = JoinSet::from_iter(self.addresses.iter().cloned().map(report));
        let mut reports = asked.join_all().await;
        reports.sort_by_key(|report| self.addresses.iter().position(|it| *it == report.address));
        latest
            .insert((Instant::now(), serde_json::to_string(&reports).unwrap_or_default()))
            .1
            .clone()
    }
}

async fn report(address: String) -> Report {
    let reply = tokio::time::timeout(TIMEOUT, fetch(&address)).await;
    let reply = reply.unwrap_or(Err(std::io::ErrorKind::TimedOut.into()));
    let status = reply.map_err(|error| error.to_string()).and_then(|reply| status_in(&reply));
    Report { address, error: status.as_ref().err().cloned(), status: status.ok() }
}

async fn fetch(address: &str) -> std::io::Result<Vec<u8>> {
    let (mut connection, mut reply) = (TcpStream::connect(address).await?, Vec::new());
    connection.write_all(b"GET /status HTTP/1.0\r\n\r\n").await?;
    connection.take(MAX_REPLY_BYTES).read_to_end(&mut reply).await.map(|_| reply)
}

pub(crate) fn status_in(reply: &[u8]) -> Result<Status, String> {
    let body = str::from_utf8(reply).ok().and_then(|reply| reply.split_once("\r\n\r\n"));
    let status = body.and_then(|(_, body)| serde_json::from_str(body).ok());
    status.ok_or("what answers there is not a Pitstop router's dashboard".to_owned())
}
