//! NFD's management protocol, and Pitstop's additions, from the client's side.

use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail, ensure};
use pitstop_fwd::control::{Command, FaceReport, PRODUCT, Status};
use pitstop_fwd::keys::next_timestamp;
use pitstop_text::printable;
use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::{
    ControlParameters, ControlResponse, FaceQuery, FaceStatus, GeneralStatus, Record,
};
use pitstop_wire::{Component, Data, Interest, InterestBuilder, Name, Packet, Signer};

use crate::Connection;

/// Longer than a forwarder takes to give up on a TCP connection.
const TIMEOUT: Duration = Duration::from_secs(20);
const MAX_DATASET_BYTES: usize = 256 << 20;
const FORBIDDEN: u64 = 403;
const RETRIES_IF_FORBIDDEN: u64 = 7;

fn management_name(scope: &str, path: &str) -> Name {
    path.split('/').fold(Name::root().child(scope).child("nfd"), |name, part| name.child(part))
}

impl Connection {
    /// Sends one Interest and waits for its Data.
    pub(crate) fn express(&mut self, interest: InterestBuilder<'_>) -> anyhow::Result<Vec<u8>> {
        let signer = self.key.as_deref().map(|key| key as &dyn Signer);
        let wire = interest.nonce(rand::random()).lifetime(TIMEOUT).signed_by(signer);
        ensure!(
            wire.len() <= pitstop_wire::MAX_PACKET_SIZE / 2,
            "the request is too long for a packet"
        );
        let asked = Interest::parse(&wire).context("cannot encode the request")?.name;
        self.sender.send(&Headers::default(), &wire);
        let (deadline, mut reply) = (Instant::now() + TIMEOUT, None);
        let mut others = std::mem::take(&mut self.set_aside);
        while reply.is_none() && Instant::now() < deadline {
            self.wait(deadline.saturating_duration_since(Instant::now()))?;
            self.receive(|_, _, frame| match (Packet::parse(frame.payload), frame.headers.nack) {
                (Ok(Packet::Data(data)), _) if data.name.starts_with(asked) => {
                    reply = Some(Ok(data.wire.to_vec()))
                }
                (Ok(Packet::Interest(interest)), Some(reason)) if interest.name == asked => {
                    reply = Some(Err(reason))
                }
                _ => Self::keep_for_later(&mut others, frame),
            })?;
        }
        self.set_aside = others;
        let what = asked.prefix(4);
        match reply {
            Some(Ok(data)) => Ok(data),
            Some(Err(reason)) if asked.is_localhop() => {
                bail!("{} takes no registration from a remote face (Nack {reason})", self.name)
            }
            Some(Err(reason)) => bail!("{} refused {what} (Nack {reason})", self.name),
            None => bail!("{} did not answer {what} within {} s", self.name, TIMEOUT.as_secs()),
        }
    }

    /// Sends a command such as `faces/create`, and returns the response whatever its code.
    pub fn try_command(&mut self, verb: &str, argument: &[u8]) -> anyhow::Result<ControlResponse> {
        let scope = if self.is_remote() && verb.starts_with("rib/") {
            "localhop"
        } else {
            self.local_scope()?
        };
        let name = management_name(scope, verb).child(argument);
        let mut response = self.signed(&name, verb)?;
        // To NFD all who sign with a digest are one key, and another's timestamp can overtake ours.
        for attempt in 1..=RETRIES_IF_FORBIDDEN {
            if response.code != FORBIDDEN {
                break;
            }
            std::thread::sleep(Duration::from_micros(rand::random_range(1000..=15_000 * attempt)));
            response = self.signed(&name, verb)?;
        }
        if response.code == FORBIDDEN && self.key.is_none() && response.text.contains("authoriz") {
            response.text += "; --sign CERTIFICATE signs commands";
        }
        Ok(response)
    }

    fn signed(&mut self, name: &Name, verb: &str) -> anyhow::Result<ControlResponse> {
        let reply = self
            .express(InterestBuilder::new(name.view()).signed(rand::random(), next_timestamp()))?;
        let response = Data::parse(&reply).and_then(|data| ControlResponse::parse(data.content));
        response.with_context(|| format!("the reply to {verb} is not valid"))
    }

    fn local_scope(&self) -> anyhow::Result<&'static str> {
        ensure!(
            !self.is_udp(),
            "a forwarder is managed over its Unix socket or TCP on loopback, not UDP"
        );
        Ok("localhost")
    }

    /// Sends a command and returns the body of its success.
    pub fn command(
        &mut self,
        verb: &str,
        parameters: &ControlParameters,
    ) -> anyhow::Result<ControlParameters> {
        let response = self.try_command(verb, &parameters.to_vec())?;
        ensure!(response.code == 200, "{verb}: {} ({})", printable(&response.text), response.code);
        Ok(response.body.unwrap_or_default())
    }

    /// Has Interests under `prefix` sent to this connection for as long as it lasts.
    pub fn register(&mut self, prefix: &Name) -> anyhow::Result<()> {
        let registered =
            self.command("rib/register", &ControlParameters::default().name(prefix.clone()));
        registered.map(drop).with_context(|| format!("cannot register {prefix}"))
    }

    /// Fetches every segment of a dataset such as `faces/list`.
    pub fn dataset(&mut self, path: &str) -> anyhow::Result<Vec<u8>> {
        self.segments(&management_name(self.local_scope()?, path), path)
    }

    /// As [`dataset`](Self::dataset), for one that takes an argument.
    pub fn query(&mut self, path: &str, argument: &[u8]) -> anyhow::Result<Vec<u8>> {
        self.segments(&management_name(self.local_scope()?, path).child(argument), path)
    }

    pub fn general_status(&mut self) -> anyhow::Result<GeneralStatus> {
        let general = GeneralStatus::parse_fields(&self.dataset("status/general")?);
        general.context("the forwarder's status is not valid")
    }

    /// Fails unless the forwarder that gave `general` is Pitstop.
    pub fn needs_pitstop(&self, general: &GeneralStatus, what: &str) -> anyhow::Result<()> {
        ensure!(
            general.version.starts_with(PRODUCT),
            "NFD's protocol has no {what}, and the forwarder at {} is not Pitstop (its version is {})",
            self.name,
            printable(&general.version)
        );
        Ok(())
    }

    /// The faces that meet every condition of `query`.
    pub fn query_faces(&mut self, query: &FaceQuery) -> anyhow::Result<Vec<FaceStatus>> {
        let content = self.query("faces/query", &query.to_vec())?;
        FaceStatus::parse_all(&content).context("faces/query is not valid")
    }

    fn segments(&mut self, name: &Name, path: &str) -> anyhow::Result<Vec<u8>> {
        let mut reply = self
            .express(InterestBuilder::new(name.view()).can_be_prefix(true).must_be_fresh(true))?;
        let mut content = Vec::new();
        for next in 1.. {
            let data = Data::parse(&reply)?;
            content.extend_from_slice(data.content);
            if data.final_block == data.name.last() {
                break;
            }
            ensure!(
                content.len() <= MAX_DATASET_BYTES,
                "{path} is larger than {MAX_DATASET_BYTES} bytes"
            );
            let version = data.name.prefix(name.view().len() + 1).to_name();
            reply = self.express(InterestBuilder::new(
                version.with_number(Component::SEGMENT, next).view(),
            ))?;
        }
        Ok(content)
    }

    /// Pitstop alone answers this.
    pub fn status(&mut self) -> anyhow::Result<Status> {
        serde_json::from_slice(&self.dataset("pitstop/status")?).context("the status is not valid")
    }

    /// Pitstop alone answers this.
    pub fn faces(&mut self) -> anyhow::Result<Vec<FaceReport>> {
        serde_json::from_slice(&self.dataset("pitstop/faces")?)
            .context("the face list is not valid")
    }

    /// Pitstop alone answers this.
    pub fn control(&mut self, command: &Command) -> anyhow::Result<()> {
        let response = self.try_command("pitstop/control", &serde_json::to_vec(command)?)?;
        if response.code == 200 { Ok(()) } else { Err(anyhow!("{}", printable(&response.text))) }
    }
}
