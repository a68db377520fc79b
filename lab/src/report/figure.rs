//! One plot, with its caption and file name.

use std::collections::BTreeSet;

use serde::Serialize;

use super::bars::BarPlot;
use super::latex;
use super::lines::LinePlot;

#[derive(Serialize)]
pub(super) struct Figure {
    /// Its files' name, without an ending.
    pub(super) file: String,
    pub(super) caption: String,
    pub(super) svg: String,
    /// The same for pgfplots.
    pub(super) latex: Option<String>,
}

impl Figure {
    /// `name` need not be fit for a file. `draw` is given the caption.
    pub(super) fn new(name: &str, caption: String, draw: impl FnOnce(&str) -> String) -> Self {
        Self { file: file_name(name), svg: draw(&caption), caption, latex: None }
    }

    pub(super) fn of_lines(name: &str, caption: String, mut plot: LinePlot) -> Self {
        plot.sort();
        Self { latex: Some(latex::lines(&plot)), ..Self::new(name, caption, |it| plot.draw(it)) }
    }

    pub(super) fn of_bars(name: &str, caption: String, plot: BarPlot) -> Self {
        Self { latex: Some(latex::bars(&plot)), ..Self::new(name, caption, |it| plot.draw(it)) }
    }
}

/// Lower-case letters, digits, `-` and `.`.
pub(super) fn file_name(name: &str) -> String {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '.');
    let mut file = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
    file.truncate(100);
    file.to_ascii_lowercase()
}

/// Numbers each name that an earlier one has.
pub(super) fn make_distinct<'a>(names: impl Iterator<Item = &'a mut String>) {
    let mut taken = BTreeSet::new();
    for name in names {
        let mut choices = [name.clone()].into_iter().chain((2..).map(|n| format!("{name}-{n}")));
        *name = choices.find(|choice| taken.insert(choice.clone())).unwrap_or_default();
    }
}
