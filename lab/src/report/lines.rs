//! A plot with a line for each policy.

use super::axis::Axis;
use super::style::Style;
use super::svg::{Anchor, INK, Point, Svg, WIDTH, shorten, width_of};

const PLOT_HEIGHT: f64 = 250.0;
const TOP: f64 = 18.0;
const INSET: f64 = 12.0;
const LEGEND_STEP: f64 = 18.0;
/// A line with more points than this has markers on only some of them.
const MAX_MARKERS: usize = 14;
/// Of ours in one plot. More cannot be followed by eye.
pub(super) const MAX_LINES: usize = 8;
const MARK: &str = "#6e7781";
pub(super) const GRID: &str = "#e3e6ea";

pub(super) struct Series {
    pub(super) label: String,
    pub(super) style: Style,
    pub(super) points: Vec<Sample>,
}

pub(super) struct Sample {
    pub(super) x: f64,
    pub(super) y: f64,
    /// Half the height of its error bar.
    pub(super) error: f64,
    pub(super) hint: String,
    /// Whether no line leads to it.
    pub(super) follows_gap: bool,
}

/// An upright line where something happened.
pub(super) struct Mark {
    pub(super) at: f64,
    /// The little that there is room for above the plot.
    pub(super) tag: String,
    /// What the legend says of it.
    pub(super) key: Option<String>,
}

pub(super) struct LinePlot {
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    /// From left to right.
    pub(super) marks: Vec<Mark>,
}

/// Where the plot's area is in the picture.
struct Frame<'a> {
    plot: &'a LinePlot,
    left: f64,
    right: f64,
    bottom: f64,
}

impl Series {
    /// The first point that has a marker, and the step to the next. Lines take turns by `rank`.
    pub(super) fn marked(&self, rank: usize) -> (usize, usize) {
        let stride = if self.points.len() > MAX_MARKERS { self.points.len() / 6 } else { 1 };
        (rank * stride.div_ceil(MAX_LINES) % stride, stride)
    }
}

impl LinePlot {
    /// The legend then lists lines in the order in which they lie.
    pub(super) fn sort(&mut self) {
        let level = |s: &Series| s.points.iter().map(|p| p.y).sum::<f64>() / s.points.len() as f64;
        self.series.sort_by(|a, b| level(b).total_cmp(&level(a)));
    }

    /// The marks' tags on an axis of `length`, with those that would collide joined.
    pub(super) fn tags(&self, length: f64) -> Vec<(f64, String)> {
        let mut tags: Vec<(f64, String)> = Vec::new();
        for Mark { at, tag, .. } in self.marks.iter().filter(|mark| !mark.tag.is_empty()) {
            let collides = |(before, text): &&mut (f64, String)| {
                let room = (self.x.share(*at) - self.x.share(*before)) * length;
                room < (width_of(text) + width_of(tag)) / 2.0 + 3.0
            };
            match tags.last_mut().filter(collides) {
                Some((_, text)) if text.ends_with(&format!(",{tag}")) || text == tag => {}
                Some((_, text)) => *text += &format!(",{tag}"),
                None => tags.push((*at, tag.clone())),
            }
        }
        tags
    }

    pub(super) fn draw(&self, title: &str) -> String {
        let left = 34.0 + self.y.ticks.iter().map(|tick| width_of(&tick.1)).fold(0.0, f64::max);
        let overhang = self.x.ticks.last().map_or(0.0, |tick| width_of(&tick.1) / 2.0 - INSET);
        let right = WIDTH - 4.0 - overhang.clamp(0.0, 60.0);
        let frame = Frame { plot: self, left, right, bottom: TOP + PLOT_HEIGHT };

        let keys = self.marks.iter().filter_map(|mark| Some((mark.key.as_ref()?, None)));
        let entries = self.series.iter().map(|it| (&it.label, Some(it.style))).chain(keys);
        let entries: Vec<_> = entries.map(|(label, style)| (shorten(label), style)).collect();
        let widest = entries.iter().map(|entry| 54.0 + width_of(&entry.0)).fold(0.0, f64::max);
        let columns = (((WIDTH - 8.0) / widest) as usize).clamp(1, entries.len().max(1));
        let indent = (WIDTH - widest * columns as f64).clamp(8.0, left);
        let top = frame.bottom + 60.0;
        let height = top + LEGEND_STEP * entries.len().div_ceil(columns) as f64 - 6.0;

        let mut svg = Svg::new(WIDTH.max(indent + widest), height, title);
        frame.draw_axes(&mut svg);
        frame.draw_marks(&mut svg);
        for (rank, series) in self.series.iter().enumerate().rev() {
            frame.draw_series(&mut svg, series, rank);
        }
        for (at, (label, style)) in entries.iter().enumerate() {
            let (column, row) = ((at % columns) as f64, (at / columns) as f64);
            let (x, y) = (indent + widest * column, top + LEGEND_STEP * row);
            if let Some(style) = style {
                style.line(&mut svg, &[(x, y), (x + 38.0, y)]);
                style.marker(&mut svg, (x + 19.0, y), label);
            } else {
                svg.line(&[(x + 32.0, y - 7.0), (x + 32.0, y + 8.0)], MARK, 1.0, "3 3");
            }
            svg.text((x + 44.0, y), Anchor::Start, "", label);
        }
        svg.finish()
    }
}

impl Frame<'_> {
    fn length(&self) -> f64 {
        self.right - self.left - 2.0 * INSET
    }

    fn x(&self, value: f64) -> f64 {
        self.left + INSET + self.plot.x.share(value) * self.length()
    }

    fn y(&self, value: f64) -> f64 {
        self.bottom - self.plot.y.share(value) * (self.bottom - TOP)
    }

    fn draw_axes(&self, svg: &mut Svg) {
        let Self { plot, left, right, bottom } = *self;
        for (value, label) in &plot.y.ticks {
            let y = self.y(*value);
            svg.line(&[(left, y), (right, y)], GRID, 1.0, "none");
            svg.text((left - 7.0, y), Anchor::End, "", label);
        }
        for x in plot.x.ticks.iter().map(|tick| self.x(tick.0)) {
            svg.line(&[(x, bottom), (x, bottom + 4.0)], INK, 1.0, "none");
        }
        for (value, label) in plot.x.legible_ticks(self.length()) {
            svg.text((self.x(*value), bottom + 15.0), Anchor::Middle, "", label);
        }
        svg.line(&[(left, TOP), (left, bottom), (right, bottom)], INK, 1.0, "none");
        svg.text(((left + right) / 2.0, bottom + 36.0), Anchor::Middle, "", &plot.x.label);
        let turned = (-(TOP + bottom) / 2.0, 11.0);
        let size = 13.0 * ((TOP + bottom) / width_of(&plot.y.label)).min(1.0);
        let attributes = format!("transform=\"rotate(-90)\" font-size=\"{size:.1}\"");
        svg.text(turned, Anchor::Middle, &attributes, &plot.y.label);
    }

    fn draw_marks(&self, svg: &mut Svg) {
        for x in self.plot.marks.iter().map(|mark| self.x(mark.at)) {
            svg.line(&[(x, TOP), (x, self.bottom)], MARK, 1.0, "3 3");
        }
        for (at, tag) in self.plot.tags(self.length()) {
            svg.text((self.x(at), TOP - 9.0), Anchor::Middle, "font-size=\"12\"", &tag);
        }
    }

    fn draw_series(&self, svg: &mut Svg, series: &Series, rank: usize) {
        let (Series { style, points, .. }, (first, stride)) = (series, series.marked(rank));
        let place = |sample: &Sample| -> Point { (self.x(sample.x), self.y(sample.y)) };
        for stretch in points.chunk_by(|_, next| !next.follows_gap) {
            match stretch {
                [lone] if stride > 1 => style.marker(svg, place(lone), &lone.hint),
                _ => style.line(svg, &stretch.iter().map(place).collect::<Vec<_>>()),
            }
        }
        for sample in points.iter().skip(first).step_by(stride) {
            let (x, y) = place(sample);
            let (top, bottom) = (self.y(sample.y + sample.error), self.y(sample.y - sample.error));
            if bottom - top > 1.0 {
                let (left, right) = (x - 3.0, x + 3.0);
                let bar = [
                    (left, top),
                    (right, top),
                    (x, top),
                    (x, bottom),
                    (left, bottom),
                    (right, bottom),
                ];
                svg.line(&bar, style.colour, 1.0, "none");
            }
            style.marker(svg, (x, y), &sample.hint);
        }
    }
}
