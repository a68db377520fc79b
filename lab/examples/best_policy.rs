//! Finds the best policy for a trace on one cache, then tries it on a network and writes a report.
//!
//! `cargo run --release --example best_policy -- TRACE FOLDER`

use std::path::PathBuf;

use pitstop_lab::{Cancel, Capacity, Experiment, Replay, Venue};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut paths = std::env::args_os().skip(1).map(PathBuf::from);
    let (trace, folder) = paths.next().zip(paths.next()).ok_or("give a trace and a folder")?;
    // Another thread could stop the work through a clone of this.
    let cancel = Cancel::default();

    let mut replay = Replay::new(&trace, [Capacity::Entries(200)]);
    replay.policies = ["lru", "arc", "s3-fifo", "pi-crepl"].map(String::from).into();
    let alone = replay.run(|_| {}, &cancel)?;
    let best = alone.results.iter().max_by_key(|row| row.hits).ok_or("nothing was run")?;
    println!("On one cache: {}", alone.answer());

    let mut experiment = Experiment::from_yaml("tree", "topology: tree:2x3\ncapacities: [200]")?;
    experiment.venue = Some(Venue::Simulator);
    experiment.overrides.trace = Some(trace);
    experiment.overrides.policies = vec![best.policy.clone(), "lru+lcd".into(), "ccep".into()];
    let results = experiment
        .plan()?
        .run(|progress| eprint!("\r{} of {} runs", progress.runs, progress.total_runs), &cancel)?;
    eprintln!();
    for group in results.summary() {
        let hops = group.mean("mean_hops").ok_or("no request was answered")?;
        println!("{}: {:.2} hops", group.label, hops.mean);
    }
    results.warnings().iter().for_each(|warning| println!("warning: {warning}"));
    println!("On a tree: {}", results.answer());
    pitstop_lab::prepare_folder(&folder, false)?;
    Ok(results.save(&folder)?)
}
