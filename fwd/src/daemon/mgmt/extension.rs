//! Pitstop's own commands and status.

use pitstop_wire::mgmt::{ControlParameters, ControlResponse};

use super::{Command, Outcome, done, refusal};
use crate::control::{self, MAX_LINK_DELAY, Status, StoreStatus, live_policy, ratio};
use crate::daemon::link::Link;
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::link::Shaping;
use crate::observer::{MAX_SHADOWS, Observer, ShadowSpec};

impl Router {
    /// The store and its shadows are reported at the same point of the request stream.
    pub(in crate::daemon) fn status(&mut self) -> impl Future<Output = Status> + use<> {
        let report = self.links.tap.ask(|observer| observer.report());
        let (engine, store) = (&self.engine, self.engine.store());
        let (ledger, (satisfied, unsatisfied)) = (store.ledger(), engine.outcomes());
        let mut status = Status {
            version: env!("CARGO_PKG_VERSION").to_owned(),
            uptime_seconds: self.clock.now().0 as f64 / 1e9,
            listeners: self.listeners.clone(),
            faces: self.face_counts.iter().sum(),
            fib_entries: engine.fib_size().0 as u64,
            pit_entries: engine.pit_entries() as u64,
            traffic: engine.traffic(),
            satisfied,
            unsatisfied,
            drops: control::drops(|reason| engine.drops(reason)),
            cs: StoreStatus {
                policy: ledger.spec().as_typed().to_owned(),
                parameters: ledger.spec().canonical(),
                following: ledger.following(),
                capacity: ledger.capacity(),
                entries: ledger.entries(),
                bytes: ledger.bytes(),
                admit: store.admit,
                serve: store.serve,
                requests: ledger.stats().requests(),
                hit_ratio: ratio(ledger.stats().hits, ledger.stats().requests()),
                stats: ledger.stats().clone(),
                shadows: Vec::new(),
                recording: None,
            },
            top_names: Vec::new(),
        };
        async move {
            if let Ok(report) = report.await {
                (status.cs.shadows, status.cs.recording) = (report.shadows, report.recording);
                status.top_names = report.top_names;
            }
            status
        }
    }

    pub(super) fn control(&mut self, command: &Command, json: &[u8]) -> Outcome {
        let invalid = |cause: String| refusal(400, &cause);
        match serde_json::from_slice(json).map_err(|error| invalid(error.to_string()))? {
            control::Command::SetStore { policy, capacity, admit, serve } => {
                let policy = policy.map(|typed| live_policy(&self.registry, &typed)).transpose();
                self.change_store(policy.map_err(invalid)?, capacity);
                let store = self.engine.store_mut();
                (store.admit, store.serve) =
                    (admit.unwrap_or(store.admit), serve.unwrap_or(store.serve));
            }
            control::Command::ResetCounters => {
                self.engine.store_mut().reset_counters();
                self.links.tap.tell(Observer::reset_counters);
            }
            control::Command::AddShadows(typed) => self.change_shadows(&typed, true)?,
            control::Command::RemoveShadows(typed) => self.change_shadows(&typed, false)?,
            control::Command::SetLink { face, delay, loss, bandwidth } => {
                let link =
                    self.links.faces.get(&FaceId(face)).filter(|_| FaceId(face) > FaceId::NULL);
                let link = link.ok_or_else(|| refusal(404, "no such face"))?;
                let old = link.shaper.as_ref().map(|shaper| shaper.shaping).unwrap_or_default();
                let shaping = Shaping {
                    delay: delay.unwrap_or(old.delay),
                    loss: loss.unwrap_or(old.loss),
                    bandwidth: bandwidth.or(old.bandwidth).filter(|&rate| rate > 0),
                };
                if shaping.delay > MAX_LINK_DELAY || !(0.0..=1.0).contains(&shaping.loss) {
                    return Err(refusal(400, "a delay is from 0 to 60s, and a loss from 0 to 1"));
                }
                self.shape_face(FaceId(face), shaping);
            }
            control::Command::StartRecording { path, max_bytes } => {
                let now = self.links.now;
                return self
                    .command_recorder(command, move |o| o.start_recording(&path, max_bytes, now));
            }
            control::Command::StopRecording => {
                return self.command_recorder(command, Observer::stop_recording);
            }
        }
        done(ControlParameters::default())
    }

    fn change_shadows(&mut self, list: &[String], adds: bool) -> Result<(), Box<ControlResponse>> {
        let mut shadows = self.shadows.clone();
        for typed in list {
            let shadow = ShadowSpec::parse(&self.registry, typed).map_err(|e| refusal(400, &e))?;
            match (shadows.iter().position(|running| *running == shadow), adds) {
                (None, true) => shadows.push(shadow),
                (Some(at), false) => _ = shadows.remove(at),
                (Some(_), true) => {
                    return Err(refusal(409, &format!("{typed} is a shadow already")));
                }
                (None, false) => return Err(refusal(404, &format!("{typed} is not a shadow"))),
            }
            if shadows.len() > MAX_SHADOWS {
                return Err(refusal(503, &format!("at most {MAX_SHADOWS} shadows can run")));
            }
        }
        self.shadows = shadows;
        self.update_shadows();
        Ok(())
    }

    /// Recording makes a file with the router's rights, so other users may not ask for it.
    fn command_recorder(
        &mut self,
        command: &Command,
        call: impl FnOnce(&mut Observer) -> Result<(), String> + Send + 'static,
    ) -> Outcome {
        let stream = self.links.faces.get_mut(&command.asker).and_then(Link::stream);
        if !stream
            .and_then(|stream| stream.user)
            .is_some_and(|user| user == 0 || user == crate::sys::user())
        {
            return Err(refusal(
                403,
                "only root or the router's own user can record, over the Unix socket",
            ));
        }
        let name = command.name.clone();
        self.defer(
            |router| router.links.tap.ask(call),
            move |router, result| {
                let outcome = match result {
                    Ok(Ok(())) => done(ControlParameters::default()),
                    Ok(Err(cause)) => Err(refusal(409, &cause)),
                    Err(_) => Err(refusal(500, "the observer has stopped")),
                };
                router.reply(&name, outcome);
            },
        )
    }
}
