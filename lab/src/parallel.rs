//! Runs independent jobs on many cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;
use std::thread;

use anyhow::Context;

/// The cores that this process may use.
pub(crate) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// Runs `work` on each of `jobs`, on up to `threads` threads.
///
/// `deliver` gets each result on the calling thread as it ends. If it fails, running jobs
/// finish and the rest never start.
pub(crate) fn run<J: Sync, T: Send>(
    jobs: &[J],
    threads: usize,
    work: impl Fn(&J) -> T + Sync,
    mut deliver: impl FnMut(&J, T) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let next = AtomicUsize::new(0);
    thread::scope(|scope| {
        // With no buffer, a worker learns of a failed delivery before it takes another job.
        let (sender, results) = mpsc::sync_channel(0);
        for _ in 0..threads.max(1).min(jobs.len()) {
            let (sender, next, work) = (sender.clone(), &next, &work);
            let worker = move || {
                while let Some(job) = jobs.get(next.fetch_add(1, Ordering::Relaxed)) {
                    if sender.send((job, work(job))).is_err() {
                        break;
                    }
                }
            };
            thread::Builder::new().spawn_scoped(scope, worker).context("cannot start a thread")?;
        }
        drop(sender);
        results.into_iter().try_for_each(|(job, result)| deliver(job, result))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_job_is_delivered_once() {
        let jobs: Vec<usize> = (0..100).collect();
        let mut squares = vec![0; 100];
        let deliver = |&job: &usize, square| {
            squares[job] += square;
            Ok(())
        };
        run(&jobs, 4, |job| job * job, deliver).unwrap();
        assert!(jobs.iter().all(|&job| squares[job] == job * job));
    }

    #[test]
    fn a_failed_delivery_stops_the_rest() {
        let started = AtomicUsize::new(0);
        let work = |_: &()| started.fetch_add(1, Ordering::Relaxed);
        let error = run(&[(); 100], 2, work, |_, _| anyhow::bail!("disk full")).unwrap_err();
        assert_eq!(error.to_string(), "disk full");
        assert!(started.into_inner() <= 3);
    }
}
