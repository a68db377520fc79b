//! Who asks for what, and when: an experiment's one workload, or its groups.

mod catalogue;
mod clients;
mod timing;
mod workload;

use std::fmt::Display;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use pitstop_client::traffic::packet_count;
use sha2::{Digest, Sha256};

use super::file::{File, WorkloadSpec};
use super::network::Network;
use super::source::Source;
use crate::results::listed;
use crate::trace::LoadedTrace;
pub(super) use catalogue::Catalogue;
use clients::Clients;
pub(super) use workload::{LONGEST_SPAN, Phase, Popularity, Workload, ends_of};

const MAX_INTERESTS: u64 = 1_000_000_000;

/// A group as the file has it.
struct Given<'a> {
    index: usize,
    name: Option<&'a str>,
    /// Where it stands in the file.
    path: String,
    spec: &'a WorkloadSpec,
    trace: Option<Arc<LoadedTrace>>,
}

impl Given<'_> {
    /// An error at `key`, or at the whole group if that is empty.
    fn error(&self, source: &Source, key: &str, cause: impl Display) -> anyhow::Error {
        source.error(format!("{}.{key}", self.path).trim_end_matches('.'), cause)
    }
}

/// A number that keeps the draws for `purpose` apart from others under the same seed.
fn stream(purpose: &str) -> u64 {
    Sha256::digest(purpose).iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// The groups in the file's order, of which there is at least one.
pub(super) struct Traffic {
    groups: Vec<Workload>,
    pub(super) catalogues: Vec<Arc<Catalogue>>,
    /// Segments counted. For drawn requests it is what they take on average over seeds.
    pub(super) interests: u64,
}

impl Deref for Traffic {
    type Target = [Workload];

    fn deref(&self) -> &[Workload] {
        &self.groups
    }
}

impl Traffic {
    /// `traces` are by group. The network's consumers and producers become those that are used.
    pub(super) fn new(
        file: &File,
        traces: &[Option<Arc<LoadedTrace>>],
        network: &mut Network,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let given = file.workloads().zip(traces.iter().cloned()).enumerate();
        let given: Vec<_> = given
            .map(|(index, ((name, path, spec), trace))| Given { index, name, path, spec, trace })
            .collect();
        let (mut groups, mut catalogues) = (Vec::new(), Vec::<Arc<Catalogue>>::new());
        for own in &given {
            let (popularity, prefix) = (Popularity::new(own, source)?, own.spec.prefix());
            let known = catalogues.iter().find(|catalogue| catalogue.prefix == prefix).cloned();
            let catalogue = match known {
                Some(catalogue) => catalogue,
                None => {
                    let sharers: Vec<_> =
                        given.iter().filter(|it| it.spec.prefix() == prefix).collect();
                    catalogues.push(Arc::new(Catalogue::new(&sharers, file, network, source)?));
                    catalogues[catalogues.len() - 1].clone()
                }
            };
            let cause = "the experiment needs at least one";
            ensure!(!catalogue.producers.is_empty(), source.error("producers", cause));
            let clients = Clients::place(own, network, file, source)?;
            let delay = file.producer.delay();
            groups.push(Workload::new(own, popularity, catalogue, clients, delay, source)?);
        }
        let mut traffic = Self { groups, catalogues, interests: 0 };
        traffic.scale(file);
        traffic.iter().zip(&given).try_for_each(|(group, given)| group.check(given, source))?;
        let whole = if file.groups.0.is_empty() { "workload" } else { "groups" };
        ensure!(traffic.requests() > 0, source.error(whole, "it makes no request"));
        traffic.interests = traffic.count_interests();
        let interests = traffic.interests;
        let cause = format!(
            "it takes {interests} Interests, above the limit of {MAX_INTERESTS}; lower `requests` \
             or the sizes, or set `ignore_sizes`"
        );
        ensure!(interests <= MAX_INTERESTS, source.error(whole, cause));
        network.set_roles(
            traffic.consumer_nodes(),
            traffic.catalogues.iter().flat_map(|it| it.producers.iter().copied()),
        );
        Ok(traffic)
    }

    /// Shares out what `--requests` and `--warmup` say of all groups together.
    fn scale(&mut self, file: &File) {
        let part = |own: u64, all: u64, whole: u64| {
            (u128::from(own) * u128::from(all) / u128::from(whole.max(1))) as u64
        };
        if let Some(all) = file.all_requests {
            let (whole, mut before) = (self.requests(), 0);
            for group in &mut self.groups {
                // By running sums, so that the parts add up.
                let share = part(before + group.requests, all, whole) - part(before, all, whole);
                before += group.requests;
                group.requests =
                    share.min(group.trace().map_or(share, |it| it.requests.len() as u64));
                group.warmup = part(group.warmup, all, whole).min(group.requests.saturating_sub(1));
                let start = group.timing.start.as_nanos() as u64;
                group.timing.start = Duration::from_nanos(part(start, all, whole));
            }
        }
        if let Some(all) = file.all_warmup {
            let (whole, mut before) = (self.requests(), 0);
            for group in &mut self.groups {
                group.warmup = part(before + group.requests, all, whole) - part(before, all, whole);
                before += group.requests;
            }
        }
    }

    pub(super) fn has_groups(&self) -> bool {
        self[0].name.is_some()
    }

    /// A sentence for each catalogue that several groups ask from.
    pub(super) fn sharing(&self) -> impl Iterator<Item = String> {
        self.catalogues.iter().filter_map(|catalogue| {
            let names: Vec<_> = self.sharers(catalogue).filter_map(|it| it.name.as_ref()).collect();
            let (count, names, prefix) = (names.len(), listed(names, 8), &catalogue.prefix);
            (count > 1)
                .then(|| format!("The groups {names} ask for the same contents, under {prefix}."))
        })
    }

    fn sharers(&self, catalogue: &Arc<Catalogue>) -> impl Iterator<Item = &Workload> {
        self.iter().filter(|group| Arc::ptr_eq(&group.catalogue, catalogue))
    }

    /// With the warm-up.
    pub(super) fn requests(&self) -> u64 {
        self.iter().map(|group| group.requests).fold(0, u64::saturating_add)
    }

    pub(super) fn warmup(&self) -> u64 {
        self.iter().map(|group| group.warmup).sum()
    }

    /// Without the warm-up.
    pub(super) fn counted(&self) -> u64 {
        self.requests() - self.warmup()
    }

    /// The node of each consumer, through all groups.
    pub(super) fn consumer_nodes(&self) -> impl Iterator<Item = usize> {
        self.iter().flat_map(|group| group.clients.nodes.iter().copied())
    }

    /// How long counting is expected to last, unless answers set some group's pace.
    pub(super) fn duration(&self) -> Option<Duration> {
        self.iter().try_fold(Duration::ZERO, |latest, group| Some(latest.max(group.end()?)))
    }

    /// Visits the size of the contents that can be asked for, with how many have it. One with no
    /// size is a packet of `producer.size`.
    pub(super) fn for_each_size(&self, mut visit: impl FnMut(Option<u64>, u64)) {
        self.catalogues.iter().for_each(|catalogue| self.sizes_in(catalogue, &mut visit));
    }

    fn sizes_in(&self, catalogue: &Arc<Catalogue>, mut visit: impl FnMut(Option<u64>, u64)) {
        let mut sharers = self.sharers(catalogue).peekable();
        if sharers.peek().is_some_and(|group| group.trace().is_some()) {
            let mut seen = vec![false; catalogue.contents as usize];
            let requests = sharers.flat_map(Workload::traced);
            requests
                .filter(|(request, _)| !std::mem::replace(&mut seen[request.object as usize], true))
                .for_each(|(_, size)| visit(size, 1));
        } else if catalogue.is_even() {
            visit(catalogue.sizer(0)(0), catalogue.contents);
        } else {
            (0..catalogue.contents as u32).map(catalogue.sizer(0)).for_each(|size| visit(size, 1));
        }
    }

    fn count_interests(&self) -> u64 {
        let of_group = |group: &Workload| match group.popularity {
            Popularity::Trace(_) => group.traced().map(|(_, size)| packet_count(size) as f64).sum(),
            Popularity::Zipf { .. } => {
                let mut packets = 0.0;
                self.sizes_in(&group.catalogue, |size, count| {
                    packets += packet_count(size) as f64 * count as f64;
                });
                group.requests as f64 * (packets / group.catalogue.contents as f64)
            }
        };
        self.iter().map(of_group).sum::<f64>() as u64
    }
}
