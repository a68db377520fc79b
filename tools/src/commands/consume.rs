//! `pitstop consume`: asks for one name, a Zipf stream or a trace, and reports what came back.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use clap::builder::ArgPredicate;
use pitstop_client::conduct::Script;
use pitstop_client::exchange;
use pitstop_client::traffic::arrivals::{self, Arrivals, parse_rate, parse_speed};
use pitstop_client::traffic::{
    ConsumerSettings, Consumers, Crowd, MAX_WINDOW, Pace, Request, Requests, Shifts, Tally, Zipf,
    key_name, lasting, numbered_name, parse_timeout, within,
};
use pitstop_lab::Trace;
use pitstop_os::Clock;
use pitstop_text::units::parse_duration;
use pitstop_wire::Name;
use serde_json::json;

use crate::flags::{TargetArgs, TraceArgs, write_remarks};
use crate::interrupt;
use crate::progress::progress_bar;

const ZIPF_REQUESTS: u64 = 10_000;
const TIMEOUT: Duration = Duration::from_secs(1);

/// Alone, PREFIX is the one name to ask for. With --contents or --trace, names are made under it.
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("stream").args(["contents", "trace", "sequential"]))]
pub(crate) struct Args {
    #[arg(
        required = false,
        required_unless_present = "script",
        default_value_if("script", ArgPredicate::IsPresent, "/")
    )]
    prefix: Name,
    #[command(flatten)]
    forwarder: TargetArgs,
    /// How many requests to make [default: 1 for one name, the whole of a trace, else 10000]
    #[arg(short = 'n', long, visible_alias = "count", value_parser = clap::value_parser!(u64).range(1..))]
    requests: Option<u64>,
    /// Draw from this many contents, where rank k has weight 1/(k+q)^s
    #[arg(long, value_name = "N")]
    contents: Option<u64>,
    /// The exponent s
    #[arg(
        long,
        visible_alias = "zipf",
        default_value = "0.8",
        value_name = "S",
        requires = "contents"
    )]
    zipf_s: f64,
    /// The plateau q
    #[arg(long, default_value = "0", value_name = "Q", requires = "contents")]
    zipf_q: f64,
    /// Seeds the draws
    #[arg(long, default_value = "1")]
    seed: u64,
    /// Deal the ranks anew every so many requests
    #[arg(long, value_name = "N", requires = "contents", value_parser = clap::value_parser!(u64).range(1..))]
    shift_every: Option<u64>,
    /// Deal the ranks anew after these numbers of requests
    #[arg(long, value_name = "N,...", requires = "contents", value_delimiter = ',')]
    shift_at: Vec<u64>,
    /// Ask for a new name each time
    #[arg(long)]
    sequential: bool,
    /// Ask for the keys of this trace; `-` is standard input, and 'log*' several files
    #[arg(long, value_name = "FILE")]
    trace: Vec<PathBuf>,
    /// Ask for one packet per request, even where the trace gives a size
    #[arg(long, requires = "trace")]
    ignore_sizes: bool,
    /// Interests in flight
    #[arg(short, long, default_value = "1", value_parser = clap::value_parser!(u64).range(1..=MAX_WINDOW))]
    window: u64,
    /// Requests a second, instead of a window
    #[arg(short, long, conflicts_with = "window", value_parser = parse_rate)]
    rate: Option<f64>,
    /// When requests start: periodic or poisson at --rate, or trace for its own times [default: periodic]
    #[arg(long, conflicts_with = "window", value_name = "KIND")]
    arrivals: Option<Arrivals>,
    /// With --arrivals trace, how many times faster than its own clock [default: 1]
    #[arg(long, requires = "trace", conflicts_with_all = ["window", "rate"], value_parser = parse_speed)]
    speed: Option<f64>,
    /// How long to wait before an Interest is sent again [default: 1s, or just under --lifetime]
    #[arg(long, value_parser = parse_timeout)]
    timeout: Option<Duration>,
    /// The Interests' lifetime [default: as long as the first four tries]
    #[arg(long, value_parser = parse_timeout)]
    lifetime: Option<Duration>,
    /// How often an Interest is sent again
    #[arg(long, default_value = "2")]
    retries: u32,
    /// Stop once no Data has come for this long
    #[arg(long, default_value = "10s", value_name = "TIME", value_parser = parse_duration)]
    give_up: Duration,
    /// Set CanBePrefix
    #[arg(long)]
    can_be_prefix: bool,
    /// Set MustBeFresh
    #[arg(long)]
    must_be_fresh: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
    /// Do a job that `compare` wrote for this machine, and print the raw counts
    #[arg(long, hide = true, exclusive = true)]
    script: Option<PathBuf>,
    #[command(flatten)]
    trace_options: TraceArgs,
}

/// How requests are timed; `None` for by a window.
fn arrivals(args: &Args) -> anyhow::Result<Option<Arrivals>> {
    let implied = args.speed.map(|_| Arrivals::Trace).or(args.rate.map(|_| Arrivals::Periodic));
    match args.arrivals.or(implied) {
        Some(Arrivals::Trace) if args.trace.is_empty() => bail!("--arrivals trace needs --trace"),
        Some(Arrivals::Trace) if args.rate.is_some() => {
            bail!("--arrivals trace takes --speed, and no --rate")
        }
        Some(kind @ (Arrivals::Periodic | Arrivals::Poisson)) if args.rate.is_none() => {
            bail!("--arrivals {kind} needs --rate")
        }
        chosen => Ok(chosen),
    }
}

/// What to ask for, without end unless it is a trace. `speed` is set where its times are followed.
fn objects<'a>(
    args: &'a Args,
    trace: Option<&'a mut Trace>,
    speed: Option<f64>,
) -> anyhow::Result<Requests<'a>> {
    let named = |name| Ok(Request { name, ..Request::default() });
    let numbered = move |number: u64, last: u64| {
        let width = last.checked_ilog10().unwrap_or(0) as usize + 1;
        named(numbered_name(&args.prefix, number, width))
    };
    Ok(if let Some(trace) = trace {
        let mut latest = None;
        Box::new(std::iter::from_fn(move || {
            let record = trace.next_request().map_err(Into::into).transpose()?;
            Some(record.and_then(|record| {
                latest = record.time.or(latest);
                let due = speed.map_or(Some(Duration::ZERO), |speed| {
                    Some(arrivals::seconds(latest?.as_secs_f64() / speed))
                });
                Ok(Request {
                    due: due.context("--arrivals trace: the trace's first request has no time")?,
                    name: key_name(&args.prefix, record.key),
                    size: record.size.filter(|_| !args.ignore_sizes),
                    ..Request::default()
                })
            }))
        }))
    } else if let Some(contents) = args.contents {
        let shifts = Shifts { every: args.shift_every, at: args.shift_at.clone() };
        let mut zipf = Zipf::new(contents, args.zipf_s, args.zipf_q, shifts, args.seed)?;
        Box::new(std::iter::repeat_with(move || numbered(zipf.draw().into(), contents - 1)))
    } else if args.sequential {
        let last = args.requests.unwrap_or(ZIPF_REQUESTS) - 1;
        Box::new((0..).map(move |number| numbered(number, last)))
    } else {
        ensure!(!args.prefix.view().is_empty(), "an Interest's name needs at least one component");
        Box::new(std::iter::repeat_with(move || named(args.prefix.clone())))
    })
}

pub(crate) fn run(args: Args) -> anyhow::Result<()> {
    if let Some(path) = &args.script {
        let report = Script::run(path, &interrupt::switch());
        let report = report.with_context(|| path.display().to_string())?;
        return Ok(writeln!(io::stdout(), "{}", serde_json::to_string(&report)?)?);
    }
    let timing = arrivals(&args)?;
    let speed = (timing == Some(Arrivals::Trace)).then(|| args.speed.unwrap_or(1.0));
    let open = || Trace::open_all(&args.trace, &args.trace_options.options());
    let mut trace = (!args.trace.is_empty()).then(open).transpose()?;
    let is_drawn = args.contents.is_some() || args.sequential;
    let total =
        args.requests.or(trace.is_none().then_some(if is_drawn { ZIPF_REQUESTS } else { 1 }));
    let mut times: Box<dyn Iterator<Item = Duration>> = match args.rate {
        Some(rate) if timing == Some(Arrivals::Poisson) => {
            Box::new(arrivals::poisson(rate, args.seed))
        }
        rate => Box::new(rate.into_iter().flat_map(arrivals::periodic)),
    };
    let objects = (0..total.unwrap_or(u64::MAX)).zip(objects(&args, trace.as_mut(), speed)?);
    let requests = objects.map(move |(position, object)| {
        object.map(|it| Request { position, due: times.next().unwrap_or(it.due), ..it })
    });
    let by_lifetime =
        args.lifetime.map(|whole| if args.retries > 0 { within(whole) } else { whole });
    let timeout = args.timeout.or(by_lifetime).unwrap_or(TIMEOUT);
    let settings = ConsumerSettings {
        pace: timing.map_or(Pace::Window(args.window), |_| Pace::Timed),
        timeout,
        lifetime: args.lifetime.or(Some(lasting(timeout, args.retries))),
        retries: args.retries,
        patience: args.give_up,
        can_be_prefix: args.can_be_prefix,
        must_be_fresh: args.must_be_fresh,
    };
    let consumer =
        Consumers::new(settings, 1, Box::new(requests), Tally::default(), rand::random());
    let mut consumers = Crowd::from_iter([consumer]);
    let mut connections = [args.forwarder.connect()?];
    interrupt::catch();

    let (clock, bar) = (Clock::start(), progress_bar(total, "requests"));
    let show_progress = |crowd: &mut Crowd<'_>| {
        bar.set_position(crowd.ended());
        Ok(())
    };
    let outcome = exchange::consume(
        clock,
        &mut consumers,
        None,
        &mut connections,
        &interrupt::switch(),
        show_progress,
    );
    let seconds = clock.now().0 as f64 / 1e9;
    bar.finish_and_clear();

    let tally = consumers.into_tallies().remove(0);
    let late = tally.fell_behind().map(|cause| format!("The load is below the one set: {cause}."));
    let (mut notes, mut warnings) = (Vec::new(), Vec::from_iter(late));
    if let Some(trace) = trace {
        notes = trace.notes();
        warnings.extend(trace.warnings());
        let ignored = trace.ignored_times().filter(|_| speed.is_none());
        warnings.extend(ignored.map(|it| format!("{it} --arrivals trace follows them.")));
    }
    let _ = write_remarks(&notes, &warnings, &mut io::stderr());
    if outcome.is_ok() || tally.requests() > 0 {
        if args.json { write_json(&tally, seconds)? } else { write_text(&tally, seconds)? }
    }
    outcome?;
    judge(&tally, &args.prefix, &connections[0].name)
}

fn judge(tally: &Tally, prefix: &Name, forwarder: &str) -> anyhow::Result<()> {
    match (tally.satisfied, tally.nacked.keys().next().map(String::as_str)) {
        (0, Some("NoRoute")) => bail!(
            "nothing came back: {forwarder} or a router beyond it has no route to {prefix}; start a producer or add a route"
        ),
        (0, Some(reason)) => {
            bail!("nothing came back: the Interests were refused with a Nack ({reason})")
        }
        (0, None) if tally.timed_out == 0 => bail!("no request ended"),
        (0, None) => bail!(
            "nothing came back: every Interest sent to {forwarder} timed out; is a producer of {prefix} running where the route leads?"
        ),
        _ if tally.gave_up => {
            bail!("gave up after {} requests, because Data stopped coming", tally.requests())
        }
        _ => Ok(()),
    }
}

fn write_json(tally: &Tally, seconds: f64) -> io::Result<()> {
    let known = |count: u64| tally.knows_paths().then_some(count);
    let report = json!({
        "requests": tally.requests(),
        "satisfied": tally.satisfied,
        "timed_out": tally.timed_out,
        "nacked": tally.total_nacked(),
        "nack_reasons": tally.nacked,
        "hits": known(tally.hits),
        "aggregated": known(tally.aggregated),
        "interests": tally.interests,
        "retransmissions": tally.retransmissions,
        "data": tally.data,
        "bytes": tally.bytes,
        "mean_hops": tally.mean_hops(),
        "hop_reduction": tally.hop_reduction(),
        "latency_mean_ms": tally.mean_latency_ms(),
        "latency_median_ms": tally.latency_ms_at(0.5),
        "latency_p90_ms": tally.latency_ms_at(0.9),
        "latency_p99_ms": tally.latency_ms_at(0.99),
        "latency_max_ms": tally.latency_ms_at(1.0),
        "seconds": seconds,
        "requests_per_second": tally.satisfied as f64 / seconds,
        "bits_per_second": tally.bytes as f64 * 8.0 / seconds,
    });
    writeln!(io::stdout(), "{report:#}")
}

fn write_text(tally: &Tally, seconds: f64) -> io::Result<()> {
    let mut out = io::stdout().lock();
    let (satisfied, timed_out, nacked) = (tally.satisfied, tally.timed_out, tally.total_nacked());
    writeln!(
        out,
        "requests    {}: {satisfied} satisfied, {timed_out} timed out, {nacked} Nacked",
        tally.requests()
    )?;
    writeln!(
        out,
        "Interests   {}, of which {} sent again",
        tally.interests, tally.retransmissions
    )?;
    if let (Some(hops), Some(reduction)) = (tally.mean_hops(), tally.hop_reduction()) {
        let share = 100.0 * tally.hits as f64 / tally.requests().max(1) as f64;
        writeln!(
            out,
            "from cache  {} ({share:.1}%), and {} aggregated",
            tally.hits, tally.aggregated
        )?;
        writeln!(
            out,
            "hops        {hops:.2} on average, {:.1}% fewer than to the producer",
            reduction * 100.0
        )?;
    }
    if let Some(mean) = tally.mean_latency_ms() {
        let [median, p90, p99, max] =
            [0.5, 0.9, 0.99, 1.0].map(|q| tally.latency_ms_at(q).unwrap_or(mean));
        writeln!(
            out,
            "latency     mean {mean:.3}, median {median:.3}, p90 {p90:.3}, p99 {p99:.3}, max {max:.3} ms"
        )?;
        let (rate, megabits) = (satisfied as f64 / seconds, tally.bytes as f64 * 8e-6 / seconds);
        writeln!(
            out,
            "throughput  {rate:.0} requests/s, {megabits:.1} Mbit/s, over {seconds:.2} s"
        )?;
    }
    Ok(())
}
