//! The contents under one prefix, which every group that names the prefix shares.

use std::sync::Arc;

use pitstop_client::traffic::MAX_PAYLOAD;
use pitstop_wire::Name;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;

use super::{Given, stream};
use crate::experiment::file::{File, WorkloadSpec};
use crate::experiment::network::Network;
use crate::experiment::sizes::Sizes;
use crate::experiment::source::Source;
use crate::trace::LoadedTrace;

pub(in crate::experiment) struct Catalogue {
    pub(in crate::experiment) prefix: Name,
    /// The nodes that its contents have their homes at, in order.
    pub(in crate::experiment) producers: Vec<usize>,
    /// They are numbered from 0.
    pub(in crate::experiment) contents: u64,
    /// The trace whose sizes hold.
    traced: Option<Arc<LoadedTrace>>,
    /// For the contents that no trace gives a size; `None` for one packet of the producer's.
    pub(in crate::experiment) sizes: Option<Sizes>,
}

impl Catalogue {
    /// `sharers` have one prefix.
    pub(super) fn new(
        sharers: &[&Given<'_>],
        file: &File,
        network: &Network,
        source: &Source,
    ) -> anyhow::Result<Self> {
        let (first, agreed) = (sharers[0], Agreed { sharers, source });
        agreed.on("trace", |spec| Some(spec.trace.is_some()))?;
        let ignores_sizes = agreed.on("ignore_sizes", |spec| Some(spec.ignore_sizes))?;
        let producers = match agreed.on("producers", |spec| spec.producers.clone())? {
            Some((key, listed)) => network.find_all(&listed).map_err(|e| source.error(&key, e))?,
            None => network.producers.clone(),
        };
        let usual = file.producer.size.as_ref().map(|size| size.0);
        let usual = usual.filter(|size| !matches!(size, Sizes::Fixed(..=MAX_PAYLOAD)));
        let contents = sharers.iter().map(|given| match (&given.spec.zipf, &given.trace) {
            (_, Some(trace)) => trace.sizes.len() as u64,
            (zipf, None) => zipf.as_ref().map_or(0, |zipf| zipf.contents.0),
        });
        Ok(Self {
            prefix: first.spec.prefix(),
            producers,
            contents: contents.max().unwrap_or(0),
            traced: first.trace.clone().filter(|_| !ignores_sizes.is_some_and(|it| it.1)),
            sizes: agreed.on("size", |spec| spec.size.clone())?.map(|it| it.1.0).or(usual),
        })
    }

    /// Of one width, so that packets are of one size. `producer` counts over the whole network.
    pub(in crate::experiment) fn prefix_of(&self, producer: usize) -> Name {
        self.prefix.child(format!("{producer:04}"))
    }

    /// The contents' numbers in an order that `seed` and `purpose` choose.
    pub(super) fn shuffled(&self, seed: u64, purpose: &str) -> Vec<u32> {
        let mut order: Vec<u32> = (0..self.contents as u32).collect();
        let seed = seed ^ stream(&format!("{} {purpose}", self.prefix));
        order.shuffle(&mut Pcg64Mcg::seed_from_u64(seed));
        order
    }

    /// Gives each content's size, if it has one. The seed chooses which gets which drawn size.
    pub(in crate::experiment) fn sizer(&self, seed: u64) -> impl Fn(u32) -> Option<u64> {
        let differ = self.sizes.is_some_and(|sizes| !matches!(sizes, Sizes::Fixed(_)));
        let ranks = if differ { self.shuffled(seed, "sizes") } else { Vec::new() };
        move |content| {
            let rank = || ranks.get(content as usize).copied().unwrap_or(0);
            let traced = self.traced.as_ref().and_then(|trace| trace.sizes[content as usize]);
            traced.or_else(|| Some(self.sizes?.of_rank(rank(), self.contents)))
        }
    }

    /// Whether every content has the size of the first.
    pub(super) fn is_even(&self) -> bool {
        self.traced.is_none() && self.sizes.is_none_or(|sizes| matches!(sizes, Sizes::Fixed(_)))
    }
}

struct Agreed<'a> {
    sharers: &'a [&'a Given<'a>],
    source: &'a Source,
}

impl Agreed<'_> {
    /// What all that state `key` say, with the path of the first.
    fn on<T: PartialEq>(
        &self,
        key: &str,
        read: impl Fn(&WorkloadSpec) -> Option<T>,
    ) -> anyhow::Result<Option<(String, T)>> {
        let mut stated = self.sharers.iter().filter_map(|it| Some((it, read(it.spec)?)));
        let Some((first, value)) = stated.next() else { return Ok(None) };
        if let Some((other, _)) = stated.find(|(_, other)| *other != value) {
            let cause = format!(
                "it shares the contents under {} with {}, which differs in `{key}`; make them \
                 agree, or give one a `prefix` of its own",
                first.spec.prefix(),
                first.path
            );
            return Err(self.source.error(&other.path, cause));
        }
        Ok(Some((format!("{}.{key}", first.path), value)))
    }
}
