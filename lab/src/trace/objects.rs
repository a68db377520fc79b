//! Gives each object of a log one size, and the time that its origin takes.
//!
//! A log has the bytes that one response sent: a few headers for a 304, a part for a 206, less
//! for a broken download. An object's size is therefore the first full size that the log gives.

use std::time::Duration;

use foldhash::HashMap;

use super::record::Record;
use super::summary::{MAX_OBJECTS, Summary};

#[derive(Clone, Copy, Default)]
struct Object {
    /// 0 while unknown.
    size: u64,
    /// Of the latest fetch from the origin, plus 1; 0 while unknown.
    fetch_nanos: u64,
}

#[derive(Default)]
pub(super) struct Objects(HashMap<u64, Object>);

impl Object {
    fn fetch_time(self) -> Option<Duration> {
        self.fetch_nanos.checked_sub(1).map(Duration::from_nanos)
    }

    fn set_fetch_time(&mut self, time: Duration) {
        self.fetch_nanos = u64::try_from(time.as_nanos() + 1).unwrap_or(u64::MAX);
    }
}

impl Objects {
    /// Gives a row with no fetch time the latest one of its object.
    pub(super) fn recall_fetch_time(&mut self, record: &mut Record<'_>, summary: &mut Summary) {
        match (record.fetch_time, self.0.get_mut(&record.key_hash)) {
            (Some(time), Some(object)) => object.set_fetch_time(time),
            (Some(time), None) => {
                if self.0.len() < MAX_OBJECTS {
                    self.0.entry(record.key_hash).or_default().set_fetch_time(time);
                }
            }
            (None, object) => {
                record.fetch_time = object.and_then(|object| object.fetch_time());
                summary.recalled_fetch_times += u64::from(record.fetch_time.is_some());
            }
        }
    }

    /// Replaces what one line says with what is known of its object. False for a new one.
    pub(super) fn complete(
        &mut self,
        record: &mut Record<'_>,
        from_origin: Option<bool>,
        summary: &mut Summary,
    ) -> bool {
        let count = self.0.len();
        if count >= MAX_OBJECTS && !self.0.contains_key(&record.key_hash) {
            summary.untracked_requests += 1;
            return false;
        }
        let object = self.0.entry(record.key_hash).or_default();
        let lacked_size = object.size == 0;
        match record.size {
            Some(size) if lacked_size => object.size = size,
            Some(size) => summary.changed_sizes += u64::from(size != object.size),
            None => {}
        }
        record.size = (object.size > 0).then_some(object.size);

        // A proxy logs how quickly it served its own hits, which says nothing of the origin.
        if from_origin == Some(true)
            && let Some(time) = record.fetch_time
        {
            object.set_fetch_time(time);
        } else if from_origin.is_some() {
            record.fetch_time = object.fetch_time().or(record.fetch_time);
        }
        let is_known = self.0.len() == count;
        record.size_came_late = lacked_size && record.size.is_some() && is_known;
        is_known
    }
}
