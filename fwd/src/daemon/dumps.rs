//! Copies of the packets that pass, for `pitstop dump`.

use std::time::SystemTime;

use pitstop_cs::Time;
use pitstop_wire::lp::Frame;
use pitstop_wire::{DataBuilder, Name, NameRef, Packet};

use crate::control::Passage;
use crate::engine::{DropReason, Ending, FaceId, StoreEvent};

pub(super) const MAX_DUMPS: usize = 4;
/// What may wait for one reader, beyond its face's queue.
const MAX_WAITING: usize = 4 << 20;
const CHUNK_SIZE: usize = 8000;

struct Dump {
    reader: FaceId,
    prefix: Name,
    records: Vec<u8>,
    /// Where the packet that is being processed belongs, before those that it leads to.
    mark: usize,
    missed: u64,
}

impl Dump {
    /// Management shows only under its own prefix. A frame with no name shows only under none.
    fn shows(&self, name: Option<NameRef<'_>>) -> bool {
        let prefix = self.prefix.view();
        name.map_or(prefix.is_empty(), |name| {
            name.starts_with(prefix) && (prefix.is_localhost() || !name.is_localhost())
        })
    }
}

#[derive(Default)]
pub(super) struct Dumps {
    open: Vec<Dump>,
    /// The Unix time of the router's time 0.
    epoch_nanos: u64,
    /// What the store made of the packet that is being processed.
    verdict: &'static str,
}

impl Dumps {
    #[inline]
    pub(super) fn are_on(&self) -> bool {
        !self.open.is_empty()
    }

    /// False if there are too many.
    pub(super) fn start(&mut self, now: Time, reader: FaceId, prefix: Name) -> bool {
        self.stop(reader);
        let unix = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        if self.open.is_empty() {
            self.epoch_nanos = unix.saturating_sub(now.0);
        }
        let dump = Dump { reader, prefix, records: Vec::new(), mark: 0, missed: 0 };
        self.open.len() < MAX_DUMPS && {
            self.open.push(dump);
            true
        }
    }

    pub(super) fn stop(&mut self, reader: FaceId) {
        self.open.retain(|dump| dump.reader != reader);
    }

    /// A packet is about to be processed.
    #[cold]
    pub(super) fn begin(&mut self) {
        self.verdict = "";
        self.open.iter_mut().for_each(|dump| dump.mark = dump.records.len());
    }

    #[cold]
    pub(super) fn observe(&mut self, event: &StoreEvent<'_>) {
        self.verdict = match event {
            StoreEvent::Hit { .. } => "hit",
            StoreEvent::Miss { aggregated: true, .. } => "aggregated",
            StoreEvent::Miss { .. } => "miss",
            StoreEvent::Ended { ending: Ending::Data, .. } => "satisfied",
            _ => self.verdict,
        };
    }

    #[cold]
    pub(super) fn add(
        &mut self,
        now: Time,
        face: FaceId,
        is_incoming: bool,
        frame: &Frame<'_>,
        outcome: Result<(), DropReason>,
    ) {
        let name = Packet::peek_name(frame.payload).and_then(|name| NameRef::parse(name).ok());
        let (mut record, verdict) = (Vec::new(), if is_incoming { self.verdict } else { "" });
        for dump in self.open.iter_mut().filter(|dump| dump.reader != face && dump.shows(name)) {
            if dump.records.len() > MAX_WAITING {
                dump.missed += 1;
                continue;
            }
            if record.is_empty() {
                let passage = Passage {
                    unix_nanos: self.epoch_nanos + now.0,
                    face: face.0,
                    is_incoming,
                    is_dropped: outcome.is_err(),
                    outcome: outcome.map_or_else(DropReason::label, |()| verdict),
                    frame: &Frame::new(frame.headers, frame.payload).to_vec(),
                    missed: 0,
                };
                passage.encode(&mut record);
            }
            let at = if is_incoming { dump.mark } else { dump.records.len() };
            dump.records.splice(at..at, record.iter().copied());
        }
    }

    /// Offers `send` what waits for each reader, until it takes no more.
    #[cold]
    pub(super) fn deliver(&mut self, mut send: impl FnMut(FaceId, &[u8]) -> bool) {
        let name = Name::root().child("localhost").child("nfd").child("pitstop").child("dump");
        let mut wire = Vec::new();
        for Dump { reader, records, missed, .. } in &mut self.open {
            if *missed > 0 && records.len() <= MAX_WAITING {
                Passage { missed: std::mem::take(missed), ..Passage::default() }.encode(records);
            }
            let sent = records.chunks(CHUNK_SIZE).take_while(|chunk| {
                wire.clear();
                DataBuilder::new(name.view()).content(chunk).encode_unsigned(&mut wire);
                send(*reader, &wire)
            });
            let sent: usize = sent.map(<[u8]>::len).sum();
            records.drain(..sent);
        }
    }
}
