//! One plot, with its caption and file name.

use serde::Serialize;

#[derive(Serialize)]
pub(super) struct Figure {
    /// Its name in the plots folder: lower-case letters, digits, `-` and `.`.
    pub(super) file: String,
    pub(super) caption: String,
    pub(super) svg: String,
    /// Whether it takes the whole width of the page.
    pub(super) is_wide: bool,
}

impl Figure {
    /// `name` need not be fit for a file. `draw` is given the caption.
    pub(super) fn new(name: &str, caption: String, draw: impl FnOnce(&str) -> String) -> Self {
        let words = name.split(|c: char| !c.is_ascii_alphanumeric() && c != '.');
        let mut file = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-");
        file.truncate(100);
        Self { file: file.to_ascii_lowercase(), svg: draw(&caption), caption, is_wide: false }
    }
}
