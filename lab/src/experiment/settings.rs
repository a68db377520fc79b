//! A variant's settings as results.json has them.

use std::time::Duration;

use pitstop_client::traffic::Pace;
use serde_json::{Map, Value, json};

use super::allocation::Allocation;
use super::file::{File, TopologySpec};
use super::scenario::Scenario;

impl Scenario {
    /// Every parameter, with the defaults filled in. Those that came after the first release are
    /// there only if they are used.
    pub(super) fn describe(&self, file: &File) -> Value {
        let (network, producer) = (&self.network, &self.producer);
        let links = network.topology.links.iter().map(|link| {
            let shaping = network.neighbours[link.a][&link.b];
            json!({
                "between": [network.name(link.a), network.name(link.b)],
                "delay_ms": millis(shaping.delay), "loss": shaping.loss,
                "bandwidth": shaping.bandwidth, "cost": network.topology.cost_as_given(link),
            })
        });
        let nodes = file
            .nodes
            .iter()
            .filter_map(|(name, given)| Some((network.topology.find(name)?, given)));
        let mut nodes = Vec::from_iter(nodes);
        nodes.sort_by_key(|&(node, _)| node);
        let fixed = nodes.into_iter().filter_map(|(node, given)| {
            let setup = &network.setups[node];
            let policy = setup.policy.as_ref().map(|policy| policy.canonical());
            let mut own = json!({"policy": policy, "capacity": setup.capacity});
            add_used(&mut own, given.forwarding().describe());
            let is_used = own.as_object()?.values().any(|value| !value.is_null());
            is_used.then(|| (network.name(node).to_owned(), own))
        });
        let mut groups = self.describe_groups(file);
        let (key, traffic) = match self.traffic.has_groups() {
            true => ("groups", Value::Object(groups)),
            false => ("workload", groups.remove("").unwrap_or_default()),
        };
        let mut described = json!({
            "topology": match &file.topology { Some(TopologySpec::Named(name)) => name, _ => "written in the experiment" },
            "routers": network.routers(),
            "consumers": network.names(&network.consumers),
            "producers": network.names(&network.producers),
            "nodes": fixed.collect::<Map<_, _>>(),
            key: traffic,
            "producer": {"size": producer.payload, "delay_ms": millis(producer.delay), "freshness_ms": millis(producer.freshness)},
            "links": links.collect::<Vec<_>>(),
        });
        add_used(&mut described, file.forwarding().describe());
        add_used(
            &mut described,
            json!({
                "warmup": self.traffic.has_groups().then(|| self.traffic.warmup()),
                "allocation": Some(file.allocation).filter(|&it| it != Allocation::Uniform),
                "events": (!self.events.is_empty()).then(|| self.events.describe()),
                "reroute_after_ms": file.reroute_after.as_ref().map(|span| millis(span.0)),
                "sample_every_ms": file.sample_every.as_ref().map(|span| millis(span.0)),
                "reliability": network.is_reliable.then_some(true),
                "request_log": file.request_log.then_some(true),
            }),
        );
        described
    }

    /// By name.
    fn describe_groups(&self, file: &File) -> Map<String, Value> {
        let mut described = Map::new();
        let groups = file.workloads().zip(self.traffic.iter()).zip(&self.consumers);
        for (((name, _, spec), group), consumer) in groups {
            let mut own = group.describe(spec.ignore_sizes);
            if let (Pace::Timed, Some(rate)) = (consumer.pace, &spec.rate) {
                own["rate"] = rate.0.into();
            }
            (own["timeout_ms"], own["retries"]) =
                (millis(consumer.timeout).into(), consumer.retries.into());
            (own["must_be_fresh"], own["timeline_window"]) =
                (consumer.must_be_fresh.into(), group.timeline_window().into());
            add_used(
                &mut own,
                json!({
                    "at": name.map(|_| self.network.names(&group.clients.nodes)),
                    "prefix": (name.is_some() || spec.prefix.is_some()).then(|| spec.prefix().to_string()),
                    "producers": name.map(|_| self.network.names(&group.catalogue.producers)),
                }),
            );
            described.insert(name.unwrap_or_default().to_owned(), own);
        }
        described
    }
}

fn millis(span: Duration) -> f64 {
    span.as_secs_f64() * 1e3
}

/// Adds the fields of `more` that are not null.
fn add_used(described: &mut Value, more: Value) {
    let fields = more.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    fields.for_each(|(key, value)| described[key] = value.clone());
}
