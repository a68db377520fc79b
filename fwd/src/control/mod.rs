//! Pitstop's additions to NFD's management protocol, as JSON under `/localhost/nfd/pitstop`:
//! the datasets `status`, `faces`, `cs/<request>` and `pit/<request>`, and `control/<command>`.

mod passage;

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use pitstop_cs::{Capacity, Stats};
use pitstop_wire::Name;
use serde::{Deserialize, Serialize};

#[doc(inline)]
pub use crate::engine::{CachedPacket, FaceRecord, Page, PendingInterest};
#[doc(hidden)]
pub use passage::Passage;

use crate::engine::{DropReason, Traffic};

/// Starts the version in `status/general`, which is how a client tells Pitstop from NFD.
pub const PRODUCT: &str = "pitstop";
/// The longest delay that a face can add.
pub const MAX_LINK_DELAY: Duration = Duration::from_secs(60);

/// A change to a running router. Absent fields stay as they are.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Command {
    SetStore {
        policy: Option<String>,
        capacity: Option<Capacity>,
        admit: Option<bool>,
        serve: Option<bool>,
    },
    ResetCounters,
    /// All of them or none.
    AddShadows(Vec<String>),
    RemoveShadows(Vec<String>),
    /// A bandwidth of 0 lifts the limit.
    SetLink {
        face: u64,
        delay: Option<Duration>,
        loss: Option<f64>,
        bandwidth: Option<u64>,
    },
    StartRecording {
        path: PathBuf,
        max_bytes: u64,
    },
    StopRecording,
    /// With `false` the router forgets what a power cut would, and hears only its local faces
    /// until `true`.
    SetPower(bool),
    /// The asker's face is sent what passes under `prefix`, until it closes.
    StartDump {
        prefix: String,
    },
}

/// Asks for a [`Page`] of the dataset `cs` or `pit`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct PageRequest {
    pub prefix: String,
    /// 0, or the `next` of the page before.
    pub from: u64,
}

impl PageRequest {
    pub fn new(prefix: &Name, from: u64) -> Self {
        Self { prefix: prefix.to_string(), from }
    }
}

/// What ends a face. The numbers are NFD's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Persistency {
    /// Its connection failing.
    #[default]
    Persistent = 0,
    /// That, or on UDP being idle.
    OnDemand = 1,
    /// Only a command.
    Permanent = 2,
}

impl Persistency {
    pub fn from_code(code: u64) -> Option<Self> {
        [Self::Persistent, Self::OnDemand, Self::Permanent].into_iter().find(|p| *p as u64 == code)
    }
}

impl fmt::Display for Persistency {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["persistent", "on-demand", "permanent"][*self as usize])
    }
}

/// Dropped packets by reason.
pub type Drops = BTreeMap<String, u64>;

pub(crate) fn drops(count: impl Fn(DropReason) -> u64) -> Drops {
    DropReason::ALL.iter().map(|&reason| (reason.label().to_owned(), count(reason))).collect()
}

/// The dataset `status`.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct Status {
    pub version: String,
    /// The name of its machine.
    #[serde(default)]
    pub host: String,
    pub uptime_seconds: f64,
    pub listeners: Vec<String>,
    pub faces: u64,
    pub fib_entries: u64,
    pub pit_entries: u64,
    #[serde(flatten)]
    pub traffic: Traffic,
    pub satisfied: u64,
    pub unsatisfied: u64,
    pub drops: Drops,
    pub cs: StoreStatus,
    /// Counted only while `listen.http` is set.
    pub top_names: Vec<TopName>,
}

/// The content store, with its shadows.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct StoreStatus {
    /// As typed.
    pub policy: String,
    /// `policy`, marked if its model is Pitstop's and not its paper's.
    #[serde(default)]
    pub label: String,
    /// With every parameter.
    pub parameters: String,
    /// The settings of the policy and of the shadows that cannot take effect, and which have failed.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// The policy that `auto` follows.
    pub following: Option<String>,
    pub capacity: Capacity,
    pub entries: u64,
    pub bytes: u64,
    /// The entries that have yet to go over to a new policy.
    #[serde(default)]
    pub awaiting_handover: u64,
    pub admit: bool,
    pub serve: bool,
    pub requests: u64,
    pub hit_ratio: Option<f64>,
    #[serde(flatten)]
    pub stats: Stats,
    /// The digest of each part of the policy that a plug-in gave.
    #[serde(default)]
    pub plugins: BTreeMap<String, String>,
    /// The exceptions of plug-ins since the router started, and what the first said.
    #[serde(default)]
    pub policy_errors: u64,
    #[serde(default)]
    pub first_policy_error: Option<String>,
    pub shadows: Vec<ShadowStatus>,
    pub recording: Option<RecordingStatus>,
}

/// How another policy would have done.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct ShadowStatus {
    /// As typed, with its capacity if it has its own.
    pub policy: String,
    /// `policy`, marked if its model is Pitstop's and not its paper's.
    #[serde(default)]
    pub label: String,
    pub following: Option<String>,
    pub capacity: Capacity,
    pub entries: u64,
    pub requests: u64,
    pub hits: u64,
    pub hit_ratio: Option<f64>,
    /// The store's hit ratio over the same requests.
    pub store_hit_ratio: Option<f64>,
    pub evictions: u64,
    /// The share of names that it sees.
    pub sampling: f64,
    /// Requests that it never saw, because the shadows fell behind.
    pub missed: u64,
    /// The exceptions of its plug-ins.
    #[serde(default)]
    pub policy_errors: u64,
}

/// The latest recording of requests.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct RecordingStatus {
    pub path: String,
    pub active: bool,
    pub requests: u64,
    pub bytes: u64,
    pub missed: u64,
    /// Why it stopped by itself.
    pub ended_by: Option<String>,
    /// Whether that was an error rather than its size limit.
    pub failed: bool,
}

/// One of the most requested names.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[non_exhaustive]
pub struct TopName {
    pub name: String,
    /// A lower bound.
    pub requests: u64,
}

/// An item of the dataset `faces`.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
#[non_exhaustive]
pub struct FaceReport {
    pub id: u64,
    pub uri: String,
    pub local_uri: String,
    /// What names it in a config or a command, if that is not `uri`.
    #[serde(default)]
    pub key: Option<String>,
    pub local: bool,
    pub persistency: Persistency,
    /// Several peers share it.
    #[serde(default)]
    pub multi_access: bool,
    pub up: bool,
    pub mtu: u64,
    pub flags: u64,
    pub delay_ms: f64,
    pub loss: f64,
    pub bandwidth: Option<u64>,
    #[serde(flatten)]
    pub traffic: Traffic,
    pub in_bytes: u64,
    pub out_bytes: u64,
    /// Packets that this router marked because the face's queue was long.
    #[serde(default)]
    pub congestion_marks: u64,
    /// Only the reasons that occurred.
    pub drops: Drops,
}

/// `None` where there is nothing to divide by.
pub(crate) fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
