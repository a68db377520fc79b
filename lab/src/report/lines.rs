//! A plot with a line for each policy.

use super::axis::Axis;
use super::style::Style;
use super::svg::{Anchor, INK, Point, Svg, shorten, width_of};

const PLOT_HEIGHT: f64 = 270.0;
const TOP: f64 = 18.0;
const LEGEND_STEP: f64 = 18.0;
/// A line with more points than this has markers on only some of them.
const MAX_MARKERS: usize = 14;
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
}

pub(super) struct LinePlot {
    pub(super) x: Axis,
    pub(super) y: Axis,
    pub(super) series: Vec<Series>,
    /// Where on the x axis popularity shifted.
    pub(super) shifts: Vec<f64>,
    /// Of the area between the axes.
    pub(super) width: f64,
}

/// Where the plot's area is in the picture.
struct Frame<'a> {
    plot: &'a LinePlot,
    left: f64,
    right: f64,
    bottom: f64,
}

impl LinePlot {
    pub(super) fn draw(mut self, title: &str) -> String {
        // The legend lists lines in the order in which they lie.
        let level = |s: &Series| s.points.iter().map(|p| p.y).sum::<f64>() / s.points.len() as f64;
        self.series.sort_by(|a, b| level(b).total_cmp(&level(a)));
        let widest = |labels: Vec<String>| labels.iter().map(|l| width_of(l)).fold(0.0, f64::max);
        let left = 34.0 + widest(self.y.ticks.iter().map(|tick| tick.1.clone()).collect());
        let legend_width = widest(self.series.iter().map(|s| shorten(&s.label)).collect());
        let bottom = TOP + PLOT_HEIGHT.max(LEGEND_STEP * self.series.len() as f64);
        let frame = Frame { plot: &self, left, right: left + self.width, bottom };

        let mut svg = Svg::new(frame.right + 66.0 + legend_width, bottom + 48.0, title);
        frame.draw_axes(&mut svg);
        frame.draw_shifts(&mut svg);
        for (rank, series) in self.series.iter().enumerate().rev() {
            frame.draw_series(&mut svg, series, rank);
        }
        for (rank, series) in self.series.iter().enumerate() {
            let (x, y) = (frame.right + 16.0, TOP + 8.0 + LEGEND_STEP * rank as f64);
            series.style.line(&mut svg, &[(x, y), (x + 38.0, y)]);
            series.style.marker(&mut svg, (x + 19.0, y), &series.label);
            svg.text((x + 44.0, y), Anchor::Start, "", &shorten(&series.label));
        }
        svg.finish()
    }
}

impl Frame<'_> {
    fn x(&self, value: f64) -> f64 {
        const INSET: f64 = 12.0;
        self.left + INSET + self.plot.x.share(value) * (self.plot.width - 2.0 * INSET)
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
        let mut free_from = f64::MIN;
        for (value, label) in &plot.x.ticks {
            let (x, half) = (self.x(*value), width_of(label) / 2.0);
            svg.line(&[(x, bottom), (x, bottom + 4.0)], INK, 1.0, "none");
            if x - half >= free_from {
                svg.text((x, bottom + 15.0), Anchor::Middle, "", label);
                free_from = x + half + 6.0;
            }
        }
        svg.line(&[(left, TOP), (left, bottom), (right, bottom)], INK, 1.0, "none");
        svg.text(((left + right) / 2.0, bottom + 36.0), Anchor::Middle, "", &plot.x.label);
        let turned = (-(TOP + bottom) / 2.0, 11.0);
        svg.text(turned, Anchor::Middle, "transform=\"rotate(-90)\"", &plot.y.label);
    }

    fn draw_shifts(&self, svg: &mut Svg) {
        let mut free_from = f64::MIN;
        for x in self.plot.shifts.iter().map(|&at| self.x(at)) {
            svg.line(&[(x, TOP), (x, self.bottom)], "#6e7781", 1.0, "3 3");
            if x >= free_from {
                svg.text((x, TOP - 9.0), Anchor::Middle, "font-size=\"11\"", "shift");
                free_from = x + 30.0;
            }
        }
    }

    fn draw_series(&self, svg: &mut Svg, Series { style, points, .. }: &Series, rank: usize) {
        let places: Vec<Point> = points.iter().map(|p| (self.x(p.x), self.y(p.y))).collect();
        style.line(svg, &places);
        let stride = if points.len() > MAX_MARKERS { points.len() / 6 } else { 1 };
        for (sample, &(x, y)) in points.iter().zip(&places).skip(rank * 2 % stride).step_by(stride)
        {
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
