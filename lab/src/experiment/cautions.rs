//! The inputs and settings of an experiment that cannot take effect.

use pitstop_client::traffic::{MAX_FETCH_TIME, Pace};
use pitstop_cs::{Capacity, PolicySpec, Surroundings};

use super::allocation::Allocation;
use super::file::{File, Forwarding, WorkloadSpec};
use super::scenario::Scenario;
use super::traffic::{Popularity, Workload};
use crate::results::{Kind, listed};
use crate::topology::Multipath;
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
        let groups = self.file.workloads().zip(self.scenario.traffic.iter()).enumerate();
        for (index, ((.., spec), group)) in groups {
            let mut own = Found::default();
            match &group.popularity {
                _ if group.timing.is_silent() => {}
                Popularity::Zipf { s, q, .. } => {
                    of_zipf(spec, group, *s == 0.0 && *q != 0.0, &mut own)
                }
                Popularity::Trace(trace) => self.of_trace(index, spec, trace, &mut own),
            }
            self.of_span(spec, group, &mut own);
            own.0.extend(group.clients.caution.clone());
            found.0.extend(own.0.into_iter().map(|caution| group.about(caution)));
        }
        self.of_producer(&mut found);
        self.of_freshness(&mut found);
        self.of_network(&mut found);
        self.of_roles(&mut found);
        self.of_events(&mut found);
        self.of_policies(&mut found);
        found.0
    }

    fn of_span(&self, spec: &WorkloadSpec, group: &Workload, found: &mut Found) {
        if self.file.all_requests.is_some() || group.timing.is_silent() {
            return;
        }
        let (wanted, made) = (spec.requests.as_ref().map(|wanted| wanted.0), group.requests);
        let is_whole_trace = group.trace().is_some_and(|trace| trace.requests.len() as u64 == made);
        match (wanted.filter(|&wanted| wanted > made), spec.stop.as_ref().zip(group.end())) {
            (Some(wanted), _) if is_whole_trace => found
                .0
                .push(format!("{wanted} requests were asked for, but the trace has only {made}.")),
            (Some(wanted), _) => found.0.push(format!(
                "{wanted} requests were asked for, but only {made} come before `stop`."
            )),
            (None, Some((stop, end))) if wanted == Some(made) || is_whole_trace => {
                let cause = format!("the requests end after {end:.1?}");
                found.no_effect(end < stop.0.mul_f64(0.99), "stop", &cause);
            }
            _ => {}
        }
    }

    fn of_trace(&self, index: usize, spec: &WorkloadSpec, trace: &LoadedTrace, found: &mut Found) {
        let (workload, summary) = (&self.scenario.traffic[index], &trace.summary);
        found.0.extend(summary.warnings());
        if workload.timing.follows_trace() {
            found.0.extend(of_times(trace));
        } else {
            found
                .0
                .extend(summary.ignored_times().map(|it| it + " `arrivals: trace` follows them."));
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
        let cause = "the trace gives every size; `ignore_sizes` sets them aside";
        found.no_effect(spec.size.is_some() && has_all_sizes(spec, workload), "size", cause);
        let uses_times = workload.default_fetch_time.is_some();
        if workload.slowest_fetch() > MAX_FETCH_TIME {
            found.0.push("Fetch times above an hour for one packet are cut to that.".to_owned());
        }
        if uses_times && self.scenario.routes.reach.is_lossy() && spec.timeout.is_none() {
            found.0.push(format!(
                "A lost packet is asked for again only after {:.1?}, which allows for the trace's \
                 slowest fetch; `timeout` sets another wait.",
                self.scenario.consumers[index].timeout
            ));
        }
    }

    fn of_producer(&self, found: &mut Found) {
        let (producer, traffic) = (&self.file.producer, &self.scenario.traffic);
        let groups = || self.file.workloads().map(|(.., spec)| spec).zip(traffic.iter());
        let cause = match groups().all(|(spec, group)| has_all_sizes(spec, group)) {
            true => "the trace gives every size; `ignore_sizes` sets them aside",
            false => "every group has sizes of its own",
        };
        let is_sized =
            |(spec, group): (&WorkloadSpec, _)| spec.size.is_some() || has_all_sizes(spec, group);
        found.no_effect(producer.size.is_some() && groups().all(is_sized), "producer.size", cause);
        let all_timed = |group: &Workload| {
            group.default_fetch_time.is_some()
                && group.traced().all(|(r, _)| r.fetch_time.is_some())
        };
        found.no_effect(
            producer.delay.is_some() && !self.is_built_in && traffic.iter().all(all_timed),
            "producer.delay",
            "the trace gives every fetch time; `ignore_fetch_times` sets them aside",
        );
    }

    fn of_freshness(&self, found: &mut Found) {
        let (goes_stale, is_heeded) = (
            self.file.producer.freshness.is_some(),
            self.file.workloads().any(|it| it.2.must_be_fresh),
        );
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
        let cause = match links.len() {
            0 => {
                "it sets links between routers, and there is one router. Use line:2, or producer.delay"
            }
            _ => "every link of the topology states its own",
        };
        for (key, is_given, is_needless) in [
            ("links.delay", given.delay.is_some(), links.iter().all(|link| link.delay.is_some())),
            ("links.reliability", given.reliability, links.is_empty()),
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
        let mut caches = network.setups.iter().filter(|s| s.capacity.is_none_or(|c| c.limit() > 0));
        found.no_effect(
            caches.all(|store| store.policy.is_some()),
            "policies",
            "`nodes` fixes the policy of every cache",
        );
        found.no_effect(
            network.setups.iter().all(|store| store.capacity.is_some()),
            "capacities",
            "`nodes` fixes the capacity of every router",
        );
        let shares = &self.scenario.shares;
        let cause = match shares.fell_back {
            true => "no router has a claim by it, so all get the same",
            false => "every router has the same claim",
        };
        let is_uneven = self.file.allocation != Allocation::Uniform;
        found.no_effect(is_uneven && shares.are_even(), "allocation", cause);
        if network.is_too_large_for_detours()
            && network.setups.iter().any(|setup| setup.multipath() == Multipath::All)
        {
            let caution = "The network is too large to search for detours, so routers get only the \
                           next hops that are nearer to a producer.";
            found.0.push(caution.to_owned());
        }
    }

    fn of_roles(&self, found: &mut Found) {
        let (file, specs) = (self.file, || self.file.workloads().map(|(.., spec)| spec));
        let all_placed = specs().all(|spec| spec.at.is_some());
        found.no_effect(
            file.consumers.is_some() && all_placed,
            "consumers",
            "every group has `at`",
        );
        let all_served = specs().all(|spec| spec.producers.is_some());
        let cause = "every group names its own";
        found.no_effect(file.producers.is_some() && all_served, "producers", cause);
    }

    fn of_events(&self, found: &mut Found) {
        let Scenario { events, traffic, .. } = self.scenario;
        found.0.extend(never_happen(events.too_late(traffic)));
        let cause = "no event takes a link or a router down";
        found.no_effect(
            self.file.reroute_after.is_some() && !events.has_outages(),
            "reroute_after",
            cause,
        );
        if events.has_outages() && traffic.iter().any(|it| it.timing.pace() != Pace::Timed) {
            let caution = "With a window, consumers wait out each timeout and hurry through Nacks, \
                           so the requests lost do not measure how long an outage is; `rate` does.";
            found.0.push(caution.to_owned());
        }
    }

    fn all_policies(&self) -> impl Iterator<Item = &PolicySpec> {
        let fixed = self.scenario.network.setups.iter().filter_map(|store| store.policy.as_ref());
        self.policies.iter().chain(fixed)
    }

    fn of_policies(&self, found: &mut Found) {
        let Scenario { network, traffic, .. } = self.scenario;
        let fixed = network.setups.iter().filter_map(|store| store.capacity);
        let mut around = Surroundings::new(fixed.fold(self.largest_capacity, Capacity::max));
        around.has_other_routers = network.routers() > 1;
        around.sizes_differ = self.scenario.footprint.has_sizes;
        // Routers time their own fetches, and these differ unless nothing varies them.
        around.has_fetch_times = traffic.iter().any(|group| group.default_fetch_time.is_some())
            || network.routers() > 1
            || self.kind == Kind::Live;
        found.0.extend(self.all_policies().flat_map(|policy| policy.caveats(&around)));
        // A router that only has a consumer is the last on every path through it.
        let shares = self.scenario.shares.of(self.largest_capacity);
        let is_gap = |node: usize| {
            let is_on_the_way =
                network.neighbours[node].len() > 1 || network.topology.nodes[node].producer;
            is_on_the_way
                && network.setups[node].capacity.or(shares[node]).is_some_and(|it| it.limit() == 0)
        };
        let gaps =
            listed((0..network.routers()).filter(|&it| is_gap(it)).map(|it| network.name(it)), 5);
        let copies_down = self.all_policies().any(|policy| policy.canonical().ends_with("+lcd"));
        if copies_down && !gaps.is_empty() && self.largest_capacity.limit() > 0 {
            found.0.push(format!("lcd moves no copy past a router that caches nothing: {gaps}."));
        }
    }
}

fn of_zipf(spec: &WorkloadSpec, workload: &Workload, has_idle_q: bool, found: &mut Found) {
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
    let (shifts, window) = (workload.shifts(), workload.timeline_window());
    let lacks_window =
        |start: u64, end: u64| start.next_multiple_of(window).saturating_add(window) > end;
    let before = [0].iter().chain(&shifts).zip(&shifts).map(|(&a, &b)| (a.midpoint(b), b));
    if before.chain(shifts.last().map(|&last| (last, requests))).any(|(a, b)| lacks_window(a, b)) {
        found.0.push(format!(
            "Recovery cannot be measured: a shift has no whole window of {window} requests \
                 before or after it; lower `timeline_window`."
        ));
    }
}

fn has_all_sizes(spec: &WorkloadSpec, group: &Workload) -> bool {
    let trace = group.trace().filter(|_| !spec.ignore_sizes);
    trace.is_some_and(|it| {
        group.traced().all(|(asked, _)| it.sizes[asked.object as usize].is_some())
    })
}

/// What makes a trace's times a poor account of its arrivals.
fn of_times(trace: &LoadedTrace) -> Vec<String> {
    let (all, timed) = (trace.requests.len() as u64, trace.summary.requests_with_time);
    let untimed = (timed < all).then(|| {
        format!("{} requests have no time, and are sent with the one before.", all - timed)
    });
    let is_coarse = trace.times.iter().all(|time| time % 1_000_000_000 == 0)
        && trace.times.windows(2).any(|pair| pair[0] == pair[1]);
    let coarse = "The trace's times are whole seconds, so each second's requests come in one \
                  burst, which overstates queueing and aggregation.";
    untimed.into_iter().chain(is_coarse.then(|| coarse.to_owned())).collect()
}

/// Names the events that come after a run's last request.
pub(super) fn never_happen(events: Vec<String>) -> impl Iterator<Item = String> {
    events
        .into_iter()
        .map(|it| format!("Runs end before the event `{it}`, which then has no effect."))
}

/// Over all variants, so that a sweep of `multipath` may have `off` among its values.
pub(super) fn of_choices(files: &[File], scenarios: &[Scenario]) -> Option<String> {
    let is_set = |it: Forwarding<'_>| it.strategy.is_some() || it.multipath.is_some();
    let sets = |file: &File| {
        is_set(file.forwarding()) || file.nodes.values().any(|it| is_set(it.forwarding()))
    };
    let caution = "`strategy` and `multipath` have little effect: no router has a second next hop.";
    (files.iter().any(sets) && !scenarios.iter().any(|it| it.routes.has_choices))
        .then(|| caution.to_owned())
}

/// Names the published series that stand beside no run.
pub(super) fn of_published(file: &File, policies: &[PolicySpec]) -> Option<String> {
    let is_run = |name: &String| policies.iter().any(|policy| policy.as_typed() == name);
    let strays = file.published.iter().filter(|series| !series.policy.iter().all(is_run));
    let labels = listed(strays.map(|series| format!("{:?}", series.label)), 5);
    (!labels.is_empty())
        .then(|| format!("No policy is spelled as the one published under {labels}."))
}
