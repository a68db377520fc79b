//! Machines on one bridge.

use std::process::Command;

use crate::{Host, Process, Router, pitstop, wait_until};

/// A switch with `N` machines. The link of each is `lan0`, of MTU 1,500.
pub struct Lan<const N: usize> {
    /// The first is 10.9.0.1, fe80::1 and 02:00:00:00:00:01, and so on.
    pub hosts: [Host; N],
    switch: Host,
}

impl<const N: usize> Lan<N> {
    #[expect(clippy::new_without_default, reason = "it makes namespaces")]
    pub fn new() -> Self {
        let [switch] = Host::several();
        switch.run("ip link add bridge up type bridge mcast_snooping 0");
        let lan = Self { hosts: Host::several(), switch };
        (0..N).for_each(|host| lan.plug_in(host));
        lan
    }

    /// Gives a machine its link, again if that was deleted.
    pub fn plug_in(&self, host: usize) {
        let (own, n) = (&self.hosts[host], host + 1);
        let peer = format!("peer name port{n} netns {}", self.switch.name());
        own.run(&format!("ip link add lan0 address 02:00:00:00:00:0{n} type veth {peer}"));
        self.switch.run(&format!("ip link set dev port{n} master bridge up"));
        own.run("ip link set lan0 addrgenmode none");
        own.run(&format!("ip address add 10.9.0.{n}/24 dev lan0"));
        self.bring_up(host);
    }

    /// Returns once the switch forwards its frames.
    pub fn bring_up(&self, host: usize) {
        let (own, n) = (&self.hosts[host], host + 1);
        own.run("ip link set lan0 up");
        own.run(&format!("ip address add fe80::{n}/64 dev lan0 nodad"));
        let state = || self.switch.run(&format!("ip -details link show dev port{n}"));
        wait_until("the switch's port", || state().contains("state forwarding"));
    }
}

impl Host {
    /// `pitstop run` with these flags and no config, as on a machine with its own `/run`.
    /// It takes over the folder of an `earlier` one, which ends.
    pub fn bare_router(&self, flags: &str, earlier: Option<Router>) -> Router {
        let folder = earlier.map_or_else(|| tempfile::tempdir().unwrap(), |earlier| earlier.folder);
        let _ = std::os::unix::fs::symlink("nfd/nfd.sock", folder.path().join("sock"));
        let router = self.unprivileged(&pitstop(format!("run {flags}").split(' ')));
        // `ip netns exec` has a mount namespace of its own, so the mount stays there.
        let (mut command, rest) = (Command::new("ip"), router.get_args().skip(3));
        command.args(router.get_args().take(3));
        command
            .args(["sh", "-c", r#"mount --bind "$0" /run && exec "$@""#])
            .arg(folder.path())
            .args(rest);
        let mut process = Process::start(&mut command);
        process.wait_for_log("listening on unix:///run/nfd/nfd.sock");
        Router { process, folder }
    }
}
