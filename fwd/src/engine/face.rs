//! Faces as the engine sees them.

use std::sync::Arc;

use foldhash::HashMap;
use pitstop_wire::lp::Headers;

use super::counters::{FaceCounters, Kind};
use super::{DropReason, FaceId, Outbox};

/// Who hears what is sent on a face.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LinkType {
    #[default]
    PointToPoint,
    MultiAccess,
    AdHoc,
}

/// What the pipelines need to know of a face. The default is a link to another router.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FaceProperties {
    /// The peer is on this machine, and may use `/localhost`.
    pub local: bool,
    pub link_type: LinkType,
    /// IncomingFaceId is sent and NextHopFaceId is obeyed.
    pub local_fields: bool,
    /// The peer is known to be no router, so its Interests need no path hint.
    pub application: bool,
    /// Faces with the same number, other than 0, lead to one shared link: its multicast faces,
    /// and those to single neighbours that the multicast faces reach too.
    pub segment: u32,
}

pub(super) struct Face {
    pub(super) properties: FaceProperties,
    pub(super) counters: Arc<FaceCounters>,
    is_down: bool,
}

#[derive(Default)]
pub(super) struct Faces {
    open: HashMap<FaceId, Face>,
    down: usize,
    pub(super) totals: FaceCounters,
}

impl Faces {
    pub(super) fn set(&mut self, id: FaceId, properties: FaceProperties) {
        let new = || Face { properties, counters: Arc::default(), is_down: false };
        self.open.entry(id).or_insert_with(new).properties = properties;
    }

    pub(super) fn remove(&mut self, id: FaceId) -> bool {
        self.set_down(id, false);
        self.open.remove(&id).is_some()
    }

    /// Returns whether that is a change.
    pub(super) fn set_down(&mut self, id: FaceId, is_down: bool) -> bool {
        let Some(face) = self.open.get_mut(&id).filter(|face| face.is_down != is_down) else {
            return false;
        };
        face.is_down = is_down;
        self.down = if is_down { self.down + 1 } else { self.down - 1 };
        true
    }

    #[inline]
    pub(super) fn is_down(&self, id: FaceId) -> bool {
        self.down > 0 && self.get(id).is_some_and(|face| face.is_down)
    }

    #[inline]
    pub(super) fn get(&self, id: FaceId) -> Option<&Face> {
        self.open.get(&id)
    }

    pub(super) fn that_are_up(&self) -> impl Iterator<Item = (FaceId, &FaceProperties)> {
        self.open.iter().filter(|(_, face)| !face.is_down).map(|(id, face)| (*id, &face.properties))
    }

    #[inline]
    pub(super) fn count_received(&self, face: &Face, kind: Kind) {
        face.counters.received[kind as usize].add(1);
        self.totals.received[kind as usize].add(1);
    }

    pub(super) fn count_drop(&self, id: FaceId, reason: DropReason) {
        self.totals.drops(reason).add(1);
        if let Some(face) = self.get(id) {
            face.counters.drops(reason).add(1);
        }
    }

    /// Counts a packet and sends it without the headers that the face must not see.
    #[inline]
    pub(super) fn send(
        &self,
        id: FaceId,
        kind: Kind,
        headers: &mut Headers<'_>,
        packet: &[u8],
        out: &mut impl Outbox,
    ) {
        let Some(face) = self.get(id) else { return };
        if !face.properties.local_fields {
            headers.incoming_face = None;
        }
        face.counters.sent[kind as usize].add(1);
        self.totals.sent[kind as usize].add(1);
        out.send(id, headers, packet);
    }
}
