//! Auto: run several policies on names alone, and follow the one that has lately hit most.

mod panel;
mod sampled;
mod scoreboard;
mod whole;

use panel::Panel;
use sampled::Sampled;
use scoreboard::Scoreboard;
use whole::Whole;

use super::goal::Goal;
use crate::{
    About, Candidate, Capacity, Errors, Eviction, Key, Outcome, Parameter, PolicySpec, Registry,
    Request, Setup, Slot, Time,
};

pub(super) fn register(registry: &mut Registry) {
    let about = About::new("auto", "Runs several policies as shadows and follows the leader")
        .parameter(Parameter::policies(
            "candidates",
            "perfect-lfu/reuse/pi-crepl/lirs/arc/lru",
            "The policies to choose among; the first leads at the start, but reuse in a large store or where sizes count",
        ))
        .parameter(Parameter::number(
            "lead",
            0.25,
            0.0..=1000.0,
            "Hits that a candidate must gain on the leader, for each of the leader's entries that it lacks",
        ))
        .parameter(Parameter::number(
            "margin",
            16.0,
            0.0..=1e9,
            "Further hits that it must gain, against chance",
        ))
        .parameter(Parameter::number(
            "handicap",
            0.1,
            0.0..=10.0,
            "How much more the leader's hits count than a candidate's",
        ))
        .parameter(Goal::parameter())
        .parameter(Parameter::integer(
            "whole",
            16_384,
            1..=Capacity::MAX_ENTRIES,
            "Up to so many entries the candidates see every name; beyond, a quarter as many stand for all",
        ))
        .caveat(Goal::caveat);
    registry.add_eviction(about, Auto::new);
}

#[derive(Clone)]
struct Settings {
    candidates: Vec<PolicySpec>,
    capacity: Capacity,
    seed: u64,
    goal: Goal,
    scoreboard: Scoreboard,
}

impl Settings {
    /// Shadows for a share of the names. A table of a fixed number of names shrinks with them.
    fn panel(&self, share: f64, leader: usize) -> Panel {
        let shrink = |number: u64| ((number as f64 * share) as u64).max(1).min(number);
        let capacity = match self.capacity {
            whole if share >= 1.0 => whole,
            Capacity::Entries(_) => Capacity::Entries(shrink(self.capacity.limit())),
            Capacity::Bytes(_) => Capacity::Bytes(shrink(self.capacity.limit())),
        };
        let specs = self.candidates.iter().map(|spec| spec.with_integer("names", shrink));
        // With a sample, a new leader also starts without what its shadow has learned.
        let scoreboard = self.scoreboard.led_by(leader, if share < 1.0 { 2.0 } else { 1.0 });
        Panel::new(specs, capacity, self.seed, scoreboard, self.goal)
    }
}

#[expect(clippy::large_enum_variant, reason = "a store has one, and calls it for every request")]
enum Way {
    Whole(Whole),
    Sampled(Sampled),
}

struct Auto {
    settings: Settings,
    most_whole: u64,
    has_evicted: bool,
    way: Way,
}

/// Calls the same method whichever way it runs.
macro_rules! either {
    ($way:expr, $it:ident => $call:expr) => {
        match $way {
            Way::Whole($it) => $call,
            Way::Sampled($it) => $call,
        }
    };
}

impl Auto {
    fn new(setup: &Setup<'_>) -> Self {
        let (listed, goal) = (setup.policies("candidates"), Goal::of(setup));
        let aimed = |spec: &PolicySpec| match goal {
            Goal::Bytes => spec.with_choice(Goal::NAME, "bytes"),
            Goal::Hits => spec.clone(),
        };
        let [lead, margin, handicap] = ["lead", "margin", "handicap"].map(|it| setup.number(it));
        let settings = Settings {
            candidates: listed.iter().map(aimed).collect(),
            capacity: setup.capacity,
            seed: setup.seed,
            goal,
            scoreboard: Scoreboard::new(listed.len(), lead, margin, handicap),
        };
        let most_whole = setup.integer("whole");
        // Only a policy with a goal weighs sizes, and what it learns is lost by a late start.
        let learner = listed.iter().position(|spec| spec.has_parameter(Goal::NAME)).unwrap_or(0);
        let way = match setup.capacity {
            Capacity::Entries(entries) if entries > most_whole => {
                let share = share_to_sample(most_whole, setup.capacity.limit() as f64);
                Way::Sampled(Sampled::new(&settings, share, learner))
            }
            capacity => {
                let sizes_count = goal.gain_per_weight(capacity, 2) != 1.0;
                Way::Whole(Whole::new(settings.panel(1.0, if sizes_count { learner } else { 0 })))
            }
        };
        Self { settings, most_whole, has_evicted: false, way }
    }

    fn panel(&self) -> &Panel {
        either!(&self.way, way => &way.panel)
    }

    /// How many entries fit in so many bytes shows only as they come.
    #[cold]
    fn start_sampling(&mut self, now: Time) {
        let Way::Whole(whole) = &self.way else { return };
        let fill = whole.bytes() / self.settings.capacity.limit() as f64;
        let share = share_to_sample(self.most_whole, whole.held() as f64 / fill);
        let mut sampled = Sampled::new(&self.settings, share, whole.panel.leader());
        sampled.inherit_errors(whole.errors());
        whole.each_by_recency(now, |slot, candidate| sampled.on_insert(slot, candidate));
        self.way = Way::Sampled(sampled);
    }
}

fn share_to_sample(most_whole: u64, entries: f64) -> f64 {
    (most_whole as f64 / 4.0 / entries).min(1.0)
}

impl Eviction for Auto {
    fn on_name(&mut self, name: &str) {
        either!(&mut self.way, way => way.on_name(name));
    }

    fn on_request(&mut self, request: &Request, outcome: Outcome) {
        either!(&mut self.way, way => way.on_request(request, outcome));
    }

    fn admit(&mut self, candidate: &Candidate<'_>) -> bool {
        either!(&mut self.way, way => way.admit(candidate))
    }

    fn evict(&mut self, newcomer: Option<&Candidate<'_>>, needed: u64, now: Time) -> Slot {
        self.has_evicted = true;
        either!(&mut self.way, way => way.evict(newcomer, needed, now))
    }

    fn on_insert(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        either!(&mut self.way, way => way.on_insert(slot, candidate));
        // The change costs the leader what it has learned, which matters once it has had to choose.
        let most = if self.has_evicted { 3 * self.most_whole } else { self.most_whole };
        if matches!(&self.way, Way::Whole(whole) if whole.held() > most) {
            self.start_sampling(candidate.time);
        }
    }

    fn on_refresh(&mut self, slot: Slot, candidate: &Candidate<'_>) {
        either!(&mut self.way, way => way.on_refresh(slot, candidate));
    }

    fn on_erase(&mut self, slot: Slot) {
        either!(&mut self.way, way => way.on_erase(slot));
    }

    fn likely_victim(&self) -> Option<Slot> {
        either!(&self.way, way => way.likely_victim())
    }

    fn foresee(&mut self, key: Key, slot: Option<Slot>) {
        either!(&mut self.way, way => way.foresee(key, slot));
    }

    fn needs_path(&self) -> bool {
        self.panel().shadows.iter().any(|shadow| shadow.ledger().needs_path())
    }

    fn following(&self) -> Option<String> {
        Some(self.settings.candidates[self.panel().leader()].as_typed().to_owned())
    }

    fn errors(&self) -> Errors {
        either!(&self.way, way => way.errors())
    }
}
