//! Store events, packed to cross between two threads.

use std::time::{Duration, Instant};

use pitstop_cs::{Candidate, Face, Key, Request, Time};
use pitstop_wire::NameRef;

use crate::engine::{Ending, FaceId, StoreEvent};

pub(super) const BATCH_EVENTS: usize = 2048;
const BATCH_NAME_BYTES: usize = 128 << 10;

#[derive(Clone, Copy)]
enum Kind {
    Hit,
    Miss,
    Aggregated,
    Ended(Ending),
    Arrived,
}

/// A [`StoreEvent`] in a fixed 48 bytes, since every byte crosses between two cores.
#[derive(Clone, Copy)]
struct Packed {
    key: Key,
    time: Time,
    /// The face, or for an arrival its requests and above them the length of its list of faces.
    subject: u64,
    fetch_nanos: u64,
    fresh_nanos: u64,
    size: u16,
    /// Of the name.
    length: u16,
    distance: u8,
    kind: Kind,
    can_be_prefix: bool,
    must_be_fresh: bool,
}

const UNKNOWN: u64 = u64::MAX;

#[inline]
fn nanos(span: Option<Duration>) -> u64 {
    span.map_or(UNKNOWN, |span| u64::try_from(span.as_nanos()).unwrap_or(UNKNOWN))
}

impl Packed {
    #[inline]
    fn new(kind: Kind, key: Key, time: Time, subject: u64, length: usize) -> Self {
        let length = length as u16;
        Self {
            key,
            time,
            subject,
            fetch_nanos: UNKNOWN,
            fresh_nanos: UNKNOWN,
            size: 0,
            length,
            distance: 1,
            kind,
            can_be_prefix: false,
            must_be_fresh: false,
        }
    }

    #[inline]
    fn with_content(self, content: &Candidate<'_>) -> Self {
        let (fetch_nanos, fresh_nanos) = (nanos(content.fetch_time), nanos(content.fresh_for));
        Self {
            fetch_nanos,
            fresh_nanos,
            size: content.size as u16,
            distance: content.distance as u8,
            ..self
        }
    }

    fn content<'a>(&self, faces: &'a [Face]) -> Candidate<'a> {
        let span = |nanos| (nanos != UNKNOWN).then(|| Duration::from_nanos(nanos));
        let mut content = Candidate::new(self.key, self.size.into(), self.time, faces);
        (content.fetch_time, content.fresh_for) = (span(self.fetch_nanos), span(self.fresh_nanos));
        content.distance = self.distance.into();
        content
    }
}

#[derive(Default)]
pub(super) struct Batch {
    events: Vec<Packed>,
    names: Vec<u8>,
    faces: Vec<Face>,
    /// Requests that were dropped since the batch before.
    pub(super) missed_before: u64,
    /// When it joined the queue.
    pub(super) sent: Option<Instant>,
}

impl Batch {
    /// Empties it for reuse.
    pub(super) fn restart(&mut self, missed_before: u64) {
        self.events.clear();
        self.names.clear();
        self.faces.clear();
        self.missed_before = missed_before;
    }

    /// A brief event has no name.
    #[inline]
    pub(super) fn push(&mut self, event: StoreEvent<'_>, is_brief: bool) {
        let mut request = |kind, name: NameRef<'_>, request: Request, must_be_fresh| {
            let name = if is_brief { NameRef::default() } else { name };
            self.names.extend_from_slice(name.as_bytes());
            let packed =
                Packed::new(kind, request.key, request.time, request.face.0, name.as_bytes().len());
            Packed { must_be_fresh, ..packed }
        };
        self.events.push(match event {
            StoreEvent::Hit { name, request: asked, must_be_fresh, content } => {
                request(Kind::Hit, name, asked, must_be_fresh).with_content(content)
            }
            StoreEvent::Miss { name, request: asked, can_be_prefix, must_be_fresh, aggregated } => {
                let kind = if aggregated { Kind::Aggregated } else { Kind::Miss };
                Packed { can_be_prefix, ..request(kind, name, asked, must_be_fresh) }
            }
            StoreEvent::Ended {
                key,
                can_be_prefix,
                must_be_fresh,
                ending,
                upstream,
                size,
                fetch_time,
            } => Packed {
                can_be_prefix,
                must_be_fresh,
                size: size.unwrap_or(0) as u16,
                fetch_nanos: nanos(fetch_time),
                ..Packed::new(
                    Kind::Ended(ending),
                    key,
                    Time(0),
                    upstream.map_or(UNKNOWN, |face| face.0),
                    0,
                )
            },
            StoreEvent::Arrived { name, content } => {
                let faces = &content.faces[..content.faces.len().min(u16::MAX.into())];
                self.faces.extend_from_slice(faces);
                let subject = Face(u64::from(content.requests) | (faces.len() as u64) << 32);
                request(
                    Kind::Arrived,
                    name,
                    Request::new(content.key, subject, content.time),
                    false,
                )
                .with_content(content)
            }
        });
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.events.len() >= BATCH_EVENTS
            || self.names.len() + 8 * self.faces.len() >= BATCH_NAME_BYTES
    }

    /// Unpacks the events in order.
    pub(super) fn replay(&self, mut visit: impl FnMut(StoreEvent<'_>)) {
        let (mut names, mut faces) = (&self.names[..], &self.faces[..]);
        for packed in &self.events {
            let Packed { key, can_be_prefix, must_be_fresh, kind, .. } = *packed;
            let request = Request::new(key, Face(packed.subject), packed.time);
            let mut name = || {
                let bytes = names.split_off(..usize::from(packed.length)).unwrap_or_default();
                NameRef::parse(bytes).unwrap_or_default()
            };
            match kind {
                Kind::Hit => {
                    let asker = [request.face];
                    visit(StoreEvent::Hit {
                        name: name(),
                        request,
                        must_be_fresh,
                        content: &packed.content(&asker),
                    });
                }
                Kind::Miss | Kind::Aggregated => {
                    let aggregated = matches!(kind, Kind::Aggregated);
                    visit(StoreEvent::Miss {
                        name: name(),
                        request,
                        can_be_prefix,
                        must_be_fresh,
                        aggregated,
                    });
                }
                Kind::Ended(ending) => {
                    let size = (packed.size > 0).then_some(packed.size.into());
                    visit(StoreEvent::Ended {
                        key,
                        can_be_prefix,
                        must_be_fresh,
                        ending,
                        upstream: (packed.subject != UNKNOWN).then_some(FaceId(packed.subject)),
                        size,
                        fetch_time: packed.content(&[]).fetch_time,
                    });
                }
                Kind::Arrived => {
                    let mut content = packed.content(
                        faces.split_off(..(packed.subject >> 32) as usize).unwrap_or_default(),
                    );
                    content.requests = packed.subject as u32;
                    visit(StoreEvent::Arrived { name: name(), content: &content });
                }
            }
        }
    }
}
