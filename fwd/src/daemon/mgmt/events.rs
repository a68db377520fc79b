//! The notification stream `faces/events`.

use std::collections::VecDeque;

use pitstop_cs::Time;
use pitstop_wire::mgmt::{FaceEvent, Record};
use pitstop_wire::{Component, DataBuilder, Interest, Name};

use super::FRESHNESS;
use crate::daemon::router::Router;
use crate::engine::FaceId;

const KEPT_EVENTS: usize = 256;

#[derive(Clone, Copy)]
pub(in crate::daemon) enum FaceEventKind {
    Created = 1,
    Destroyed = 2,
    Up = 3,
    Down = 4,
}

#[derive(Clone)]
struct Event {
    sequence: u64,
    time: Time,
    content: Vec<u8>,
}

/// Recent events, for subscribers that ask late.
#[derive(Default)]
pub(super) struct History(VecDeque<Event>);

impl Router {
    pub(in crate::daemon) fn announce(&mut self, kind: FaceEventKind, face: FaceId) {
        let Some(link) = self.links.faces.get(&face) else { return };
        let notification = FaceEvent::default()
            .kind(kind as u64)
            .face_id(face.0)
            .uri(link.uri.clone())
            .local_uri(link.local_uri.clone())
            .scope(link.properties.local)
            .persistency(link.persistency as u64)
            .flags(link.flags());
        let history = &mut self.management.events.0;
        let sequence = history.back().map_or(0, |latest| latest.sequence + 1);
        let event = Event { sequence, time: self.links.now, content: notification.to_vec() };
        if history.len() == KEPT_EVENTS {
            history.pop_front();
        }
        history.push_back(event.clone());
        self.publish_event(&event);
    }

    /// An Interest for an event that is yet to come stays in the PIT until it does.
    pub(super) fn serve_event(&mut self, interest: &Interest<'_>) {
        let history = &self.management.events.0;
        let event = match interest.name.get(4) {
            Some(asked) => {
                history.iter().find(|e| asked.number(Component::SEQUENCE) == Some(e.sequence))
            }
            None => history.back().filter(|latest| {
                interest.can_be_prefix
                    && (!interest.must_be_fresh || latest.time + FRESHNESS > self.links.now)
            }),
        };
        if let Some(event) = event.cloned() {
            self.publish_event(&event);
        }
    }

    fn publish_event(&mut self, event: &Event) {
        let stream = ["localhost", "nfd", "faces", "events"]
            .iter()
            .fold(Name::root(), |name, part| name.child(part));
        let name = stream.with_number(Component::SEQUENCE, event.sequence);
        self.publish(DataBuilder::new(name.view()).content(&event.content));
    }
}
