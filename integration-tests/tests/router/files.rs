//! `pitstop put`, `get` and `ping`.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use pitstop_integration_tests::{Peer, Process, Router, name, stderr_of_failure, stdout_of};
use pitstop_wire::DataBuilder;
use pitstop_wire::lp::{Frame, Headers, NackReason};

use crate::{default_route, producer};

/// Text in which no two segments are alike.
fn text(size: usize) -> String {
    (0..)
        .flat_map(|number: u32| format!("{number} ").into_bytes())
        .take(size)
        .map(char::from)
        .collect()
}

fn put(router: &Router, arguments: &str, content: &str) -> (Process, PathBuf) {
    let file = router.folder.path().join(format!("{}.txt", content.len()));
    fs::write(&file, content).unwrap();
    let mut server = Process::start(router.command(&format!("put {arguments}")).arg(&file));
    server.wait_for_log("serving");
    (server, file)
}

fn get_into(router: &Router, arguments: &str) -> (Command, PathBuf) {
    let file = router.folder.path().join("out/file");
    fs::create_dir_all(file.parent().unwrap()).unwrap();
    let mut command = router.command(&format!("get {arguments}"));
    command.arg("-o").arg(&file);
    (command, file)
}

#[test]
fn files_of_every_size_come_back_whole() {
    let router = Router::start("");
    for size in [0, 1, 8000, 8001, 1_000_000] {
        let _server = put(&router, &format!("/file/{size}"), &text(size));
        assert!(router.run(&format!("get /file/{size}")) == text(size), "{size}");
    }
}

#[test]
fn the_latest_version_is_found_and_an_older_one_is_had_by_name() {
    let router = Router::start("");
    let (mut old, _) = put(&router, "/file/v=1", "old");
    assert_eq!(router.run("get /file"), "old");
    old.stop();
    let _new = put(&router, "/file", "newer");
    pitstop_integration_tests::wait_until("the new version", || router.run("get /file") == "newer");
    assert_eq!(router.run("get /file/v=1"), "old");
}

#[test]
fn a_file_crosses_a_link_that_loses_packets() {
    let upstream = Router::start("");
    let (via, content) = (upstream.uri("udp4"), text(100_000));
    let edge =
        Router::start(&format!("{}faces: [{{uri: '{via}', loss: 10%}}]", default_route(&via)));
    let _server = put(&upstream, "/file --size 2000", &content);
    let (mut get, file) = get_into(&edge, "/file");
    stdout_of(&mut get);
    assert!(fs::read_to_string(file).unwrap() == content && edge.drops("link_loss") > 0);
}

fn segment(number: u64) -> Vec<u8> {
    let name = name(&format!("/file/v=1/seg={number}"));
    DataBuilder::new(name.view()).content(b"part").final_segment(1).build().to_vec()
}

#[test]
fn a_wrong_digest_or_ctrl_c_leaves_the_earlier_file_and_nothing_else() {
    for (is_interrupted, cause) in [(false, "seg=1: its digest is wrong"), (true, "interrupted")] {
        let router = Router::start("");
        let (mut producer, (mut get, file)) =
            (producer(&router, "/file"), get_into(&router, "/file/v=1 --timeout 60s"));
        fs::write(&file, "earlier").unwrap();
        let mut get = Process::start(&mut get);
        producer.receive();
        producer.send(&segment(0));
        while producer.receive().interest().name != name("/file/v=1/seg=1").view() {}
        let mut forged = segment(1);
        *forged.last_mut().unwrap() ^= 1;
        if is_interrupted {
            get.signal("INT")
        } else {
            producer.send(&forged)
        }
        assert!(get.wait().code() == Some(1) && get.stderr().contains(cause), "{}", get.stderr());
        assert_eq!(fs::read_to_string(&file).unwrap(), "earlier");
        assert_eq!(fs::read_dir(file.parent().unwrap()).unwrap().count(), 1);
    }
}

#[test]
fn get_outlasts_a_congestion_nack_and_an_end_that_only_the_last_segment_tells() {
    let router = Router::start("");
    let mut producer = producer(&router, "/file");
    let mut get = Process::start(&mut router.command("get /file/v=1 --timeout 60s"));
    let nack = |producer: &mut Peer, reason, of: &[u8]| {
        producer.send(&Frame::new(Headers::default().with_nack(reason), of).to_vec());
    };
    let first = producer.receive();
    nack(&mut producer, NackReason::Congestion, first.interest().wire);
    producer.serve(b"first ");
    let beyond = std::iter::repeat_with(|| producer.receive())
        .find(|asked| asked.interest().name == name("/file/v=1/seg=2").view());
    nack(&mut producer, NackReason::Unspecified, beyond.unwrap().interest().wire);
    while producer.receive().interest().name != name("/file/v=1/seg=1").view() {}
    producer.send(&segment(1));
    assert!(get.wait().success());
    assert_eq!(get.stdout(), "first part");
}

#[test]
fn a_file_that_changes_while_it_is_served_is_not_mixed_into_its_version() {
    let router = Router::start("");
    let (mut server, file) = put(&router, "/file/v=1", "before");
    fs::write(file, "after, and longer").unwrap();
    let mut consumer = Peer::app(&router);
    consumer.ask("/file/v=1/seg=0");
    assert!(!server.wait().success() && server.stderr().contains("changed while being served"));
}

#[test]
fn failures_say_what_to_do() {
    let router = Router::start("");
    let (_server, file) = put(&router, "/file/v=1", &text(9000));
    router.refuses("get /absent", "no route");
    router.refuses("get /file/v=2", "does not have it");
    router.refuses("put /other /no/such/file", "cannot read /no/such/file");
    let long = format!("put /{} {}", "x".repeat(900), file.display());
    router.refuses(&long, "lower --size");
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    assert!(stderr_of_failure(router.command("get /file").stdout(full)).contains("No space left"));
}

#[test]
fn ping_counts_answers_nacks_and_timeouts() {
    let router = Router::start("");
    let mut server = Process::start(&mut router.command("ping --serve /host"));
    server.wait_for_log("serving");
    assert_eq!(router.json("ping /host -c 3 -i 1ms --timeout 60s")["received"], 3);

    let _silent = producer(&router, "/silent");
    for (line, outcome) in [("/absent", "1 Nacked"), ("/silent --timeout 20ms", "1 timed out")] {
        let output = router.command(&format!("ping -c 1 {line}")).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8(output.stdout).unwrap().contains(outcome), "{line}");
    }
}

#[test]
fn get_reads_metadata_that_has_more_than_the_name() {
    let router = Router::start("");
    let (mut server, mut metadata) = (crate::producer(&router, "/file"), Vec::new());
    let mut get = Process::start(&mut router.command("get /file --timeout 60s"));
    name("/file/v=7").view().encode(&mut metadata);
    pitstop_wire::tlv::put(&mut metadata, 26, b"\x32\x01\x00");
    for (uri, content) in
        [("/file/32=metadata/v=1/seg=0", &metadata[..]), ("/file/v=7/seg=0", b"text")]
    {
        let uri = name(uri);
        while !uri.view().starts_with(server.receive().interest().name) {}
        server.send(&DataBuilder::new(uri.view()).content(content).final_segment(0).build());
    }
    assert!(get.wait().success());
    assert_eq!(get.stdout(), "text");
}
