//! The scheduled changes to a network, and which of them are due.

use std::time::Duration;

use pitstop_fwd::link::Shaping;
use serde::{Deserialize, Serialize};

/// Times and counts are from the start of counting.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum Trigger {
    Time(Duration),
    /// So many have started.
    Requests(u64),
    /// So long after an earlier cue.
    After(usize, Duration),
}

/// A link that some cue changes.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize)]
pub struct LinkState {
    pub ends: [usize; 2],
    pub is_down: bool,
    pub delay: Duration,
    pub loss: f64,
    pub bandwidth: Option<u64>,
}

/// What is `None` stays as it is.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize)]
pub struct LinkChange {
    pub is_down: Option<bool>,
    pub delay: Option<Duration>,
    pub loss: Option<f64>,
    pub bandwidth: Option<u64>,
}

impl LinkState {
    pub fn apply(&mut self, change: &LinkChange) {
        self.is_down = change.is_down.unwrap_or(self.is_down);
        self.delay = change.delay.unwrap_or(self.delay);
        self.loss = change.loss.unwrap_or(self.loss);
        self.bandwidth = change.bandwidth.or(self.bandwidth);
    }

    /// A link that is down loses everything, and tells nobody.
    fn shaping(&self) -> Shaping {
        let mut shaping = Shaping::default();
        (shaping.delay, shaping.bandwidth) = (self.delay, self.bandwidth);
        shaping.loss = if self.is_down { 1.0 } else { self.loss };
        shaping
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub enum Change {
    /// By its place in the programme's links.
    Link(usize, LinkChange),
    Power {
        node: usize,
        is_on: bool,
    },
    /// For every prefix of a producer. With no cost, the next hop goes.
    Route {
        node: usize,
        producer: usize,
        via: usize,
        cost: Option<u64>,
    },
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Cue {
    pub trigger: Trigger,
    pub changes: Vec<Change>,
}

/// What one router is to do.
pub enum Order<'a> {
    Shape { to: usize, shaping: Shaping },
    Power(bool),
    Route { prefix: &'a str, via: usize, cost: Option<u64> },
}

/// When a cue came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub struct Happening {
    pub time: Duration,
    pub requests: u64,
}

#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Programme {
    cues: Vec<Cue>,
    links: Vec<LinkState>,
    /// By producer.
    prefixes: Vec<Vec<String>>,
    /// By cue.
    pub happened: Vec<Option<Happening>>,
}

impl Programme {
    pub fn new(cues: Vec<Cue>, links: Vec<LinkState>, prefixes: Vec<Vec<String>>) -> Self {
        Self { happened: vec![None; cues.len()], cues, links, prefixes }
    }

    /// The cues to come that wait for a time or a count, and no longer for another cue.
    fn waiting(&self) -> impl Iterator<Item = (Trigger, usize)> {
        let cues = self.cues.iter().zip(0..).filter(|&(_, index)| self.happened[index].is_none());
        cues.filter_map(|(cue, index)| match cue.trigger {
            Trigger::After(other, delay) => {
                Some((Trigger::Time(self.happened[other]?.time + delay), index))
            }
            trigger => Some((trigger, index)),
        })
    }

    /// The next time and the next count at which [`poll`](Self::poll) has work.
    pub fn next(&self) -> (Option<Duration>, Option<u64>) {
        let times = self.waiting().filter_map(|(trigger, _)| match trigger {
            Trigger::Time(time) => Some(time),
            _ => None,
        });
        let counts = self.waiting().filter_map(|(trigger, _)| match trigger {
            Trigger::Requests(count) => Some(count),
            _ => None,
        });
        (times.min(), counts.min())
    }

    /// Gives `obey` each node's orders for the cues that are due, in their order.
    pub fn poll(&mut self, now: Happening, mut obey: impl FnMut(usize, Order<'_>)) {
        let is_due = |(trigger, _): &(Trigger, usize)| match *trigger {
            Trigger::Time(time) => time <= now.time,
            Trigger::Requests(count) => count <= now.requests,
            Trigger::After(..) => false,
        };
        while let Some((_, index)) = self.waiting().filter(is_due).min() {
            self.happened[index] = Some(now);
            for change in &self.cues[index].changes {
                match *change {
                    Change::Link(link, change) => {
                        self.links[link].apply(&change);
                        let ([a, b], shaping) = (self.links[link].ends, self.links[link].shaping());
                        obey(a, Order::Shape { to: b, shaping });
                        obey(b, Order::Shape { to: a, shaping });
                    }
                    Change::Power { node, is_on } => obey(node, Order::Power(is_on)),
                    Change::Route { node, producer, via, cost } => {
                        for prefix in &self.prefixes[producer] {
                            obey(node, Order::Route { prefix, via, cost });
                        }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_link_comes_back_with_what_was_changed_while_it_was_down() {
        let second = Duration::from_secs(1);
        let cue = |trigger, change| Cue { trigger, changes: vec![Change::Link(0, change)] };
        let down = |is_down| LinkChange { is_down: Some(is_down), ..LinkChange::default() };
        let cues = vec![
            cue(Trigger::After(2, 2 * second), down(false)),
            cue(Trigger::Time(2 * second), LinkChange { loss: Some(0.1), ..LinkChange::default() }),
            cue(Trigger::Requests(50), down(true)),
        ];
        let link =
            LinkState { ends: [3, 4], is_down: false, delay: second, loss: 0.0, bandwidth: None };
        let (mut programme, mut losses) =
            (Programme::new(cues, vec![link], Vec::new()), Vec::new());
        assert_eq!(programme.next(), (Some(2 * second), Some(50)));
        for step in 0..5 {
            let now = Happening { time: step * second, requests: u64::from(step) * 60 };
            programme.poll(now, |node, order| {
                if let (3, Order::Shape { to: 4, shaping }) = (node, order) {
                    losses.push((step, shaping.loss));
                }
            });
        }
        assert_eq!(losses, [(1, 1.0), (2, 1.0), (3, 0.1)]);
        assert_eq!(programme.next(), (None, None));
    }
}
