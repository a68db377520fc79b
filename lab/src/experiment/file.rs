//! The keys of experiment.yaml.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use pitstop_client::traffic::{parse_payload, parse_rate, parse_timeout};
use pitstop_cs::Capacity;
use pitstop_text::yaml::List;
use pitstop_text::{scalar, units};
use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};
use serde_json::{Map, Value};

use crate::results::Variant;
use crate::trace::TraceOptions;

scalar!(pub(super) Text(String) = |text| Ok(text.to_owned()));
scalar!(pub(super) TracePath(PathBuf) = |text| Ok(text.into()));
scalar!(pub(super) Span(Duration) = units::parse_duration);
scalar!(pub(super) Timeout(Duration) = parse_timeout);
scalar!(pub(super) Loss(f64) = units::parse_fraction);
scalar!(pub(super) Bandwidth(u64) = units::parse_bandwidth);
scalar!(pub(super) Payload(usize) = parse_payload);
scalar!(pub(super) Rate(f64) = parse_rate);
scalar!(pub(super) Seeds(RangeInclusive<u64>) = crate::selection::parse_seeds);

scalar!(pub(super) Count(u64) = |text| {
    let count = text.replace('_', "").parse().ok().filter(|&count| count > 0);
    count.ok_or(format!("{text:?} is not a whole number above 0"))
});

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct File {
    pub(super) format_version: Option<u64>,
    pub(super) title: Option<String>,
    pub(super) description: String,
    pub(super) simulate: bool,
    pub(super) topology: Option<TopologySpec>,
    pub(super) topology_format: Option<String>,
    pub(super) largest_piece: bool,
    pub(super) links: LinkSettings,
    pub(super) consumers: Option<List<Text>>,
    pub(super) producers: Option<List<Text>>,
    pub(super) nodes: BTreeMap<String, NodeSettings>,
    pub(super) producer: ProducerSpec,
    pub(super) workload: WorkloadSpec,
    pub(super) policies: Option<List<String>>,
    pub(super) baseline: Option<String>,
    pub(super) capacities: Option<List<Capacity>>,
    pub(super) seeds: Option<List<Seeds>>,
    pub(super) sweep: Map<String, Value>,
    pub(super) published: Vec<PublishedSeries>,
    pub(super) hosts: BTreeMap<String, String>,
}

/// A name or path, or the network itself.
#[derive(Clone)]
pub(super) enum TopologySpec {
    Named(String),
    Written(WrittenTopology),
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WrittenTopology {
    /// Needed only for nodes that no link names.
    #[serde(default)]
    pub(super) nodes: Vec<Text>,
    #[serde(default)]
    pub(super) links: Vec<WrittenLink>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WrittenLink {
    pub(super) between: (Text, Text),
    pub(super) delay: Option<Span>,
    pub(super) loss: Option<Loss>,
    pub(super) bandwidth: Option<Bandwidth>,
    pub(super) cost: Option<Count>,
}

/// For links that do not state their own.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct LinkSettings {
    pub(super) delay: Option<Span>,
    pub(super) loss: Option<Loss>,
    pub(super) bandwidth: Option<Bandwidth>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct NodeSettings {
    pub(super) consumer: Option<bool>,
    pub(super) producer: Option<bool>,
    pub(super) policy: Option<String>,
    pub(super) capacity: Option<Capacity>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProducerSpec {
    pub(super) size: Option<Payload>,
    pub(super) delay: Option<Span>,
    pub(super) freshness: Option<Span>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct WorkloadSpec {
    pub(super) trace: Option<List<TracePath>>,
    pub(super) trace_options: TraceOptions,
    pub(super) ignore_sizes: bool,
    pub(super) ignore_fetch_times: bool,
    pub(super) zipf: Option<ZipfSpec>,
    pub(super) requests: Option<Count>,
    pub(super) warmup: u64,
    pub(super) shift_every: Option<Count>,
    pub(super) shift_at: List<u64>,
    pub(super) window: Option<Count>,
    pub(super) rate: Option<Rate>,
    pub(super) timeout: Option<Timeout>,
    pub(super) retries: Option<u32>,
    pub(super) must_be_fresh: bool,
    pub(super) timeline_window: Option<Count>,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ZipfSpec {
    pub(super) contents: Count,
    pub(super) s: f64,
    #[serde(default)]
    pub(super) q: f64,
}

/// One column of a paper's table.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct PublishedSeries {
    pub(super) label: String,
    pub(super) policy: Option<String>,
    pub(super) metric: String,
    #[serde(default)]
    pub(super) variant: Variant,
    pub(super) values: BTreeMap<Capacity, f64>,
}

// By hand, since an untagged enum would lose the line and the cause of an error.
impl<'de> Deserialize<'de> for TopologySpec {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either;

        impl<'de> Visitor<'de> for Either {
            type Value = TopologySpec;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("line:N, star:N, tree:FANOUTxDEPTH, geant, a file, or nodes and links")
            }

            fn visit_str<E: de::Error>(self, name: &str) -> Result<TopologySpec, E> {
                Ok(TopologySpec::Named(name.to_owned()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<TopologySpec, A::Error> {
                let written =
                    WrittenTopology::deserialize(de::value::MapAccessDeserializer::new(map));
                written.map(TopologySpec::Written)
            }
        }

        deserializer.deserialize_any(Either)
    }
}
