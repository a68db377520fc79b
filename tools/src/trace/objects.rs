//! Gives each object of a log one size, and the time that its origin takes.
//!
//! A log has the bytes that one response sent: a few headers for a 304, a part for a 206, less
//! for a broken download. An object's size is therefore the first full size that the log gives.

use std::time::Duration;

use foldhash::HashMap;

use super::{Format, Record, Summary};

/// About 850 MB. Objects first seen after that keep the size on each of their lines.
pub(super) const MAX_OBJECTS: usize = 25_000_000;

#[derive(Clone, Copy, Default)]
struct Object {
    /// 0 while unknown.
    size: u64,
    /// Of the latest fetch from the origin, plus 1; 0 while unknown.
    fetch_nanos: u64,
}

#[derive(Default)]
pub(super) struct Objects(HashMap<u64, Object>);

impl Objects {
    /// Replaces what one line says with what is known of its object.
    pub(super) fn complete(
        &mut self,
        record: &mut Record<'_>,
        from_origin: bool,
        summary: &mut Summary,
    ) {
        let count = self.0.len();
        if count >= MAX_OBJECTS && !self.0.contains_key(&record.key_hash) {
            summary.untracked_requests += 1;
            return;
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
        if from_origin && let Some(time) = record.fetch_time {
            object.fetch_nanos = (time.as_nanos() as u64).saturating_add(1);
        } else if summary.format == Format::Squid && object.fetch_nanos > 0 {
            record.fetch_time = Some(Duration::from_nanos(object.fetch_nanos - 1));
        }
        record.size_came_late = lacked_size && record.size.is_some() && self.0.len() == count;
    }
}
