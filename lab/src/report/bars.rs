//! A bar for each policy, for a single setting.

use super::axis::Axis;
use super::lines::GRID;
use super::svg::{Anchor, INK, Svg, shorten, width_of};

const PLOT_WIDTH: f64 = 360.0;
const TOP: f64 = 6.0;

pub(super) struct Bar {
    pub(super) label: String,
    pub(super) value: f64,
    /// Half the width of its error bar.
    pub(super) error: f64,
    /// The value as it is printed after the bar.
    pub(super) text: String,
    pub(super) colour: &'static str,
    /// A paper's figure is drawn as an outline.
    pub(super) is_published: bool,
}

/// The longest bar is at the top.
pub(super) fn draw(mut bars: Vec<Bar>, axis_label: &str, title: &str) -> String {
    bars.sort_by(|a, b| b.value.total_cmp(&a.value));
    let ends = bars.iter().flat_map(|bar| [0.0, bar.value, bar.value + bar.error]);
    let axis = Axis::linear(axis_label, ends);
    let step = if bars.len() > 10 { 19.0 } else { 27.0 };
    let left = 14.0 + bars.iter().map(|bar| width_of(&shorten(&bar.label))).fold(20.0, f64::max);
    let bottom = TOP + step * bars.len() as f64 + 4.0;
    let x = |value| left + axis.share(value) * PLOT_WIDTH;
    let text_start = |bar: &Bar| x((bar.value + bar.error).max(0.0)) + 6.0;
    let right = bars.iter().map(|bar| text_start(bar) + width_of(&bar.text));

    let mut svg =
        Svg::new(right.fold(left + PLOT_WIDTH + 20.0, f64::max) + 4.0, bottom + 46.0, title);
    for (value, label) in &axis.ticks {
        svg.line(&[(x(*value), TOP), (x(*value), bottom + 4.0)], GRID, 1.0, "none");
        svg.text((x(*value), bottom + 15.0), Anchor::Middle, "", label);
    }
    for (index, bar) in bars.iter().enumerate() {
        let (y, half) = (TOP + step * (index as f64 + 0.5), step * 0.31);
        let fill = if bar.is_published { "#fff".to_owned() } else { lighter(bar.colour) };
        svg.rectangle((x(0.0), y - half), (x(bar.value), y + half), &fill, bar.colour, &bar.label);
        if bar.error > 0.0 {
            let (low, high) = (x(bar.value - bar.error), x(bar.value + bar.error));
            let (top, bottom) = (y - 3.5, y + 3.5);
            let whisker =
                [(low, top), (low, bottom), (low, y), (high, y), (high, top), (high, bottom)];
            svg.line(&whisker, INK, 1.0, "none");
        }
        svg.text((left - 8.0, y), Anchor::End, "", &shorten(&bar.label));
        svg.text((text_start(bar), y), Anchor::Start, "font-size=\"12\"", &bar.text);
    }
    svg.line(&[(left, TOP), (left, bottom), (left + PLOT_WIDTH, bottom)], INK, 1.0, "none");
    svg.text((left + PLOT_WIDTH / 2.0, bottom + 35.0), Anchor::Middle, "", &axis.label);
    svg.finish()
}

/// `#rrggbb` mixed half and half with white, so that a black error bar shows on it.
fn lighter(colour: &str) -> String {
    let rgb = u32::from_str_radix(&colour[1..], 16).unwrap_or(0);
    format!("#{:06x}", (rgb >> 1) & 0x7f7f7f | 0x808080)
}
