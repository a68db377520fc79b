//! A second thread that follows the request stream for shadows, recording and top names.
//! The forwarding thread only copies events into a bounded queue.

mod batch;
mod recorder;
mod shadow;
mod tap;
mod top_names;

use std::path::Path;

use pitstop_cs::{Capacity, Key, Time};

pub(crate) use shadow::{ShadowSpec, caveats};
pub(crate) use tap::Tap;

use crate::control::{RecordingStatus, ShadowStatus, TopName};
use crate::engine::StoreEvent;
use recorder::Recorder;
use shadow::Shadow;
use top_names::TopNames;

pub(crate) const MAX_SHADOWS: usize = 256;

/// What shadows take from the real store.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Basis {
    pub(crate) capacity: Capacity,
    pub(crate) seed: u64,
    pub(crate) sampling: f64,
    /// Tells a new shadow that requests overlap, which it cannot see while the store only hits.
    pub(crate) has_aggregated: bool,
}

#[derive(Default)]
pub(crate) struct Report {
    pub(crate) shadows: Vec<ShadowStatus>,
    pub(crate) recording: Option<RecordingStatus>,
    pub(crate) top_names: Vec<TopName>,
}

/// The state on the observing thread.
#[derive(Default)]
pub(crate) struct Observer {
    shadows: Vec<Shadow>,
    recorder: Option<Recorder>,
    top_names: Option<TopNames>,
}

impl Observer {
    fn observe(&mut self, batch: &batch::Batch) {
        // One shadow at a time, so that its tables stay in the CPU's cache.
        self.shadows.iter_mut().for_each(|shadow| shadow.observe_all(batch));
        if let Some(recorder) = &mut self.recorder {
            recorder.note_missed(batch.missed_before);
            batch.replay(|event| recorder.observe(&event));
            recorder.write_out();
        }
        if let Some(top_names) = &mut self.top_names {
            batch.replay(|event| {
                if let StoreEvent::Hit { name, request, .. }
                | StoreEvent::Miss { name, request, .. } = event
                {
                    top_names.count(request.key, name);
                }
            });
        }
    }

    /// Which events are worth sending.
    fn listens_to(&self) -> usize {
        let is_recording = self.recorder.as_ref().is_some_and(Recorder::is_active);
        if self.top_names.is_some() || is_recording || self.shadows.iter().any(Shadow::needs_names)
        {
            tap::EVERYTHING
        } else if self.shadows.is_empty() {
            0
        } else {
            tap::SHADOWS
        }
    }

    /// Makes `wanted` the shadows. Those that already run keep their content and counts.
    pub(crate) fn set_shadows(&mut self, wanted: Vec<ShadowSpec>, basis: Basis, now: Time) {
        let mut running = std::mem::take(&mut self.shadows);
        for spec in wanted {
            let kept = running.iter().position(|shadow| shadow.continues(&spec, basis));
            let mut shadow = kept.map_or_else(|| Shadow::new(spec, basis), |at| running.remove(at));
            shadow.follow_capacity(basis.capacity, now);
            self.shadows.push(shadow);
        }
    }

    pub(crate) fn erase(&mut self, keys: &[Key]) {
        self.shadows.iter_mut().for_each(|shadow| keys.iter().for_each(|&key| shadow.erase(key)));
    }

    pub(crate) fn restart_shadows(&mut self) {
        self.shadows.iter_mut().for_each(Shadow::restart);
    }

    pub(crate) fn count_names(&mut self) {
        self.top_names = Some(TopNames::default());
    }

    pub(crate) fn reset_counters(&mut self) {
        self.shadows.iter_mut().for_each(Shadow::reset_counters);
        self.top_names.iter_mut().for_each(|names| *names = TopNames::default());
    }

    pub(crate) fn start_recording(
        &mut self,
        path: &Path,
        max_bytes: u64,
        now: Time,
    ) -> Result<(), String> {
        if self.recorder.as_ref().is_some_and(Recorder::is_active) {
            return Err("a recording is running; stop it first".to_owned());
        }
        let recorder = Recorder::create(path, max_bytes, now);
        self.recorder = Some(recorder.map_err(|error| format!("{}: {error}", path.display()))?);
        Ok(())
    }

    pub(crate) fn stop_recording(&mut self) -> Result<(), String> {
        self.recorder.as_mut().map(Recorder::stop).ok_or("nothing is being recorded".to_owned())
    }

    pub(crate) fn report(&self) -> Report {
        Report {
            shadows: self.shadows.iter().map(Shadow::status).collect(),
            recording: self.recorder.as_ref().map(Recorder::status),
            top_names: self.top_names.as_ref().map(TopNames::top).unwrap_or_default(),
        }
    }
}
