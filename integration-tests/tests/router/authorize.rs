//! `authorize`, and signed commands.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use pitstop_fwd::keys::{PrivateKey, next_timestamp};
use pitstop_integration_tests::{
    Peer, Router, interest, name, pitstop, stderr_of_failure, stdout_of,
};
use pitstop_wire::mgmt::{PrefixAnnouncement, Record};
use pitstop_wire::{Name, NameRef, Signer, tlv};
use tempfile::TempDir;

use crate::parameters;

pub(crate) struct Keys(TempDir);

impl Keys {
    pub(crate) fn of(people: &[&str]) -> Self {
        let keys = Self(tempfile::tempdir().unwrap());
        for who in people {
            stdout_of(pitstop(["ctl", "key", &format!("/lab/{who}")]).arg(keys.certificate(who)));
        }
        keys
    }

    pub(crate) fn certificate(&self, who: &str) -> PathBuf {
        self.0.path().join(who).with_extension("cert")
    }

    fn key(&self, who: &str) -> PrivateKey {
        PrivateKey::of_certificate(&self.certificate(who)).unwrap()
    }

    pub(crate) fn grant(&self, who: &str, privileges: &str) -> String {
        format!("{{certificate: {}, privileges: [{privileges}]}}", self.certificate(who).display())
    }
}

/// Signs with one key in the name of another.
struct Impostor<'a>(&'a PrivateKey, &'a PrivateKey);

impl Signer for Impostor<'_> {
    fn kind(&self) -> u64 {
        self.0.kind()
    }

    fn key_name(&self) -> NameRef<'_> {
        self.1.key_name()
    }

    fn sign(&self, covered: &[u8]) -> Vec<u8> {
        self.0.sign(covered)
    }
}

fn resize(capacity: u64) -> Name {
    name("/localhost/nfd/cs/config").child(parameters().capacity(capacity).to_vec())
}

fn signed(command: &Name, time: u64, signer: &dyn Signer) -> Vec<u8> {
    interest(command).signed(time, time).signed_by(Some(signer)).to_vec()
}

/// The time, a number, the info and the value are components of the name.
fn signed_the_old_way(command: &Name, time: u64, signer: &dyn Signer) -> Vec<u8> {
    let (mut info, mut value) = (Vec::new(), Vec::new());
    tlv::put_nested(&mut info, 22, |out| {
        tlv::put_number(out, 27, signer.kind());
        tlv::put_nested(out, 28, |out| signer.key_name().encode(out));
    });
    let covered = command.child(time.to_be_bytes()).child([7]).child(info);
    tlv::put(&mut value, 23, &signer.sign(covered.view().as_bytes()));
    interest(&covered.child(value)).build().to_vec()
}

#[test]
fn a_wrong_or_replayed_signature_gets_403_in_either_form() {
    let keys = Keys::of(&["alice", "bob", "eve"]);
    let (alice, bob, eve) = (keys.key("alice"), keys.key("bob"), keys.key("eve"));
    let config =
        format!("authorize: [{}, {}]", keys.grant("alice", "cs"), keys.grant("bob", "faces"));
    for sign in [signed, signed_the_old_way] {
        let too_early = sign(&resize(1), next_timestamp() - 1000, &alice);
        let router = Router::start(&config);
        let (mut app, now) = (Peer::app(&router), next_timestamp() + 1);
        let good = sign(&resize(77), now + 10, &alice);
        let mut altered = sign(&resize(77), now + 20, &alice);
        let at = altered.windows(3).position(|field| field == [131, 1, 77]).unwrap();
        altered[at + 2] = 5;
        for (command, code, cause) in [
            (too_early, 403, "replay"),
            (good.clone(), 200, "OK"),
            (good, 403, "replay"),
            (sign(&resize(2), now + 5, &alice), 403, "older"),
            (altered, 403, "signature is wrong"),
            (sign(&resize(3), now + 30, &Impostor(&eve, &alice)), 403, "signature is wrong"),
            (sign(&resize(4), now + 40, &eve), 403, "privilege `cs`"),
            (sign(&resize(6), now + 50, &bob), 403, "privilege `cs`"),
            (sign(&resize(7), now + 600_000, &alice), 403, "2 minutes"),
            (interest(&resize(8)).signed(1, now + 60).build().to_vec(), 403, "not signed by"),
            (interest(&resize(9)).build().to_vec(), 403, "not signed by"),
        ] {
            let response = app.express_command(&command);
            assert!(
                response.code == code && response.text.contains(cause),
                "{cause}: {response:?}"
            );
        }
        assert_eq!(router.json("ctl cs info")["capacity"], 77);
    }
}

#[test]
fn ctl_and_producers_sign_and_each_privilege_is_apart() {
    let keys = Keys::of(&["alice"]);
    let router = Router::start(&format!("authorize: [{}]", keys.grant("alice", "cs, rib")));
    let sign = format!("--sign {}", keys.certificate("alice").display());
    for line in ["ctl cs set --policy arc", "ctl cs erase /a", "ctl route add /a 255"] {
        router.refuses(line, "--sign");
        router.run(&format!("{line} {sign}"));
    }
    router.refuses(&format!("ctl strategy set /a multicast {sign}"), "`strategy-choice`");
    router.refuses(&format!("ctl face create udp://127.0.0.1:9 {sign}"), "`faces`");
    router.refuses("produce /b", "`rib`");
    let _producer = router.produce(&format!("/b {sign}"));

    router.reload("authorize: [{certificate: any, privileges: faces}]");
    router.run("ctl face create udp://127.0.0.1:9");
    router.run("ctl route add /open-unless-named 255");
    router.refuses(&format!("ctl cs reset {sign}"), "`cs`");
}

#[test]
fn an_announcement_needs_the_key_that_is_named_for_it() {
    let keys = Keys::of(&["alice", "eve"]);
    let router = Router::start(&format!("authorize: [{}]", keys.grant("alice", "announcements")));
    for (who, code) in [("eve", 403), ("alice", 200)] {
        let announcement = PrefixAnnouncement::build(
            &name("/a"),
            1,
            std::time::Duration::from_secs(600),
            Some(&keys.key(who)),
        );
        let command =
            interest(&name("/localhost/nfd/rib/announce")).parameters(&announcement).build();
        assert_eq!(Peer::app(&router).express_command(&command).code, code);
    }
}

#[test]
fn a_key_is_private_is_never_overwritten_and_must_fit_its_certificate() {
    let keys = Keys::of(&["alice", "bob"]);
    let (alice, key) = (keys.certificate("alice"), |file: &Path| file.with_extension("key"));
    assert_eq!(key(&alice).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    assert!(
        stderr_of_failure(pitstop(["ctl", "key", "/a"]).arg(&alice)).contains("never overwritten")
    );
    std::fs::rename(key(&keys.certificate("bob")), key(&alice)).unwrap();
    for (who, cause) in [("alice", "it is not the key of"), ("bob", "its private key is neither")] {
        assert!(
            stderr_of_failure(pitstop(["ctl", "status", "--sign"]).arg(keys.certificate(who)))
                .contains(cause)
        );
    }
}

#[test]
fn tcp_is_local_only_from_the_addresses_that_are_named() {
    for (networks, is_local) in
        [("127.0.0.0/8", true), ("'::1'", false), ("0.0.0.0/0, not 127.0.0.1", false), ("", false)]
    {
        let router = Router::with_config(&format!(
            "listen: {{tcp: 0, unix: sock, tcp_local: [{networks}]}}"
        ));
        let mut peer = Peer::connect(&router, "tcp4");
        peer.ask("/localhost/no-route");
        peer.fetch("/no-route");
        assert_eq!(router.drops("scope") == 0, is_local, "{networks}");
    }
}
