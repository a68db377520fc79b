//! The keys under `listen` in router.yaml.

use std::fmt;
use std::path::PathBuf;

use pitstop_text::yaml::List;
use serde::de::{self, Visitor};
use serde::{Deserialize, Deserializer};

use super::values::*;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Listeners {
    pub(super) udp: List<Listen>,
    pub(super) tcp: List<Listen>,
    #[serde(deserialize_with = "present")]
    pub(super) tcp_local: Option<List<LocalNetwork>>,
    pub(super) unix: Option<PathBuf>,
    pub(super) unix_mode: Option<String>,
    pub(super) http: Option<HttpListen>,
    pub(super) websocket: List<WebSocketListen>,
    pub(super) websocket_origins: List<Origin>,
    #[serde(deserialize_with = "interfaces")]
    pub(super) ethernet: List<InterfacePattern>,
    pub(super) multicast: List<Multicast>,
    #[serde(deserialize_with = "interfaces")]
    pub(super) lan: List<InterfacePattern>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MulticastSettings {
    pub(super) group: MulticastGroup,
    #[serde(default, deserialize_with = "present")]
    pub(super) interfaces: Option<List<InterfacePattern>>,
    #[serde(default)]
    pub(super) ad_hoc: bool,
}

/// The settings, or the group alone.
pub(super) struct Multicast(pub(super) MulticastSettings);

impl<'de> Deserialize<'de> for Multicast {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = MulticastSettings;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("udp4, udp6, ether, a group's URI, or keys with `group` among them")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                let group = MulticastGroup(text.parse().map_err(E::custom)?);
                Ok(MulticastSettings { group, interfaces: None, ad_hoc: false })
            }

            fn visit_map<A: de::MapAccess<'de>>(self, keys: A) -> Result<Self::Value, A::Error> {
                Deserialize::deserialize(de::value::MapAccessDeserializer::new(keys))
            }
        }

        input.deserialize_any(Either).map(Self)
    }
}

/// A list, or `true` for all.
fn interfaces<'de, D: Deserializer<'de>>(input: D) -> Result<List<InterfacePattern>, D::Error> {
    struct Either;

    impl<'de> Visitor<'de> for Either {
        type Value = List<InterfacePattern>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("true, an interface, or a list of them")
        }

        fn visit_bool<E: de::Error>(self, is_on: bool) -> Result<Self::Value, E> {
            if is_on { self.visit_str("*") } else { self.visit_unit() }
        }

        fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
            Ok(List::default())
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
            List::default().visit_str(text)
        }

        fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
            List::default().visit_seq(items)
        }
    }

    input.deserialize_any(Either)
}
