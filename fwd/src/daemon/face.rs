//! A face: a link service on a transport.

use std::sync::Arc;

use pitstop_cs::Time;
use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::mgmt::{FaceEvent, face_flag};

use crate::config::Limits;
use crate::control::{FaceReport, Persistency};
use crate::engine::{FaceCounters, FaceId, LinkType};
use crate::link::{Framing, LinkService};
use crate::transport::{About, Transport};

/// A transport, with the account of its queue.
pub(super) struct Outlet {
    pub(super) transport: Box<dyn Transport>,
    pub(super) held: u64,
    /// Whether it is to be flushed at the end of this turn.
    pub(super) is_listed: bool,
}

pub(super) struct Face {
    pub(super) about: About,
    pub(super) persistency: Persistency,
    pub(super) link: LinkService,
    pub(super) outlet: Outlet,
    pub(super) counters: Arc<FaceCounters>,
    pub(super) down_since: Option<Time>,
    /// Whether anything came since the last idle check.
    pub(super) heard: bool,
    /// The time under which its link service is among the timers.
    pub(super) armed: Option<Time>,
    /// What was asked for, which its interface may not allow.
    wanted_mtu: usize,
}

/// The kinds of `faces/events`.
#[derive(Clone, Copy)]
pub(super) enum Change {
    Created = 1,
    Destroyed = 2,
    Up = 3,
    Down = 4,
}

impl Face {
    pub(super) fn new(
        transport: Box<dyn Transport>,
        persistency: Persistency,
        limits: &Limits,
    ) -> Self {
        let about = transport.about();
        let mut link = LinkService::new(about.framing, rand::random());
        link.marker.enabled = limits.marks_congestion;
        let mut face = Self {
            down_since: about.starts_down.then_some(Time(0)),
            about,
            persistency,
            link,
            outlet: Outlet { transport, held: 0, is_listed: false },
            counters: Arc::default(),
            heard: true,
            armed: None,
            wanted_mtu: MAX_PACKET_SIZE,
        };
        face.set_mtu(face.default_mtu(limits));
        face
    }

    pub(super) fn default_mtu(&self, limits: &Limits) -> usize {
        if self.about.peer.is_some() { limits.udp_mtu } else { MAX_PACKET_SIZE }
    }

    /// A stream has none.
    pub(super) fn set_mtu(&mut self, wanted: usize) {
        if self.about.framing == Framing::Datagrams {
            self.wanted_mtu = wanted;
            self.link.set_mtu(wanted.min(self.about.max_mtu));
        }
    }

    /// Takes over what its transport now says of its place.
    pub(super) fn follow_transport(&mut self) {
        let About { local_uri, interface, max_mtu, .. } = self.outlet.transport.about();
        (self.about.local_uri, self.about.interface) = (local_uri, interface);
        self.about.max_mtu = max_mtu;
        self.set_mtu(self.wanted_mtu);
    }

    pub(super) fn is_shared(&self) -> bool {
        self.about.properties.link_type != LinkType::PointToPoint
    }

    pub(super) fn is_local(&self) -> bool {
        self.about.properties.local
    }

    pub(super) fn closes_when_idle(&self) -> bool {
        (self.about.framing, self.persistency) == (Framing::Datagrams, Persistency::OnDemand)
    }

    pub(super) fn flags(&self) -> u64 {
        u64::from(self.about.properties.local_fields) * face_flag::LOCAL_FIELDS
            + u64::from(self.link.is_reliable()) * face_flag::RELIABILITY
            + u64::from(self.link.marker.enabled) * face_flag::CONGESTION_MARKING
    }

    /// Which of the three face limits it counts against.
    pub(super) fn quota(&self) -> Quota {
        match (self.persistency, self.is_local()) {
            (Persistency::OnDemand, false) => Quota::Stranger,
            (Persistency::OnDemand, true) => Quota::Application,
            _ => Quota::Created,
        }
    }

    pub(super) fn describe(&self, id: FaceId) -> FaceReport {
        let shaping = self.link.shaping();
        FaceReport {
            id: id.0,
            uri: self.about.uri.clone(),
            local_uri: self.about.local_uri.clone(),
            key: Some(self.about.key.clone()).filter(|key| *key != self.about.uri),
            local: self.is_local(),
            persistency: self.persistency,
            multi_access: self.is_shared(),
            up: self.down_since.is_none(),
            mtu: self.link.mtu as u64,
            flags: self.flags(),
            delay_ms: shaping.delay.as_secs_f64() * 1e3,
            loss: shaping.loss,
            bandwidth: shaping.bandwidth,
            ..FaceReport::default()
        }
    }

    pub(super) fn event(&self, id: FaceId, change: Change) -> FaceEvent {
        FaceEvent::default()
            .kind(change as u64)
            .face_id(id.0)
            .uri(self.about.uri.clone())
            .local_uri(self.about.local_uri.clone())
            .scope(self.is_local())
            .persistency(self.persistency as u64)
            .link_type(self.about.properties.link_type as u64)
            .flags(self.flags())
    }
}

/// Each kind has its own limit, so that strangers cannot lock out applications or operators.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quota {
    Stranger,
    Application,
    Created,
}
