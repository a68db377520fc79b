//! Groups of consumers that run side by side, each at its own pace and with its own counts.

use pitstop_cs::Time;
use pitstop_wire::lp::{Frame, Headers};

use super::consumer::Consumers;
use super::log::Logged;
use super::tally::Tally;

/// Consumers are numbered through all groups.
pub struct Crowd<'a> {
    /// Each with the number of its first consumer.
    groups: Vec<(usize, Consumers<'a>)>,
    /// By consumer.
    group_of: Vec<usize>,
}

impl<'a> FromIterator<Consumers<'a>> for Crowd<'a> {
    fn from_iter<I: IntoIterator<Item = Consumers<'a>>>(all: I) -> Self {
        let (mut groups, mut group_of) = (Vec::new(), Vec::new());
        for (index, group) in all.into_iter().enumerate() {
            let first = group_of.len();
            group_of.resize(first + group.count(), index);
            groups.push((first, group));
        }
        Self { groups, group_of }
    }
}

impl<'a> Crowd<'a> {
    #[inline]
    fn groups(&self) -> impl Iterator<Item = &Consumers<'a>> {
        self.groups.iter().map(|(_, group)| group)
    }

    #[inline]
    pub fn is_done(&self) -> bool {
        self.groups().all(Consumers::is_done)
    }

    /// When [`poll`](Self::poll) has work although nothing was received.
    #[inline]
    pub fn next_deadline(&self) -> Option<Time> {
        self.groups().filter_map(Consumers::next_deadline).min()
    }

    /// Sends what is due. `send` is told which consumer sends.
    #[inline]
    pub fn poll(&mut self, now: Time, mut send: impl FnMut(usize, &Headers<'_>, &[u8])) {
        for (first, group) in &mut self.groups {
            group.poll(now, |consumer, headers, packet| send(*first + consumer, headers, packet));
        }
    }

    /// Takes a packet that came to `consumer`. Call [`poll`](Self::poll) after a batch of them.
    #[inline]
    pub fn receive(&mut self, now: Time, consumer: usize, frame: &Frame<'_>) {
        let (first, group) = &mut self.groups[self.group_of[consumer]];
        group.receive(now, consumer - *first, frame);
    }

    #[inline]
    pub fn started(&self) -> u64 {
        self.groups().map(|group| group.started).sum()
    }

    pub fn ended(&self) -> u64 {
        self.groups().map(|group| group.tally.requests()).sum()
    }

    pub(crate) fn give_up(&mut self) {
        self.groups.iter_mut().for_each(|(_, group)| group.tally.gave_up = true);
    }

    /// The logged requests that have ended since the last call.
    pub fn drain_log(&mut self) -> impl Iterator<Item = Logged> {
        let logs = self.groups.iter_mut().filter_map(|(_, group)| group.log.as_mut());
        logs.flat_map(|log| log.ended.drain(..))
    }

    /// Why a stream of requests broke off, if one did.
    pub(crate) fn take_failure(&mut self) -> Option<anyhow::Error> {
        self.groups.iter_mut().find_map(|(_, group)| group.take_failure())
    }

    /// By group.
    pub fn into_tallies(self) -> Vec<Tally> {
        self.groups.into_iter().map(|(_, group)| group.tally).collect()
    }
}
