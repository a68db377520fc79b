//! Where a forwarder and its load run: on loopback, or in two network namespaces.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::process::Command;

use anyhow::{Context, ensure};
use pitstop_os::Namespace;

/// From the range that is set aside for benchmarks.
const VETH_FORWARDER: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 1);
const VETH_LOAD: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 2);
const DEVICE: &str = "pitstop-bench";

/// The address from which to reach a peer at the other end of either kind of link.
pub(super) fn own_end(peer: SocketAddr) -> IpAddr {
    match peer.ip() {
        IpAddr::V4(VETH_FORWARDER) => VETH_LOAD.into(),
        IpAddr::V4(VETH_LOAD) => VETH_FORWARDER.into(),
        loopback => loopback,
    }
}

/// One end of the link.
pub(super) struct End {
    pub(super) ip: IpAddr,
    namespace: Option<Namespace>,
}

impl End {
    /// The sockets and processes that `work` makes are at this end.
    pub(super) fn make<T>(&self, work: impl FnOnce() -> anyhow::Result<T>) -> anyhow::Result<T> {
        match &self.namespace {
            Some(namespace) => {
                namespace.within(work).context("cannot enter a network namespace")?
            }
            None => work(),
        }
    }

    fn ip_command(&self, line: &str) -> anyhow::Result<()> {
        let run = || Command::new("ip").args(line.split(' ')).output().context("cannot run `ip`");
        let output = self.make(run)?;
        let said = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "ip {line}: {}", said.trim());
        Ok(())
    }
}

pub(super) struct Site {
    pub(super) forwarder: End,
    pub(super) load: End,
}

impl Site {
    pub(super) fn loopback() -> Self {
        let ip = Ipv4Addr::LOCALHOST.into();
        Self { forwarder: End { ip, namespace: None }, load: End { ip, namespace: None } }
    }

    /// A veth link of MTU 1,500, from a new namespace to that of a process or to another new one.
    pub(super) fn veth(forwarder: Option<u32>) -> anyhow::Result<Self> {
        let namespaces = forwarder.map_or_else(Namespace::new, Namespace::of_process);
        let (far, near) = namespaces
            .and_then(|far| Ok((far, Namespace::new()?)))
            .context("cannot make a network namespace; run it as root, or under `unshare -rn`")?;
        let add = format!(
            "link add {DEVICE} mtu 1500 type veth peer name {DEVICE} mtu 1500 netns {}",
            far.path()
        );
        let site = Self {
            forwarder: End { ip: VETH_FORWARDER.into(), namespace: Some(far) },
            load: End { ip: VETH_LOAD.into(), namespace: Some(near) },
        };
        site.load.ip_command(&add)?;
        for end in [&site.forwarder, &site.load] {
            end.ip_command(&format!("address add {}/30 dev {DEVICE}", end.ip))?;
            end.ip_command(&format!("link set {DEVICE} up"))?;
        }
        Ok(site)
    }
}

/// The kernel would remove the link with its namespace, but too late for the next one.
impl Drop for Site {
    fn drop(&mut self) {
        if self.load.namespace.is_some() {
            let _ = self.load.ip_command(&format!("link delete {DEVICE}"));
        }
    }
}
