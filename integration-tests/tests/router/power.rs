//! What `compare` needs of a router: power cuts, and an id.

use pitstop_integration_tests::{Peer, Router, interest, name};
use pitstop_wire::lp::{Frame, Headers, PathHint};
use serde_json::json;

use crate::producer;

fn set_power(app: &mut Peer, is_on: bool) {
    let json = json!({"set_power": is_on}).to_string();
    let command = name("/localhost/nfd/pitstop/control").child(json);
    assert_eq!(app.express_command(&interest(&command).build()).code, 200);
}

#[test]
fn without_power_it_is_empty_and_hears_only_local_faces() {
    let router = Router::start("cs: {shadows: fifo}");
    let (mut origin, mut app) = (producer(&router, "/a"), Peer::app(&router));
    let mut remote = Peer::connect(&router, "udp4");
    remote.fetch_from(&mut origin, "/a/1");
    set_power(&mut app, false);
    remote.ask("/a/unheard");
    let cs = router.json("ctl cs info");
    let shadow = &cs["shadows"][0];
    assert_eq!(
        json!([cs["entries"], cs["requests"], shadow["entries"], shadow["requests"]]),
        json!([0, 1, 0, 1])
    );
    set_power(&mut app, true);
    remote.fetch_from(&mut origin, "/a/1");
}

#[test]
fn a_hit_names_the_router_by_its_id() {
    let router = Router::start("id: 65535");
    let (mut origin, mut app) = (producer(&router, "/a"), Peer::app(&router));
    app.fetch_from(&mut origin, "/a/1");
    let hint = PathHint::for_interest(1, None).with_server(Some(0));
    let packet = interest(&name("/a/1")).build();
    app.send(&Frame::new(Headers::default().with_path(Some(hint)), &packet).to_vec());
    assert_eq!(app.receive().frame().headers.path.unwrap().server, Some(65535));
    assert!(router.reload("id: 1").contains("`id` takes a restart"));
    assert!(router.reload("id: 65536").contains("from 0 to 65535"));
}
