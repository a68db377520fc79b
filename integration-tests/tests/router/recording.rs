//! What a recording says became of each request.

use std::time::Duration;

use pitstop_integration_tests::{Peer, Router, interest, json_of, name, pitstop, wait_until};
use pitstop_wire::lp::{Frame, Headers, NackReason};

#[test]
fn each_row_has_its_outcome_its_upstream_and_its_ending() {
    let router = Router::start("");
    let [mut origin, mut app, mut other] = [(); 3].map(|()| Peer::app(&router));
    let (face, file) = (origin.register("/a"), router.folder.path().join("trace.csv"));
    router.run(&format!("ctl cs record start {}", file.display()));
    let pending =
        |count| wait_until("the PIT", || router.json("ctl status")["pit_entries"] == count);

    app.ask("/a/1");
    pending(1);
    other.ask("/a/1");
    other.dataset("cs/info");
    // An entry of its own, whose end is not that of the others with its name.
    let brief = name("/a/1");
    other.send(&interest(&brief).must_be_fresh(true).lifetime(Duration::from_millis(1)).build());
    other.dataset("cs/info");
    pending(1);
    origin.serve(b"content");
    app.receive();
    app.fetch("/a/1");
    app.fetch("/b");
    app.ask("/a/2");
    let refused = std::iter::repeat_with(|| origin.receive())
        .find(|got| got.interest().name == name("/a/2").view())
        .unwrap();
    let nack = Headers::default().with_nack(NackReason::Congestion);
    origin.send(&Frame::new(nack, refused.frame().payload).to_vec());
    app.receive();
    router.run("ctl cs record stop");

    let text = std::fs::read_to_string(&file).unwrap();
    let ends: Vec<_> = text.lines().skip(1).filter_map(|row| row.splitn(6, ',').last()).collect();
    let expected = format!(
        "outcome,upstream,ending miss,{face},data aggregated,{face},data miss,{face},timeout \
         hit,,data miss,,no_route miss,{face},nack"
    );
    assert_eq!(ends.join(" "), expected);
    let replayed = json_of(pitstop(["replay", "--json", "-c", "1", "-p", "lru"]).arg(file));
    assert_eq!([&replayed["trace"]["requests"], &replayed["trace"]["unanswered"]], [6, 3]);
    let remarks = format!("{} {}", replayed["notes"], replayed["warnings"]);
    assert!(!remarks.contains("column"), "{remarks}");
}
