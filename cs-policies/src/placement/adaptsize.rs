//! AdaptSize: keep content of size s with the chance exp(-s / c), where c is the value for which
//! a model of LRU promises the most hits on recent requests.
//!
//! Berger, Sitaraman and Harchol-Balter, "AdaptSize: Orchestrating the Hot Object Memory Cache in
//! a Content Delivery Network". The paper solves its model over every object. This counts objects
//! by size and requests as they come, each to within a factor of two, and solves it over those.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::collections::KeyList;
use crate::{
    About, Candidate, Capacity, Key, Outcome, Parameter, Path, Placement, Registry, Request, Slot,
};

pub(super) fn register(registry: &mut Registry) {
    let summary = "Keeps larger content more rarely, by a limit that it tunes for the most hits";
    let about = About::new("adaptsize", summary)
        .source(
            "Berger, Sitaraman and Harchol-Balter, AdaptSize: Orchestrating the Hot Object Memory \
             Cache in a Content Delivery Network",
        )
        .parameter(Parameter::integer(
            "period",
            4,
            1..=1024,
            "Requests between two tunings, per entry held; at least 1,000 in all",
        ))
        .caveat(|_, around| {
            let cause = "the placement adaptsize has no effect with a capacity in entries";
            matches!(around.capacity, Capacity::Entries(_)).then(|| cause.to_owned())
        });
    registry.add_placement(about, |setup| AdaptSize {
        capacity: setup.capacity,
        period: setup.integer("period"),
        random: Pcg64Mcg::seed_from_u64(setup.seed),
        scale: f64::INFINITY,
        held: 0,
        requests: 0,
        round: 0,
        names: KeyList::default(),
        cells: Vec::new(),
    });
}

const MIN_PERIOD: u64 = 1000;
/// Objects with 1, 2, 3 to 4, 5 to 8, ... requests.
const COUNT_CLASSES: usize = 12;
/// What a tuning leaves of the counts.
const FADE: f64 = 0.7;
/// Halvings of the range of the model's eviction time, which spans a factor of e^48.
const SEARCH_STEPS: usize = 14;

#[derive(Clone, Copy, Default)]
struct Name {
    /// 0 until its content has come.
    size: u64,
    requests: u32,
    round: u32,
}

/// Sums over objects that are alike.
#[derive(Clone, Copy, Default)]
struct Cell {
    objects: f64,
    bytes: f64,
    requests: f64,
}

struct AdaptSize {
    capacity: Capacity,
    period: u64,
    random: Pcg64Mcg,
    /// The paper's c.
    scale: f64,
    held: u64,
    /// In this round.
    requests: u64,
    round: u32,
    names: KeyList<Name>,
    /// By size, up to the largest so far.
    cells: Vec<[Cell; COUNT_CLASSES]>,
}

impl AdaptSize {
    fn round_length(&self) -> u64 {
        (self.period * self.held).max(MIN_PERIOD)
    }

    fn update(&mut self, key: Key, change: impl FnOnce(&mut Name)) {
        let name = self.names.touch_or(key, Name::default());
        if name.round != self.round {
            *name = Name { size: name.size, requests: 0, round: self.round };
        }
        let before = *name;
        change(name);
        for (Name { size, requests, .. }, sign) in [(before, -1.0), (*name, 1.0)] {
            let Some(row) = size.checked_ilog2().filter(|_| requests > 0) else { continue };
            if row as usize >= self.cells.len() {
                self.cells.resize(row as usize + 1, Default::default());
            }
            let column = (u32::BITS - (requests - 1).leading_zeros()) as usize;
            let cell = &mut self.cells[row as usize][column.min(COUNT_CLASSES - 1)];
            cell.objects += sign;
            cell.bytes += sign * size as f64;
            cell.requests += sign * f64::from(requests);
        }
        self.names.trim(2 * self.round_length() as usize);
    }

    /// Each kind of object, and the share of the time that it is cached.
    fn presence(&self, scale: f64, stay: f64) -> impl Iterator<Item = (&Cell, f64)> {
        self.cells.iter().flatten().filter(|cell| cell.objects > 0.01).map(move |cell| {
            let (size, rate) = (cell.bytes / cell.objects, cell.requests / cell.objects);
            let log_odds = rate * stay + (-(-rate * stay).exp_m1()).ln() - size / scale;
            (cell, 1.0 / (1.0 + (-log_odds).exp()))
        })
    }

    /// The stay is the one at which the store is just full. An object's first request in a round
    /// is left out, since most objects never have a second.
    fn promised_hits(&self, scale: f64) -> f64 {
        let mut log_stay = 0.0f64;
        for step in 0..SEARCH_STEPS {
            let cached = self.presence(scale, log_stay.exp()).map(|(cell, p)| cell.bytes * p);
            let room = self.capacity.limit() as f64 - cached.sum::<f64>();
            log_stay += (12.0 / f64::from(1 << step)).copysign(room);
        }
        // An object stays for no longer than the model has seen.
        let presence = self.presence(scale, log_stay.exp().min(1.0));
        presence.map(|(cell, p)| (cell.requests - cell.objects) * p).sum()
    }

    fn tune(&mut self) {
        let mut best = (self.promised_hits(f64::INFINITY), f64::INFINITY);
        for scale in (0..=self.cells.len() as i32).rev().map(|bits| 2f64.powi(bits)) {
            let hits = self.promised_hits(scale);
            best = if hits > best.0 { (hits, scale) } else { best };
        }
        for cell in self.cells.iter_mut().flatten() {
            let Cell { objects, bytes, requests } = *cell;
            *cell =
                Cell { objects: FADE * objects, bytes: FADE * bytes, requests: FADE * requests };
        }
        (self.scale, self.requests, self.round) = (best.1, 0, self.round.wrapping_add(1));
    }
}

impl Placement for AdaptSize {
    fn on_request(&mut self, request: &Request, _: Outcome) {
        if let Capacity::Bytes(_) = self.capacity {
            if self.requests >= self.round_length() {
                self.tune();
            }
            self.requests += 1;
            self.update(request.key, |name| name.requests = name.requests.saturating_add(1));
        }
    }

    fn keep(&mut self, candidate: &Candidate<'_>, _: &Path, has_room: bool) -> bool {
        if let Capacity::Bytes(_) = self.capacity {
            self.update(candidate.key, |name| name.size = candidate.size);
        }
        has_room || self.random.random::<f64>() < (-(candidate.size as f64) / self.scale).exp()
    }

    fn on_insert(&mut self, _: Slot, _: &Candidate<'_>) {
        self.held += 1;
    }

    fn on_remove(&mut self, _: Slot) {
        self.held -= 1;
    }

    fn needs_path(&self) -> bool {
        false
    }
}
