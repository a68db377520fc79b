//! The few SVG elements that plots are made of. All text is escaped here.

use pitstop_text::printable;
use unicode_width::UnicodeWidthStr;

/// How every plot begins.
pub(super) const START: &str = r#"<svg class="pitstop-plot" xmlns="http://www.w3.org/2000/svg""#;
pub(super) const INK: &str = "#1c2128";
/// Of a plot. At this width its text is still legible on a phone.
pub(super) const WIDTH: f64 = 480.0;
const MAX_LABEL_CHARS: usize = 44;

pub(super) type Point = (f64, f64);

/// Which part of a text is at its position.
#[derive(Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

pub(super) struct Svg(String);

impl Svg {
    pub(super) fn new(width: f64, height: f64, title: &str) -> Self {
        let (width, height, title) = (width.ceil(), height.ceil(), escape(title));
        Self(format!(
            "{START} width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             role=\"img\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\">\n\
             <title>{title}</title>\n<rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n"
        ))
    }

    /// Text whose middle is at the height of `at`. `attributes`, here and below, are never a user's.
    pub(super) fn text(&mut self, (x, y): Point, anchor: Anchor, attributes: &str, text: &str) {
        let anchor = ["start", "middle", "end"][anchor as usize];
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{y:.1}\" dy=\"0.35em\" text-anchor=\"{anchor}\" {attributes}>{}</text>\n",
            escape(text)
        );
    }

    pub(super) fn line(&mut self, points: &[Point], colour: &str, width: f64, dashes: &str) {
        self.0 += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width:.1}\" \
             stroke-dasharray=\"{dashes}\" stroke-linejoin=\"round\"/>\n",
            coordinates(points)
        );
    }

    /// `hint` shows when the pointer rests on the shape.
    pub(super) fn polygon(&mut self, corners: &[Point], fill: &str, stroke: &str, hint: &str) {
        self.shape("polygon", &format!("points=\"{}\"", coordinates(corners)), fill, stroke, hint);
    }

    pub(super) fn rectangle(&mut self, a: Point, b: Point, fill: &str, stroke: &str, hint: &str) {
        self.polygon(&[a, (b.0, a.1), b, (a.0, b.1)], fill, stroke, hint);
    }

    pub(super) fn circle(&mut self, (x, y): Point, r: f64, fill: &str, stroke: &str, hint: &str) {
        self.shape(
            "circle",
            &format!("cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{r:.1}\""),
            fill,
            stroke,
            hint,
        );
    }

    fn shape(&mut self, tag: &str, geometry: &str, fill: &str, stroke: &str, hint: &str) {
        self.0 +=
            &format!("<{tag} {geometry} fill=\"{fill}\" stroke=\"{stroke}\" stroke-width=\"1.2\"");
        self.0 += &match hint {
            "" => "/>\n".to_owned(),
            hint => format!("><title>{}</title></{tag}>\n", escape(hint)),
        };
    }

    pub(super) fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

fn coordinates(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

/// XML has no way to write control characters or U+FFFE and U+FFFF.
fn escape(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    quick_xml::escape::escape(&text).into_owned()
}

/// A name cut in the middle, since policies that differ in one parameter differ at their ends.
pub(super) fn shorten(name: &str) -> String {
    let chars: Vec<char> = printable(name).chars().collect();
    let half = MAX_LABEL_CHARS / 2;
    if chars.len() <= MAX_LABEL_CHARS {
        return chars.iter().collect();
    }
    chars[..half].iter().chain(&['…']).chain(&chars[chars.len() - half..]).collect()
}

/// Roughly how wide `text` is at the usual font size.
pub(super) fn width_of(text: &str) -> f64 {
    let narrow = text.matches(['i', 'l', 'f', 't', 'r', '.', ',', ':', ' ', '-']).count();
    let wide = text.matches(|c: char| c.is_ascii_uppercase() || "mw@=+%".contains(c)).count();
    text.width() as f64 * 7.5 - narrow as f64 * 2.5 + wide as f64 * 3.0
}
