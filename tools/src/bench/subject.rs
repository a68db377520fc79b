//! What is measured: a relay, a Pitstop router, or somebody else's forwarder.

use std::io::{BufRead, BufReader};
use std::net::{IpAddr, SocketAddr};
use std::process::{Child, Stdio};
use std::time::Duration;

use anyhow::Context;
use pitstop_client::{Connection, RouterProcess, scratch_folder};
use pitstop_os::{UdpSocket, pin_to_cpu};
use pitstop_wire::lp::Headers;
use pitstop_wire::mgmt::{ControlParameters, route_flag};
use pitstop_wire::{InterestBuilder, Name};
use serde_json::json;
use tempfile::TempDir;

use super::load::{Link, Load, Shape, prefix};
use super::site::{Site, own_end};
use super::{Bench, Offload};
use crate::interrupt;
use crate::plugins::this_program;

#[derive(Clone)]
pub(crate) struct Other {
    pub(crate) name: String,
    pub(crate) address: SocketAddr,
    pub(crate) pid: u32,
    pub(crate) producer_port: u16,
}

#[derive(Clone, Copy)]
pub(super) struct Setup {
    pub(super) policy: &'static str,
    pub(super) capacity: u64,
    pub(super) shadows: &'static [&'static str],
    pub(super) over_unix: bool,
    /// Faces that are open but send nothing.
    pub(super) idle_faces: u16,
    /// It listens for WebSocket too, and on a veth link for Ethernet and multicast.
    pub(super) has_all_faces: bool,
}

impl Setup {
    pub(super) const LRU: Self = Self {
        policy: "lru",
        capacity: 65536,
        shadows: &[],
        over_unix: false,
        idle_faces: 0,
        has_all_faces: false,
    };
}

#[derive(Clone, Copy)]
pub(super) enum Forwarder {
    Relay { offload: bool },
    Pitstop(Setup),
    Other,
}

/// A child that is killed when dropped.
pub(super) struct Owned(pub(super) Child);

impl Drop for Owned {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A running forwarder with its load attached.
pub(super) struct Subject {
    pub(super) pid: u32,
    pub(super) address: SocketAddr,
    pub(super) load: Load,
    pub(super) router: Option<RouterProcess>,
    _relay: Option<Owned>,
    _folder: TempDir,
    pub(super) site: Site,
}

impl Bench {
    pub(super) fn start(&self, forwarder: Forwarder, shape: Shape) -> anyhow::Result<Subject> {
        let (folder, other) = (
            scratch_folder()?,
            self.other.as_ref().filter(|_| matches!(forwarder, Forwarder::Other)),
        );
        let is_ethernet = shape.link == Link::Ethernet;
        let site = match shape.link {
            Link::Loopback => Site::loopback(),
            _ => Site::veth(other.map(|other| other.pid), 1 + usize::from(is_ethernet))?,
        };
        let port = other.map_or(0, |other| other.producer_port);
        let socket = site.load.make(|| {
            self.load_socket(site.load.ip, port).context("cannot open the producer's port")
        })?;
        let upstream = socket.address();
        let (mut router, mut relay, mut unix) = (None, None, None);
        let (pid, address) = match forwarder {
            Forwarder::Other => {
                let other = other.context("no other forwarder was named")?;
                let on_veth = (site.forwarder.ip, other.address.port()).into();
                (other.pid, if shape.link == Link::Loopback { other.address } else { on_veth })
            }
            Forwarder::Relay { offload } => {
                let answer_size = shape.names.map_or(0, |_| shape.payload.unwrap_or(750));
                let (child, address) =
                    site.forwarder.make(|| start_relay(upstream, answer_size, offload))?;
                (relay.insert(child).0.id(), address)
            }
            Forwarder::Pitstop(setup) => {
                let prefixes = 0..if setup.over_unix || is_ethernet { 0 } else { shape.prefixes };
                let routes: Vec<_> = prefixes.map(|n| json!({"prefix": prefix(n).to_string(), "via": format!("udp://{upstream}")})).collect();
                let cs = json!({"policy": setup.policy, "capacity": setup.capacity, "shadows": setup.shadows});
                let faces: Vec<_> = (1..=setup.idle_faces)
                    .map(|port| json!({"uri": format!("udp://127.0.0.2:{port}")}))
                    .collect();
                let own = format!("{}:0", site.forwarder.ip);
                let mut listen = json!({"udp": own, "unix": "socket"});
                if setup.has_all_faces || is_ethernet {
                    (listen["websocket"], listen["ethernet"]) = (own.into(), json!(site.devices));
                }
                if setup.has_all_faces && shape.link != Link::Loopback {
                    listen["multicast"] = json!(["udp4", "ether"]);
                }
                let anyone = is_ethernet.then(|| json!([{"prefix": "/", "from": "0.0.0.0/0"}]));
                let config = json!({"listen": listen, "cs": cs, "faces": faces, "routes": routes, "remote_registration": anyone});
                let start = || {
                    RouterProcess::start(
                        &this_program(),
                        "under test",
                        folder.path(),
                        &config,
                        &interrupt::switch(),
                    )
                };
                let router = router.insert(site.forwarder.make(start)?);
                unix = setup.over_unix.then(|| router.socket());
                (router.id(), router.udp_address()?)
            }
        };
        if other.is_none() {
            pin_to_cpu(pid, self.forwarder_cpu).context("cannot keep the forwarder on one CPU")?;
        }
        let mut producer = match &unix {
            Some(socket) => Connection::open(socket)?,
            None if is_ethernet => attach_producer(site.ethernet(1, None)?)?,
            None if shape.link == Link::Veth => Connection::from_udp(socket, address)?,
            None => Connection::over_udp(socket, None, upstream),
        };
        if unix.is_some() {
            producer.register(&prefix(0))?;
        }
        let consumer = |_| match &unix {
            Some(socket) => Connection::open(socket),
            None if is_ethernet => site.ethernet(0, None),
            None => site.load.make(|| self.udp_client(address)),
        };
        let mut consumers: Vec<_> =
            (0..shape.consumers).map(consumer).collect::<anyhow::Result<_>>()?;
        if shape.link == Link::PlainVeth {
            consumers
                .iter_mut()
                .chain([&mut producer])
                .for_each(|end| end.sender.leave_fragments_to_ip());
        }
        Ok(Subject {
            pid,
            address,
            load: Load::new(shape, consumers, producer),
            router,
            _relay: relay,
            _folder: folder,
            site,
        })
    }

    fn load_socket(&self, ip: IpAddr, port: u16) -> std::io::Result<UdpSocket> {
        let socket = UdpSocket::bind((ip, port).into(), self.offload != Offload::None)?;
        if self.offload == Offload::Send {
            socket.refuse_joined_datagrams();
        }
        Ok(socket)
    }

    pub(super) fn udp_client(&self, address: SocketAddr) -> anyhow::Result<Connection> {
        let socket = self.load_socket(own_end(address), 0);
        socket
            .and_then(|socket| Connection::from_udp(socket, address))
            .context("cannot open a consumer's socket")
    }

    pub(super) fn name_of(&self, forwarder: Forwarder) -> &str {
        match forwarder {
            Forwarder::Relay { offload: false } => "relay",
            Forwarder::Relay { offload: true } => "relay with offload",
            Forwarder::Pitstop(_) => "pitstop",
            Forwarder::Other => self.other.as_ref().map_or("", |other| &other.name),
        }
    }
}

/// Registers the load's prefix, as soon as the forwarder has noticed the link.
fn attach_producer(mut producer: Connection) -> anyhow::Result<Connection> {
    let name = Name::root().child("localhop").child("has-no-route");
    for nonce in 0..100 {
        producer
            .sender
            .send(&Headers::default(), &InterestBuilder::new(name.view()).nonce(nonce).build());
        if producer.wait(Duration::from_millis(100))? {
            break;
        }
    }
    let route = ControlParameters::default().name(prefix(0)).flags(route_flag::CAPTURE);
    producer.command("rib/register", &route).map(|_| producer)
}

fn start_relay(
    producer: SocketAddr,
    answer_size: usize,
    offload: bool,
) -> anyhow::Result<(Owned, SocketAddr)> {
    let mut command = this_program().command();
    command.args([
        "bench",
        "--relay",
        &producer.to_string(),
        &answer_size.to_string(),
        &offload.to_string(),
    ]);
    let mut relay = Owned(
        command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .context("cannot start the relay")?,
    );
    let line = relay.0.stdout.take().and_then(|out| BufReader::new(out).lines().next()?.ok());
    Ok((relay, line.and_then(|line| line.parse().ok()).context("the relay did not start")?))
}
