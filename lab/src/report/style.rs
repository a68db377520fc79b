//! How lines are told apart. Marker and dashes alone do it, so colour may be lost in print.

use std::f64::consts::TAU;

use pitstop_cs::Registry;

use super::svg::{Point, Svg};

/// Each eviction policy and its colour. Okabe and Ito's, for colour-blind readers, come first.
/// Users' papers have these looks in them, so the order stays.
const EVICTIONS: [(&str, &str); 21] = [
    ("lru", "#0072b2"),
    ("pi-crepl", "#d55e00"),
    ("pit-repl", "#009e73"),
    ("belady", "#1c2128"),
    ("a2lfu", "#cc79a7"),
    ("lfu", "#c98a00"),
    ("fifo", "#56b4e9"),
    ("ccep", "#882255"),
    ("arc", "#6b7f1a"),
    ("s3-fifo", "#5b4bb0"),
    ("sieve", "#e6194b"),
    ("w-tinylfu", "#00b3b8"),
    ("gdsf", "#8c564b"),
    ("asc", "#c51bd6"),
    ("random", "#7f7f7f"),
    ("gds", "#5cb800"),
    ("size", "#000f89"),
    ("lfuda", "#ff8f6b"),
    ("lru-genaco", "#005a3c"),
    ("priority-fifo", "#a98bf5"),
    ("auto", "#ff2e9a"),
];
/// The list goes on here, since its length is part of every other look. A variant of one of these
/// takes its colour from above.
const MORE_EVICTIONS: [(&str, &str); 9] = [
    ("reuse", "#b30000"),
    ("lirs", "#2f6f73"),
    ("2q", "#9c9a00"),
    ("slru", "#7a3e9d"),
    ("lhd", "#e07b00"),
    ("lrfu", "#3f8efc"),
    ("w-tinylfu-adaptive", "#2ecc8f"),
    ("perfect-lfu", "#5e3c00"),
    ("belady-size", "#4d5b7c"),
];
/// Each moves a policy's look by a step of its own, so that two policies that differ only in their
/// eviction, or only in their placement, never share a colour.
const PLACEMENTS: [&str; 11] = [
    "lcd",
    "random-choice",
    "prob",
    "magic",
    "lce",
    "probcache",
    "ccep",
    "edge",
    "betweenness",
    "size",
    "adaptsize",
];
const DASHES: [&[f64]; 5] = [&[], &[7.0, 3.0], &[2.0, 2.5], &[9.0, 3.0, 2.0, 3.0], &[4.0, 4.0]];
/// Corners, turn of the first corner, radius, and the radius between corners of a star.
const MARKERS: [(usize, f64, f64, Option<f64>); 8] = [
    (0, 0.0, 3.7, None),
    (4, 0.125, 4.7, None),
    (3, 0.0, 5.0, None),
    (4, 0.0, 4.9, None),
    (3, 0.5, 5.0, None),
    (5, 0.0, 5.7, Some(2.5)),
    (3, 0.25, 5.0, None),
    (4, 0.125, 6.0, Some(1.9)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Style {
    pub(super) colour: &'static str,
    /// Each shape comes filled and hollow.
    marker: usize,
    dashes: usize,
    is_faint: bool,
}

impl Style {
    /// The first 80 differ in marker or dashes, and the first 16 in marker alone.
    pub(super) fn nth(index: usize) -> Self {
        Self::at([index; 3])
    }

    fn at([colour, marker, dashes]: [usize; 3]) -> Self {
        Self {
            colour: EVICTIONS[colour % EVICTIONS.len()].1,
            marker: marker % (2 * MARKERS.len()),
            dashes: dashes % DASHES.len(),
            is_faint: false,
        }
    }

    /// Depends on nothing but what `typed` means, so it is the same in every report.
    pub(super) fn of_policy(typed: &str, registry: &Registry) -> Self {
        let (eviction, placement, parameters) = departures(typed, registry);
        let first = EVICTIONS.iter().chain(&MORE_EVICTIONS).position(|known| known.0 == eviction);
        let own = MORE_EVICTIONS.iter().find(|known| known.0 == eviction);
        let own_colour = own.filter(|_| placement.is_none() && parameters.is_none());
        let mut places = first.map_or_else(|| scatter(&eviction), |index| [index; 3]);
        let placement = placement.map(|name| match PLACEMENTS.iter().position(|it| *it == name) {
            Some(index) => [10 + index, 3 + 3 * index, 1 + 2 * index],
            None => scatter(&name),
        });
        for steps in placement.into_iter().chain(parameters.map(|text| scatter(&text))) {
            places = [0, 1, 2].map(|at| places[at] + steps[at]);
        }
        let style = Self::at(places);
        Self { colour: own_colour.map_or(style.colour, |own| own.1), ..style }
    }

    /// For a paper's figures: a thin line in the colour of the policy that they stand beside.
    pub(super) fn beside(self, policy: Option<Style>) -> Self {
        Self { colour: policy.map_or("#6e7781", |style| style.colour), is_faint: true, ..self }
    }

    /// The line's width, and the lengths of its dashes and gaps.
    pub(super) fn stroke(self) -> (f64, &'static [f64]) {
        if self.is_faint { (0.8, &[1.0, 2.0]) } else { (1.6, DASHES[self.dashes]) }
    }

    pub(super) fn is_hollow(self) -> bool {
        self.is_faint || (self.marker + self.marker / MARKERS.len()) % 2 == 1
    }

    /// A number that stands for the marker's shape.
    pub(super) fn shape(self) -> usize {
        self.marker % MARKERS.len()
    }

    /// The marker's radius, and its corners around 0 with y downwards. A circle has none.
    pub(super) fn outline(self) -> (f64, Vec<Point>) {
        let (count, start, radius, inner) = MARKERS[self.shape()];
        let corner = |step: f64, radius: f64| {
            let (sine, cosine) = ((start + step / count as f64) * TAU).sin_cos();
            (radius * sine, -radius * cosine)
        };
        let corners = (0..count).flat_map(|step| {
            let notch = inner.map(|inner| corner(step as f64 + 0.5, inner));
            [corner(step as f64, radius)].into_iter().chain(notch)
        });
        (radius, corners.collect())
    }

    pub(super) fn line(self, svg: &mut Svg, points: &[Point]) {
        let (width, dashes) = self.stroke();
        let dashes = dashes.iter().map(f64::to_string).collect::<Vec<_>>().join(" ");
        svg.line(points, self.colour, width, if dashes.is_empty() { "none" } else { &dashes });
    }

    pub(super) fn marker(self, svg: &mut Svg, (x, y): Point, hint: &str) {
        let fill = if self.is_hollow() { "#fff" } else { self.colour };
        let (radius, corners) = self.outline();
        if corners.is_empty() {
            return svg.circle((x, y), radius, fill, self.colour, hint);
        }
        let corners: Vec<_> = corners.iter().map(|corner| (x + corner.0, y + corner.1)).collect();
        svg.polygon(&corners, fill, self.colour, hint);
    }
}

/// The eviction policy's name, and the placement and the parameters where they are not its defaults.
fn departures(typed: &str, registry: &Registry) -> (String, Option<String>, Option<String>) {
    let in_full = |text: &str| registry.parse(text).map_or(text.to_owned(), |it| it.canonical());
    let names = |policy: &str| {
        let (eviction, placement) = policy.rsplit_once('+').unwrap_or((policy, ""));
        [eviction, placement].map(|part| part.split(':').next().unwrap_or(part).to_owned())
    };
    let own = in_full(typed);
    let [eviction, placement] = names(&own);
    let usual = in_full(&format!("{eviction}+{placement}"));
    let is_changed = |part: &&str| !usual.split([':', '+']).any(|default| default == *part);
    let parameters: String = own.split([':', '+']).filter(is_changed).collect();
    let placement = Some(placement).filter(|name| *name != names(&in_full(&eviction))[1]);
    (eviction, placement, Some(parameters).filter(|text| !text.is_empty()))
}

/// Steps for colour, marker and dashes that never come full circle. The hash is FNV-1a, which no
/// release of Rust can change.
fn scatter(text: &str) -> [usize; 3] {
    let mix = |hash: u32, byte: u8| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193);
    let hash = text.bytes().fold(0x811c_9dc5, mix) as usize;
    let counts = [(EVICTIONS.len(), 4), (2 * MARKERS.len(), 13), (DASHES.len(), 20)];
    counts.map(|(count, shift)| 1 + (hash >> shift) % (count - 1))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn style(policy: &str) -> Style {
        Style::of_policy(policy, &Registry::builtin())
    }

    #[test]
    fn a_policy_looks_the_same_however_it_is_spelled() {
        assert_eq!(style("lru"), Style::nth(0));
        assert_eq!(style("a2lfu"), style("a2lfu:alpha=0.6+lce"));
        assert_eq!(style("lru+prob"), style("lru+prob:p=0.50"));
        assert_ne!(style("a2lfu").colour, style("a2lfu:alpha=0.4").colour);
        assert_ne!(style("mine").colour, style("mine+lcd").colour);
    }

    #[test]
    fn no_two_pairs_of_eviction_and_placement_look_alike() {
        let pairs =
            EVICTIONS.iter().flat_map(|(name, _)| PLACEMENTS.map(|it| format!("{name}+{it}")));
        let looks: BTreeSet<_> = pairs.map(|policy| style(&policy)).collect();
        assert_eq!(looks.len(), EVICTIONS.len() * PLACEMENTS.len());
    }

    #[test]
    fn policies_that_are_often_compared_differ_in_colour_and_also_without_it() {
        let registry = Registry::builtin();
        let sets: [Vec<String>; 3] = [
            registry.evictions().map(|it| it.name.to_owned()).collect(),
            registry.placements().map(|it| format!("lru+{}", it.name)).chain(["ccep".into()]).collect(),
            "priority-fifo lru fifo pit-repl pit-repl:count_hits=false pit-repl:history=8 pi-crepl \
             a2lfu ccep".split(' ').map(str::to_owned).collect(),
        ];
        for set in sets {
            let styles = || set.iter().map(|policy| style(policy));
            let colours: BTreeSet<_> = styles().map(|it| it.colour).collect();
            let greys: BTreeSet<_> = styles().map(|it| (it.marker, it.dashes)).collect();
            assert_eq!([colours.len(), greys.len()], [set.len(); 2], "{set:?}");
        }
    }
}
