//! Where a forwarder and its load run: on loopback, or in two network namespaces.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::process::Command;
use std::sync::atomic::{AtomicU16, Ordering::Relaxed};

use anyhow::{Context, ensure};
use pitstop_client::Connection;
use pitstop_os::{Interface, Namespace};

/// From the range that is set aside for benchmarks.
const VETH_FORWARDER: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 1);
const VETH_LOAD: Ipv4Addr = Ipv4Addr::new(198, 18, 0, 2);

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

    pub(super) fn interface(&self, name: &str) -> anyhow::Result<Interface> {
        let all = self.make(|| Ok(pitstop_os::interfaces()?))?;
        all.into_iter().find(|it| it.name == name).with_context(|| format!("{name} has gone"))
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
    /// The names of its veth links, which are the same at both ends.
    pub(super) devices: Vec<String>,
}

impl Site {
    pub(super) fn loopback() -> Self {
        let ip = Ipv4Addr::LOCALHOST.into();
        Self {
            forwarder: End { ip, namespace: None },
            load: End { ip, namespace: None },
            devices: Vec::new(),
        }
    }

    /// Veth links of MTU 1,500, from a new namespace to that of a process or to another new one.
    /// The first has IP addresses.
    pub(super) fn veth(forwarder: Option<u32>, links: usize) -> anyhow::Result<Self> {
        // NFD never looks again at a name that it has seen, or at an interface that came down.
        static LATEST: AtomicU16 = AtomicU16::new(0);
        let namespaces = forwarder.map_or_else(Namespace::new, Namespace::of_process);
        let (far, near) = namespaces
            .and_then(|far| Ok((far, Namespace::new()?)))
            .context("cannot make a network namespace; run it as root, or under `unshare -rn`")?;
        let way_to_load = near.path();
        let mut site = Self {
            forwarder: End { ip: VETH_FORWARDER.into(), namespace: Some(far) },
            load: End { ip: VETH_LOAD.into(), namespace: Some(near) },
            devices: Vec::new(),
        };
        for _ in 0..links {
            let name = format!("ps{:x}-{}", std::process::id(), LATEST.fetch_add(1, Relaxed));
            site.forwarder.ip_command(&format!(
                "link add {name} up mtu 1500 type veth peer name {name} mtu 1500 netns {way_to_load}"
            ))?;
            site.load.ip_command(&format!("link set {name} up"))?;
            site.devices.push(name);
        }
        for end in [&site.forwarder, &site.load] {
            end.ip_command(&format!("address add {}/30 dev {}", end.ip, site.devices[0]))?;
        }
        Ok(site)
    }

    /// A face from the load to the forwarder's end of a link, or else to a group on it.
    pub(super) fn ethernet(
        &self,
        link: usize,
        group: Option<[u8; 6]>,
    ) -> anyhow::Result<Connection> {
        let [far, near] =
            [&self.forwarder, &self.load].map(|end| end.interface(&self.devices[link]));
        let (to, near) = (group.or(far?.mac).unwrap_or_default(), near?);
        self.load
            .make(|| Connection::over_ethernet(&near, to).context("cannot open a packet socket"))
    }
}

/// The kernel would remove the links with their namespace, but too late for the next one.
impl Drop for Site {
    fn drop(&mut self) {
        for name in &self.devices {
            let _ = self.load.ip_command(&format!("link delete {name}"));
        }
    }
}
