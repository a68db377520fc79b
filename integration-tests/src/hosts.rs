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
    fn unprivileged(&self, command: &Command) -> Command {
        let mut wrapped = Command::new("ip");
        wrapped.args(["netns", "exec", &self.0, "setpriv", "--bounding-set=-net_admin,-net_raw"]);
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
