//! What `self-learning` has found out in this turn, and the announcements that it hands on.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use pitstop_cs::Time;
use pitstop_wire::mgmt::PrefixAnnouncement;
use pitstop_wire::{Name, Signer};

use crate::engine::FaceId;
use crate::keys::{PrivateKey, unix_millis};

/// The longest that a learned route lasts, as in NFD.
pub(super) const ROUTE_LIFETIME: Duration = Duration::from_secs(600);
const MAX_ANNOUNCEMENTS: usize = 1024;

pub(super) enum Lesson {
    /// `unicast` is the key of a face to the sender alone, if `face` has several peers.
    Announced {
        face: FaceId,
        announcement: Bytes,
        unicast: Option<String>,
    },
    Refused {
        face: FaceId,
        name: Name,
    },
}

/// By prefix, each until it expires. One that is missing is made anew.
#[derive(Default)]
pub(super) struct Announcements {
    kept: BTreeMap<Name, (Bytes, Time)>,
    pub(super) key: Option<Arc<PrivateKey>>,
}

impl Announcements {
    pub(super) fn keep(&mut self, prefix: &Name, announcement: Bytes, until: Time) {
        if self.kept.len() >= MAX_ANNOUNCEMENTS && !self.kept.contains_key(prefix) {
            self.kept.pop_first();
        }
        self.kept.insert(prefix.clone(), (announcement, until));
    }

    pub(super) fn of(&mut self, prefix: &Name, now: Time) -> Bytes {
        if let Some((kept, _)) = self.kept.get(prefix).filter(|(_, until)| *until > now) {
            return kept.clone();
        }
        let signer = self.key.as_deref().map(|key| key as &dyn Signer);
        let own = PrefixAnnouncement::build(prefix, unix_millis(), ROUTE_LIFETIME, signer);
        self.keep(prefix, own.clone(), now + ROUTE_LIFETIME);
        own
    }
}
