//! Link frames and management records against bytes written out from the specification.

use pitstop_wire::lp::{Bid, Frame, Headers, NackReason, PathHint, Source};
use pitstop_wire::mgmt::{ControlParameters, ControlResponse, Record};
use pitstop_wire::tlv;

const PACKET: &[u8] = b"\x05\x05\x07\x03\x08\x01A";

fn lp(fields: &[(u32, &[u8])]) -> Vec<u8> {
    let mut out = Vec::new();
    tlv::put_nested(&mut out, 100, |out| {
        fields.iter().for_each(|(kind, value)| tlv::put(out, *kind, value));
    });
    out
}

#[test]
fn a_packet_without_headers_goes_bare() {
    assert_eq!(Frame::new(Headers::default(), PACKET).to_vec(), PACKET);
}

#[test]
fn a_nack_always_states_a_reason() {
    let headers = Headers::default().with_token(Some(b"t")).with_nack(NackReason::Unspecified);
    let expected = lp(&[(98, b"t"), (800, b"\xfd\x03\x21\x01\x00"), (80, PACKET)]);
    assert_eq!(Frame::new(headers, PACKET).to_vec(), expected);
    let bare = lp(&[(800, b""), (80, PACKET)]);
    assert_eq!(Frame::parse(&bare).unwrap().headers.nack, Some(NackReason::Unspecified));
}

#[test]
fn unknown_headers_are_skipped_only_in_the_reserved_range() {
    for (kind, survives) in [(804, true), (952, true), (805, false), (960, false), (84, false)] {
        assert_eq!(Frame::parse(&lp(&[(kind, b"x"), (80, PACKET)])).is_ok(), survives, "{kind}");
    }
}

#[test]
fn headers_ascend_and_only_acks_repeat() {
    let ack: (u32, &[u8]) = (836, &[0; 8]);
    assert!(Frame::parse(&lp(&[ack, ack])).unwrap().payload.is_empty());
    assert!(Frame::parse(&lp(&[(98, b"t"), (98, b"t"), (80, PACKET)])).is_err());
    assert!(Frame::parse(&lp(&[(832, b"\x01"), (98, b"t"), (80, PACKET)])).is_err());
    assert!(Frame::parse(&lp(&[(80, PACKET), (98, b"t")])).is_err());
}

#[test]
fn bad_header_values_are_refused() {
    for field in [(98, &[][..]), (98, &[0; 33]), (820, b"\xfd\x03\x35\x01\x02"), (83, b"\x02")] {
        assert!(Frame::parse(&lp(&[field, (80, PACKET)])).is_err(), "{field:?}");
    }
}

#[test]
fn a_broken_hint_spares_its_packet() {
    assert_eq!(Frame::parse(&lp(&[(956, b"x"), (80, PACKET)])).unwrap().headers.path, None);
    for score in [f64::NAN, f64::INFINITY] {
        let hint = PathHint::for_interest(1, Some(Bid { node: 1, score }));
        let wire = Frame::new(Headers::default().with_path(Some(hint)), PACKET).to_vec();
        assert_eq!(Frame::parse(&wire).unwrap().headers.path.unwrap().bid, None);
    }
}

#[test]
fn control_parameters_are_written_in_order_and_read_in_any() {
    let body = ControlParameters::default().cost(2).face_id(300);
    let response = ControlResponse::default().code(200u64).text("OK").body(body.clone());
    let expected = b"\x65\x10\x66\x01\xc8\x67\x02OK\x68\x07\x69\x02\x01\x2c\x6a\x01\x02";
    assert_eq!(response.to_vec(), expected);
    assert_eq!(ControlParameters::parse(b"\x68\x07\x6a\x01\x02\x69\x02\x01\x2c"), Ok(body));
}

#[test]
fn a_server_takes_no_more_bytes_and_gives_way_to_a_count_above_255() {
    for (hops, distance, value) in
        [(2, 255, [2, 255, 0x12, 0x34, 0x81]), (2, 256, [0, 2, 1, 0, 1]), (256, 2, [1, 0, 0, 2, 1])]
    {
        let plain = PathHint::for_data(hops, distance, Source::Cache, None);
        let mut named = plain;
        named.server = Some(0x1234);
        let wire = Frame::new(Headers::default().with_path(Some(named)), b"x").to_vec();
        assert_eq!(wire[5..11], [&[5], &value[..]].concat());
        let expected = if hops.max(distance) > 255 { plain } else { named };
        assert_eq!(plain.with_server(named.server), expected);
        assert_eq!(Frame::parse(&wire).unwrap().headers.path, Some(expected));
    }
}
