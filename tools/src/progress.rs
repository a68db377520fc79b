//! Progress bars.

use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pitstop_lab::Progress;

/// A bar on standard error that counts `unit`s, or a spinner if `total` is unknown.
///
/// It is hidden off a terminal, and clears itself when dropped.
pub(crate) fn progress_bar(total: Option<u64>, unit: &'static str) -> ProgressBar {
    let (bar, template) = match total {
        Some(total) => (
            ProgressBar::new(total),
            "{bar:30} {human_pos}/{human_len} {prefix}, {eta} left  {wide_msg}",
        ),
        None => (ProgressBar::no_length(), "{spinner} {human_pos} {prefix}, {elapsed}  {wide_msg}"),
    };
    let style = ProgressStyle::with_template(template).expect("the template is a valid constant");
    let bar = bar.with_style(style).with_prefix(unit).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(200));
    }
    bar
}

/// A callback that draws the laboratory's progress, until it is dropped. It counts the runs too,
/// if it is told what they are.
pub(crate) fn lab_progress(runs_are: Option<&'static str>) -> impl Fn(Progress) + Sync {
    let bar = OnceLock::new();
    move |Progress { requests, total_requests, runs, total_runs, .. }| {
        let bar = bar.get_or_init(|| progress_bar(total_requests, "requests"));
        if !bar.is_hidden() {
            total_requests.inspect(|&total| bar.set_length(total));
            bar.set_position(requests);
            if let Some(noun) = runs_are {
                bar.set_message(format!("{runs} of {total_runs} {noun}"));
            }
        }
    }
}
