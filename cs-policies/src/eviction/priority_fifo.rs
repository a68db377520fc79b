//! NFD's priority FIFO: evict unsolicited content first, then stale content in the order that it
//! went stale, then the oldest. Where nothing goes stale, as in a trace, it is FIFO.

use super::NO_VICTIM;
use crate::collections::{Links, List, Ranking, put};
use crate::{About, Candidate, Eviction, Outcome, Registry, Request, Slot, Time};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("priority-fifo", "Evicts unsolicited, then stale, then the oldest")
        .source("Afanasyev et al., NFD Developer's Guide");
    registry.add_eviction(about, |_| PriorityFifo::default());
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Unsolicited,
    /// In `solicited` and in `expiries`.
    Expiring,
    Lasting,
}

#[derive(Default)]
struct PriorityFifo {
    kinds: Vec<Kind>,
    links: Links,
    unsolicited: List,
    solicited: List,
    expiries: Ranking,
}

impl PriorityFifo {
    fn attach(&mut self, slot: Slot, candidate: &Candidate<'_>, solicited: bool) {
        let (kind, list) = match candidate.fresh_for {
            _ if !solicited => (Kind::Unsolicited, &mut self.unsolicited),
            None => (Kind::Lasting, &mut self.solicited),
            Some(span) => {
                self.expiries.insert(slot, (candidate.time + span).0);
                (Kind::Expiring, &mut self.solicited)
            }
        };
        self.links.push_back(list, slot);
        put(&mut self.kinds, slot.index(), kind);
    }
}

impl Eviction for PriorityFifo {
    fn on_request(&mut self, _: &Request, _: Outcome) {}

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, now: Time) -> Slot {
        let stale = self.expiries.lowest().filter(|&(expiry, _)| expiry <= now.0);
        let victim =
            self.unsolicited.front().or(stale.map(|(_, slot)| slot)).or(self.solicited.front());
        victim.inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        self.attach(slot, candidate, candidate.requests > 0);
    }

    /// Content that was once asked for does not become unsolicited again.
    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let solicited = candidate.requests > 0 || self.kinds[slot.index()] != Kind::Unsolicited;
        if candidate.requests > 0 || candidate.fresh_for.is_some() {
            self.on_erase(slot);
            self.attach(slot, candidate, solicited);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        match self.kinds[slot.index()] {
            Kind::Unsolicited => return self.links.remove(&mut self.unsolicited, slot),
            Kind::Expiring => self.expiries.remove(slot),
            Kind::Lasting => {}
        }
        self.links.remove(&mut self.solicited, slot);
    }
}
