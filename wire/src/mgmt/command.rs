//! Control commands and their replies.

use crate::Name;

record! {
    /// The name of a strategy, with its version and parameters.
    Strategy = 107 {
        name: Name = 7,
    }
}

record! {
    /// The arguments of a command, and the body of its reply.
    ControlParameters = 104 {
        name: Option<Name> = 7,
        face_id: Option<u64> = 105,
        uri: Option<String> = 114,
        local_uri: Option<String> = 129,
        origin: Option<u64> = 111,
        cost: Option<u64> = 106,
        capacity: Option<u64> = 131,
        count: Option<u64> = 132,
        flags: Option<u64> = 108,
        mask: Option<u64> = 112,
        strategy: Option<Strategy> = 107,
        /// Milliseconds.
        expiration_period: Option<u64> = 109,
        persistency: Option<u64> = 133,
        /// Nanoseconds.
        marking_interval: Option<u64> = 135,
        /// Bytes.
        congestion_threshold: Option<u64> = 136,
        mtu: Option<u64> = 137,
    }
}

impl ControlParameters {
    /// The fields that are set, by the names that NFD gives them.
    pub fn present(&self) -> impl Iterator<Item = &'static str> + use<> {
        [
            ("Name", self.name.is_some()),
            ("FaceId", self.face_id.is_some()),
            ("Uri", self.uri.is_some()),
            ("LocalUri", self.local_uri.is_some()),
            ("Origin", self.origin.is_some()),
            ("Cost", self.cost.is_some()),
            ("Capacity", self.capacity.is_some()),
            ("Count", self.count.is_some()),
            ("Flags", self.flags.is_some()),
            ("Mask", self.mask.is_some()),
            ("Strategy", self.strategy.is_some()),
            ("ExpirationPeriod", self.expiration_period.is_some()),
            ("FacePersistency", self.persistency.is_some()),
            ("BaseCongestionMarkingInterval", self.marking_interval.is_some()),
            ("DefaultCongestionThreshold", self.congestion_threshold.is_some()),
            ("Mtu", self.mtu.is_some()),
        ]
        .into_iter()
        .filter_map(|(field, is_set)| is_set.then_some(field))
    }
}

record! {
    /// The reply to a command.
    ControlResponse = 101 {
        /// As in HTTP: 200 is success.
        code: u64 = 102,
        text: String = 103,
        body: Option<ControlParameters> = 104,
    }
}
