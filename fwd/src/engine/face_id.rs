//! The number of a face.

use std::fmt;

/// Names a face. As in NFD, ids below 256 are reserved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct FaceId(pub u64);

impl FaceId {
    /// Leads to the management module.
    pub const INTERNAL: FaceId = FaceId(1);
    /// Stands as the incoming face of a cache hit.
    pub const CONTENT_STORE: FaceId = FaceId(254);
    /// Discards what it is sent.
    pub const NULL: FaceId = FaceId(255);
}

impl fmt::Display for FaceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
