//! Network namespaces joined by veth. They need root.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use crate::{Process, Router, pitstop, stdout_of};

/// A machine with nothing but loopback, until it is joined to another.
pub struct Host(String);

impl Host {
    /// So many new ones.
    pub fn several<const N: usize>() -> [Self; N] {
        static LATEST: AtomicU32 = AtomicU32::new(0);
        std::array::from_fn(|_| {
            let host =
                Self(format!("pitstop-{}-{}", std::process::id(), LATEST.fetch_add(1, Relaxed)));
            stdout_of(Command::new("ip").args(["netns", "add", &host.0]));
            host.run("ip link set lo up");
            host
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.0
    }

    /// Adds the link `ethN`, of MTU 1,500. This end is 10.0.N.1, fd00:N::1 and fe80::1, and the
    /// other has 2 in place of 1.
    pub fn join(&self, other: &Host, n: u8) {
        self.run(&format!("ip link add eth{n} type veth peer name eth{n} netns {}", other.0));
        for (host, end) in [(self, 1), (other, 2)] {
            host.run(&format!("ip link set eth{n} addrgenmode none up"));
            host.run(&format!("ip address add 10.0.{n}.{end}/24 dev eth{n}"));
            host.run(&format!("ip address add fd00:{n}::{end}/64 dev eth{n} nodad"));
            host.run(&format!("ip address add fe80::{end}/64 dev eth{n} nodad"));
        }
    }

    /// Drops one in ten of the datagrams that come to port 6363.
    pub fn lose_a_tenth(&self, link: &str) {
        // Offload would make one packet of the many frames that this host sends.
        self.run(&format!("ip link set {link} gso_max_segs 1"));
        self.run("nft add table ip t { chain c { type filter hook input priority 0 ; } ; }");
        self.run("nft add rule ip t c udp dport 6363 numgen random mod 10 0 drop");
    }

    /// Runs a line here, split at spaces, which must succeed.
    pub fn run(&self, line: &str) -> String {
        stdout_of(&mut self.command(line))
    }

    /// A line that runs here as root.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &self.0]).args(line.split(' '));
        command
    }

    /// The same command here, with no more than an ordinary user's rights over the network.
    pub(crate) fn unprivileged(&self, command: &Command) -> Command {
        self.without("-net_admin,-net_raw", command)
    }

    /// The same command here, with an ordinary user's rights and that to open raw sockets.
    pub fn with_raw_sockets(&self, command: &Command) -> Command {
        self.without("-net_admin", command)
    }

    fn without(&self, capabilities: &str, command: &Command) -> Command {
        let mut wrapped = self.command(&format!("setpriv --bounding-set={capabilities}"));
        wrapped.envs(command.get_envs().filter_map(|(key, value)| Some((key, value?))));
        wrapped.arg(command.get_program()).args(command.get_args());
        wrapped
    }

    /// The program with the arguments in `line`.
    pub fn pitstop(&self, line: &str) -> Command {
        self.unprivileged(&pitstop(line.split(' ')))
    }

    /// A router on port 6363 of every address. `config` is the rest of its router.yaml.
    pub fn router(&self, config: &str) -> Router {
        let all = "[0.0.0.0:6363, '[::]:6363']";
        self.router_with(&format!("listen: {{udp: {all}, tcp: {all}, unix: sock}}\n{config}"))
    }

    pub fn router_with(&self, config: &str) -> Router {
        Router::launch(config, |router| self.unprivileged(&router))
    }

    /// As [`router_with`](Self::router_with), for one that can use Ethernet.
    pub fn ethernet_router(&self, config: &str) -> Router {
        Router::launch(config, |router| self.with_raw_sockets(&router))
    }

    /// Starts a subcommand that serves, and waits until it does.
    pub fn serve(&self, line: &str) -> Process {
        let mut server = Process::start(&mut self.pitstop(line));
        server.wait_for_log("serving");
        server
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        let _ = Command::new("ip").args(["netns", "delete", &self.0]).output();
    }
}
