//! Names, Interests and Data against bytes written out from the specification.

use std::time::Duration;

use pitstop_wire::{Component, Data, DataBuilder, Interest, InterestBuilder, Name, WireError, tlv};
use sha2::{Digest, Sha256};

fn name(uri: &str) -> Name {
    uri.parse().unwrap()
}

fn element(kind: u32, parts: &[&[u8]]) -> Vec<u8> {
    let mut out = Vec::new();
    tlv::put(&mut out, kind, &parts.concat());
    out
}

const NAME_A: &[u8] = b"\x07\x03\x08\x01A";
const NONCE: &[u8] = b"\x0a\x04\x01\x02\x03\x04";
const SIGNATURE: &[u8] = b"\x16\x03\x1b\x01\x00\x17\x00";

#[test]
fn uris_print_in_canonical_form() {
    for (typed, printed) in [
        ("", "/"),
        ("ndn://authority/a//b/", "/a/b"),
        ("ndn:/8=a/32=metadata", "/a/32=metadata"),
        ("/50=%01/54=%01%00", "/seg=1/v=256"),
        ("/50=%01%02%03/50=%00%01", "/50=%01%02%03/50=%00%01"),
        ("/.../..../a.b", "/.../..../a.b"),
        ("/é %2f%zz", "/%C3%A9%20%2F%25zz"),
    ] {
        assert_eq!(name(typed).to_string(), printed);
    }
    let digest = format!("/sha256digest={}", "ab".repeat(32));
    assert_eq!(name(&digest.replace("ab", "AB")).to_string(), digest);
}

#[test]
fn bad_uris_name_the_component() {
    for bad in ["..", "seg=01", "Seg=1", "0=a", "65536=a", "sha256digest=ab", "1=a", "a=b", "9="] {
        let error = format!("/ok/{bad}").parse::<Name>().unwrap_err();
        assert!(error.to_string().contains(bad), "{error}");
    }
}

#[test]
fn names_sort_by_type_then_length_then_bytes() {
    let long = format!("/{}", "a".repeat(300));
    let sorted = ["/", "/3=z", "/b", "/b/a", "/c", "/aa", &long, "/32=a", "/300=a"].map(name);
    assert!(sorted.is_sorted_by(|a, b| a < b));
}

#[test]
fn an_interest_is_encoded_in_the_specified_order() {
    let (a, hint) = (name("/A"), name("/H"));
    let wire = InterestBuilder::new(a.view())
        .hop_limit(7)
        .lifetime(Duration::from_millis(300))
        .nonce(0x0102_0304)
        .forwarding_hint(&[hint.view()])
        .must_be_fresh(true)
        .can_be_prefix(true)
        .build();
    let flags_and_hint = b"\x21\x00\x12\x00\x1e\x05\x07\x03\x08\x01H";
    assert_eq!(wire, element(5, &[NAME_A, flags_and_hint, NONCE, b"\x0c\x02\x01\x2c\x22\x01\x07"]));
}

#[test]
fn unknown_elements_kill_a_packet_only_if_critical() {
    for (kind, survives) in [(31, false), (28, false), (129, false), (128, true), (1000, true)] {
        let extra = element(kind, &[b"x"]);
        assert_eq!(Interest::parse(&element(5, &[NAME_A, &extra, NONCE])).is_ok(), survives);
        assert_eq!(Data::parse(&element(6, &[NAME_A, &extra, SIGNATURE])).is_ok(), survives);
    }
}

#[test]
fn misplaced_elements_follow_the_same_rule() {
    let late_flag = element(5, &[NAME_A, NONCE, b"\x12\x00"]);
    assert_eq!(Interest::parse(&late_flag).unwrap_err(), WireError::Unexpected(18));
    let two_limits = element(5, &[NAME_A, b"\x22\x01\x05\x22\x01\x09"]);
    assert_eq!(Interest::parse(&two_limits).unwrap().hop_limit, Some(5));
    let name_second = element(5, &[NONCE, NAME_A]);
    assert_eq!(Interest::parse(&name_second).unwrap_err(), WireError::Missing(7));
}

#[test]
fn an_interest_needs_a_component_but_data_does_not() {
    assert!(Interest::parse(&element(5, &[b"\x07\x00"])).is_err());
    assert!(Data::parse(&element(6, &[b"\x07\x00", SIGNATURE])).unwrap().name.is_empty());
}

#[test]
fn long_form_lengths_are_read_except_inside_a_name() {
    assert!(Interest::parse(b"\x05\xfd\x00\x05\x07\x03\x08\x01A").is_ok());
    assert!(Interest::parse(b"\x05\x07\x07\x05\x08\xfd\x00\x01A").is_err());
}

#[test]
fn parameters_and_their_digest_come_together() {
    assert!(Interest::parse(&element(5, &[NAME_A, b"\x24\x00"])).is_err());
    let digest_alone = name("/A").with(Component::PARAMETERS_DIGEST, &[0; 32]);
    assert!(Interest::parse(&InterestBuilder::new(digest_alone.view()).build()).is_err());

    let wire = InterestBuilder::new(name("/A").view()).parameters(b"hi").build();
    let digest = Interest::parse(&wire).unwrap().name.last().unwrap();
    assert_eq!(digest.value, &Sha256::digest(b"\x24\x02hi")[..]);
}

#[test]
fn old_delegations_are_read_as_hints() {
    let hint = element(30, &[&element(31, &[b"\x1e\x01\x00", NAME_A])]);
    let wire = element(5, &[NAME_A, &hint]);
    let names: Vec<_> = Interest::parse(&wire).unwrap().forwarding_hint().collect();
    assert_eq!(names, [name("/A").view()]);
}

#[test]
fn rewriting_keeps_unknown_elements() {
    let hint = element(30, &[NAME_A]);
    let wire = element(5, &[NAME_A, &hint, b"\x80\x01x\x0c\x02\x0f\xa0\x22\x01\x05"]);
    let mut out = Vec::new();
    Interest::parse(&wire).unwrap().rewrite(0x0102_0304, Some(4), false, &mut out);
    assert_eq!(out, element(5, &[NAME_A, b"\x80\x01x", NONCE, b"\x0c\x02\x0f\xa0\x22\x01\x04"]));
}

#[test]
fn data_needs_both_halves_of_a_signature() {
    assert_eq!(Data::parse(&element(6, &[NAME_A])).unwrap_err(), WireError::Missing(22));
    let no_value = element(6, &[NAME_A, &SIGNATURE[..5]]);
    assert_eq!(Data::parse(&no_value).unwrap_err(), WireError::Missing(23));
}

#[test]
fn a_changed_byte_breaks_the_digest() {
    let mut wire = DataBuilder::new(name("/A").view()).content(b"hello").build().to_vec();
    assert_eq!(Data::parse(&wire).unwrap().has_valid_digest(), Some(true));
    let at = wire.iter().position(|&byte| byte == b'h').unwrap();
    wire[at] = b'j';
    assert_eq!(Data::parse(&wire).unwrap().has_valid_digest(), Some(false));
}
