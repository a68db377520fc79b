//! Pitstop's own commands.

use pitstop_wire::mgmt::{ControlParameters, ControlResponse};

use super::command::{Command, Outcome, done, refusal};
use crate::config::Privilege;
use crate::control::{self, MAX_LINK_DELAY};
use crate::daemon::dumps::MAX_DUMPS;
use crate::daemon::router::Router;
use crate::engine::FaceId;
use crate::link::Shaping;
use crate::observer::{MAX_SHADOWS, Observer, ShadowSpec};

/// The privilege of NFD's that comes nearest.
pub(super) fn privilege(change: &control::Command) -> Privilege {
    match change {
        control::Command::SetLink { .. } | control::Command::SetPower(_) => Privilege::Faces,
        _ => Privilege::Cs,
    }
}

pub(super) fn control(router: &mut Router, command: &Command, change: control::Command) -> Outcome {
    let invalid = |cause: String| refusal(400, &cause);
    match change {
        control::Command::SetStore { policy, capacity, admit, serve } => {
            let policy = policy.map(|typed| router.registry.parse_live(&typed)).transpose();
            router.change_store(policy.map_err(|error| invalid(error.to_string()))?, capacity);
            let store = router.forwarder.engine.store_mut();
            (store.admit, store.serve) =
                (admit.unwrap_or(store.admit), serve.unwrap_or(store.serve));
        }
        control::Command::ResetCounters => {
            router.forwarder.engine.store_mut().reset_counters();
            router.forwarder.faces.tap.tell(Observer::reset_counters);
        }
        control::Command::AddShadows(typed) => change_shadows(router, &typed, true)?,
        control::Command::RemoveShadows(typed) => change_shadows(router, &typed, false)?,
        control::Command::SetLink { face, delay, loss, bandwidth } => {
            let found = router.forwarder.face(FaceId(face)).filter(|_| FaceId(face) > FaceId::NULL);
            let old = found.ok_or_else(|| refusal(404, "no such face"))?.link.shaping();
            let shaping = Shaping {
                delay: delay.unwrap_or(old.delay),
                loss: loss.unwrap_or(old.loss),
                bandwidth: bandwidth.or(old.bandwidth).filter(|&rate| rate > 0),
            };
            if shaping.delay > MAX_LINK_DELAY || !(0.0..=1.0).contains(&shaping.loss) {
                return Err(refusal(400, "a delay is from 0 to 60s, and a loss from 0 to 1"));
            }
            router.shape_face(FaceId(face), shaping);
        }
        control::Command::StartRecording { path, max_bytes } => {
            let now = router.forwarder.now();
            return command_recorder(router, command, move |o| {
                o.start_recording(&path, max_bytes, now)
            });
        }
        control::Command::StopRecording => {
            return command_recorder(router, command, Observer::stop_recording);
        }
        control::Command::SetPower(is_on) => router.set_power(is_on),
        control::Command::StartDump { prefix } => {
            check_user(router, command, "see the packets")?;
            let prefix = prefix.parse().map_err(|error| invalid(format!("{error}")))?;
            let faces = &mut router.forwarder.faces;
            if !faces.dumps.start(faces.now, command.asker, prefix) {
                return Err(refusal(503, &format!("at most {MAX_DUMPS} dumps can run")));
            }
        }
    }
    done(ControlParameters::default())
}

fn change_shadows(
    router: &mut Router,
    list: &[String],
    adds: bool,
) -> Result<(), Box<ControlResponse>> {
    let mut shadows = router.shadows.clone();
    for typed in list {
        let shadow = ShadowSpec::parse(&router.registry, typed).map_err(|e| refusal(400, &e))?;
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
    router.shadows = shadows;
    router.update_shadows();
    Ok(())
}

/// Recording makes a file with the router's rights, and a dump shows everyone's traffic.
fn check_user(router: &Router, command: &Command, what: &str) -> Result<(), Box<ControlResponse>> {
    let user = router.forwarder.face(command.asker).and_then(|face| face.about.user);
    if user.is_some_and(|user| user == 0 || user == pitstop_os::user()) {
        return Ok(());
    }
    Err(refusal(
        403,
        &format!("only root or the router's own user can {what}, over the Unix socket"),
    ))
}

fn command_recorder(
    router: &mut Router,
    command: &Command,
    call: impl FnOnce(&mut Observer) -> Result<(), String> + Send + 'static,
) -> Outcome {
    check_user(router, command, "record")?;
    command.defer(
        || router.forwarder.faces.tap.ask(call),
        |_, result| match result {
            Ok(Ok(())) => done(ControlParameters::default()),
            Ok(Err(cause)) => Err(refusal(409, &cause)),
            Err(_) => Err(refusal(500, "the observer has stopped")),
        },
    )
}
