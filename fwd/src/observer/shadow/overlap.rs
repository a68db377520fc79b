//! Tells traffic that waits for each answer from traffic that does not.

use pitstop_cs::Time;

use crate::engine::StoreEvent;

/// Whether requests keep coming while the store fetches. If they do not, the consumers would have
/// waited for a shadow's fetch as well, so it takes no time in the request stream.
pub(super) struct Overlap {
    /// A bit for each of the latest fetches, set if another request came during it.
    recent: u64,
    /// When the store missed, if that is the last that happened.
    missed_at: Option<Time>,
}

impl Overlap {
    pub(super) fn new(is_known: bool) -> Self {
        Self { recent: is_known.into(), missed_at: None }
    }

    pub(super) fn is_seen(&self) -> bool {
        self.recent != 0
    }

    pub(super) fn observe(&mut self, event: &StoreEvent<'_>) {
        match *event {
            StoreEvent::Miss { request, aggregated: false, .. } => {
                self.missed_at = Some(request.time);
            }
            StoreEvent::Miss { .. } | StoreEvent::Hit { .. } => self.missed_at = None,
            StoreEvent::Arrived { content, .. } if content.requests > 0 => {
                let took = content.fetch_time.unwrap_or_default();
                let was_alone = self.missed_at.take().is_some_and(|at| at + took <= content.time);
                self.recent = self.recent << 1 | u64::from(!was_alone);
            }
            _ => {}
        }
    }
}
