//! Seeded request streams of differing character, for tests and benchmarks.

use std::collections::HashMap;

use pitstop_cs::{Capacity, Face, Key, KeyCache, Registry, Request, Time};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// The published policies that are the best on some stream or trace.
pub(crate) const RIVALS: [&str; 16] = [
    "lru",
    "lfu",
    "perfect-lfu",
    "lrfu",
    "a2lfu",
    "pi-crepl",
    "ccep",
    "gdsf",
    "slru",
    "2q",
    "lirs",
    "arc",
    "sieve",
    "s3-fifo",
    "w-tinylfu-adaptive",
    "lhd",
];

/// Zipf-Mandelbrot: rank `r`, from 1, has a chance in proportion to `1 / (r + q)^s`.
pub(crate) fn zipf(contents: usize, s: f64, q: f64, seed: u64) -> impl Iterator<Item = u64> {
    let mut total = 0.0;
    let add = |rank| {
        total += (rank as f64 + q).powf(-s);
        total
    };
    let edges: Vec<f64> = (1..=contents).map(add).collect();
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    std::iter::repeat_with(move || {
        let point = random.random::<f64>() * total;
        edges.partition_point(|&edge| edge < point) as u64
    })
}

/// Zipf 0.9 over 10,000 contents, whose ranks are dealt anew every 25,000 requests.
fn shifting(seed: u64) -> impl Iterator<Item = u64> {
    // These factors are prime to 10,000, so each gives a permutation.
    let deal =
        |(rank, at): (u64, u64)| (rank + at / 25_000 * 977) * (at / 25_000 * 10 + 3) % 10_000;
    zipf(10_000, 0.9, 0.0, seed).zip(0..).map(deal)
}

/// A new name every fourth request; the others ask for one of the latest `span` names.
pub(crate) fn recent(span: u64, seed: u64) -> impl Iterator<Item = u64> {
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    (0..).map(move |at| (1 << 40) + at / 4 - random.random_range(0..span) * u64::from(at % 4 > 0))
}

/// Zipf 0.9 over 10,000 contents, with 3,000 names that never return after every 7,000 requests.
fn scanned(seed: u64) -> impl Iterator<Item = u64> {
    let interrupt = |(rank, at): (u64, u64)| if at % 10_000 < 7000 { rank } else { (2 << 40) + at };
    zipf(10_000, 0.9, 0.0, seed).zip(0..).map(interrupt)
}

/// Zipf 0.9 over 20,000 contents, with every other request from a loop over 1,500 more.
pub(crate) fn looping(seed: u64) -> impl Iterator<Item = u64> {
    let mix = |(rank, at): (u64, u64)| if at % 2 == 0 { rank } else { (3 << 40) + at / 2 % 1500 };
    zipf(20_000, 0.9, 0.0, seed).zip(0..).map(mix)
}

/// Six phases of 50 requests an entry, by turns of recency and of steady popularity.
pub(crate) fn phased(entries: u64, seed: u64) -> Vec<u64> {
    let length = 50 * entries as usize;
    let mut recency = recent(entries * 3 / 4, seed);
    let mut popularity = zipf(50 * entries as usize, 0.8, 0.0, seed);
    let mut stream = Vec::new();
    for _ in 0..3 {
        stream.extend(recency.by_ref().take(length));
        stream.extend(popularity.by_ref().take(length));
    }
    stream
}

/// Streams of 100,000 requests that keep their character throughout.
pub(crate) fn steady(seed: u64) -> [(&'static str, Vec<u64>); 7] {
    const LENGTH: usize = 100_000;
    [
        ("Zipf 0.7", zipf(100_000, 0.7, 0.0, seed).take(LENGTH).collect()),
        ("Zipf 0.9", zipf(10_000, 0.9, 0.0, seed).take(LENGTH).collect()),
        ("Zipf 1.2", zipf(100_000, 1.2, 0.8, seed).take(LENGTH).collect()),
        ("shifts", shifting(seed).take(LENGTH).collect()),
        ("scans", scanned(seed).take(LENGTH).collect()),
        ("loop", looping(seed).take(LENGTH).collect()),
        ("recency", recent(600, seed).take(LENGTH).collect()),
    ]
}

/// From 100 bytes to 100 kB, each doubling as likely as the next, and unrelated to popularity.
pub(crate) fn size_of_name(name: u64) -> u64 {
    (100.0 * 1000f64.powf(Pcg64Mcg::seed_from_u64(name).random())) as u64
}

pub(crate) fn cache(policy: &str, capacity: Capacity) -> KeyCache {
    KeyCache::new(&Registry::builtin().parse(policy).unwrap(), capacity, 1)
}

pub(crate) fn request(name: u64) -> Request {
    Request::new(Key(name), Face(0), Time(0))
}

/// The hit ratio from a cold start, in per cent.
pub(crate) fn hit_ratio(policy: &str, entries: u64, stream: &[u64]) -> f64 {
    let mut cache = cache(policy, Capacity::Entries(entries));
    let hits = stream.iter().filter(|&&name| cache.access(&request(name), 1, None)).count();
    100.0 * hits as f64 / stream.len() as f64
}

/// The shares of requests and of bytes that hit, in per cent, where sizes differ.
pub(crate) fn sized_ratios(policy: &str, bytes: u64, stream: &[u64]) -> (f64, f64) {
    let mut next_uses = HashMap::new();
    let mut requests: Vec<_> = stream.iter().map(|&name| request(name)).collect();
    for (at, request) in requests.iter_mut().enumerate().rev() {
        request.next_use = next_uses.insert(request.key, at as u64);
    }
    let mut cache = cache(policy, Capacity::Bytes(bytes));
    requests.iter().for_each(|it| _ = cache.access(it, size_of_name(it.key.0), None));
    let (stats, all) = (cache.ledger().stats(), stream.iter().map(|&name| size_of_name(name)));
    let share = |part: u64, whole: u64| 100.0 * part as f64 / whole as f64;
    (share(stats.hits, stats.requests()), share(stats.hit_bytes, all.sum()))
}

/// How far `policy` is ahead of the best of [`RIVALS`].
pub(crate) fn lead(policy: &str, ratio_of: impl Fn(&str) -> f64) -> f64 {
    ratio_of(policy) - RIVALS.into_iter().map(&ratio_of).fold(0.0, f64::max)
}
