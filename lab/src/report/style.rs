//! How lines are told apart. Marker and dashes alone do it, so colour may be lost in print.

use std::f64::consts::TAU;

use super::svg::{Point, Svg};

/// Okabe and Ito's colours for colour-blind readers, less yellow, and three darker ones.
const COLOURS: [&str; 10] = [
    "#0072b2", "#d55e00", "#009e73", "#1c2128", "#cc79a7", "#c98a00", "#3d9fd6", "#882255",
    "#6b7f1a", "#5b4bb0",
];
const DASHES: [&str; 5] = ["none", "7 3", "2 2.5", "9 3 2 3", "4 4"];
/// Corners, turn of the first corner, radius, and the radius between corners of a star.
const MARKERS: [(usize, f64, f64, Option<f64>); 8] = [
    (16, 0.0, 3.7, None),
    (4, 0.125, 4.7, None),
    (3, 0.0, 5.0, None),
    (4, 0.0, 4.9, None),
    (3, 0.5, 5.0, None),
    (5, 0.0, 5.7, Some(2.5)),
    (3, 0.25, 5.0, None),
    (4, 0.125, 6.0, Some(1.9)),
];

/// The first 80 differ in marker or dashes, and the first 16 in marker alone.
#[derive(Clone, Copy, Debug)]
pub(super) struct Style {
    index: usize,
    pub(super) colour: &'static str,
    is_faint: bool,
}

impl Style {
    pub(super) fn nth(index: usize) -> Self {
        Self { index, colour: COLOURS[index % COLOURS.len()], is_faint: false }
    }

    /// For a paper's figures: a thin line in the colour of the policy that they stand beside.
    pub(super) fn beside(self, policy: Option<Style>) -> Self {
        Self { colour: policy.map_or("#6e7781", |style| style.colour), is_faint: true, ..self }
    }

    pub(super) fn line(self, svg: &mut Svg, points: &[Point]) {
        if self.is_faint {
            svg.line(points, self.colour, 0.8, "1 2");
        } else {
            svg.line(points, self.colour, 1.6, DASHES[self.index % DASHES.len()]);
        }
    }

    pub(super) fn marker(self, svg: &mut Svg, (x, y): Point, hint: &str) {
        let (count, start, radius, inner) = MARKERS[self.index % MARKERS.len()];
        let is_hollow = self.is_faint || (self.index + self.index / MARKERS.len()) % 2 == 1;
        let fill = if is_hollow { "#fff" } else { self.colour };
        if self.index.is_multiple_of(MARKERS.len()) {
            return svg.circle((x, y), radius, fill, self.colour, hint);
        }
        let corner = |step: f64, radius: f64| {
            let (sine, cosine) = ((start + step / count as f64) * TAU).sin_cos();
            (x + radius * sine, y - radius * cosine)
        };
        let corners = (0..count).flat_map(|step| {
            let notch = inner.map(|inner| corner(step as f64 + 0.5, inner));
            [corner(step as f64, radius)].into_iter().chain(notch)
        });
        svg.polygon(&corners.collect::<Vec<_>>(), fill, self.colour, hint);
    }
}
