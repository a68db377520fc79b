//! The notification stream `faces/events`.

use std::collections::VecDeque;

use pitstop_cs::Time;
use pitstop_wire::mgmt::Record;
use pitstop_wire::{Component, DataBuilder, Interest, Name};

use super::command::{FRESHNESS, publish};
use crate::daemon::forwarder::Forwarder;

const KEPT_EVENTS: usize = 256;

struct Event {
    sequence: u64,
    time: Time,
    content: Vec<u8>,
}

impl Event {
    fn publish(&self, forwarder: &mut Forwarder) {
        let parts = ["localhost", "nfd", "faces", "events"];
        let stream = parts.iter().fold(Name::root(), |name, part| name.child(part));
        let name = stream.with_number(Component::SEQUENCE, self.sequence);
        publish(forwarder, DataBuilder::new(name.view()).content(&self.content));
    }
}

/// Recent events, for subscribers that ask late.
#[derive(Default)]
pub(super) struct History(VecDeque<Event>);

impl History {
    /// Publishes the forwarder's new events.
    pub(super) fn announce(&mut self, forwarder: &mut Forwarder) {
        for notification in std::mem::take(&mut forwarder.events) {
            let sequence = self.0.back().map_or(0, |latest| latest.sequence + 1);
            let event = Event { sequence, time: forwarder.now(), content: notification.to_vec() };
            event.publish(forwarder);
            if self.0.len() == KEPT_EVENTS {
                self.0.pop_front();
            }
            self.0.push_back(event);
        }
    }

    /// An Interest for an event that is yet to come stays in the PIT until it does.
    pub(super) fn serve(&self, forwarder: &mut Forwarder, interest: &Interest<'_>) {
        let event = match interest.name.get(4) {
            Some(asked) => {
                self.0.iter().find(|e| asked.number(Component::SEQUENCE) == Some(e.sequence))
            }
            None => self.0.back().filter(|latest| {
                interest.can_be_prefix
                    && (!interest.must_be_fresh || latest.time + FRESHNESS > forwarder.now())
            }),
        };
        if let Some(event) = event {
            event.publish(forwarder);
        }
    }
}
