//! WebSocket faces.

use std::io::{Read, Write};
use std::net::TcpStream;

use pitstop_integration_tests::{PATIENCE, Peer, Received, Router, interest, name, wait_until};
use pitstop_wire::mgmt::Record;
use tungstenite::client::IntoClientRequest;
use tungstenite::{Message, WebSocket};

use crate::{named, producer};

const CONFIG: &str =
    "listen: {websocket: 0, tcp: 0, unix: sock, websocket_origins: 'https://app.example'}";

fn connect(router: &Router, origin: Option<&str>) -> WebSocket<TcpStream> {
    let mut request = router.uri("ws").into_client_request().unwrap();
    request
        .headers_mut()
        .extend(origin.map(|it| (tungstenite::http::header::ORIGIN, it.parse().unwrap())));
    let stream = TcpStream::connect(router.address("ws")).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).unwrap();
    tungstenite::client(request, stream).unwrap().0
}

fn registration(prefix: &str) -> Vec<u8> {
    interest(&name("/localhost/nfd/rib/register").child(named(prefix).to_vec()))
        .signed(1, 1)
        .build()
        .to_vec()
}

#[test]
fn any_page_fetches_but_only_a_trusted_one_manages() {
    let router = Router::with_config(CONFIG);
    let mut producer = producer(&router, "/a");
    for (n, origin, manages) in [
        (1, None, true),
        (2, Some("http://localhost:8080"), true),
        (3, Some("https://app.example"), true),
        (4, Some("https://evil.example"), false),
        (5, Some("null"), false),
    ] {
        let mut page = connect(&router, origin);
        page.send(Message::binary(registration(&format!("/page/{n}")))).unwrap();
        page.send(Message::binary(interest(&name(&format!("/a/{n}"))).build())).unwrap();
        producer.serve(&[7; 8000]);
        let replies =
            (0..1 + u8::from(manages)).map(|_| Received(page.read().unwrap().into_data().into()));
        assert_eq!(replies.last().unwrap().data().content, [7; 8000]);
        assert_eq!(router.run("ctl route").contains(&format!("/page/{n}")), manages, "{origin:?}");
    }
    assert_eq!(router.drops("scope"), 2);
}

#[test]
fn a_page_cannot_post_a_command_to_the_tcp_port_either() {
    let router = Router::with_config(CONFIG);
    // To a reader of TLVs, "PO" starts an element of 79 bytes.
    let request =
        [format!("{:81}", "POST / HTTP/1.1").into_bytes(), registration("/page")].concat();
    let mut page = Peer::connect(&router, "tcp4");
    page.send(&request);
    assert!(page.try_receive().is_none());
    assert!(!router.run("ctl route").contains("/page"));
}

#[test]
fn what_is_no_packet_is_counted_and_only_an_oversized_message_ends_the_face() {
    let router = Router::with_config(CONFIG);
    let _silent =
        Vec::from_iter((0..300).map(|_| TcpStream::connect(router.address("ws")).unwrap()));
    let mut page = connect(&router, None);
    for message in [Message::text("hello"), Message::binary(vec![9; 9]), Message::Ping("p".into())]
    {
        page.send(message).unwrap();
    }
    assert_eq!(page.read().unwrap(), Message::Pong("p".into()));
    assert_eq!(router.drops("malformed"), 2);
    page.send(Message::binary(vec![6; 9000])).unwrap();
    wait_until("the face to close", || !router.run("ctl face").contains("wsclient"));
    assert_eq!(router.drops("oversized"), 1);

    let (mut plain, mut reply) = (TcpStream::connect(router.address("ws")).unwrap(), String::new());
    plain.write_all(b"GET / HTTP/1.1\r\nHost: x\r\n\r\n").unwrap();
    plain.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 426"), "{reply}");
}
