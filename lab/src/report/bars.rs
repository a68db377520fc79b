//! A bar for each policy, in one setting or a few.

use super::axis::Axis;
use super::lines::GRID;
use super::svg::{Anchor, INK, Svg, WIDTH, shorten, width_of};

const MIN_PLOT_WIDTH: f64 = 170.0;
const TOP: f64 = 6.0;

pub(super) struct Bar {
    pub(super) label: String,
    /// Stands above it, and is empty unless it is the first of a setting.
    pub(super) heading: String,
    pub(super) value: f64,
    /// Half the width of its error bar.
    pub(super) error: f64,
    /// The value as it is printed after the bar.
    pub(super) text: String,
    pub(super) colour: &'static str,
    /// A paper's figure is drawn as an outline.
    pub(super) is_published: bool,
}

pub(super) struct BarPlot {
    pub(super) axis: Axis,
    /// From the top.
    pub(super) bars: Vec<Bar>,
}

impl BarPlot {
    pub(super) fn new(axis_label: &str, bars: Vec<Bar>) -> Self {
        let ends = bars.iter().flat_map(|bar| [0.0, bar.value, bar.value + bar.error]);
        Self { axis: Axis::linear(axis_label, ends), bars }
    }

    pub(super) fn draw(&self, title: &str) -> String {
        let Self { axis, bars } = self;
        let rows = bars.len() + bars.iter().filter(|bar| !bar.heading.is_empty()).count();
        let step = if rows > 10 { 19.0 } else { 27.0 };
        let widest = |of: fn(&Bar) -> f64| bars.iter().map(of).fold(20.0, f64::max);
        let left = 14.0 + widest(|bar| width_of(&shorten(&bar.label)));
        let margin = 8.0 + widest(|bar| width_of(&bar.text));
        let length = (WIDTH - left - margin).max(MIN_PLOT_WIDTH);
        let bottom = TOP + step * rows as f64 + 4.0;
        let x = |value| left + axis.share(value) * length;

        let width = (left + length + margin).max(widest(|bar| 1.1 * width_of(&bar.heading)));
        let mut svg = Svg::new(width, bottom + 46.0, title);
        for (value, label) in axis.legible_ticks(length) {
            svg.line(&[(x(*value), TOP), (x(*value), bottom + 4.0)], GRID, 1.0, "none");
            svg.text((x(*value), bottom + 15.0), Anchor::Middle, "", label);
        }
        svg.line(&[(left, TOP), (left, bottom), (left + length, bottom)], INK, 1.0, "none");
        let mut y = TOP + step / 2.0;
        for bar in bars {
            if !bar.heading.is_empty() {
                svg.rectangle(
                    (0.0, y - step / 2.0),
                    (width, y + step / 2.0 - 1.0),
                    "#fff",
                    "#fff",
                    "",
                );
                svg.text((2.0, y + 1.0), Anchor::Start, "font-weight=\"bold\"", &bar.heading);
                y += step;
            }
            bar.draw(&mut svg, x, y, step * 0.31);
            svg.text((left - 8.0, y), Anchor::End, "", &shorten(&bar.label));
            y += step;
        }
        let middle = (left + length / 2.0).min(width - width_of(&axis.label) / 2.0);
        svg.text((middle, bottom + 35.0), Anchor::Middle, "", &axis.label);
        svg.finish()
    }
}

impl Bar {
    fn draw(&self, svg: &mut Svg, x: impl Fn(f64) -> f64, y: f64, half: f64) {
        let Self { value, error, colour, .. } = *self;
        let fill = if self.is_published { "#fff".to_owned() } else { lighter(colour) };
        svg.rectangle((x(0.0), y - half), (x(value), y + half), &fill, colour, &self.label);
        if error > 0.0 {
            let (low, high) = (x(value - error), x(value + error));
            let (top, bottom) = (y - 3.5, y + 3.5);
            let whisker =
                [(low, top), (low, bottom), (low, y), (high, y), (high, top), (high, bottom)];
            svg.line(&whisker, INK, 1.0, "none");
        }
        let after = (x((value + error).max(0.0)) + 6.0, y);
        svg.text(after, Anchor::Start, "font-size=\"12\"", &self.text);
    }
}

/// `#rrggbb` mixed half and half with white, so that a black error bar shows on it.
fn lighter(colour: &str) -> String {
    let rgb = u32::from_str_radix(&colour[1..], 16).unwrap_or(0);
    format!("#{:06x}", (rgb >> 1) & 0x7f7f7f | 0x808080)
}
