//! The inputs and settings of an experiment that cannot take effect.

use pitstop_client::traffic::MAX_FETCH_TIME;
use pitstop_cs::{Capacity, PolicySpec, Surroundings};

use super::file::File;
use super::scenario::Scenario;
use super::workload::Popularity;
use crate::results::{Kind, listed};
use crate::trace::{LoadedTrace, TraceOptions};

/// One variant of the experiment.
pub(super) struct Review<'a> {
    pub(super) file: &'a File,
    pub(super) scenario: &'a Scenario,
    pub(super) policies: &'a [PolicySpec],
    pub(super) largest_capacity: Capacity,
    pub(super) kind: Kind,
    /// A built-in experiment's producer is only a default, which a trace is meant to replace.
    pub(super) is_built_in: bool,
}

#[derive(Default)]
struct Found(Vec<String>);

impl Found {
    fn no_effect(&mut self, is_so: bool, key: &str, cause: &str) {
        self.0.extend(is_so.then(|| format!("`{key}` has no effect: {cause}.")));
    }
}

impl Review<'_> {
    pub(super) fn cautions(&self) -> Vec<String> {
        let mut found = Found::default();
        match &self.scenario.workload.popularity {
            Popularity::Zipf { s, q, .. } => self.of_zipf(*s == 0.0 && *q != 0.0, &mut found),
            Popularity::Trace { trace, .. } => self.of_trace(trace, &mut found),
        }
        self.of_freshness(&mut found);
        self.of_network(&mut found);
        self.of_policies(&mut found);
        found.0
    }

    fn of_zipf(&self, has_idle_q: bool, found: &mut Found) {
        let (spec, workload) = (&self.file.workload, &self.scenario.workload);
        let cause = "the workload has no trace";
        found.no_effect(spec.ignore_sizes, "ignore_sizes", cause);
        found.no_effect(spec.ignore_fetch_times, "ignore_fetch_times", cause);
        let has_options = spec.trace_options != TraceOptions::default();
        found.no_effect(
            has_options,
            "trace_options",
            "the workload has no trace to read, so nor has a flag such as --format",
        );
        found.no_effect(has_idle_q, "zipf.q", "with s = 0 all contents are equally popular");

        let requests = workload.requests;
        let cause = format!("it must lie inside the run's {requests} requests");
        for at in spec.shift_at.0.iter().filter(|at| !(1..requests).contains(at)) {
            found.no_effect(true, &format!("shift_at: {at}"), &cause);
        }
        let is_too_rare = spec.shift_every.as_ref().is_some_and(|every| every.0 >= requests);
        found.no_effect(is_too_rare, "shift_every", &cause);
        let (shifts, window) = (workload.shifts(), self.scenario.timeline_window);
        let lacks_window =
            |start: u64, end: u64| start.next_multiple_of(window).saturating_add(window) > end;
        let before = [0].iter().chain(&shifts).zip(&shifts).map(|(&a, &b)| (a.midpoint(b), b));
        if before
            .chain(shifts.last().map(|&last| (last, requests)))
            .any(|(a, b)| lacks_window(a, b))
        {
            found.0.push(format!(
                "Recovery cannot be measured: a shift has no whole window of {window} requests \
                 before or after it; lower `timeline_window`."
            ));
        }
    }

    fn of_trace(&self, trace: &LoadedTrace, found: &mut Found) {
        let (spec, workload, summary) =
            (&self.file.workload, &self.scenario.workload, &trace.summary);
        found.0.extend(summary.warnings().into_iter().chain(summary.ignored_times()));
        if let Some(wanted) = spec.requests.as_ref().filter(|wanted| wanted.0 > workload.requests) {
            let (wanted, made) = (wanted.0, workload.requests);
            found
                .0
                .push(format!("{wanted} requests were asked for, but the trace has only {made}."));
        }
        found.no_effect(
            spec.ignore_sizes && summary.requests_with_size == 0,
            "ignore_sizes",
            "the trace has no sizes",
        );
        let lacks_times = summary.requests_with_fetch_time == 0;
        found.no_effect(
            spec.ignore_fetch_times && lacks_times,
            "ignore_fetch_times",
            "the trace has no fetch times",
        );
        let (producer, uses_times) = (&self.file.producer, workload.default_fetch_time.is_some());
        let all_sized = || workload.traced().all(|(_, size)| size.is_some());
        found.no_effect(
            producer.size.is_some() && all_sized(),
            "producer.size",
            "the trace gives every size; `ignore_sizes` sets them aside",
        );
        let all_timed = || uses_times && workload.traced().all(|(r, _)| r.fetch_time.is_some());
        found.no_effect(
            producer.delay.is_some() && !self.is_built_in && all_timed(),
            "producer.delay",
            "the trace gives every fetch time; `ignore_fetch_times` sets them aside",
        );
        if workload.slowest_fetch() > MAX_FETCH_TIME {
            found.0.push("Fetch times above an hour for one packet are cut to that.".to_owned());
        }
        if uses_times && self.scenario.network.is_lossy() && spec.timeout.is_none() {
            found.0.push(format!(
                "A lost packet is asked for again only after {:.1?}, which allows for the trace's \
                 slowest fetch; `timeout` sets another wait.",
                self.scenario.consumer.timeout
            ));
        }
    }

    fn of_freshness(&self, found: &mut Found) {
        let (goes_stale, is_heeded) =
            (self.file.producer.freshness.is_some(), self.file.workload.must_be_fresh);
        let evicts_stale = self.all_policies().any(|p| p.canonical().contains("priority-fifo"));
        let cause = "without `must_be_fresh: true`, stale content answers requests too";
        if goes_stale && !is_heeded && evicts_stale {
            found.0.push(format!(
                "`producer.freshness` changes only whom priority-fifo evicts: {cause}."
            ));
        } else {
            found.no_effect(goes_stale && !is_heeded, "producer.freshness", cause);
        }
        found.no_effect(
            is_heeded && !goes_stale,
            "must_be_fresh",
            "without `producer.freshness`, content stays fresh for a year",
        );
    }

    fn of_network(&self, found: &mut Found) {
        let (network, given) = (&self.scenario.network, &self.file.links);
        let links = &network.topology.links;
        found.0.extend_from_slice(&network.topology.warnings);
        found.0.extend(network.clients.caution.clone());
        let cause = match links.len() {
            0 => {
                "it sets links between routers, and there is one router. Use line:2, or producer.delay"
            }
            _ => "every link of the topology states its own",
        };
        for (key, is_given, is_needless) in [
            ("links.delay", given.delay.is_some(), links.iter().all(|link| link.delay.is_some())),
            ("links.loss", given.loss.is_some(), links.iter().all(|link| link.loss.is_some())),
            (
                "links.bandwidth",
                given.bandwidth.is_some(),
                links.iter().all(|l| l.bandwidth.is_some()),
            ),
        ] {
            found.no_effect(is_given && is_needless, key, cause);
        }
        // A router that caches nothing has no use for a policy.
        let mut caches = network.stores.iter().filter(|s| s.capacity.is_none_or(|c| c.limit() > 0));
        found.no_effect(
            caches.all(|store| store.policy.is_some()),
            "policies",
            "`nodes` fixes the policy of every cache",
        );
        found.no_effect(
            network.stores.iter().all(|store| store.capacity.is_some()),
            "capacities",
            "`nodes` fixes the capacity of every router",
        );
    }

    fn all_policies(&self) -> impl Iterator<Item = &PolicySpec> {
        let fixed = self.scenario.network.stores.iter().filter_map(|store| store.policy.as_ref());
        self.policies.iter().chain(fixed)
    }

    fn of_policies(&self, found: &mut Found) {
        let (network, workload) = (&self.scenario.network, &self.scenario.workload);
        let fixed = network.stores.iter().filter_map(|store| store.capacity);
        let mut around = Surroundings::new(fixed.fold(self.largest_capacity, Capacity::max));
        around.has_other_routers = network.routers() > 1;
        around.sizes_differ = workload.traced().any(|(_, size)| size.is_some());
        // Routers time their own fetches, and these differ unless nothing varies them.
        around.has_fetch_times = workload.default_fetch_time.is_some()
            || network.routers() > 1
            || self.kind == Kind::Live;
        found.0.extend(self.all_policies().flat_map(|policy| policy.caveats(&around)));
    }
}

/// Names the published series that stand beside no run.
pub(super) fn of_published(file: &File, policies: &[PolicySpec]) -> Option<String> {
    let is_run = |name: &String| policies.iter().any(|policy| policy.as_typed() == name);
    let strays = file.published.iter().filter(|series| !series.policy.iter().all(is_run));
    let labels = listed(strays.map(|series| format!("{:?}", series.label)), 5);
    (!labels.is_empty())
        .then(|| format!("No policy is spelled as the one published under {labels}."))
}
