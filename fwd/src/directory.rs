//! The faces as other threads see them, so that listing them never holds up forwarding.

use std::sync::Arc;

use dashmap::DashMap;

use crate::control::{FaceReport, drops};
use crate::engine::{FaceCounters, FaceId};

#[derive(Clone, Default)]
pub(crate) struct Directory(Arc<DashMap<FaceId, (FaceReport, Arc<FaceCounters>)>>);

impl Directory {
    pub(crate) fn publish(&self, description: FaceReport, counters: Arc<FaceCounters>) {
        self.0.insert(FaceId(description.id), (description, counters));
    }

    pub(crate) fn remove(&self, face: FaceId) {
        self.0.remove(&face);
    }

    /// Every face by id, with its counts as they are now.
    pub(crate) fn list(&self) -> Vec<FaceReport> {
        let entries: Vec<_> = self.0.iter().map(|entry| entry.value().clone()).collect();
        let report = |(description, counters): (FaceReport, Arc<FaceCounters>)| {
            let mut drops = drops(|reason| counters.drops(reason).get());
            drops.retain(|_, count| *count > 0);
            let (in_bytes, out_bytes) = (counters.in_bytes.get(), counters.out_bytes.get());
            let (traffic, congestion_marks) = (counters.traffic(), counters.marks.get());
            FaceReport { traffic, in_bytes, out_bytes, congestion_marks, drops, ..description }
        };
        let mut faces: Vec<_> = entries.into_iter().map(report).collect();
        faces.sort_unstable_by_key(|face| face.id);
        faces
    }
}
