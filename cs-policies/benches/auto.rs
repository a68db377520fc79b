//! How `auto` compares with the best of its candidates on generated streams, in points of hit ratio.
//!
//! `cargo bench -p pitstop-cs --bench auto [-- POLICY...]`

use std::io::{self, Write};

#[path = "../tests/policies/streams.rs"]
mod streams;

fn main() -> io::Result<()> {
    let mut policies: Vec<_> = std::env::args().skip(1).filter(|a| !a.starts_with('-')).collect();
    if policies.is_empty() {
        policies.push("auto".to_owned());
    }
    let mut out = io::stdout().lock();
    writeln!(out, "stream    entries  best candidate  {}", policies.join("  "))?;
    let steady = streams::steady(1);
    for entries in [200, 1000, 4000] {
        for (name, stream) in steady.iter().chain([&("phases", streams::phased(entries, 1))]) {
            let (rival, best) = streams::best_rival(entries, stream);
            write!(out, "{name:9} {entries:7}  {rival:8} {best:5.2}")?;
            for policy in &policies {
                write!(out, "  {:+5.2}", streams::hit_ratio(policy, entries, stream) - best)?;
            }
            writeln!(out)?;
        }
    }
    Ok(())
}
