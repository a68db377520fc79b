//! Opening, changing and closing faces.

use std::net::IpAddr;
use std::sync::Arc;

use tracing::{debug, info};

use super::link::{Link, Quota, Transport};
use super::mgmt::FaceEventKind;
use super::router::Router;
use crate::control::Persistency;
use crate::engine::{DropReason, FaceId};
use crate::link::{Shaper, Shaping};

impl Router {
    pub(super) fn open_reserved_faces(&mut self) {
        for (id, uri, transport) in [
            (FaceId::INTERNAL, "internal://", Transport::Internal),
            (FaceId::CONTENT_STORE, "contentstore://", Transport::Discard),
            (FaceId::NULL, "null://", Transport::Discard),
        ] {
            let mut link =
                Link::new(uri.to_owned(), uri.to_owned(), Persistency::Permanent, transport);
            link.properties.local = true;
            link.properties.application = true;
            link.properties.local_fields = id == FaceId::INTERNAL;
            link.marker.enabled = false;
            self.install(id, link);
        }
    }

    /// Whether a peer that spoke first may have a face.
    pub(super) fn admit(&self, peer: Option<IpAddr>, local: bool) -> Result<(), DropReason> {
        if peer.is_some_and(|peer| !self.config.allows(peer)) {
            return Err(DropReason::NotAllowed);
        }
        let has_room = self.has_room_for(Quota::of(Persistency::OnDemand, local));
        if has_room { Ok(()) } else { Err(DropReason::TooManyFaces) }
    }

    pub(super) fn has_room_for(&self, quota: Quota) -> bool {
        self.face_counts[quota as usize] < self.config.limits.faces
    }

    pub(super) fn open_face(&mut self, link: Link) -> FaceId {
        self.last_face.0 += 1;
        let id = self.last_face;
        self.face_counts[link.quota() as usize] += 1;
        self.by_endpoint.extend(link.endpoint.map(|endpoint| (endpoint, id)));
        self.log_face(id, &link, "opened");
        self.install(id, link);
        self.announce(FaceEventKind::Created, id);
        id
    }

    fn install(&mut self, id: FaceId, mut link: Link) {
        self.engine.set_face(id, link.properties);
        link.counters = self.engine.face_counters(id).map(Arc::clone).unwrap_or_default();
        self.directory.publish(link.describe(id), Arc::clone(&link.counters));
        self.watch_for_idleness(&link);
        self.links.faces.insert(id, link);
    }

    fn watch_for_idleness(&mut self, link: &Link) {
        if link.is_udp() && link.persistency == Persistency::OnDemand {
            self.next_idle_check.get_or_insert(self.links.now + self.config.limits.udp_idle);
        }
    }

    /// Changes a face, and tells the engine and the directory.
    pub(super) fn update_face(&mut self, id: FaceId, change: impl FnOnce(&mut Link)) {
        let Some(mut link) = self.links.faces.remove(&id) else { return };
        let before = link.quota();
        change(&mut link);
        if link.quota() != before {
            self.face_counts[before as usize] -= 1;
            self.face_counts[link.quota() as usize] += 1;
        }
        self.install(id, link);
    }

    pub(super) fn shape_face(&mut self, id: FaceId, shaping: Shaping) {
        let seed = self.config.store.seed ^ id.0.rotate_left(32);
        self.update_face(id, |link| match &mut link.shaper {
            _ if shaping == Shaping::default() => link.shaper = None,
            Some(shaper) => shaper.shaping = shaping,
            None => link.shaper = Some(Box::new(Shaper::new(shaping, seed))),
        });
    }

    /// The reserved faces stay.
    pub(super) fn close_face(&mut self, id: FaceId, why: &str) {
        if id <= FaceId::NULL {
            return;
        }
        self.announce(FaceEventKind::Destroyed, id);
        let Some(mut link) = self.links.faces.remove(&id) else { return };
        self.log_face(id, &link, &format!("closed: {why}"));
        self.face_counts[link.quota() as usize] -= 1;
        if let Some(endpoint) = link.endpoint.filter(|e| self.by_endpoint.get(e) == Some(&id)) {
            self.by_endpoint.remove(&endpoint);
        }
        self.links.queues.stream_bytes -= link.stream().map_or(0, |stream| stream.queued());
        self.directory.remove(id);
        self.rib.remove_face(id);
        self.engine.remove_face(self.links.now, id, &mut self.links);
    }

    pub(super) fn close_idle_faces(&mut self) {
        let (mut idle, mut any_left) = (Vec::new(), false);
        for (id, link) in &mut self.links.faces {
            if let (Transport::Udp { heard, .. }, Persistency::OnDemand) =
                (&mut link.transport, link.persistency)
            {
                any_left |= *heard;
                idle.extend((!std::mem::take(heard)).then_some(*id));
            }
        }
        idle.into_iter().for_each(|id| self.close_face(id, "idle"));
        self.next_idle_check = any_left.then(|| self.links.now + self.config.limits.udp_idle);
    }

    /// Every run of `pitstop ctl` is a local on-demand face, which is no news.
    fn log_face(&mut self, id: FaceId, link: &Link, what: &str) {
        if link.quota() == Quota::Application {
            debug!("face {id} ({}) {what}", link.uri);
        } else if self.log_limit.allows(self.links.now) {
            info!("face {id} ({}) {what}", link.uri);
        }
    }
}
