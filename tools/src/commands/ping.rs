//! `pitstop ping`: reachability and round-trip times, named as ndnping names them.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use anyhow::ensure;
use pitstop_client::Connection;
use pitstop_client::traffic::parse_timeout;
use pitstop_wire::lp::{Frame, Headers, NackReason};
use pitstop_wire::{DataBuilder, InterestBuilder, Name, Packet};
use serde_json::json;

use crate::flags::TargetArgs;
use crate::interrupt;
use crate::server::serve;

/// While this many pings are unanswered, no more are sent.
const MAX_PENDING: usize = 10_000;

/// It asks for PREFIX/ping/NUMBER. `pitstop ping --serve`, `pitstop produce` and ndnpingserver
/// answer.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    prefix: Name,
    #[command(flatten)]
    forwarder: TargetArgs,
    /// Stop after this many [default: at Ctrl-C]
    #[arg(short = 'c', short_alias = 'n', long = "requests", visible_alias = "count")]
    #[arg(value_name = "REQUESTS", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,
    /// The time between two pings
    #[arg(short, long, default_value = "1s", value_parser = parse_timeout)]
    interval: Duration,
    /// How long to wait for each answer
    #[arg(long, default_value = "4s", value_parser = parse_timeout)]
    timeout: Duration,
    /// How often a ping is sent again within that time, so that a router tries another route
    #[arg(long, default_value = "2", value_parser = clap::value_parser!(u32).range(..=100))]
    retries: u32,
    /// Print only the summary, as JSON
    #[arg(long)]
    json: bool,
    /// Answer pings instead of sending them
    #[arg(long, conflicts_with_all = ["count", "interval", "timeout", "retries", "json"])]
    serve: bool,
}

struct Ping {
    name: Name,
    first_sent: Instant,
    retries: u32,
}

impl Ping {
    /// When it is sent again, or after the last try given up. The tries share the timeout evenly.
    fn due(&self, args: &Args) -> Instant {
        self.first_sent + args.timeout * (self.retries + 1) / (args.retries + 1)
    }

    /// Every try has the same time left as the ping.
    fn send(&self, args: &Args, connection: &mut Connection) {
        let lifetime = args.timeout - args.timeout * self.retries / (args.retries + 1);
        let interest =
            InterestBuilder::new(self.name.view()).must_be_fresh(true).lifetime(lifetime);
        connection.sender.send(&Headers::default(), &interest.nonce(rand::random()).build());
    }
}

enum Answer {
    Data(Duration),
    Nack(NackReason),
    Timeout,
}

#[derive(Default)]
struct Tally {
    sent: u64,
    received: u64,
    nacked: u64,
    timed_out: u64,
    retransmissions: u64,
    /// The least, the sum and the most, in milliseconds.
    times: Option<(f64, f64, f64)>,
}

impl Tally {
    /// Returns what to print.
    fn count(&mut self, answer: Answer) -> String {
        match answer {
            Answer::Data(time) => {
                let ms = time.as_secs_f64() * 1e3;
                let (least, sum, most) = self.times.unwrap_or((ms, 0.0, ms));
                self.times = Some((least.min(ms), sum + ms, most.max(ms)));
                self.received += 1;
                format!("{ms:.3} ms")
            }
            Answer::Nack(reason) => {
                self.nacked += 1;
                format!("Nack {reason}")
            }
            Answer::Timeout => {
                self.timed_out += 1;
                "timeout".to_owned()
            }
        }
    }

    fn write(&self, as_json: bool, out: &mut impl Write) -> io::Result<()> {
        let Self { sent, received, nacked, timed_out, retransmissions, .. } = *self;
        let times = self.times.map(|(least, sum, most)| [least, sum / received as f64, most]);
        if as_json {
            let [least, mean, most] = [0, 1, 2].map(|at| times.map(|times| times[at]));
            let summary = json!({
                "sent": sent, "received": received, "nacked": nacked, "timed_out": timed_out,
                "rtt_min_ms": least, "rtt_mean_ms": mean, "rtt_max_ms": most,
                "retransmissions": retransmissions,
            });
            return writeln!(out, "{summary:#}");
        }
        writeln!(out, "{sent} sent, {received} received, {nacked} Nacked, {timed_out} timed out")?;
        if retransmissions > 0 {
            writeln!(out, "{retransmissions} sent again; a round trip counts from the first try")?;
        }
        let Some([least, mean, most]) = times else { return Ok(()) };
        writeln!(out, "round trip: {least:.3} ms least, {mean:.3} ms mean, {most:.3} ms most")
    }
}

/// Takes the ping that `frame` answers out of those pending.
fn answered(pending: &mut VecDeque<Ping>, frame: &Frame<'_>) -> Option<(Ping, Answer)> {
    let name = match (Packet::parse(frame.payload).ok()?, frame.headers.nack) {
        (Packet::Data(data), None) => data.name,
        (Packet::Interest(interest), Some(_)) => interest.name,
        _ => return None,
    };
    let ping = pending.remove(pending.iter().position(|ping| ping.name.view() == name)?)?;
    let answer = frame.headers.nack.map_or(Answer::Data(ping.first_sent.elapsed()), Answer::Nack);
    Some((ping, answer))
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    let base = args.prefix.child("ping");
    if args.serve {
        return serve(&args.forwarder, &base, &base.to_string(), |interest| {
            Ok(Some(DataBuilder::new(interest.name).freshness(Duration::from_secs(1)).build()))
        });
    }
    let mut tally = Tally::default();
    let outcome = ping(&args, &base, &mut tally);
    if tally.sent > 0 {
        tally.write(args.json, &mut io::stdout().lock())?;
    }
    outcome?;
    ensure!(tally.received > 0, "{} did not answer", args.prefix);
    Ok(())
}

fn ping(args: &Args, base: &Name, tally: &mut Tally) -> anyhow::Result<()> {
    let mut connection = args.forwarder.connect()?;
    interrupt::catch();
    let (first, mut due, mut pending) = (rand::random::<u64>(), Instant::now(), VecDeque::new());
    while !interrupt::requested() {
        let may_send =
            |sent, waiting| args.count.is_none_or(|count| sent < count) && waiting < MAX_PENDING;
        if may_send(tally.sent, pending.len()) && Instant::now() >= due {
            let name = base.child(first.wrapping_add(tally.sent).to_string());
            let ping = Ping { name, first_sent: Instant::now(), retries: 0 };
            ping.send(args, &mut connection);
            pending.push_back(ping);
            (tally.sent, due) = (tally.sent + 1, Instant::now() + args.interval);
        }
        let expiry = pending.iter().map(|ping| ping.due(args)).min();
        let next_send = may_send(tally.sent, pending.len()).then_some(due);
        let Some(wake) = expiry.into_iter().chain(next_send).min() else { break };
        connection.wait(wake.saturating_duration_since(Instant::now()).min(interrupt::POLL))?;

        let mut answers = Vec::new();
        connection.receive(|_, _, frame| answers.extend(answered(&mut pending, frame)))?;
        let now = Instant::now();
        let expired = pending.partition_point(|ping| ping.first_sent + args.timeout <= now);
        answers.extend(pending.drain(..expired).map(|ping| (ping, Answer::Timeout)));
        for ping in pending.iter_mut().filter(|ping| ping.due(args) <= now) {
            (ping.retries, tally.retransmissions) = (ping.retries + 1, tally.retransmissions + 1);
            ping.send(args, &mut connection);
        }
        for (Ping { name, retries, .. }, answer) in answers {
            let text = tally.count(answer);
            if !args.json {
                let tries =
                    if retries > 0 { format!(" ({} tries)", retries + 1) } else { String::new() };
                writeln!(io::stdout(), "{name}: {text}{tries}")?;
            }
        }
    }
    Ok(())
}
