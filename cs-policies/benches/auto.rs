//! How `auto` compares with the best of its rivals on generated streams: its lead in points of
//! hit ratio, as the mean and the worst of five seeds.
//!
//! `cargo bench -p pitstop-cs --bench auto [-- auto:PARAMETERS]`

use std::io::{self, Write};

#[path = "../tests/policies/streams.rs"]
mod streams;

const SEEDS: [u64; 5] = [101, 102, 103, 104, 105];
/// About that of [`streams::size_of_name`].
const MEAN_SIZE: u64 = 15_000;

fn main() -> io::Result<()> {
    let policy = std::env::args().skip(1).find(|argument| !argument.starts_with('-'));
    let policy = policy.as_deref().unwrap_or("auto");
    let mut out = io::stdout().lock();
    writeln!(out, "stream    entries   mean  worst  with mixed sizes")?;
    let steady = SEEDS.map(streams::steady);
    for entries in [200, 1000, 4000] {
        let mut report = |name: &str, seeded: [&Vec<u64>; 5]| {
            let figures = |ratio: &dyn Fn(&str, &[u64]) -> f64| {
                let leads = seeded.map(|stream| streams::lead(policy, |it| ratio(it, stream)));
                let mean = leads.iter().sum::<f64>() / leads.len() as f64;
                format!("{mean:+6.2} {:+6.2}", leads.into_iter().fold(f64::INFINITY, f64::min))
            };
            let alike = figures(&|policy, stream| streams::hit_ratio(policy, entries, stream));
            let bytes = entries * MEAN_SIZE;
            let mixed = figures(&|policy, stream| streams::sized_ratios(policy, bytes, stream).0);
            writeln!(out, "{name:9} {entries:7} {alike}     {mixed}")
        };
        for (kind, (name, _)) in steady[0].iter().enumerate() {
            report(name, steady.each_ref().map(|streams| &streams[kind].1))?;
        }
        report("phases", SEEDS.map(|seed| streams::phased(entries, seed)).each_ref())?;
    }
    Ok(())
}
