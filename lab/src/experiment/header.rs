//! What results say of their experiment before any run: its title, settings, notes and cautions.

use anyhow::Context;
use pitstop_cs::PolicySpec;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::cautions::{self, Review};
use super::file::{File, TopologySpec, WorkloadSpec};
use super::scenario::Scenario;
use super::sizing::{self, Resolved};
use super::source::Source;
use super::traffic::Workload;
use crate::results::{Kind, Published, Results, add_once, listed, measure};
use crate::selection::record_plugins;
use crate::trace;

pub(super) struct Outline<'a> {
    pub(super) source: &'a Source,
    /// A file and a scenario for each variant.
    pub(super) files: &'a [File],
    pub(super) scenarios: &'a [Scenario],
    pub(super) policies: &'a [PolicySpec],
    /// By variant.
    pub(super) capacities: &'a [Vec<Resolved>],
}

impl Outline<'_> {
    pub(super) fn fill_in(&self, header: &mut Results) -> anyhow::Result<()> {
        let (file, first) = (&self.files[0], &self.scenarios[0]);
        header.title = self.title();
        header.description = file.description.trim().to_owned();
        header.published = self.published()?;
        header.trace = first.traffic.iter().find_map(Workload::trace).map(|it| json!(it.summary));
        header.notes.splice(0..0, self.notes(header.kind));
        self.add_cautions(header);

        let (drawing, shifts) = (first.network.topology.drawing(), first.traffic[0].shifts());
        if self.scenarios.iter().all(|s| s.network.topology.drawing() == drawing) {
            header.topology = Some(drawing);
        }
        let are_alike = self.scenarios.iter().all(|s| s.traffic[0].shifts() == shifts);
        if are_alike && !first.traffic.has_groups() {
            header.shifts = shifts;
        }
        let experiment = &mut header.experiment;
        *experiment = first.describe(file);
        experiment["inputs_sha256"] = self.digest().into();
        for (name, _, spec) in file.workloads() {
            let Some(trace) = trace_name(spec) else { continue };
            let own = match name {
                Some(name) => &mut experiment["groups"][name],
                None => &mut experiment["workload"],
            };
            (own["trace"], own["trace_options"]) = (trace.into(), json!(spec.trace_options));
        }
        experiment["policies"] = self.policies.iter().map(PolicySpec::as_typed).collect();
        let fixed = first.network.setups.iter().filter_map(|setup| setup.policy.as_ref());
        record_plugins(self.policies.iter().chain(fixed), experiment);
        Ok(())
    }

    /// The file's own, with what flags have changed. A built-in one is no longer that experiment
    /// once its policies, network or Zipf traffic are replaced.
    fn title(&self) -> String {
        let (file, source) = (&self.files[0], self.source);
        let is_replaced = |key| source.flag_for(key).is_some();
        let policies = listed(self.policies.iter().map(|p| p.label(p.as_typed())), 3);
        let network = match &file.topology {
            Some(TopologySpec::Named(name)) => file_name(name.as_ref()),
            _ => String::new(),
        };
        let traffic = match file.workloads().find_map(|(.., spec)| trace_name(spec)) {
            Some(name) if name == "-" => "standard input".to_owned(),
            name => name.unwrap_or("Zipf traffic".to_owned()),
        };
        if source.is_built_in
            && ["policies", "topology", "workload.zipf"].into_iter().any(is_replaced)
        {
            return format!("{traffic} on {network}: {policies}");
        }
        let changes = [("workload.trace", traffic), ("topology", network), ("policies", policies)];
        let changes = changes.into_iter().filter(|(key, _)| is_replaced(key)).map(|(_, text)| text);
        let (title, changes) =
            (file.title.as_ref().unwrap_or(&source.name), changes.collect::<Vec<_>>());
        if changes.is_empty() {
            title.clone()
        } else {
            format!("{title}, with {}", changes.join("; "))
        }
    }

    fn notes(&self, kind: Kind) -> Vec<String> {
        let (first, mut notes) = (&self.scenarios[0], Vec::new());
        for group in first.traffic.iter() {
            let mut own = group.trace().map(|trace| trace.summary.notes()).unwrap_or_default();
            if group.default_fetch_time.is_some() {
                let time = if kind == Kind::Live { ", in real time" } else { "" };
                own.push(format!(
                    "The producer takes each request's fetch time from the trace{time}, or \
                     `producer.delay` where there is none."
                ));
            }
            notes.extend(own.into_iter().map(|note| group.about(note)));
        }
        if let warmup @ 1.. = first.traffic.warmup() {
            let times = if first.keeps_time() { " Times count from its end." } else { "" };
            notes.push(format!(
                "The first {warmup} requests were a warm-up and are not counted.{times}"
            ));
        }
        notes.extend(first.traffic.sharing());
        if let Some(span) =
            first.traffic.duration().filter(|it| it.as_secs() >= 60 && kind == Kind::Live)
        {
            notes.push(format!("Each live run sends for {} s of real time.", span.as_secs()));
        }
        for Scenario { network, traffic, .. } in self.scenarios {
            let of_clients =
                traffic.iter().filter_map(|it| Some(it.about(it.clients.note.clone()?)));
            add_once(&mut notes, network.topology.notes.iter().cloned().chain(of_clients));
        }
        notes.extend_from_slice(&self.source.dropped);
        notes
    }

    fn add_cautions(&self, header: &mut Results) {
        let mut shape = None;
        for ((file, scenario), capacities) in
            self.files.iter().zip(self.scenarios).zip(self.capacities)
        {
            let review = Review {
                file,
                scenario,
                policies: self.policies,
                largest_capacity: scenario.shares.largest(capacities[capacities.len() - 1].exact),
                kind: header.kind,
                is_built_in: self.source.is_built_in,
            };
            add_once(&mut header.cautions, review.cautions());
            // It reads the whole trace, and most variants change nothing in it.
            let groups = scenario.traffic.iter().map(|it| (it.requests, it.catalogue.sizes));
            let own = (Vec::from_iter(groups), scenario.producer.payload, review.largest_capacity);
            if shape.as_ref() != Some(&own) {
                sizing::report_fit(scenario, capacities, header);
            }
            shape = Some(own);
        }
        header.cautions.extend(cautions::of_choices(self.files, self.scenarios));
        if self.source.flag_for("policies").is_none() {
            header.cautions.extend(cautions::of_published(&self.files[0], self.policies));
        }
    }

    /// Covers what the description cannot hold, so that a changed trace is not resumed or merged.
    fn digest(&self) -> String {
        let mut digest = Sha256::new();
        for (scenario, file) in self.scenarios.iter().zip(self.files) {
            digest.update(scenario.describe(file).to_string());
        }
        if let Some(keys) = &self.scenarios[0].trace_keys {
            // A digest takes any write.
            let _ = serde_json::to_writer(&mut digest, &**keys);
        }
        for (index, group) in self.scenarios[0].traffic.iter().enumerate() {
            let Some(trace) = group.trace() else { continue };
            for request in &trace.requests {
                let fields = [
                    request.object.into(),
                    request.client.map_or(u64::MAX, u64::from),
                    request.client.map_or(0, |client| group.clients.consumer_of(client) as u64),
                    trace.sizes[request.object as usize].unwrap_or(0),
                    request.fetch_time.map_or(u64::MAX, |time| time.as_nanos() as u64),
                ];
                digest.update(fields.map(u64::to_be_bytes).as_flattened());
            }
            if self.scenarios.iter().any(|it| it.traffic[index].timing.follows_trace()) {
                trace.times.iter().for_each(|time| digest.update(time.to_be_bytes()));
            }
        }
        format!("{:x}", digest.finalize())
    }

    fn published(&self) -> anyhow::Result<Vec<Published>> {
        let mut figures = Vec::new();
        for (index, series) in self.files[0].published.iter().enumerate() {
            let known =
                measure::named(&series.metric).context("it is not a measure of results.csv");
            known
                .map_err(|cause| self.source.error(&format!("published.{index}.metric"), cause))?;
            figures.extend(series.values.iter().map(|(&capacity, &value)| Published {
                label: series.label.clone(),
                policy: series.policy.clone(),
                capacity,
                variant: series.variant.clone(),
                metric: series.metric.clone(),
                value,
            }));
        }
        Ok(figures)
    }
}

fn trace_name(spec: &WorkloadSpec) -> Option<String> {
    let paths: Vec<_> = spec.trace.as_ref()?.0.iter().map(|path| &path.0).collect();
    Some(if let [only] = &paths[..] { file_name(only) } else { trace::title(&paths) })
}

fn file_name(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
