//! LFUDA, GDS and GDSF: an entry's score is its worth plus the score of the latest victim, so
//! entries that are no longer requested are overtaken. The three differ only in the worth.

use super::scored::{Rule, Scored, Usage};
use crate::collections::score_of;
use crate::registry::Given;
use crate::{About, Parameter, Registry, Setup, Surroundings};

pub(super) fn register(registry: &mut Registry) {
    let lfuda = About::new("lfuda", "LFU with dynamic ageing: evicts the lowest age + frequency")
        .source("Arlitt et al., Evaluating Content Management Techniques for Web Proxy Caches");
    registry.add_eviction(lfuda, |_| greedy_dual(|usage| usage.frequency as f64));

    let cost = Parameter::choice(
        "cost",
        &["one", "packets", "latency"],
        "The cost of a miss: 1, 2 + size / 536, or the fetch time (1 ms where unknown)",
    );
    let gds = About::new("gds", "GreedyDual-Size: evicts the lowest age + cost / size")
        .source("Cao and Irani, Cost-Aware WWW Proxy Caching Algorithms")
        .parameter(cost.clone())
        .caveat(cost_caveat);
    registry.add_eviction(gds, |setup| {
        let cost = cost_in(setup);
        greedy_dual(move |usage| cost(usage) / usage.size as f64)
    });

    let gdsf =
        About::new("gdsf", "GDS with frequency: evicts the lowest age + frequency x cost / size")
            .source(
                "Cherkasova, Improving WWW Proxies Performance with Greedy-Dual-Size-Frequency \
             Caching Policy",
            )
            .parameter(cost)
            .caveat(cost_caveat);
    registry.add_eviction(gdsf, |setup| {
        let cost = cost_in(setup);
        greedy_dual(move |usage| usage.frequency as f64 * cost(usage) / usage.size as f64)
    });
}

/// The packets that a fetch takes: two, and one for each TCP segment of the default size.
pub(super) fn packets(usage: &Usage) -> f64 {
    2.0 + usage.size as f64 / 536.0
}

fn cost_in(setup: &Setup<'_>) -> fn(&Usage) -> f64 {
    match setup.choice("cost") {
        "packets" => packets,
        "latency" => |usage| usage.fetch_time.map_or(1.0, |time| time.as_secs_f64() * 1e3),
        _ => |_| 1.0,
    }
}

fn cost_caveat(given: &Given<'_>, around: &Surroundings) -> Option<String> {
    match given.value("cost") {
        "latency" if !around.has_fetch_times => given.in_vain(&["cost"], "without fetch times"),
        "packets" if !around.sizes_differ => given.in_vain(&["cost"], "where all sizes are equal"),
        _ => None,
    }
}

fn greedy_dual<W: Fn(&Usage) -> f64 + Send>(worth: W) -> Scored<GreedyDual<W>> {
    Scored::new(GreedyDual { age: 0.0, worth })
}

struct GreedyDual<W> {
    age: f64,
    worth: W,
}

impl<W: Fn(&Usage) -> f64 + Send> Rule for GreedyDual<W> {
    fn score(&self, usage: &Usage) -> u64 {
        score_of(self.age + (self.worth)(usage))
    }

    fn on_evict(&mut self, score: u64) {
        self.age = f64::from_bits(score);
    }
}
