//! What a replay's results say of it: its title, settings, notes and cautions.

use std::path::PathBuf;

use pitstop_cs::{Capacity, PolicySpec, Surroundings};
use serde_json::json;

use super::plan::Plan;
use crate::results::{Kind, Results};
use crate::trace::{self, Summary, Trace, TraceOptions};

/// `measured` has the runs, and what they found to say.
pub(super) fn describe(
    paths: &[&PathBuf],
    options: &TraceOptions,
    plan: &Plan,
    trace: &Trace,
    measured: Results,
) -> Results {
    let summary = &trace.report();
    let mut notes = summary.notes();
    if plan.warmup > 0 {
        notes.push(format!(
            "The first {} requests were a warm-up and are not counted.",
            plan.warmup
        ));
    }
    let in_bytes = plan.capacities.iter().any(|capacity| matches!(capacity, Capacity::Bytes(_)));
    for oracle in plan.policies.iter().filter(|policy| policy.needs_future()) {
        let ignores_size = !oracle.canonical().starts_with("belady-size");
        let caveat = if ignores_size && in_bytes && summary.requests_with_size > 0 {
            "; it is not a bound where sizes differ and the capacity is in bytes"
        } else {
            ""
        };
        notes.push(format!("{oracle} knows the future, so no router can run it{caveat}."));
    }
    notes.extend(measured.notes);
    let mut experiment = json!({
        "trace": paths[0].to_string_lossy(),
        "trace_options": options,
        "policies": plan.policies.iter().map(PolicySpec::as_typed).collect::<Vec<_>>(),
        "capacities": plan.capacities,
        "seeds": plan.seeds,
        "warmup": plan.warmup,
        "limit": plan.limit,
        "size": plan.default_size,
    });
    if paths.len() > 1 {
        experiment["more_traces"] = paths[1..].iter().map(|path| path.to_string_lossy()).collect();
    }
    crate::selection::record_plugins(plan.policies.iter(), &mut experiment);
    Results {
        kind: Kind::Replay,
        title: format!("Replay of {}", trace::title(paths)),
        experiment,
        planned_runs: Some(plan.runs() as u64),
        baseline: plan.baseline.clone(),
        notes,
        trace: Some(json!(summary)),
        cautions: cautions(plan, summary).chain(measured.cautions).collect(),
        results: measured.results,
        ..Results::default()
    }
}

/// The inputs and settings that cannot take effect.
fn cautions(plan: &Plan, trace: &Summary) -> impl Iterator<Item = String> {
    let all_have_sizes = trace.requests_with_size == trace.requests;
    let mut around =
        Surroundings::new(plan.capacities.last().copied().unwrap_or(Capacity::Entries(0)));
    around.has_other_routers = false;
    around.sizes_differ = trace.sizes_differ() || (trace.requests_with_size > 0 && !all_have_sizes);
    around.has_fetch_times = trace.requests_with_fetch_time > 0;
    let needless_size = (plan.default_size.is_some() && all_have_sizes)
        .then(|| "--size has no effect: the trace gives every size.".to_owned());
    let of_policies = plan.policies.iter().flat_map(move |policy| policy.caveats(&around));
    trace
        .warnings()
        .into_iter()
        .chain(trace.ignored_times())
        .chain(needless_size)
        .chain(of_policies)
}
