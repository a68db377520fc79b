//! ASC: evict the lowest frequency × cost × hit ratio / size, but while DBSCAN finds the traffic
//! anomalous, evict by recency.
//!
//! Zulfa et al., "Adaptive Cache Replacement Strategy Based on Greedy Dual Size Frequency
//! Incorporating DBScan for Internet Access Anomaly Detection". Its centroid is the largest value,
//! so the entry farthest from the centroid is the one with the smallest.

mod dbscan;

use dbscan::{Dbscan, Point, z_score};

use super::NO_VICTIM;
use super::greedy_dual::packets;
use super::scored::Usage;
use crate::collections::{KeyList, Links, List, Ranking, put, score_of};
use crate::{
    About, Candidate, Eviction, Key, Outcome, Parameter, Registry, Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("asc", "A GDSF-like value, or recency while traffic is anomalous")
        .source(
            "Zulfa et al., Adaptive Cache Replacement Strategy Based on Greedy Dual Size \
             Frequency Incorporating DBScan for Internet Access Anomaly Detection",
        )
        .parameter(Parameter::flag("detect", true, "Look for anomalies"))
        .parameter(Parameter::integer("window", 256, 2..=2048, "Requests in each run of DBSCAN"))
        .parameter(Parameter::number("eps", 0.5, 0.0..=100.0, "DBSCAN's radius, in deviations"))
        .parameter(Parameter::integer("min_points", 5, 1..=2048, "Neighbours of a core point"))
        .parameter(Parameter::number(
            "noise",
            0.05,
            0.0..=1.0,
            "The share of noise above which traffic is anomalous",
        ))
        .caveat(|given, _| {
            let of_detection = ["window", "eps", "min_points", "noise"];
            given
                .in_vain(&of_detection, "with detect=false")
                .filter(|_| given.value("detect") == "false")
        });
    registry.add_eviction(about, |setup| Asc { detector: Detector::new(setup), ..Asc::default() });
}

/// Evicted names whose last request is remembered, per entry held, where there is no fetch time.
const HISTORY_PER_ENTRY: usize = 4;

struct Detector {
    window: usize,
    tolerated_noise: f64,
    dbscan: Dbscan,
    points: Vec<Point>,
    anomalous: bool,
}

impl Detector {
    fn new(setup: &Setup<'_>) -> Option<Self> {
        setup.flag("detect").then(|| Self {
            window: setup.integer("window") as usize,
            tolerated_noise: setup.number("noise"),
            dbscan: Dbscan::new(setup.number("eps"), setup.integer("min_points") as usize),
            points: Vec::new(),
            anomalous: false,
        })
    }

    /// `gap` is the requests since the last one for this name, and stands in for a fetch time.
    fn observe(&mut self, usage: &Usage, gap: u64) {
        let elapsed = usage.fetch_time.map_or(gap as f64, |time| time.as_secs_f64());
        self.points.push([usage.size as f64, elapsed, usage.frequency as f64]);
        if self.points.len() == self.window {
            z_score(&mut self.points);
            let noise = self.dbscan.count_noise(&mut self.points);
            self.anomalous = noise as f64 > self.tolerated_noise * self.window as f64;
            self.points.clear();
        }
    }
}

#[derive(Clone, Copy)]
struct Entry {
    key: Key,
    usage: Usage,
    last_request: u64,
}

#[derive(Default)]
struct Asc {
    entries: Vec<Entry>,
    held: usize,
    by_value: Ranking,
    by_recency: List,
    links: Links,
    hits: u64,
    requests: u64,
    detector: Option<Detector>,
    last_requests: KeyList<u64>,
}

impl Asc {
    /// Equation 8. The hit ratio is taken as 1 until the first hit, as in Table 1.
    fn value(&self, usage: &Usage) -> f64 {
        let ratio = if self.hits == 0 { 1.0 } else { self.hits as f64 / self.requests as f64 };
        usage.frequency as f64 * packets(usage) * ratio / usage.size as f64
    }

    fn count_use(&mut self, slot: Slot) {
        let entry = &mut self.entries[slot.index()];
        entry.usage.frequency += 1;
        let gap = self.requests - std::mem::replace(&mut entry.last_request, self.requests);
        let usage = entry.usage;
        self.by_value.update(slot, score_of(self.value(&usage)));
        self.links.move_to_back(&mut self.by_recency, slot);
        if let Some(detector) = &mut self.detector {
            detector.observe(&usage, gap);
        }
    }
}

impl Eviction for Asc {
    fn on_request(&mut self, _: &Request, outcome: Outcome) {
        self.requests += 1;
        if let Outcome::Hit(slot) = outcome {
            self.hits += 1;
            self.count_use(slot);
        }
    }

    fn evict(&mut self, _: Option<&Candidate<'_>>, _: u64, _: Time) -> Slot {
        let victim = match &self.detector {
            Some(Detector { anomalous: true, .. }) => self.by_recency.front(),
            _ => self.by_value.lowest().map(|(_, slot)| slot),
        };
        victim.inspect(|&victim| self.on_erase(victim)).unwrap_or(NO_VICTIM)
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        let (key, usage) = (candidate.key, Usage::of(candidate));
        put(&mut self.entries, slot.index(), Entry { key, usage, last_request: self.requests });
        self.held += 1;
        self.by_value.insert(slot, score_of(self.value(&usage)));
        self.links.push_back(&mut self.by_recency, slot);
        if let Some(detector) = &mut self.detector {
            let gap = self.last_requests.remove(key).map_or(0, |last| self.requests - last);
            detector.observe(&usage, gap);
        }
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        if candidate.requests > 0 {
            self.count_use(slot);
        }
    }

    fn on_erase(&mut self, slot: Slot) {
        self.by_value.remove(slot);
        self.links.remove(&mut self.by_recency, slot);
        let Entry { key, usage, last_request } = self.entries[slot.index()];
        if self.detector.is_some() && usage.fetch_time.is_none() {
            *self.last_requests.touch_or(key, 0) = last_request;
        }
        self.last_requests.trim(HISTORY_PER_ENTRY * self.held);
        self.held -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Face;

    #[test]
    fn values_follow_table_1_but_for_its_misprint() {
        let sizes = [200, 300, 150, 120, 500, 350];
        // The paper prints 0.00336 for 115.
        let table = [
            (111, 0.01187),
            (112, 0.00853),
            (111, 0.00791),
            (113, 0.0038),
            (114, 0.00371),
            (114, 0.01236),
            (115, 0.00168),
            (113, 0.01139),
            (111, 0.01582),
            (116, 0.00303),
        ];
        let mut asc = Asc::default();
        for (name, printed) in table {
            let (key, slot) = (Key(name.into()), Slot(name - 111));
            let request = Request::new(key, Face(0), Time(0));
            if slot.index() < asc.held {
                asc.on_request(&request, Outcome::Hit(slot));
            } else {
                asc.on_request(&request, Outcome::Miss);
                asc.on_insert(slot, &Candidate::new(key, sizes[slot.index()], Time(0), &[]));
            }
            let value = asc.value(&asc.entries[slot.index()].usage);
            assert!((value - printed).abs() < 0.000_01, "{name} has {value}, not {printed}");
        }
        assert_eq!(asc.evict(None, 1, Time(0)), Slot(115 - 111));
    }
}
