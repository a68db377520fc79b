//! One face as the daemon sees it: its transport and its link-layer state.

use std::sync::Arc;

use pitstop_wire::MAX_PACKET_SIZE;
use pitstop_wire::mgmt::face_flag;

use super::stream::Stream;
use crate::control::{FaceReport, Persistency};
use crate::engine::{FaceCounters, FaceId, FaceProperties};
use crate::link::{CongestionMarker, Shaper};
use crate::sys::{Lane, Peer};
use crate::uri::Endpoint;

pub(super) enum Transport {
    Udp {
        /// Which of the router's UDP sockets.
        channel: usize,
        peer: Peer,
        lane: Lane,
        /// Whether anything came since the last idle check.
        heard: bool,
    },
    Stream(Stream),
    /// To the management module.
    Internal,
    Discard,
}

pub(super) struct Link {
    pub(super) uri: String,
    pub(super) local_uri: String,
    /// The peer of a UDP or TCP face.
    pub(super) endpoint: Option<Endpoint>,
    pub(super) persistency: Persistency,
    pub(super) properties: FaceProperties,
    pub(super) mtu: usize,
    pub(super) marker: CongestionMarker,
    pub(super) shaper: Option<Box<Shaper>>,
    pub(super) next_sequence: u64,
    pub(super) counters: Arc<FaceCounters>,
    pub(super) transport: Transport,
}

impl Link {
    pub(super) fn new(
        uri: String,
        local_uri: String,
        persistency: Persistency,
        transport: Transport,
    ) -> Self {
        Self {
            uri,
            local_uri,
            endpoint: None,
            persistency,
            properties: FaceProperties::default(),
            mtu: MAX_PACKET_SIZE,
            marker: CongestionMarker::default(),
            shaper: None,
            // A restarted router must not continue a packet that its peer has half of.
            next_sequence: u64::from(rand::random::<u32>()),
            counters: Arc::default(),
            transport,
        }
    }

    pub(super) fn is_udp(&self) -> bool {
        matches!(self.transport, Transport::Udp { .. })
    }

    pub(super) fn stream(&mut self) -> Option<&mut Stream> {
        match &mut self.transport {
            Transport::Stream(stream) => Some(stream),
            _ => None,
        }
    }

    pub(super) fn flags(&self) -> u64 {
        u64::from(self.properties.local_fields) * face_flag::LOCAL_FIELDS
            + u64::from(self.marker.enabled) * face_flag::CONGESTION_MARKING
    }

    /// Which of the three face limits it counts against.
    pub(super) fn quota(&self) -> Quota {
        Quota::of(self.persistency, self.properties.local)
    }

    pub(super) fn describe(&self, id: FaceId) -> FaceReport {
        let shaping = self.shaper.as_ref().map(|shaper| shaper.shaping).unwrap_or_default();
        FaceReport {
            id: id.0,
            uri: self.uri.clone(),
            local_uri: self.local_uri.clone(),
            local: self.properties.local,
            persistency: self.persistency,
            up: !matches!(&self.transport, Transport::Stream(stream) if !stream.is_up()),
            mtu: self.mtu as u64,
            flags: self.flags(),
            delay_ms: shaping.delay.as_secs_f64() * 1e3,
            loss: shaping.loss,
            bandwidth: shaping.bandwidth,
            ..FaceReport::default()
        }
    }
}

/// Each kind has its own limit, so that strangers cannot lock out applications or operators.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quota {
    Stranger,
    Application,
    Created,
}

impl Quota {
    pub(super) fn of(persistency: Persistency, local: bool) -> Self {
        match (persistency, local) {
            (Persistency::OnDemand, false) => Self::Stranger,
            (Persistency::OnDemand, true) => Self::Application,
            _ => Self::Created,
        }
    }
}
