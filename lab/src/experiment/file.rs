//! The keys of experiment.yaml.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use pitstop_client::traffic::MAX_PAYLOAD;
use pitstop_cs::Capacity;
use pitstop_text::yaml::List;
use pitstop_wire::Name;
use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};
use serde_json::{Map, Value, json};

use super::allocation::Allocation;
use super::limits::Limits;
use super::sizes::Sizes;
use super::values::*;
use crate::results::Variant;
use crate::trace::TraceOptions;

const MAX_GROUPS: usize = 64;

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
    pub(super) groups: Groups,
    pub(super) policies: Option<List<String>>,
    pub(super) baseline: Option<String>,
    pub(super) capacities: Option<List<Amounts>>,
    pub(super) total_capacities: Option<List<Amounts>>,
    pub(super) allocation: Allocation,
    pub(super) strategy: Option<String>,
    pub(super) multipath: Option<MultipathSpec>,
    pub(super) limits: Limits,
    pub(super) events: Vec<EventSpec>,
    pub(super) reroute_after: Option<Span>,
    pub(super) sample_every: Option<Interval>,
    pub(super) request_log: bool,
    pub(super) seeds: Option<List<Seeds>>,
    pub(super) sweep: Map<String, Value>,
    pub(super) published: Vec<PublishedSeries>,
    pub(super) hosts: BTreeMap<String, String>,
    /// What flags say of all groups together.
    #[serde(skip)]
    pub(super) all_requests: Option<u64>,
    #[serde(skip)]
    pub(super) all_warmup: Option<u64>,
}

impl File {
    /// The groups, or else the one workload: each with its name and its path in the file.
    pub(super) fn workloads(&self) -> impl Iterator<Item = (Option<&str>, String, &WorkloadSpec)> {
        let groups = self.groups.0.iter();
        let only = self.groups.0.is_empty().then(|| (None, "workload".to_owned(), &self.workload));
        groups.map(|(name, spec)| (Some(&name[..]), format!("groups.{name}"), spec)).chain(only)
    }

    pub(super) fn workloads_mut(&mut self) -> impl Iterator<Item = &mut WorkloadSpec> {
        let only = self.groups.0.is_empty().then_some(&mut self.workload);
        self.groups.0.iter_mut().map(|(_, spec)| spec).chain(only)
    }

    pub(super) fn forwarding(&self) -> Forwarding<'_> {
        Forwarding { strategy: &self.strategy, multipath: &self.multipath, limits: &self.limits }
    }
}

/// What can be said of all routers or of one.
pub(super) struct Forwarding<'a> {
    pub(super) strategy: &'a Option<String>,
    pub(super) multipath: &'a Option<MultipathSpec>,
    pub(super) limits: &'a Limits,
}

impl Forwarding<'_> {
    /// What is not set is null.
    pub(super) fn describe(&self) -> Value {
        let multipath =
            self.multipath.as_ref().and_then(|own| MULTIPATH.iter().find(|it| it.1 == own.0));
        let limits = Some(self.limits).filter(|limits| limits.are_set());
        json!({"strategy": self.strategy, "multipath": multipath.map(|it| it.0), "limits": limits})
    }
}

/// In the file's order.
#[derive(Clone, Default)]
pub(super) struct Groups(pub(super) Vec<(String, WorkloadSpec)>);

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct EventSpec {
    pub(super) at: At,
    pub(super) down: Option<List<Text>>,
    pub(super) up: Option<List<Text>>,
    pub(super) link: Option<List<Text>>,
    pub(super) delay: Option<Span>,
    pub(super) loss: Option<Loss>,
    pub(super) bandwidth: Option<Bandwidth>,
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
    /// In their place, what a file of any format would hold.
    pub(super) text: Option<String>,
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
    /// On every link between routers.
    pub(super) reliability: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct NodeSettings {
    pub(super) consumer: Option<bool>,
    pub(super) producer: Option<bool>,
    pub(super) policy: Option<String>,
    pub(super) capacity: Option<Capacity>,
    pub(super) strategy: Option<String>,
    pub(super) multipath: Option<MultipathSpec>,
    pub(super) limits: Limits,
}

impl NodeSettings {
    pub(super) fn forwarding(&self) -> Forwarding<'_> {
        Forwarding { strategy: &self.strategy, multipath: &self.multipath, limits: &self.limits }
    }
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProducerSpec {
    pub(super) size: Option<Size>,
    pub(super) delay: Option<Span>,
    pub(super) freshness: Option<Span>,
}

impl ProducerSpec {
    /// The content of a packet that is no segment.
    pub(super) fn payload(&self) -> usize {
        if let Some(Size(Sizes::Fixed(size @ ..=MAX_PAYLOAD))) = self.size {
            size as usize
        } else {
            1024
        }
    }

    pub(super) fn delay(&self) -> Duration {
        self.delay.as_ref().map(|delay| delay.0).unwrap_or_default()
    }
}

#[derive(Clone, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct WorkloadSpec {
    pub(super) at: Option<List<Text>>,
    pub(super) prefix: Option<Prefix>,
    pub(super) producers: Option<List<Text>>,
    pub(super) size: Option<Size>,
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
    pub(super) arrivals: Option<ArrivalsSpec>,
    pub(super) speed: Option<Speed>,
    pub(super) start: Option<Span>,
    pub(super) stop: Option<Span>,
    pub(super) timeout: Option<Timeout>,
    pub(super) retries: Option<u32>,
    pub(super) must_be_fresh: bool,
    pub(super) timeline_window: Option<Count>,
}

impl WorkloadSpec {
    pub(super) fn prefix(&self) -> Name {
        self.prefix
            .as_ref()
            .map_or_else(|| Name::root().child("pitstop"), |prefix| prefix.0.clone())
    }
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ZipfSpec {
    pub(super) contents: Count,
    pub(super) s: f64,
    #[serde(default)]
    pub(super) q: f64,
    pub(super) ranking: Option<Text>,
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

impl<'de> Deserialize<'de> for Groups {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Groups {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("each group's name with its keys, as in `viewers: {zipf: ...}`")
    }

    fn visit_map<A: de::MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(name) = map.next_key::<String>()? {
            let is_odd = |letter: char| letter == '.' || letter.is_control();
            let cause = match &name {
                _ if self.0.len() == MAX_GROUPS => format!("there are more than {MAX_GROUPS}"),
                it if it.is_empty() || it.len() > 64 || it.contains(is_odd) => {
                    format!("{name:?} is no name for a group, which has 1 to 64 bytes and no dot")
                }
                _ if self.0.iter().any(|(other, _)| *other == name) => {
                    format!("there are two groups called {name}")
                }
                _ => {
                    self.0.push((name, map.next_value()?));
                    continue;
                }
            };
            return Err(de::Error::custom(cause));
        }
        Ok(self)
    }
}
