//! Plots for pgfplots, with the data in their own units and the looks of the SVG plots.

use std::collections::BTreeSet;

use super::text::escape;
use crate::report::axis::Axis;
use crate::report::bars::BarPlot;
use crate::report::lines::{LinePlot, Series};
use crate::report::style::Style;
use crate::report::svg::{shorten, width_of};

/// Points for each pixel of an SVG plot.
const SCALE: f64 = 0.55;
/// With its labels, a plot fits one of a page's two columns.
const COMMON: &str = "scale only axis, scaled ticks=false, axis lines*=left, tick align=outside, \
    font=\\footnotesize,\n  tick label style={font=\\scriptsize}, grid style={black!10}";
/// The width between the axes, in pixels of text as [`width_of`] counts them.
const WIDTH: f64 = 310.0;

pub(in crate::report) fn lines(plot: &LinePlot) -> String {
    let styles = || plot.series.iter().map(|series| series.style);
    let mut out = start(styles().map(|style| style.colour));
    out.extend(styles().map(declare_marker).collect::<BTreeSet<_>>());
    let keys: Vec<_> = plot.marks.iter().filter_map(|mark| mark.key.as_deref()).collect();
    let labels = plot.series.iter().map(|series| series.label.as_str()).chain(keys.clone());
    let widest = labels.map(|label| width_of(&shorten(label))).fold(0.0, f64::max);
    let columns = ((WIDTH + 110.0) / (widest + 55.0)).clamp(1.0, 4.0).floor();
    out += &format!(
        "\\begin{{axis}}[width=6.6cm, height=4.4cm, {COMMON},\n{}{}  enlarge x limits=0.03, \
         ymajorgrids, unbounded coords=jump, clip mode=individual,\n  legend columns={columns}, \
         legend cell align=left,\n  legend style={{at={{(0.5,-0.27)}}, anchor=north, draw=none, \
         font=\\scriptsize,\n    /tikz/every even column/.append style={{column sep=5pt}}}}]\n",
        axis('x', &plot.x, plot.x.legible_ticks(WIDTH)),
        axis('y', &plot.y, plot.y.ticks.iter().collect()),
    );
    for (rank, series) in plot.series.iter().enumerate() {
        out += &line(series, rank);
    }
    for key in keys {
        out += "\\addlegendimage{black!60, densely dashed}\n";
        out += &format!("\\addlegendentry{{{}}}\n", escape(&shorten(key)));
    }
    let (low, high) = (number(plot.y.low), number(plot.y.high));
    for x in plot.marks.iter().map(|mark| number(mark.at)) {
        out += &format!("\\draw[black!60, densely dashed] ({x},{low}) -- ({x},{high});\n");
    }
    for (at, tag) in plot.tags(WIDTH) {
        let (x, tag) = (number(at), escape(&tag));
        out += &format!("\\node[above, inner sep=1pt, font=\\tiny] at ({x},{high}) {{{tag}}};\n");
    }
    out + END
}

pub(in crate::report) fn bars(plot: &BarPlot) -> String {
    let (mut body, mut places, mut labels, mut y) = (String::new(), Vec::new(), Vec::new(), 0);
    for bar in &plot.bars {
        if !bar.heading.is_empty() {
            body += &format!(
                "\\node[right, fill=white, inner sep=1pt, xshift=1pt, font=\\scriptsize\\bfseries] at ({},{y}) {{{}}};\n",
                number(plot.axis.low),
                escape(&bar.heading)
            );
            y -= 1;
        }
        let colour = colour_name(bar.colour);
        let fill = if bar.is_published { "white".to_owned() } else { format!("{colour}!50") };
        let whiskers = if bar.error > 0.0 {
            ", error bars/.cd, x dir=both, x explicit, error bar style={black}"
        } else {
            ""
        };
        body += &format!(
            "\\addplot[xbar, draw={colour}, fill={fill}{whiskers}] coordinates {{({},{y}) +- ({},0)}};\n\
             \\node[right, font=\\tiny] at ({},{y}) {{{}}};\n",
            number(bar.value),
            number(bar.error),
            number((bar.value + bar.error).max(0.0)),
            escape(&bar.text)
        );
        places.push(y.to_string());
        labels.push(format!("{{{}}}", escape(&shorten(&bar.label))));
        y -= 1;
    }
    format!(
        "{}\\begin{{axis}}[width=4.6cm, y=11pt, bar width=7pt, bar shift=0pt, {COMMON},\n{}  \
         xmajorgrids, clip mode=individual, ymin={}, ymax=0.7, ytick style={{draw=none}},\n  \
         ytick={{{}}}, yticklabels={{{}}}]\n{body}{END}",
        start(plot.bars.iter().map(|bar| bar.colour)),
        axis('x', &plot.axis, plot.axis.legible_ticks(WIDTH * 0.7)),
        f64::from(y) + 0.25,
        places.join(","),
        labels.join(","),
    )
}

const END: &str = "\\end{axis}\n\\end{tikzpicture}\n";

fn start(colours: impl Iterator<Item = &'static str>) -> String {
    let define = |colour: &str| {
        let (name, digits) = (colour_name(colour), colour[1..].to_ascii_uppercase());
        format!("\\definecolor{{{name}}}{{HTML}}{{{digits}}}\n")
    };
    let colours: String = colours.collect::<BTreeSet<_>>().into_iter().map(define).collect();
    format!("\\begin{{tikzpicture}}\n{colours}")
}

fn colour_name(colour: &str) -> String {
    format!("pitstop{}", &colour[1..])
}

fn declare_marker(style: Style) -> String {
    let (radius, corners) = style.outline();
    let step = |(at, (x, y)): (usize, &(f64, f64))| {
        let verb = if at == 0 { "moveto" } else { "lineto" };
        format!("\\pgfpath{verb}{{\\pgfqpoint{{{:.2}pt}}{{{:.2}pt}}}}", x * SCALE, -y * SCALE)
    };
    let path = if corners.is_empty() {
        format!("\\pgfpathcircle{{\\pgfpointorigin}}{{{:.2}pt}}", radius * SCALE)
    } else {
        corners.iter().enumerate().map(step).collect::<String>() + "\\pgfpathclose"
    };
    format!("\\pgfdeclareplotmark{{pitstop{}}}{{{path}\\pgfusepathqfillstroke}}\n", style.shape())
}

fn axis(name: char, axis: &Axis, ticks: Vec<&(f64, String)>) -> String {
    let places: Vec<_> = ticks.iter().map(|tick| number(tick.0)).collect();
    let labels: Vec<_> =
        ticks.iter().map(|tick| format!("{{{}}}", escape(&shorten(&tick.1)))).collect();
    format!(
        "  {name}label={{{}}}, {name}mode={}, {name}min={}, {name}max={},\n  \
         {name}tick={{{}}}, {name}ticklabels={{{}}},\n",
        escape(&axis.label),
        if axis.is_logarithmic { "log" } else { "normal" },
        number(axis.low),
        number(axis.high),
        places.join(","),
        labels.join(","),
    )
}

fn line(series: &Series, rank: usize) -> String {
    let Series { label, style, points } = series;
    let (colour, (width, dashes)) = (colour_name(style.colour), style.stroke());
    let mut options = format!("color={colour}, line width={:.1}pt", width * SCALE);
    if !dashes.is_empty() {
        let words = ["on", "off"].into_iter().cycle().zip(dashes);
        let pattern: Vec<_> =
            words.map(|(word, it)| format!("{word} {:.1}pt", it * SCALE)).collect();
        options += &format!(", dash pattern={}", pattern.join(" "));
    }
    let fill = if style.is_hollow() { "white" } else { &colour };
    let (first, stride) = series.marked(rank);
    options += &format!(
        ", mark=pitstop{}, mark options={{solid, line width=0.6pt, fill={fill}}}, \
         mark phase={}, mark repeat={stride}",
        style.shape(),
        first + 1
    );
    let has_errors = points.iter().any(|point| point.error > 0.0);
    if has_errors {
        options += ",\n  error bars/.cd, y dir=both, y explicit, error bar style={solid, thin}, \
                    error mark options={solid, thin, rotate=90, mark size=1.6pt}";
    }
    let mut out = format!("\\addplot[{options}] coordinates {{\n");
    for point in points {
        let (x, y) = (number(point.x), number(point.y));
        let gap = if point.follows_gap { format!("({x},nan) ") } else { String::new() };
        let error =
            if has_errors { format!(" +- (0,{})", number(point.error)) } else { String::new() };
        out += &format!("  {gap}({x},{y}){error}\n");
    }
    out + &format!("}};\n\\addlegendentry{{{}}}\n", escape(&shorten(label)))
}

/// To nine digits, which is more than TeX keeps.
fn number(value: f64) -> String {
    let value: f64 = format!("{value:.8e}").parse().unwrap_or(value);
    if value.is_finite() { (value + 0.0).to_string() } else { "nan".to_owned() }
}
