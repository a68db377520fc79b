//! What a capture held besides its requests, and the sentences that say so.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::Party;
use super::side::Side;
use crate::results::{counted, listed};
use crate::trace::reader::Reading;

const MAX_RECEIVERS: usize = 1000;
const MAX_NAMED: usize = 4;

#[derive(Default)]
pub(super) struct Counts {
    pub(super) interests: u64,
    pub(super) data: u64,
    pub(super) nacks: u64,
    pub(super) copies: u64,
    pub(super) local: u64,
    pub(super) sent_to: Receivers,
    // The rest are of requests.
    pub(super) requests_to: Receivers,
    pub(super) without_nonce: u64,
    pub(super) must_be_fresh: u64,
    pub(super) assumed: u64,
    pub(super) hurried: u64,
}

#[derive(Default)]
pub(super) struct Receivers(BTreeMap<Party, u64>);

impl Receivers {
    pub(super) fn add(&mut self, receiver: Party) {
        if receiver != Party::Unknown
            && (self.0.len() < MAX_RECEIVERS || self.0.contains_key(&receiver))
        {
            *self.0.entry(receiver).or_default() += 1;
        }
    }

    /// The busiest first.
    fn listed(&self) -> String {
        let mut all = Vec::from_iter(&self.0);
        all.sort_by_key(|(_, count)| Reverse(**count));
        listed(all.iter().map(|(party, count)| format!("{party} ({count})")), MAX_NAMED)
    }
}

impl Counts {
    pub(super) fn reading(&self, side: &Side) -> Reading {
        let (interests, nacks) = (counted(self.interests, "Interest"), counted(self.nacks, "Nack"));
        let mut seen = format!("The capture has {interests}, {} Data and {nacks}", self.data);
        if self.local > 0 {
            seen += &format!(", besides {} under /localhost", counted(self.local, "packet"));
        }
        let mut notes = vec![seen + "."];
        if !self.sent_to.0.is_empty() {
            notes.push(format!("The Interests went to {}.", self.sent_to.listed()));
        }
        let copies = self.copies;
        notes.push(match side {
            Side::Downstream if copies == 0 => "No Interest was seen twice.".into(),
            Side::Downstream => format!(
                "Each Interest is a request where it was first seen, and its copies ({copies}) \
                 are not. --side upstream takes the forwarded ones instead."
            ),
            Side::Upstream => "The requests are the Interests that were seen forwarded.".into(),
            Side::To(parties) => {
                format!("The requests are the Interests sent to {}.", listed(parties, MAX_NAMED))
            }
        });

        let mut warnings = Vec::new();
        let is_by_address = matches!(side, Side::To(_));
        if !is_by_address && self.requests_to.0.len() > 1 {
            warnings.push(format!(
                "Requests to several addresses are taken as those of one cache: {}. \
                 --side with a router's addresses takes only what it received.",
                self.requests_to.listed()
            ));
        }
        let no_nonce = "with no nonce, so a forwarded copy would count too; --side with the \
                        router's address prevents that";
        let no_data = match self.data {
            0 => "taken as answered, since the capture has no Data",
            _ => "with no Data in sight, taken as answered",
        };
        let stale = "with MustBeFresh, which is ignored: where the Data had gone stale, hits \
                     read too high";
        let counts = [
            (if is_by_address { 0 } else { self.without_nonce }, no_nonce),
            (self.assumed, no_data),
            (self.hurried, "not waited for, since 256 MiB of later ones were waiting too"),
            (self.must_be_fresh, stale),
        ];
        let counts = counts.iter().filter(|(count, _)| *count > 0);
        warnings
            .extend(counts.map(|&(count, what)| format!("{} {what}.", counted(count, "request"))));
        Reading { notes, warnings, ..Reading::default() }
    }
}
