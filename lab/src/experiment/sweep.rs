//! `sweep`: every combination of the listed values.

use anyhow::{Context, bail, ensure};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::file::{File, WorkloadSpec, ZipfSpec};
use super::limits::Limits;
use crate::results::Variant;

const MAX_VARIANTS: usize = 1000;
const SETTINGS: &str = "topology, strategy, multipath, allocation, reroute_after, limits.LIMIT, \
    links.delay, links.loss, links.bandwidth, links.reliability, producer.size, producer.delay, \
    producer.freshness; zipf.contents, zipf.s, zipf.q, requests, window, rate, arrivals, speed, start, stop, size, \
    shift_every, timeout and retries, each also after `workload.` or `groups.NAME.`; and \
    POLICY.PARAMETER for a policy that the experiment lists";

fn values<'a>(key: &str, listed: &'a Value) -> anyhow::Result<&'a [Value]> {
    let values = listed.as_array().filter(|values| !values.is_empty());
    let values = values.with_context(|| format!("{key} needs a list of values"))?;
    ensure!(
        values.iter().all(|v| v.is_string() || v.is_number() || v.is_boolean()),
        "the values of {key} are numbers or words"
    );
    let is_new = |(at, value): (usize, &Value)| !values[..at].contains(value);
    ensure!(
        values.len() <= MAX_VARIANTS && values.iter().enumerate().all(is_new),
        "{key} takes up to {MAX_VARIANTS} different values"
    );
    Ok(values)
}

/// Turns `a2lfu.alpha: [0.4, 0.6]` into one policy for each value, and returns the other keys.
pub(super) fn expand_policies(
    sweep: &Map<String, Value>,
    policies: &mut Vec<String>,
) -> anyhow::Result<Map<String, Value>> {
    let mut settings = Map::new();
    for (key, listed) in sweep {
        let (owner, parameter) = key.split_once('.').unwrap_or_default();
        let is_owner = |part: &str| {
            let bare = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
            part.split(':').next().is_some_and(|name| bare(name) == bare(owner))
        };
        if !policies.iter().any(|policy| policy.split('+').any(is_owner)) {
            settings.insert(key.clone(), listed.clone());
            continue;
        }
        let mut expanded = Vec::new();
        for policy in policies.iter() {
            let all = values(key, listed)?;
            for value in if policy.split('+').any(is_owner) { all } else { &all[..1] } {
                let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
                let set = |part: &str| {
                    if is_owner(part) {
                        format!("{part}:{parameter}={value}")
                    } else {
                        part.to_owned()
                    }
                };
                expanded.push(policy.split('+').map(set).collect::<Vec<_>>().join("+"));
            }
            ensure!(expanded.len() <= MAX_VARIANTS, "it makes more than {MAX_VARIANTS} policies");
        }
        *policies = expanded;
    }
    Ok(settings)
}

/// The experiment once for each combination of `settings`.
pub(super) fn variants(
    base: &File,
    settings: &Map<String, Value>,
) -> anyhow::Result<Vec<(Variant, File)>> {
    let mut variants = vec![(Variant::new(), base.clone())];
    for (key, listed) in settings {
        let values = values(key, listed)?;
        ensure!(
            variants.len() * values.len() <= MAX_VARIANTS,
            "it makes more than {MAX_VARIANTS} combinations"
        );
        let mut extended = Vec::new();
        for (variant, file) in &variants {
            for value in values {
                // A quoted number is a number.
                let number = value
                    .as_str()
                    .filter(|_| key != "topology")
                    .and_then(|t| t.trim().parse().ok());
                let value = &number.map_or_else(|| value.clone(), Value::Number);
                let (mut variant, mut file) = (variant.clone(), file.clone());
                set(&mut file, key, value).with_context(|| key.clone())?;
                variant.insert(key.clone(), value.clone());
                extended.push((variant, file));
            }
        }
        variants = extended;
    }
    Ok(variants)
}

fn read<'a, T: Deserialize<'a>>(value: &'a Value) -> anyhow::Result<T> {
    Ok(T::deserialize(value)?)
}

fn set(file: &mut File, key: &str, value: &Value) -> anyhow::Result<()> {
    match key.split_once('.').unwrap_or((key, "")) {
        ("topology", "") => file.topology = read(value)?,
        ("strategy", "") => file.strategy = read(value)?,
        ("multipath", "") => file.multipath = read(value)?,
        ("allocation", "") => file.allocation = read(value)?,
        ("reroute_after", "") => file.reroute_after = read(value)?,
        ("limits", limit) => file.limits = read::<Limits>(&json!({limit: value}))?.or(&file.limits),
        ("links", "delay") => file.links.delay = read(value)?,
        ("links", "loss") => file.links.loss = read(value)?,
        ("links", "bandwidth") => file.links.bandwidth = read(value)?,
        ("links", "reliability") => file.links.reliability = read(value)?,
        ("producer", "size") => file.producer.size = read(value)?,
        ("producer", "delay") => file.producer.delay = read(value)?,
        ("producer", "freshness") => file.producer.freshness = read(value)?,
        ("groups", rest) => {
            let (name, key) = rest.split_once('.').unwrap_or((rest, ""));
            let group = file.groups.0.iter_mut().find(|(own, _)| own == name);
            let (_, spec) = group.with_context(|| format!("there is no group {name:?}"))?;
            set_in_workload(spec, key, value)?;
        }
        _ => {
            let key = key.strip_prefix("workload.").unwrap_or(key);
            // Groups that follow a trace are passed over, unless all do.
            let spares = key.starts_with("zipf.") && file.workloads().any(|it| it.2.zipf.is_some());
            let mut specs = file.workloads_mut().filter(|spec| !spares || spec.zipf.is_some());
            specs.try_for_each(|spec| set_in_workload(spec, key, value))?;
        }
    }
    Ok(())
}

fn set_in_workload(spec: &mut WorkloadSpec, key: &str, value: &Value) -> anyhow::Result<()> {
    fn zipf(spec: &mut WorkloadSpec) -> anyhow::Result<&mut ZipfSpec> {
        spec.zipf.as_mut().context("the workload has no zipf")
    }
    match key {
        "zipf.contents" => zipf(spec)?.contents = read(value)?,
        "zipf.s" => zipf(spec)?.s = read(value)?,
        "zipf.q" => zipf(spec)?.q = read(value)?,
        "requests" => spec.requests = read(value)?,
        "window" => (spec.window, spec.rate) = (read(value)?, None),
        "rate" => (spec.window, spec.rate) = (None, read(value)?),
        "arrivals" => spec.arrivals = read(value)?,
        "speed" => spec.speed = read(value)?,
        "start" => spec.start = read(value)?,
        "stop" => spec.stop = read(value)?,
        "size" => spec.size = read(value)?,
        "shift_every" => spec.shift_every = read(value)?,
        "timeout" => spec.timeout = read(value)?,
        "retries" => spec.retries = Some(read(value)?),
        _ => bail!("it cannot be swept; allowed: {SETTINGS}"),
    }
    Ok(())
}
