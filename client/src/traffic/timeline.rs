//! How requests fared along a run, in windows of requests or of time.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize)]
pub struct Window {
    pub requests: u64,
    pub hits: u64,
    pub lost: u64,
    /// When its last request started; `None` in a warm-up.
    pub last_start: Option<Duration>,
}

impl Window {
    #[inline]
    fn add(&mut self, more: Self) {
        self.requests += more.requests;
        self.hits += more.hits;
        self.lost += more.lost;
        self.last_start = self.last_start.max(more.last_start);
    }
}

/// Windows of one width, which doubles whenever there would be too many. The default counts nothing.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Timeline {
    /// In requests or in nanoseconds.
    width: u64,
    most: u64,
    windows: Vec<Window>,
}

impl Timeline {
    pub fn new(width: u64, most: u64) -> Self {
        Self { width, most, windows: Vec::new() }
    }

    pub fn width(&self) -> u64 {
        self.width
    }

    /// The windows that have requests, each with where it starts.
    pub fn windows(&self) -> impl Iterator<Item = (u64, Window)> {
        let windows = self.windows.iter().zip(0..).filter(|(window, _)| window.requests > 0);
        windows.map(|(&window, index)| (index * self.width, window))
    }

    #[inline]
    pub(super) fn add(&mut self, at: u64, counts: Window) {
        if self.width == 0 {
            return;
        }
        while at / self.width >= self.most {
            self.widen();
        }
        let index = (at / self.width) as usize;
        if self.windows.len() <= index {
            self.windows.resize(index + 1, Window::default());
        }
        self.windows[index].add(counts);
    }

    /// Joins neighbours until its windows are as wide as those of a timeline that began like it.
    pub fn widen_to(&mut self, width: u64) {
        while (1..width).contains(&self.width) {
            self.widen();
        }
    }

    #[cold]
    fn widen(&mut self) {
        let join = |pair: &[Window]| {
            let mut joined = pair[0];
            pair[1..].iter().for_each(|&second| joined.add(second));
            joined
        };
        self.windows = self.windows.chunks(2).map(join).collect();
        self.width *= 2;
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.widen_to(other.width);
        other.windows().for_each(|(start, window)| self.add(start, window));
    }

    pub(super) fn forget_times(&mut self) {
        self.windows.iter_mut().for_each(|window| window.last_start = None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_different_widths_merge_into_the_timeline_of_the_whole() {
        let [mut whole, mut early, mut late] = [0; 3].map(|_| Timeline::new(10, 4));
        for at in 0..150 {
            let one = Window { requests: 1, hits: at % 2, ..Window::default() };
            whole.add(at, one);
            if at < 30 { &mut early } else { &mut late }.add(at, one);
        }
        assert_eq!([early.width, late.width], [10, 40]);
        early.merge(&late);
        assert!(early.windows().eq(whole.windows()));
        let requests: Vec<_> = whole.windows().map(|(start, it)| (start, it.requests)).collect();
        assert_eq!(requests, [(0, 40), (40, 40), (80, 40), (120, 30)]);
    }
}
