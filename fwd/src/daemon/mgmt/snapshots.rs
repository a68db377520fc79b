//! Cuts datasets into segments, and keeps them while clients fetch the rest.

use std::collections::VecDeque;

use bytes::Bytes;
use pitstop_wire::{Component, DataBuilder, Interest, Name};

use super::command::publish;
use crate::daemon::forwarder::Forwarder;
use crate::keys::unix_millis;

const SEGMENT_SIZE: usize = 8000;
/// Older snapshots go beyond either limit, but the latest stays whatever its size.
const KEPT_BYTES: usize = 16 << 20;
const KEPT_SNAPSHOTS: usize = 64;

/// Datasets by their versioned names.
#[derive(Default)]
pub(super) struct Snapshots {
    kept: VecDeque<(Name, Bytes)>,
    last_version: u64,
}

impl Snapshots {
    pub(super) fn publish(&mut self, forwarder: &mut Forwarder, request: &Name, content: Vec<u8>) {
        self.last_version = unix_millis().max(self.last_version + 1);
        let (name, content) =
            (request.with_number(Component::VERSION, self.last_version), Bytes::from(content));
        self.kept.push_back((name.clone(), content.clone()));
        let bytes = |kept: &VecDeque<(Name, Bytes)>| {
            kept.iter().map(|(_, content)| content.len()).sum::<usize>()
        };
        while self.kept.len() > KEPT_SNAPSHOTS
            || (self.kept.len() > 1 && bytes(&self.kept) > KEPT_BYTES)
        {
            // A snapshot of one segment has been delivered whole, so it goes first.
            let mut older = self.kept.iter().take(self.kept.len() - 1);
            let delivered = older.position(|(_, content)| content.len() <= SEGMENT_SIZE);
            self.kept.remove(delivered.unwrap_or(0));
        }
        publish_segment(forwarder, &name, &content, 0);
    }

    /// Returns whether it has the snapshot.
    pub(super) fn serve_later_segment(
        &self,
        forwarder: &mut Forwarder,
        interest: &Interest<'_>,
    ) -> bool {
        let found = self.kept.iter().find_map(|(name, content)| {
            let rest = interest.name.strip_prefix(name.view()).filter(|rest| rest.len() <= 1)?;
            let segment = rest.last().map_or(Some(0), |last| last.number(Component::SEGMENT))?;
            Some((name, content, segment))
        });
        found
            .map(|(name, content, segment)| publish_segment(forwarder, name, content, segment))
            .is_some()
    }
}

fn publish_segment(forwarder: &mut Forwarder, dataset: &Name, content: &[u8], segment: u64) {
    let last = (content.len().saturating_sub(1) / SEGMENT_SIZE) as u64;
    if segment <= last {
        let name = dataset.with_number(Component::SEGMENT, segment);
        let part = content.chunks(SEGMENT_SIZE).nth(segment as usize).unwrap_or_default();
        let data = DataBuilder::new(name.view()).content(part);
        publish(forwarder, if segment == last { data.final_segment(last) } else { data });
    }
}
