//! The TLVs of NFD's management protocol.

#[macro_use]
mod record;
mod announcement;
mod command;
mod dataset;

pub use announcement::PrefixAnnouncement;
pub use command::{ControlParameters, ControlResponse, Strategy};
pub use dataset::{
    ChannelStatus, CsInfo, FaceEvent, FaceQuery, FaceStatus, FibEntry, GeneralStatus, NextHop,
    RibEntry, Route, StrategyChoice,
};
pub use record::Record;

/// Bits of a face's Flags.
pub mod face_flag {
    pub const LOCAL_FIELDS: u64 = 1;
    pub const RELIABILITY: u64 = 2;
    pub const CONGESTION_MARKING: u64 = 4;
}

/// Bits of a route's Flags.
pub mod route_flag {
    pub const CHILD_INHERIT: u64 = 1;
    pub const CAPTURE: u64 = 2;
}

/// Bits of the content store's Flags.
pub mod cs_flag {
    pub const ADMIT: u64 = 1;
    pub const SERVE: u64 = 2;
}

/// Who added a route.
pub mod origin {
    pub const APP: u64 = 0;
    pub const CLIENT: u64 = 65;
    /// From a prefix announcement.
    pub const ANNOUNCED: u64 = 129;
    pub const STATIC: u64 = 255;

    /// The origins that have a name.
    pub const NAMES: [(&str, u64); 7] = [
        ("app", APP),
        ("autoreg", 64),
        ("client", CLIENT),
        ("autoconf", 66),
        ("nlsr", 128),
        ("prefixann", ANNOUNCED),
        ("static", STATIC),
    ];

    /// Its name, or else its number.
    pub fn name(code: u64) -> String {
        let named = NAMES.iter().find(|(_, known)| *known == code);
        named.map_or(code.to_string(), |(name, _)| (*name).to_owned())
    }
}
