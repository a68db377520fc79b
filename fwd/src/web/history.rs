//! The counts of the last minutes, so that a page that is opened now has them too.

use std::collections::VecDeque;

use serde_json::json;
use serde_json::value::{RawValue, to_raw_value};

use crate::control::Status;

/// One a second.
const MAX_SAMPLES: usize = 300;

/// Each sample has those fields of a status that the chart needs.
#[derive(Default, serde::Serialize)]
pub(super) struct History(VecDeque<Box<RawValue>>);

impl History {
    pub(super) fn add(&mut self, Status { uptime_seconds, cs, .. }: &Status) {
        let shadows = cs.shadows.iter();
        let shadows = shadows
            .map(|it| json!({"policy": it.policy, "requests": it.requests, "hits": it.hits}));
        let cs = json!({"requests": cs.requests, "hits": cs.stats.hits, "shadows": Vec::from_iter(shadows)});
        if self.0.len() == MAX_SAMPLES {
            self.0.pop_front();
        }
        self.0.extend(to_raw_value(&json!({"uptime_seconds": uptime_seconds, "cs": cs})));
    }
}
