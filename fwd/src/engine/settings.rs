//! What can be set on an engine.

use pitstop_wire::Name;
use serde::{Deserialize, Serialize};

/// Which Data that nobody asked for may be cached. It is never forwarded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Unsolicited {
    #[default]
    DropAll,
    AdmitLocal,
    AdmitNetwork,
    AdmitAll,
}

impl Unsolicited {
    pub(super) fn admits(self, from_local_face: bool) -> bool {
        match self {
            Self::DropAll => false,
            Self::AdmitLocal => from_local_face,
            Self::AdmitNetwork => !from_local_face,
            Self::AdmitAll => true,
        }
    }
}

/// How many Interests may be pending, and how much memory they may take.
///
/// The last quarter of each overall limit is kept for faces that hold under 1% of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PitLimits {
    pub interests: u64,
    pub bytes: u64,
    pub interests_per_face: u64,
    pub bytes_per_face: u64,
}

impl Default for PitLimits {
    fn default() -> Self {
        Self {
            interests: 250_000,
            bytes: 128 << 20,
            interests_per_face: 100_000,
            bytes_per_face: 48 << 20,
        }
    }
}

/// An engine's settings.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Names this router in placement bids; it must differ between the routers of a path.
    /// Its low 16 bits are the id by which a path hint says who served a request.
    pub node: u64,
    /// Seeds added nonces and the strategies.
    pub seed: u64,
    /// The key of the name hash. Whoever knows it can make names collide.
    pub secret: [u8; 16],
    /// A forwarding hint that leads into one of these has arrived.
    pub regions: Vec<Name>,
    pub unsolicited: Unsolicited,
    /// Added to Interests that have no HopLimit.
    pub default_hop_limit: Option<u8>,
    pub pit: PitLimits,
    /// The length of the dead nonce list.
    pub dead_nonces: usize,
    /// For how many routes the strategies keep measurements.
    pub measurements: usize,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            node: 0,
            seed: 0,
            secret: [0; 16],
            regions: Vec::new(),
            unsolicited: Unsolicited::default(),
            default_hop_limit: None,
            pit: PitLimits::default(),
            dead_nonces: 200_000,
            measurements: 65_536,
        }
    }
}

/// The range of a limit, for router.yaml and for experiments, whose routers may be simulated.
#[doc(hidden)]
impl Settings {
    pub const MAX_COUNT: u64 = 100_000_000;

    pub fn parse_size(text: &str) -> Result<u64, String> {
        let bytes = pitstop_cs::parse_bytes(text).map_err(|error| error.to_string())?;
        (bytes >= 32 << 10)
            .then_some(bytes)
            .ok_or(format!("{text:?} is below the least size, 32KiB"))
    }
}
