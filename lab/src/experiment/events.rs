//! `events`: what happens to links and routers during a run, checked and made into cues.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use pitstop_client::conduct::{Change, Cue, Happening, LinkChange, LinkState, Programme, Trigger};
use pitstop_fwd::control::MAX_LINK_DELAY;
use pitstop_fwd::link::Shaping;
use pitstop_text::yaml::List;
use serde_json::{Value, json};

use super::file::{EventSpec, File};
use super::network::{Network, find};
use super::routes::Routes;
use super::source::Source;
use super::traffic::{LONGEST_SPAN, Traffic};
use super::values::{Moment, Text};
use crate::results::EventRow;
use crate::topology::Link;

const MAX_EVENTS: usize = 1000;
const MAX_ROUTE_CHANGES: usize = 4_000_000;

/// The file's events in its order, and then the new routes that follow them.
#[derive(Default)]
pub(super) struct Events {
    cues: Vec<Cue>,
    labels: Vec<String>,
    /// The links that events change, as they are at the start.
    links: Vec<LinkState>,
    /// What makes the counts of cues those of the file.
    warmup: u64,
    /// Whether the network is again as it was once all have happened.
    restores: bool,
}

/// What goes down and comes back.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Subject {
    Link([usize; 2]),
    Router(usize),
}

impl Events {
    pub(super) fn new(
        file: &File,
        network: &Network,
        traffic: &Traffic,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let cause = format!("there are more than {MAX_EVENTS}");
        ensure!(file.events.len() <= MAX_EVENTS, source.error("events", cause));
        let mut events = Self { warmup: traffic.warmup(), ..Self::default() };
        for (index, spec) in file.events.iter().enumerate() {
            events.add(spec, network).map_err(|e| source.error(&format!("events.{index}"), e))?;
        }
        events.check_turns(source)?;
        Ok(events)
    }

    fn add(&mut self, spec: &EventSpec, network: &Network) -> anyhow::Result<()> {
        let trigger = match spec.at.0 {
            Moment::Time(time) if time > LONGEST_SPAN => bail!("`at` is over 200 years"),
            Moment::Time(time) => Trigger::Time(time),
            Moment::Requests(count) => {
                Trigger::Requests(count.checked_sub(self.warmup).with_context(|| {
                    format!(
                        "request {count} is in the warm-up, which has {} and no events",
                        self.warmup
                    )
                })?)
            }
        };
        let change = LinkChange {
            is_down: None,
            delay: spec.delay.as_ref().map(|delay| delay.0),
            loss: spec.loss.as_ref().map(|loss| loss.0),
            bandwidth: spec.bandwidth.as_ref().map(|rate| rate.0),
        };
        ensure!(change.delay <= Some(MAX_LINK_DELAY), "the delay is above the limit of 60s");
        let settings = describe_change(&change);
        let (names, is_down, what) = match (&spec.down, &spec.up, &spec.link) {
            (Some(names), None, None) if settings.is_empty() => (names, Some(true), "down"),
            (None, Some(names), None) if settings.is_empty() => (names, Some(false), "up"),
            (None, None, Some(names)) if !settings.is_empty() => (names, None, &settings[..]),
            _ => bail!(
                "it takes one of `down`, `up`, and `link` with a `delay`, `loss` or `bandwidth`"
            ),
        };
        let change = match (subject(names, network)?, is_down) {
            (Subject::Router(node), Some(is_down)) => Change::Power { node, is_on: !is_down },
            (Subject::Router(_), None) => bail!("`link` names its two ends"),
            (Subject::Link(ends), _) => {
                Change::Link(self.place_of(ends, network), LinkChange { is_down, ..change })
            }
        };
        let names: Vec<_> = names.0.iter().map(|name| name.0.as_str()).collect();
        self.labels.push(format!("{} {what}", names.join("–")));
        self.cues.push(Cue { trigger, changes: vec![change] });
        Ok(())
    }

    fn place_of(&mut self, ends: [usize; 2], network: &Network) -> usize {
        self.links.iter().position(|link| link.ends == ends).unwrap_or_else(|| {
            let Shaping { delay, loss, bandwidth, .. } = network.neighbours[ends[0]][&ends[1]];
            self.links.push(LinkState { ends, is_down: false, delay, loss, bandwidth });
            self.links.len() - 1
        })
    }

    /// The events that take something down or bring it back, with whether it is down afterwards.
    /// They are in the order of their coming where all are times or all are counts.
    fn outages(&self) -> Vec<(Trigger, usize, Subject, bool)> {
        let outages = self.cues.iter().enumerate().filter_map(|(index, cue)| {
            let (subject, is_down) = match *cue.changes.first()? {
                Change::Link(at, change) => (Subject::Link(self.links[at].ends), change.is_down?),
                Change::Power { node, is_on } => (Subject::Router(node), !is_on),
                Change::Route { .. } => return None,
            };
            Some((cue.trigger, index, subject, is_down))
        });
        crate::selection::sorted_once(outages)
    }

    /// Nothing goes down twice or comes back unless it is down, as far as the order is known.
    fn check_turns(&mut self, source: &Source) -> anyhow::Result<()> {
        let (outages, mut down) = (self.outages(), BTreeSet::new());
        let mut is_order_known = true;
        for &(_, index, subject, is_down) in &outages {
            if is_mixed(outages.iter().filter(|it| it.2 == subject).map(|it| it.0)) {
                is_order_known = false;
                continue;
            }
            let (is_turn, cause) = match is_down {
                true => (down.insert(subject), "it is down already by then"),
                false => (down.remove(&subject), "it is not down by then"),
            };
            ensure!(is_turn, source.error(&format!("events.{index}"), cause));
        }
        let (mut cues, mut links) = (Vec::from_iter(&self.cues), self.links.clone());
        cues.sort_by_key(|cue| cue.trigger);
        for change in cues.iter().flat_map(|cue| &cue.changes) {
            if let Change::Link(at, change) = change {
                links[*at].apply(change);
            }
        }
        self.restores = is_order_known && down.is_empty() && links == self.links;
        Ok(())
    }

    /// The routes at the start. With a `delay`, new ones follow each outage and each return.
    pub(super) fn route(
        &mut self,
        network: &Network,
        delay: Option<Duration>,
        source: &Source,
    ) -> anyhow::Result<Routes> {
        let worst = self.worst_links(network);
        let worst = |a: usize, b: usize| {
            let changed = worst.iter().find(|(ends, _)| *ends == [a.min(b), a.max(b)]);
            changed.map_or_else(|| network.neighbours[a][&b], |&(_, shaping)| shaping)
        };
        let mut first = Routes::find(network, |_| true, worst);
        let Some(delay) = delay else { return Ok(first) };
        let fail = |cause: &str| source.error("reroute_after", cause);
        ensure!(delay <= LONGEST_SPAN, fail("it is over 200 years"));
        let outages = self.outages();
        let cause = "new routes depend on the order of `down` and `up`, so give all of those as \
                     times or all as requests";
        ensure!(!is_mixed(outages.iter().map(|it| it.0)), fail(cause));
        let (mut down, mut latest, mut total) = (BTreeSet::new(), None, 0);
        for together in outages.chunk_by(|a, b| a.0 == b.0) {
            for &(.., subject, is_down) in together {
                _ = if is_down { down.insert(subject) } else { down.remove(&subject) };
            }
            let is_usable = |&Link { a, b, .. }: &Link| {
                let needs =
                    [Subject::Link([a.min(b), a.max(b)]), Subject::Router(a), Subject::Router(b)];
                !needs.iter().any(|subject| down.contains(subject))
            };
            let new = Routes::find(network, is_usable, worst);
            let changes = latest.as_ref().unwrap_or(&first).changes_to(&new);
            total += changes.len();
            ensure!(total <= MAX_ROUTE_CHANGES, fail("it changes more than 4 million routes"));
            (first.reach, first.has_choices) =
                (first.reach.or(new.reach), first.has_choices || new.has_choices);
            latest = Some(new);
            self.cues.push(Cue { trigger: Trigger::After(together[0].1, delay), changes });
            self.labels.push("new routes".to_owned());
        }
        Ok(first)
    }

    /// The longest delay, the most loss and the least bandwidth that each changed link gets.
    /// Losing everything is an outage, which no patience would help.
    pub(super) fn worst_links(&self, network: &Network) -> Vec<([usize; 2], Shaping)> {
        let start = |link: &LinkState| (link.ends, network.neighbours[link.ends[0]][&link.ends[1]]);
        let mut worst: Vec<_> = self.links.iter().map(start).collect();
        for change in self.cues.iter().flat_map(|cue| &cue.changes) {
            let Change::Link(at, change) = *change else { continue };
            let link = &mut worst[at].1;
            link.delay = link.delay.max(change.delay.unwrap_or_default());
            link.loss = link.loss.max(change.loss.filter(|&loss| loss < 1.0).unwrap_or(0.0));
            link.bandwidth = link.bandwidth.into_iter().chain(change.bandwidth).min();
        }
        worst
    }

    pub(super) fn is_empty(&self) -> bool {
        self.cues.is_empty()
    }

    pub(super) fn has_outages(&self) -> bool {
        !self.outages().is_empty()
    }

    pub(super) fn size(&self) -> usize {
        self.cues.iter().map(|cue| cue.changes.len()).sum()
    }

    /// `prefixes` are by producer.
    pub(super) fn programme(&self, prefixes: Vec<Vec<String>>) -> Programme {
        Programme::new(self.cues.clone(), self.links.clone(), prefixes)
    }

    /// The file's events that come after the end of the traffic, as far as that is known.
    pub(super) fn too_late(&self, traffic: &Traffic) -> Vec<String> {
        let late = self.cues.iter().enumerate().filter(|(_, cue)| match cue.trigger {
            Trigger::Time(time) => traffic.duration().is_some_and(|end| time >= end),
            Trigger::Requests(count) => count >= traffic.counted(),
            Trigger::After(..) => false,
        });
        late.map(|(index, _)| self.name(index)).collect()
    }

    /// The file's events that are not among those of a run.
    pub(super) fn missing_from(&self, rows: &[EventRow]) -> Vec<String> {
        let mut labels: Vec<_> = rows.iter().map(|row| &row.label).collect();
        let mut own: Vec<_> = (0..self.cues.len()).collect();
        own.sort_by_key(|&index| self.cues[index].trigger);
        own.retain(|&index| {
            let found = labels.iter().position(|label| **label == self.labels[index]);
            found.map(|at| labels.swap_remove(at)).is_none()
                && !matches!(self.cues[index].trigger, Trigger::After(..))
        });
        own.into_iter().map(|index| self.name(index)).collect()
    }

    fn name(&self, index: usize) -> String {
        match self.cues[index].trigger {
            Trigger::Requests(count) => {
                format!("{} at request {}", self.labels[index], count + self.warmup)
            }
            Trigger::Time(time) | Trigger::After(_, time) => {
                format!("{} at {time:?}", self.labels[index])
            }
        }
    }

    /// `happened` is by cue.
    pub(super) fn rows(&self, happened: &[Option<Happening>]) -> Vec<EventRow> {
        let known = happened.iter().zip(0..).filter_map(|(when, index)| Some(((*when)?, index)));
        let row = |(when, index): (Happening, usize)| EventRow {
            label: self.labels[index].clone(),
            seconds: when.time.as_secs_f64(),
            requests: when.requests + self.warmup,
        };
        crate::selection::sorted_once(known).into_iter().map(row).collect()
    }

    /// From when the network was not as it began, and until when, if it got back to that.
    pub(super) fn disturbance(
        &self,
        happened: &[Option<Happening>],
    ) -> Option<(Duration, Option<Duration>)> {
        let times = || happened.iter().flatten().map(|when| when.time);
        let is_over = self.restores && happened.iter().all(Option::is_some);
        Some((times().min()?, times().max().filter(|_| is_over)))
    }

    pub(super) fn describe(&self) -> Value {
        let own = self
            .cues
            .iter()
            .enumerate()
            .filter(|(_, it)| !matches!(it.trigger, Trigger::After(..)));
        json!(own.map(|(index, _)| self.name(index)).collect::<Vec<_>>())
    }
}

fn is_mixed(triggers: impl Iterator<Item = Trigger>) -> bool {
    triggers.map(|it| matches!(it, Trigger::Time(_))).collect::<BTreeSet<_>>().len() > 1
}

fn subject(names: &List<Text>, network: &Network) -> anyhow::Result<Subject> {
    let node = |name: &Text| find(&network.topology, &name.0);
    match &names.0[..] {
        [router] => Ok(Subject::Router(node(router)?)),
        [one, other] => {
            let (a, b) = (node(one)?, node(other)?);
            let neighbours = network.neighbours[a].keys().map(|&next| network.name(next));
            ensure!(
                network.neighbours[a].contains_key(&b),
                "there is no link between {} and {}; {0} has links to {}",
                one.0,
                other.0,
                crate::results::listed(neighbours, 10)
            );
            Ok(Subject::Link([a.min(b), a.max(b)]))
        }
        _ => bail!("it names one router, or the two ends of one link"),
    }
}

fn describe_change(change: &LinkChange) -> String {
    let parts = [
        change.delay.map(|delay| format!("delay {delay:?}")),
        change.loss.map(|loss| format!("loss {}%", (loss * 1e11).round() / 1e9)),
        change.bandwidth.map(|rate| format!("bandwidth {}Mbps", rate as f64 / 1e6)),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
