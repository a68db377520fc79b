//! Writes the request stream as a trace that `pitstop replay` reads.

use std::collections::VecDeque;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::time::Duration;

use foldhash::HashMap;
use pitstop_cs::{Key, Request, Time};
use pitstop_wire::NameRef;

use crate::control::RecordingStatus;
use crate::engine::{Ending, FaceId, StoreEvent};

const HEADER: &str =
    "# pitstop recording 1\ntime,name,face,size,fetch_time,outcome,upstream,ending\n";
/// Rows wait in order for the size that their Data brings. Past this the oldest goes without.
const MAX_WAITING_BYTES: usize = 16 << 20;

/// A PIT entry: its name's key, CanBePrefix and MustBeFresh.
type Pending = (Key, bool, bool);

/// What is known of a request only once it has ended. The default knows nothing.
#[derive(Clone, Copy, Default)]
struct End {
    size: Option<u64>,
    fetch_time: Option<Duration>,
    upstream: Option<FaceId>,
    ending: Option<Ending>,
}

struct Row {
    /// Time, name and face; the rest follows when it is known.
    line: String,
    waits_for: Option<Pending>,
    outcome: &'static str,
}

impl Row {
    fn memory(&self) -> usize {
        self.line.capacity() + 128
    }
}

pub(super) struct Recorder {
    file: Option<File>,
    status: RecordingStatus,
    max_bytes: u64,
    started: Time,
    rows: VecDeque<Row>,
    /// The number of the first of `rows`.
    first_row: u64,
    waiting: HashMap<Pending, VecDeque<u64>>,
    waiting_bytes: usize,
}

fn seconds(span: Duration) -> String {
    format!("{}.{:09}", span.as_secs(), span.subsec_nanos())
}

fn label(ending: Ending) -> &'static str {
    match ending {
        Ending::Data => "data",
        Ending::Nack => "nack",
        Ending::NoRoute => "no_route",
        Ending::PitFull => "pit_full",
        Ending::Timeout => "timeout",
        Ending::Abandoned => "abandoned",
        Ending::Restart => "restart",
    }
}

impl Recorder {
    /// Never overwrites a file.
    pub(super) fn create(path: &Path, max_bytes: u64, now: Time) -> io::Result<Self> {
        if max_bytes < HEADER.len() as u64 {
            return Err(io::Error::other(format!("{max_bytes} bytes do not hold even its header")));
        }
        let mut file = File::create_new(path)?;
        file.write_all(HEADER.as_bytes()).inspect_err(|_| _ = std::fs::remove_file(path))?;
        let status = RecordingStatus {
            path: path.display().to_string(),
            active: true,
            requests: 0,
            bytes: HEADER.len() as u64,
            missed: 0,
            ended_by: None,
            failed: false,
        };
        Ok(Self::new(file, status, max_bytes, now))
    }

    fn new(file: File, status: RecordingStatus, max_bytes: u64, started: Time) -> Self {
        let (rows, waiting) = Default::default();
        Self {
            file: Some(file),
            status,
            max_bytes,
            started,
            rows,
            first_row: 0,
            waiting,
            waiting_bytes: 0,
        }
    }

    pub(super) fn is_active(&self) -> bool {
        self.file.is_some()
    }

    pub(super) fn status(&self) -> RecordingStatus {
        RecordingStatus { active: self.is_active(), ..self.status.clone() }
    }

    pub(super) fn note_missed(&mut self, requests: u64) {
        self.status.missed += if self.is_active() { requests } else { 0 };
    }

    pub(super) fn observe(&mut self, event: &StoreEvent<'_>) {
        match *event {
            _ if !self.is_active() => {}
            StoreEvent::Hit { name, request, content, .. } => {
                let row = self.begin_row(name, &request, "hit", None);
                let (size, fetch_time) = (Some(content.size), content.fetch_time);
                self.end_row(
                    row,
                    End { size, fetch_time, upstream: None, ending: Some(Ending::Data) },
                );
            }
            StoreEvent::Miss { name, request, can_be_prefix, must_be_fresh, aggregated } => {
                let pending = (request.key, can_be_prefix, must_be_fresh);
                let outcome = if aggregated { "aggregated" } else { "miss" };
                let row = self.begin_row(name, &request, outcome, Some(pending));
                self.waiting.entry(pending).or_default().push_back(row);
            }
            StoreEvent::Ended {
                key,
                can_be_prefix,
                must_be_fresh,
                ending,
                upstream,
                size,
                fetch_time,
            } => {
                let rows = self.waiting.remove(&(key, can_be_prefix, must_be_fresh));
                for row in rows.unwrap_or_default() {
                    self.end_row(row, End { size, fetch_time, upstream, ending: Some(ending) });
                }
            }
            _ => {}
        }
    }

    fn begin_row(
        &mut self,
        name: NameRef<'_>,
        request: &Request,
        outcome: &'static str,
        waits_for: Option<Pending>,
    ) -> u64 {
        let mut line =
            format!("{},{name},{},", seconds(request.time.since(self.started)), request.face.0);
        line.reserve_exact(48);
        let row = Row { line, waits_for, outcome };
        self.waiting_bytes += row.memory();
        self.rows.push_back(row);
        self.first_row + self.rows.len() as u64 - 1
    }

    fn end_row(&mut self, number: u64, end: End) {
        let row = &mut self.rows[(number - self.first_row) as usize];
        let size = end.size.map(|size| size.to_string()).unwrap_or_default();
        let fetch_time = end.fetch_time.map(seconds).unwrap_or_default();
        let upstream = end.upstream.map(|face| face.to_string()).unwrap_or_default();
        let ending = end.ending.map_or("", label);
        self.waiting_bytes -= row.memory();
        let _ = writeln!(row.line, "{size},{fetch_time},{},{upstream},{ending}", row.outcome);
        self.waiting_bytes += row.memory();
        row.waits_for = None;
    }

    /// Writes the rows that are complete.
    pub(super) fn write_out(&mut self) {
        self.write_rows(MAX_WAITING_BYTES);
    }

    /// Writes every row, also those whose Data has not come, and closes the file.
    pub(super) fn stop(&mut self) {
        self.write_rows(0);
        if let Some(Err(error)) = self.file.take().map(|file| file.sync_all()) {
            self.fail(&error);
        }
    }

    fn write_rows(&mut self, may_wait: usize) {
        let (mut text, mut count, mut is_full) = (String::new(), 0, false);
        while let Some(row) = self.rows.front() {
            if let Some(pending) = row.waits_for {
                if self.waiting_bytes <= may_wait {
                    break;
                }
                self.give_up_first(pending);
            }
            let Some(row) = self.rows.pop_front() else { break };
            self.first_row += 1;
            self.waiting_bytes -= row.memory();
            is_full = self.status.bytes + (text.len() + row.line.len()) as u64 > self.max_bytes;
            if is_full {
                break;
            }
            text.push_str(&row.line);
            count += 1;
        }
        let Some(file) = &mut self.file else { return };
        if let Err(error) = file.write_all(text.as_bytes()) {
            // What was written before stays a whole trace.
            let _ = file.set_len(self.status.bytes);
            return self.fail(&error);
        }
        self.status.bytes += text.len() as u64;
        self.status.requests += count;
        if is_full {
            self.end(format!("it reached its limit of {} bytes", self.max_bytes));
        }
    }

    fn give_up_first(&mut self, pending: Pending) {
        let rows = self.waiting.entry(pending).or_default();
        rows.pop_front();
        if rows.is_empty() {
            self.waiting.remove(&pending);
        }
        self.end_row(self.first_row, End::default());
    }

    fn fail(&mut self, error: &io::Error) {
        self.status.failed = true;
        self.end(error.to_string());
    }

    fn end(&mut self, cause: String) {
        tracing::warn!("recording to {:?} stopped: {cause}", self.status.path);
        self.status.ended_by = Some(cause);
        (self.file, self.rows, self.waiting, self.waiting_bytes) = Default::default();
    }
}

#[cfg(test)]
mod tests {
    use pitstop_cs::Face;
    use pitstop_wire::Name;

    use super::*;

    fn miss(recorder: &mut Recorder, key: u64) {
        let name = Name::root().child(format!("a,{key}"));
        let request = Request::new(Key(key), Face(300), Time(key * 1_000_000));
        recorder.observe(&StoreEvent::Miss {
            name: name.view(),
            request,
            can_be_prefix: false,
            must_be_fresh: false,
            aggregated: false,
        });
    }

    fn data(recorder: &mut Recorder, key: u64) {
        let fetch_time = Some(Duration::from_millis(20));
        recorder.observe(&StoreEvent::Ended {
            key: Key(key),
            can_be_prefix: false,
            must_be_fresh: false,
            ending: Ending::Data,
            upstream: Some(FaceId(301)),
            size: Some(99),
            fetch_time,
        });
        recorder.write_out();
    }

    #[test]
    fn rows_keep_the_order_of_requests_and_unanswered_ones_have_no_size() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("trace.csv");
        let mut recorder = Recorder::create(&path, 1000, Time(0)).unwrap();
        miss(&mut recorder, 1);
        miss(&mut recorder, 2);
        data(&mut recorder, 2);
        recorder.stop();
        let rows = "0.001000000,/a%2C1,300,,,miss,,\n0.002000000,/a%2C2,300,99,0.020000000,miss,301,data\n";
        assert_eq!(std::fs::read_to_string(&path).unwrap(), format!("{HEADER}{rows}"));
        assert!(Recorder::create(&path, 1000, Time(0)).is_err(), "it must not overwrite");
    }

    #[test]
    fn it_stops_at_a_whole_row_below_its_limit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("trace.csv");
        let mut recorder = Recorder::create(&path, 200, Time(0)).unwrap();
        for key in 1..9 {
            miss(&mut recorder, key);
            data(&mut recorder, key);
        }
        let (status, text) = (recorder.status(), std::fs::read_to_string(&path).unwrap());
        assert_eq!((status.active, status.requests, status.bytes), (false, 2, text.len() as u64));
        assert!(text.len() <= 200 && text.ends_with('\n'));
    }

    #[test]
    fn a_full_disk_ends_it_with_the_cause() {
        let folder = tempfile::tempdir().unwrap();
        let mut recorder =
            Recorder::create(&folder.path().join("trace.csv"), 1000, Time(0)).unwrap();
        recorder.file = Some(File::options().write(true).open("/dev/full").unwrap());
        miss(&mut recorder, 1);
        data(&mut recorder, 1);
        assert!(recorder.status().ended_by.unwrap().contains("No space left"));
    }
}
