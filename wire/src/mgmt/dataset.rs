//! Status datasets and notifications.

use super::Strategy;
use crate::Name;

record! {
    /// `status/general`. The dataset is these fields with no element around them.
    GeneralStatus = 21 {
        version: String = 128,
        /// Unix milliseconds.
        start_time: u64 = 129,
        /// Unix milliseconds.
        current_time: u64 = 130,
        name_tree_entries: u64 = 131,
        fib_entries: u64 = 132,
        pit_entries: u64 = 133,
        measurements_entries: u64 = 134,
        cs_entries: u64 = 135,
        in_interests: u64 = 144,
        in_data: u64 = 145,
        in_nacks: u64 = 151,
        out_interests: u64 = 146,
        out_data: u64 = 147,
        out_nacks: u64 = 152,
        satisfied_interests: u64 = 153,
        unsatisfied_interests: u64 = 154,
    }
}

record! {
    /// A record of `faces/list` and `faces/query`.
    FaceStatus = 128 {
        face_id: u64 = 105,
        uri: String = 114,
        local_uri: String = 129,
        /// Milliseconds left.
        expiration_period: Option<u64> = 109,
        /// 0 non-local, 1 local.
        scope: u64 = 132,
        /// 0 persistent, 1 on-demand, 2 permanent.
        persistency: u64 = 133,
        /// 0 point-to-point, 1 multi-access, 2 ad hoc.
        link_type: u64 = 134,
        /// Nanoseconds.
        marking_interval: Option<u64> = 135,
        /// Bytes.
        congestion_threshold: Option<u64> = 136,
        mtu: Option<u64> = 137,
        in_interests: u64 = 144,
        in_data: u64 = 145,
        in_nacks: u64 = 151,
        out_interests: u64 = 146,
        out_data: u64 = 147,
        out_nacks: u64 = 152,
        in_bytes: u64 = 148,
        out_bytes: u64 = 149,
        flags: u64 = 108,
    }
}

record! {
    /// The conditions of `faces/query`.
    FaceQuery = 150 {
        face_id: Option<u64> = 105,
        scheme: Option<String> = 131,
        uri: Option<String> = 114,
        local_uri: Option<String> = 129,
        scope: Option<u64> = 132,
        persistency: Option<u64> = 133,
        link_type: Option<u64> = 134,
    }
}

record! {
    /// A notification of `faces/events`.
    FaceEvent = 192 {
        /// 1 created, 2 destroyed, 3 up, 4 down.
        kind: u64 = 193,
        face_id: u64 = 105,
        uri: String = 114,
        local_uri: String = 129,
        scope: u64 = 132,
        persistency: u64 = 133,
        link_type: u64 = 134,
        flags: u64 = 108,
    }
}

record! {
    /// A record of `faces/channels`.
    ChannelStatus = 130 {
        local_uri: String = 129,
    }
}

record! {
    /// One way onward in a [`FibEntry`].
    NextHop = 129 {
        face_id: u64 = 105,
        cost: u64 = 106,
    }
}

record! {
    /// A record of `fib/list`.
    FibEntry = 128 {
        name: Name = 7,
        next_hops: Vec<NextHop> = 129,
    }
}

record! {
    /// One registration in a [`RibEntry`].
    Route = 129 {
        face_id: u64 = 105,
        origin: u64 = 111,
        cost: u64 = 106,
        flags: u64 = 108,
        /// Milliseconds left.
        expiration_period: Option<u64> = 109,
    }
}

record! {
    /// A record of `rib/list`.
    RibEntry = 128 {
        name: Name = 7,
        routes: Vec<Route> = 129,
    }
}

record! {
    /// `cs/info`.
    CsInfo = 128 {
        capacity: u64 = 131,
        flags: u64 = 108,
        entries: u64 = 135,
        hits: u64 = 129,
        misses: u64 = 130,
    }
}

record! {
    /// A record of `strategy-choice/list`.
    StrategyChoice = 128 {
        name: Name = 7,
        strategy: Strategy = 107,
    }
}
