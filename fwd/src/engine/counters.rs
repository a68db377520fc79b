//! Packet and drop counters.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use serde::{Deserialize, Serialize};

/// A count that the forwarding thread alone writes and any thread reads.
#[derive(Debug, Default)]
pub(crate) struct Counter(AtomicU64);

impl Counter {
    /// With one writer there is no need for a locked instruction.
    #[inline]
    pub(crate) fn add(&self, amount: u64) {
        self.0.store(self.get().wrapping_add(amount), Relaxed);
    }

    #[inline]
    pub(crate) fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

macro_rules! drop_reasons {
    ($($(#[$doc:meta])* $reason:ident = $label:literal,)*) => {
        /// Why a packet went no further.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum DropReason { $($(#[$doc])* $reason,)* }

        impl DropReason {
            /// Every reason.
            pub const ALL: &[DropReason] = &[$(Self::$reason,)*];

            /// The name in JSON and metrics.
            pub fn label(self) -> &'static str {
                match self { $(Self::$reason => $label,)* }
            }
        }
    };
}

drop_reasons! {
    /// The frame or the packet in it does not parse.
    Malformed = "malformed",
    /// Over 8,800 bytes, or too large to send on the face.
    Oversized = "oversized",
    /// A link header that is not allowed on this packet or face.
    BadHeader = "bad_header",
    /// A fragment that is repeated or does not fit its siblings.
    BadFragment = "bad_fragment",
    /// A partial packet that timed out or found no room.
    Reassembly = "reassembly",
    HopLimit = "hop_limit",
    /// `/localhost` on a face that is not local.
    Scope = "scope",
    /// A nonce seen before.
    Loop = "loop",
    NoRoute = "no_route",
    PitFull = "pit_full",
    /// Data that matches no pending Interest.
    Unsolicited = "unsolicited",
    /// A Nack that matches no Interest sent.
    StrayNack = "stray_nack",
    /// The face's send queue was full.
    QueueFull = "queue_full",
    /// The system refused the packet, or the face is down.
    SendFailed = "send_failed",
    /// The loss that was set on the link.
    LinkLoss = "link_loss",
    /// From an address that may not become a face.
    NotAllowed = "not_allowed",
    /// From a new peer, with no room for another face.
    TooManyFaces = "too_many_faces",
    /// Link reliability gave up on a frame.
    Unacknowledged = "unacknowledged",
}

/// Packets in and out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Traffic {
    pub in_interests: u64,
    pub in_data: u64,
    pub in_nacks: u64,
    pub out_interests: u64,
    pub out_data: u64,
    pub out_nacks: u64,
}

/// The counters of one face, or of all.
#[derive(Debug, Default)]
pub(crate) struct FaceCounters {
    pub(super) received: [Counter; 3],
    pub(super) sent: [Counter; 3],
    pub(crate) in_bytes: Counter,
    pub(crate) out_bytes: Counter,
    pub(crate) marks: Counter,
    drops: [Counter; DropReason::ALL.len()],
}

/// Indexes the packet counters.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    Interest,
    Data,
    Nack,
}

impl FaceCounters {
    pub(crate) fn drops(&self, reason: DropReason) -> &Counter {
        &self.drops[reason as usize]
    }

    pub(crate) fn traffic(&self) -> Traffic {
        let [in_interests, in_data, in_nacks] = self.received.each_ref().map(Counter::get);
        let [out_interests, out_data, out_nacks] = self.sent.each_ref().map(Counter::get);
        Traffic { in_interests, in_data, in_nacks, out_interests, out_data, out_nacks }
    }
}
