//! Deals one stream of requests to its consumers, at their pace and close to its order.

use std::collections::VecDeque;
use std::time::Duration;

use pitstop_cs::Time;
use pitstop_wire::Name;

/// Also what a consumer that sends by rate may have in flight.
pub const MAX_WINDOW: u64 = 65536;
/// A consumer may get ahead of the slowest by this many requests for each place in a window.
/// Unbounded, those near a producer would finish early, and a shift would smear.
const LEAD: u64 = 8;
const MAX_LEAD: u64 = 1 << 16;
/// So many routes can be tried in turn before the router takes the first for unused again.
const TRIES_IN_A_LIFETIME: u32 = 4;

/// A request for one object.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// Its place in the whole stream, from 0.
    pub position: u64,
    /// It starts no sooner than this after the stream does.
    pub due: Duration,
    pub consumer: usize,
    pub name: Name,
    /// An object with a size is fetched as segments.
    pub size: Option<u64>,
    /// How long the producer is to take over the whole object, in place of its own delay.
    pub fetch_time: Option<Duration>,
    /// The same for all requests that take one path to one producer.
    pub path: u64,
}

pub type Requests<'a> = Box<dyn Iterator<Item = anyhow::Result<Request>> + 'a>;

#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub enum Pace {
    /// Interests in flight for each consumer.
    Window(u64),
    /// Each request when it is due, whether or not answers come.
    Timed,
}

pub(super) struct Schedule<'a> {
    source: Option<Requests<'a>>,
    /// When it was first asked for a request.
    start: Option<Time>,
    /// Read, but not yet due.
    upcoming: Option<Request>,
    /// By consumer, with each request's number in the order of reading.
    queues: Vec<VecDeque<(u64, Request)>>,
    /// Whether each request from the oldest waiting one on has been taken.
    taken: VecDeque<bool>,
    oldest: u64,
    lead: usize,
    pub(super) failure: Option<anyhow::Error>,
}

impl<'a> Schedule<'a> {
    pub(super) fn new(source: Requests<'a>, consumers: usize, pace: Pace) -> Self {
        let lead = match pace {
            Pace::Window(_) if consumers == 1 => 1,
            Pace::Window(window) => (LEAD * window * consumers as u64).min(MAX_LEAD),
            Pace::Timed => MAX_LEAD,
        };
        Self {
            source: Some(source),
            start: None,
            upcoming: None,
            queues: vec![VecDeque::new(); consumers],
            taken: VecDeque::new(),
            oldest: 0,
            lead: lead as usize,
            failure: None,
        }
    }

    /// When the next request is due, if it is time that holds it back.
    #[inline]
    pub(super) fn next_deadline(&self) -> Option<Time> {
        let request = self.upcoming.as_ref().filter(|_| self.taken.len() < self.lead)?;
        Some(self.start? + request.due)
    }

    /// How far into the stream `time` is.
    #[inline]
    pub(super) fn elapsed(&self, time: Time) -> Duration {
        time.since(self.start.unwrap_or(time))
    }

    /// Moves the next request to its consumer's queue if it may start, and names that consumer.
    #[inline]
    pub(super) fn release(&mut self, now: Time) -> Option<usize> {
        if self.upcoming.is_none() {
            match self.source.as_mut()?.next().transpose() {
                Ok(Some(request)) => self.upcoming = Some(request),
                ended => (self.source, self.failure) = (None, ended.err()),
            }
        }
        self.start.get_or_insert(now);
        if self.taken.len() >= self.lead || self.next_deadline().is_some_and(|due| due > now) {
            return None;
        }
        let request = self.upcoming.take()?;
        let consumer = request.consumer;
        self.queues[consumer].push_back((self.oldest + self.taken.len() as u64, request));
        self.taken.push_back(false);
        Some(consumer)
    }

    #[inline]
    pub(super) fn take(&mut self, consumer: usize) -> Option<Request> {
        let (number, request) = self.queues[consumer].pop_front()?;
        self.taken[(number - self.oldest) as usize] = true;
        while self.taken.front() == Some(&true) {
            self.taken.pop_front();
            self.oldest += 1;
        }
        Some(request)
    }

    pub(super) fn is_exhausted(&self) -> bool {
        self.source.is_none() && self.taken.is_empty()
    }
}

/// A lifetime in which a router sees the retransmissions, and so tries its other routes.
pub fn lasting(timeout: Duration, retries: u32) -> Duration {
    timeout * retries.saturating_add(1).min(TRIES_IN_A_LIFETIME)
}

/// The longest wait after which a retransmission still finds its Interest pending.
pub fn within(lifetime: Duration) -> Duration {
    lifetime - lifetime / 8
}

/// Reads an Interest's lifetime.
pub fn parse_timeout(text: &str) -> Result<Duration, String> {
    let allowed = Duration::from_millis(1)..=Duration::from_secs(86400);
    let timeout = Some(pitstop_text::units::parse_duration(text)?).filter(|t| allowed.contains(t));
    timeout.ok_or(format!("{text:?} is not a timeout from 1ms to 24h"))
}
