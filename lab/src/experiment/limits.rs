//! `limits`: those of router.yaml that a simulated router has too.

use pitstop_fwd::engine::Settings;
use pitstop_text::scalar;
use serde::{Deserialize, Serialize, Serializer};

scalar!(Size(u64) = Settings::parse_size);

scalar!(
    Count(u64) = |text| {
        let most = Settings::MAX_COUNT;
        let count = text.replace('_', "").parse().ok().filter(|count| (1..=most).contains(count));
        count.ok_or(format!("{text:?} is not a whole number from 1 to {most}"))
    }
);

macro_rules! limits {
    ($($key:ident: $kind:ident => $($field:ident).+,)*) => {
        #[derive(Clone, Default, PartialEq, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        pub(super) struct Limits { $($key: Option<$kind>,)* }

        impl Limits {
            /// These, with `others` for what they leave out.
            pub(super) fn or(&self, others: &Self) -> Self {
                Self { $($key: self.$key.clone().or(others.$key.clone()),)* }
            }

            pub(super) fn apply(&self, settings: &mut Settings) {
                $(if let Some(limit) = &self.$key { settings.$($field).+ = limit.0 as _; })*
            }
        }

        /// Those that are set, as router.yaml reads them.
        impl Serialize for Limits {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                let all = [$(self.$key.as_ref().map(|limit| (stringify!($key), limit.0)),)*];
                serializer.collect_map(all.into_iter().flatten())
            }
        }
    };
}

limits! {
    pit_interests: Count => pit.interests,
    pit_bytes: Size => pit.bytes,
    pit_interests_per_face: Count => pit.interests_per_face,
    pit_bytes_per_face: Size => pit.bytes_per_face,
    dead_nonces: Count => dead_nonces,
    measurements: Count => measurements,
}

impl Limits {
    pub(super) fn are_set(&self) -> bool {
        *self != Self::default()
    }
}
