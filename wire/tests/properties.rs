//! What is encoded parses back, and no bytes make a parser panic.

use std::time::Duration;

use pitstop_wire::lp::{Bid, Frame, Headers, NackReason, PathHint, Piece, Source};
use pitstop_wire::mgmt::{ControlParameters, Record};
use pitstop_wire::{Component, Data, DataBuilder, Interest, InterestBuilder, Name, Packet};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn names() -> impl Strategy<Value = Name> {
    let kind = prop_oneof![Just(8), Just(50), 3..=u16::MAX];
    let value = prop_oneof![vec(any::<u8>(), 0..9), vec(Just(b'.'), 0..5), vec(Just(0), 250..260)];
    vec((kind, value), 1..5).prop_map(|components| {
        components.iter().fold(Name::root(), |name, (kind, value)| name.with(*kind, value))
    })
}

fn parse_everything(wire: &[u8]) {
    let _ = ControlParameters::parse(wire);
    let Ok(frame) = Frame::parse(wire) else { return };
    if let Ok(Packet::Interest(interest)) = Packet::parse(frame.payload) {
        let mut rewritten = Vec::new();
        interest.rewrite(7, Some(1), true, &mut rewritten);
        let again = Interest::parse(&rewritten).expect("a rewritten Interest is valid");
        assert_eq!((again.name, again.nonce, again.hop_limit), (interest.name, Some(7), Some(1)));
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn a_name_survives_its_uri(name in names()) {
        prop_assert_eq!(name.to_string().parse::<Name>().unwrap(), name);
    }

    #[test]
    fn an_interest_round_trips(
        name in names(), flags: (bool, bool), nonce: u32, millis: u64, hop_limit: u8,
    ) {
        let lifetime = Duration::from_millis(millis);
        let wire = InterestBuilder::new(name.view())
            .can_be_prefix(flags.0).must_be_fresh(flags.1)
            .nonce(nonce).lifetime(lifetime).hop_limit(hop_limit).build();
        let got = Interest::parse(&wire).unwrap();
        prop_assert_eq!((got.name, got.can_be_prefix, got.must_be_fresh), (name.view(), flags.0, flags.1));
        prop_assert_eq!((got.nonce, got.lifetime, got.hop_limit), (Some(nonce), lifetime, Some(hop_limit)));
    }

    #[test]
    fn data_round_trips(name in names(), content in vec(any::<u8>(), 0..600), millis: u64, last: u64) {
        let freshness = Duration::from_millis(millis);
        let wire = DataBuilder::new(name.view())
            .content(&content).freshness(freshness).final_segment(last).build();
        let got = Data::parse(&wire).unwrap();
        prop_assert_eq!((got.name, got.content, got.freshness), (name.view(), &content[..], freshness));
        prop_assert_eq!(got.final_block.unwrap().number(Component::SEGMENT), Some(last));
        prop_assert_eq!(got.has_valid_digest(), Some(true));
    }

    #[test]
    fn a_frame_round_trips_at_its_stated_size(
        token in option::of(vec(any::<u8>(), 1..=32)), faces: (Option<u64>, Option<u64>),
        flags: (bool, bool), mark: u64, sequence: u64, hops: u16, node: Option<u64>,
        payload in vec(any::<u8>(), 1..400),
    ) {
        let bid = node.map(|node| Bid { node, score: 1.5 });
        let mut headers = Headers::default()
            .with_token(token.as_deref())
            .with_path(Some(PathHint::for_data(hops, 3, Source::Cache, bid)));
        (headers.incoming_face, headers.next_hop_face) = faces;
        (headers.no_cache, headers.congestion_mark) = (flags.0, mark);
        headers.nack = flags.1.then_some(NackReason::NoRoute);
        let frame = Frame::fragment(headers, Piece { sequence, index: 1, count: 300 }, &payload);
        let wire = frame.to_vec();
        prop_assert_eq!(wire.len(), frame.size());
        prop_assert_eq!(Frame::parse(&wire).unwrap(), frame);
    }

    #[test]
    fn damaged_packets_never_panic(name in names(), damage in vec(any::<(usize, u8)>(), 1..4)) {
        let interest = InterestBuilder::new(name.view())
            .forwarding_hint(&[name.view()]).nonce(1).hop_limit(3).signed(1, 2).build();
        let data = DataBuilder::new(name.view()).final_segment(1).build();
        for packet in [interest, data] {
            let mut wire = Frame::new(Headers::default().with_token(Some(b"t")), &packet).to_vec();
            for (at, byte) in &damage {
                let at = at % wire.len();
                wire[at] = *byte;
                parse_everything(&wire);
                parse_everything(&wire[..at]);
            }
        }
    }
}
