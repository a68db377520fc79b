//! Makes requests of Interests. Each waits in order for the Data that gives its size and fetch
//! time, and counts once however often it is seen: a forwarded copy has the same name and nonce.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use foldhash::HashMap;

use super::counts::Counts;
use super::recent::Recent;
use super::side::Side;
use super::{Ends, Interest, Kind, Packet, Party};
use crate::trace::hash;
use crate::trace::options::TraceOptions;
use crate::trace::reader::{Entry, Reading};

/// Past this, the oldest request goes without its Data.
const MAX_WAITING_BYTES: usize = 256 << 20;
/// What a waiting request takes besides its name, with its share of the tables.
const ROW_OVERHEAD: usize = 400;
/// As long as a router remembers a nonce.
const NONCE_SPAN: Duration = Duration::from_secs(6);
/// Data answers no CanBePrefix Interest with a longer name than this, but for its own.
const MAX_PREFIX_COMPONENTS: usize = 128;
const MAX_NONCES: usize = 400_000;

struct Row {
    /// The Interest's, and then its Data's.
    name: Arc<str>,
    time: Option<Duration>,
    client: Party,
    interest: Interest,
    /// False for the other side's, which only tell a copy from a new Interest.
    counts: bool,
    is_forwarded: bool,
    outcome: Option<Outcome>,
}

#[derive(Clone, Copy)]
enum Outcome {
    Data {
        size: Option<u64>,
        fetch_time: Option<Duration>,
    },
    /// A Nack, or Data that must not be cached.
    Refusal,
    Silence,
}

/// The rows that wait for one name, as a PIT entry has them.
#[derive(Default)]
struct Pending {
    /// Those that need the exact name, and those that take a longer one too.
    rows: [VecDeque<u64>; 2],
    until: Duration,
}

struct Sighting {
    ends: Ends,
    time: Duration,
    row: u64,
    is_forwarded: bool,
}

pub(in crate::trace::formats) struct Exchanges {
    side: Side,
    now: Option<Duration>,
    rows: VecDeque<Row>,
    /// The number of the first of `rows`.
    first_row: u64,
    waiting_bytes: usize,
    pending: HashMap<Arc<str>, Pending>,
    sightings: Recent<(u64, u32), Sighting>,
    counts: Counts,
    /// Whether any Interest has had CanBePrefix.
    has_seen_prefixes: bool,
    /// Some Data cannot be seen, so a request without any was probably answered.
    pub(in crate::trace::formats) hides_data: bool,
    /// No more packets will come.
    pub(in crate::trace::formats) has_ended: bool,
}

impl Exchanges {
    pub(in crate::trace::formats) fn new(options: &TraceOptions) -> anyhow::Result<Self> {
        Ok(Self {
            side: Side::named(options.side.as_deref())?,
            now: None,
            rows: VecDeque::new(),
            first_row: 0,
            waiting_bytes: 0,
            pending: HashMap::default(),
            sightings: Recent::new(NONCE_SPAN, MAX_NONCES),
            counts: Counts::default(),
            has_seen_prefixes: false,
            hides_data: false,
            has_ended: false,
        })
    }

    pub(super) fn now(&self) -> Duration {
        self.now.unwrap_or_default()
    }

    /// The time of the packets that come next.
    pub(in crate::trace::formats) fn set_time(&mut self, time: Option<Duration>) {
        self.now = time.or(self.now);
    }

    pub(in crate::trace::formats) fn see(&mut self, ends: Ends, Packet { name, kind }: Packet) {
        if name
            .strip_prefix("/localhost")
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        {
            self.counts.local += 1;
            return;
        }
        match kind {
            Kind::Interest(interest) => self.see_interest(ends, name, interest),
            Kind::Nack { nonce } => self.see_nack(ends, &name, nonce),
            Kind::Data { size, is_cacheable } => self.see_data(&name, size, is_cacheable),
        }
    }

    fn see_interest(&mut self, ends: Ends, name: String, interest: Interest) {
        let (now, is_allowed) = (self.now(), self.side.allows(ends.to));
        self.counts.interests += 1;
        self.counts.sent_to.add(ends.to);
        self.sightings.age(now).for_each(drop);
        let key = interest.nonce.map(|nonce| (hash(name.as_bytes()), nonce));
        let first = key.and_then(|key| self.sightings.get(&key));
        if let Some(first) = first.filter(|first| now.abs_diff(first.time) <= NONCE_SPAN) {
            let row = row_at(&mut self.rows, self.first_row, first.row);
            let waits = row.as_ref().is_some_and(|row| row.outcome.is_none());
            // Between the same two, once the first has ended, it is a sender that keeps its nonce.
            if waits || first.ends != ends {
                // With no ports, or no addresses at all, any two packets may have the same ends.
                let is_forwarded = first.ends.from != ends.from || ends.from == ends.to;
                let is_first_copy = is_forwarded && !first.is_forwarded;
                first.is_forwarded |= is_forwarded;
                row.into_iter().for_each(|row| row.is_forwarded |= is_forwarded);
                self.counts.copies += 1;
                if is_first_copy && self.side == Side::Upstream {
                    self.add_row(ends, name, interest, true);
                }
                return;
            }
        }
        if is_allowed {
            let row = self.first_row + self.rows.len() as u64;
            if let Some(key) = key {
                self.sightings.put(key, Sighting { ends, time: now, row, is_forwarded: false });
            }
            self.add_row(ends, name, interest, self.side != Side::Upstream);
        }
    }

    fn add_row(&mut self, ends: Ends, name: String, interest: Interest, counts: bool) {
        let (now, name) = (self.now(), Arc::<str>::from(name));
        self.expire(&name);
        self.has_seen_prefixes |= interest.can_be_prefix;
        let pending = self.pending.entry(name.clone()).or_default();
        pending.until = pending.until.max(now.saturating_add(interest.lifetime));
        let number = self.first_row + self.rows.len() as u64;
        pending.rows[usize::from(interest.can_be_prefix)].push_back(number);
        if counts {
            self.counts.requests_to.add(ends.to);
            self.counts.without_nonce += u64::from(interest.nonce.is_none());
            self.counts.must_be_fresh += u64::from(interest.must_be_fresh);
        }
        self.waiting_bytes += name.len() + ROW_OVERHEAD;
        let (time, client, is_forwarded) = (self.now, ends.from, self.side == Side::Upstream);
        self.rows.push_back(Row {
            name,
            time,
            client,
            interest,
            counts,
            is_forwarded,
            outcome: None,
        });
    }

    /// A router may try another way, so only a Nack that reaches the client ends its request.
    fn see_nack(&mut self, ends: Ends, name: &str, nonce: Option<u32>) {
        self.counts.nacks += 1;
        let first = nonce.and_then(|nonce| self.sightings.get(&(hash(name.as_bytes()), nonce)));
        let row = first.and_then(|first| row_at(&mut self.rows, self.first_row, first.row));
        if let Some(row) = row.filter(|row| row.client == ends.to || ends.to == Party::Unknown) {
            row.outcome.get_or_insert(Outcome::Refusal);
        }
    }

    fn see_data(&mut self, name: &str, size: Option<u64>, is_cacheable: bool) {
        self.counts.data += 1;
        let prefixes = name.match_indices('/').skip(1).map(|(end, _)| &name[..end]);
        let prefixes =
            prefixes.take(if self.has_seen_prefixes { MAX_PREFIX_COMPONENTS } else { 0 });
        let mut data_name = None;
        for prefix in prefixes.chain([name]) {
            self.expire(prefix);
            let Some(pending) = self.pending.get_mut(prefix) else { continue };
            let is_exact = prefix.len() == name.len();
            let answered = &mut pending.rows[usize::from(!is_exact)..];
            for number in answered.iter_mut().flat_map(|rows| rows.drain(..)) {
                let row = row_at(&mut self.rows, self.first_row, number);
                let Some(row) = row.filter(|row| row.outcome.is_none()) else { continue };
                let fetch_time = self.now.zip(row.time).map(|(now, sent)| now.saturating_sub(sent));
                let data = Outcome::Data { size, fetch_time };
                row.outcome = Some(if is_cacheable { data } else { Outcome::Refusal });
                if !is_exact {
                    self.waiting_bytes += name.len() - row.name.len();
                    row.name = data_name.get_or_insert_with(|| Arc::<str>::from(name)).clone();
                }
            }
            if pending.rows.iter().all(VecDeque::is_empty) {
                self.pending.remove(prefix);
            }
        }
    }

    /// Ends the requests for `name` if their time is up.
    fn expire(&mut self, name: &str) {
        if self.pending.get(name).is_some_and(|pending| pending.until < self.now()) {
            for number in self.pending.remove(name).into_iter().flat_map(|it| it.rows).flatten() {
                if let Some(row) = row_at(&mut self.rows, self.first_row, number) {
                    row.outcome.get_or_insert(Outcome::Silence);
                }
            }
        }
    }

    /// Fills `entry` with the oldest request, if it has ended.
    pub(in crate::trace::formats) fn next_request(&mut self, entry: &mut Entry) -> bool {
        while let Some(row) = self.take_row() {
            if !row.counts {
                continue;
            }
            entry.key.extend_from_slice(row.name.as_bytes());
            let _ = write!(entry.client, "{}", row.client);
            entry.time = row.time;
            match row.outcome {
                Some(Outcome::Data { size, fetch_time }) => {
                    (entry.size, entry.fetch_time) = (size, fetch_time);
                    entry.from_origin = Some(row.is_forwarded);
                }
                Some(Outcome::Refusal) => entry.is_unanswered = true,
                _ if self.hides_data || self.counts.data == 0 => self.counts.assumed += 1,
                _ => entry.is_unanswered = true,
            }
            return true;
        }
        false
    }

    fn take_row(&mut self) -> Option<Row> {
        let first = self.rows.front()?;
        if first.outcome.is_none() {
            self.expire(&first.name.clone());
        }
        // Until some Data has come, silence may mean that the capture has none.
        let is_settled = match self.rows.front()?.outcome {
            Some(Outcome::Silence) => self.counts.data > 0 || self.hides_data,
            outcome => outcome.is_some(),
        };
        if !is_settled && !self.has_ended && self.waiting_bytes <= MAX_WAITING_BYTES {
            return None;
        }
        let row = self.rows.pop_front()?;
        self.counts.hurried += u64::from(row.outcome.is_none() && row.counts && !self.has_ended);
        if let Some(pending) = self.pending.get_mut(&row.name) {
            let rows = &mut pending.rows[usize::from(row.interest.can_be_prefix)];
            if rows.front() == Some(&self.first_row) {
                rows.pop_front();
            }
            if pending.rows.iter().all(VecDeque::is_empty) {
                self.pending.remove(&row.name);
            }
        }
        self.first_row += 1;
        self.waiting_bytes -= row.name.len() + ROW_OVERHEAD;
        Some(row)
    }

    pub(in crate::trace::formats) fn reading(&self) -> Reading {
        self.counts.reading(&self.side)
    }
}

fn row_at(rows: &mut VecDeque<Row>, first_row: u64, number: u64) -> Option<&mut Row> {
    rows.get_mut(number.checked_sub(first_row)? as usize)
}
